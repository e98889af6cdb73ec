"""Repeat the papers' experiments: ``python benchmarks/papers.py [NAME ...]``, for doc/papers.rst.

Each claim becomes a figure that must pass a bar: the score of the paper's own rival, where it has
one. The papers' images are not ours to ship, so drawn ones and bundled photographs stand in.
"""

import argparse
import csv
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage, stats
from skimage import color, data, transform, util
from skimage.restoration import denoise_tv_chambolle, inpaint_biharmonic
from sklearn.datasets import load_sample_image

import sklearn_texture as st
from sklearn_texture import datasets

DOC = Path(__file__).parents[1] / "doc"
SHAPE, NOISE = (160, 160), 0.1
#: The values that a method is tuned over, where the paper tunes it with the truth in hand.
TV_WEIGHTS, THRESHOLDS, PENALTIES = np.geomspace(0.02, 0.9, 12), (0.7, 0.85, 1, 1.2), (0.06, 0.2, 1)
#: Our reading of "almost perfect", an error of 1%, and of a layer that "is" its true one.
ALMOST_PERFECT, ALIKE = 40, 0.9
#: The grouplet paper's sizes of artefacts, and the squared error that it calls satisfactory.
SIZES, SATISFACTORY = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000), 0.02
IMAGES = "astronaut", "brick", "camera", "grass", "gravel", "immunohistochemistry", "moon"

psnr = partial(st.metrics.psnr, peak=1)


class Claim(NamedTuple):
    """What a paper says, and our figures for it. Higher is better."""

    experiment: str
    words: str
    measure: str
    rival: str
    bar: float
    #: The figure in the paper's mode, then by default.
    ours: list[float]

    def row(self) -> list[str]:
        """Return the table's row, with the verdict on the figures as they are printed."""
        digits = 1 if self.measure.startswith("PSNR") else 2
        bar, paper, default = (f"{figure:.{digits}f}" for figure in (self.bar, *self.ours))
        verdict = {
            (True, True): "holds",
            (True, False): "holds, but not by default",
            (False, True): "**does not reproduce**; the default passes",
            (False, False): "**does not reproduce**",
        }[float(paper) > float(bar), float(default) > float(bar)]
        return [*self[:3], f"{bar} ({self.rival})", paper, default, verdict]


def split_psnr(cartoon: np.ndarray, result: np.ndarray) -> float:
    """Return a cartoon's PSNR, up to a constant."""
    return psnr(cartoon - cartoon.mean(), result - result.mean())


def likeness(truths: Any, layers: Any) -> float:
    """Return the lowest correlation of a layer with its true one."""
    pairs = zip(truths, layers, strict=True)
    return min(np.corrcoef(truth.ravel(), layer.ravel())[0, 1] for truth, layer in pairs)


def tv(image: np.ndarray) -> list[np.ndarray]:
    """Return scikit-image's TV-L2 cartoon for each weight."""
    return [denoise_tv_chambolle(image, w, eps=2e-5, max_num_iter=500) for w in TV_WEIGHTS]


def striped_coat() -> np.ndarray:
    """Return a photograph with stripes drawn on its dark parts, in place of the papers' Barbara."""
    photo = transform.downscale_local_mean(data.camera()[40:424, 20:404] / 255, 2)
    coat = ndimage.gaussian_filter(1.0 * ndimage.binary_opening(photo < 0.2, iterations=5), 1)
    return photo + coat * (0.25 + datasets.make_stripes(photo.shape, period=5, bend=1.5))


def photographs(side: int) -> list[np.ndarray]:
    """Return colour crops with both edges and texture. The experts were trained on none."""
    china, flower = (load_sample_image(name) for name in ("china.jpg", "flower.jpg"))
    crops = china[190:, 130:], flower[130:, 190:], data.stereo_motorcycle()[0][150:, 250:]
    return [crop[:side, :side] / 255 for crop in (*crops, data.immunohistochemistry())]


def hilbert() -> Iterator[Claim]:
    """Maurel, Aujol and Peyré."""
    modes = partial(st.AdaptiveHilbertDecomposer, algorithm="notch"), st.AdaptiveHilbertDecomposer
    cartoon, ridges = datasets.make_cartoon(SHAPE), datasets.make_fingerprint(SHAPE)
    rng, coat = np.random.default_rng(0), striped_coat()

    image = cartoon + datasets.make_stripes(SHAPE)
    ours = [split_psnr(cartoon, mode().decompose(image).cartoon) for mode in modes]
    bar = max(split_psnr(cartoon, result) for result in tv(image))
    name = "Fig. 2: stripes on a cartoon"
    yield Claim(name, "A better split than TV-L2", "PSNR", "TV-L2, tuned", bar, ours)
    yield Claim(name, "The split is almost perfect", "PSNR", "our bar", ALMOST_PERFECT, ours)

    truths = cartoon, ridges, rng.normal(0, NOISE, SHAPE)
    tuned = [modes[0](noise_level=NOISE, texture_penalty=penalty) for penalty in PENALTIES]
    denoisers = tuned, [modes[1](noise_level=NOISE)]

    def three_layers(model: Any) -> float:
        parts = model.decompose(sum(truths))
        return likeness(truths, (parts.cartoon, parts.texture, parts.residual))

    ours = [max(map(three_layers, models)) for models in denoisers]
    words = "Cartoon, ridges and noise each get a layer"
    yield Claim("Fig. 3: a noisy fingerprint", words, "correlation", "our bar", ALIKE, ours)

    noisy = coat + rng.normal(0, NOISE, coat.shape)
    ours = [max(psnr(coat, m.decompose(noisy).restored) for m in models) for models in denoisers]
    wavelets = [st.WaveletDictionary().shrink(noisy, NOISE * factor) for factor in THRESHOLDS]
    for rival, results in (("TV", tv(noisy)), ("invariant wavelets", wavelets)):
        name, bar = "Figs. 4, 5: a noisy striped coat", max(psnr(coat, x) for x in results)
        yield Claim(name, f"Denoises better than {rival}", "PSNR", f"{rival}, tuned", bar, ours)

    rivals = {
        "TV": st.TVGDecomposer(texture_bound=0),
        "MCA": st.MCADecomposer(st.CurveletDictionary(), st.LocalDCTDictionary(), algorithm="mca"),
    }
    for name, image, named in (
        ("Fig. 6: squares on a fingerprint", cartoon + ridges, ["TV"]),
        ("Fig. 7: squares on a striped coat", coat, ["TV", "MCA"]),
    ):
        mask = datasets.make_mask(image.shape, "squares", fraction=0.25)
        ours = [psnr(image, mode().inpaint(image, mask), mask) for mode in modes]
        for rival in named:
            bar = psnr(image, rivals[rival].inpaint(image, mask), mask)
            yield Claim(name, f"Fills better than {rival}", "PSNR", rival, bar, ours)


def mca() -> Iterator[Claim]:
    """Peyré, Fadili and Starck."""
    paper = partial(st.MCADecomposer, st.WaveletDictionary(), algorithm="mca")
    modes, fixed = (paper, st.MCADecomposer), paper(texture=st.LocalDCTDictionary())
    cartoon, wall = datasets.make_cartoon(SHAPE), datasets.make_bricks(SHAPE)
    image, exemplar = cartoon + wall, datasets.make_bricks(SHAPE, random_state=1)

    def split(model: Any) -> float:
        return split_psnr(cartoon, model.decompose(image).cartoon)

    bar, words = split(fixed), "Learned atoms split better than cosines"
    taught = [mode(learn_from="exemplars").fit([exemplar]) for mode in modes]
    yield Claim("Fig. 1: an exemplar", words, "PSNR", "local DCT", bar, [*map(split, taught)])

    third = 3 * np.arange(SHAPE[1]) // SHAPE[1]
    truths = [
        datasets.make_stripes(SHAPE, period=6, angle=angle) * (third == k)
        for k, angle in enumerate((20, 80, 140))
    ]
    points = [[(row, SHAPE[1] * (2 * k + 1) // 6) for row in (40, 120)] for k in range(3)]
    picked = [st.KSVDDictionary(32, points=own) for own in points]
    splits = (mode(texture=picked).decompose(cartoon + sum(truths)) for mode in modes)
    yield Claim(
        "Fig. 2: three textures, from picked points",
        "Each dictionary takes its own direction",
        "correlation",
        "our bar",
        ALIKE,
        [likeness(truths, parts.textures) for parts in splits],
    )

    centre = st.KSVDDictionary(points=[(SHAPE[0] // 2, SHAPE[1] // 2)])
    ours = [split(mode(texture=centre)) for mode in modes]
    yield Claim("Fig. 3: one texture, from the centre", words, "PSNR", "local DCT", bar, ours)

    both = [st.LocalDCTDictionary(), st.KSVDDictionary()]
    taught[0] = paper(texture=both, learn_from="exemplars").fit([exemplar])
    masks = {
        "Fig. 4: 65% of the pixels missing": datasets.make_mask(SHAPE, "random", fraction=0.65),
        "Fig. 5: large holes": datasets.make_mask(SHAPE, "squares", fraction=0.15),
    }
    for name, mask in masks.items():
        bar, *ours = (psnr(image, model.inpaint(image, mask), mask) for model in (fixed, *taught))
        yield Claim(name, "Adding learned atoms fills better", "PSNR", "local DCT", bar, ours)


def fill_scores(inpaint: Callable[..., np.ndarray], images: list, masks: list) -> np.ndarray:
    """Return the mean PSNR and the mean detail of a method's fills."""
    cases = [(x, inpaint(x, mask), mask) for x, mask in zip(images, masks, strict=True)]
    return np.mean([(psnr(*case), st.metrics.detail(*case)) for case in cases], axis=0)


def structure_texture() -> Iterator[Claim]:
    """Hesabi, Jamzad and Mahdavi-Amiri."""
    experts = st.FieldsOfExpertsInpainter(algorithm="gradient")
    copying = st.ExemplarInpainter(algorithm="criminisi", search_radius=None)
    paper = st.StructureTextureInpainter(
        st.TVGDecomposer(algorithm="chromaticity"), experts, copying
    )
    masks = [
        datasets.make_mask(SHAPE, "discs", fraction=0.04, width=24, random_state=k)
        for k in range(4)
    ]
    blurred, copied, *ours = (
        fill_scores(model.inpaint, photographs(SHAPE[0]), masks)
        for model in (st.FieldsOfExpertsInpainter(), copying, paper, st.StructureTextureInpainter())
    )
    name, (errors, details) = "Fig. 3: holes in photographs", np.transpose(ours).tolist()
    yield Claim(name, "Less blurred than structure alone", "detail", "experts", blurred[1], details)
    yield Claim(name, "Truer shapes than texture alone", "PSNR", "Criminisi", copied[0], errors)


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


def artefact_errors(models: list[Any], trials: int) -> np.ndarray:
    """Return the median squared error for each model, image and size of artefact."""
    errors, rng = np.empty((len(models), len(IMAGES), len(SIZES), trials)), np.random.default_rng(0)
    for index, name in enumerate(IMAGES):
        image = getattr(data, name)()
        image = color.rgb2gray(image) if image.ndim == 3 else util.img_as_float(image)
        for size, trial in np.ndindex(len(SIZES), trials):
            mask = artefact(SIZES[size], rng)
            fills = (model.inpaint(image, mask) for model in models)
            errors[:, index, size, trial] = [np.mean((x - image)[mask] ** 2) for x in fills]
    return np.median(errors, axis=3)


def plot_artefacts(errors: np.ndarray, trials: int) -> None:
    """Draw the paper's figure 8, for both modes."""
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
    for ax, own, title in zip(axes, errors, ("the paper's mode", "the default"), strict=True):
        ax.loglog(SIZES, np.maximum(own.T, 1e-7), ".-", label=IMAGES)
        ax.axhline(SATISFACTORY, color="grey", linestyle="--")
        ax.set(title=title, xlabel="pixels in the artefact")
    axes[0].set_ylabel(f"squared error, median of {trials}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(DOC / "images" / "artefacts.png", dpi=100)


def grouplet(trials: int) -> Iterator[Claim]:
    """Maalouf, Carré, Augereau and Fernandez-Maloigne."""
    models = [st.GroupletInpainter(algorithm="grouplet"), st.GroupletInpainter()]
    coat, photos = striped_coat(), [color.rgb2gray(photo) for photo in photographs(SHAPE[0])]
    scratches = [datasets.make_mask(coat.shape, random_state=k) for k in range(4)]
    discs = [datasets.make_mask(SHAPE, "discs", fraction=0.04, random_state=k) for k in range(4)]
    methods = inpaint_biharmonic, *(model.inpaint for model in models)
    for name, images, masks in (
        ("Figs. 3 to 6: scratches on a striped coat", [coat] * 4, scratches),
        ("Fig. 7: thick holes in photographs", photos, discs),
    ):
        bar, *ours = (fill_scores(method, images, masks)[0] for method in methods)
        yield Claim(name, "Fills better than diffusion", "PSNR", "biharmonic", bar, ours)

    errors = artefact_errors(models, trials)
    plot_artefacts(errors, trials)
    name = f"Fig. 8: {trials} artefacts of each size on seven images"
    yield Claim(
        name,
        f"The median squared error is in general under {SATISFACTORY}",
        "share of images and sizes",
        "our bar",
        0.75,
        [np.mean(own < SATISFACTORY) for own in errors],
    )
    trends = [np.median([stats.spearmanr(SIZES, e).statistic for e in own]) for own in errors]
    yield Claim(name, "It grows with the size", "rank correlation", "our bar", 0.5, trends)


def main() -> None:
    """Write and print the table of each paper that is asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="all papers by default")
    parser.add_argument("--trials", type=int, default=5, help="artefacts of each size")
    arguments = parser.parse_args()
    papers = {
        "hilbert": hilbert,
        "mca": mca,
        "structure-texture": structure_texture,
        "grouplet": partial(grouplet, arguments.trials),
    }
    if unknown := set(arguments.names) - set(papers):
        parser.error(f"no paper {', '.join(unknown)}; choose from {', '.join(papers)}")
    if arguments.trials < 1:
        parser.error("--trials must be 1 or more")
    header = "experiment", "claim", "measure", "to beat", "paper's mode", "default", "verdict"
    for name in arguments.names or papers:
        rows = [header, *(claim.row() for claim in papers[name]())]
        path = DOC / "tables" / f"papers-{name}.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
        print(path.read_text("utf-8"), flush=True)


if __name__ == "__main__":
    main()
