"""The association field of a grouplet transform, and the weighted Haar lifting along it."""

import numpy as np

from .._typing import Array
from .jit import kernel


@kernel
def associate(planes: Array, known: Array, columns: Array, links: Array, radius: int) -> Array:
    """Return which of the `links` (dy, dx) best matches the block of each point of the `columns`.

    `planes` and `known` (1 or 0) lie on their side, as (..., width, height), so that the inner
    loops run along a column. Both have a border of zeros, of `radius` plus the longest link.
    Blocks are compared where both are known, which must be over half of what the point's knows.
    The first link wins a tie.
    """
    pad, side = radius + np.abs(links).max(), 2 * radius + 1
    width, height = known.shape[0] - 2 * pad, known.shape[1] - 2 * pad
    chosen = np.zeros((len(columns), height), np.int64)
    errors, counts = np.empty(height + side - 1), np.empty(height + side - 1)
    least, own = np.empty(height), np.empty(height)
    for index, x in enumerate(columns):
        for k in range(-1, len(links)):  # first the block against itself, to count what it knows
            dy, dx = (links[k, 0], links[k, 1]) if k >= 0 else (0, 0)
            if not 0 <= x + dx < width:
                continue
            errors[:] = counts[:] = 0
            for u in range(pad + x - radius, pad + x + radius + 1):
                here, there = known[u, pad - radius :], known[u + dx, pad - radius + dy :]
                for y in range(len(counts)):
                    counts[y] += here[y] * there[y]
                for plane in planes:
                    a, b = plane[u, pad - radius :], plane[u + dx, pad - radius + dy :]
                    for y in range(len(errors)):
                        errors[y] += here[y] * there[y] * (a[y] - b[y]) ** 2
            for y in range(max(0, -dy), min(height, height - dy)):
                error = count = 0.0
                for i in range(side):
                    error, count = error + errors[y + i], count + counts[y + i]
                if k < 0:
                    least[y], own[y] = np.inf, count
                    continue
                error = error / count if 2 * count > own[y] else 1e300
                if error < least[y]:
                    least[y], chosen[index, y] = error, k
    return chosen


@kernel
def lift(values: Array, pairs: Array, inverse: bool) -> None:
    """Merge the first row of each pair into the second, and leave their difference; or undo that.

    A row that stands for ``s`` points holds their sum over ``sqrt(s)``, so each step is a rotation.
    """
    sizes, cosines = np.ones(len(values)), np.empty(len(pairs))
    for k in range(len(pairs)):
        before = sizes[pairs[k, 1]]
        sizes[pairs[k, 1]] += sizes[pairs[k, 0]]
        cosines[k] = np.sqrt(before / sizes[pairs[k, 1]])
    for index in range(len(pairs)):
        k = len(pairs) - 1 - index if inverse else index
        cosine, sine = cosines[k], np.sqrt(1 - cosines[k] ** 2) * (-1 if inverse else 1)
        for c in range(values.shape[1]):
            odd, even = values[pairs[k, 0], c], values[pairs[k, 1], c]
            values[pairs[k, 0], c] = cosine * odd - sine * even
            values[pairs[k, 1], c] = cosine * even + sine * odd
