"""Patch copying as an optimisation: match every patch of the hole, let the matches vote, repeat.

After Wexler, Shechtman and Irani (2007), with the texture features of Newson and others (2014).
One run can grow from a bad match. So the mean of a few runs, or a guide's fill, is a blurred
draft, and the last rounds copy sharp patches that agree with it.
"""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ..._typing import Array, Filler
from ..common.iteration import between
from ..common.parallel import track
from .matches import FEATURES, Matches, Step
from .sources import Source

_DRAFTS = 3
#: Drafts start where the hole is the first of these deep, and end where it is the second.
_SHALLOW, _DEEP = 12, 48
_FEATURE_WEIGHT = 1.7
#: A blurred draft draws flat patches, unless its features ask for more than is there.
_FEATURE_BOOST = 1.35


def with_features(planes: Array, missing: Array) -> Array:
    """Append the local mean steepness down and across. It keeps blurred patches from matching."""
    features, luma = np.zeros((FEATURES, *missing.shape), np.float32), planes.mean(axis=0)
    for axis, feature in enumerate(features):
        turn = partial(np.moveaxis, source=axis, destination=0)
        sound = np.zeros_like(turn(luma))
        sound[1:] = ~(turn(missing)[1:] | turn(missing)[:-1])
        steps = np.abs(np.diff(turn(luma), axis=0, prepend=np.float32(0))) * sound
        sums, counts = ndimage.uniform_filter(np.stack([steps, sound]), (1, 5, 5))
        feature[...] = turn(sums / np.maximum(counts, 0.01))
    return np.concatenate([planes, np.float32(_FEATURE_WEIGHT * len(planes) ** 0.5) * features])


def _odd(size: float) -> int:
    return max(2 * int(size / 2) + 1, 3)


def _grow(level: Matches, size: int, rounds: int) -> None:
    """Let the patches on the rim lead, so that what they see runs on into the hole."""
    for progress in np.linspace(0, 1, rounds):
        trust = between(0.02, 0.2, progress)
        level.improve(Step(size, trust, 0.85, lead=1.7, draws=2 if progress else 16))


def _draft(levels: list[Matches], size: int, large: int) -> Array:
    """Return a fill of the first level, made from the last upward."""
    levels[-1].restart()
    for coarse, fine in pairwise(reversed(levels)):
        _grow(coarse, _odd(size), 6)
        fine.inherit(coarse)
    _grow(levels[0], large, 8)
    return levels[0].fill


def patchmatch(
    planes: Array, missing: Array, source: Source, size: int, guide: Filler | None, seed: int
) -> Array:
    """Fill from coarse to fine with patches of about `size`, after the fill of any `guide`."""
    hole = with_features(planes, missing), missing
    if source[0] is not planes:
        source = with_features(*source), source[1]
    else:
        source = hole if np.array_equal(source[1], missing) else (hole[0], source[1])
    large, small = _odd(1.4 * size), _odd(0.65 * size)
    levels = [Matches(hole, source, large, np.random.default_rng(seed))]
    while levels[-1].depth > _SHALLOW and min(levels[-1].source[1].shape) > 4 * size:
        levels.append(levels[-1].coarser())
    drafted = min(sum(level.depth > _DEEP for level in levels), len(levels) - 1)
    runs = track(range(_DRAFTS), "draft")
    draft = np.mean([_draft(levels[drafted:], size, large) for _ in runs], axis=0)
    draft[-FEATURES:] *= _FEATURE_BOOST
    if guide is not None:
        draft[:-FEATURES] = guide(levels[drafted].hole[0][:-FEATURES], levels[drafted].hole[1])
    for progress in np.linspace(0, 1, 4):
        levels[drafted].fill = draft + 0.22 * (levels[drafted].fill - draft) if progress else draft
        levels[drafted].improve(Step(_odd(between(large, small, progress))))
    for coarse, fine in pairwise(levels[drafted::-1]):
        fine.inherit(coarse)
        for width in (3, 2, 2):
            fine.improve(Step(_odd(size), width=width, draws=1))
    levels[0].improve(Step(small, power=5, width=1))
    return levels[0].fill[:-FEATURES]
