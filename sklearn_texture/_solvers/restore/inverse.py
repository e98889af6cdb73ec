"""Deconvolution and super-resolution: alternate a fit to the data with a denoiser."""

from collections.abc import Callable, Iterable

import numpy as np

from ..._typing import Array
from ...operators import Blur, Downsample, Gradient
from ..common.canvas import Canvas
from ..common.filters import blur
from ..common.holes import smooth_fill
from ..common.iteration import between, conjugate_gradient

Degradation = Blur | Downsample

#: Conjugate-gradient steps of each fit. More undo a wide blur further, and take longer.
_FIT_STEPS = 15
#: The noise that even clean data is taken to have, which keeps the fit well posed.
_LEAST_NOISE = 0.004
#: The denoiser's first level is this, or so many times the noise. Higher starts smoother.
_FIRST_LEVEL, _FIRST_PER_NOISE = 1.0, 3
#: Its last level, likewise. Lower keeps more detail, and more ringing.
_LAST_LEVEL, _LAST_PER_NOISE = 0.19, 0.4
#: How hard a fit holds on to the denoised scene, during the rounds and at the end.
_PULL, _LAST_PULL = 0.3, 0.6
#: More of either converges sooner, until it oscillates.
_MOMENTUM, _MULTIPLIER_SHARE = 0.6, 0.33
#: The weight of the gradient in the last fit. Less brings back more detail, and more noise.
_LAST_SMOOTHNESS = 2.0


class Observation:
    """Degraded planes with holes. The scene runs on, unobserved, beyond their border."""

    def __init__(self, planes: Array, missing: Array, degradation: Degradation | None) -> None:
        self._degradation = degradation
        self.zoom = degradation.factor if degradation else 1
        self._pad = -(-degradation.radius // self.zoom) if degradation else 0
        canvas = Canvas(planes.shape, self._pad)
        self._data, self._known = (
            canvas.mirror(smooth_fill(planes, missing)),
            canvas.embed(~missing),
        )

    def first_guess(self) -> Array:
        """Return the data on the grid of the scene."""
        large = self._data.repeat(self.zoom, axis=1).repeat(self.zoom, axis=2)
        return blur(large, (self.zoom - 1) / 2)

    def nearest_fit(self, guess: Array, pull: float, smooth: float = 0.0) -> Array:
        """Minimise ``|known * (degrade(x) - data)|**2 + pull * |x - guess|**2``.

        With `smooth`, that much of the change's gradient is penalised too.
        Without a degradation this is the limit of no pull: the known pixels are put back.
        """
        if self._degradation is None:
            return np.where(self._known, self._data, guess)
        operator, weights = self._degradation, self._known[..., None] * np.float32(self.zoom**2)

        gradient = Gradient()

        def apply(pixels: Array) -> Array:
            cost = (
                pixels + smooth * gradient.adjoint(gradient.forward(pixels)) if smooth else pixels
            )
            return operator.adjoint(weights * operator.forward(pixels)) + float(pull) * cost

        misfit = np.moveaxis(self._data, 0, 2) - operator.forward(np.moveaxis(guess, 0, 2))
        step = conjugate_gradient(apply, operator.adjoint(weights * misfit), _FIT_STEPS)
        return guess + np.moveaxis(step, 2, 0)

    def crop(self, scene: Array) -> Array:
        """Cut off what lies beyond the border."""
        pad = self._pad * self.zoom
        return scene[:, pad : scene.shape[1] - pad, pad : scene.shape[2] - pad]


def invert(
    observation: Observation,
    noise: float,
    progresses: Iterable[float],
    denoise: Callable[[Array, float, float], Array],
) -> Array:
    """Alternate the fit with ``denoise(planes, level, progress)``, at a falling level.

    Momentum, and a share of ADMM's multiplier, make up for the few rounds.
    """
    noise, scene = max(noise, _LEAST_NOISE), observation.first_guess()
    last, dual = scene, np.zeros_like(scene)
    lowest = float(np.hypot(_LAST_PER_NOISE * noise, _LAST_LEVEL))
    for progress in progresses:
        level = between(max(_FIRST_LEVEL, _FIRST_PER_NOISE * noise), lowest, progress)
        ahead = scene + _MOMENTUM * (scene - last)
        fitted = observation.nearest_fit(ahead - dual, _PULL * (noise / level) ** 2)
        last, scene = scene, denoise(fitted + dual, level, progress)
        dual = _MULTIPLIER_SHARE * (dual + fitted - scene)
    # The denoiser drops faint broadband detail, which a last smooth fit brings back.
    return observation.crop(
        observation.nearest_fit(scene, _LAST_PULL * (noise / lowest) ** 2, _LAST_SMOOTHNESS)
    )
