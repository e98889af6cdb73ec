"""Stripes: an offset and a gain for each line, which may drift along it."""
