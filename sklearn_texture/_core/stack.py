"""A stack of slices that may not fit in memory: read, solved and written a slab at a time."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._checks.images import Picture, as_array, check_image, check_mask, result_dtype
from .._solvers.common.parallel import spread
from .._typing import Array
from .scene import Scene
from .tiling import Box, grow, relative, whole
from .units import Units

#: A slab holds about this many values, within these numbers of slices, and is solved in tiles of at
#: most this side. Larger ones spend less time on their margins, and take more memory.
_SLAB_VALUES, _THINNEST, _THICKEST, _TILE_SIZE = 2**24, 8, 32, 256


class Stack:
    """Anything of the shape (slices, height, width[, channels]) that gives a slice by its index."""

    def __init__(self, data: Any, mask: Any = None) -> None:
        self._data, self._mask = _indexable(data), None if mask is None else _indexable(mask)
        self.shape = tuple(self._data.shape)
        if len(self.shape) not in (3, 4) or 0 in self.shape:
            raise ValueError(
                "A stack has the shape (slices, height, width) or (slices, height, width, "
                f"channels), and is not empty; got {self.shape}. Pass one image to denoise, and "
                "the pages of a file as list(stack)."
            )
        if len(self.shape) == 3 and self.shape[2] in (3, 4) and min(self.shape[:2]) > 4:
            raise ValueError(
                f"The stack has the shape {self.shape}, which looks like one colour image. Pass it "
                "to denoise, or pass stack[..., None] if the slices are that narrow."
            )
        allowed = self.shape[1:3], self.shape[:3]
        if self._mask is not None and tuple(self._mask.shape) not in allowed:
            raise ValueError(
                f"The mask has the shape {tuple(self._mask.shape)}. For the stack {self.shape} it "
                f"must be {allowed[0]} or {allowed[1]}."
            )

    def picture(self, index: int) -> Picture | None:
        """Return a slice, or None if all of it is missing."""
        pixels, mask = as_array(self._data[index]), self._mask
        void: Any = np.ma.getmaskarray(pixels)
        if pixels.dtype.kind == "f":
            void = void | np.isnan(np.asarray(pixels))
        void = np.atleast_3d(void).any(axis=2)
        if mask is not None:
            mask = check_mask(mask[index] if len(mask.shape) == 3 else mask, self.shape[1:3])
            void |= mask
        return None if void.all() else check_image(pixels, mask)

    def pictures(self) -> Iterator[Picture]:
        """Yield the slices that hold anything, so that the first few stand for all."""
        golden = (np.arange(self.shape[0]) - self.shape[0] // 2) * 0.618034 % 1
        return filter(None, (self.picture(int(index)) for index in np.argsort(golden.argsort())))

    def check_output(self, out: Any) -> Any:
        """Return `out`, or a new array if it is None."""
        if out is None:
            return np.empty(self.shape, result_dtype(np.dtype(self._data.dtype)))
        if tuple(getattr(out, "shape", ())) != self.shape or np.dtype(out.dtype).kind not in "iuf":
            raise ValueError(f"out must be an array of numbers of the stack's shape, {self.shape}.")
        if isinstance(out, np.ndarray) and not out.flags.writeable:
            raise ValueError('out is read-only. Open a memory map with mode "r+" or "w+".')
        return out

    def solve(
        self,
        solve: Callable[[Array, Array], Array],
        units: Units,
        margins: tuple[int, int],
        out: Any,
    ) -> None:
        """Write ``solve(volume, missing)`` to `out`. It looks `margins` slices and pixels around.

        Each slice is read once, before it is written, so `out` may be the stack itself.
        """
        values = int(np.prod(self.shape[1:]))
        slabs = _cut(self.shape[0], min(max(_SLAB_VALUES // values, _THINNEST), _THICKEST))
        down, across = (_cut(side, _TILE_SIZE) for side in self.shape[1:3])
        boxes = list(itertools.product(down, across))
        tasks = ((solve, *task) for task in self._tiles(slabs, boxes, units, margins))
        solved = iter(spread(_solve_tile, tasks, len(slabs) * len(boxes), "tiles"))
        for slab in slabs:
            shape = slab.stop - slab.start, len(units.offset), *self.shape[1:3]
            volume = np.empty(shape, np.float32)
            for rows, columns in boxes:
                volume[..., rows, columns] = next(solved).swapaxes(0, 1)
            for index, planes in enumerate(volume, slab.start):
                out[index] = _cast(units.restore(planes).reshape(self.shape[1:]), out.dtype)

    def level(self, units: Units, out: Any) -> None:
        """Write a stack whose slices are each constant to `out`, with nothing missing."""
        for index in range(self.shape[0]):
            picture = self.picture(index)
            value = (units if picture is None else Scene(picture).units).offset
            out[index] = _cast(np.full(self.shape[1:], value), out.dtype)

    def _tiles(
        self, slabs: list[slice], boxes: list[Box], units: Units, margins: tuple[int, int]
    ) -> Iterator[tuple[Array, Array, tuple[slice, ...]]]:
        """Yield each tile's volume, what it is missing, and the part of it to keep."""
        held: dict[int, tuple[Array, Array]] = {}
        for slab in slabs:
            first, last = (
                max(slab.start - margins[0], 0),
                min(slab.stop + margins[0], self.shape[0]),
            )
            held = {index: planes for index, planes in held.items() if index >= first}
            held |= {i: self._read(i, units) for i in range(first, last) if i not in held}
            for box in boxes:
                seen = grow(box, margins[1], whole(self.shape[1:]))
                volume = np.stack([planes[:, *seen] for planes, _ in held.values()], axis=1)
                missing = np.stack([void[seen] for _, void in held.values()])
                core = slice(slab.start - first, slab.stop - first), *relative(box, seen)
                yield volume, missing, core

    def _read(self, index: int, units: Units) -> tuple[Array, Array]:
        picture, shape = self.picture(index), self.shape[1:3]
        if picture is None:
            return np.zeros((len(units.offset), *shape), np.float32), np.ones(shape, bool)
        missing = np.zeros(shape, bool) if picture.missing is None else picture.missing
        return units.remove(picture.pixels, picture.missing), missing


def _indexable(data: Any) -> Any:
    if isinstance(data, list | tuple) and data:
        pages = [as_array(page) for page in data]
        if len(shapes := {page.shape for page in pages}) > 1:
            raise ValueError(
                f"The slices of a stack have one shape; got {sorted(shapes)[:3]}. Pass unrelated "
                "images to transform."
            )
        return np.ma.stack(pages) if any(map(np.ma.isMaskedArray, pages)) else np.stack(pages)
    return data if hasattr(data, "shape") else np.asarray(data)


def _cut(length: int, longest: int) -> list[slice]:
    count = -(-length // longest)
    return [slice(length * k // count, length * (k + 1) // count) for k in range(count)]


def _solve_tile(
    solve: Callable[[Array, Array], Array], volume: Array, missing: Array, core: tuple[slice, ...]
) -> Array:
    """Solve, and stay inside the range of what is known."""
    if missing.all():
        return volume[:, *core]
    low = volume.min(axis=(1, 2, 3), keepdims=True, where=~missing, initial=np.inf)
    high = volume.max(axis=(1, 2, 3), keepdims=True, where=~missing, initial=-np.inf)
    return np.clip(solve(volume, missing)[:, *core], low, high)


def _cast(pixels: Array, dtype: Any) -> Array:
    if np.dtype(dtype).kind != "f":
        pixels = np.clip(pixels.round(), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return pixels.astype(dtype)
