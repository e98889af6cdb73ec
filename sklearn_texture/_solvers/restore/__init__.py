"""Solvers that remove noise and blur."""
