"""Who runs on each task: the peers, and this library's methods by their names in the command."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import bm3d
import cv2
import numpy as np
from cases import BLUR, SHRINK, Case
from patchmatch import patch_match
from scipy import interpolate
from skimage import restoration, transform

from sklearn_texture.cli._methods import METHODS as ESTIMATORS


class Method(NamedTuple):
    """``solve(case, value)``, for each value of `grid`."""

    name: str
    solve: Callable[[Case, Any], np.ndarray]
    grid: tuple[Any, ...] = (None,)
    is_peer: bool = True


def _ours(name: str, options: dict[str, Any], case: Case, _: None) -> np.ndarray:
    estimator = ESTIMATORS[name]().set_params(**options)
    if case.noise and "noise_level" not in options:
        estimator.set_params(noise_level=case.noise)
    if case.mask is not None or case.noise or "degradation" in options:
        return estimator.inpaint(case.given, case.mask)
    if "learn_from" in options:
        estimator.fit([case.exemplar])
    return estimator.decompose(case.given).cartoon


def ours(names: str, note: str = "", **options: Any) -> list[Method]:
    """Return this library's methods of these names."""
    return [Method(n + note, partial(_ours, n, options), is_peer=False) for n in names.split()]


def _bytes(image: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.round(255 * np.clip(image, 0, 1)), np.uint8)


def _axis(case: Case) -> int | None:
    return -1 if case.given.ndim == 3 else None


def _tv(case: Case, weight: float) -> np.ndarray:
    return restoration.denoise_tv_chambolle(case.given, weight, eps=2e-5, max_num_iter=500)


def _bilateral(case: Case, radius: int) -> np.ndarray:
    return cv2.ximgproc.bilateralTextureFilter(np.float32(case.given), fr=radius, numIter=3)


def _means(case: Case, h: float) -> np.ndarray:
    options = {"sigma": case.noise, "channel_axis": _axis(case)}
    return restoration.denoise_nl_means(case.given, 7, 11, h * case.noise, **options)


def _bm3d(case: Case, _: None) -> np.ndarray:
    return (bm3d.bm3d_rgb if _axis(case) else bm3d.bm3d)(case.given, case.noise)


def _biharmonic(case: Case, _: None) -> np.ndarray:
    return restoration.inpaint_biharmonic(case.given, case.mask, channel_axis=_axis(case))


def _telea(case: Case, _: None) -> np.ndarray:
    return cv2.inpaint(_bytes(case.given), _bytes(case.mask), 3, cv2.INPAINT_TELEA) / 255


def _fsr(case: Case, _: None) -> np.ndarray:
    result = np.zeros(case.given.shape, np.uint8)
    cv2.xphoto.inpaint(_bytes(case.given), _bytes(~case.mask), result, cv2.xphoto.INPAINT_FSR_FAST)
    return result / 255


def _splines(case: Case, degree: int) -> np.ndarray:
    axis = int(case.mask[0].any())
    known = np.flatnonzero(~case.mask.any(axis=1 - axis))
    spline = interpolate.make_interp_spline(known, case.given.take(known, axis), degree, axis=axis)
    return spline(np.arange(case.mask.shape[axis]).clip(known[0], known[-1]))


def _patchmatch(case: Case, radius: int) -> np.ndarray:
    rgb = _bytes(case.given if _axis(case) else np.dstack([case.given] * 3))
    filled = patch_match.inpaint(rgb, _bytes(case.mask), patch_size=radius) / 255
    return filled if _axis(case) else filled.mean(axis=2)


def _wiener(case: Case, balance: float) -> np.ndarray:
    planes = (
        np.pad(plane, 32, "symmetric") for plane in np.moveaxis(np.atleast_3d(case.given), 2, 0)
    )
    return np.dstack([restoration.wiener(p, BLUR.kernel, balance)[32:-32, 32:-32] for p in planes])


def _bicubic(case: Case, _: None) -> np.ndarray:
    return transform.rescale(case.given, 2, order=3, channel_axis=_axis(case))


SPLIT = [
    Method("scikit-image TV", _tv, (0.05, 0.1, 0.15, 0.2, 0.3, 0.45)),
    Method("OpenCV bilateral texture", _bilateral, (2, 3, 5)),
]
DENOISE = [Method("scikit-image NL-means", _means, (0.4, 0.6, 0.8)), Method("bm3d", _bm3d)]
AUTO = ours("nonlocal", " (auto level)", noise_level="auto")
FILL = [
    Method("scikit-image biharmonic", _biharmonic),
    Method("OpenCV Telea", _telea),
    Method("OpenCV FSR fast", _fsr),
]
METHODS = {
    "split": SPLIT + ours("hilbert mca tvg"),
    "overlay": SPLIT + ours("hilbert") + ours("mca", " (exemplar)", learn_from="exemplars"),
    "noise10": DENOISE + ours("nonlocal") + AUTO,
    "noise25": DENOISE
    + ours("hilbert mca nonlocal")
    + AUTO
    + [ours("nonlocal", f" (n_rounds={n})", texture__n_rounds=n)[0] for n in (1, 2, 3, 10)],
    "noise50": DENOISE + ours("nonlocal") + AUTO,
    "scratches": FILL + ours("auto mca nonlocal grouplet experts"),
    "squares": FILL + ours("auto nonlocal grouplet"),
    "random": FILL + ours("auto mca nonlocal"),
    "lines": [Method("SciPy splines", _splines, (1, 3)), *ours("auto nonlocal grouplet")],
    "discs": [
        Method("PyPatchMatch", _patchmatch, (2, 3, 5, 7)),
        *ours("auto guided structure-texture"),
    ],
    "deblur": [
        Method("scikit-image Wiener", _wiener, (*np.geomspace(1e-3, 1, 16),)),
        *ours("mca nonlocal", degradation=BLUR),
    ],
    "enlarge": [
        Method("scikit-image bicubic", _bicubic),
        *ours("mca nonlocal", degradation=SHRINK),
    ],
}
