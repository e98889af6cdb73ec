"""Linear filters on planes."""

from scipy import ndimage

from ..._typing import Array


def blur(planes: Array, sigma: float) -> Array:
    """Blur each plane with a Gaussian."""
    return ndimage.gaussian_filter(planes, (0, sigma, sigma), truncate=3)
