"""Total variation against Meyer's G norm, for any number of channels (Aujol and Kang, 2006).

The projection on a ball of the G norm is what total variation removes, so one denoiser serves for
both layers. Douglas-Rachford splitting alternates the two, with a step that is not tied to the
small weight of the residual as the paper's alternation is.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ..common.holes import smooth_fill
from ..common.iteration import Run, rms
from ..common.layers import Layers
from ..common.total_variation import TVDenoiser

_INNER_STEPS = 8


class ChromaticityDenoiser:
    """Total variation on brightness and on chromaticity, the colour's direction from `black`."""

    def __init__(self, shape: tuple[int, ...], black: Array) -> None:
        self._black = black.astype(np.float32)[:, None, None]
        self._brightness, self._chromaticity = TVDenoiser((1, *shape[1:])), TVDenoiser(shape)

    def __call__(self, planes: Array, weight: float, steps: int, resume: bool = False) -> Array:
        colours = planes - self._black
        brightness = np.linalg.norm(colours, axis=0, keepdims=True) + 1e-6
        usual = float(np.linalg.norm(self._black))  # planes have a mean of 0
        direction = self._chromaticity(colours / brightness, weight / usual, steps, resume)
        direction /= np.linalg.norm(direction, axis=0) + 1e-6
        return self._black + direction * self._brightness(brightness, weight, steps, resume)


@dataclass(frozen=True)
class TVGModel:
    """Minimises ``weight * TV(u) + |f - u - v|**2 / 2`` with ``|v|_G <= bound``."""

    weight: float
    bound: float
    #: The size of the image's detail, against which changes are measured.
    contrast: float
    #: The darkest value of each channel, for the chromaticity-brightness variant.
    black: Array | None = None

    def split(self, planes: Array, missing: Array, run: Run) -> Layers:
        """Return cartoon plus texture, and the cartoon. With no bound, the first is the image."""
        if self.bound:
            cartoon, texture = self._solve(planes, missing, run, self.weight + self.bound, 20)
            return Layers(cartoon + texture, cartoon)
        flatten, cartoon = self._denoiser(planes.shape), planes
        for index, _ in enumerate(run.schedule(4, "split")):
            last, cartoon = cartoon, flatten(planes, self.weight, 20, resume=index > 0)
            run.error = rms(cartoon - last) / self.contrast
        return Layers(planes, cartoon)

    def fill(self, planes: Array, missing: Array, run: Run) -> Array:
        """Return the cartoon, which total variation carries through the holes."""
        plain = replace(self, black=None)
        return plain._solve(smooth_fill(planes, missing), missing, run, 0.3, 40)[0]

    def _denoiser(self, shape: tuple[int, ...]) -> TVDenoiser | ChromaticityDenoiser:
        if self.black is None or shape[0] == 1:
            return TVDenoiser(shape)
        return ChromaticityDenoiser(shape, self.black)

    def _solve(
        self, planes: Array, missing: Array, run: Run, step: float, rounds: int
    ) -> tuple[Array, Array]:
        flatten, beyond_ball = self._denoiser(planes.shape), TVDenoiser(planes.shape)
        pull = np.float32(step / (step + self.weight)) * ~missing
        point, cartoon, texture = planes.copy(), planes, np.zeros_like(planes)
        for _ in run.schedule(rounds, "split"):
            last, cartoon = cartoon, flatten(point, step, _INNER_STEPS)
            mirrored = 2 * cartoon - point
            misfit = rest = np.where(missing, texture, planes - mirrored)
            if self.bound:
                misfit = beyond_ball(rest, self.bound, _INNER_STEPS)
                texture = rest - misfit
            point = cartoon + pull * misfit
            run.error = rms(cartoon - last) / self.contrast
        return cartoon, texture
