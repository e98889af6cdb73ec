"""Steps that touch only listed pixels. Planes are flat, as (channels, pixels)."""

import numpy as np

from .._typing import Array
from .jit import kernel


@kernel
def put(planes: Array, at: Array, values: Array) -> None:
    """Set the pixels `at` to `values`."""
    for c in range(len(planes)):
        plane, own = planes[c], values[c]
        for i in range(len(at)):
            plane[at[i]] = own[i]


@kernel
def drain(planes: Array, at: Array) -> Array:
    """Return the pixels `at`, and set them to 0."""
    values = np.empty((len(planes), len(at)), np.float32)
    for c in range(len(planes)):
        plane, own = planes[c], values[c]
        for i in range(len(at)):
            own[i] = plane[at[i]]
            plane[at[i]] = 0
    return values


@kernel
def dual_step(planes: Array, width: int, near: Array, dual: Array, radius: float) -> None:
    """Take a step of total variation denoising on `dual`, as (2, channels, pixels), at `near`.

    `planes` must hold the noisy image plus the divergence of `dual`. No pixel of `near` is on the
    last row or column.
    """
    channels = len(planes)
    for i in near:
        length = np.float32(1e-30)
        for c in range(channels):
            dx = dual[0, c, i] + np.float32(0.125) * (planes[c, i + np.uintp(1)] - planes[c, i])
            dy = dual[1, c, i] + np.float32(0.125) * (planes[c, i + np.uintp(width)] - planes[c, i])
            dual[0, c, i], dual[1, c, i] = dx, dy
            length += dx * dx + dy * dy
        scale = min(np.float32(radius) / np.sqrt(length), np.float32(1))
        for c in range(channels):
            dual[0, c, i] *= scale
            dual[1, c, i] *= scale


@kernel
def divergence(dual: Array, width: int, at: Array) -> Array:
    """Return the divergence of `dual` at pixels that are not on the first row or column."""
    values = np.empty((dual.shape[1], len(at)), np.float32)
    for c in range(dual.shape[1]):
        across, down, own = dual[0, c], dual[1, c], values[c]
        for k in range(len(at)):
            i = at[k]
            own[k] = across[i] - across[i - np.uintp(1)] + down[i] - down[i - np.uintp(width)]
    return values
