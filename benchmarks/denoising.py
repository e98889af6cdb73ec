"""The denoiser, told nothing, beside tuned peers: ``python benchmarks/denoising.py``.

It writes ``doc/tables/denoising.csv``. A peer gets its best level for each image, chosen with the
truth in hand. ``python benchmarks/denoising.py FOLDER ...`` writes ``real-noise.csv`` instead, from
photographs ``NAME.noisy.png`` and their means of many exposures, ``NAME.png``.
"""

import io
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import bm3d
import bm4d
import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data, restoration

from sklearn_texture import Denoiser, metrics

TABLES = Path(__file__).parents[1] / "doc/tables"
SIDE, REAL_SIDE, PHOTONS, SIGMA = 160, 256, 30, 0.08
CORNERS = {"astronaut": (30, 140), "coffee": (20, 130), "chelsea": (80, 120)}
#: Takes a sensor's colours to the screen's.
COLOUR_MATRIX = np.array([[1.6, -0.4, -0.2], [-0.25, 1.5, -0.25], [0.0, -0.5, 1.5]])

Pair = tuple[np.ndarray, np.ndarray]


def psnr(clean: np.ndarray, image: np.ndarray) -> float:
    """Return the PSNR of a picture or a video, for a peak of 1."""
    return metrics.psnr(*(each.reshape(-1, clean[0].size) for each in (clean, image)), peak=1)


def white(photo: np.ndarray, rng: np.random.Generator) -> Pair:
    """Return a grey picture with white noise, and without."""
    return rng.normal(photo.mean(axis=2), SIGMA), photo.mean(axis=2)


def photons(photo: np.ndarray, rng: np.random.Generator) -> Pair:
    """Return a grey picture in scant light, and without noise."""
    return rng.poisson(PHOTONS * photo.mean(axis=2)) / PHOTONS, photo.mean(axis=2)


def grain(photo: np.ndarray, rng: np.random.Generator) -> Pair:
    """Return a grey picture with blurred noise, and without."""
    noise = ndimage.gaussian_filter(rng.standard_normal(photo.shape[:2]), 0.8)
    return photo.mean(axis=2) + 0.05 * noise / noise.std(), photo.mean(axis=2)


def camera(photo: np.ndarray, rng: np.random.Generator) -> Pair:
    """Return one exposure of a simulated camera, and the mean of many."""
    light = photo**2.2 @ np.linalg.inv(COLOUR_MATRIX).T
    sites = np.add(*np.indices(photo.shape[:2]) % 2)[..., None] == np.arange(3)

    def between_sites(values: np.ndarray) -> np.ndarray:
        sums = (ndimage.gaussian_filter(x, (0.7, 0.7, 0)) for x in (values * sites, 1.0 * sites))
        return np.divide(*sums)

    def expose() -> np.ndarray:
        raw = rng.normal(rng.poisson(250 * light.clip(0)), 1.0) / 250
        shown = (between_sites(raw) @ COLOUR_MATRIX.T).clip(0, 1) ** (1 / 2.2)
        file = io.BytesIO()
        Image.fromarray(np.uint8(255 * shown + 0.5)).save(file, "JPEG", quality=95)
        return np.asarray(Image.open(file)) / 255

    return expose(), np.mean([expose() for _ in range(100)], axis=0)


def video(photo: np.ndarray, rng: np.random.Generator) -> Pair:
    """Return frames of a pan with white noise, and without."""
    frames = np.stack([photo[k : k + 72, 2 * k : 2 * k + 72].mean(axis=2) for k in range(10)])
    return rng.normal(frames, SIGMA), frames


def block_matching(noisy: np.ndarray, sigma: float) -> np.ndarray:
    """Run whichever of BM3D and BM4D suits the shape."""
    if noisy.ndim == 2:
        return bm3d.bm3d(noisy, sigma)
    return (bm3d.bm3d_rgb if noisy.shape[2] == 3 else bm4d.bm4d)(noisy, sigma)


def means(noisy: np.ndarray, sigma: float) -> np.ndarray:
    """Run scikit-image's non-local means."""
    axis = 2 if noisy.shape[2:] == (3,) else None
    return restoration.denoise_nl_means(noisy, 5, 5, 0.7 * sigma, sigma=sigma, channel_axis=axis)


def tuned(peer: Callable[..., np.ndarray], kind: Callable[..., Pair], pair: Pair) -> float:
    """Return the peer's best PSNR."""
    noisy, clean = pair
    if kind is photons:
        even = peer(np.sqrt(noisy + 3 / 8 / PHOTONS), 0.5 / np.sqrt(PHOTONS))
        return psnr(clean, even**2 - 1 / 8 / PHOTONS)
    factors = (1.5, 2.1, 3) if kind in (grain, camera) else (1,)
    sigma = np.std(noisy - clean)
    return max(psnr(clean, peer(noisy, factor * sigma)) for factor in factors)


def scores(kind: Callable[..., Pair], name: str) -> list[float]:
    """Return one row's figures for one picture."""
    top, left = CORNERS[name]
    photo = getattr(data, name)()[top : top + SIDE, left : left + SIDE] / 255
    noisy, clean = pair = kind(photo, np.random.default_rng(0))
    ours = (Denoiser(algorithm="fourier"), Denoiser())
    results = [(each.denoise_stack if kind is video else each.denoise)(noisy) for each in ours]
    given, *reached = (psnr(clean, image) for image in (noisy, *results))
    return [given, tuned(means, kind, pair), tuned(block_matching, kind, pair), *reached]


def middle(path: Path) -> np.ndarray:
    """Return the middle of an 8-bit picture."""
    photo = np.asarray(Image.open(path)) / 255
    top, left = (max(side - REAL_SIDE, 0) // 2 for side in photo.shape[:2])
    return photo[top : top + REAL_SIDE, left : left + REAL_SIDE]


def real_scores(path: Path) -> list[float]:
    """Return the PSNR of a real photograph, of tuned BM3D's result, and of ours."""
    noisy, clean = pair = middle(path), middle(path.with_name(path.name.replace(".noisy", "")))
    given, ours = (psnr(clean, x) for x in (noisy, Denoiser().denoise(noisy)))
    return [given, tuned(block_matching, camera, pair), ours]


def real_rows(folders: list[str]) -> Iterator[str]:
    """Yield one row for each folder."""
    yield "noise,pictures,input,BM3D,**Denoiser**,median lead,worst lead"
    for folder in map(Path, folders):
        if not (paths := sorted(folder.glob("*.noisy.png"))):
            sys.exit(f"{folder} has no NAME.noisy.png.")
        found = np.array([real_scores(path) for path in paths])
        means, lead = (f"{x:.2f}" for x in found.mean(axis=0)), found[:, 2] - found[:, 1]
        leads = f"{np.median(lead):+.2f},{lead.min():+.2f}"
        yield ",".join([folder.name, str(len(paths)), *means, leads])


def simulated_rows() -> Iterator[str]:
    """Yield one row for each kind of noise."""
    yield "noise,input,non-local means,BM3D,**Denoiser (fourier)**,**Denoiser**"
    for kind in (white, photons, grain, camera, video):
        row = np.mean([scores(kind, name) for name in CORNERS], axis=0)
        yield ",".join([kind.__name__, *(f"{value:.2f}" for value in row)])


def main(folders: list[str]) -> None:
    """Print a table, and save it."""
    table = "\n".join(real_rows(folders) if folders else simulated_rows()) + "\n"
    (TABLES / ("real-noise.csv" if folders else "denoising.csv")).write_text(table)
    print(table)


if __name__ == "__main__":
    main(sys.argv[1:])
