"""Ink on clean paper. A page of text has no calm block, and its letters would pass for noise."""

import numpy as np
from scipy import ndimage

from ..common.channels import Samples

#: Paper counts in squares of this side around any change. Further out it may be a blank border.
_SIDE = 7
#: The quantiles of brightness that stand for the ink, and for the paper's two ends.
_QUANTILES = 0.02, 0.42, 0.95
#: It is a page if those ends differ by less than this share of the ink's contrast.
_EVEN = 0.1
#: The noise's deviation is at most this many times that difference, even if white clips half of it.
_MOST = 2.0


def most_noise(samples: Samples) -> float:
    """Return the greatest deviation that the noise can have: infinity, unless this is a page."""
    values = []
    for planes, missing in samples:
        luma = planes.mean(axis=0)
        changes = ndimage.maximum_filter(np.diff(luma, prepend=luma[:, :1]) != 0, _SIDE)
        values.append(luma[changes & ~missing])
    if not (near := np.concatenate(values)).size:
        return np.inf
    ink, dull, bright = np.quantile(near, _QUANTILES)
    if bright - dull >= _EVEN * (bright - ink):
        return np.inf
    # The mean of the channels has less noise than each.
    return float(_MOST * np.sqrt(len(samples[0][0])) * (bright - dull))
