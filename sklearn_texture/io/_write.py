"""Write results with the depth and the meaning that their source had."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._solvers.common.parallel import count_workers
from .._typing import Array
from ..operators._checks import as_image_array
from ._files import PathLike, writing
from ._image import ImageFile
from ._jpeg import write_jpeg
from ._losses import losses, tell
from ._npy import write_planes
from ._png import write_png
from ._samples import display_type, displayed, true_values, unmarked, voids_of, white_of
from ._sidecars import write_sidecars
from ._stack import ImageStack
from ._tiff_tags import GEOREFERENCING
from ._tiff_write import StoredPlane, stored_plane, write_tiff

_KINDS = {
    ".png": "png",
    ".tif": "tif",
    ".tiff": "tif",
    ".npy": "npy",
    ".jpg": "jpg",
    ".jpeg": "jpg",
    ".jfif": "jpg",
}


def write_image(
    path: PathLike,
    image: Any,
    *,
    like: Any = None,
    signed: bool = False,
    overwrite: bool = False,
    n_jobs: int | None = None,
) -> None:
    """Write an image. An interrupted call leaves no half-written file.

    Parameters
    ----------
    path : path-like
        Ends in .png, .tif, .tiff, .jpg, .jpeg, .jfif or .npy. NPY keeps the values exactly, with
        any alpha as a last channel.
    image : array-like of shape (height, width) or (height, width, channels)
        The pixels, in the units of `like`. The masked entries of a masked array are written as
        voids.
    like : ImageFile or ndarray, default=None
        What `image` was made from. Its depth, alpha and metadata are kept, with rounding and
        clipping to that depth, and one warning names what the format cannot hold. Without it,
        PNG and JPEG take floats from 0 to 1.
    signed : bool, default=False
        The image is a texture or a residual. PNG and JPEG then centre it on mid-grey (128 or
        32768), and TIFF holds its true values as floats.
    overwrite : bool, default=False
        Replace a file that exists.
    n_jobs : int, default=None
        Number of threads that compress. It never changes the file.
    """
    path, pixels = Path(path), _as_pixels(image)
    like, lost = _fitted(_as_file(image if like is None else like), pixels)
    kind, threads = _kind(path, like, signed), count_workers(n_jobs)
    with writing(path, overwrite) as file:
        if kind == "npy":
            np.save(file, true_values(pixels, like))
        elif kind == "tif":
            plane = stored_plane(pixels, like, signed)
            sections = [(like.metadata.tiff.description, 1, iter([plane]))]
            lost += write_tiff(file, sections, like, plane.samples.nbytes, signed, threads)
        elif kind == "png":
            write_png(file, displayed(pixels, like, signed, display_type(like)), like, threads)
        else:
            samples = displayed(pixels, like, signed, np.uint8)
            if unmarked(voids_of(pixels, like), like) is not None:
                samples, lost = samples[..., :-1], [*lost, "voids"]
            write_jpeg(file, samples, like)
    if not write_sidecars(path, like.metadata.sidecars, overwrite):
        lost.append("world file")
    tell(path, [*losses(like, kind), *lost])


@contextmanager
def write_stack(
    path: PathLike,
    *,
    like: ImageStack,
    signed: bool = False,
    overwrite: bool = False,
    n_jobs: int | None = None,
) -> Iterator[Callable[..., None]]:
    """Write a stack a page at a time, in any order, in a ``with`` block.

    The pages wait in a scratch file beside `path`, which gets its name when the block ends.

    Parameters
    ----------
    path : path-like
        Ends in .tif, .tiff or .npy.
    like : ImageStack
        What the pages are made from. Its axes are kept, and all that `write_image` keeps.
    signed : bool, default=False
        The pages are a texture or a residual, which TIFF holds as floats.
    overwrite : bool, default=False
        Replace a file that exists.
    n_jobs : int, default=None
        Number of threads that compress. It never changes the file.

    Yields
    ------
    write : callable
        ``write(index, image, like=None)`` takes the result for one page. Its `like` is that page
        as an `ImageFile`, which is otherwise read again.
    """
    path, stack, first = Path(path), like, like[0]
    kind, sections = _stack_kind(path, stack), stack._layout.sections
    lost = losses(first, kind)
    with writing(path, overwrite) as file, tempfile.TemporaryFile(dir=path.parent) as scratch:
        spool = _Spool(scratch)

        def write(index: int, image: Any, like: ImageFile | None = None) -> None:
            pixels, page, planes = _as_pixels(image), like or stack[index], stack._pages[index]
            if pixels.shape != page.pixels.shape:
                raise ValueError(f"Page {index} is {page.pixels.shape}; got {pixels.shape}.")
            for channel, plane in enumerate(planes):
                part = (..., channel) if len(planes) > 1 else (...,)
                own = replace(page, pixels=page.pixels[part])
                if kind == "tif":
                    spool.put(plane, stored_plane(pixels[part], own, signed))
                else:
                    spool.put(plane, StoredPlane(true_values(pixels[part], own), "", None, {}, {}))

        yield write
        if absent := [k for k, planes in enumerate(stack._pages) if planes[0] not in spool.planes]:
            raise ValueError(f"Page {absent[0]} of {path} was not written. Write every page.")
        if kind == "tif":
            parts = [(s.description, len(s.planes), map(spool.get, s.planes)) for s in sections]
            parts = parts or [(None, 1, map(spool.get, [0]))]
            lost += write_tiff(file, parts, first, spool.size, signed, count_workers(n_jobs))
        else:
            write_planes(file, stack.shape, (spool.get(k).samples for k in sorted(spool.planes)))
            dialects = (each.description.dialect for each in sections if each.description)
            lost += [f"{dialect} metadata" for dialect in dialects if dialect != "shape"]
    if not write_sidecars(path, first.metadata.sidecars, overwrite):
        lost.append("world file")
    tell(path, lost)


class _Spool:
    """Planes whose arrays wait in a scratch file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.size = file, 0
        self.planes: dict[int, tuple[int, StoredPlane]] = {}

    def put(self, index: int, plane: StoredPlane) -> None:
        self.planes[index] = self.size, replace(plane, samples=np.empty(0), band=None)
        self._file.seek(self.size)
        np.save(self._file, plane.samples)
        np.save(self._file, np.empty(0) if plane.band is None else plane.band)
        self.size = self._file.tell()

    def get(self, index: int) -> StoredPlane:
        start, plane = self.planes[index]
        self._file.seek(start)
        samples, band = np.load(self._file), np.load(self._file)
        return replace(plane, samples=samples, band=band if band.size else None)


def check_format(path: PathLike, like: Any, *, signed: bool = False) -> None:
    """Raise the error that writing would, so that it comes before the work.

    Parameters
    ----------
    path : path-like
        The output. Its suffix names the format.
    like : ImageFile, ImageStack or ndarray
        The source, which the format must be able to hold.
    signed : bool, default=False
        As for `write_image`.
    """
    if isinstance(like, ImageStack):
        _stack_kind(Path(path), like)
    else:
        _kind(Path(path), _as_file(like), signed)


def _as_pixels(image: Any) -> Array:
    pixels = np.asanyarray(image)
    return pixels if as_image_array(pixels).size and np.ma.is_masked(pixels) else np.asarray(pixels)


def _as_file(like: Any) -> ImageFile:
    return like if isinstance(like, ImageFile) else ImageFile(_as_pixels(like))


def _fitted(like: ImageFile, pixels: Array) -> tuple[ImageFile, list[str]]:
    """Take from `like` what is true of its own size alone, if `pixels` have another."""
    if like.alpha is not None and like.alpha.shape != pixels.shape[:2]:
        raise ValueError(f"The alpha of like is {like.alpha.shape}, the image {pixels.shape[:2]}.")
    metadata, style = like.metadata, like.metadata.tiff
    kept = tuple(tag for tag in style.tags if tag[0] not in GEOREFERENCING)
    if like.pixels.shape[:2] == pixels.shape[:2] or (kept == style.tags and not metadata.sidecars):
        return like, []
    metadata = replace(metadata, tiff=replace(style, tags=kept), sidecars=())
    return replace(like, metadata=metadata), ["georeferencing, which is for another size"]


def _named_kind(path: Path) -> str:
    if path.suffix.lower() not in _KINDS:
        raise ValueError(f"Cannot write {path}: its name must end in {', '.join(_KINDS)}.")
    return _KINDS[path.suffix.lower()]


def _stack_kind(path: Path, like: ImageStack) -> str:
    kind = _named_kind(path)
    if kind not in ("tif", "npy"):
        raise ValueError(f"{path} cannot hold a stack. Write a .tif or .npy file.")
    series = like._layout.series
    if kind == "npy" and len(series) > 1:
        starts = np.cumsum([0, *(np.prod(each.shape, dtype=int) for each in series[:-1])])
        if len({like._layout.read(start).pixels.shape for start in starts}) > 1:
            raise ValueError(f"{path} cannot hold pages of different sizes. Write a .tif file.")
    return kind


def _kind(path: Path, like: ImageFile, signed: bool) -> str:
    """Return the format of `path`, if it can hold an image such as `like`."""
    kind, pixels, lacking, cure = _named_kind(path), like.pixels, None, ""
    if kind in ("npy", "tif"):
        return kind
    if np.atleast_3d(pixels).shape[2] not in (1, 3):
        lacking = f"{pixels.shape[2]} channels"
    elif like.alpha is not None and kind != "png":
        lacking = "alpha"
    elif pixels.dtype.kind in "if" or pixels.itemsize > 2:
        values = pixels.compressed() if isinstance(pixels, np.ma.MaskedArray) else pixels
        low, high = np.nanmin(values, initial=0), np.nanmax(values, initial=0)
        white = white_of(like)
        slack = 0.5 * (pixels.dtype.kind == "f")  # noise takes an image in [0, 1] a little outside
        if low < -(1 if signed else slack) * white or high > (1 + slack) * white:
            lacking = f"{pixels.dtype} values from {np.nanmin(values):g} to {np.nanmax(values):g}"
            cure = ", scale the values to 0..1, or give write_image the integer original as like"
    if lacking:
        raise ValueError(f"{path} cannot hold {lacking}. Write a .tif or .npy file{cure}.")
    return kind
