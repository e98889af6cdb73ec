"""What becomes of a file's voids: no source for anything, and filled only when asked."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import ndimage

from .. import io

#: A soft eraser's rim is at most this wide. What is see-through further out is meant to be.
_RIM = 32


def as_floats(pixels: np.ndarray, threads: int = 1) -> np.ndarray:
    """Return a copy in the smallest floats that hold the values, with NaN in the voids."""
    floats = np.empty(pixels.shape, np.result_type(pixels.dtype, np.float32))
    bands = (np.array_split(each, threads) for each in (floats, np.asarray(pixels)))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(np.copyto, *bands))
    if np.ma.is_masked(pixels):
        np.copyto(floats, np.nan, where=np.ma.getmask(pixels))
    return floats


def missing(pixels: np.ndarray) -> np.ndarray:
    """Return the pixels that are void or NaN in any channel."""
    found = np.zeros(pixels.shape[:2], bool)
    for plane in np.moveaxis(np.atleast_3d(pixels), 2, 0):
        found |= np.ma.getmask(plane)
        if plane.dtype.kind == "f":
            found |= np.isnan(np.asarray(plane))
    return found


def still_marked(result: np.ndarray, page: io.ImageFile, hole: np.ndarray | None) -> np.ndarray:
    """Mask in `result` the voids of `page` outside `hole`."""
    if not np.ma.is_masked(page.pixels):
        return result
    voids = np.ma.getmaskarray(page.pixels)
    if hole is not None:
        voids = (voids.T & ~hole.T).T
        np.copyto(result, np.asarray(page), where=voids)  # nothing outside the hole changes
    return np.ma.array(result, mask=voids)


def made_opaque(page: io.ImageFile, hole: np.ndarray) -> io.ImageFile:
    """Return `page` with its erased holes opaque, so that their fill shows."""
    alpha = page.alpha
    if alpha is None or alpha.min() == (full := alpha.max()):
        return page
    clear, faded = alpha == 0, alpha < full
    near = ndimage.maximum_filter(hole, 2 * _RIM + 1)
    filled = _parts_with(hole, clear) | (faded & ~_parts_with(faded, ~hole))
    erased = _parts_with(faded, clear & hole) & ~_parts_with(faded, ~near | (clear & ~hole))
    return replace(page, alpha=np.where(filled | erased, full, alpha))


def _parts_with(region: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Return the connected parts of `region` that hold one of the `seeds`."""
    return ndimage.binary_propagation(seeds & region, mask=region)
