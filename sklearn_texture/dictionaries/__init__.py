"""What the layers of `MCADecomposer` are made of, and features from learned atoms."""

from .._core.renamed import alias as _alias
from ._features import PatchFeatures
from ._fixed import CurveletDictionary, LocalDCTDictionary, TotalVariation, WaveletDictionary
from ._ksvd import KSVDDictionary
from ._nonlocal import NonLocalDictionary

__all__ = [
    "CurveletDictionary",
    "KSVDDictionary",
    "LocalDCTDictionary",
    "NonLocalDictionary",
    "PatchFeatures",
    "TotalVariation",
    "WaveletDictionary",
]

_alias("_features", PatchFeatures=PatchFeatures)
