"""Deal a texture out to several dictionaries."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ...operators._frame import Frame
from ..common.canvas import Canvas
from ..common.iteration import rms
from ..sparse.shrinkers import Shrinker

#: Longer windows tell close frequencies apart, and blur the border between two textures.
_WINDOW = 48
#: Under this share of the texture's power, one dictionary's misfit is as good as another's.
_LEAST_MISFIT = 0.01
#: The claim of a dictionary to a frequency that its sketch, or its atoms, lack.
_LEAST_POWER, _LEAST_SPECTRUM = 1e-6, 1e-3


def share(texture: Array, dictionaries: Sequence[Shrinker]) -> list[Array]:
    """Give each local frequency to the dictionaries that make most of it, and fit best there."""
    if len(dictionaries) == 1:
        return [texture]
    canvas = Canvas(texture.shape, 3 * _WINDOW // 4, _WINDOW // 4)
    frame, scale = Frame(canvas.shape, _WINDOW), np.float32(rms(texture) or 1)
    unit, claims = texture / scale, []
    for dictionary in dictionaries:
        sketch, spectrum = dictionary.typical(unit), dictionary.spectrum(_WINDOW)
        misfit = frame.window_means(canvas.mirror(np.mean((unit - sketch) ** 2, axis=0)))
        claim = frame.power(canvas.mirror(sketch)) + _LEAST_POWER
        claim /= (frame.to_lanes(misfit)[:, :, None, None] + _LEAST_MISFIT) ** 2
        claims.append(claim if spectrum is None else claim * (spectrum + _LEAST_SPECTRUM))
    total, whole = np.sum(claims, axis=0), canvas.mirror(texture)
    layers = [canvas.crop(frame.multiply(whole, claim / total)) for claim in claims[:-1]]
    return [*layers, texture - sum(layers)]
