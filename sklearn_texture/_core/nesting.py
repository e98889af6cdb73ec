"""Estimators as parts of other estimators."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator

from .._typing import Array, Filler
from .units import Units


def delegate(inpainter: Any, units: Units) -> Filler | None:
    """Return a function that fills planes with `inpainter`, which sees the image's own units."""
    return None if inpainter is None else partial(_fill, inpainter, units)


def unfrozen(estimator: Any) -> Any:
    """Return what a FrozenEstimator wraps, and any other object as it is."""
    return estimator.estimator if isinstance(estimator, FrozenEstimator) else estimator


def as_image(pixels: Array) -> Array:
    """Drop the channel axis of a grey image, as users' objects expect."""
    return pixels[..., 0] if pixels.shape[2] == 1 else pixels


def checked(result: Any, shape: tuple[int, ...], maker: Any) -> Array:
    """Return what a user's estimator made, with a channel axis."""
    pixels = np.atleast_3d(result)
    if pixels.shape != shape or not np.isfinite(pixels).all():
        raise ValueError(
            f"{type(maker).__name__} must return finite values in the shape of the image, {shape}; "
            f"it returned {np.shape(result)}."
        )
    return pixels


def _fill(inpainter: Any, units: Units, planes: Array, missing: Array) -> Array:
    pixels = units.restore(planes)
    filled = checked(inpainter.inpaint(as_image(pixels), missing), pixels.shape, inpainter)
    return np.where(missing, units.remove(filled), planes)
