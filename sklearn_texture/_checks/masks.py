"""What the values of a mask mark.

Every value but 0 marks its pixel: a label, a flag, the faint rim of a soft stroke. The exceptions
are the ringing that JPEG leaves around strokes, and a background that is not quite black.
"""

import numpy as np
from scipy import ndimage

from .._typing import Array

# Levels are shares of the mask's highest value.
#: A float below this leaves no trace in an 8-bit image.
_INVISIBLE = 0.5 / 255
#: Ringing stays below this, and most of its peaks below `_TYPICAL_RINGING`.
_MAX_RINGING, _TYPICAL_RINGING = 0.3, 0.1
#: Ringing reaches this far from a stroke: a JPEG's block of colour, and its blur.
_REACH = 20
#: Faint pixels ring if this share of them are peaks. Those of a soft rim lie on a slope.
_RINGING_PEAKS = 0.05
#: Strokes were soft before their compression if this share of their outline is mid-grey.
_SOFT_OUTLINE = 0.04
#: A background reaches this many times its median deviation above its median.
_BACKGROUND_SPREAD = 6
#: Alpha that differs on a smaller share of the pixels is a slip of the brush, and no layer.
_STRAY_ALPHA = 0.01


def marks(values: Array, name: str, lossy: bool) -> Array:
    """Return the pixels that (height, width) or (height, width, channels) `values` mark."""
    if values.ndim == 3:
        values = _strokes(values)
    if values.dtype == bool:
        return values.view(np.uint8) != 0  # Pillow's booleans are the byte 255
    low, top = values.min(), values.max()
    if values.dtype.kind == "i" and low < -1:  # flags with the highest bit set
        return values != 0
    if not np.isfinite(top) or low < 0:
        raise ValueError(
            f"The {name} holds NaN, infinity or negative values. Pass booleans, such as "
            "np.isnan(image) or labels > 0."
        )
    marked, core = values != 0, values > top / 2
    if low == top or np.count_nonzero(marked) == np.count_nonzero(core):
        return marked
    if not lossy and _are_labels(values, top):
        return marked
    box = _box_around(marked)
    levels = (values[box] / np.float32(top)).astype(np.float32, copy=False)
    if values.dtype.kind == "f" and top < 128:
        levels[levels < _INVISIBLE] = 0
    marked[box] = _painted(levels, core[box], values.size, lossy)
    return marked


def _strokes(values: Array) -> Array:
    """Reduce a mask's channels to one: its brightest colour, or its opacity if it is a layer."""
    has_alpha = values.shape[2] in (2, 4)
    colour, alpha = values[..., 0], values[..., -1]
    for channel in range(1, values.shape[2] - has_alpha):
        colour = np.maximum(colour, values[..., channel])
    if not has_alpha or alpha.min() == alpha.max():
        return colour
    usual = np.quantile(alpha.astype(np.float32), 0.5, method="lower")
    if not usual > 0:
        return alpha
    seen = alpha > usual / 2
    if np.mean(alpha != usual) < _STRAY_ALPHA and colour.min() < colour.max():
        return colour
    if colour[seen].min() < colour[seen].max() / 2:
        return colour * seen
    return colour if np.mean(alpha != usual) < _STRAY_ALPHA and usual == alpha.max() else alpha


def _are_labels(values: Array, top: float) -> bool:
    """Say whether the values are whole numbers, and not on the scale of a picture."""
    on_scale = 128 <= top <= 255 or top == 65_535
    return not on_scale and (values.dtype.kind != "f" or bool((values % 1 == 0).all()))


def _box_around(marked: Array) -> tuple[slice, slice]:
    rows, columns = (np.flatnonzero(marked.any(axis=axis)) for axis in (1, 0))
    return slice(max(rows[0] - 1, 0), rows[-1] + 2), slice(max(columns[0] - 1, 0), columns[-1] + 2)


def _painted(levels: Array, core: Array, size: int, lossy: bool) -> Array:
    """Return the strokes in `levels`, the part of a mask of `size` pixels that is not zero."""
    visible = levels > 0
    faint = visible & ~core
    down, across = (each & faint & (levels < _MAX_RINGING) for each in _peaks(levels))
    peaks, summits = down | across, down & across
    rough = np.count_nonzero(peaks) > _RINGING_PEAKS * np.count_nonzero(faint)
    widespread = 2 * np.count_nonzero(faint) > size - np.count_nonzero(core)
    if widespread and (rough or lossy or levels.min() > 0) and not _rings(levels, core, peaks):
        usual = np.median(levels[~core])
        floor = usual + _BACKGROUND_SPREAD * np.median(np.abs(levels[~core] - usual))
        return ndimage.binary_propagation(core, mask=levels > floor)
    if not (lossy or (rough and _rings(levels, core, peaks))):
        return visible
    outline = np.count_nonzero(core[1:] != core[:-1]) + np.count_nonzero(
        core[:, 1:] != core[:, :-1]
    )
    if np.count_nonzero(np.abs(levels - 0.5) < 0.5 - _MAX_RINGING) < _SOFT_OUTLINE * outline:
        return core
    floor = np.quantile(levels[summits], 0.95) if summits.any() else 0
    strokes = ndimage.binary_propagation(levels > _MAX_RINGING, mask=levels > floor)
    return ndimage.binary_dilation(strokes)  # the rim's last pixel is lost in the ringing


def _peaks(levels: Array) -> tuple[Array, Array]:
    """Mark the pixels above both their neighbours, down the columns and along the rows."""
    around = np.pad(levels, 1)
    above = (levels > around[:-2, 1:-1]) & (levels > around[2:, 1:-1])
    return above, (levels > around[1:-1, :-2]) & (levels > around[1:-1, 2:])


def _rings(levels: Array, core: Array, peaks: Array) -> bool:
    """Say whether the `peaks` are low, and off the rim but near strokes that ripple too."""
    if not peaks.any() or np.median(levels[peaks]) > _TYPICAL_RINGING:
        return False
    rim, near = (ndimage.maximum_filter(levels > _MAX_RINGING, 2 * k + 1) for k in (1, _REACH))
    ripples = len(np.unique(levels[core & (levels > 0.9)])) > 1
    return bool(ripples and near[peaks].mean() > 0.9 and rim[peaks].mean() < 0.75)
