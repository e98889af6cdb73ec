"""Block matching in cells, and values carried along the links that it finds.

A link is an offset ``(dy, dx)`` with ``0 <= dy < ROWS`` and ``-8 <= dx < 8``, followed both ways.
Planes have a border of `PAD`, and sides that are multiples of `CELL`.
"""

import numpy as np

from .._typing import Array
from .jit import helper, kernel
from .simd import LANES, load, splat, spread, store

CELL, PAD, ROWS = 4, 8, 8
LINKS = ROWS * 2 * LANES
#: The length of each link. The first few lead nowhere or repeat others, and count as endless.
LENGTHS = np.hypot(*np.ogrid[:ROWS, -LANES:LANES]).astype(np.float32).ravel()
LENGTHS[: LANES + 1] = np.inf
#: Added to each link's error, so that in flat places the shortest wins, and not rounding.
_ERROR_FLOOR = 1e-5
#: The best links of a cell that curves follow. More average more ends, and some wrong ones.
_CURVES = 3
#: A curve turns into a link if their squared cosine is above this. Less lets it wander.
_TURN = 0.5
#: Steps after which a curve, which may run in a circle, is given up.
_MOST_STEPS = 200


@kernel
def link_errors(planes: Array, turned: Array, active: Array, bias: float) -> Array:
    """Sum in each `active` cell how badly each link predicts its pixels, and the sum's weight.

    The last plane is each pixel's certainty, and `turned` is `planes` turned by a half circle. The
    error is the squared second difference along the link, plus `bias` times the first ones.
    """
    channels, height, line = len(planes) - 1, planes.shape[1], planes.shape[2]
    area, slope = height * line, splat(bias)
    sums = np.zeros((*active.shape, 2, LINKS), np.float32)
    for row in range(PAD // CELL, len(active) - PAD // CELL):
        for column in range(PAD // CELL, active.shape[1] - PAD // CELL):
            for link in range(0, LINKS if active[row, column] else 0, LANES):
                offset = link // (2 * LANES) * line + link % (2 * LANES) - LANES
                errors = weights = splat(0.0)
                for pixel in range(CELL * CELL):
                    at = (row * CELL + pixel // CELL) * line + column * CELL + pixel % CELL
                    ahead, behind, error = at + offset, area - 1 - at + offset, splat(0.0)
                    for c in range(channels):
                        own = spread(planes, c * area + at)
                        a = load(planes, c * area + ahead) - own
                        b = load(turned, c * area + behind) - own
                        error += (a + b) * (a + b) + slope * (a * a + b * b)
                    last = channels * area
                    weight = load(planes, last + ahead) * load(turned, last + behind)
                    weight *= spread(planes, last + at)
                    errors, weights = errors + weight * error, weights + weight
                at = (row * active.shape[1] + column) * 2 * LINKS + link
                store(sums, at, errors)
                store(sums, at + LINKS, weights)
    return sums


@helper
def _leak(cells: Array, count: int, first: int, step: int, decay: float) -> None:
    """Run a recursive filter over `count` cells, `step` apart."""
    rate, floor = splat(decay), splat(1e-25)  # the floor keeps clear of slow denormal numbers
    for index in range(1, count):
        at, before = (first + index * step) * 2 * LINKS, (first + (index - 1) * step) * 2 * LINKS
        for i in range(0, 2 * LINKS, LANES):
            store(cells, at + i, load(cells, at + i) + rate * load(cells, before + i) + floor)


@kernel
def best_links(
    sums: Array, wanted: Array, decay: float, penalties: Array, count: int
) -> tuple[Array, Array]:
    """Pool `sums` in place over blocks that fade by `decay` per cell; rank each cell's links.

    Return the `count` best links of each `wanted` cell, and their mean errors times `penalties`.
    """
    rows, columns = wanted.shape
    for row in range(rows):
        _leak(sums, columns, row * columns, np.intp(1), decay)
        _leak(sums, columns, (row + 1) * columns - 1, np.intp(-1), decay)
    for column in range(columns):
        _leak(sums, rows, column, columns, decay)
        _leak(sums, rows, (rows - 1) * columns + column, -columns, decay)
    links = np.zeros((rows, columns, count, 2), np.int32)
    errors = np.full((rows, columns, count), 1e30, np.float32)
    for row in range(rows):
        for column in range(columns):
            own, best = sums[row, column], errors[row, column]
            for link in range(LINKS if wanted[row, column] else 0):
                error, k = penalties[link] * (own[0, link] / own[1, link] + _ERROR_FLOOR), count - 1
                if error < best[k]:
                    while k and error < best[k - 1]:
                        best[k] = best[k - 1]
                        links[row, column, k, 0] = links[row, column, k - 1, 0]
                        links[row, column, k, 1] = links[row, column, k - 1, 1]
                        k -= 1
                    best[k] = error
                    links[row, column, k, 0] = link // (2 * LANES)
                    links[row, column, k, 1] = link % (2 * LANES) - LANES
    return links, errors


@kernel
def transport(
    bands: Array, unknown: Array, inside: Array, links: Array, weights: Array, carry: float
) -> Array:
    """Give each `unknown` coefficient the values at which its integral curves leave the hole.

    A curve starts along one of its cell's links and goes on along the most parallel one in each
    cell. At its end the Haar difference of two known coefficients extends the value, by at most
    `carry` times itself. Ends weigh the inverse of their distance.
    """
    out, total = bands.copy(), np.zeros(len(bands), np.float32)
    for top in range(bands.shape[1]):
        for left in range(bands.shape[2]):
            mass = 0.0
            for curve in range(2 * min(links.shape[2], _CURVES) if unknown[top, left] else 0):
                first, sign = links[top // CELL, left // CELL, curve // 2], 1 - 2 * (curve % 2)
                y, x, dy, dx, steps = top, left, sign * first[0], sign * first[1], 0
                while inside[y, x] and unknown[y, x] and steps < _MOST_STEPS:
                    likeness, here, old_y, old_x = _TURN, links[y // CELL, x // CELL], dy, dx
                    for k in range(min(len(here), _CURVES)):
                        dot = here[k, 0] * old_y + here[k, 1] * old_x
                        cosine = (
                            dot
                            * dot
                            / ((here[k, 0] ** 2 + here[k, 1] ** 2) * (old_y**2 + old_x**2))
                        )
                        if cosine > likeness:
                            turn = 1 if dot > 0 else -1
                            likeness, dy, dx = cosine, turn * here[k, 0], turn * here[k, 1]
                    y, x, steps = y + dy, x + dx, steps + 1
                if not inside[y, x] or unknown[y, x]:
                    continue
                weight = weights[top // CELL, left // CELL, curve // 2] / steps
                paired = inside[y + dy, x + dx] and not unknown[y + dy, x + dx]
                reach = carry * steps / (steps + 1) if paired else 0.0
                for b in range(len(bands)):
                    value = bands[b, y, x] + reach * (bands[b, y, x] - bands[b, y + dy, x + dx])
                    total[b] = (total[b] if mass else 0) + weight * value
                mass += weight
            for b in range(len(bands) if mass else 0):
                out[b, top, left] = total[b] / mass
    return out


@kernel
def relax(
    planes: Array, holes: Array, votes: Array, links: Array, weights: Array, sweeps: int
) -> None:
    """Set each of the `holes` to what its links predict, in turn, to and fro.

    It is a mean, in which each pixel has its `votes`, so it cannot overshoot.
    """
    for sweep in range(sweeps):
        for index in range(len(holes)):
            hole = len(holes) - 1 - index if sweep % 2 else index
            y, x = holes[hole, 0], holes[hole, 1]
            here, shares = links[y // CELL, x // CELL], weights[y // CELL, x // CELL]
            for c in range(len(planes)):
                total, mass = np.float32(1e-9) * planes[c, y, x], np.float32(1e-9)
                for k in range(len(here)):
                    dy, dx = here[k, 0], here[k, 1]
                    a, b = shares[k] * votes[y + dy, x + dx], shares[k] * votes[y - dy, x - dx]
                    total += a * planes[c, y + dy, x + dx] + b * planes[c, y - dy, x - dx]
                    mass += a + b
                planes[c, y, x] = total / mass
