"""The spectrum of the noise: what the calmest blocks hold, less what looks like picture."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from .noise_blocks import dct_matrix

#: The side of the blocks. Larger ones see lower frequencies, and fewer of them are calm.
SIZE = 16
#: The fewest blocks from which a spectrum is taken.
FEWEST = 24
#: Each coefficient's distance from the mean's, in half cycles per block, and its ring.
RADIUS = np.hypot(*np.indices((SIZE, SIZE))).ravel()
_RINGS = np.arange(20)
_RING = np.minimum(RADIUS.round().astype(int), _RINGS[-1])
_AVERAGE = ((_RING[:, None] == _RINGS) / np.bincount(_RING)).astype(np.float32)
#: Calm is judged at the low frequencies, where a picture is strongest, and white noise at the tail.
LOW, TAIL = (RADIUS > 0) & (RADIUS < 7), RADIUS >= 13

#: The share of blocks that count as calm in the main component, which has the finest detail, and in
#: the others, which hold little picture. More see the noisier parts too, and let texture in.
_CALM, _CALM_IN_OTHERS = 0.1, 0.4
#: The weight of the other components in judging the calm, beside the component's own.
_OTHERS = 0.5
#: At the lowest frequencies even calm blocks hold shading. So the spectrum goes on as it runs in
#: these rings: as a bell in the main component, and as a peak in the others.
_BELL_RINGS, _PEAK_RINGS = slice(5, 11), slice(3, 9)
#: Noise has no ridges: a ring has at most this many times the power of any ring inside it.
_RIDGE = 1.5
#: The *fall* is the ratio of the amplitudes in these rings.
_FALL_RINGS = slice(9, 12), slice(16, None)
#: Under the first fall a spectrum is at rest, under the second all of its tail is white noise, and
#: under the third it is white noise under a picture. Higher ones take a faint grain for white.
_RESTING, _ALL_NOISE, _FLOOR = 1.07, 1.15, 1.35
#: From each of these falls on, the floor lies lower by this power of the fall. Higher powers spare
#: clean texture, and leave more noise in it.
_FLOOR_DROPS = (_ALL_NOISE, 2), (1.6, 3)
#: From ring 1 to 3, and from 2 to 4, a picture's power drops by more than this. A grain's does not.
_PLATEAU = 1.9
#: Beside white noise, a component is blotchy if its calm blocks hold this many times the excess
#: that those of the clearest component hold.
_BLOTCHY = 2.0
#: A scanner's noise is smoothed along its lines: across them the power changes by less than the
#: first ratio, and along them it drops by more than the second.
_ACROSS_LINES, _ALONG_LINES = 1.25, 1.8
#: Whitened noise is Gaussian, with a kurtosis of 3 over pixels and over frequencies. Belief that
#: calm blocks hold noise fades over these ranges. Higher ones would smooth grass and hair away.
_KURTOSES = (3.3, 3.45), (3.03, 3.18)
#: Texture is nearly grey. Over this range of the ratio of amplitudes in a second colour and in the
#: first, the two kurtoses may be higher by up to this much.
_COLOURFUL, _ALLOWANCES = (0.15, 0.45), (0.5, 0.25)
#: A JPEG empties the tail, to this range of times less power than the middle has. A checked pattern
#: under white noise has a grid too, and a fuller tail.
_COMPRESSED = 4, 10
#: Under the first belief other blocks are tried, and over the second they are taken.
_UNSURE, _SURE = 0.7, 0.8
#: A random surface is Gaussian too, but greyer and sharper than a camera's grain: under these
#: ranges of that ratio of colours, and of the fall from ring 5 to ring 10. Only this share of such
#: a grain's amplitude counts as noise. Less spares lawns, and leaves more of a grey grain.
_GREY, _SHARP, _LEAST_SHARE = (0.35, 0.6), (1.5, 2.0), 0.3


def calm_count(blocks: int, share: float = _CALM) -> int:
    """Return how many of so many blocks count as calm."""
    return min(max(int(share * blocks), FEWEST), blocks - 1)


@dataclass(frozen=True)
class Calm:
    """What the calmest blocks of each component hold."""

    #: The mean power at each coefficient, as (components, coefficients), and in each ring.
    powers: Array
    rings: Array
    #: The component with the most fine detail, and its calm blocks.
    main: int
    blocks: Array

    def floors(self) -> Array:
        """Return the power of the white noise under each component, as (components, 1, 1).

        The faster a spectrum still falls, the lower that lies. Fine texture is nearly grey, so a
        component that falls has hardly more noise than those at rest.
        """
        falls = self._falls
        floors = self.powers[:, TAIL].mean(axis=1)
        for start, power in _FLOOR_DROPS:
            floors /= np.maximum(falls / start, 1) ** power
        if (resting := falls < _RESTING).any():
            floors = np.clip(floors[resting].max(), floors / np.maximum(falls, 1) ** 6, floors)
        return floors[:, None, None]

    def noise(self, colours: Array) -> Array | None:
        """Return the noise's power, as (components, SIZE, SIZE), or None if it is white."""
        if (lines := self._scan_lines()) is not None:
            return lines
        floors, beliefs = self.floors(), np.full(len(self.rings), self._belief(colours))
        if self._ends_in_floor():
            excess = np.maximum(
                self.rings[:, 2:6].mean(axis=1) - floors.ravel(), floors.ravel() / 4
            )
            beliefs *= excess > _BLOTCHY * excess[0]
        if not beliefs.any():
            return None
        powers = floors * (self._grains / floors) ** beliefs[:, None, None]
        if beliefs[self.main]:
            powers[self.main] *= self._share_of_noise(colours) ** (2 * beliefs[self.main])
        return powers

    def compressed_noise(self) -> Array:
        """Return the noise's power in a JPEG, where no test for a Gaussian can find it."""
        return self._grains * np.interp(self._drops[self.main], _COMPRESSED, (0, 1))

    def is_texture(self, colours: Array) -> bool:
        """Say whether the blocks hold more than white noise, and that seems to be no grain."""
        return not self._ends_in_floor() and self._belief(colours) < _UNSURE

    def is_grain(self, colours: Array) -> bool:
        """Say whether the blocks surely hold a grain."""
        return not self._ends_in_floor() and self._belief(colours) > _SURE

    def _share_of_noise(self, colours: Array) -> float:
        """Return the share of the main amplitude that is no random surface, as sand or a lawn."""
        if len(self.rings) < 3:
            return 1.0
        moments = self._moments(colours)
        sizes = np.sqrt(moments.diagonal()) + 1e-30
        grey = np.interp(_second_colour(moments / np.outer(sizes, sizes)), _GREY, (1, 0))
        sharp = np.interp(np.sqrt(np.divide(*self.rings[self.main, [5, 10]])), _SHARP, (1, 0))
        return float(1 - (1 - _LEAST_SHARE) * grey * sharp)

    def _moments(self, colours: Array) -> Array:
        """Return the covariance between the channels, at the low frequencies."""
        return colours * self.rings[:, 2:5].mean(axis=1) @ colours.T

    @property
    def _grains(self) -> Array:
        return np.array([_grain(own, index == self.main) for index, own in enumerate(self.rings)])

    @property
    def _drops(self) -> Array:
        return self.rings[:, 4:8].mean(axis=1) / self.rings[:, _FALL_RINGS[1]].mean(axis=1)

    @property
    def _falls(self) -> Array:
        inner, outer = (self.rings[:, rings].mean(axis=1) for rings in _FALL_RINGS)
        return np.sqrt(inner / outer)

    def _ends_in_floor(self) -> bool:
        """Say whether the main spectrum is that of white noise under a picture."""
        drops = self._drops
        others = np.delete((self._falls < _ALL_NOISE) & (drops < 2), self.main)
        rings = self.rings[self.main]
        plateau = drops[self.main] > 3 and (rings[1:3] < _PLATEAU * rings[3:5]).all()
        plateau &= rings[3:6].max() < _RIDGE * rings[1:3].max()
        floor = self._falls[self.main] < _FLOOR or (len(others) > 1 and others.all())
        return bool(floor and not plateau)

    def _scan_lines(self) -> Array | None:
        """Return the noise's power, if it is shared only along rows or only along columns."""
        for axes in ((0, 1, 2), (0, 2, 1)):
            powers = self.powers.reshape(-1, SIZE, SIZE).transpose(axes)
            # Each line of the spectrum with a frequency across the lines shows the whole profile.
            across, along = powers[self.main, 6:].mean(axis=1), powers[self.main, 6:].mean(axis=0)
            flat = abs(np.log(across[:5].mean() / across[5:].mean())) < np.log(_ACROSS_LINES)
            if flat and along[:4].mean() > _ALONG_LINES * along[-6:].mean():
                profile = np.median(powers[:, SIZE // 2 :], axis=1, keepdims=True)
                return profile.repeat(SIZE, axis=1).transpose(axes)
        return None

    def _belief(self, colours: Array) -> float:
        """Return from 0 to 1 how far the calm blocks look like noise, and not like texture."""
        second = _second_colour(self._moments(colours))
        band, matrix = (RADIUS >= 3) & (RADIUS < 12), dct_matrix(SIZE)
        white = self.blocks * band / np.sqrt(self.rings[self.main, _RING])
        pixels = (matrix.T @ white.reshape(-1, SIZE, SIZE) @ matrix).reshape(len(white), -1)
        kurtoses = np.array([_kurtosis(pixels), _kurtosis(white[:, band])])
        kurtoses -= np.interp(second, _COLOURFUL, (0, 1)) * np.array(_ALLOWANCES)
        kurtoses -= 0.7 / np.sqrt(len(white))  # what chance adds to a median of so few
        return float(min(map(np.interp, kurtoses, _KURTOSES, [(1, 0)] * 2)))


def find_calm(blocks: Array, levels: Array) -> Calm:
    """Find the calm among `blocks`, whose noise is expected to have the relative power `levels`.

    Choosing blocks by their power would bias it, so no coefficient has a say in its own choice.
    """
    power = blocks**2 / levels[..., None]
    rings = np.quantile(power @ _AVERAGE, 0.25, axis=1)
    main, low = int(np.argmax(rings[:, 5:12].sum(axis=1))), power[..., LOW]
    means, calm = np.empty((len(blocks), SIZE**2)), {}
    for _ in range(2):
        ratios = low / (rings[:, None, _RING[LOW]] + 1e-20).astype(np.float32)
        own = ratios.sum(axis=2)
        for index, scores in enumerate(own + _OTHERS * (own.sum(axis=0) - own)):
            count = calm_count(len(scores), _CALM if index == main else _CALM_IN_OTHERS)
            limit, level = np.partition(scores, count)[count], levels[index]
            chosen = calm[index] = np.flatnonzero(scores <= limit)
            means[index] = level[chosen] @ power[index, chosen] / level[chosen].sum()
            weights = (scores[:, None] - ratios[index] <= limit) * level[:, None]
            means[index, LOW] = (weights * low[index]).sum(axis=0) / weights.sum(axis=0)
        means[:, 0] = means[:, [1, SIZE]].mean(axis=1)
        means = np.maximum(means, 1e-12 * means.max() + 1e-30)
        rings = means @ _AVERAGE
    return Calm(means, rings, main, blocks[main, calm[main]])


def _second_colour(moments: Array) -> float:
    """Return the amplitude of the second principal colour over that of the first."""
    spread = np.linalg.eigvalsh(moments)
    return np.sqrt(max(spread[-2], 0) / spread[-1]) if len(spread) > 1 else 0.0


def _kurtosis(rows: Array) -> float:
    squares = rows**2
    return float(np.median((squares**2).mean(axis=1) / (squares.mean(axis=1) ** 2 + 1e-30)))


def _grain(rings: Array, main: bool) -> Array:
    """Return the power of the noise at each coefficient, without the picture's share in `rings`."""
    places, known = (_RINGS**2, _BELL_RINGS) if main else (_RINGS, _PEAK_RINGS)
    slope, start = np.polyfit(places[known], np.log(rings[known]), 1)
    rings = np.minimum(rings, _RIDGE * np.minimum.accumulate(rings))
    inner = slice(known.start + 1)
    rings[inner] = np.minimum(rings[inner], np.exp(start + min(slope, 0) * places[inner]))
    return np.exp(np.interp(RADIUS, _RINGS, np.log(rings))).reshape(SIZE, SIZE)
