"""Measure the noise of an image: its level by brightness, its colour and its spectrum."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..._typing import Array
from ..common.channels import Samples, channel_basis, rotate
from ..common.holes import smooth_fill
from . import noise_curve, noise_spectrum
from .fine_detail import share_of_detail
from .hot_pixels import without_hot_pixels
from .jpeg_grid import grid_belief
from .noise_blocks import live_blocks
from .noise_model import NoiseModel
from .noise_spectrum import FEWEST, LOW, RADIUS, TAIL
from .paper import most_noise
from .white_noise import noise_floor

#: The most blocks of an image for the curves and for the spectrum, and how many times that many are
#: taken from several images. More are steadier, and slower.
_CURVE_BLOCKS, _SPECTRUM_BLOCKS, _MOST_EFFORT = 6000, 2000, 8
#: Blocks with less than this share of the median noise are clipped, or show only rounding.
_FAINT = 0.5
#: The frequencies at which the components of coloured noise are made independent.
_MIDDLE = (RADIUS >= 2) & (RADIUS < 6)
#: A grain has another colour in busy parts than in calm ones, so this much uncorrelated noise is
#: added to it in choosing the components. More keeps them nearer to orthogonal.
_DOUBT = 0.4
#: Stands for no noise at all, which float32 could not divide by.
_SILENCE = 1e-6


def measure_noise(samples: Samples, images: int = 1) -> NoiseModel:
    """Return the model of the noise in `samples` of so many `images`, in their units."""
    model = _from_calm_blocks(samples, min(images, _MOST_EFFORT))
    if (share := most_noise(samples) / model.deviation.mean()) >= 1:
        return model
    return replace(model, spectrum=share * model.spectrum + _SILENCE)


def _from_calm_blocks(samples: Samples, effort: int) -> NoiseModel:
    clean = [(without_hot_pixels(smooth_fill(*sample)), sample[1]) for sample in samples]
    blocks = live_blocks(clean, noise_spectrum.SIZE, effort * _SPECTRUM_BLOCKS, FEWEST)
    model = white_model(clean, 1.0)
    if blocks.shape[1] < 2 * FEWEST:
        turned = [(rotate(planes, model.basis), missing) for planes, missing in samples]
        return replace(model, spectrum=np.full_like(model.spectrum, noise_floor(turned) + _SILENCE))
    small = live_blocks(clean, noise_curve.SIZE, effort * _CURVE_BLOCKS, FEWEST)
    brightness, levels = noise_curve.noise_curves(small)
    model = replace(model, brightness=brightness, levels=levels)
    everywhere, faintest = blocks, model.channel_levels(blocks[..., 0]).min(axis=0)
    blocks = blocks[:, faintest >= _FAINT * np.median(faintest)]
    grainy = _with_basis(model, blocks, _MIDDLE, _DOUBT)
    calm = _calm(grainy, blocks)
    if len(model.basis) > 1 and calm.is_texture(grainy.colours):
        # Texture can bend the curves so far that its blocks pass for the calmest.
        even = _with_basis(replace(model, levels=np.ones_like(levels)), everywhere, _MIDDLE, _DOUBT)
        if (other := _calm(even, everywhere)).is_grain(even.colours):
            grainy, calm, blocks = even, other, everywhere
    main = rotate(blocks, grainy.basis[calm.main].astype(np.float32))
    detail = share_of_detail(main, grainy.component_levels(blocks[..., 0])[calm.main], calm)
    powers = calm.noise(grainy.colours)
    if compressed := grid_belief(clean, detail):
        least = calm.floors() if powers is None else powers
        powers = np.maximum(least, compressed**2 * calm.compressed_noise())
    if powers is not None:
        return replace(grainy, spectrum=np.sqrt(powers) + _SILENCE, detail=detail)
    white = _with_basis(model, blocks, TAIL)
    return replace(white, spectrum=np.sqrt(_calm(white, blocks).floors()) + _SILENCE)


def estimate_noise(samples: Samples) -> float:
    """Return the deviation that a denoiser for white noise should be told."""
    return measure_noise(samples).white_deviation


def white_model(samples: Samples, deviation: float) -> NoiseModel:
    """Return the model of white noise of one `deviation` in each channel that varies.

    Channels that are copies of each other share their noise.
    """
    basis = channel_basis(samples).astype(float)
    steps = np.hstack([_steps(*sample) for sample in samples])
    sizes = np.linalg.norm(basis @ steps, axis=1)
    basis = basis[: max(np.count_nonzero(sizes > 1e-5 * sizes[0]), 1)]
    varying = max(int(np.count_nonzero(steps.any(axis=1))), len(basis))
    spectrum = np.full((len(basis), 1, 1), max(deviation * np.sqrt(varying / len(basis)), _SILENCE))
    brightness = np.tile([-1.0, 1.0], (len(steps), 1))
    return NoiseModel(brightness, np.ones_like(brightness), basis, basis.T, spectrum)


def _steps(planes: Array, missing: Array) -> Array:
    """Return the differences between some known pixels."""
    known = planes[:, ~missing]
    return np.diff(known[:, :: known.shape[1] // 20_000 + 1].astype(float), axis=1)


def _with_basis(model: NoiseModel, blocks: Array, band: Array, doubt: float = 0) -> NoiseModel:
    """Turn the basis so that the picture's components and the noise's in `band` are independent."""
    if len(model.basis) == 1:
        return model
    turned = rotate(blocks, model.basis.astype(np.float32))
    busy = ((turned[..., LOW] ** 2).sum(axis=2) / model.component_levels(blocks[..., 0])).sum(
        axis=0
    )
    order = np.argsort(busy)
    calm, usual = order[: noise_spectrum.calm_count(len(busy))], order[: len(order) * 49 // 50]
    picture, noise = _moments(turned[:, usual][..., _MIDDLE]), _moments(turned[:, calm][..., band])
    noise += doubt * noise.diagonal().mean() * np.eye(len(noise))
    noise += np.diag(1e-4 * noise.diagonal() + 1e-8 * picture.diagonal() + 1e-30)
    turn = linalg.eigh(picture, noise)[1].T[::-1]
    colours = model.colours @ np.linalg.inv(turn)
    lengths = np.linalg.norm(colours, axis=0)
    return replace(model, basis=lengths[:, None] * turn @ model.basis, colours=colours / lengths)


def _moments(blocks: Array) -> Array:
    rows = blocks.reshape(len(blocks), -1).astype(float)
    return rows @ rows.T / rows.shape[1]


def _calm(model: NoiseModel, blocks: Array) -> noise_spectrum.Calm:
    turned = rotate(blocks, model.basis.astype(np.float32))
    return noise_spectrum.find_calm(turned, model.component_levels(blocks[..., 0]))
