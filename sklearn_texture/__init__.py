"""scikit-learn estimators that split images into cartoon and texture, denoise and inpaint them."""

from . import datasets, io, metrics, operators, plot
from ._features import PatchFeatures
from .decomposition._base import Decomposition
from .decomposition._hilbert import AdaptiveHilbertDecomposer
from .decomposition._mca import MCADecomposer
from .decomposition._tvg import TVGDecomposer
from .dictionaries._fixed import (
    CurveletDictionary,
    LocalDCTDictionary,
    TotalVariation,
    WaveletDictionary,
)
from .dictionaries._ksvd import KSVDDictionary
from .dictionaries._nonlocal import NonLocalDictionary
from .inpainting._exemplar import ExemplarInpainter
from .inpainting._experts import FieldsOfExpertsInpainter
from .inpainting._grouplet import GroupletInpainter
from .inpainting._structure_texture import StructureTextureInpainter

__version__ = "0.1.0"

__all__ = [
    "AdaptiveHilbertDecomposer",
    "CurveletDictionary",
    "Decomposition",
    "ExemplarInpainter",
    "FieldsOfExpertsInpainter",
    "GroupletInpainter",
    "KSVDDictionary",
    "LocalDCTDictionary",
    "MCADecomposer",
    "NonLocalDictionary",
    "PatchFeatures",
    "StructureTextureInpainter",
    "TVGDecomposer",
    "TotalVariation",
    "WaveletDictionary",
    "datasets",
    "io",
    "metrics",
    "operators",
    "plot",
]
