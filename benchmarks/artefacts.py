"""The grouplet paper's experiment: ``python benchmarks/artefacts.py`` draws its plot for the docs.

On each of seven images, 100 random artefacts of each size are filled one at a time. The table that
is printed gives the largest size up to which the median squared error stays under 0.02.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from joblib import Parallel, delayed
from scipy import ndimage
from skimage import color, data, util
from skimage.restoration import inpaint_biharmonic

from sklearn_texture import GroupletInpainter

IMAGES = "astronaut", "brick", "camera", "grass", "gravel", "immunohistochemistry", "moon"
SIZES = np.array([1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000])
TRIALS, SATISFACTORY = 100, 0.02


def artefact(size: int, rng: np.random.Generator) -> np.ndarray:
    """Return a mask of `size` pixels: a blob with a random outline, stretch and place."""
    side = int(3 * np.sqrt(size)) + 3
    offsets = np.dot([1, 1j], np.indices((side, side)).reshape(2, -1) - side / 2)
    offsets *= np.exp(2j * np.pi * rng.random())
    wobble = ndimage.zoom(rng.uniform(0.6, 1.4, (7, 7)), side / 7).ravel()
    distances = np.hypot(offsets.real, offsets.imag * rng.uniform(1, 3)) * wobble
    rows, columns = np.divmod(np.argsort(distances)[:size], side)
    mask = np.zeros((512, 512), bool)
    mask[*(at - at.min() + rng.integers(512 - np.ptp(at)) for at in (rows, columns))] = True
    return mask


def medians(name: str, size: int) -> np.ndarray:
    """Return the median squared error of grouplet and of biharmonic inpainting."""
    image, rng, errors = getattr(data, name)(), np.random.default_rng(size), []
    image = color.rgb2gray(image) if image.ndim == 3 else util.img_as_float(image)
    for _ in range(TRIALS):
        mask = artefact(size, rng)
        fills = GroupletInpainter().inpaint(image, mask), inpaint_biharmonic(image, mask)
        errors.append([np.mean((fill - image)[mask] ** 2) for fill in fills])
    return np.median(errors, axis=0)


def main() -> None:
    """Run the experiment, save the plot and print the table."""
    results = Parallel(-1)(delayed(medians)(name, size) for name in IMAGES for size in SIZES)
    errors = np.reshape(results, (len(IMAGES), len(SIZES), 2))
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
    for index, (ax, title) in enumerate(zip(axes, ("grouplets", "biharmonic"), strict=True)):
        ax.loglog(SIZES, errors[..., index].T, ".-", label=IMAGES)
        ax.axhline(SATISFACTORY, color="grey", linestyle="--")
        ax.set(title=title, xlabel="pixels in the artefact")
    axes[0].set_ylabel("median squared error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(Path(__file__).parents[1] / "doc" / "images" / "artefacts.png", dpi=100)
    print("image,grouplets,biharmonic")
    for name, own in zip(IMAGES, errors, strict=True):
        good = np.minimum.accumulate(own < SATISFACTORY)
        print(name, *(SIZES[column].max(initial=0) for column in good.T), sep=",")


if __name__ == "__main__":
    main()
