"""Morphological component analysis (Peyré, Fadili and Starck, 2007), and its reweighted form."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..common.filters import blur
from ..common.iteration import Run, rms
from ..common.layers import Layers
from ..fill.fourier import fourier_fill
from ..restore.fourier import fourier_denoise
from ..restore.inverse import Degradation, Observation, invert
from ..sparse.shrinkers import Shrinker
from .reweighted import Prior, Separation, blend
from .survey import Survey

_RELAXATION_STEPS = 100
_EXEMPLAR_PRIOR = Prior((2.5, 3.1), (0.07, 0.17), (1.75, 0.025), 0.29, -0.07)


@dataclass(frozen=True)
class MCAModel:
    """The dictionaries of one image, and what was estimated from it."""

    cartoons: list[Shrinker]
    textures: list[Shrinker]
    cartoon_penalty: float
    texture_penalty: float
    basis: Array
    noise: float = 0.0
    depth: float = 1.0
    degradation: Degradation | None = None

    @property
    def margin(self) -> int:
        """How far around a pixel the dictionaries look."""
        return max((layer.margin for layer in self.cartoons + self.textures), default=32)

    def relax(self, planes: Array, missing: Array, run: Run, *, contrast: float) -> Layers:
        """Run the paper's block relaxation, with a threshold that falls linearly to the noise.

        Return the restored image, the cartoon, and each texture but the last.
        """
        observation = Observation(planes, missing, self.degradation)
        dictionaries, count = self.cartoons + self.textures, len(self.cartoons)
        total = blur(observation.first_guess(), 4)
        layers = [total] + [np.zeros_like(total)] * (len(dictionaries) - 1)
        # Under a lower threshold the cartoon would take what the textures cannot code.
        faintest = 0.01 if missing.any() or self.degradation else 0.15
        first, last = max(4 * contrast, self.noise), max(self.noise, faintest * contrast)
        settled = run.n_iter + _RELAXATION_STEPS
        for progress in run.schedule(_RELAXATION_STEPS, "split"):
            level, run.error = first + progress * (last - first), 0.0
            for index, dictionary in enumerate(dictionaries):
                own = layers[index] + observation.nearest_fit(total, 0.1) - total
                if index < count:
                    own = dictionary.threshold(own, level * self.cartoon_penalty)
                else:  # a dictionary keeps local means at any threshold, but they are the cartoon's
                    own = dictionary.threshold(own, level * self.texture_penalty)
                    own = own - blur(own, 5)
                # Hard thresholds can cycle. Once the schedule is done, shorter steps settle that.
                change = (own - layers[index]) / (1 + max(run.n_iter - settled, 0) / 2)
                layers[index] = layers[index] + change
                total, run.error = total + change, max(run.error, rms(change) / contrast)
        return Layers(total, sum(layers[1:count], layers[0]), (*layers[count:-1],)).map(
            observation.crop
        )

    def restore(self, planes: Array, missing: Array, run: Run) -> Array:
        """Restore in local Fourier frames, and improve on that with each texture dictionary."""
        if self.degradation is not None:
            observation = Observation(planes, missing, self.degradation)
            return invert(observation, self.noise, run.schedule(10, "restore"), self._denoise)
        if missing.any():
            start = planes = fourier_fill(
                planes,
                missing,
                run,
                depth=self.depth,
                cartoon_penalty=self.cartoon_penalty,
                noise=self.noise,
            )
            fills = [
                t.fill(start, missing, self.texture_penalty, self.noise) for t in self.textures
            ]
            planes = np.mean(fills or [start], axis=0)
        return self._denoise(planes, self.noise) if self.noise else planes

    def _denoise(self, noisy: Array, noise: float, progress: float = 1.0) -> Array:
        flatness = self.cartoon_penalty
        if self.degradation and self.degradation.factor > 1:
            flatness *= 12  # enlarging leaves steps along edges, which total variation takes off
        pilot = fourier_denoise(noisy, noise, self.basis, flatness, self.texture_penalty)
        level = noise * self.texture_penalty
        estimates = [
            layer.denoise(noisy, pilot, level) for layer in self.textures if progress > 0.5
        ]
        return np.mean(estimates or [pilot], axis=0)

    def split(self, planes: Array, _missing: Array, run: Run, *, survey: Survey) -> Layers:
        """Run the reweighted split, with weights from what the dictionaries make of each layer.

        Return the image, the cartoon, and each texture but the last.
        """
        # A texture that is known beforehand leads from the start, and needs no sparse spectrum.
        spectra = [layer.spectrum(survey.window) for layer in self.textures]
        known = all(
            t.from_exemplars and s is not None for t, s in zip(self.textures, spectra, strict=True)
        )
        separation = Separation(planes, survey, self.cartoon_penalty / self.texture_penalty)
        # Clean stripes say more about themselves than an exemplar can, unless others lie beside.
        pure = survey.purity**1.5 / len(self.textures) ** 2
        if known:
            separation.prior = blend(_EXEMPLAR_PRIOR, separation.prior, pure)
        for progress in run.schedule(16 if known else 10, "split"):
            if not known and progress < 0.8:
                run.error = separation.refine(progress)
                continue
            texture, cartoon = separation.texture, separation.image - separation.texture
            power = separation.power(np.mean([t.sketch(texture) for t in self.textures], axis=0))
            if known:
                power *= 1.15 - 0.7 * pure
                power += (0.18 + 0.5 * pure) * separation.power(texture)
                power += separation.above_cutoff(
                    0.83 * (1 - pure) ** 2 * np.mean([s for s in spectra if s is not None], axis=0)
                )
            else:
                power *= 0.7
                power += 0.6 * separation.power(texture)
            cartoon = np.mean([layer.sketch(cartoon) for layer in self.cartoons], axis=0)
            run.error = separation.reweight(progress, power, cartoon)
        textures = [separation.in_units(t) for t in self._share(separation, spectra)]
        cartoon = planes - separation.in_units(separation.texture)
        return Layers(planes, cartoon, (*textures,))

    def _share(self, separation: Separation, spectra: list[Array | None]) -> list[Array]:
        """Deal each coefficient of the texture out to the dictionaries that explain it best."""
        if len(self.textures) == 1:
            return []
        frame, texture = separation.frame, separation.texture
        claims = []
        for layer, spectrum in zip(self.textures, spectra, strict=True):
            sketch = layer.sketch(texture)
            misfit = frame.to_lanes(frame.window_means(np.mean((texture - sketch) ** 2, axis=0)))
            claim = (frame.power(sketch) + 1e-6) / (misfit[:, :, None, None] + 0.01) ** 2
            claims.append(claim if spectrum is None else claim * (spectrum + 1e-3))
        total = np.sum(claims, axis=0)
        return [frame.multiply(texture, claim / total) for claim in claims[:-1]]


def rough_layers(planes: Array, survey: Survey) -> tuple[Array, Array]:
    """Return a quick cartoon and texture, for dictionaries to start learning from."""
    separation = Separation(planes, survey, 1.0)
    for progress in (0.2, 0.6, 1.0):
        separation.refine(progress)
    texture = separation.in_units(separation.texture)
    return planes - texture, texture
