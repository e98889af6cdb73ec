"""Solvers that fill holes."""
