"""The split as a sequence of weighted Hilbert problems.

Each round minimises ``sum(w * |STFT(texture)|**2) + sum(g * |grad(cartoon)|**2)``, with weights
that fall as the last round's coefficients and gradients grow. The floors under both shrink from
round to round, so that the problem starts nearly quadratic and ends nearly scale-free.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._kernels.reweighting import add_diffusion, to_weights
from ..._typing import Array
from ...operators._frame import Frame
from ..common.canvas import Canvas
from ..common.filters import blur
from ..common.iteration import Run, between, conjugate_gradient, rms
from ..common.layers import Layers
from .frequency_field import faintest_power, field_at_pixels, peak_frequencies
from .survey import Survey

_ROUNDS = 8
_STEPS = 5


class Prior(NamedTuple):
    """The weights' constants. Pairs are their first and last values, for a contrast of 1."""

    balance: tuple[float, float]
    texture_floor: tuple[float, float]
    cartoon_floor: tuple[float, float]
    #: Frequencies under this share of the texture's belong to the cartoon.
    cutoff: float
    #: The exponent with which the texture's weight rises with frequency.
    tilt: float


# Fitted on drawn and photographed cartoons under stripes, hair, fibres, brick and gravel.
_STRIPED = Prior((0.52, 0.27), (0.68, 0.05), (1.4, 0.028), 0.31, 0.0)
_BROADBAND = Prior((1.12, 2.3), (1.0, 0.18), (1.4, 0.056), 0.33, 0.4)
_TEXTURE_EXPONENT, _CARTOON_EXPONENT = (0.77, 0.87), (0.75, 0.94)


def blend(first: Prior, second: Prior, share: float) -> Prior:
    """Return the prior that lies `share` of the way from `first` to `second`."""
    pairs = (
        (between(a[0], b[0], share), between(a[1], b[1], share))
        for a, b in zip(first[:3], second[:3], strict=True)
    )
    cutoff = between(first.cutoff, second.cutoff, share)
    tilt = first.tilt + share * (second.tilt - first.tilt)
    return Prior(next(pairs), next(pairs), next(pairs), cutoff, tilt)


class Separation:
    """One image on its way to a split. The texture runs on freely beyond the image's border."""

    def __init__(self, planes: Array, survey: Survey, balance: float) -> None:
        size = survey.window
        self.canvas = Canvas(planes.shape, size // 2, size // 4)
        self.frame = Frame(self.canvas.shape, size)
        self.prior = blend(_BROADBAND, _STRIPED, survey.purity)
        # Where edges make most of the detail, the broadband prior would take them for texture.
        self.balance = balance * survey.coverage ** (1 - survey.purity)
        self.image = self.canvas.mirror(planes / np.float32(survey.contrast))
        self.texture = self.image - blur(self.image, 0.4 * survey.period)
        self._contrast = np.float32(survey.contrast)
        self._frequency = self.frame.radius * np.float32(survey.period / size)
        inside = self.canvas.embed(np.ones(planes.shape[1:], np.float32))
        self._links = [inside * np.roll(inside, -1, axis) for axis in (0, 1)]

    def power(self, texture: Array) -> Array:
        """Return the local spectra of `texture`, without the frequencies of the cartoon."""
        power = self.frame.power(texture)
        power *= self.above_cutoff(np.float32(1 / len(texture)))
        return power

    def above_cutoff(self, spectrum: Any) -> Array:
        """Return one power for each frequency, less the cartoon's, to broadcast against tables."""
        ratio = (self._frequency / np.float32(self.prior.cutoff)) ** 8
        return self.frame.tiled(spectrum * ratio / (1 + ratio))

    def reweight(self, progress: float, power: Array, cartoon: Array) -> float:
        """Solve for the texture, with weights from guesses at both layers; return its change."""
        weights = self._texture_weights(power, progress)
        down, across = self._cartoon_weights(cartoon, progress)

        def apply(texture: Array) -> Array:
            out = self.frame.multiply(texture, weights)
            add_diffusion(texture, across, down, out)
            return out

        gradient = -self.frame.multiply(self.texture, weights)
        add_diffusion(self.image - self.texture, across, down, gradient)
        local = weights.reshape(*weights.shape[:2], -1, weights.shape[-1])
        means = np.full(local.shape[2], 1 / local.shape[2], np.float32) @ local
        diagonal = self.frame.cover(means) + 0.01 * means.mean()
        diagonal += across + down + np.roll(across, 1, 1) + np.roll(down, 1, 0)
        change = conjugate_gradient(apply, gradient, _STEPS, diagonal)
        self.texture += change
        return rms(self.canvas.crop(change))

    def refine(self, progress: float) -> float:
        """Reweight by the layers as they are."""
        return self.reweight(progress, self.power(self.texture), self.image - self.texture)

    def in_units(self, layer: Array) -> Array:
        """Return a layer in the size and the units of the input."""
        return self.canvas.crop(layer) * self._contrast

    def _texture_weights(self, power: Array, progress: float) -> Array:
        """Turn `power` into weights, in place."""
        floor = between(*self.prior.texture_floor, progress)
        to_weights(power.reshape(-1), floor**2, between(*_TEXTURE_EXPONENT, progress))
        power *= self.frame.tiled(np.maximum(self._frequency, self.prior.cutoff) ** self.prior.tilt)
        return power

    def _cartoon_weights(self, cartoon: Array, progress: float) -> list[Array]:
        """Weigh each link by its own step, and less by the steps across it and beside it."""
        steps = [
            links * np.mean((np.roll(cartoon, -1, axis + 1) - cartoon) ** 2, axis=0)
            for axis, links in enumerate(self._links)
        ]
        weights = []
        for axis, links in enumerate(self._links):
            own, other, side = steps[axis], steps[1 - axis], 1 - axis
            crossing = other + np.roll(other, 1, side)
            size = own + 0.15 * (crossing + np.roll(crossing, -1, axis))
            size += 0.05 * (np.roll(own, 1, side) + np.roll(own, -1, side))
            floor = between(*self.prior.cartoon_floor, progress)
            to_weights(size.reshape(-1), floor**2, between(*_CARTOON_EXPONENT, progress))
            weights.append(self.balance * between(*self.prior.balance, progress) * links * size)
        return weights


def split(planes: Array, _missing: Array, run: Run, *, survey: Survey, balance: float) -> Layers:
    """Return the image, its cartoon and the texture's frequency field."""
    separation = Separation(planes, survey, balance)
    for progress in run.schedule(_ROUNDS, "split"):
        run.error = separation.refine(progress)
    frame, texture = separation.frame, separation.texture
    frequencies = peak_frequencies(
        frame, frame.power(texture), faintest_power(frame, 1, len(planes))
    )
    field = field_at_pixels(frame, separation.canvas, frequencies)
    return Layers(planes, planes - separation.in_units(texture), frequency_field=field)
