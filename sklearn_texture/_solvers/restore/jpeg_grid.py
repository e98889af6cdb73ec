"""Whether a JPEG's compression has shaped the noise.

It rounds most of a grain's coefficients to zero. What is left is no longer Gaussian, and would pass
for texture, but it breaks off at the grid of 8 x 8 pixels.
"""

import numpy as np

from ..._typing import Array
from ..common.channels import Samples

_SIDE = 8
#: Belief in a grid rises as the steps across it exceed all others by these shares of the mean.
#: Lower ones take the faint grid under a clean texture for noise.
_EXCESS = 0.2, 0.35
#: The fewest cells that can show a grid in one piece of an image.
_FEWEST = 36


def grid_belief(samples: Samples) -> float:
    """Return from 0 to 1 how plainly `samples` show the grid, wherever it starts in each."""
    lumas = (planes.mean(axis=0) for planes, _ in samples)
    found = [min(_excess(luma), _excess(luma.T)) for luma in lumas]
    plain = [each for each in found if each >= 0]
    return float(np.interp(np.mean(plain), _EXCESS, (0, 1))) if plain else 0.0


def _excess(luma: Array) -> float:
    """Return by what share every eighth step along the rows stands out, or -1 if none can tell."""
    steps = np.abs(np.diff(luma))
    rows, columns = (side // _SIDE for side in steps.shape)
    cells = steps[: rows * _SIDE, : columns * _SIDE].reshape(rows, _SIDE, columns, _SIDE)
    cells = cells.sum(axis=1).reshape(-1, _SIDE)
    cells = cells[cells.any(axis=1)]
    if len(cells) < _FEWEST:
        return -1.0
    # Each cell has one vote, so that calm parts count as much as edges.
    second, first = np.sort((cells / cells.mean(axis=1, keepdims=True)).mean(axis=0))[-2:]
    return float(first - second)  # a pattern in the picture steps both up and down
