"""Estimators that split an image into layers."""
