"""Read images as a viewer shows them."""

import threading
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import tifffile
from PIL import Image, ImageCms, UnidentifiedImageError

from .._checks.images import check_mask, check_size
from .._typing import Array
from ._files import PathLike, reading

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
_ORIENTATION = 274
_pillow_limit = threading.Lock()


@dataclass(frozen=True, eq=False, repr=False)
class ImageFile:
    """What an image file holds. Estimators and NumPy take it as its `pixels`.

    Attributes
    ----------
    pixels : ndarray of shape (height, width) or (height, width, channels)
        The upright image, in the file's own depth, without its alpha.
    alpha : ndarray of shape (height, width), or None
        The opacity.
    profile : bytes or None
        The ICC colour profile.
    dpi : tuple of float, or None
        Pixels per inch, across and down.
    """

    pixels: Array
    alpha: Array | None = None
    profile: bytes | None = None
    dpi: tuple[float, float] | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.pixels, dtype) if copy else np.asarray(self.pixels, dtype)

    def __repr__(self) -> str:
        return f"ImageFile(shape={self.pixels.shape}, dtype={self.pixels.dtype})"


def read_image(path: PathLike) -> ImageFile:
    """Read a PNG, JPEG, TIFF, BMP, GIF, WebP, PNM or NPY file of one image.

    Palettes are looked up, CMYK becomes RGB, and the orientation tag is applied. NPY files are
    mapped into memory.

    Parameters
    ----------
    path : path-like
        The file. Its content tells the format.

    Returns
    -------
    image : ImageFile
        The pixels, the alpha and the colour profile.
    """
    path = Path(path)
    with reading(path, "an image") as file:
        magic = file.read(6)
        file.seek(0)
        if magic == b"\x93NUMPY":
            return _read_npy(path)
        is_tiff = magic[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
        return _read_tiff(file) if is_tiff else _read_with_pillow(file)


def read_mask(path: PathLike) -> Array:
    """Read a mask: bright or coloured marks on black, labels, or strokes on a transparent layer.

    Parameters
    ----------
    path : path-like
        The file, in any format of `read_image`.

    Returns
    -------
    mask : ndarray of bool, of shape (height, width)
        True where pixels are marked as missing.
    """
    return marks_of(read_image(path))


def marks_of(image: ImageFile) -> Array:
    """Return what a mask file marks."""
    values, alpha = image.pixels, image.alpha
    if alpha is not None and alpha.min() != alpha.max():
        return alpha > alpha.max() / 2
    if alpha is not None and not alpha.any():
        return np.zeros(alpha.shape, bool)
    return check_mask(values, values.shape[:2])


def _read_npy(path: Path) -> ImageFile:
    pixels = np.load(path, mmap_mode="r", allow_pickle=False)
    if pixels.ndim not in (2, 3) or pixels.dtype.kind not in "biuf":
        raise ValueError(f"it holds {pixels.dtype} {pixels.shape}. Save one real 2-D or 3-D array.")
    check_size(*pixels.shape[:2])
    return ImageFile(pixels)


def _refuse_several(count: int) -> None:
    if count > 1:
        raise ValueError(f"it holds {count} pages or frames. Save each as a file of its own.")


def _assemble(
    samples: Array, has_alpha: bool, profile: bytes | None, orientation: int, dpi: Any
) -> ImageFile:
    """Turn the samples upright and take the alpha off."""
    samples = np.atleast_3d(samples).astype(samples.dtype.newbyteorder("="), copy=False)
    if orientation in (5, 6, 7, 8):
        samples, dpi = samples.swapaxes(0, 1), dpi and dpi[::-1]
    samples = samples[:: -1 if orientation in (3, 4, 7, 8) else 1]
    samples = samples[:, :: -1 if orientation in (2, 3, 6, 7) else 1]
    dpi = (float(dpi[0]), float(dpi[1])) if dpi and all(1 < n < 1e7 for n in dpi) else None
    pixels, alpha = (samples[..., :-1], samples[..., -1]) if has_alpha else (samples, None)
    return ImageFile(
        pixels[..., 0] if pixels.shape[2] == 1 else pixels, alpha, profile or None, dpi
    )


def _open(file: BinaryIO) -> Any:
    """Read the header, under this package's limit on pixels instead of Pillow's lower one."""
    with _pillow_limit:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            image = Image.open(file, formats=_FORMATS)
        except UnidentifiedImageError:
            raise ValueError(f"it is damaged, or none of {', '.join(_FORMATS)} and NPY.") from None
        finally:
            Image.MAX_IMAGE_PIXELS = limit
    check_size(image.height, image.width)
    return image


def _count_frames(image: Image.Image) -> int:
    if image.format == "MPO":  # a camera's JPEG: previews and gain maps are no frames
        kinds = [entry["Attribute"]["MPType"] for entry in image.mpinfo[0xB002]]  # type: ignore[attr-defined]
        return sum("Multi-Frame" in kind for kind in kinds) or _count_full_size(image, len(kinds))
    return getattr(image, "n_frames", 1)


def _count_full_size(image: Image.Image, count: int) -> int:
    sizes = []
    for index in reversed(range(count)):
        image.seek(index)
        sizes.append((image.size, image.mode))
    return sizes.count(sizes[-1])


def _read_with_pillow(file: BinaryIO) -> ImageFile:
    image = _open(file)
    _refuse_several(1 if image.format == "TIFF" else _count_frames(image))
    layout: Any = image.tile[0][3] if image.tile else ""
    if (
        image.format == "PPM"
        and image.mode == "RGB"
        and isinstance(layout, tuple)
        and layout[-1] > 255
    ):
        raise ValueError("16-bit colour PNM would lose its depth. Save it as PNG or TIFF.")
    image.load()
    profile, orientation = image.info.get("icc_profile"), image.getexif().get(_ORIENTATION, 1)
    dpi = image.info.get("dpi")
    if image.format == "PNG" and ";16" in layout:  # Pillow cuts 16-bit colour to 8 bits
        file.seek(0)
        samples = np.atleast_3d(imagecodecs.png_decode(file.read()))
        return _assemble(samples, samples.shape[2] in (2, 4), profile, orientation, dpi)
    if image.mode in ("CMYK", "LAB"):
        image, profile = _to_srgb(image, profile), None
    if image.mode not in ("I", "F"):
        grey = image.mode in ("1", "L", "LA")
        image = image.convert(("L" if grey else "RGB") + "A" * image.has_transparency_data)
    samples = np.array(image, np.uint16 if image.mode == "I" else None)
    return _assemble(samples, image.mode.endswith("A"), profile, orientation, dpi)


def _to_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile:
        source, target = BytesIO(profile), ImageCms.createProfile("sRGB")
        return ImageCms.profileToProfile(image, source, target, outputMode="RGB") or image
    return image.convert("RGB")


def _read_tiff(file: BinaryIO) -> ImageFile:
    with tifffile.TiffFile(file) as tiff:
        pages: list[Any] = list(tiff.pages)
        pages = [page for page in pages if not page.keyframe.is_reduced]
        if not pages:
            raise ValueError("it has no page: it is cut short or damaged.")
        page, kinds = pages[0], tifffile.PHOTOMETRIC
        check_size(page.imagelength, page.imagewidth)
        _refuse_several(max(len(pages), tiff.series[0].size // page.size, page.imagedepth))
        if (
            max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
            > tiff.filehandle.size
        ):
            raise ValueError("it is cut short. Copy it again.")
        plain = page.photometric in (kinds.MINISBLACK, kinds.MINISWHITE, kinds.RGB, kinds.PALETTE)
        if not plain and page.bitspersample <= 8:
            file.seek(0)
            return _read_with_pillow(file)
        if not plain and page.photometric != kinds.SEPARATED:
            raise ValueError("its colour space is not supported at this depth. Save it as RGB.")
        untagged_alpha = page.photometric == kinds.RGB and page.samplesperpixel == 4  # as OpenCV's
        extra = page.extrasamples[-1] if page.extrasamples else 2 * untagged_alpha
        dpi = page.get_resolution("inch") if page.resolutionunit > 1 else None
        samples = _tiff_samples(page, extra)
        profile = page.iccprofile if plain else None
        return _assemble(samples, extra in (1, 2), profile, page.tags.valueof(_ORIENTATION, 1), dpi)


def _tiff_samples(page: Any, extra: int) -> Array:
    """Return a page as grey or RGB, with any extra samples after it."""
    samples, kinds = page.asarray(), tifffile.PHOTOMETRIC
    samples = np.atleast_3d(np.moveaxis(samples, 0, 2) if page.axes[0] == "S" else samples)
    if samples.dtype.kind == "c":
        raise ValueError("it holds complex numbers. Save their magnitude.")
    if page.photometric == kinds.PALETTE:
        table = page.colormap.T
        if samples.dtype.itemsize == 1 and table.max() > 255:
            table = table >> 8
        table = table.astype(np.uint8 if table.max() < 256 else np.uint16)
        return np.dstack(
            [table[samples[..., 0].astype(np.intp)], samples[..., 1:].astype(table.dtype)]
        )
    if samples.dtype.kind in "bu" and page.bitspersample < 16 and page.bitspersample != 8:
        kind = np.uint8 if page.bitspersample < 8 else np.uint16
        samples = np.rint(samples * (np.iinfo(kind).max / (2**page.bitspersample - 1))).astype(kind)
    top = np.iinfo(samples.dtype).max if samples.dtype.kind in "iu" else 1
    if page.photometric == kinds.MINISWHITE:
        samples[..., 0] = 1 - samples[..., 0] if top == 1 else ~samples[..., 0]
    if page.photometric == kinds.SEPARATED:
        light = np.rint((top - samples[..., :3]) * (1 - samples[..., 3:4] / top))
        samples = np.dstack([light.astype(samples.dtype), samples[..., 4:]])
    if extra == 1:  # the colours were multiplied by alpha
        opacity = samples[..., -1:] / top
        samples[..., :-1] = np.minimum(samples[..., :-1] / np.where(opacity, opacity, 1), top)
    return samples
