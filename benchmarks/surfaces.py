"""Artwork on photographed surfaces, and scans of halftone prints.

The split's network was trained on none of these photographs, nor on these drawings.
"""

import numpy as np
from cases import Case
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data, transform
from sklearn.datasets import load_sample_image

SIDE, FINE = 256, 4
WORDS = ("Orchard", "SOUTH", "lantern", "1754", "Pier 9", "OPEN", "meadow")


def drawing(rng: np.random.Generator) -> np.ndarray:
    """Return coloured shapes, pen strokes and lettering, in soft light."""
    side = SIDE * FINE

    def colour(low: int, high: int) -> tuple[int, ...]:
        return tuple(np.clip(rng.integers(low, high) + rng.integers(-40, 40, 3), 10, 215))

    canvas = Image.new("RGB", (side, side), colour(150, 200))
    pen, turn = ImageDraw.Draw(canvas), np.linspace(0, 2 * np.pi, 120)
    for shape in range(9):
        radius = rng.uniform(0.1, 0.25) * side * (1 + np.sin(rng.integers(2, 6) * turn + shape) / 4)
        rim = rng.uniform(0, side, 2) + np.c_[radius * np.cos(turn), radius * np.sin(turn)]
        pen.polygon(rim.ravel().tolist(), colour(80, 200))
        if shape % 2:
            pen.line(rim.ravel().tolist(), colour(20, 50), int(rng.integers(8, 16)), "curve")
    for _ in range(6):
        heading = rng.uniform(0, 7) + rng.normal(rng.normal(0, 0.03), 0.05, 60).cumsum()
        path = rng.uniform(0, side, 2) + 7 * np.c_[np.cos(heading), np.sin(heading)].cumsum(axis=0)
        pen.line(path.ravel().tolist(), colour(20, 60), int(rng.integers(8, 18)), "curve")
    for row, word in enumerate(rng.choice(WORDS, 3, replace=False)):
        corner = rng.uniform(0, 0.55) * side, (row + rng.uniform(0, 0.5)) * side / 3
        pen.text(corner, word, colour(15, 45), font_size=int(rng.integers(80, 130)), stroke_width=2)
    light = ndimage.gaussian_filter(rng.standard_normal((SIDE, SIDE, 1)), SIDE / 10)
    picture = ndimage.gaussian_filter(np.asarray(canvas.reduce(FINE)) / 255, 0.5, axes=(0, 1))
    return picture * (1 + 0.05 * light / light.std())


def artworks() -> list[Case]:
    """Return drawings on brick, grass and gravel, from two distances, in colour and in grey."""
    rng, cases = np.random.default_rng(0), []
    for load in (data.brick, data.grass, data.gravel):
        far = transform.downscale_local_mean(load(), 2)
        for surface, depth, grey in ((far, 0.2, False), (load()[-SIDE:, -SIDE:], 0.12, True)):
            relief = surface - ndimage.gaussian_filter(surface * 1.0, 5)
            shade, truth = 1 + depth * relief / relief.std(), drawing(rng)
            truth, shade = (truth.mean(axis=2), shade) if grey else (truth, shade[..., None])
            cases.append(Case(np.clip(rng.normal(truth * shade, 0.005), 0, 1), truth))
    return cases


def printed(rng: np.random.Generator, picture: np.ndarray, period: float) -> Case:
    """Print with one screen for each ink, and scan. The truth is the same scan without dots."""
    tones = ndimage.zoom(np.atleast_3d(picture), (FINE, FINE, 1), order=1)
    y, x = np.indices(tones.shape[:2])[..., None] * 2 * np.pi / (FINE * period)
    angles = np.radians([15, 75, 0] if picture.ndim == 3 else [45])
    cos, sin = np.cos(angles), np.sin(angles)
    screens = rng.normal(np.cos(cos * x + sin * y) + np.cos(cos * y - sin * x), 0.1)
    shares = np.linspace(0, 1, 256)
    dots = tones > np.interp(screens, np.quantile(screens, shares), shares)
    given, truth = (
        ndimage.gaussian_filter(page * 1.0, 0.7 * FINE, axes=(0, 1))[2::FINE, 2::FINE]
        for page in (dots, tones)
    )
    return Case(rng.normal(given, 0.008).reshape(picture.shape), truth.reshape(picture.shape))


def prints() -> list[Case]:
    """Return three photographs and two drawings, with screens of 3.5 to 6 pixels."""
    rng = np.random.default_rng(1)
    photos = (
        data.chelsea()[20:, 100:],
        load_sample_image("china.jpg")[60:],
        data.camera()[50:, 130:],
    )
    pages = [photo[:SIDE, :SIDE] / 255 for photo in photos]
    pages += [drawing(rng), drawing(rng).mean(axis=2)]
    return [printed(rng, *pair) for pair in zip(pages, (4.5, 3.5, 6, 5, 4), strict=True)]
