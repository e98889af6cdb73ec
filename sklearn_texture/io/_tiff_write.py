"""Write planes to a TIFF in the way that their source was stored."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import tifffile

from .._typing import Array
from . import _tiff_tags as tags
from ._image import Description, ImageFile
from ._samples import rounded, unmarked, voids_of

#: Beyond this many bytes of samples, 32-bit offsets may not do.
_MAX_CLASSIC = 2**32 - 2**29
_ASCII, _SHORT = 2, 3


@dataclass(frozen=True)
class StoredPlane:
    """A plane that is ready for the file."""

    samples: Array
    #: "YX", "YXS" or "SYX".
    axes: str
    #: The mask band, which is True where there is data.
    band: Array | None
    options: dict[str, Any]
    #: The resolution for a file whose description gives its unit.
    described: dict[str, Any]


def stored_plane(pixels: Array, like: ImageFile, signed: bool) -> StoredPlane:
    """Convert an image to the type of `like`, and mark its voids as `like` does."""
    metadata, style, voids = like.metadata, like.metadata.tiff, voids_of(pixels, like)
    samples, alpha = _converted(np.atleast_3d(np.ma.getdata(pixels)), like, voids, signed)
    extra, band = tags.tags_for_result(style.tags, signed), unmarked(voids, like)
    nodata = np.nan if signed and metadata.nodata is not None else metadata.nodata
    if nodata is not None:
        extra.append((tags.NODATA, _ASCII, 0, f"{nodata:.17g}", False))
    if nodata is not None and _can_hold(samples.dtype, nodata):
        samples, band = (
            _with_nodata(samples, voids, nodata, like),
            band if metadata.mask_band else None,
        )
    elif band is not None and samples.dtype.kind == "f" and not metadata.mask_band:
        samples, band = np.where(voids, np.nan, samples), None  # type: ignore[arg-type]
    if metadata.bits and metadata.bits < 16 and not signed:
        count = samples.shape[2] + (alpha is not None)
        extra.append((tags.MAX_VALUE, _SHORT, count, (2**metadata.bits - 1,) * count, False))
    colours = 3 if samples.shape[2] in (3, 4) and not style.bands else 1
    extras = ["unspecified"] * (samples.shape[2] - colours) + ["unassalpha"] * (alpha is not None)
    options: dict[str, Any] = {
        "photometric": "rgb" if colours == 3 else "minisblack",
        "extratags": extra,
    }
    if samples.shape[2] == 1 and alpha is None and not signed:
        if style.colormap is not None:
            options |= {"photometric": "palette", "colormap": style.colormap}
        elif style.inverted and not metadata.bits and samples.dtype.kind in "iu":
            samples, options["photometric"] = ~samples, "miniswhite"
    if alpha is not None:
        samples = np.dstack([samples, alpha.astype(samples.dtype)])
    axes = "YX" if samples.shape[2] == 1 else "SYX" if style.planar else "YXS"
    samples = samples[..., 0] if axes == "YX" else np.moveaxis(samples, 2, axes.index("S"))
    compression = style.compression
    if compression == tifffile.COMPRESSION.NONE and metadata.compression == "lossless":
        compression = tifffile.COMPRESSION.ADOBE_DEFLATE
    options |= {
        "planarconfig": {"YX": None, "YXS": "contig", "SYX": "separate"}[axes],
        "extrasamples": extras or None,
        "iccprofile": like.profile,
        "compression": compression,
        "predictor": style.predictor and compression > 1 and samples.itemsize <= 4,
    }
    band = None if band is None else ~band
    return StoredPlane(samples, axes, band, options | _resolution(like), _resolution(like, True))


def _converted(
    values: Array, like: ImageFile, voids: Array | None, signed: bool
) -> tuple[Array, Array | None]:
    source, alpha, bits = like.pixels.dtype.newbyteorder("="), like.alpha, like.metadata.bits
    if source.kind in "iu" and not signed:
        return rounded(values, source, voids, top=2**bits - 1 if bits else None), alpha
    if alpha is not None and source.kind in "iu":
        alpha = alpha / np.float32(np.iinfo(source).max)
    return values.astype(np.result_type(source, np.float32), copy=False), alpha


def _can_hold(dtype: np.dtype[Any], value: float) -> bool:
    if dtype.kind == "f":
        return True
    return bool(np.iinfo(dtype).min <= value <= np.iinfo(dtype).max and value % 1 == 0)


def _with_nodata(samples: Array, voids: Array | None, nodata: float, like: ImageFile) -> Array:
    """Put `nodata` in the voids, and move off it the values that only happen to meet it."""
    samples = samples.copy()
    if samples.dtype.kind == "f":
        limit = float(np.finfo(samples.dtype).max)
        value = samples.dtype.type(
            np.clip(nodata, -limit, limit) if np.isfinite(nodata) else nodata
        )
        beside = np.nextafter(value, samples.dtype.type(value <= 0))
    else:
        value = samples.dtype.type(nodata)
        beside = value - 1 if value > 1 else value + 1
    meets, before = samples == value, np.atleast_3d(like.pixels)
    if before.shape == samples.shape:  # what was a colour of the source stays one
        meets &= np.ma.filled(before != value, True) | meets.all(axis=2, keepdims=True)
    samples[meets] = beside
    np.copyto(samples, value, where=False if voids is None else voids)
    return samples


def _resolution(like: ImageFile, described: bool = False) -> dict[str, Any]:
    """Return the source's own fractions where they still mean `like.dpi`."""
    if like.metadata.tiff.resolution:
        fractions, unit, dpi = like.metadata.tiff.resolution
        if dpi == like.dpi and (described or dpi is None or unit > 1):
            return {"resolution": fractions, "resolutionunit": unit}
    if like.dpi and max(like.dpi) < 2**32:
        return {"resolution": like.dpi, "resolutionunit": "inch"}
    return {"resolution": like.metadata.aspect, "resolutionunit": "none"}


def write_tiff(
    file: BinaryIO,
    sections: Iterable[tuple[Description | None, int, Iterator[StoredPlane]]],
    like: ImageFile,
    size: int,
    signed: bool,
    threads: int,
) -> list[str]:
    """Write sections of so many planes, `size` bytes in all, and name what no longer fits them."""
    order: Any = like.metadata.tiff.byteorder
    lost = []
    with tifffile.TiffWriter(file, bigtiff=size > _MAX_CLASSIC, byteorder=order, ome=False) as tiff:
        for source, count, planes in sections:
            first = next(planes)
            shape, dtype = first.samples.shape, first.samples.dtype.newbyteorder(order)
            options: dict[str, Any] = first.options | {"metadata": None, "maxworkers": threads}
            description = source and tags.description_for_result(source, shape, first.axes, signed)
            if description:
                options |= first.described | {"description": description.text}
                options["extratags"] = [*options["extratags"], *description.tags]
            elif source:
                lost.append(f"{source.dialect} metadata")
            data = (np.ascontiguousarray(each.samples, dtype) for each in chain([first], planes))
            tiff.write(data, shape=(count, *shape), dtype=dtype, **options)
            if first.band is not None and count == 1:
                tiff.write(
                    first.band, photometric="mask", subfiletype=4, compression="zlib", metadata=None
                )
            elif first.band is not None:
                lost.append("voids")
    return lost
