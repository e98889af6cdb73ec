"""Square patches of an image, as rows."""

import numpy as np

from .._kernels.patches import gather, scatter
from .._typing import Array


def positions(length: int, size: int, step: int, phase: int = 0) -> Array:
    """Return where patches start along one axis: every `step`, and at both ends."""
    return np.unique([0, *range(phase % step, length - size, step), length - size])


def grid(shape: tuple[int, ...], size: int, step: int, phase: int = 0) -> Array:
    """Return the top left corners of patches that cover `shape`, as (count, 2)."""
    rows, columns = (positions(length, size, step, phase) for length in shape[:2])
    return np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=2).reshape(-1, 2)


def interleave(planes: Array) -> Array:
    """Return planes as contiguous float32 pixels, channels last."""
    return np.require(np.moveaxis(planes, 0, 2), np.float32, "CW")


def extract(pixels: Array, corners: Array, size: int) -> Array:
    """Return the patches at `corners`, flattened as scikit-learn's `extract_patches_2d` are."""
    return gather(np.require(np.atleast_3d(pixels), np.float32, "CW"), corners, size)


def assemble(rows: Array, corners: Array, size: int, shape: tuple[int, ...]) -> Array:
    """Add patches up into an image of `shape`, channels last: the adjoint of `extract`."""
    pixels = np.zeros(shape, np.float32)
    scatter(np.require(rows, np.float32, "CW"), corners, size, pixels)
    return pixels


def remove_means(rows: Array, channels: int, weights: Array | None = None) -> Array:
    """Subtract each patch's mean colour in place, and return what was subtracted."""
    count = rows.shape[1] // channels
    same = np.tile(np.eye(channels, dtype=np.float32), (count, 1))
    if weights is None:
        means = rows @ same / np.float32(count)
    else:
        means = (rows * weights) @ same / np.maximum(weights @ same, 1e-6)
    means = np.tile(means, count) if channels > 1 else means
    rows -= means
    return means
