"""The association field of a grouplet transform, and the weighted Haar lifting along it."""

import numpy as np

from .._typing import Array
from .jit import kernel


@kernel
def associate(planes: Array, known: Array, step: int, radius: int) -> Array:
    """Link each point of the odd columns, of those `step` apart, to a point of an even one.

    The partner lies left or right, at most `step` rows away, where the blocks of `radius` match
    best on their `known` pixels. Return rows of (y, x, partner's y, partner's x).
    """
    channels, height, width = planes.shape
    links, count = np.empty((height * ((width + step - 1) // (2 * step)), 4), np.int64), 0
    for x in range(step, width, 2 * step):
        for y in range(height):
            best = np.inf
            for trial in range(2 * (2 * step + 1)):  # the nearest first, so that they win ties
                shift = (trial // 2 + 1) // 2 * (1 if trial // 2 % 2 else -1)
                v, u = y + shift, x + (step if trial % 2 else -step)
                if not (0 <= v < height and u < width):
                    continue
                error, weight = 0.0, 0
                for i in range(max(-radius, -y, -v), min(radius + 1, height - y, height - v)):
                    for j in range(max(-radius, -x, -u), min(radius + 1, width - x, width - u)):
                        if known[y + i, x + j] and known[v + i, u + j]:
                            weight += 1
                            for c in range(channels):
                                error += (planes[c, y + i, x + j] - planes[c, v + i, u + j]) ** 2
                error = error / weight if weight else 1e300
                if error < best:
                    best, links[count, 2], links[count, 3] = error, v, u
            links[count, 0], links[count, 1], count = y, x, count + 1
    return links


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
