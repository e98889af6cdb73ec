"""Time and memory on big colour images: ``python benchmarks/scaling.py [JOB ...]``. Linux only.

Each figure comes from a fresh process, after a small run that loads the kernels. Memory is the peak
beyond the input and the outputs. The output is a table for ``doc/benchmarks.rst``.
"""

import multiprocessing
import re
import sys
import time
from pathlib import Path

import numpy as np
from sklearn.datasets import load_sample_image

from sklearn_texture import datasets
from sklearn_texture.cli._methods import METHODS

SHAPES = (408, 612), (1290, 1936), (4000, 6000)
#: Each job's largest shape. The slowest stop at 2.5 megapixels.
JOBS = {
    "hilbert split": 2,
    "hilbert denoise": 2,
    "hilbert fill": 1,
    "mca split": 1,
    "nonlocal denoise": 1,
    "tvg split": 2,
    "copy fill": 2,
    "grouplet fill": 2,
    "experts fill": 2,
    "structure-texture fill": 1,
}


def _megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def _repeated(tile: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return tile.take(range(shape[0]), 0, mode="wrap").take(range(shape[1]), 1, mode="wrap")


def measure(job: str, shape: tuple[int, int], n_jobs: int, count: int = 1) -> tuple[float, float]:
    """Return the seconds and megabytes for one image, or for a batch of `count`.

    The image repeats a photograph, and its mask repeats specks over 1% of the pixels.
    """
    method, task = job.split()
    estimator = METHODS[method]().set_params(n_jobs=n_jobs)
    image, mask = _repeated(load_sample_image("china.jpg")[:408, :612], shape), None
    if task == "fill":
        mask = _repeated(datasets.make_mask(SHAPES[0], "squares", fraction=0.01, width=5), shape)
    if task == "denoise":
        estimator.set_params(noise_level=10)
    if task != "split" and hasattr(estimator, "output"):
        estimator.set_params(output="restored")
    call = estimator.decompose if task == "split" else estimator.inpaint
    batch = (
        [image if mask is None else np.where(mask[..., None], np.nan, image)] * count
        if count > 1
        else []
    )
    call(image[:64, :64], None if mask is None else np.eye(64))
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before, start = _megabytes("VmRSS"), time.perf_counter()
    _ = estimator.transform(batch) if batch else call(image, mask)
    seconds, outputs = time.perf_counter() - start, 8 * image.size * (4 if task == "split" else 1)
    field = 8 * image[..., 0].size * (job == "hilbert split")
    return seconds, max(_megabytes("VmHWM") - before - (outputs + field) / 2**20, 0)


def main(jobs: list[str]) -> None:
    """Print one row for each job."""
    print("job,0.25 MP,2.5 MP,24 MP,two cores: 2.5 MP,two cores: 4 images")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for job in jobs or JOBS:
            runs = [pool.apply(measure, (job, shape, 1)) for shape in SHAPES[: JOBS[job] + 1]]
            cells = [f"{seconds:.2f} s / {memory:.0f} MB" for seconds, memory in runs] + [""] * (
                3 - len(runs)
            )
            tiles = runs[1][0] / pool.apply(measure, (job, SHAPES[1], 2))[0]
            one, two = (pool.apply(measure, (job, SHAPES[0], n, 4))[0] for n in (1, 2))
            print(job, *cells, f"{tiles:.2f}", f"{one / two:.2f}", sep=",", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
