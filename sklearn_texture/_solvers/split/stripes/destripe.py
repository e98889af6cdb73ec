"""From an image to its stripes: find the direction, gather cells, fit them, paint the result."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ...._typing import Array
from ...common.parallel import spread
from .cells import Cells, Shear, gather
from .dead import bridge, erratic_lines, stuck_lines
from .direction import exact_slope, rough_direction
from .field import Field, fit_field, stripes_in
from .levels import Levels, find_levels
from .lines import are_rare, fit_lines

#: Lines are fitted in groups of at most this many, always over their whole length. Fewer adapt
#: to stripes that cover a part of the image; more tell wide stripes from the scene.
_GROUP = 640
#: Groups see this many lines of their neighbours, and fade into them there.
_OVERLAP = 64
#: In an image with a shorter side than this, stripes cannot be told from the scene.
_SMALLEST_SIDE = 16


class Stripes:
    """The stripes of one image, whose `missing` pixels are filled in.

    `angle` is in degrees clockwise from the vertical. None finds it.
    """

    def __init__(self, pixels: Array, missing: Array | None, angle: float | None) -> None:
        self._levels = find_levels(pixels)
        self._is_small = min(pixels.shape[:2]) < _SMALLEST_SIDE
        if self._is_small:
            angle = angle or 0.0
        if angle is None:
            self._turned, slope = rough_direction(pixels, self._levels)
        else:
            self._turned = 45 < angle % 180 < 135
            lean = 90 - angle % 180 if self._turned else (angle + 90) % 180 - 90
            slope = float(np.tan(np.radians(lean)))
        self._pixels = self._upright(pixels)
        self._missing = None if missing is None else self._upright(missing)
        self._gather(slope)
        if angle is None:
            exact = exact_slope(self._cells, self._shear)
            if exact != slope:
                self._gather(exact)

    @property
    def angle(self) -> float:
        """The direction, above -45 and up to 135 degrees."""
        lean = float(np.degrees(np.arctan(self._shear.slope)))
        return 90 - lean if self._turned else lean

    def lift(self, penalty: float) -> Array:
        """Return the image without its stripes."""
        if self._is_small:
            return self._upright(self._pixels).copy()
        field, dead = _fit_groups(self._cells, penalty, repair=not self._shear.slope)
        cartoon = np.empty_like(self._pixels)
        bands = [slice(edges[0], edges[-1]) for edges in self._shear.bands(cartoon.shape[2])]
        shared = self._levels, self._shear, field, dead
        tasks = ((self._pixels[rows], rows, *shared) for rows in bands)
        for rows, band in zip(bands, spread(_paint, tasks, len(bands)), strict=True):
            cartoon[rows] = band
        return self._upright(cartoon)

    def _upright(self, image: Array) -> Array:
        return image.swapaxes(0, 1) if self._turned else image

    def _gather(self, slope: float) -> None:
        self._shear = Shear(self._pixels.shape[0], self._pixels.shape[1], slope)
        self._cells = gather(self._pixels, self._missing, self._levels, self._shear)


def _groups(lines: int) -> Iterator[tuple[slice, Array]]:
    """Yield overlapping groups of lines, with weights that add up to 1."""
    count = -(-lines // _GROUP)
    count += count % 2 if count > 1 else 0  # so that two workers get the same share
    for first, last in pairwise(k * lines // count for k in range(count + 1)):
        index = np.arange(max(first - _OVERLAP, 0), min(last + _OVERLAP, lines))
        rise = np.clip((index + 0.5 - first) / _OVERLAP + 0.5, 0, 1) if first else 1
        fall = np.clip((last - index - 0.5) / _OVERLAP + 0.5, 0, 1) if last < lines else 1
        yield slice(index[0], index[-1] + 1), np.asarray(rise * fall, np.float32)


def _fit_groups(cells: Cells, penalty: float, repair: bool) -> tuple[Field, Array]:
    channels, _, lines = cells.values.shape
    groups = list(_groups(lines))
    tasks = ((cells.part(group), penalty, repair) for group, _ in groups)
    fits = list(spread(_fit_group, tasks, len(groups), "stripes"))
    count = max(field.count for field, _ in fits)
    modes = np.zeros((2, channels, count, lines), np.float32)
    dead = np.zeros((channels, lines), bool)
    for (group, weights), (field, lost) in zip(groups, fits, strict=True):
        modes[..., group] += weights * field.padded(count)
        dead[:, group] |= lost & (weights > 0)
    return Field(*modes), dead


def _fit_group(cells: Cells, penalty: float, repair: bool) -> tuple[Field, Array]:
    """Return the sum of the stripes on all lines and on single ones, and the dead lines."""
    dead = np.stack([stuck_lines(plane, cells.seen) & repair for plane in cells.values])
    values = np.stack(list(map(bridge, cells.values, dead)))
    usable = cells.usable | (cells.seen & dead[:, None])
    on_all = partial(fit_field, usable=usable, penalty=penalty)
    on_few = partial(fit_lines, seen=cells.seen, penalty=penalty)
    # The kind of stripes that prevails goes first, or the other would take a part of it.
    field = Field.zeros(values.shape)
    for stage in (on_few, on_all) if are_rare(values, cells.seen) else (on_all, on_few):
        found = stage(values)
        if stage is on_few:
            faulty = np.asarray(found.offsets.any(axis=1))
        field, values = field + found, values - found.on_cells(values)
    if repair:
        dead |= [erratic_lines(*each, cells.seen) for each in zip(values, faulty, strict=True)]
    return field, dead


def _paint(
    pixels: Array, rows: slice, levels: Levels, shear: Shear, field: Field, dead: Array
) -> Array:
    """Return the cartoon of some `rows`."""
    planes = levels.planes(pixels)
    stripes = stripes_in(planes, *(shear.to_pixels(m, rows) for m in (field.offsets, field.gains)))
    if levels.limits is not None:
        stripes[levels.clipped(pixels)] = 0
    cartoon = pixels - np.multiply(np.moveaxis(stripes, 0, 2), levels.spread, dtype=pixels.dtype)
    for channel in np.flatnonzero(dead.any(axis=1)):
        cartoon[..., channel] = bridge(cartoon[..., channel], dead[channel])
    return cartoon
