"""How `score` judges a result, with a target or without."""

from typing import Any

import numpy as np

from .._checks.images import Picture, check_image
from .._typing import Array

_HIDDEN_SHARE = 0.08
_BLOCK = 32


def peak_snr(truth: Array, result: Array, peak: float | None = None) -> float:
    """Return the PSNR in dB, at most 300 so that means over images stay finite."""
    truth = truth.astype(float)
    error = (result - truth) / (peak or np.ptp(truth) or 1.0)
    return float(-10 * np.log10(max(np.mean(error**2), 1e-30)))


def score_against(target: Any, result: Array, as_row: bool) -> float:
    """Return the PSNR of `result` on the known entries of `target`."""
    if as_row:
        result, target = result.reshape(1, -1), np.asanyarray(target).reshape(1, -1)
    truth = check_image(target)
    if truth.pixels.shape != np.atleast_3d(result).shape:
        raise ValueError(
            f"A target in y has the shape {np.shape(target)}, but the output has {result.shape}. "
            "y holds what transform should return."
        )
    known = ... if truth.missing is None else ~truth.missing
    return peak_snr(truth.pixels[known], np.atleast_3d(result)[known])


def pixels_to_hide(picture: Picture, seed: int) -> Array | None:
    """Choose known pixels to test on, or None if there is only one.

    The best setting depends on the shape of the holes, so an image with holes is tested on a
    shifted copy of them. Any other is tested on scattered pixels.
    """
    rng, shape, missing = np.random.default_rng(seed), picture.pixels.shape[:2], picture.missing
    known = np.ones(shape, bool) if missing is None else ~missing
    if known.sum() < 2:
        return None
    hidden = np.zeros(shape, bool)
    if missing is not None:
        hidden = np.roll(missing, [rng.integers(n // 4, n - n // 4) for n in shape], (0, 1)) & known
        share = hidden.sum() / known.sum()
        if share > 0.5:  # mostly missing: a copy would leave too little
            hidden[:] = False
        elif share > 2 * _HIDDEN_SHARE:
            blocks = rng.random([-(-n // _BLOCK) for n in shape]) < 2 * _HIDDEN_SHARE / share
            hidden &= blocks.repeat(_BLOCK, 0).repeat(_BLOCK, 1)[: shape[0], : shape[1]]
    if not hidden.any():
        count = max(1, int(_HIDDEN_SHARE * known.sum()))
        hidden.flat[rng.choice(np.flatnonzero(known), count, replace=False)] = True
    return hidden
