"""How coarse the texture of an image is."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from .network import NATIVE_SIZE, predict
from .smoothing import local_power, reduced, smooth

#: The reductions that are tried. At each, the band around a period of 8 pixels is measured.
_ZOOMS = (1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16)
_SMALLEST_SIDE = 32
#: A band's power counts divided by this power of its zoom. More favours fine textures.
_TILT = 0.5
#: The share of a coarse band that the network must take for texture. Less risks the drawing.
_TEXTURED = 0.6
#: The size in periods of that band. More takes uneven textures whole, and more of the drawing.
_HEADROOM = 1.5


def measure_texture_size(lumas: Sequence[Array], learned: bool) -> float:
    """Return the network's own size, unless most of the image has a coarser texture.

    Medians over the image make edges count for little, and a JPEG's blocks are too faint.
    """
    side = max(min(luma.shape[1:]) for luma in lumas)
    zooms = [zoom for zoom in _ZOOMS if zoom == 1 or side / zoom >= _SMALLEST_SIDE]
    copies = [[reduced(luma, zoom) for luma in lumas] for zoom in zooms]
    powers = [_band_power(small) for small in copies]
    best = int(
        np.argmax([np.median(p) / zoom**_TILT for p, zoom in zip(powers, zooms, strict=True)])
    )
    size = 8 * zooms[best] * _HEADROOM
    if size < 1.25 * NATIVE_SIZE:
        return NATIVE_SIZE
    if learned:
        left = _band_power([small - predict(small)[0] for small in copies[best]])
        if np.median(left / (powers[best] + 1e-20)) > 1 - _TEXTURED:
            return NATIVE_SIZE
    return size


def _band_power(lumas: Sequence[Array]) -> Array:
    bands = (smooth(luma, 0.8) - smooth(luma, 2.0) for luma in lumas)
    return np.concatenate([local_power(band, 3.0)[::4, ::4].ravel() for band in bands])
