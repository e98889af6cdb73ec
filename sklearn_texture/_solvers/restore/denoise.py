"""Remove noise of a known model from an image or a volume."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ..._typing import Array
from ..common.channels import rotate
from ..common.holes import hole_depth
from ..common.iteration import Run
from ..common.parallel import spread
from ..fill.fourier import fourier_fill
from .fourier import Shrinkage
from .hot_pixels import without_hot_pixels
from .noise_blocks import dct_matrix
from .noise_model import NoiseModel, sample_spectrum
from .rounds import Rounds

#: How far around a pixel the filters look: in an image, and in a volume in slices and pixels.
MARGIN, VOLUME_MARGINS = 40, (4, 20)
#: The windows of the quick algorithm, of the pilot, and of either in a volume.
_QUICK, _PILOT = Shrinkage((8, 32), (16, 64)), Shrinkage((8, 16, 32, 64), (8, 16, 32, 64))
_VOLUME_PILOT = Shrinkage((8, 32), (16,))
#: Slices that are transformed together. More gain on still scenes, and lose on moving ones.
_SLAB = 8
#: Further rounds pay on white noise, but on grainy noise they match the grain.
_WHITE_ROUNDS, _GRAINY_ROUNDS = Rounds(4), Rounds(2, count=32)
_VOLUME_ROUNDS = Rounds(3, sizes=(5, 5), depth=3)
#: Noise counts as grainy from this grain on.
_GRAINY = 1.2
#: Cameras smooth their flat areas most, so grainy noise is this much stronger than measured there.
_GRAINY_BOOST = 1.3
#: The side of the mean that stands for the brightness, until there is a pilot.
_BRIGHTNESS_SIDE = 5
#: Values beyond this many deviations of both the noise and the image pass by the filters, whose
#: rounding errors would spread them.
_NOISE_RANGE, _IMAGE_RANGE = 1000, 30
_KEEP = 0.0


@dataclass(frozen=True)
class Denoising:
    """The noise of one image, and how to remove it from any tile."""

    noise: NoiseModel
    strength: float
    quick: bool

    @property
    def grainy(self) -> bool:
        """Whether neighbouring pixels share their noise."""
        return self.noise.grain > _GRAINY

    def image(self, planes: Array, missing: Array, _run: Run) -> Array:
        """Return `planes` filled and denoised."""
        return self.volume(planes[:, None], missing[None])[:, 0]

    def volume(self, volume: Array, missing: Array) -> Array:
        """Do the same for (channels, slices, height, width)."""
        slices = zip(volume.swapaxes(0, 1), missing, strict=True)
        volume = np.stack([self._mend(*each) for each in slices], axis=1)
        known = np.flatnonzero(~missing.all(axis=(1, 2)))
        for index in np.flatnonzero(missing.all(axis=(1, 2))) if len(known) else ():
            weights = [np.interp(index, known, row) for row in np.eye(len(known))]
            volume[:, index] = np.tensordot(volume[:, known], weights, axes=(1, 0))
        limit = max(_NOISE_RANGE * float(self.noise.deviation.max()), _IMAGE_RANGE)
        noisy = np.clip(volume, -limit, limit)
        boost = float(np.interp(self.noise.grain, (1, 1.5), (1, _GRAINY_BOOST)))
        # From here on, each component's noise has a peak amplitude of 1.
        peaks = self.noise.spectrum.max(axis=(1, 2))
        spectra, peaks = self.noise.spectrum / peaks[:, None, None], peaks * self.strength * boost
        basis = (self.noise.basis / peaks[:, None]).astype(np.float32)
        colours = (self.noise.colours * peaks).astype(np.float32)
        parts = rotate(noisy, basis)
        side = (1, 1, _BRIGHTNESS_SIDE, _BRIGHTNESS_SIDE)
        levels = self.noise.component_levels(ndimage.uniform_filter(noisy, side))
        shrinkage = _VOLUME_PILOT if len(missing) > 1 else _QUICK if self.quick else _PILOT
        tasks = ((shrinkage, *each) for each in zip(parts, spectra, levels, strict=True))
        clean = np.stack(list(spread(_shrink, tasks, len(parts), "spectra")))
        if not self.quick:
            levels = self.noise.component_levels(noisy + rotate(clean - parts, colours))
            rounds = _GRAINY_ROUNDS if self.grainy else _WHITE_ROUNDS
            if len(missing) > 1:
                rounds = replace(_VOLUME_ROUNDS, depth=min(_VOLUME_ROUNDS.depth, len(missing)))
            clean += (1 - _KEEP) * (_match(rounds, parts, clean, spectra, levels) - clean)
        return volume + rotate(clean - parts, colours)

    def _mend(self, planes: Array, missing: Array) -> Array:
        """Fill a slice's holes, and take its hot pixels away."""
        if missing.all():
            return planes
        planes = without_hot_pixels(planes, self.noise)
        if not missing.any():
            return planes
        depth, noise = hole_depth([(planes, missing)]), self.noise.white_deviation
        return fourier_fill(planes, missing, Run(), depth=depth, noise=noise)


def _shrink(shrinkage: Shrinkage, volume: Array, spectrum: Array, levels: Array) -> Array:
    """Shrink the local spectra of one component, across slices too."""
    depth = min(_SLAB, len(volume))
    if depth == 1:
        return shrinkage.denoise(volume, spectrum, levels)
    matrix, total, cover = dct_matrix(depth), np.zeros_like(volume), np.zeros(len(volume), "f")
    taper = np.sin(np.pi * (np.arange(depth, dtype=np.float32) + 0.5) / depth)
    for start in sorted({*range(0, len(volume) - depth, max(depth // 2, 1)), len(volume) - depth}):
        slab = slice(start, start + depth)
        clean = shrinkage.denoise(
            rotate(volume[slab], matrix), spectrum, rotate(levels[slab], matrix**2)
        )
        total[slab] += rotate(clean, taper[:, None] * matrix.T)
        cover[slab] += taper
    return total / cover[:, None, None]


def _match(rounds: Rounds, noisy: Array, pilot: Array, spectra: Array, levels: Array) -> Array:
    """Run the non-local rounds on the image whose noise is white."""
    if spectra.shape[-1] == 1:
        return rounds.denoise(noisy, pilot, levels)
    down, across = (np.arange(side) / (2 * side) for side in noisy.shape[2:])
    amplitudes = sample_spectrum(spectra, down, across)[:, None]
    white, start = (_multiply(volume, 1 / amplitudes) for volume in (noisy, pilot))
    return _multiply(rounds.denoise(white, start, levels), amplitudes)


def _multiply(volume: Array, gains: Array) -> Array:
    return fft.idctn(fft.dctn(volume, axes=(2, 3)) * gains, axes=(2, 3), overwrite_x=True)
