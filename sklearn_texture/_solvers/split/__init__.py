"""Solvers that split an image into layers."""
