"""Inpainting along an association field (Maalouf, Carré, Augereau and Fernandez-Maloigne, 2009)."""

from typing import Any, NamedTuple

import numpy as np
import pywt
from scipy import ndimage

from ..._kernels import flow
from ..._typing import Array
from ...operators._grouplets import unknown_coefficients
from ..common.canvas import Canvas
from ..common.holes import double, halve, smooth_fill
from ..common.iteration import Run, between
from ..common.parallel import track

_ROUNDS, _SWEEPS = 4, 8
_LINKS_PER_CELL = 6
#: Equation 6 of the paper carries a slope on for ever. This is the most of it that is carried.
_CARRY = 0.25
#: Deeper holes are filled at half the resolution first.
_DEEPEST = 8.0


class AssociationField(NamedTuple):
    """Each cell's best links, as (rows, columns, count, 2), and their weights."""

    links: Array
    weights: Array


def estimate_field(
    image: Array, certainty: Array, holes: Array, progress: float
) -> AssociationField:
    """Match blocks of all channels together. Cells inside a hole inherit the errors around it."""
    cells: Any = holes.reshape(-1, flow.CELL, holes.shape[1]).any(axis=1)
    cells = cells.reshape(len(cells), -1, flow.CELL).any(axis=2)
    stack = np.concatenate([image, certainty[None]], dtype=np.float32)
    active = ndimage.maximum_filter(cells, 9)
    sums = flow.link_errors(stack, stack[:, ::-1, ::-1].copy(), active, 0.85)
    # Short links are preferred, and blocks are wide, until the fill itself can be matched.
    penalties = flow.LENGTHS ** np.float32(between(0.38, 0.1, progress))
    links, errors = flow.best_links(
        sums, cells, between(0.42, 0.17, progress), penalties, _LINKS_PER_CELL
    )
    return AssociationField(links, (errors[..., :1] / errors) ** np.float32(1.5))


def fill(
    planes: Array, missing: Array, _run: Run, *, depth: float, wavelet: str, refine: bool
) -> Array:
    """Transport the wavelet coefficients into the holes, and `refine` them with a better field."""
    if not missing.any():
        return planes
    canvas = Canvas(planes.shape, 2 * flow.PAD, flow.CELL)
    holes, inside = canvas.embed(missing), canvas.embed(np.ones_like(missing))
    if depth > _DEEPEST:
        coarse = fill(
            *halve(planes, missing), _run, depth=depth / 2, wavelet=wavelet, refine=refine
        )
        start, trust = np.where(missing, double(coarse, planes.shape), planes), 0.03
    else:
        start, trust = smooth_fill(planes, missing), 1e-3
    image = canvas.mirror(start)
    unknown = unknown_coefficients(holes, wavelet) & inside
    field = estimate_field(image, np.where(holes, trust, inside), unknown, 0.0)
    coarse, details = pywt.swt2(image, wavelet, 1, trim_approx=True)
    bands = flow.transport(np.concatenate([coarse, *details]), unknown, inside, *field, _CARRY)
    coarse, *details = np.split(bands, 4)
    np.copyto(image, pywt.iswt2([coarse, tuple(details)], wavelet), where=holes)
    places, votes = np.argwhere(holes), np.where(holes, 0.13, inside).astype(np.float32)
    for progress in track(np.linspace(0, 1, _ROUNDS + 1)[1:] if refine else (), "refine"):
        field = estimate_field(
            image, np.where(holes, between(0.055, 0.65, progress), inside), holes, progress
        )
        flow.relax(image, places, votes, *field, _SWEEPS)
    return canvas.crop(image)
