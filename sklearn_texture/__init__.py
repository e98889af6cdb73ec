from .decomposition._hilbert import AdaptiveHilbertDecomposer
from .decomposition._mca import MCADecomposer
from .dictionaries._ksvd import KSVDDictionary
from .dictionaries._nonlocal import NonLocalDictionary
from .dictionaries._fixed import *
