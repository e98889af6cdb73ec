"""Read the formats that Pillow opens, at a depth that it would cut."""

import re
import struct
import threading
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import ExifTags, Image, ImageCms, UnidentifiedImageError

from .._checks.images import check_size
from .._typing import Array
from . import _png
from ._image import ORIENTATION, ImageFile, Metadata, Pair, as_pair, assemble

_FORMATS = ("PNG", "JPEG", "TIFF", "AVIF", "BMP", "GIF", "WEBP", "PPM")
#: Bytes at a file's start in which to look for what Pillow does not tell.
_HEAD = 2**16
#: Formats that are not read, by how they start.
_REFUSED = {
    rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)": (
        "it is HEIC, for which no decoder is installed. Convert it to PNG or TIFF first, as with "
        "heif-convert, or with 'sips -s format png' on a Mac."
    ),
    rb"\xff\xd8.*?\xff[\xc0-\xc3]\0.[\x09-\x10]": (
        "it is a JPEG of more than 8 bits. Convert it to 16-bit PNG or TIFF."
    ),
    b"": f"it is damaged, or none of {', '.join(_FORMATS)} and NPY. Convert it to PNG or TIFF.",
}
_pillow_limit = threading.Lock()


def read_with_pillow(path: Path) -> ImageFile:
    """Read a file of one image."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
        image = open_image(file, head)
        if (count := _count_frames(image)) > 1:
            raise ValueError(
                f"it is an animation of {count} pages or frames. Save them as one multi-page TIFF, "
                "or each as a file of its own."
            )
        samples = _deep_samples(image, file, head)
        profile, inks = image.info.get("icc_profile"), image.mode == "CMYK"
        if samples is None:
            samples = _plain_samples(image, file)
        if samples is None:
            samples = shown(image, profile)
        if image.format == "PNG":  # to find them after the pixels, Pillow would decode those again
            image.info.update(("exif", body) for _, body in _png.read_chunks(file, (b"eXIf",)))
        orientation = Image.Image.getexif(image).get(ORIENTATION, 1)
        metadata = Metadata(
            aspect=_aspect(image),
            exif=_upright_exif(image),
            chunks=_chunks(image, file, head, orientation),
            compression=_compression(image, head),
            dropped=("CMYK inks",) * inks,
        )
        stored = ImageFile(samples, None, None if inks else profile, _dpi(image), metadata)
        return assemble(stored, np.atleast_3d(samples).shape[2] in (2, 4), orientation)


def open_image(file: BinaryIO, head: bytes = b"") -> Any:
    """Read the header, under this package's limit on pixels instead of Pillow's lower one."""
    with _pillow_limit:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            image = Image.open(file, formats=_FORMATS)
        except UnidentifiedImageError:
            cause = next(why for start, why in _REFUSED.items() if re.match(start, head, re.DOTALL))
            raise ValueError(cause) from None
        finally:
            Image.MAX_IMAGE_PIXELS = limit
    check_size(image.height, image.width)
    return image


def shown(image: Image.Image, profile: bytes | None) -> Array:
    """Return the samples as grey or RGB, with any alpha after them."""
    if image.mode in ("CMYK", "LAB") and profile:
        source, target = BytesIO(profile), ImageCms.createProfile("sRGB")
        image = ImageCms.profileToProfile(image, source, target, outputMode="RGB") or image
    if image.mode in ("I", "F"):
        return np.array(image, np.uint16 if image.mode == "I" else None)
    image.load()
    mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * image.has_transparency_data
    return np.array(image if image.mode == mode else image.convert(mode))


def _deep_samples(image: Any, file: BinaryIO, head: bytes) -> Array | None:
    """Return samples of more than 8 bits, which Pillow would cut, over the whole 16-bit range."""
    layout: Any = image.tile[0][3] if image.tile else ""
    if image.format == "PPM" and image.mode == "RGB" and isinstance(layout, tuple):
        if layout[-1] > 255:
            raise ValueError("16-bit colour PNM would lose its depth. Save it as PNG or TIFF.")
    elif image.format == "PNG" and ";16" in layout:
        file.seek(0)
        return imagecodecs.png_decode(file.read())
    elif image.format == "AVIF" and (found := re.search(b"av1C..(.)", head, re.DOTALL)):
        deep, twelve = found[1][0] & 0x40, found[1][0] & 0x20
        if deep:
            file.seek(0)
            samples, bits = imagecodecs.avif_decode(file.read()), 12 if twelve else 10
            if samples.dtype == np.uint16:  # else the deep image was a gain map
                return samples << (16 - bits) | samples >> (2 * bits - 16)
    return None


def _plain_samples(image: Any, file: BinaryIO) -> Array | None:
    """Decode a sound, everyday PNG or JPEG straight into an array, in half of Pillow's time."""
    if image.format not in ("PNG", "JPEG", "MPO") or image.mode not in ("L", "RGB", "RGBA"):
        return None
    file.seek(0)
    data = file.read()
    with suppress(RuntimeError, ValueError):
        if image.format == "PNG" and data[-8:-4] == b"IEND":
            return imagecodecs.png_decode(data)
        if image.format != "PNG" and data.endswith(b"\xff\xd9"):  # it would pad one cut short
            return imagecodecs.jpeg8_decode(
                data, outcolorspace={"L": "GRAY"}.get(image.mode, "RGB")
            )
    return None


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


def _dpi(image: Image.Image) -> Pair | None:
    if image.format in ("PNG", "BMP") or image.info.get("jfif_unit") in (1, 2):
        return as_pair(image.info.get("dpi"))
    exif, tags = Image.Image.getexif(image), ExifTags.Base  # for a JPEG, Pillow would make up 72
    per_inch = {2: 1, 3: 2.54}.get(exif.get(tags.ResolutionUnit, 2), 0)
    try:
        return as_pair(
            [float(exif[tag]) * per_inch for tag in (tags.XResolution, tags.YResolution)]
        )
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None


def _aspect(image: Image.Image) -> Pair | None:
    jfif = image.info.get("jfif_density") if image.info.get("jfif_unit") == 0 else None
    aspect = as_pair(image.info.get("aspect", jfif))
    return None if aspect == (1, 1) else aspect


def _upright_exif(image: Image.Image) -> bytes | None:
    """Return the EXIF data without what shows or turns the old picture."""
    if not image.info.get("exif"):
        return None
    exif = Image.Exif()  # it writes no thumbnail
    try:
        exif.load(image.info["exif"])
        exif.pop(ORIENTATION, None)
        exif.get_ifd(ExifTags.IFD.Exif).pop(ExifTags.Base.MakerNote, None)
        return exif.tobytes() if len(exif) else None
    except Exception:  # damaged EXIF data is common, and no reason to refuse the pixels
        return None


def _chunks(
    image: Image.Image, file: BinaryIO, head: bytes, orientation: int
) -> tuple[tuple[bytes, bytes], ...]:
    if image.format == "PNG":
        kinds = _png.COLOUR_CHUNKS + _png.SCALE_CHUNKS
        texts = _png.TEXT_CHUNKS if orientation == 1 else ()  # they may repeat the orientation
        return tuple(_png.read_chunks(file, kinds + texts))
    if image.format == "AVIF" and (found := re.search(b"colrnclx(....)", head, re.DOTALL)):
        primaries, transfer = struct.unpack(">HH", found[1])
        if 2 not in (primaries, transfer) and (primaries, transfer) != (1, 13):  # unstated; sRGB
            return ((b"cICP", bytes([primaries, transfer, 0, 1])),)
    return ()


def _compression(image: Image.Image, head: bytes) -> str | None:
    if image.format in ("BMP", "PPM"):
        return None
    exact = image.format in ("PNG", "GIF") or (image.format == "WEBP" and b"VP8L" in head)
    return "lossless" if exact else "lossy"
