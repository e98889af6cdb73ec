"""How close a result is to the truth."""

from typing import Any

import numpy as np
from scipy import ndimage

from ._checks.images import check_image as _check_image
from ._checks.images import check_mask as _check_mask
from ._core.scoring import peak_snr as _peak_snr
from ._typing import Array

__all__ = ["detail", "psnr"]


def _checked(truth: Any, result: Any, mask: Any) -> tuple[Array, Array, Array]:
    pictures = _check_image(truth), _check_image(result)
    if any(picture.missing is not None for picture in pictures):
        raise ValueError("The truth or the result holds NaN. Fill it, or compare other pixels.")
    first, second = (picture.pixels.astype(float) for picture in pictures)
    if first.shape != second.shape:
        raise ValueError(
            f"The truth has the shape {np.shape(truth)}, the result {np.shape(result)}."
        )
    where = np.ones(first.shape[:2], bool) if mask is None else _check_mask(mask, first.shape[:2])
    if not where.any():
        raise ValueError("The mask is empty, so there are no pixels to compare. Leave it out.")
    return first, second, where


def psnr(truth: Any, result: Any, mask: Any = None, *, peak: float | None = None) -> float:
    """Return the peak signal-to-noise ratio.

    Parameters
    ----------
    truth : array-like
        The right image.
    result : array-like
        The image to judge.
    mask : array-like, default=None
        If given, only the pixels where it is True count.
    peak : float, default=None
        The largest possible difference, such as 1 or 255. None is the range of `truth`.

    Returns
    -------
    psnr : float
        In dB, at most 300.
    """
    truth, result, where = _checked(truth, result, mask)
    return _peak_snr(truth[where], result[where], peak or float(np.ptp(truth)))


def detail(truth: Any, result: Any, mask: Any = None) -> float:
    """Return how well the result's contrast matches the truth's, in the worst of three fine bands.

    PSNR rewards a blur in large holes, and this does not.

    Parameters
    ----------
    truth : array-like
        The right image.
    result : array-like
        The image to judge.
    mask : array-like, default=None
        If given, only the pixels where it is True count, without its rim if it is wide enough.

    Returns
    -------
    detail : float
        1 is a match. Blur and added noise both bring it toward 0.
    """
    truth, result, where = _checked(truth, result, mask)
    core = ndimage.binary_erosion(where, iterations=3)
    levels = []
    for image in (truth, result):
        blurs = [ndimage.gaussian_filter(image.mean(axis=2), s) for s in (0, 0.7, 1.4, 2.8)]
        levels.append(np.abs(np.diff(blurs, axis=0))[:, core if core.any() else where].mean(axis=1))
    return float(((np.min(levels, axis=0) + 1e-300) / (np.max(levels, axis=0) + 1e-300)).min())
