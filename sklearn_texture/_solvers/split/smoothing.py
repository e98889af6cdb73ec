"""Quick blurs and changes of size, on float32 planes."""

import numpy as np
from PIL import Image

from ..._kernels.convolution import GROUP, filter_twice
from ..._typing import Array


def filtered(planes: Array, taps: Array) -> Array:
    """Filter each plane down and across with an odd number of `taps`, mirrored at the border."""
    (channels, height, width), reach = planes.shape, len(taps) // 2
    wide = width + -width % GROUP
    right = wide - width + reach + -2 * reach % GROUP
    padded = np.pad(planes, ((0, 0), (reach, reach), (reach, right)), "symmetric")
    out, line = np.empty((channels, height, wide), np.float32), np.empty(padded.shape[2], "f")
    taps = (taps / taps.sum()).astype(np.float32)
    filter_twice(np.ascontiguousarray(padded, np.float32), taps, line, out)
    return out[:, :, :width]


def smooth(planes: Array, sigma: float) -> Array:
    """Blur each plane with a Gaussian."""
    reach = int(2.5 * sigma + 1)
    return filtered(planes, np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2))


def local_power(planes: Array, sigma: float) -> Array:
    """Return the local mean of the squares, summed over the planes."""
    return smooth(np.einsum("cyx,cyx->yx", planes, planes)[None], sigma)[0]


def resized(planes: Array, shape: tuple[int, ...]) -> Array:
    """Resample each plane to the last two sides of `shape`."""
    size, cubic = (shape[-1], shape[-2]), Image.Resampling.BICUBIC
    return np.stack([np.asarray(Image.fromarray(plane).resize(size, cubic)) for plane in planes])


def reduced(planes: Array, factor: float) -> Array:
    """Make each plane `factor` times smaller."""
    return resized(planes, tuple(max(round(side / factor), 1) for side in planes.shape[1:]))
