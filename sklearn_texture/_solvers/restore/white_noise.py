"""The level of white noise, for images too small or too full of holes to show more."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._typing import Array
from ..common.channels import Samples


def noise_floor(samples: Samples) -> float:
    """Return the noise's deviation, from the eigenvalues of the patches' covariance.

    Images fill few dimensions of patch space and noise fills all. The smallest eigenvalues, taken
    while their mean is not above their median, are the noise's (Chen, Zhu and Heng, 2015).
    """
    for shape in ((8, 8), (5, 5), (3, 3), (1, 8), (8, 1), (2, 2), (1, 3), (3, 1)):
        patches = np.concatenate([_live_patches(*sample, shape) for sample in samples])
        if len(patches) >= 10 * patches.shape[1]:
            values = np.linalg.eigvalsh(_covariance(_calmest(patches)))
            while len(values) > 2 and values.mean() > np.median(values):
                values = values[:-1]
            return float(np.sqrt(max(values.mean() if len(values) > 2 else values[0], 0)))
    return 0.0


def _covariance(patches: Array) -> Array:
    centred = patches.astype(float) - patches.mean(axis=0, dtype=float)
    return centred.T @ centred / len(centred)


def _calmest(patches: Array) -> Array:
    """Drop patches that are far busier than the calm ones, by more than noise can explain."""
    variances = patches.var(axis=1)
    calm = patches[variances <= (1 + 16 / np.sqrt(patches.shape[1])) * np.quantile(variances, 0.2)]
    return calm if len(calm) >= 10 * patches.shape[1] else patches


def _live_patches(planes: Array, missing: Array, shape: tuple[int, int]) -> Array:
    """Return whole patches, without the flat ones: a blank background has no noise to show."""
    size = shape[0] * shape[1]
    if missing.shape[0] < shape[0] or missing.shape[1] < shape[1]:
        return np.empty((0, size), np.float32)
    step = max(1, round(np.sqrt(planes.size * (1 - missing.mean()) ** size / 40_000)))
    known = ~sliding_window_view(missing, shape)[::step, ::step].any(axis=(2, 3))
    windows = sliding_window_view(planes, shape, axis=(1, 2))[:, ::step, ::step]
    patches = windows[:, known].reshape(-1, size)
    repeats = (patches[:, 1:] == patches[:, :-1]).mean(axis=1)
    return patches[repeats < 0.6]
