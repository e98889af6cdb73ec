"""Run decompose, denoise or inpaint over many files. One bad file does not stop the rest."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sklearn.frozen import FrozenEstimator
from tqdm import tqdm

from .. import io
from .._checks.images import check_image
from .._core import tiling
from .._core.scene import Scene
from .._solvers.common.parallel import count_workers, spread, workers
from .._typing import Array
from ..io._write import check_format
from . import _paths
from ._console import complain, say, shows_progress
from ._masks import masked
from ._methods import CHOICES, METHODS, choose_inpainter, configured, given_parameters


@dataclass
class _Job:
    path: Path
    outputs: list[Path]
    image: io.ImageFile
    mask: Array | None
    estimator: Any


def _compute(
    estimator: Any, pixels: Array, mask: Array | None, count: int
) -> list[Array] | Exception:
    """Return `count` layers, or what went wrong. A single layer is the restored image."""
    try:
        if count == 1:
            return [estimator.inpaint(pixels, mask)]
        parts = estimator.decompose(pixels)
        return [parts.cartoon, *parts.textures, parts.residual][:count]
    except Exception as error:
        return error


class Batch:
    """One run of a command."""

    def __init__(self, arguments: Namespace) -> None:
        self._args, self._failures = arguments, 0
        self._values = given_parameters(arguments)
        if arguments.command == "denoise":
            self._values.setdefault("noise_level", "auto")
        self._dictionaries = [
            FrozenEstimator(io.load_dictionary(p)) for p in arguments.dictionary or ()
        ]
        self._method = arguments.method or (
            "mca" if self._dictionaries else CHOICES[arguments.command][0]
        )
        if self._dictionaries and self._method != "mca":
            raise ValueError("--dictionary needs --method mca.")
        if self._method != "auto":
            self._estimator(self._method)  # a bad option is one error, not one for each file
        images, self._mask = list(arguments.images), None
        if arguments.command == "inpaint" and len(images) > 1:
            self._mask = images.pop()
            self._mask.stat()
        files = _paths.expand(images)
        if self._mask and len(files) > 1:
            files = [file for file in files if file.resolve() != self._mask.resolve()]
        self._plan = _paths.outputs(files, self._layers(), arguments.output, arguments.format)

    def run(self) -> int:
        """Do all files, and return how many failed. Workers take small images, or tiles."""
        waiting: list[_Job] = []
        enough = 4 * count_workers(self._args.n_jobs)
        hidden = len(self._plan) == 1 or not shows_progress(self._args.quiet)
        for path, outputs in tqdm(self._plan.items(), "files", disable=hidden):
            try:
                job = self._prepare(path, outputs)
            except Exception as error:
                self._fail(path, error)
                continue
            if job and max(job.image.pixels.shape[:2]) > tiling.TILE_SIZE:
                self._finish([job])
            elif job:
                waiting.append(job)
            if len(waiting) >= enough:
                self._finish(waiting)
                waiting = []
        self._finish(waiting)
        if self._failures and len(self._plan) > 1:
            complain("error", f"{self._failures} of {len(self._plan)} images failed.")
        return self._failures

    def _layers(self) -> list[str]:
        if self._args.command != "decompose":
            return ["denoised" if self._args.command == "denoise" else "inpainted"]
        estimator, count = self._estimator(self._method), len(self._dictionaries)
        textures = [f"texture{index}" for index in range(count)] if count > 1 else ["texture"]
        leaves_some = estimator._changes_known_pixels() or estimator._leaves_residual()
        return ["cartoon", *textures, *["residual"] * leaves_some]

    def _estimator(self, method: str) -> Any:
        estimator = METHODS[method]()
        if self._dictionaries:
            estimator.set_params(texture=self._dictionaries)
        return configured(estimator, method, self._values)

    def _prepare(self, path: Path, outputs: list[Path]) -> _Job | None:
        """Read one image and check all that can be checked before the work starts."""
        args, existing = self._args, [output for output in outputs if output.exists()]
        if args.skip_existing and existing == outputs:
            say(f"{path}: skipped, since {outputs[0]} exists", args.quiet)
            return None
        if existing and not (args.overwrite or args.skip_existing):
            raise ValueError(
                f"{existing[0]} exists. Pass --overwrite or --skip-existing, or change -o."
            )
        image, mask, method = io.read_image(path), None, self._method
        check_format(outputs[0], image)
        if self._mask:
            image, mask = masked(image, _paths.mask_for(path, self._mask))
        picture = check_image(image.pixels, mask)
        if args.command == "inpaint" and picture.missing is None:
            if mask is None:
                raise ValueError("It has no NaN to fill. Name a mask: inpaint IMAGE MASK.")
            complain("warning", "The mask is empty, so nothing is filled.", path)
        if mask is not None and mask.mean() > 0.5:
            hint = (
                f"The mask covers {mask.mean():.0%} of the image. Is it inverted? White is missing."
            )
            complain("warning", hint, path)
        if method == "auto":
            method, reason = choose_inpainter(picture, self._values)
            say(f"{path}: {reason}, so using --method {method}", args.quiet)
        estimator = self._estimator(method)
        if getattr(estimator, "noise_level", 0) == "auto" and (scene := Scene(picture)).units.scale:
            estimator.set_params(noise_level=scene.noise("auto") * scene.units.scale)
            say(f"{path}: estimated --noise-level {estimator.noise_level:.3g}", args.quiet)
        outputs[0].parent.mkdir(parents=True, exist_ok=True)
        return _Job(path, outputs, image, mask, estimator)

    def _finish(self, jobs: list[_Job]) -> None:
        alone, args = len(jobs) == 1, self._args
        for job in jobs:
            verbose = alone and shows_progress(args.quiet)
            job.estimator.set_params(n_jobs=args.n_jobs if alone else 1, verbose=verbose)
        tasks = ((job.estimator, job.image.pixels, job.mask, len(job.outputs)) for job in jobs)
        with workers(args.n_jobs):
            for job, layers in zip(jobs, spread(_compute, tasks, len(jobs)), strict=True):
                try:
                    self._write(job, layers)
                except Exception as error:
                    self._fail(job.path, error)

    def _write(self, job: _Job, layers: list[Array] | Exception) -> None:
        if isinstance(layers, Exception):
            raise layers
        replacing = self._args.overwrite
        for index, (output, layer) in enumerate(zip(job.outputs, layers, strict=True)):
            if replacing or not (self._args.skip_existing and output.exists()):
                io.write_image(output, layer, like=job.image, signed=index > 0, overwrite=replacing)
                say(f"wrote {output}", self._args.quiet)

    def _fail(self, path: Path, error: Exception) -> None:
        self._failures += 1
        complain("error", error, path)
