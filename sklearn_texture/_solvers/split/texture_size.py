"""How coarse the texture of an image is. The image comes as the lumas of some pieces."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ..common.parallel import spread
from .network import NATIVE_SIZE, predict
from .smoothing import local_power, reduced, smooth

#: An image is taken for enlarged if its finest detail has less than the first share of the power
#: around a period of 8 pixels. It is then reduced until that share reaches the second.
_SOFT, _SHARP = 0.009, 0.04
_ENLARGEMENTS = (1.4, 2, 2.8, 4)
#: The further reductions at which the network looks for a coarser texture.
_ZOOMS = (2, 3, 4.5, 7)
_SMALLEST_SIDE, _LARGEST = 48, 256.0
#: Such a texture has this many times the power of the finer band. Less risks blocks of text.
_RISE = 4.5
#: The network leaves less than this share of its power, and doubts less than the next.
_LEFT, _DOUBT = 0.15, 0.035
#: It covers this share of the image. Less takes small coarse patterns, and risks the drawing.
_COVER = 0.04


def measure_texture_size(lumas: Sequence[Array], learned: bool) -> float:
    """Return the network's own size, or more for an enlarged image or a coarse texture.

    A JPEG's blocks are too faint to count, and a dense drawing leaves the network in doubt.
    """
    side = max(min(luma.shape[1:]) for luma in lumas)
    enlargement, small = 1.0, lumas
    if _sharpness(lumas) < _SOFT:
        for zoom in (zoom for zoom in _ENLARGEMENTS if side / zoom >= _SMALLEST_SIDE):
            enlargement, small = zoom, [reduced(luma, zoom) for luma in lumas]
            if _sharpness(small) > _SHARP:
                break
    zooms = [zoom for zoom in _ZOOMS if learned and side / enlargement / zoom >= _SMALLEST_SIDE]
    covers = np.mean(list(spread(_covers, ((luma, zooms) for luma in small), len(small))), axis=0)
    coarse = zooms[covers.argmax()] if zooms and covers.max() > _COVER else 1
    return min(NATIVE_SIZE * enlargement * coarse, _LARGEST)


def _band(luma: Array) -> Array:
    return smooth(luma, 0.8) - smooth(luma, 2.0)


def _sharpness(lumas: Sequence[Array]) -> float:
    """Return the power of the finest detail over the band's, each where it is strong."""
    powers = np.hstack(list(spread(_powers, zip(lumas), len(lumas))))
    fine, band = np.quantile(powers, 0.98, axis=1) + 1e-12
    return float(fine / band)


def _powers(luma: Array) -> Array:
    detail = luma - smooth(luma, 0.7)
    layers = detail - smooth(detail, 0.7), _band(luma)
    return np.stack([local_power(layer, 2)[::3, ::3].ravel() for layer in layers])


def _covers(luma: Array, zooms: list[float]) -> list[float]:
    """Return the share of `luma` that surely has a texture of each zoom's scale."""
    fine, covers = _band(luma) ** 2, []
    for zoom in zooms:
        small = reduced(luma, zoom)
        power = local_power(_band(small), 5)
        found = power > _RISE * smooth(reduced(fine, zoom), 5)[0]
        if found.mean() < _COVER:
            covers.append(0.0)
            continue
        texture, doubt = predict(small)
        found &= local_power(_band(small - texture), 5) < _LEFT * power
        found &= local_power(doubt[None], 5) < _DOUBT * power
        covers.append(float(found.mean()))
    return covers
