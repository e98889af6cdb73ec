"""PatchMatch (Barnes and others, 2009) and voting, on patches centred on every second pixel.

Planes are padded so that every patch, and a vector beyond it, lies inside them. A field holds
for each patch the offset to its source.
"""

import numpy as np

from .._typing import Array
from .jit import helper, kernel
from .simd import LANES, load, splat, store, total

STRIDE = 2


@helper
def _distance(
    patch: Array, weights: Array, source: Array, at: int, slack: Array, limit: float, means: Array
) -> np.float32:
    """Return the weighted distance to the source at the flat index `at`, or more than `limit`.

    The share `slack` of each channel's mean difference is forgiven, and left in `means`.
    """
    channels, size, width = patch.shape
    plane, line = source.shape[1] * source.shape[2], source.shape[2]
    distance = np.float32(0)
    for c in range(channels):
        sums = squares = splat(0.0)
        for x in range(0, width, LANES):
            for y in range(size):
                step = load(patch, (c * size + y) * width + x)
                step -= load(source, c * plane + at + y * line + x)
                weighted = step * load(weights, y * width + x)
                sums, squares = sums + weighted, squares + weighted * step
        mean = total(sums)
        means[c] = slack[c] * mean
        distance += total(squares) - means[c] * mean
        if distance > limit:
            break
    return distance


@helper
def _gather(
    target: Array, certainty: Array, corner: int, inside: Array, patch: Array, weights: Array
) -> None:
    """Copy a patch and its weights, scaled to sum to 1. `inside` is 0 past its last column."""
    channels, size, width = patch.shape
    line, mass = target.shape[2], splat(1e-20)
    for y in range(size):
        for x in range(0, width, LANES):
            at = corner + y * line + x
            weight = load(certainty, at) * load(inside, x)
            store(weights, y * width + x, weight)
            mass += weight
            for c in range(channels):
                store(patch, (c * size + y) * width + x, load(target, c * certainty.size + at))
    scale = splat(1 / total(mass))
    for i in range(0, size * width, LANES):
        store(weights, i, load(weights, i) * scale)


@kernel
def search(
    target: Array,
    certainty: Array,
    source: Array,
    valid: Array,
    pool: Array,
    field: Array,
    nodes: Array,
    size: int,
    spacing: int,
    slack: Array,
    draws: int,
    toll: float,
    seed: int,
) -> tuple[Array, Array, Array]:
    """Look for better sources of the patches at `nodes`, which are `spacing` apart, in order.

    Each tries its neighbours' offsets, `draws` centres from `pool`, and ever nearer guesses. A
    distance grows by the share `toll` for each pixel between a patch and its source.
    Return the offsets, which are written to `field` too, the distances, and the forgiven means.
    """
    channels, half, line = len(target), size // 2, source.shape[2]
    patch = np.zeros((channels, size, (size + LANES - 1) // LANES * LANES), np.float32)
    weights, means = np.zeros(patch.shape[1:], np.float32), np.zeros(channels, np.float32)
    offsets, distances = np.empty((len(nodes), 2), np.int32), np.empty(len(nodes), np.float32)
    shifts = np.zeros((len(nodes), channels), np.float32)
    state, inside = np.uint64(seed), np.zeros(size + LANES, np.float32)
    inside[:size] = 1
    for node in range(len(nodes)):
        row, column = nodes[node, 0], nodes[node, 1]
        corner = (row * STRIDE - half) * target.shape[2] + column * STRIDE - half
        _gather(target, certainty, corner, inside, patch, weights)
        best, best_y, best_x = np.float32(np.inf), -1, -1
        for trial in range(5 + draws + 5):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            bits = np.int64(state >> np.uint64(33))
            if trial < 5:
                i = row + spacing * ((trial == 1) - (trial == 2))
                j = column + spacing * ((trial == 3) - (trial == 4))
                y, x = row * STRIDE + field[i, j, 0], column * STRIDE + field[i, j, 1]
            elif trial < 5 + draws:
                y, x = divmod(pool[bits % len(pool)], line)
            else:
                reach = 1 << (9 + draws - trial)
                y = best_y + (bits >> 16) % (2 * reach + 1) - reach
                x = best_x + (bits & 0xFFFF) % (2 * reach + 1) - reach
            allowed = 0 <= y < len(valid) and 0 <= x < line and valid[y, x]
            if not allowed or (y == best_y and x == best_x):
                continue
            at = (y - half) * line + x - half
            factor = 1 + toll * np.sqrt((y - row * STRIDE) ** 2 + (x - column * STRIDE) ** 2)
            distance = factor * _distance(patch, weights, source, at, slack, best / factor, means)
            if distance < best or best_y < 0:
                best, best_y, best_x = distance, y, x
                for c in range(channels):
                    shifts[node, c] = means[c]
        offsets[node, 0] = field[row, column, 0] = best_y - row * STRIDE
        offsets[node, 1] = field[row, column, 1] = best_x - column * STRIDE
        distances[node] = max(best, np.float32(0))
    return offsets, distances, shifts


@kernel
def vote(
    target: Array,
    missing: Array,
    source: Array,
    nodes: Array,
    offsets: Array,
    shifts: Array,
    weights: Array,
    window: Array,
) -> None:
    """Set each `missing` pixel of `target` to the weighted mean of the sources that cover it.

    `window` weighs the pixels of a patch; its rows are padded with zeros to whole vectors.
    """
    channels, height, line = target.shape
    size, width = window.shape
    sums = np.zeros((channels + 1, height, line), np.float32)
    for node in range(len(nodes)):
        top, left = nodes[node, 0] * STRIDE - size // 2, nodes[node, 1] * STRIDE - size // 2
        for y in range(size):
            for x in range(0, width, LANES):
                weight = splat(weights[node]) * load(window, y * width + x)
                at = ((channels * height) + top + y) * line + left + x
                store(sums, at, load(sums, at) + weight)
                for c in range(channels):
                    row = c * source.shape[1] + top + y + offsets[node, 0]
                    value = load(source, row * source.shape[2] + left + x + offsets[node, 1])
                    at = (c * height + top + y) * line + left + x
                    store(sums, at, load(sums, at) + weight * (value + splat(shifts[node, c])))
    for y in range(height):
        for x in range(line):
            if missing[y, x] and sums[channels, y, x] > 0:
                for c in range(channels):
                    target[c, y, x] = sums[c, y, x] / sums[channels, y, x]
