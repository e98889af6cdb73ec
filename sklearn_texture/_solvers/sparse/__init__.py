"""Sparse codes, and the dictionaries that they are written in."""
