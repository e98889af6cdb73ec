"""Write results in the depth that their source had."""

import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile
from PIL import Image, PngImagePlugin

from .._typing import Array
from ..operators._checks import as_image_array
from ._files import PathLike, writing
from ._read import ImageFile

SUFFIXES = (".png", ".tif", ".tiff", ".npy", ".jpg", ".jpeg")
_PNG_HEADER = 33


def write_image(
    path: PathLike,
    image: Any,
    *,
    like: Any = None,
    signed: bool = False,
    overwrite: bool = False,
) -> None:
    """Write an image. An interrupted call leaves no half-written file.

    Parameters
    ----------
    path : path-like
        Ends in .png, .tif, .tiff, .jpg, .jpeg or .npy. NPY keeps the values exactly, with any
        alpha as a last channel.
    image : array-like of shape (height, width) or (height, width, channels)
        The pixels, in the units of `like`.
    like : ImageFile or ndarray, default=None
        What `image` was made from. Its depth, alpha, colour profile and resolution are kept, with
        rounding and clipping to that depth. Without it, PNG and JPEG take floats from 0 to 1.
    signed : bool, default=False
        The image is a texture or a residual. PNG and JPEG then centre it on mid-grey (128 or
        32768), and TIFF holds its true values as floats.
    overwrite : bool, default=False
        Replace a file that exists.
    """
    path, pixels = Path(path), as_image_array(image)
    like = image if like is None else like
    if not isinstance(like, ImageFile):
        like = ImageFile(as_image_array(like))
    suffix = check_format(path, like, signed)
    if like.alpha is not None and like.alpha.shape != pixels.shape[:2]:
        raise ValueError(f"The alpha of like is {like.alpha.shape}, the image {pixels.shape[:2]}.")
    with writing(path, overwrite) as file:
        if suffix == ".npy":
            np.save(file, pixels if like.alpha is None else np.dstack([pixels, like.alpha]))
        elif suffix.startswith(".tif"):
            _write_tiff(file, pixels, like, signed)
        elif suffix == ".png":
            _write_png(file, _displayed(pixels, like, signed, _png_depth(like)), like)
        else:
            picture = Image.fromarray(_displayed(pixels, like, signed, np.uint8))
            tags = {"icc_profile": like.profile, "dpi": like.dpi or (0, 0)}
            picture.save(file, "JPEG", quality=95, subsampling=0, **tags)


def check_format(path: Path, like: ImageFile, signed: bool = False) -> str:
    """Return the suffix of `path`, if its format can hold an image such as `like`."""
    suffix, pixels, cure = path.suffix.lower(), like.pixels, ""
    if suffix not in SUFFIXES:
        raise ValueError(f"Cannot write {path}: its name must end in {', '.join(SUFFIXES)}.")
    if suffix in (".npy", ".tif", ".tiff"):
        return suffix
    lacking = None
    if np.atleast_3d(pixels).shape[2] not in (1, 3):
        lacking = f"{pixels.shape[2]} channels"
    elif like.alpha is not None and suffix != ".png":
        lacking = "alpha"
    elif pixels.dtype.kind in "iuf":
        low, high, white = np.nanmin(pixels), np.nanmax(pixels), _white(like)
        slack = 0.5 * (pixels.dtype.kind == "f")  # noise takes an image in [0, 1] a little outside
        if low < -(1 if signed else slack) * white or high > (1 + slack) * white:
            lacking = f"{pixels.dtype} values from {low:g} to {high:g}"
            cure = ", scale the values to 0..1, or give write_image the integer original as like"
    if lacking:
        raise ValueError(f"{path} cannot hold {lacking}. Write a .tif or .npy file{cure}.")
    return suffix


def _png_depth(like: ImageFile) -> type:
    return np.uint8 if like.pixels.dtype.itemsize == 1 else np.uint16


def _white(like: ImageFile) -> int:
    return 1 if like.pixels.dtype.kind in "bf" else int(np.iinfo(_png_depth(like)).max)


def _rounded(values: Array, dtype: Any) -> Array:
    if not np.isfinite(values).all():
        raise ValueError("Integer pixels cannot hold NaN or infinity. Fill them, or write .npy.")
    limits = np.iinfo(dtype)
    return np.clip(np.rint(values), limits.min, limits.max).astype(dtype)


def _displayed(pixels: Array, like: ImageFile, signed: bool, dtype: Any) -> Array:
    top = np.iinfo(dtype).max
    samples = _rounded(pixels * (top / _white(like)) + float(signed * (top + 1) // 2), dtype)
    if like.alpha is not None:
        samples = np.dstack([samples, _rounded(like.alpha * (top / _white(like)), dtype)])
    return samples[..., 0] if samples.shape[2:] == (1,) else samples


def _write_png(file: BinaryIO, samples: Array, like: ImageFile) -> None:
    data = bytes(imagecodecs.png_encode(np.ascontiguousarray(samples), level=3))
    file.write(data[:_PNG_HEADER])
    if like.profile:  # Pillow writes no 16-bit colour, and imagecodecs no profile
        PngImagePlugin.putchunk(file, b"iCCP", b"ICC profile\0\0" + zlib.compress(like.profile))
    if like.dpi:
        per_metre = (round(count / 0.0254) for count in like.dpi)
        PngImagePlugin.putchunk(file, b"pHYs", struct.pack(">IIB", *per_metre, 1))
    file.write(data[_PNG_HEADER:])


def _write_tiff(file: BinaryIO, pixels: Array, like: ImageFile, signed: bool) -> None:
    source, alpha = like.pixels.dtype.newbyteorder("="), like.alpha
    if source.kind in "iu" and not signed:
        samples = pixels if pixels.dtype == source else _rounded(pixels.astype(float), source)
    else:
        samples = pixels.astype(np.result_type(source, np.float32))
        if alpha is not None and source.kind in "iu":
            alpha = alpha / np.iinfo(source).max
    channels = np.atleast_3d(samples).shape[2]
    extras = ["unspecified"] * (channels - (3 if channels in (3, 4) else 1))
    if alpha is not None:
        samples, extras = np.dstack([samples, alpha.astype(samples.dtype)]), [*extras, "unassalpha"]
    tifffile.imwrite(
        file,
        samples[..., 0] if samples.shape[2:] == (1,) else samples,
        photometric="rgb" if channels in (3, 4) else "minisblack",
        planarconfig="contig" if channels > 1 or extras else None,
        extrasamples=extras or None,
        iccprofile=like.profile,
        resolution=like.dpi,
        resolutionunit="inch" if like.dpi else None,
        metadata=None,
    )
