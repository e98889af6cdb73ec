"""The inner solvers beside their peers, on one thread: ``python benchmarks/solvers.py``."""

import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import spams
from skimage import data
from skimage.restoration import denoise_tv_chambolle
from sklearn.feature_extraction.image import extract_patches_2d
from threadpoolctl import threadpool_limits

from sklearn_texture import FieldsOfExpertsInpainter, KSVDDictionary, datasets
from sklearn_texture._solvers.common.total_variation import TVDenoiser, total_variation

Call = Callable[[], Any]


def race(job: str, peer: str, theirs: Call, ours: Call) -> None:
    """Print the best of three runs of each."""
    ours()
    slow, fast = (min(timeit.repeat(call, number=1, repeat=3)) for call in (theirs, ours))
    print(f"{job},{peer},{slow:.3f},{fast:.3f},{slow / fast:.1f}", flush=True)


def sparse_coding() -> None:
    """Code 40,000 patches with 8 of 256 atoms, and learn the atoms to the same error."""
    patches = extract_patches_2d(data.camera() / 255, (8, 8), max_patches=40_000, random_state=0)
    rows = np.float32(patches - patches.mean(axis=(1, 2), keepdims=True)).reshape(-1, 64)

    def code(atoms: np.ndarray) -> Any:
        return spams.omp(
            rows.T, np.asfortranarray(atoms.T), L=8, eps=0.0, lambda1=0.0, numThreads=1
        )

    def error(atoms: np.ndarray) -> float:
        return float(np.linalg.norm(rows - code(atoms).T @ atoms))

    ours = KSVDDictionary(256, n_nonzero_coefs=8).fit(rows)
    race("OMP", "SPAMS omp", partial(code, ours.components_), partial(ours.transform, rows))
    train = partial(spams.trainDL, rows.T, K=256, mode=3, lambda1=8, numThreads=1, verbose=False)
    target = error(ours.components_)
    batches = next(
        (n for n in (100, 200, 280, 400, 560, 800, 1130) if error(train(iter=n).T) <= target), 1600
    )
    race(
        "K-SVD",
        f"SPAMS trainDL ({batches} batches)",
        partial(train, iter=batches),
        partial(ours.fit, rows),
    )


def tv() -> None:
    """Reach the energy of scikit-image's solver at its default tolerance."""
    image, weight = data.camera() / 255, 0.2

    def energy(cartoon: np.ndarray) -> float:
        return weight * total_variation(cartoon[None]) + np.sum((cartoon - image) ** 2) / 2

    def ours(steps: int) -> np.ndarray:
        return TVDenoiser((1, *image.shape))(image[None], weight, steps)[0]

    theirs = partial(denoise_tv_chambolle, image, weight)
    target = energy(theirs())
    steps = next(n for n in range(2, 1000, 2) if energy(ours(n)) <= target)
    race("total variation", "scikit-image denoise_tv_chambolle", theirs, partial(ours, steps))


def experts() -> None:
    """Fill scratches under the experts' prior."""
    image, mask = data.brick()[:128, :128], datasets.make_mask((128, 128))
    fills = (FieldsOfExpertsInpainter(algorithm=name).inpaint for name in ("gradient", "lbfgs"))
    race(
        "fields of experts", "5250 gradient steps", *(partial(fill, image, mask) for fill in fills)
    )


if __name__ == "__main__":
    print("job,peer,its seconds,our seconds,times faster")
    with threadpool_limits(1):
        sparse_coding()
        tv()
        experts()
