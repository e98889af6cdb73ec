"""How coarse the texture of an image is. The image comes as the lumas of some pieces."""

from collections.abc import Sequence
from functools import cache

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
#: A wall's thin joints rise only this much, and lines of text less. Such a pattern must cover more
#: of the image, and the network must leave this share of its power at the image's own scale.
_JOINTS_RISE, _JOINTS_COVER, _JOINTS_KEPT = 1.2, 0.25, 0.6
#: Atoms that know the joints lift them off more sharply at that scale, unless they rise this much.
_KNOWN_JOINTS_RISE = 1.7
#: Joints are sought where the power is at least this share of the image's mean, if that is so on
#: this share of the image. Less spends the network's time on more pictures.
_JOINTS_POWER, _JOINTS_AREA = 0.2, 0.5


def measure_texture_size(lumas: Sequence[Array], learned: bool, told: bool = False) -> float:
    """Return the network's own size, or more for an enlarged image or a coarse texture.

    A JPEG's blocks are too faint to count, and a dense drawing leaves the network in doubt.
    `told` says that dictionaries know the texture.
    """
    side = max(min(luma.shape[1:]) for luma in lumas)
    enlargement, small = 1.0, lumas
    if _sharpness(lumas) < _SOFT:
        for zoom in (zoom for zoom in _ENLARGEMENTS if side / zoom >= _SMALLEST_SIDE):
            enlargement, small = zoom, [reduced(luma, zoom) for luma in lumas]
            if _sharpness(small) > _SHARP:
                break
    zooms = [zoom for zoom in _ZOOMS if learned and side / enlargement / zoom >= _SMALLEST_SIDE]
    tasks = ((luma, zooms, _KNOWN_JOINTS_RISE if told else _JOINTS_RISE) for luma in small)
    covers = np.mean(list(spread(_covers, tasks, len(small))), axis=0)
    coarse = zooms[covers.argmax()] if zooms and covers.max() > 1 else 1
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


def _covers(luma: Array, zooms: list[float], joints_rise: float) -> list[float]:
    """Return how much of `luma` surely has a texture of each zoom's scale. 1 is enough."""
    fine, covers, plain = _band(luma) ** 2, [], cache(lambda: luma - predict(luma)[0])
    for zoom in zooms:
        small = reduced(luma, zoom)
        power, finer = local_power(_band(small), 5), smooth(reduced(fine, zoom), 5)[0]
        blobs = power > _RISE * finer
        joints = power > np.maximum(joints_rise * finer, _JOINTS_POWER * power.mean())
        if blobs.mean() < _COVER and joints.mean() < _JOINTS_AREA:
            covers.append(0.0)
            continue
        texture, doubt = predict(small)
        sure = local_power(_band(small - texture), 5) < _LEFT * power
        sure &= local_power(doubt[None], 5) < _DOUBT * power
        joints &= sure
        if joints.mean() > _JOINTS_COVER:
            joints &= local_power(_band(reduced(plain(), zoom)), 5) > _JOINTS_KEPT * power
        covers.append(float(max((blobs & sure).mean() / _COVER, joints.mean() / _JOINTS_COVER)))
    return covers
