"""The blocks in which noise is measured, as DCT coefficients."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..._typing import Array
from ..common.channels import Samples

#: A block with more flat pixels than this is a border or a highlight, and has no noise to show.
_MOST_FLAT = 0.4
#: Blocks lie at least this far apart. Closer ones would only repeat each other.
_CLOSEST = 4
#: Within a square of this side around a lone count, equal pixels are scant light, not a border.
_LONE_SIDE = 7
#: If too few blocks are whole, this share of their pixels may be filled ones.
_MOST_MISSING = 0.15


def dct_matrix(size: int) -> Array:
    """Return the orthonormal DCT's rows."""
    return fft.dct(np.eye(size, dtype=np.float32), norm="ortho", axis=0)


def live_blocks(samples: Samples, size: int, most: int, fewest: int) -> Array:
    """Return up to about `most` blocks, as (channels, blocks, size * size), the mean first."""
    area = sum(missing.size for _, missing in samples)
    step = max(int(np.sqrt(area / most)), _CLOSEST)

    def windows(planes: Array) -> Array:
        return sliding_window_view(planes, (size, size), axis=(-2, -1))[..., ::step, ::step, :, :]

    found, voids = [np.empty((len(samples[0][0]), 0, size, size), np.float32)], [np.empty(0)]
    for planes, missing in samples:
        if min(missing.shape) >= size:
            live = windows(_flat(planes)).sum(axis=(2, 3), dtype=np.uint16) < _MOST_FLAT * size**2
            found.append(windows(planes)[:, live])
            voids.append(windows(missing)[live].mean(axis=(1, 2)))
    blocks, void = np.concatenate(found, axis=1), np.concatenate(voids)
    if void.any():
        usable = void <= (0 if (void == 0).sum() >= 4 * fewest else _MOST_MISSING)
        blocks = blocks[:, usable]
    matrix = dct_matrix(size)
    spectra = matrix @ (blocks.reshape(-1, size) @ matrix.T).reshape(blocks.shape)
    spectra[..., 0, 0] /= size
    return spectra.reshape(*blocks.shape[:2], size * size)


def _flat(planes: Array) -> Array:
    """Say which pixels equal the ones above and to the left, in all channels."""
    pixels = planes[:, 1:, 1:]
    same = (pixels == planes[:, :-1, 1:]) & (pixels == planes[:, 1:, :-1])
    flat = np.pad(same.all(axis=0), ((1, 0), (1, 0)))
    if flat.mean() > _MOST_FLAT / 2:
        light = planes.sum(axis=0)
        sides = light[:-2, 1:-1], light[2:, 1:-1], light[1:-1, :-2], light[1:-1, 2:]
        lone = np.pad(light[1:-1, 1:-1] > np.maximum.reduce(sides), 1)
        flat &= ~ndimage.maximum_filter(lone, _LONE_SIDE)
    return flat
