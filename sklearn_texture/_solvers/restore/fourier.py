"""Denoise by shrinking local spectra: a threshold, then a Wiener filter led by its result."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._typing import Array
from ...operators._frame import Frame
from ..common.canvas import Canvas
from ..common.channels import rotate
from ..common.parallel import track
from ..common.total_variation import TVDenoiser

WINDOWS = (8, 16, 32, 64)
_THRESHOLD = 2.6


def fourier_denoise(
    planes: Array,
    noise: float,
    basis: Array,
    cartoon_penalty: float = 1.0,
    texture_penalty: float = 1.0,
) -> Array:
    """Remove white noise of deviation `noise`, from each channel of `basis` by itself."""
    canvas = Canvas(planes.shape, WINDOWS[-1] // 2, WINDOWS[-1] // 4)
    frames = [Frame(canvas.shape, size) for size in WINDOWS]
    level = np.float32(noise * texture_penalty)
    clean = []
    for plane in track(canvas.mirror(rotate(planes, basis) / level)[:, None], "denoise"):
        pilot = _filter(plane, frames, partial(_nearly_hard, plane))
        clean.append(_filter(plane, frames, partial(_wiener_gains, pilot)))
    result = canvas.crop(np.concatenate(clean)) * level
    # A trace of total variation takes the ringing off edges.
    return rotate(TVDenoiser(result.shape)(result, 0.03 * cartoon_penalty * noise, 8), basis.T)


def _nearly_hard(noisy: Array, frame: Frame) -> Array:
    ratio = frame.power(noisy)
    ratio /= _THRESHOLD**2
    np.minimum(ratio, 1e3, out=ratio)
    ratio *= ratio
    ratio *= ratio
    return np.divide(ratio, 1 + ratio, out=ratio)


def _wiener_gains(pilot: Array, frame: Frame) -> Array:
    """Return the gains for noise of variance 1. The pilot has lost power, hence the 0.75."""
    power = frame.power(pilot)
    return np.divide(power, power + 0.75, out=power)


def _filter(noisy: Array, frames: list[Frame], gains_in: Callable[[Frame], Array]) -> Array:
    """Average all filtered windows, each weighted by the inverse of the noise it lets through."""
    total, cover = np.zeros_like(noisy), np.full(noisy.shape[1:], 1e-20, np.float32)
    for frame in frames:
        gains = gains_in(frame)
        gains[:, :, 0, 0] = 1
        trust = frame.size**2.3 / (4 + np.einsum("rsyxl,rsyxl->rsl", gains, gains))
        total += frame.multiply(noisy, gains, trust)
        cover += frame.cover(trust)
    return total / cover
