"""Weights from squared sizes, and the Laplacian that they weigh."""

from typing import Any

import numpy as np

from .._typing import Array
from .jit import helper, kernel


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


@helper
def _add_product(target: Array, factor: Any, a: Array, b: Array) -> None:
    for x in range(len(target)):
        target[x] += factor * a[x] * b[x]


@kernel
def add_mixed(source: Array, matrix: Array, gains: Array, first: bool, out: Array) -> None:
    """Add the planes of `source`, mixed by `matrix`, to `out`.

    `gains` multiply the planes of `source` if `first`, and else those of the mixture.
    """
    for y in range(out.shape[1]):
        for i in range(len(out)):
            for j in range(len(source)):
                _add_product(out[i, y], matrix[i, j], source[j, y], gains[j if first else i, y])


@kernel
def weigh_links(planes: Array, floor: Array, scale: Array, beside: float, out: Array) -> None:
    """Write `scale` over the squared steps of `planes`, down and across, into `out`.

    A step counts with `floor`, and with `beside` times the four steps that cross its ends.
    """
    channels, height, width = planes.shape
    steps, share = np.zeros((2, height + 1, width + 1), np.float32), np.float32(beside)
    for y in range(height - 1):
        down, across = steps[0, y + 1, 1:], steps[1, y + 1, 1:]
        for c in range(channels):
            line, below = planes[c, y], planes[c, y + 1]
            for x in range(width - 1):
                down[x] += (below[x] - line[x]) ** 2
                across[x] += (line[x + 1] - line[x]) ** 2
    for y in range(height - 1):
        upper, down, across, lower = steps[0, y], steps[0, y + 1], steps[1, y + 1], steps[1, y + 2]
        for x in range(width - 1):
            crossing = across[x] + across[x + 1] + lower[x] + lower[x + 1]
            out[0, y, x] = scale[0, y, x] / (down[x + 1] + share * crossing + floor[y, x])
        for x in range(width - 1):
            crossing = upper[x + 1] + upper[x + 2] + down[x + 1] + down[x + 2]
            out[1, y, x] = scale[1, y, x] / (across[x + 1] + share * crossing + floor[y, x])


@kernel
def descend(
    solution: Array, residual: Array, direction: Array, image: Array, inverse: Array, size: float
) -> float:
    """Take a conjugate-gradient step in place, on flat arrays, and return the residual's new size.

    `image` is the matrix times `direction`, and `inverse` the preconditioner.
    """
    curvature = after = np.float32(0)
    for i in range(len(image)):
        curvature += direction[i] * image[i]
    if not curvature > 0:
        return 0.0
    length = np.float32(size / curvature)
    for i in range(len(image)):
        solution[i] += length * direction[i]
        residual[i] -= length * image[i]
        after += residual[i] * residual[i] * inverse[i]
    turn = np.float32(after / size)
    for i in range(len(image)):
        direction[i] = residual[i] * inverse[i] + turn * direction[i]
    return float(after)
