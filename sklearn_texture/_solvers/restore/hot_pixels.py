"""Single pixels that are stuck high or low."""

import numpy as np

from ..._kernels.outliers import neighbour_bounds
from ..._typing import Array
from .noise_model import NoiseModel

#: A hot pixel lies outside its neighbours by this many times their range. Fewer would take stars.
_RANGES = 3.2
#: And by this many deviations of the noise: more among equal neighbours, where light is scant and
#: it may be a lucky count of photons.
_DEVIATIONS, _DEVIATIONS_IN_THE_DARK = 4.0, 8.0


def without_hot_pixels(planes: Array, noise: NoiseModel | None = None) -> Array:
    """Replace each hot or dead pixel by the middle of its neighbours.

    Without `noise` to go by, a pixel among equal neighbours stays.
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
        plane[at] = np.where(hot, (low[at] + high[at]) / 2, plane[at])
    return planes
