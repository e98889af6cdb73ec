"""The split on real surfaces and prints: ``python benchmarks/splitting.py``.

A peer gets its best setting for each image, chosen with the truth in hand. This library's methods
run with their defaults. The table goes to ``doc/tables/splitting.csv``.
"""

import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from cases import Case
from scipy import fft, ndimage, sparse
from scipy.sparse.linalg import splu
from skimage.restoration import denoise_tv_chambolle
from surfaces import artworks, prints
from threadpoolctl import threadpool_limits

import sklearn_texture as st

Split = Callable[[np.ndarray, Any], np.ndarray]
TABLE = Path(__file__).parents[1] / "doc/tables/splitting.csv"


def relative_tv(image: np.ndarray, setting: tuple[float, float]) -> np.ndarray:
    """Minimise the relative total variation of Xu, Yan, Xia and Jia (2012). It has no package."""
    (weight, sigma), (height, width, channels) = setting, image.shape
    rows, columns = (sparse.eye(n - 1, n, 1) - sparse.eye(n - 1, n) for n in (height, width))
    differences = sparse.kron(rows, sparse.eye(width)), sparse.kron(sparse.eye(height), columns)
    cartoon = image
    for _ in range(4):
        steps = (np.diff(cartoon, axis=axis, append=cartoon.take([-1], axis)) for axis in (0, 1))
        slope = np.maximum(np.hypot(*steps).mean(axis=2), 0.02)
        calm = ndimage.gaussian_filter(cartoon, sigma, truncate=2.5, axes=(0, 1))
        system = sparse.eye(height * width)
        for axis, difference in enumerate(differences):
            inherent = np.maximum(np.abs(np.diff(calm, axis=axis)).mean(axis=2), 1e-3)
            links = sparse.diags(weight / 2 / (np.delete(slope, -1, axis) * inherent).ravel())
            system = system + difference.T @ links @ difference
        factors = splu(system.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        cartoon = factors.solve(image.reshape(-1, channels)).reshape(image.shape)
        sigma = max(sigma / 2, 0.5)
    return cartoon


def notches(image: np.ndarray, threshold: float) -> np.ndarray:
    """Cut the peaks out of the whole image's spectrum, as descreening tools do."""
    spectrum = fft.fft2(np.pad(image, ((32, 32), (32, 32), (0, 0)), "reflect"), axes=(0, 1))
    radius = np.hypot(*np.ix_(*map(fft.fftfreq, spectrum.shape[:2])))[..., None]
    level = radius * ndimage.gaussian_filter(np.abs(spectrum), 1.5, mode="wrap", axes=(0, 1))
    peaks = (level > threshold * np.median(level)) & (radius > 0.1)
    cut = ndimage.maximum_filter(peaks, 7, axes=(0, 1)).astype(float)
    gain = (1 - ndimage.gaussian_filter(cut, 2, axes=(0, 1))) / (1 + (radius / 0.3) ** 4)
    return fft.ifft2(gain * spectrum, axes=(0, 1)).real[32:-32, 32:-32]


def bilateral_texture(image: np.ndarray, radius: int) -> np.ndarray:
    """Run OpenCV's bilateral texture filter three times."""
    return cv2.ximgproc.bilateralTextureFilter(np.float32(image), fr=radius, numIter=3)


def total_variation(image: np.ndarray, weight: float) -> np.ndarray:
    """Run scikit-image's total variation."""
    return denoise_tv_chambolle(image, weight, channel_axis=2)


def ours(image: np.ndarray, estimator: Any) -> np.ndarray:
    """Return an estimator's cartoon."""
    return estimator.decompose(image).cartoon


PEERS: dict[str, tuple[Split, Any]] = {
    "relative total variation": (relative_tv, list(product((0.002, 0.006, 0.015), (1, 2, 3)))),
    "OpenCV bilateral texture": (bilateral_texture, (1, 2, 3)),
    "scikit-image total variation": (total_variation, (0.05, 0.1, 0.2, 0.4)),
    "Fourier notches": (notches, (2, 3, 5, 8)),
}
OURS = {
    "AdaptiveHilbertDecomposer": st.AdaptiveHilbertDecomposer(n_jobs=1),
    "MCADecomposer": st.MCADecomposer(n_jobs=1),
    'first_guess="blur"': st.AdaptiveHilbertDecomposer(first_guess="blur", n_jobs=1),
}


def measure(split: Split, case: Case, setting: Any) -> tuple[float, float]:
    """Return the cartoon's PSNR, up to a constant, and the seconds."""
    start = time.process_time()
    cartoon = split(np.atleast_3d(case.given), setting).reshape(case.truth.shape)
    seconds = time.process_time() - start
    return case.psnr(cartoon + np.mean(case.truth - cartoon)), seconds


def rows(task: str, cases: list[Case]) -> list[str]:
    """Return one row for each method."""
    lines, rival = [], np.zeros(len(cases))
    for name, (split, grid) in PEERS.items():
        best = [max(measure(split, case, setting) for setting in grid) for case in cases]
        psnr, seconds = np.transpose(best)
        rival = np.maximum(rival, psnr)
        lines.append(f"{task},{name},{psnr.mean():.2f},,,{seconds.mean():.2f}")
    for name, estimator in OURS.items():
        measure(ours, cases[0], estimator)  # compile
        psnr, seconds = np.transpose([measure(ours, case, estimator) for case in cases])
        leads = f"{np.median(psnr - rival):+.2f},{min(psnr - rival):+.2f}"
        lines.append(f"{task},**{name}**,{psnr.mean():.2f},{leads},{seconds.mean():.2f}")
    return lines


if __name__ == "__main__":
    cv2.setNumThreads(1)
    with threadpool_limits(1):
        table = [*rows("artwork", artworks()), *rows("print", prints())]
    TABLE.write_text(
        "\n".join(["task,method,mean PSNR,median lead,worst lead,seconds", *table, ""])
    )
    print(TABLE.read_text())
