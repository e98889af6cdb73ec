"""A basis for each group of similar patches, after Herbreteau and Kervrann's LIChI (2024)."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..common.canvas import Canvas
from ..common.channels import rotate
from ..common.iteration import between
from ..common.parallel import track
from ..restore.fourier import fourier_denoise
from ..restore.grouping import Grouping
from .shrinkers import Shrinker


@dataclass
class NonLocalShrinker(Shrinker):
    """Rounds of matching and filtering, each led by the one before."""

    basis: Array
    rounds: int
    margin = 40

    def shrink(self, planes: Array, noise: float) -> Array:
        return self.denoise(planes, fourier_denoise(planes, noise, self.basis), noise)

    def sketch(self, planes: Array) -> Array:
        canvas, turned = self._prepare(planes)
        return self._finish(canvas, Grouping(8, 16, 6).filter(turned, turned, turned[0], 0.3))

    def denoise(self, noisy: Array, pilot: Array, noise: float) -> Array:
        """Take the noise away a share at a time, so that later rounds match on a cleaner image."""
        canvas, image = self._prepare(noisy)
        clean, left = self._prepare(pilot)[1], 1.0
        for index in track(range(self.rounds), "groups"):
            progress = (index + 1) / self.rounds
            grouping = Grouping(round(between(8.4, 6.8, progress)), 48, 4, 3 * index)
            guide = clean[0] + between(0.65, 1.6, progress) * (image[0] - clean[0])
            clean = grouping.filter(image, clean, guide, between(0.9, 1.2, progress) * left * noise)
            target = 0.95 * (1 - progress) ** 0.75
            image, left = clean + target / left * (image - clean), target
        return self._finish(canvas, clean)

    def fill(self, start: Array, missing: Array, penalty: float, noise: float) -> Array:
        """Predict each patch from those like it, trusting known pixels above filled ones."""
        canvas, image = self._prepare(start)
        holes, rounds = canvas.mirror(missing), 2 * self.rounds - 1
        certainty = np.where(holes, 0.1, 1).astype(np.float32)
        for index in track(range(rounds), "groups"):
            progress = (index + 1) / rounds
            level = np.hypot(penalty * between(0.11, 0.02, progress), noise)
            grouping = Grouping(round(between(9.5, 6, progress)), 32, 2 + (progress < 0.7), index)
            image = grouping.predict(image, holes, certainty, level)
        return np.where(missing, start + 0.75 * (self._finish(canvas, image) - start), start)

    def _prepare(self, planes: Array) -> tuple[Canvas, Array]:
        # The border is wide enough for the smallest image to hold a group.
        canvas = Canvas(planes.shape, max(4, (19 - min(planes.shape[1:])) // 2))
        return canvas, canvas.mirror(rotate(planes, self.basis))

    def _finish(self, canvas: Canvas, planes: Array) -> Array:
        return rotate(canvas.crop(planes), self.basis.T)
