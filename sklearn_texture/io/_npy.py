"""NumPy's own files, as one image or as a stack."""

import json
import math
import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._checks.images import check_size
from .._checks.mix_ups import looks_like_stack
from .._typing import Array
from ._image import Description, ImageFile
from ._stack import Layout, Section, Series

NPY_MAGIC = b"\x93NUMPY"


def _mapped(path: Path) -> Array:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim < 2 or array.dtype.kind not in "biuf" or not array.size:
        raise ValueError(f"it holds {array.dtype} {array.shape}. Save a real image or a stack.")
    return array


def map_image(path: Path) -> ImageFile:
    """Map a file of one image into memory."""
    pixels = _mapped(path)
    if pixels.ndim > 3:
        raise ValueError(f"it holds a stack of the shape {pixels.shape}. Read it with read_stack.")
    check_size(*pixels.shape[:2])
    return ImageFile(pixels)


def npy_layout(path: Path, axes: str | None) -> Layout:
    """Find the planes of a file. Each is copied out, so that no map outlives its reading."""
    shape = _mapped(path).shape
    axes = _guess_axes(shape) if axes is None else axes.upper()
    if len(axes) != len(shape) or not re.fullmatch("[A-WZ]*YX[CS]?", axes):
        raise ValueError(
            f"the axes {axes} do not fit its shape {shape}. Give a letter for each axis, and end "
            "in YX, or in YXC if the channels are last."
        )
    count = axes.index("YX")
    leading, plane = shape[:count], shape[count:]
    check_size(*plane[:2])

    def read(index: int) -> ImageFile:
        return ImageFile(np.array(_mapped(path)[np.unravel_index(index, leading)], order="C"))

    text = json.dumps({"axes": axes[:count], "shape": leading}).encode()
    section = Section(range(math.prod(leading)), Description("shape", text, ()))
    return Layout(read, [Series(axes[:count], leading, len(plane) == 2)], [section])


def _guess_axes(shape: tuple[int, ...]) -> str:
    grey = len(shape) == 2 or looks_like_stack(shape[-3:]) or (len(shape) > 3 and shape[-1] > 16)
    plane = "YX" if grey else "YXC"
    count = len(shape) - len(plane)
    return ("Q" * count + "TZ")[len("TZ") :] + plane


def write_planes(file: BinaryIO, shape: tuple[int, ...], planes: Iterable[Array]) -> None:
    """Write `planes` as one array whose first axes have the lengths `shape`."""
    planes = iter(planes)
    first = next(planes)
    header = {"descr": first.dtype.str, "fortran_order": False, "shape": (*shape, *first.shape)}
    np.lib.format.write_array_header_1_0(file, header)
    for plane in chain([first], planes):
        if (plane.shape, plane.dtype) != (first.shape, first.dtype):
            raise ValueError("The pages differ in size or type, so they need a .tif file.")
        file.write(np.ascontiguousarray(plane).data)
