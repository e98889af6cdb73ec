"""Find the gaps of a periodic mask."""

import numpy as np
from scipy import fft, ndimage

from ..._typing import Array

#: Lines on which a period is sought, in each direction.
_LINES = 32
#: This share of the gaps must come again one period on, and a line must have this many of them.
#: Less bears more damage besides the pattern, and takes chance for a pattern.
_REPEATED, _FEWEST = 0.7, 3
#: Longer gaps that take less than this share of a period are ordinary holes, unless they are lines.
_LONGEST, _DENSE = 2, 0.45
#: Wider gaps are holes however they lie, and interpolation would leave them blurred.
_WIDEST = 15


def regular_gap(missing: Array) -> int:
    """Return the length of the gaps that `missing` repeats along rows or columns, or 0."""
    gap = min(filter(None, (_gap_in_rows(missing), _gap_in_rows(missing.T))), default=0)
    return gap if gap <= _WIDEST else 0


def wider_holes(missing: Array, gap: int) -> Array:
    """Return the holes that are too wide to be a `gap`, or two that ran together."""
    return ndimage.maximum_filter(ndimage.minimum_filter(missing, 2 * gap + 3), 2 * gap + 3)


def _gap_in_rows(missing: Array) -> int:
    rows = np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1))
    if not len(rows):
        return 0
    lines = missing[rows[:: -(-len(rows) // _LINES)]]
    steps = np.diff(lines.astype(np.int8), prepend=0, append=0)
    # A gap that the border cuts short still has one end in its right place.
    for ends in (steps[:, :-1] > 0, steps[:, 1:] < 0):
        if period := _period(ends):
            gap = int(np.median(np.flatnonzero(steps < 0) - np.flatnonzero(steps > 0)))
            is_ruled = (lines == lines[0]).all() and missing.any(axis=1).all()
            return gap if gap <= _LONGEST or gap >= _DENSE * period or is_ruled else 0
    return 0


def _period(marks: Array) -> int:
    """Return the least shift that takes most `marks` to others in their row, or 0."""
    count, width = np.count_nonzero(marks), marks.shape[1]
    if count < _FEWEST * len(marks):
        return 0
    size = fft.next_fast_len(2 * width, real=True)
    power = (np.abs(fft.rfft(marks.astype(np.float32), size)) ** 2).sum(axis=0)
    pairs = fft.irfft(power, size)[1 : width // 2 + 1]
    # The marks of the last period have none to meet.
    possible = np.cumsum(marks.sum(axis=0))[::-1][1 : len(pairs) + 1]
    shifts = np.flatnonzero((pairs > _REPEATED * possible) & (pairs > 0.6 * count))
    return int(shifts[0]) + 1 if len(shifts) else 0
