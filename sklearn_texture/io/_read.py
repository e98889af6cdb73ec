"""Read images as a viewer shows them, whatever their format."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._checks.images import check_mask
from .._typing import Array
from ._files import PathLike, reading
from ._image import ImageFile
from ._npy import NPY_MAGIC, map_image, npy_layout
from ._pillow import read_with_pillow
from ._sidecars import read_sidecars
from ._stack import ImageStack, Layout
from ._tiff_layout import TIFF_MAGIC, tiff_layout


def read_image(path: PathLike) -> ImageFile:
    """Read a PNG, JPEG, TIFF, AVIF, BMP, GIF, WebP, PNM or NPY file of one image.

    Palettes are looked up, CMYK becomes RGB, the orientation tag is applied and voids are masked.
    NPY files are mapped into memory.

    Parameters
    ----------
    path : path-like
        The file. Its content tells the format.

    Returns
    -------
    image : ImageFile
        The pixels, the alpha, and what the file says about them.
    """
    with reading(Path(path), "an image") as file:
        if file.read(len(NPY_MAGIC)) == NPY_MAGIC:
            return map_image(Path(path))
    stack = read_stack(path)
    if len(stack) > 1:
        raise ValueError(
            f"Cannot read {path} as one image: it holds {math.prod(stack.shape)} pages or frames. "
            "Read them with read_stack."
        )
    return stack[0]


def read_stack(path: PathLike, *, axes: str | None = None) -> ImageStack:
    """Open a multi-page TIFF, an ImageJ hyperstack, an OME-TIFF or an NPY volume.

    Pages are read when they are asked for. A file of one image is a stack of one page.

    Parameters
    ----------
    path : path-like
        The file, in any format of `read_image`.
    axes : str, default=None
        The axes of an NPY file, such as "ZYX", "TZYX", "CYX" or "YXC". None tells them from its
        shape: a short last axis is the channels. Other formats state their own.

    Returns
    -------
    stack : ImageStack
        The pages. Thumbnails, overviews and mask bands are none.
    """
    path = Path(path)
    with reading(path, "an image") as file:
        magic = file.read(len(NPY_MAGIC))
        if magic == NPY_MAGIC:
            layout = npy_layout(path, axes)
        elif axes is not None:
            raise ValueError("axes are for NPY files, and this one states its own. Leave them out.")
        elif magic[:4] in TIFF_MAGIC:
            layout = tiff_layout(path)
        else:
            layout = Layout(lambda _: read_with_pillow(path))

    def read(plane: int) -> ImageFile:
        with reading(path, "an image"):
            image = layout.read(plane)
        return replace(image, metadata=replace(image.metadata, sidecars=sidecars))

    sidecars = read_sidecars(path)
    return ImageStack(replace(layout, read=read))


def read_mask(path: PathLike | ImageFile) -> Array:
    """Read a mask: bright or coloured marks on black, labels, or strokes on a transparent layer.

    A soft rim is part of the marks, and the ringing of a JPEG is not.

    Parameters
    ----------
    path : path-like or ImageFile
        The file, in any format of `read_image`, or what was read from it.

    Returns
    -------
    mask : ndarray of bool, of shape (height, width)
        True where pixels are marked as missing.
    """
    image = path if isinstance(path, ImageFile) else read_image(path)
    values, alpha = np.ma.getdata(image.pixels), image.alpha
    if image.metadata.nodata is not None and not image.metadata.nodata >= 0:
        values = np.ma.filled(image.pixels, 0)
    if alpha is not None and not alpha.any():
        return np.zeros(alpha.shape, bool)
    if values.ndim == 3 and (alpha is not None or image.metadata.tiff.bands):
        values = values.max(axis=2)  # so that no band is taken for alpha
    if alpha is not None:
        values = np.dstack([values, alpha])
    return check_mask(values, values.shape[:2], lossy=image.metadata.compression == "lossy")
