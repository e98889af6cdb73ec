"""Fill holes by thresholding local spectra and the gradient, with a falling threshold."""

import numpy as np

from ..._typing import Array
from ...operators._frame import Frame, nearest_window
from ..common.canvas import Canvas
from ..common.holes import double, halve, smooth_fill
from ..common.iteration import Run, between, conjugate_gradient, rms
from ..common.total_variation import TVDenoiser

_STEPS = 40
#: Deeper holes are filled at half the resolution first.
_DEEPEST = 12.0


def fill_window(depth: float) -> int:
    """Return the larger of the two windows for holes of this `depth`: it must span them."""
    return nearest_window(30 * min(depth, _DEEPEST) ** 0.64)


def fourier_fill(
    planes: Array,
    missing: Array,
    run: Run,
    *,
    depth: float,
    window: int | None = None,
    cartoon_penalty: float = 1.0,
    texture_penalty: float = 1.0,
    noise: float = 0.0,
) -> Array:
    """Return `planes` with the `missing` pixels filled, to within the deviation `noise`."""
    if not missing.any():
        return planes
    scale = min(depth, _DEEPEST) / 3
    first, last = 12 * scale**0.45, max(0.028 * scale**0.25, 0.7 * noise)
    momentum = np.float32(1 - 0.165 * scale**-0.42)
    if depth > _DEEPEST:
        coarse = fourier_fill(*halve(planes, missing), Run(), depth=depth / 2)
        start, first = np.where(missing, double(coarse, planes.shape), planes), first / 3
    else:
        start = smooth_fill(planes, missing)

    size = nearest_window(window) if window else fill_window(depth)
    canvas = Canvas(planes.shape, size // 2, size // 4)
    holes, free = canvas.embed(missing), canvas.embed(missing, True)
    frames = [Frame(canvas.shape, n, holes) for n in (size, nearest_window(size / 2))]
    # A window knows as much about the hole as it sees of the image.
    trusts = [(f.to_lanes(np.maximum(1 - f.window_means(free), 0)) + 0.01) ** 2 for f in frames]
    cover = sum(frame.cover(trust) for frame, trust in zip(frames, trusts, strict=True))
    free &= cover > 1e-7
    share = free / np.maximum(cover, 1e-7)
    # The mean of each window is kept whatever its size.
    floors = [len(planes) * (f.radius > 0) * (f.size / size) ** 0.3 for f in frames]

    image = ahead = canvas.mirror(start)
    known, flatten = image * ~free, TVDenoiser(image.shape)
    for progress in run.schedule(_STEPS, "fill"):
        threshold = between(max(first, last), last, progress)
        filled = frames[0].garrote(ahead, floors[0] * (texture_penalty * threshold) ** 2, trusts[0])
        filled += frames[1].garrote(
            ahead, floors[1] * (texture_penalty * threshold) ** 2, trusts[1]
        )
        filled *= share
        filled += known
        filled = np.where(free, flatten(filled, 0.003 * cartoon_penalty * threshold, 1), known)
        change = filled - image
        image, ahead = filled, filled + momentum * change
        run.error = rms(change[:, holes]) if progress == 1 else np.inf
    floor = np.hypot(0.08 * texture_penalty, noise)
    return canvas.crop(_settle(image, holes, free, size, floor))


def _settle(image: Array, holes: Array, free: Array, size: int, floor: float) -> Array:
    """Minimise the Hilbert norm that the fill's own spectra define, in smaller windows.

    Thresholding finds the sparsest fill; this moves it toward the expected one.
    """
    frames = [Frame(image.shape, nearest_window(size / part), holes) for part in (2, 4)]
    tables = [frame.power(image) for frame in frames]
    for table in tables:
        table += len(image) * float(floor) ** 2
        table *= np.sqrt(np.sqrt(table))
        np.reciprocal(table, out=table)
        table[:, :, 0, 0] = 0

    def apply(planes: Array) -> Array:
        return free * (
            frames[0].multiply(planes, tables[0]) + frames[1].multiply(planes, tables[1])
        )

    return image + conjugate_gradient(apply, -apply(image), 15)
