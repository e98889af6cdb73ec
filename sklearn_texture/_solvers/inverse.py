"""Deconvolution and super-resolution: alternate a fit to the data with a denoiser."""

from collections.abc import Callable, Iterable

import numpy as np

from .._typing import Array
from ..operators._degradation import Blur, Downsample
from .canvas import Canvas
from .holes import smooth_fill
from .iteration import between, conjugate_gradient
from .stripes import blur

Degradation = Blur | Downsample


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

    def nearest_fit(self, guess: Array, pull: float) -> Array:
        """Minimise ``|known * (degrade(x) - data)|**2 + pull * |x - guess|**2``.

        Without a degradation this is the limit of no pull: the known pixels are put back.
        """
        if self._degradation is None:
            return np.where(self._known, self._data, guess)
        operator, weights = self._degradation, self._known[..., None] * np.float32(self.zoom**2)

        def apply(pixels: Array) -> Array:
            return operator.adjoint(weights * operator.forward(pixels)) + float(pull) * pixels

        misfit = np.moveaxis(self._data, 0, 2) - operator.forward(np.moveaxis(guess, 0, 2))
        step = conjugate_gradient(apply, operator.adjoint(weights * misfit), 20)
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
    """Half-quadratic splitting, with ``denoise(planes, level, progress)`` at a falling level."""
    noise, scene = max(noise, 0.004), observation.first_guess()
    for progress in progresses:
        level = between(max(0.35, 3 * noise), max(1.2 * noise, 0.02 * observation.zoom), progress)
        scene = denoise(observation.nearest_fit(scene, 0.5 * (noise / level) ** 2), level, progress)
    return observation.crop(scene)
