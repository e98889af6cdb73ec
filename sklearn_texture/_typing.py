"""Type aliases."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
#: Takes planes and their missing pixels, and returns the planes filled.
Filler = Callable[[Array, Array], Array]
