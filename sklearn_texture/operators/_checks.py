"""The input of a public operator."""

from typing import Any

import numpy as np

from .._typing import Array


def as_image_array(image: Any) -> Array:
    """Return one real image as it is."""
    array = np.asarray(image)
    if array.ndim not in (2, 3) or array.dtype.kind not in "biuf" or not array.size:
        raise ValueError(f"Pass one real image, 2-D or 3-D; got {array.dtype} {array.shape}.")
    return array


def as_floats(image: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Return one image as floats, after checking that it has the height and width `shape`."""
    array = as_image_array(image)
    if shape is not None and array.shape[:2] != shape:
        raise ValueError(f"This operator takes arrays of the shape {shape}; got {array.shape[:2]}.")
    return array if array.dtype == np.float32 else array.astype(float, copy=False)
