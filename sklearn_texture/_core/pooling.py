"""Pieces that stand for many images, in one set of units."""

from collections.abc import Iterable

import numpy as np

from .._checks.images import Picture
from .._solvers.common.channels import Samples
from .scene import Scene
from .units import Units


def pool(pictures: Iterable[Picture], most: int) -> tuple[Units | None, Samples]:
    """Return common units, and the noise samples of the first `most` pictures that vary.

    The units are None only if there is no picture.
    """
    found, last = [], None
    for picture in pictures:
        scene = Scene(picture)
        last = scene.units
        if last.scale:
            found.append((last, scene.noise_samples))
        if len(found) == most:
            break
    if not found:
        return last, []
    units = Units(
        np.median([own.offset for own, _ in found], axis=0),
        float(np.median([own.scale for own, _ in found])),
        np.min([own.low for own, _ in found], axis=0),
        np.max([own.high for own, _ in found], axis=0),
    )
    return units, [
        (units.remove(own.restore(planes), missing), missing)
        for own, samples in found
        for planes, missing in samples
    ]
