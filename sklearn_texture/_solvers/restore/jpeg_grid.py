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
#: Over this range the compression has left no texture in calm parts to be mistaken for noise.
_CRUSHED = 0.6, 1.6
#: The fewest cells that can show a grid in one piece of an image.
_FEWEST = 36


def grid_belief(samples: Samples, detail: float) -> float:
    """Return from 0 to 1 how surely the calm of `samples` holds only noise that a JPEG shaped.

    The grid may start anywhere in each. Much fine `detail` in the picture is a reason to doubt.
    """
    lumas = (planes.mean(axis=0) for planes, _ in samples)
    found = [min(_excess(luma), _excess(luma.T)) for luma in lumas]
    excess = np.mean([each for each in found if each >= 0] or [0.0])
    doubt = detail * np.interp(excess, _CRUSHED, (1, 0))
    return float(np.interp(excess, _EXCESS, (0, 1)) * (1 - doubt))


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
