"""Seeded cartoons, textures and masks, so that results can be judged against a known truth.

Cartoons lie in [0.2, 0.8] and textures have a mean near 0, so their sum is an image in [0, 1].
"""

from typing import Any

import numpy as np
from scipy import ndimage
from sklearn.utils import check_random_state

from ._checks import rules as _rules
from ._typing import Array

__all__ = [
    "make_bricks",
    "make_cartoon",
    "make_fingerprint",
    "make_grain",
    "make_mask",
    "make_stripes",
]

_Shape = tuple[int, int]
_POSITIVE = _rules.number(1e-3)


def _start(shape: _Shape, random_state: Any) -> tuple[Array, Array, Any]:
    """Return each pixel's row and column, and a generator."""
    if np.shape(shape) != (2,) or not all(map(_rules.integer(1).holds, shape)):
        raise ValueError(f"shape must be (height, width), both positive integers; got {shape!r}.")
    y, x = np.indices(shape, float)
    return y, x, check_random_state(random_state)


def _smooth_noise(shape: _Shape, scale: float, rng: Any) -> Array:
    """Return a smooth random field of deviation about 1, with features of `scale` pixels."""
    coarse = rng.standard_normal([int(side / scale) + 3 for side in shape])
    return ndimage.map_coordinates(coarse, np.indices(shape) / scale + 1)


def make_cartoon(shape: _Shape = (256, 256), *, random_state: Any = 0) -> Array:
    """Draw flat ellipses and rectangles on a gentle ramp.

    Parameters
    ----------
    shape : tuple of int, default=(256, 256)
        Height and width.
    random_state : int, RandomState or None, default=0
        Seeds the shapes.

    Returns
    -------
    cartoon : ndarray
        Values in [0.2, 0.8].
    """
    y, x, rng = _start(shape, random_state)
    cartoon = np.full(shape, 0.5)
    for index in range(8):
        centre, radii = rng.uniform(0, shape), rng.uniform(0.1, 0.3, 2) * max(shape)
        turned = ((y - centre[0]) + 1j * (x - centre[1])) * np.exp(1j * rng.uniform(0, np.pi))
        u, v = np.abs(turned.real) / radii[0], np.abs(turned.imag) / radii[1]
        cartoon[(np.hypot(u, v) if index % 2 else np.maximum(u, v)) < 1] = rng.uniform(0.25, 0.75)
    return cartoon + 0.08 * (x / shape[1] - 0.5)


def make_stripes(
    shape: _Shape = (256, 256),
    *,
    period: float = 6.0,
    angle: float = 30.0,
    bend: float = 1.0,
    random_state: Any = 0,
) -> Array:
    """Draw stripes whose direction and spacing drift.

    Parameters
    ----------
    shape : tuple of int, default=(256, 256)
        Height and width.
    period : float, default=6.0
        Mean distance between stripes, in pixels.
    angle : float, default=30.0
        Direction across the stripes, in degrees from along a row toward down a column.
    bend : float, default=1.0
        How much they drift; 0 makes them straight.
    random_state : int, RandomState or None, default=0
        Seeds the drift.

    Returns
    -------
    texture : ndarray
        Values in [-0.15, 0.15].
    """
    _rules.check_value("period", period, _POSITIVE)
    y, x, rng = _start(shape, random_state)
    across = y * np.sin(np.radians(angle)) + x * np.cos(np.radians(angle))
    return 0.15 * np.cos(2 * np.pi * (across + 8 * bend * _smooth_noise(shape, 90, rng)) / period)


def make_fingerprint(
    shape: _Shape = (256, 256), *, period: float = 7.0, random_state: Any = 0
) -> Array:
    """Draw a whorl of ridges, some of which end or fork.

    Parameters
    ----------
    shape : tuple of int, default=(256, 256)
        Height and width.
    period : float, default=7.0
        Mean distance between ridges, in pixels.
    random_state : int, RandomState or None, default=0
        Seeds the ridges.

    Returns
    -------
    texture : ndarray
        Values in [-0.15, 0.15].
    """
    _rules.check_value("period", period, _POSITIVE)
    y, x, rng = _start(shape, random_state)
    radius = np.hypot(0.8 * (y - 0.45 * shape[0]), x - 0.5 * shape[1])
    phase = 2 * np.pi * (radius + 4 * _smooth_noise(shape, 70, rng)) / period
    for index, (row, column) in enumerate(rng.uniform(0, shape, (12, 2))):
        phase += (-1) ** index * np.arctan2(y - row, x - column)  # each spiral adds a ridge
    return 0.15 * np.tanh(1.5 * np.cos(phase))


def make_bricks(shape: _Shape = (256, 256), *, period: int = 10, random_state: Any = 0) -> Array:
    """Draw a wall of slightly uneven bricks.

    Parameters
    ----------
    shape : tuple of int, default=(256, 256)
        Height and width.
    period : int, default=10
        Height of a course, in pixels. Bricks are twice as long.
    random_state : int, RandomState or None, default=0
        Seeds where the wall starts, and its grain.

    Returns
    -------
    texture : ndarray
        Values in about [-0.2, 0.1].
    """
    _rules.check_value("period", period, _rules.integer(3))
    y, x, rng = _start(shape, random_state)
    y, x = y + rng.randint(2 * period), x + rng.randint(2 * period)
    mortar = (y % period < 2) | ((x + y // period * period) % (2 * period) < 2)
    wall = ndimage.gaussian_filter(0.02 * rng.standard_normal(shape) - 0.25 * mortar, 0.6)
    return wall - wall.mean()


def make_grain(shape: _Shape = (256, 256), *, size: float = 1.0, random_state: Any = 0) -> Array:
    """Draw a random texture with no direction, as of sand.

    Parameters
    ----------
    shape : tuple of int, default=(256, 256)
        Height and width.
    size : float, default=1.0
        Radius of a grain, in pixels.
    random_state : int, RandomState or None, default=0
        Seeds the grains.

    Returns
    -------
    texture : ndarray
        Values with a standard deviation of 0.06.
    """
    _rules.check_value("size", size, _POSITIVE)
    noise = _start(shape, random_state)[2].standard_normal(shape)
    grain = ndimage.gaussian_filter(noise, size) - ndimage.gaussian_filter(noise, 2 * size)
    return 0.06 * grain / (grain.std() or 1)


def make_mask(
    shape: _Shape = (256, 256),
    kind: str = "scratches",
    *,
    fraction: float = 0.1,
    width: int | None = None,
    random_state: Any = 0,
) -> Array:
    """Draw damage.

    Parameters
    ----------
    shape : tuple of int, default=(256, 256)
        Height and width.
    kind : {"scratches", "squares", "discs", "random"}, default="scratches"
        Straight lines, squares, discs, or single pixels.
    fraction : float, default=0.1
        About this share of the pixels is missing. At least one shape is drawn.
    width : int, default=None
        Width of each shape, in pixels. None is 5 for scratches, 15 for squares and 40 for discs.
    random_state : int, RandomState or None, default=0
        Seeds the positions.

    Returns
    -------
    mask : ndarray of bool
        True where pixels are missing.
    """
    _rules.check_value("kind", kind, _rules.one_of("scratches", "squares", "discs", "random"))
    _rules.check_value("fraction", fraction, _rules.number(0, 0.99))
    _rules.check_value("width", width, _rules.either(_rules.NONE, _rules.integer(1)))
    y, x, rng = _start(shape, random_state)
    if kind == "random":
        return rng.random_sample(shape) < fraction
    radius = (width or {"scratches": 5, "squares": 15, "discs": 40}[kind]) / 2
    reach = int(radius + (min(*shape, 512) / 3 if kind == "scratches" else 0)) + 1
    mask, count = np.zeros(shape, bool), 0
    while not count or count < fraction * mask.size:
        row, column = rng.randint(shape)
        box = np.s_[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach]
        offset = (y[box] - row + 0.25) + 1j * (x[box] - column + 0.25)
        if kind == "scratches":
            drawn = np.abs((offset * np.exp(1j * rng.uniform(0, np.pi))).real) < radius
        elif kind == "squares":
            drawn = np.maximum(np.abs(offset.real), np.abs(offset.imag)) < radius
        else:
            drawn = np.abs(offset) < radius
        count += int(np.count_nonzero(drawn & ~mask[box]))
        mask[box] |= drawn
    return mask
