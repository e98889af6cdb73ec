"""The benchmarks' images, from scikit-image and scikit-learn, and what is done to them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage import data
from sklearn.datasets import load_sample_image

from sklearn_texture import datasets, metrics, operators

SHAPE = (256, 256)
BLUR, SHRINK = operators.Blur(np.ones((5, 5))), operators.Downsample(2)
FRACTIONS = {"scratches": 0.15, "squares": 0.25, "random": 0.65, "discs": 0.06}


@dataclass(frozen=True)
class Case:
    """An input in [0, 1], and what should be made of it."""

    given: np.ndarray
    truth: np.ndarray
    mask: np.ndarray | None = None
    noise: float = 0.0
    exemplar: np.ndarray | None = None

    def psnr(self, result: np.ndarray) -> float:
        """Return the PSNR for a peak of 1, over the mask if there is one."""
        return metrics.psnr(self.truth, result, self.mask, peak=1)

    def detail(self, result: np.ndarray) -> float:
        """Return how well the fine contrast matches."""
        return metrics.detail(self.truth, result, self.mask)


def photographs() -> list[np.ndarray]:
    """Return six crops. The experts' prior was trained on none of them."""
    china, flower = (load_sample_image(name) for name in ("china.jpg", "flower.jpg"))
    crops = data.brick(), data.gravel(), data.coins(), china[120:, 100:], flower[100:, 200:]
    fingerprint = datasets.make_cartoon() + datasets.make_fingerprint()
    return [crop[:256, :256] / 255 for crop in crops] + [fingerprint]


def _overlay(photo: np.ndarray, seed: int) -> Case:
    texture = photo - ndimage.gaussian_filter(photo * 1.0, 4)
    texture, cartoon = 0.1 * texture / texture.std(), datasets.make_cartoon(random_state=seed)
    own = texture[:256, :256]
    return Case(cartoon + own - own.mean(), cartoon, exemplar=photo[256:])


def cases(task: str) -> list[Case]:
    """Return the cases of a task."""
    rng, clean = np.random.default_rng(0), photographs()
    if task == "overlay":
        return [
            _overlay(photo(), k) for k, photo in enumerate((data.brick, data.gravel, data.grass))
        ]
    if task == "split":
        textures = [
            datasets.make_stripes(period=period, random_state=period) for period in (4, 7, 12)
        ]
        textures += [datasets.make_fingerprint(), datasets.make_bricks(), datasets.make_grain()]
        cartoons = [datasets.make_cartoon(random_state=k) for k in range(6)]
        return [Case(u + v - v.mean(), u) for u, v in zip(cartoons, textures, strict=True)]
    if task.startswith("noise"):
        sigma = int(task.removeprefix("noise")) / 255
        return [Case(x + rng.normal(0, sigma, x.shape), x, noise=sigma) for x in clean]
    if task == "deblur":
        return [Case(BLUR.forward(x) + rng.normal(0, 0.01, x.shape), x, noise=0.01) for x in clean]
    if task == "enlarge":
        return [Case(SHRINK.forward(x), x) for x in clean]
    if task == "lines":
        odd = np.indices(SHAPE) % 2 == 1
        return [Case((x.T * ~odd[k % 2].T).T, x, odd[k % 2]) for k, x in enumerate(clean)]
    masks = (
        datasets.make_mask(SHAPE, task, fraction=FRACTIONS[task], random_state=k) for k in range(6)
    )
    return [Case((x.T * ~mask.T).T, x, mask) for x, mask in zip(clean, masks, strict=True)]
