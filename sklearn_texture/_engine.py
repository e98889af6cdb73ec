"""Run a solver over the tiles of a scene, and put its results back into the image's units."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ._scene import Scene
from ._solvers.iteration import Run
from ._solvers.parallel import spread
from ._tiling import Box, sew
from ._typing import Array
from ._validation import Picture


@dataclass(frozen=True)
class Plan:
    """A solver with all that was estimated from one image, ready for any tile of it.

    ``solve(planes, missing, run)`` returns a stack of planes: the restored image; for a split,
    then the cartoon and each texture but the last, which is what remains; then any field.
    """

    solve: Callable[..., Array]
    #: How far around a pixel the solver looks.
    margin: int
    #: Whether the known pixels stay as they are.
    exact: bool = True
    #: Whether the restored image stays inside the range of the known pixels.
    bounded: bool = True
    has_field: bool = False
    zoom: int = 1


def _solve_tile(solve: Callable[..., Array], run: Run, *tile: Array) -> tuple[Array, Run]:
    return solve(*tile, run), run


def solve_tiles(scene: Scene, plan: Plan, run: Run) -> Iterator[tuple[Box, Array]]:
    """Yield finished parts of the solver's planes, and note in `run` how the solves went."""
    tiles = scene.tiles(plan.margin)
    tasks = ((plan.solve, Run(run.max_iter, run.tol), *scene.read(tile.seen)) for tile in tiles)

    def results() -> Iterator[Array]:
        for planes, done in spread(_solve_tile, tasks, len(tiles), "tiles"):
            run.n_iter = max(run.n_iter, done.n_iter)
            run.shortfall = max(run.shortfall, done.shortfall)
            yield np.require(planes, requirements="W")

    return sew(zip(tiles, results(), strict=True), plan.zoom, 2 * plan.has_field)


def as_floats(picture: Picture, zoom: int = 1) -> Array:
    """Return a copy of the pixels in the dtype of results, with anything under the mask."""
    with np.errstate(all="ignore"):  # garbage under the mask may overflow
        pixels: Array = picture.pixels.astype(picture.dtype, order="C")
    return pixels if zoom == 1 else pixels.repeat(zoom, axis=0).repeat(zoom, axis=1)


def write_restored(scene: Scene, plan: Plan, box: Box, planes: Array, restored: Array) -> None:
    """Write the restored planes of `box` into `restored`, which starts as `as_floats`."""
    unknown, units = scene.picture.unknown, scene.units
    if plan.exact and unknown is None:
        return
    pixels = units.restore(planes[: scene.shape[2]])
    if plan.bounded:
        np.clip(pixels, units.low, units.high, out=pixels)
    where = unknown[box] if plan.exact and unknown is not None else True
    np.copyto(restored[box], pixels, where=where, casting="same_kind")


def warn_if_short(name: str, run: Run) -> None:
    """Warn if a solver ran out of iterations."""
    if run.shortfall:
        warnings.warn(
            f"{name} stopped after max_iter={run.max_iter} iterations at an error of "
            f"{run.shortfall:.2g}, above tol={run.tol:g}. Raise max_iter or tol.",
            ConvergenceWarning,
            stacklevel=4,
        )
