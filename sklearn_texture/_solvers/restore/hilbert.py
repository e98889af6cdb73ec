"""Restoration in the reweighted local Fourier model."""

from ..._typing import Array
from ..common.iteration import Run
from ..fill.fourier import fourier_fill
from .fourier import fourier_denoise


def restore(
    planes: Array,
    missing: Array,
    run: Run,
    *,
    depth: float,
    window: int | None,
    noise: float,
    basis: Array,
    cartoon_penalty: float,
    texture_penalty: float,
) -> Array:
    """Fill the holes, then remove the noise."""
    filled = fourier_fill(
        planes,
        missing,
        run,
        depth=depth,
        window=window,
        cartoon_penalty=cartoon_penalty,
        texture_penalty=texture_penalty,
        noise=noise,
    )
    if not noise:
        return filled
    return fourier_denoise(filled, noise, basis, cartoon_penalty, texture_penalty)
