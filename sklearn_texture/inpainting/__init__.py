"""Estimators that fill holes."""
