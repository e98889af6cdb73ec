"""Patches as rows, in the order (row, column, channel), out of planes and back into them."""

import numpy as np

from .._typing import Array
from .jit import kernel


@kernel
def gather(pixels: Array, corners: Array, size: int) -> Array:
    """Return the patches of `pixels`, (height, width, channels), at the top left `corners`."""
    channels = pixels.shape[2]
    lines, run = pixels.reshape(len(pixels), -1), size * channels
    out = np.empty((len(corners), size * run), np.float32)
    for n in range(len(corners)):
        top, left = corners[n, 0], corners[n, 1] * channels
        for y in range(size):
            for x in range(run):
                out[n, np.uintp(y * run + x)] = lines[np.uintp(top + y), np.uintp(left + x)]
    return out


@kernel
def scatter(rows: Array, corners: Array, size: int, pixels: Array) -> None:
    """Add the patches in `rows` to `pixels`: the adjoint of `gather`."""
    channels = pixels.shape[2]
    lines, run = pixels.reshape(len(pixels), -1), size * channels
    for n in range(len(corners)):
        top, left = corners[n, 0], corners[n, 1] * channels
        for y in range(size):
            for x in range(run):
                lines[np.uintp(top + y), np.uintp(left + x)] += rows[n, np.uintp(y * run + x)]
