"""The spectrum of the noise, from the calmest blocks, and how far it can be believed."""

import numpy as np

from ..._typing import Array
from .noise_blocks import dct_matrix

#: The side of the blocks. Larger ones see lower frequencies, and fewer of them are calm.
SIZE = 16
#: The fewest blocks from which a spectrum is taken.
FEWEST = 24
#: The share of blocks that count as calm. More is steadier, and lets texture in.
_CALM = 0.1
#: Each coefficient's distance from the mean's, in half cycles per block.
RADIUS = np.hypot(*np.indices((SIZE, SIZE))).ravel()
_RINGS = np.arange(20)
_RING = np.minimum(RADIUS.round().astype(int), _RINGS[-1])
_AVERAGE = ((_RING[:, None] == _RINGS) / np.bincount(_RING)).astype(np.float32)
#: Calm is judged at the low frequencies, where a picture is strongest.
LOW = (RADIUS > 0) & (RADIUS < 7)
#: The weight of the other components in that judgement, beside the component's own.
_OTHERS = 0.5
#: Below these rings even calm blocks hold shading, so the spectrum goes on as it runs in them.
_SLOPE_RINGS = slice(3, 9)
_CAP = 1.0
#: Noise has no peaks: a ring has at most this many times the power of any ring inside it.
_PEAK = 1.5
#: The rings whose ratio says how fast the spectrum still falls at its end, and the end itself.
_BEFORE_TAIL, _TAIL, TAIL = slice(9, 12), slice(16, None), RADIUS >= 13
#: Under this ratio of amplitudes, the end is a floor of white noise. Under the second, all of it.
_FLOOR_FALL, _NO_FALL, _RESTING = 1.35, 1.15, 1.05
#: Under this ratio of amplitudes, rings 2 and 4 make a plateau, which pictures' spectra lack.
_PLATEAU = 1.35
#: Whitened noise is Gaussian, with a kurtosis of 3 over pixels and over frequencies. Belief that
#: calm blocks hold noise fades over these ranges. Higher ones would smooth grass and hair away.
_PIXEL_KURTOSIS, _FREQUENCY_KURTOSIS = (3.3, 3.45), (3.2, 3.45)
#: Texture is nearly grey. Where the amplitude in a second colour passes this share of that in the
#: first, the kurtosis over pixels may be this much higher.
_COLOURFUL, _COLOUR_ALLOWANCE = 0.2, 0.2


def calm_count(blocks: int) -> int:
    """Return how many of so many blocks count as calm."""
    return min(max(int(_CALM * blocks), FEWEST), blocks - 1)


def calm_power(blocks: Array, levels: Array) -> tuple[Array, Array]:
    """Return each component's power by ring in its calm blocks, and which are calm in the first.

    Choosing blocks by their power would bias it, so each coefficient has no say in its own choice.
    """
    power = blocks**2 / levels[..., None]
    rings, count = np.quantile(power @ _AVERAGE, 0.25, axis=1), calm_count(blocks.shape[1])
    low, calm = power[..., LOW], []
    for _ in range(2):
        ratios = low / (rings[:, None, _RING[LOW]] + 1e-20)
        own, calm = ratios.sum(axis=2), []
        for index, scores in enumerate(own + _OTHERS * (own.sum(axis=0) - own)):
            limit = np.partition(scores, count)[count]
            calm.append(np.flatnonzero(scores <= limit))
            mean = np.average(power[index, calm[-1]], axis=0, weights=levels[index, calm[-1]])
            weights = (scores[:, None] - ratios[index] <= limit) * levels[index, :, None]
            mean[LOW] = (weights * low[index]).sum(axis=0) / weights.sum(axis=0)
            rings[index] = _ring_means(mean)
    rings[:, 0] = rings[:, 1]
    return np.maximum(rings, 1e-12 * rings.max() + 1e-30).astype(float), calm[0]


def _ring_means(power: Array) -> Array:
    return power @ _AVERAGE


def belief(blocks: Array, rings: Array, colourfulness: float) -> float:
    """Return from 0 to 1 how far one component's calm `blocks` look like noise of power `rings`."""
    band = (RADIUS >= 3) & (RADIUS < 12)
    white, matrix = blocks * band / np.sqrt(rings[_RING]), dct_matrix(SIZE)
    pixels = (matrix.T @ white.reshape(-1, SIZE, SIZE) @ matrix).reshape(len(white), -1)
    chance = 1 / np.sqrt(len(blocks))
    over_pixels = _kurtosis(pixels) - chance / 2 - _COLOUR_ALLOWANCE * (colourfulness > _COLOURFUL)
    over_frequencies = _kurtosis(white[:, band]) - chance / 2
    return min(
        float(np.interp(over_pixels, _PIXEL_KURTOSIS, (1, 0))),
        float(np.interp(over_frequencies, _FREQUENCY_KURTOSIS, (1, 0))),
    )


def _kurtosis(rows: Array) -> float:
    squares = rows**2
    return float(np.median((squares**2).mean(axis=1) / (squares.mean(axis=1) ** 2 + 1e-30)))


def ends_in_floor(rings: Array) -> bool:
    """Say whether the spectrum is that of white noise under a picture."""
    blobs = rings[2] < _PLATEAU**2 * rings[4] and rings[4] > 4 * rings[_TAIL].mean()
    return _fall(rings) < _FLOOR_FALL and not (blobs and rings[1] < 2 * rings[3])


def _fall(rings: Array) -> float:
    return float(np.sqrt(rings[_BEFORE_TAIL].mean() / rings[_TAIL].mean()))


def floor_powers(rings: Array) -> Array:
    """Return the power of the white noise under each component's `rings`.

    The faster they still fall, the lower it lies. Fine texture is nearly grey, so a component
    that falls has no more noise than those that have come to rest.
    """
    falls = np.array([_fall(each) for each in rings])
    floors = rings[:, _RING[TAIL]].mean(axis=1) / np.maximum(falls / _NO_FALL, 1) ** 3
    resting = falls < _RESTING
    if resting.any():
        floors = np.clip(floors[resting].max(), floors / np.maximum(falls, 1) ** 6, floors)
    return floors


def coloured_power(rings: Array) -> Array:
    """Return the power of the noise at each coefficient, without the picture's share in `rings`."""
    slope, start = np.polyfit(_RINGS[_SLOPE_RINGS], np.log(rings[_SLOPE_RINGS]), 1)
    line = _CAP * np.exp(start + min(slope, 0) * _RINGS)
    rings = np.minimum(rings, _PEAK * np.minimum.accumulate(rings))
    rings = np.where(_SLOPE_RINGS.start >= _RINGS, np.minimum(rings, line), rings)
    return np.exp(np.interp(RADIUS, _RINGS, np.log(rings))).reshape(SIZE, SIZE)
