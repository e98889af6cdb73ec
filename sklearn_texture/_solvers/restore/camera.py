"""Allowances for what a camera has already done to its noise.

It smooths flat areas most, and those are where the noise is measured. Each pair of settings below
is for the component of brightness and for those of colour.
"""

import numpy as np
from scipy import ndimage

from ..._typing import Array
from .noise_model import NoiseModel

#: The allowances set in over this range of the finest grain.
_GRAINS = 1.05, 1.3
#: Factors on the measured noise. More is smoother.
_BOOSTS = 1.1, 1.35
#: Colour that was smoothed almost away is raised to this many times the peak of the brightness, by
#: at most the second factor. More would wash small colours out.
_LEAST_COLOUR, _MOST_RAISE = 1.3, 4
#: Powers that flatten the spectrum, which varies with the place. Less leaves no fine pattern
#: behind, and less detail.
_FLATTENINGS = 0.75, 0.85
#: Edges keep more noise: its variance is multiplied by 1 plus the picture's over its own, in
#: squares of this side, to these powers. More would flatten texture.
_BUSY_SIDE, _BUSY_POWERS = 7, (0.3, 0.05)


def assumed_spectra(noise: NoiseModel) -> tuple[Array, Array]:
    """Return the amplitudes to remove from each component: with a peak of 1, and their scale."""
    peaks, likeness = noise.spectrum.max(axis=(1, 2)), camera_likeness(noise)
    spectra = noise.spectrum / peaks[:, None, None]
    powers = 1 + likeness * (_by_component(noise, _FLATTENINGS) - 1)
    finest = np.argmin(noise.grains)
    raises = np.clip(_LEAST_COLOUR * peaks[finest] / peaks, 1, _MOST_RAISE)
    raises[finest] = 1
    boosts = raises * _by_component(noise, _BOOSTS)
    return spectra ** powers[:, None, None], peaks * boosts**likeness


def raised_on_edges(noise: NoiseModel, levels: Array, clean: Array) -> Array:
    """Return `levels`, the noise's variance in the components `clean`, higher where busy."""
    if not (likeness := camera_likeness(noise)):
        return levels
    size = 1, 1, _BUSY_SIDE, _BUSY_SIDE
    variance = ndimage.uniform_filter(clean**2, size) - ndimage.uniform_filter(clean, size) ** 2
    busy = 1 + np.maximum(variance.sum(axis=0), 0) / levels.mean(axis=0)
    powers = (likeness * _by_component(noise, _BUSY_POWERS)).astype(np.float32)
    return levels * busy ** powers[:, None, None, None]


def camera_likeness(noise: NoiseModel) -> float:
    """Return from 0 to 1 how much the noise is like a camera's."""
    return float(np.interp(noise.grains.min(), _GRAINS, (0, 1)))


def _by_component(noise: NoiseModel, pair: tuple[float, float]) -> Array:
    """Give the first to the brightness, which has the finest grain, and the second to the rest."""
    return np.where(np.arange(len(noise.grains)) == np.argmin(noise.grains), *pair)
