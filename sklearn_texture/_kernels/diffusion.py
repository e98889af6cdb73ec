"""The weighted Laplacian."""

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
