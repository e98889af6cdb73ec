"""The patches of a hole and their matches in a source, at one resolution."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._kernels.patchmatch import STRIDE, search, vote
from ..._kernels.simd import LANES
from ..._typing import Array
from ..common.canvas import Canvas
from ..common.holes import double, halve, smooth_fill
from ..common.parallel import spread
from .sources import Source, whole_patches

#: The last planes are texture features.
FEATURES = 2
#: The share of a difference in brightness that a patch adapts to.
_SLACK = 0.7
_NODES_PER_BLOCK = 2**15


class Step(NamedTuple):
    """One round of matching and voting."""

    size: int
    #: The weight of a filled pixel in a match, beside a known one.
    trust: float = 0.5
    #: A vote weighs its distance to minus this power.
    power: float = 2.0
    #: Votes fade over this distance from a patch's centre, and over this one into the hole.
    width: float = np.inf
    lead: float = np.inf
    #: Sources to try at random, for each patch.
    draws: int = 4


class Matches:
    """A fill, and where each of its patches, of `largest` size at most, was copied from."""

    def __init__(
        self, hole: Source, source: Source, largest: int, rng: np.random.Generator
    ) -> None:
        self.hole, self.source, self._largest, self._rng = hole, source, largest, rng
        self._pad = STRIDE * ((largest + LANES) // STRIDE + 2)
        self._canvas = Canvas(hole[1].shape, self._pad, STRIDE)
        self._missing, self._known = self._canvas.embed(hole[1]), self._canvas.embed(~hole[1])
        self._depths = ndimage.distance_transform_cdt(~self._known)
        self._gaps = ndimage.distance_transform_cdt(~self._missing)[::STRIDE, ::STRIDE]
        self._start = smooth_fill(*hole)
        room = Canvas(source[1].shape, self._pad)
        self._patches = room.mirror(self._start if source is hole else smooth_fill(*source))
        self._barred = room.embed(source[1], True)
        self._slack = np.full(len(hole[0]), _SLACK, np.float32)
        self._slack[-FEATURES:] = 0
        self._choices: dict[int, tuple[Array, Array, Array]] = {}
        #: How far a missing pixel can be from a known one.
        self.depth = int(self._depths[self._missing].max(initial=0))
        # What lies near a hole is likelier to belong in it. In another image nothing is near.
        self._toll = 0.2 / (self.depth + 4) if hole[1].shape == source[1].shape else 0.0
        self.restart()

    def restart(self) -> None:
        """Go back to a smooth fill, without matches."""
        self._field = np.zeros((*self._gaps.shape, 2), np.int32)
        self._image = self._canvas.embed(self._start)

    @property
    def fill(self) -> Array:
        """The planes, with the holes as they are now. Setting it changes the holes alone."""
        return self._canvas.crop(self._image)

    @fill.setter
    def fill(self, planes: Array) -> None:
        self._image = self._canvas.embed(np.where(self.hole[1], planes, self.hole[0]))

    def coarser(self) -> "Matches":
        """Return the same problem at half the resolution."""
        hole = halve(*self.hole)
        source = hole if self.source is self.hole else halve(*self.source)
        return Matches(hole, source, self._largest, self._rng)

    def inherit(self, coarse: "Matches") -> None:
        """Start from the fill and the matches at half the resolution."""
        rows, columns = ((np.arange(n) + self._pad // STRIDE) // 2 for n in self._gaps.shape)
        self._field = 2 * coarse._field.take(rows, axis=0).take(columns, axis=1)
        self.fill = double(coarse.fill, self.hole[1].shape)

    def improve(self, step: Step) -> None:
        """Look for better matches, and let them vote on the fill."""
        spacing = 1 + (step.size > 10)  # large patches overlap enough on every second node
        if step.size not in self._choices:
            self._choices[step.size] = self._choose(step.size, spacing)
        valid, pool, nodes = self._choices[step.size]
        if not len(nodes):
            return
        nodes = np.ascontiguousarray(nodes[:: 2 * self._rng.integers(2) - 1])
        certainty = self._known + np.float32(step.trust) * self._missing
        shared = self._image, certainty, self._patches, valid, pool
        options = step.size, spacing, self._slack, step.draws, self._toll
        tasks = [
            (*shared, self._field.copy(), block, *options, int(self._rng.integers(2**62)))
            for block in np.array_split(nodes, -(-len(nodes) // _NODES_PER_BLOCK))
        ]
        found = zip(*spread(search, tasks, len(tasks)), strict=True)
        offsets, distances, shifts = map(np.concatenate, found)
        for dy, dx in np.ndindex(spacing, spacing):
            self._field[nodes[:, 0] + dy, nodes[:, 1] + dx] = offsets
        # The bounds keep the product of all weights within float32.
        weights = (np.minimum(distances / (distances.mean() + 1e-12), 30) + 0.02) ** -step.power
        weights *= np.exp(-np.minimum(self._depths[*(STRIDE * nodes.T)] / step.lead, 30))
        votes = nodes, offsets, shifts, weights, _window(step.size, step.width)
        vote(self._image, self._missing, self._patches, *votes)

    def _choose(self, size: int, spacing: int) -> tuple[Array, Array, Array]:
        """Return the centres of sources, as a mask and as flat indices, and the hole's nodes."""
        whole, half = whole_patches(self._barred[:, :-LANES], size), size // 2
        valid = np.zeros(self._barred.shape, bool)
        valid[half : half + whole.shape[0], half : half + whole.shape[1]] = whole
        nodes = spacing * np.argwhere(self._gaps[::spacing, ::spacing] <= half)
        return valid, np.flatnonzero(valid), nodes


def _window(size: int, width: float) -> Array:
    taper = np.exp(-np.minimum(0.5 * ((np.arange(size) - size // 2) / width) ** 2, 12))
    window = np.zeros((size, -(-size // LANES) * LANES), np.float32)
    window[:, :size] = np.outer(taper, taper)
    return window
