"""A survey of what oscillates in an image, to set the split."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._typing import Array
from ...operators._frame import Frame, nearest_window
from ..common.filters import blur
from ..common.iteration import between
from ..common.parallel import spread

_SURVEY_WINDOW = 64
_USUAL_PERIOD = 6.0


@dataclass(frozen=True)
class Survey:
    """The texture of one image, in a few numbers."""

    #: The longest period that carries much of the texture, in pixels.
    period: float
    #: 1 where the texture is clean stripes, 0 where it is broadband, as fur or gravel.
    purity: float
    #: The root mean square of the detail finer than the period.
    contrast: float
    window: int
    #: 1 where detail covers the image, less where it sits in a few places, as edges do.
    coverage: float


def survey_texture(images: Sequence[Array], window: int | None = None) -> Survey:
    """Measure the texture. A given `window` also caps the period at a third of itself."""
    frequencies, excess, energy = (
        np.concatenate(part) for part in zip(*spread(_peaks, zip(images), len(images)), strict=True)
    )
    order = np.argsort(frequencies)
    running = np.cumsum(excess[order])
    longest = 1 / frequencies[order][np.searchsorted(running, 0.25 * running[-1])]
    share = running[-1] / max(energy.sum(), 1e-30)
    purity = float(share**2 / (share**2 + 0.07**2))
    # Without a clear peak the measured period says little.
    period = between(_USUAL_PERIOD, longest, share**2 / (share**2 + 0.03**2))
    if window is not None:
        period = min(period, window / 3) if window < 5.5 * period else max(period, window / 8)
    pieces = ((planes, period) for planes in images)
    detail = np.concatenate(list(spread(_local_detail, pieces, len(images))))
    power = max(float(detail.mean()), 1e-8)
    coverage = float(np.clip(np.median(detail) / (0.8 * power), 0.3, 1))
    size = nearest_window(window or max(32, 5.5 * period))
    return Survey(period, purity, power**0.5, size, coverage)


def _local_detail(planes: Array, period: float) -> Array:
    squares = np.mean((planes - blur(planes, period / 2)) ** 2, axis=0)
    return ndimage.uniform_filter(squares, 16)[::2, ::2].ravel()


def _peaks(planes: Array) -> tuple[Array, Array, Array]:
    """Return each window's peak frequency, the gradient energy of that peak, and of the window.

    An edge is a ridge in the spectrum that rises toward 0, and stripes are a peak. So only the
    power that a peak has above the ridge at half its frequency counts.
    """
    size = _SURVEY_WINDOW
    planes = np.pad(planes, [(0, 0), *((0, max(size - n, 0)) for n in planes.shape[1:])], "reflect")
    frame = Frame(planes.shape, size, power=1)
    power = frame.by_window(frame.power(planes)).reshape(-1, size, size // 2 + 1)
    ky, kx, radius = frame.ky[..., 0], frame.kx[..., 0], frame.radius[..., 0]
    slope = (np.sin(np.pi * ky / size) ** 2 + np.sin(np.pi * kx / size) ** 2) * (radius > 2.9)
    energy = (power * slope).reshape(len(power), -1)
    y, x = np.unravel_index(energy.argmax(axis=1), slope.shape)
    each = np.arange(len(power))
    ridge = np.maximum(
        *(
            power[each, np.rint(ky[y, 0] * part).astype(int), np.rint(x * part).astype(int)]
            for part in (0.45, 0.55)
        )
    )
    excess = np.maximum(power[each, y, x] - 2 * ridge, 0) * slope[y, x]
    return np.maximum(radius[y, x], 3) / size, excess, energy.sum(axis=1)
