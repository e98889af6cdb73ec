"""Which format an output has, and whether it can hold its source."""

from pathlib import Path
from typing import Any

import numpy as np

from .._checks.images import as_array
from .._typing import Array
from ..operators._checks import as_image_array
from ._files import PathLike
from ._image import ImageFile
from ._samples import white_of
from ._stack import ImageStack

_FORMATS = {
    ".png": "png",
    ".tif": "tif",
    ".tiff": "tif",
    ".npy": "npy",
    ".jpg": "jpg",
    ".jpeg": "jpg",
    ".jfif": "jpg",
}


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
        stack_format(Path(path), like)
    else:
        image_format(Path(path), as_file(like), signed)


def as_pixels(image: Any) -> Array:
    """Return one real image, with its mask if it has masked entries."""
    pixels = as_array(image)
    as_image_array(pixels)
    return pixels


def as_file(like: Any) -> ImageFile:
    """Let an array stand for a file."""
    return like if isinstance(like, ImageFile) else ImageFile(as_pixels(like))


def _named_format(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"Cannot write {path}: its name must end in {', '.join(_FORMATS)}.")
    return _FORMATS[path.suffix.lower()]


def stack_format(path: Path, like: ImageStack) -> str:
    """Return the format of `path`, if it can hold a stack such as `like`."""
    kind = _named_format(path)
    if kind not in ("tif", "npy"):
        raise ValueError(f"{path} cannot hold a stack. Write a .tif or .npy file.")
    series = like._layout.series
    if kind == "npy" and len(series) > 1:
        starts = np.cumsum([0, *(np.prod(each.shape, dtype=int) for each in series[:-1])])
        if len({like._layout.read(start).pixels.shape for start in starts}) > 1:
            raise ValueError(f"{path} cannot hold pages of different sizes. Write a .tif file.")
    return kind


def image_format(path: Path, like: ImageFile, signed: bool) -> str:
    """Return the format of `path`, if it can hold an image such as `like`."""
    kind, pixels, lacking, cure = _named_format(path), like.pixels, None, ""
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
            cure = ", or scale the values to 0..1 (in Python, like may be the integer original)"
    if lacking:
        raise ValueError(f"{path} cannot hold {lacking}. Write a .tif or .npy file{cure}.")
    return kind
