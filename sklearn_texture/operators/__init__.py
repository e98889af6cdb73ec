"""Linear maps on one image, each with ``forward`` and its transpose, ``adjoint``."""

from ._degradation import Blur, Downsample
from ._grouplets import Grouplets
from ._local import Gradient, Patches, ShortTimeFourier

__all__ = ["Blur", "Downsample", "Gradient", "Grouplets", "Patches", "ShortTimeFourier"]
