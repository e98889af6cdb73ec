"""Weights from squared sizes, and the Laplacian that they weigh."""

import numpy as np

from .._typing import Array
from .jit import kernel


@kernel
def add_diffusion(planes: Array, across: Array, down: Array, out: Array) -> None:
    """Add ``-div(weights * grad(planes))`` to `out`.

    `across` and `down` weigh the link from each pixel to its right and lower neighbour.
    """
    channels, height, width = planes.shape
    flux = np.zeros(width + 1, np.float32)
    for c in range(channels):
        for y in range(height):
            line, target, weight = planes[c, y], out[c, y], across[y]
            above, below = planes[c, max(y - 1, 0)], planes[c, min(y + 1, height - 1)]
            upper, lower = down[max(y - 1, 0)], down[y]
            for x in range(width - 1):
                flux[x + 1] = weight[x] * (line[x + 1] - line[x])
            for x in range(width):
                vertical = upper[x] * (line[x] - above[x]) + lower[x] * (line[x] - below[x])
                target[x] += flux[x] - flux[x + 1] + vertical


@kernel
def to_weights(values: Array, floor: float, exponent: float) -> None:
    """Replace flat float32 `values` by ``(values + floor) ** -exponent``, to within 6%.

    A float's bits are a piecewise linear logarithm. That is exact enough for a weight, and ten
    times as fast as a power.
    """
    one, slope, lift = np.float32(127 << 23), np.float32(-exponent), np.float32(floor)
    for i in range(len(values)):
        values[i] += lift
    bits = values.view(np.int32)
    for i in range(len(bits)):
        bits[i] = np.int32(one + slope * (np.float32(bits[i]) - one))
