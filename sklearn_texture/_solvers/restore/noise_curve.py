"""How the noise's variance changes with the brightness."""

import numpy as np

from ..._typing import Array

#: The side of the blocks. Small ones fit between edges, and into bright spots.
SIZE = 8
KNOTS = 9
#: Coefficients whose indices add up to this measure the noise. The lower ones judge the calm.
_FIRST_HIGH = 5
#: The share of each bin of brightness that counts as calm. More is steadier, and lets texture in.
_CALM = 0.45
#: Bins of equal count, which the knots cut again, and the fewest blocks in one.
_BINS, _FEWEST = 12, 8
#: Blocks with this many times the usual power hold a glint, and calm ones with this many an edge.
_GLINT, _EDGE = 1e3, 3
#: No brightness has less than this share of the mean variance, so that none outweighs the rest.
_LEAST = 0.01
#: The cost of bending the curve. More trusts a straight line, which is right for photon noise.
_STIFFNESS = 1.2
#: A bin's relative error: at best, for one block, and for each e-fold of texture in it.
_BEST_ERROR, _BLOCK_ERROR, _TEXTURE_ERROR = 0.05, 0.35, 0.3
#: A bin that lies this many errors above the curve begins to be ignored, as texture.
_TOLERANCE = 3.0


def noise_curves(blocks: Array) -> tuple[Array, Array]:
    """Return each channel's knots of brightness, and the variance at them over the mean one."""
    order = np.add.outer(range(SIZE), range(SIZE)).ravel()
    bands = np.array([(order > 0) & (order < _FIRST_HIGH), order >= _FIRST_HIGH], np.float32)
    low, high = np.moveaxis(blocks**2 @ bands.T, 2, 0).astype(float)
    busy = low + low.mean(axis=0)
    curves = [_curve(*each) for each in zip(blocks[..., 0].astype(float), busy, high, strict=True)]
    return np.array([knots for knots, _ in curves]), np.array([levels for _, levels in curves])


def _curve(mean: Array, busy: Array, power: Array) -> tuple[Array, Array]:
    usual = power <= _GLINT * np.quantile(power, 0.75)
    mean, busy, power = mean[usual], busy[usual], power[usual]
    even = np.linspace(0, 1, KNOTS)
    knots = (mean.min() + np.ptp(mean) * even + np.quantile(mean, even)) / 2
    if len(mean) < 4 * _BINS * _FEWEST or not (np.diff(knots).all() and power.any()):
        return mean.min() + (np.ptp(mean) or 1) * even, np.ones(KNOTS)
    levels = _fit(knots, *_bins(knots, mean, busy, power))
    return knots, levels / np.interp(mean, knots, levels).mean()


def _bins(knots: Array, mean: Array, busy: Array, power: Array) -> tuple[Array, Array, Array]:
    """Return the brightness, the power and its relative error in each bin's calm blocks."""
    order = np.argsort(mean)
    cuts = [*np.arange(1, _BINS) * len(mean) // _BINS, *np.searchsorted(mean[order], knots[1:-1])]
    rows = []
    for members in np.split(order, np.unique(cuts)):
        if len(members) >= _FEWEST:
            count = max(_FEWEST // 2, int(_CALM * len(members)))
            calm = members[np.argsort(busy[members])[:count]]
            calm = calm[power[calm] <= _EDGE * np.median(power[calm])]
            rows.append((mean[calm].mean(), power[calm].mean(), busy[calm].mean(), len(calm)))
    brightness, variance, detail, counts = np.transpose(rows)
    variance = np.maximum(variance, _LEAST * np.average(variance, weights=counts) + 1e-30)
    # Noise has one ratio of low to high frequencies at any brightness, and texture a higher one.
    slope = np.log(detail / variance + 1e-30)
    texture = np.maximum(slope - np.quantile(slope, 0.1), 0)
    errors = _BEST_ERROR**2 + _BLOCK_ERROR**2 / counts + (_TEXTURE_ERROR * texture) ** 2
    return brightness, variance, np.sqrt(errors)


def _fit(knots: Array, brightness: Array, variance: Array, errors: Array) -> Array:
    """Fit a stiff broken line that hugs the bins from below, since texture only adds power."""
    hats = np.stack([np.interp(brightness, knots, row) for row in np.eye(KNOTS)], axis=1)
    slopes = np.diff(np.eye(KNOTS), axis=0) * (np.ptp(knots) / np.diff(knots))[:, None]
    bends, fitted, weights = _STIFFNESS * np.diff(slopes, axis=0), variance, 1 / errors
    for _ in range(6):
        weights = weights / np.sqrt(fitted * variance)
        system = np.vstack([hats * weights[:, None], bends / fitted.mean()])
        levels = np.linalg.lstsq(system, np.pad(weights * variance, (0, KNOTS - 2)), rcond=None)[0]
        levels = np.maximum(levels, 0.3 * variance.min())
        fitted = hats @ levels
        weights = 1 / np.hypot(errors, np.maximum(variance / fitted - 1, 0) / _TOLERANCE)
    return levels
