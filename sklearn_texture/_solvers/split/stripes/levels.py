"""The image's own grey levels: a middle, a spread, and where it is clipped."""

from dataclasses import dataclass

import numpy as np

from ...._typing import Array

_SAMPLE_SIDE = 128
#: An extreme value is a clipping level if this share of the pixels start a flat patch of it.
_CLIPPED_SHARE = 0.002
_FLAT_STEPS = (1, 2, 3, 5, 8)
#: Values further than this many spreads from the middle are cut, so that squares stay finite.
_FARTHEST = 1e4


@dataclass(frozen=True)
class Levels:
    """All channels share a middle and a spread, since their gains act from the same black."""

    middle: float
    spread: float
    #: For each channel the low and the high clipping level, or NaN; None if there is none at all.
    limits: Array | None

    def planes(self, pixels: Array) -> Array:
        """Return `pixels` as float32 planes without units."""
        planes = np.subtract(np.moveaxis(pixels, 2, 0), self.middle, order="C")
        planes /= self.spread
        return np.clip(planes, -_FARTHEST, _FARTHEST, out=planes).astype(np.float32, copy=False)

    def clipped(self, pixels: Array) -> Array:
        """Return planes that are True where the sensor was at its limit and shows no stripe."""
        planes = np.moveaxis(pixels, 2, 0)
        if self.limits is None:
            return np.zeros(planes.shape, bool)
        low, high = self.limits[..., None, None]
        return (planes == low) | (planes == high)


def find_levels(pixels: Array) -> Levels:
    """Measure the levels on a grid of `pixels`, so that a few extreme ones move nothing."""
    height, width = pixels.shape[:2]
    rows, columns = (np.arange(0, side, -(-side // _SAMPLE_SIDE)) for side in (height, width))
    sample = pixels[np.ix_(rows, columns)]
    low, middle, high = np.quantile(sample, (0.02, 0.5, 0.98)).tolist()
    spread = (high - low) / 4 or float(np.ptp(pixels)) / 4 or 1.0
    flat = np.ones(sample.shape, bool)
    for step in _FLAT_STEPS:
        flat &= sample == pixels[np.ix_((rows + step) % height, columns)]
        flat &= sample == pixels[np.ix_(rows, (columns + step) % width)]
    ends = sample.min(axis=(0, 1)), sample.max(axis=(0, 1))
    common = np.array([(flat & (sample == end)).mean(axis=(0, 1)) > _CLIPPED_SHARE for end in ends])
    return Levels(middle, spread, np.where(common, ends, np.nan) if common.any() else None)
