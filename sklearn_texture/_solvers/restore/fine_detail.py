"""Fine detail that hides in a grain: how much of it a picture has, and where.

A photograph at its camera's own resolution is soft, and loses little to a strong filter. One that
was reduced, or that shows leaves and fur, has detail as fine and as faint as its grain.
"""

import numpy as np
from scipy import ndimage

from ..._typing import Array
from ..common.channels import rotate
from .camera import camera_likeness
from .noise_model import NoiseModel, sample_spectrum
from .noise_spectrum import RADIUS, Calm

_MIDDLE, _FINE = (RADIUS >= 5) & (RADIUS < 10), (RADIUS >= 8) & (RADIUS < 14)
#: A picture is sharp over this range of the logarithm of its fine power over its variance.
_SHARP = -4.5, -3.5
#: A strong grain is sharp too, but even. This range is of the mean logarithm of the blocks' power
#: over that of the calm ones, which counts up to the next number.
_UNEVEN, _MOST_UNEVEN = (0.35, 0.8), 3
#: The share of the noise's deviation that is removed in calm parts of such a picture, and in busy
#: ones. Less keeps more detail, and more grain.
_CALM_SHARE, _BUSY_SHARE = 0.8, 0.5
#: A part is busy over this range of its power over the noise's. That is the power which the first
#: blur removes, averaged by the second.
_BUSY, _BLURS = (0.9, 1.4), (1.5, 4.0)


def share_of_detail(blocks: Array, levels: Array, calm: Calm) -> float:
    """Return from 0 to 1 how much fine detail the `blocks` of the main component hold."""
    power = blocks**2
    variance = blocks[:, 0].var() + power[:, 1:].mean()
    sharpness = np.log((power[:, _FINE].mean() + 1e-30) / (variance + 1e-30))
    excess = (power[:, _MIDDLE] / calm.powers[calm.main, _MIDDLE]).mean(axis=1) / levels + 1e-30
    unevenness = np.log(excess / np.quantile(excess, 0.1)).clip(0, _MOST_UNEVEN).mean()
    return float(np.interp(sharpness, _SHARP, (0, 1)) * np.interp(unevenness, _UNEVEN, (0, 1)))


def sparing(noise: NoiseModel, volume: Array, levels: Array) -> Array | float:
    """Return factors on the noise's variance `levels` that spare the detail in `volume`."""
    if not (weight := noise.detail * camera_likeness(noise)):
        return 1.0
    main, (blur, reach) = int(np.argmin(noise.grains)), _BLURS
    image = rotate(volume, noise.basis[main].astype(np.float32))
    fine = image - ndimage.gaussian_filter(image, (0, blur, blur))
    power = ndimage.gaussian_filter(fine**2 / levels[main], (0, reach, reach), truncate=2.5)
    at = np.linspace(0, 0.5, 33)
    passed = 1 - np.exp(-2 * (np.pi * blur) ** 2 * np.add.outer(at**2, at**2))
    expected = np.mean((sample_spectrum(noise.spectrum[main], at, at) * passed) ** 2)
    factors = np.power((_CALM_SHARE, _BUSY_SHARE), 2 * weight)
    return np.asarray(np.interp(power / expected, _BUSY, factors), np.float32)
