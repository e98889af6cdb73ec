from .decomposition._hilbert import AdaptiveHilbertDecomposer
from .dictionaries._ksvd import KSVDDictionary
