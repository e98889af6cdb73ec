"""Single pixels that are stuck high or low."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._kernels.outliers import neighbour_bounds
from ..._typing import Array
from .noise_model import NoiseModel

#: A hot pixel lies outside its neighbours by this many times their range. Fewer would take stars.
_RANGES = 3.2
#: And by this many deviations of the noise: more among equal neighbours, where light is scant and
#: it may be a lucky count of photons.
_DEVIATIONS, _DEVIATIONS_IN_THE_DARK = 4.0, 8.0
#: It is the dot of an i or a full stop, if so many pixels within this distance have this share of
#: its contrast. Less keeps more punctuation, and more hot pixels beside bright things.
_INKED, _REACH, _INK = 2, 4, 0.85


def without_hot_pixels(planes: Array, noise: NoiseModel | None = None) -> Array:
    """Replace each hot or dead pixel by the middle of its neighbours.

    Without `noise` to go by, a pixel among equal neighbours stays. With it, punctuation does.
    """
    if min(planes.shape[1:]) < 3:
        return planes
    planes = planes.copy()
    for index, plane in enumerate(planes):
        low, high = neighbour_bounds(np.pad(plane, 1, "reflect"))
        excess = np.maximum(plane - high, low - plane)
        at = np.nonzero(excess > _RANGES * (high - low))
        if noise is None:
            hot = high[at] > low[at]
        else:
            levels = noise.channel_levels(np.maximum(planes[:, at[0], at[1]], high[at]))[index]
            limit = np.where(high[at] > low[at], _DEVIATIONS, _DEVIATIONS_IN_THE_DARK)
            hot = excess[at] > limit * noise.deviation[index] * np.sqrt(levels)
        at = at[0][hot], at[1][hot]
        values = plane[at]
        plane[at] = (low[at] + high[at]) / 2
        if noise is not None:
            plane[at] = np.where(_beside_ink(plane, at, values), values, plane[at])
    return planes


def _beside_ink(mended: Array, at: tuple[Array, ...], values: Array) -> Array:
    """Say which of the `values`, taken out `at` these places, lie near strokes of their kind."""
    side, contrast = 2 * _REACH + 1, (values - mended[at])[:, None, None]
    near = sliding_window_view(np.pad(mended, _REACH, "edge"), (side, side))[at]
    inked = (near - mended[at][:, None, None]) * np.sign(contrast) >= _INK * np.abs(contrast)
    return np.asarray(inked.sum(axis=(1, 2)) >= _INKED)
