"""Where patches may be copied from."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..._typing import Array

#: Planes, and which of their pixels must not be copied.
Source = tuple[Array, Array]


def atlas(sources: Sequence[Source]) -> Source:
    """Stack sources under each other, with a barred strip between them."""
    if len(sources) == 1:
        return sources[0]
    width = max(barred.shape[1] for _, barred in sources)
    pads = [((0, 16), (0, width - barred.shape[1])) for _, barred in sources]
    pairs = list(zip(sources, pads, strict=True))
    return (
        np.concatenate([np.pad(planes, ((0, 0), *pad)) for (planes, _), pad in pairs], axis=1),
        np.concatenate([np.pad(bar, pad, constant_values=True) for (_, bar), pad in pairs]),
    )


def near_holes(planes: Array, missing: Array, radius: int | None) -> Source:
    """Return the known pixels that are within `radius` of a hole, as a source."""
    if radius is None:
        return planes, missing
    reach = min(radius, max(missing.shape))
    return planes, missing | ~ndimage.maximum_filter(missing, 2 * reach + 1)


def whole_patches(barred: Array, size: int) -> Array:
    """Say for each corner whether its patch may be copied.

    That is if it has no barred pixel. Where such patches are rare, those with the fewest will do.
    """
    sums = np.zeros((barred.shape[0] + 1, barred.shape[1] + 1), np.int32)
    np.cumsum(np.cumsum(barred, axis=0, dtype=np.int32), axis=1, out=sums[1:, 1:])
    counts = sums[size:, size:] - sums[:-size, size:] - sums[size:, :-size] + sums[:-size, :-size]
    valid, wanted = counts == 0, (barred.size - int(sums[-1, -1])) // 50
    if np.count_nonzero(valid) > wanted:
        return valid
    wanted = min(wanted, counts.size - 1)
    return counts <= np.partition(counts, wanted, axis=None)[wanted]
