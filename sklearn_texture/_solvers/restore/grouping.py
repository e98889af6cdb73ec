"""One pass over the groups of similar patches of an image, in bands over joblib."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._kernels.groups import SLACK, filter_groups, predict_patches
from ..._kernels.matching import RADIUS, match
from ..._typing import Array
from ...operators._patches import coverage, positions, touching
from ..common.parallel import spread

_BAND = 96


class Grouping:
    """Groups of `count` patches of side `size`, one for each point of a grid.

    The image must hold at least 8 x 8 patch positions.
    """

    def __init__(self, size: int, count: int, step: int, phase: int = 0) -> None:
        self.size, self.count, self.step, self.phase = size, count, step, phase

    def filter(self, noisy: Array, pilot: Array, guide: Array, noise: float) -> Array:
        """Denoise each channel by itself, in the groups that the plane `guide` has."""
        work = partial(self._filter_band, float(noise * self.size) ** 2)
        sums, weights = self._sweep(work, guide, None, noisy, pilot)
        return sums / weights

    def predict(self, planes: Array, missing: Array, certainty: Array, noise: float) -> Array:
        """Predict the patches that have missing pixels from the patches like them."""
        work = partial(self._predict_band, float(noise * self.size) ** 2)
        sums, weights = self._sweep(work, planes[0], missing, planes, certainty[None])
        return np.where(missing, sums / np.maximum(weights, 1e-30), planes)

    def _filter_band(self, ridge: float, groups: Array, noisy: Array, pilot: Array) -> list[Array]:
        sums, trust = np.zeros_like(noisy), np.zeros_like(noisy)
        for c in range(len(noisy)):
            filter_groups(noisy[c], pilot[c], groups, self.size, ridge, sums[c], trust[c])
        return [sums, trust]

    def _predict_band(self, ridge: float, groups: Array, planes: Array, sure: Array) -> list[Array]:
        sums, trust = np.zeros_like(planes), np.zeros_like(sure)
        predict_patches(planes, sure[0], groups, self.size, ridge, sums, trust[0])
        return [sums, trust]

    def _band(
        self,
        work: Callable[..., list[Array]],
        guide: Array,
        rows: Array,
        columns: Array,
        wanted: Array,
        *images: Array,
    ) -> list[Array]:
        padded = np.pad(guide, RADIUS, constant_values=1e12)
        groups = match(padded, rows.copy(), columns.copy(), wanted.copy(), self.size, self.count)
        return work(groups, *(np.pad(image, ((0, 0), (0, 0), (0, SLACK))) for image in images))

    def _sweep(
        self, work: Callable[..., list[Array]], guide: Array, missing: Array | None, *images: Array
    ) -> tuple[Array, Array]:
        """Return the weighted sum of the patches that `work` makes, and their total weight."""
        height, width = guide.shape
        rows = positions(height, self.size, self.step, self.phase)
        columns = positions(width, self.size, self.step, self.phase + self.phase // self.step)
        wanted = np.ones((len(rows), len(columns)), bool)
        if missing is not None:
            wanted = touching(missing, self.size)[np.ix_(rows, columns)]
        tops = range(0, rows[-1] + 1, _BAND)
        bands = [slice(max(top - RADIUS, 0), top + _BAND + RADIUS + self.size) for top in tops]
        owned = [(rows >= top) & (rows < top + _BAND) for top in tops]
        tasks = (
            (
                work,
                guide[band],
                rows[own] - band.start,
                columns,
                wanted[own],
                *(image[:, band] for image in images),
            )
            for band, own in zip(bands, owned, strict=True)
        )
        sums, trust = np.zeros_like(images[0]), np.zeros_like(images[-1])
        for band, parts in zip(bands, spread(self._band, tasks, len(bands)), strict=True):
            sums[:, band] += parts[0][..., :width]
            trust[:, band] += parts[1][..., :width]
        return sums, coverage(trust, self.size)
