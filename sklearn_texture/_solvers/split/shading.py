"""How a texture's strength follows the cartoon: a surface shades the paint on it."""

import numpy as np

from ..._typing import Array
from ..common.channels import rotate

#: Levels at which the texture may vanish, in ranges of the cartoon below its darkest part, or
#: if negative above its lightest. A very distant one means that the texture is simply added.
_DISTANCES = (0.05, 0.15, 0.4, 1.2, 100.0, -1.2, -0.4, -0.15, -0.05)
#: The candidates are compared on this many pixels down and across each of some blocks.
_BLOCK, _MOST_BLOCKS = 8, 12


def shading_gains(cartoon: Array, texture: Array, basis: Array) -> Array:
    """Return the gain of each pixel and channel under which `texture` is likeliest even."""
    low, high = np.percentile(cartoon[:, ::4, ::4], [0.5, 99.5]).astype(np.float32)
    if min(cartoon.shape[1:]) < 3 * _BLOCK or high - low < 1e-4:
        return np.ones_like(cartoon)

    def gains(levels: Array, distance: float) -> Array:
        height = levels - low if distance > 0 else high - levels
        scale = np.float32(1 / (0.5 + abs(distance)))
        return (np.clip(height / (high - low), 0, 2) + np.float32(abs(distance))) * scale

    levels, pattern = _blocks(cartoon), _blocks(texture)

    def surprise(distance: float) -> float:
        own = gains(levels, distance)
        variances = np.mean(rotate(pattern / own, basis) ** 2, axis=2)
        variances += 1e-3 * variances[0] + 1e-20
        return float(np.log(own).mean() + np.log(variances).mean() / 2)

    return gains(cartoon, min(_DISTANCES, key=surprise))


def _blocks(planes: Array) -> Array:
    """Return every third pixel of blocks all over `planes`, as (channels, blocks, pixels)."""
    side = 3 * _BLOCK
    rows, columns = (
        np.linspace(0, n - side, min(n // side, _MOST_BLOCKS)).astype(int)[:, None]
        + np.arange(0, side, 3)
        for n in planes.shape[1:]
    )
    picked = planes[:, rows[:, None, :, None], columns[None, :, None, :]]
    return picked.reshape(len(planes), -1, _BLOCK**2)
