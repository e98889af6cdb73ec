"""Inpainting in the grouplet domain (Maalouf, Carré, Augereau and Fernandez-Maloigne, 2009).

This is the algorithm of the paper's section 3.2, whose steps the comments name.
"""

import numpy as np
import pywt
from scipy import ndimage

from ..._typing import Array
from ...operators._grouplets import Grouplets, unknown_coefficients
from ..common.canvas import Canvas
from ..common.holes import smooth_fill
from ..common.iteration import Run
from ..common.parallel import track

#: Width of the rim that one pass fills, in pixels. 1 takes twice as long, and gains 0.2 dB.
_RIM = 2
#: Radius of the matched blocks, in coefficients. Wider ones find a steadier field, but miss bends.
_RADIUS = 4
#: Longest link, in coefficients. Longer ones tell more directions apart, but cut corners.
_REACH = 4
#: Links after which a curve is given up. Farther values say less than the smooth fill does.
_MOST_STEPS = 8
#: A curve turns with the field where their squared cosine is above this, and else runs straight.
_TURN = 0.5
#: Pixels around the hole that a pass looks at. More is slower, and seldom reached by a curve.
_CONTEXT = 24


def fill(planes: Array, missing: Array, _run: Run, *, wavelet: str) -> Array:
    """Fill the rim of the holes, count it as known, and go on until no hole is left."""
    support = pywt.Wavelet(wavelet).dec_len
    canvas = Canvas(planes.shape, support, 2)  # the transform wraps around, but reads no border
    image, holes = canvas.mirror(smooth_fill(planes, missing)), canvas.embed(missing)
    known, pixels = canvas.embed(~missing), np.moveaxis(image, 0, 2)
    low, high = image.min(axis=(1, 2)), image.max(axis=(1, 2))
    for _ in track(iter(lambda: holes.any() and known.any(), False), "rims"):
        box = _around(holes, _CONTEXT + support)
        rim = holes[box] & ndimage.maximum_filter(known[box], 2 * _RIM + 1)
        filled = _fill_rim(pixels[box], ~known[box], rim, wavelet)
        pixels[box][rim] = np.clip(filled[rim], low, high)
        known[box] |= rim  # step h
        holes[box] &= ~rim
    return canvas.crop(image)


def _around(holes: Array, margin: int) -> tuple[slice, ...]:
    """Return a box around the holes that starts and ends between pairs of pixels."""
    (box,) = ndimage.find_objects(holes.view(np.uint8))
    return tuple(slice(max(s.start - margin, 0) // 2 * 2, (s.stop + margin) // 2 * 2) for s in box)


def _fill_rim(pixels: Array, missing: Array, rim: Array, wavelet: str) -> Array:
    """Fill the coefficients that touch the `rim` in each wavelet subband (steps a and g)."""
    unknown, wanted = (unknown_coefficients(mask, wavelet)[::2, ::2] for mask in (missing, rim))
    if unknown.all():
        return pixels
    low, details = pywt.dwt2(pixels.astype(float), wavelet, "periodization", axes=(0, 1))
    for band in (low, *details):
        # Links between columns cannot follow a vertical line, so rows take a turn too.
        by_columns = _fill_band(band, unknown, wanted)
        by_rows = _fill_band(band.swapaxes(0, 1), unknown.T, wanted.T).swapaxes(0, 1)
        band[wanted] = (by_columns[wanted] + by_rows[wanted]) / 2
    return pywt.idwt2((low, details), wavelet, "periodization", axes=(0, 1))


def _fill_band(band: Array, unknown: Array, wanted: Array) -> Array:
    """Lift the band along its association field, fill the means and the details, and undo that."""
    grouplets = Grouplets(band, unknown, n_levels=1, radius=_RADIUS, reach=_REACH, axis=1)  # step b
    points, partners = np.moveaxis(grouplets.links[0], 0, 2)
    flow = _flow(points, partners, unknown.shape)
    odd = np.zeros(unknown.shape, bool)
    odd[*points] = True

    # Step c. An even column holds its group's mean, in which unknown members have no weight.
    known = ~unknown[..., None]
    sums = grouplets.forward(np.dstack([np.ones(known.shape), known, band * known]))
    sizes, counts = sums[..., :1], sums[..., 1:2]
    has_mean = ~odd & (counts[..., 0] > 0)
    means = np.divide(sums[..., 2:], counts, out=band.copy(), where=has_mean[..., None])
    means[*points], has_mean[*points] = means[*partners], has_mean[*partners]
    details = grouplets.forward(np.where(known, band, means))
    has_detail = odd & ~unknown
    has_detail[*points] &= ~unknown[*partners]

    needed = wanted & ~odd
    needed[*partners[:, wanted[*points]]] = True
    _transport(means, has_mean, needed & ~has_mean, flow, are_details=False)
    _transport(details, has_detail, wanted & odd, flow, are_details=True)
    return grouplets.adjoint(np.where(odd[..., None], details, means * sizes))


def _flow(points: Array, partners: Array, shape: tuple[int, ...]) -> Array:
    """Return each coefficient's link, as (rows, columns, 2). An even one takes its neighbour's."""
    links = np.zeros((shape[0], shape[1] // 2, 2), int)
    links[points[0], points[1] // 2] = (partners - points).T
    return links[:, np.minimum(np.arange(shape[1]) // 2, links.shape[1] - 1)]


def _transport(values: Array, known: Array, wanted: Array, flow: Array, are_details: bool) -> None:
    """Give each `wanted` value the nearest `known` one along its curve, plus the slope (step e).

    A curve runs on to a known value, so a second pass (step f) would change nothing.
    """
    starts = np.tile(np.argwhere(wanted), (2, 1))
    own = flow[*starts.T]
    # Two links lead from one odd column to the next.
    stride = (2 if are_details else 1) * np.repeat([1, -1], len(starts) // 2)[:, None]
    ends, moves, steps = _follow(flow, known, starts, stride * own, 2 if are_details else 1)

    def beyond(count: int) -> tuple[Array, Array]:
        at, inside = _advance(ends, count * moves, known.shape)
        found = values[*at.T]
        if are_details:  # a detail is a derivative along its own link, which may point back
            other = flow[*at.T]
            found *= np.clip(np.vecdot(own, other) / np.vecdot(other, other), -1, 1)[:, None]
        return found, (inside & known[*at.T])[:, None]

    (first, _), (second, has_second), (third, has_third) = map(beyond, range(3))
    # The smaller of two differences, if they agree: one alone turns noise and edges into ramps.
    slopes = np.median([first - second, second - third, np.zeros_like(first)], axis=0)
    carried = first + steps[:, None] * slopes * (has_second & has_third)
    lengths = np.where(steps > 0, steps, np.inf).reshape(2, -1, 1)
    nearest = np.isfinite(lengths) & (lengths == lengths.min(axis=0))
    total = (nearest * carried.reshape(2, -1, values.shape[2])).sum(axis=0)
    count = nearest.sum(axis=0)
    values[wanted] = np.divide(total, count, out=values[wanted], where=count > 0)


def _follow(
    flow: Array, known: Array, at: Array, moves: Array, stride: int
) -> tuple[Array, Array, Array]:
    """Follow the field's integral curves to `known` points (step d).

    Return where each curve ends, its last move, and its number of steps: 0 if it found none.
    """
    steps, going = np.zeros(len(at), int), np.ones(len(at), bool)
    for step in range(1, _MOST_STEPS + 1):
        link = stride * flow[*at.T]
        dot = np.vecdot(link, moves)
        turns = going & (dot**2 > _TURN * np.vecdot(link, link) * np.vecdot(moves, moves))
        moves = np.where(turns[:, None], np.sign(dot)[:, None] * link, moves)
        at, inside = _advance(at, moves * going[:, None], known.shape)
        steps[going & inside & known[*at.T]] = step
        going &= inside & (steps == 0)
        if not going.any():
            break
    return at, moves, steps


def _advance(at: Array, moves: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Move the points that stay inside `shape`, and say which those are."""
    moved = at + moves
    inside = ((moved >= 0) & (moved < shape)).all(axis=1)
    return np.where(inside[:, None], moved, at), inside
