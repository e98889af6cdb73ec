"""Undo the cast that lopsided noise gives to a camera's shadows.

A sensor's noise is symmetric, until it is clipped at black and bent by the tone curve. Then its
mean is off, so a filter leaves shadows too dark and of the wrong colour. Its median is still right,
whatever the curve.
"""

import numpy as np
from scipy import ndimage

from ..._typing import Array
from ..common.holes import block_sums, double

#: The skew is averaged twice over so many blocks of 4 x 4. More are steadier, and cross more edges.
_BLOCKS = 7
#: The sign of the noise rises over this share of its mean size, to bridge the steps of 8 bits.
_SOFTNESS = 0.4


def median_offset(noise: Array) -> Array:
    """Return how far the local median of each plane of `noise` lies above its local mean."""
    size = _local_mean(np.abs(noise)) + np.float32(1e-12)
    signs = np.clip(noise / (_SOFTNESS * size), -1, 1)
    # A Newton step from 0: a Gaussian's density there is 1 / (pi * size).
    return _local_mean(np.float32(np.pi / 2) * size * signs - noise)


def _local_mean(planes: Array) -> Array:
    halves = block_sums(planes)
    means = block_sums(halves) / block_sums(block_sums(np.ones(planes.shape[1:], np.float32)))
    for _ in range(2):
        means = ndimage.uniform_filter(means, (1, _BLOCKS, _BLOCKS))
    return double(double(means, halves.shape), planes.shape)
