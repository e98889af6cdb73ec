"""The dictionaries that learn nothing."""

from typing import ClassVar

from .._checks.rules import MAX_PATCH_SIZE, WAVELET, Rule, integer
from .._solvers.sparse.shrinkers import (
    CurveletShrinker,
    DCTShrinker,
    Shrinker,
    TVShrinker,
    WaveletShrinker,
)
from .._typing import Array
from ._dictionary import Dictionary


class TotalVariation(Dictionary):
    """Flat and smooth regions with sharp edges: the default cartoon of `MCADecomposer`.

    Shrinking minimises ``weight * TV(u) + |u - image|**2 / 2`` (Rudin, Osher and Fatemi, 1992).
    """

    def _shrinker(self, basis: Array) -> Shrinker:
        return TVShrinker()


class WaveletDictionary(Dictionary):
    """Translation-invariant wavelets: a cartoon of smooth regions, points and short edges.

    Parameters
    ----------
    wavelet : str, default="sym4"
        The name of an orthogonal wavelet in PyWavelets.
    n_levels : int, default=3
        Number of scales, from 1 to 6. What is coarser is always kept.
    """

    _rules: ClassVar[dict[str, Rule]] = {"wavelet": WAVELET, "n_levels": integer(1, 6)}

    def __init__(self, wavelet: str = "sym4", *, n_levels: int = 3) -> None:
        self.wavelet = wavelet
        self.n_levels = n_levels

    def _shrinker(self, basis: Array) -> Shrinker:
        return WaveletShrinker(basis, self.wavelet, self.n_levels)


class CurveletDictionary(Dictionary):
    """Curvelets: a cartoon of smooth regions and long curved edges.

    Parameters
    ----------
    n_levels : int, default=3
        Number of scales, from 1 to 6. What is coarser is always kept.
    """

    _rules: ClassVar[dict[str, Rule]] = {"n_levels": integer(1, 6)}

    def __init__(self, *, n_levels: int = 3) -> None:
        self.n_levels = n_levels

    def _shrinker(self, basis: Array) -> Shrinker:
        return CurveletShrinker(basis, self.n_levels)


class LocalDCTDictionary(Dictionary):
    """Cosines on overlapping blocks: a texture that oscillates regularly.

    Parameters
    ----------
    patch_size : int, default=32
        Side of the blocks. It should span a few periods of the texture.
    """

    _rules: ClassVar[dict[str, Rule]] = {"patch_size": integer(2, MAX_PATCH_SIZE)}

    def __init__(self, patch_size: int = 32) -> None:
        self.patch_size = patch_size

    def _shrinker(self, basis: Array) -> Shrinker:
        return DCTShrinker(basis, self.patch_size)
