import numpy as np
import pytest
from helpers import noisy, psnr, rms, scene, split_psnr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data, restoration, transform
from sklearn.frozen import FrozenEstimator

import sklearn_texture as st
from sklearn_texture import KSVDDictionary, LocalDCTDictionary, MCADecomposer, datasets, operators

SHAPE = (128, 128)
CARTOON, BRICKS = datasets.make_cartoon(SHAPE), datasets.make_bricks(SHAPE)
both = pytest.mark.parametrize("algorithm", ["reweighted", "mca"])


def taught(exemplar, **options):
    return MCADecomposer(learn_from="exemplars", **options).fit([exemplar])


def other_bricks():
    return 0.4 * datasets.make_bricks(SHAPE, random_state=1) + np.linspace(3, 3.2, 128)


@both
def test_the_right_exemplar_beats_local_dct_and_a_wrong_one(algorithm):
    photo = data.brick() / 255
    image = CARTOON + (photo - ndimage.gaussian_filter(photo, 4))[:128, :128]
    right, wrong, cosines = (
        split_psnr(CARTOON, estimator.decompose(image).cartoon)
        for estimator in (
            taught(2 * photo[256:, :256] + np.linspace(0, 1, 256), algorithm=algorithm),
            taught(datasets.make_stripes(SHAPE, period=4), algorithm=algorithm),
            MCADecomposer(texture=LocalDCTDictionary(), algorithm=algorithm),
        )
    )
    assert right > wrong + 1
    assert right > cosines + 1


def lettering(shape):
    page, rng = Image.new("L", shape[::-1]), np.random.default_rng(0)
    for top in range(0, shape[0], 11):
        words = "".join(rng.choice(list("abcdehnoprstu"), shape[1] // 4))
        ImageDraw.Draw(page).text((-rng.integers(8), top), words, 255, ImageFont.load_default(11))
    return np.asarray(page) / -1000


@both
@pytest.mark.parametrize("pattern", [datasets.make_bricks, lettering])
def test_atoms_learned_from_the_mixture_beat_one_atom_and_local_dct(algorithm, pattern):
    image = CARTOON + pattern(SHAPE)
    models = (
        MCADecomposer(texture=texture, algorithm=algorithm)
        for texture in (None, KSVDDictionary(1), LocalDCTDictionary())
    )
    learned, *others = (split_psnr(CARTOON, model.decompose(image).cartoon) for model in models)
    assert learned > max(others) + 1


def test_the_split_improves_on_its_start():
    start, mca = (
        split_psnr(CARTOON, cls().decompose(CARTOON + BRICKS).cartoon)
        for cls in (st.AdaptiveHilbertDecomposer, MCADecomposer)
    )
    assert mca > start + 3


def test_a_block_of_text_stays_in_the_cartoon():
    page = np.ones((160, 160))
    page[40:120, 30:130] += 3 * lettering((80, 100))
    image = page + 0.5 * datasets.make_grain(page.shape)
    assert split_psnr(page, MCADecomposer().decompose(image).cartoon) > split_psnr(page, image) + 3


@pytest.mark.parametrize("angles", [(0, 90), (30, 110), (75, 120), (140, 160)])
def test_overlaid_textures_come_apart_from_picked_points(angles):
    shape, across = (80, 224), np.arange(224)
    left = datasets.make_stripes(shape, period=5, angle=angles[0]) * (across < 160)
    right = datasets.make_stripes(shape, period=8, angle=angles[1]) * (across >= 64)
    picked = [KSVDDictionary(32, points=[(40, column)]) for column in (24, 200)]
    parts = MCADecomposer(texture=picked).decompose(datasets.make_cartoon(shape) + left + right)
    for layer, truth in zip(parts.textures, (left, right), strict=True):
        assert rms((layer - truth)[:, 80:144]) < 0.15 * rms(truth[:, 80:144])


@pytest.mark.parametrize(("kind", "fraction"), [("random", 0.65), ("squares", 0.1)])
def test_an_exemplar_fills_better_than_local_dct_and_than_its_start(kind, fraction):
    mask = datasets.make_mask(SHAPE, kind, fraction=fraction)
    rivals = MCADecomposer(texture=LocalDCTDictionary()), st.AdaptiveHilbertDecomposer()
    learned, *others = (
        psnr(BRICKS, e.inpaint(BRICKS, mask), mask) for e in (taught(other_bricks()), *rivals)
    )
    assert learned > max(others) + 0.2


def test_a_dictionary_learned_from_the_image_improves_on_the_fourier_start():
    clean = data.camera()[100:260, 180:340] / 255
    image, mask = noisy(clean), datasets.make_mask(clean.shape, "random", fraction=0.65)
    start, mca = (cls(noise_level=0.1) for cls in (st.AdaptiveHilbertDecomposer, MCADecomposer))
    assert psnr(clean, mca.inpaint(image)) > psnr(clean, start.inpaint(image)) + 0.05
    start, mca = st.AdaptiveHilbertDecomposer(), MCADecomposer()
    assert psnr(clean, mca.inpaint(clean, mask)) > psnr(clean, start.inpaint(clean, mask)) + 0.02


@both
@pytest.mark.parametrize("source", ["points", "exemplars"])
def test_three_textures_land_in_three_layers(algorithm, source):
    shape = (96, 192)
    pure = [
        datasets.make_stripes(shape, period=5, angle=40, bend=0.3),
        datasets.make_stripes(shape, period=7, angle=130, bend=0.3),
        datasets.make_bricks(shape, period=6),
    ]
    truths = [texture * (np.arange(192) // 64 == k) for k, texture in enumerate(pure)]
    image = datasets.make_cartoon(shape) + sum(truths)
    if source == "points":
        dictionaries = [KSVDDictionary(32, points=[(48, 32 + 64 * k)]) for k in range(3)]
        mca = MCADecomposer(texture=dictionaries, algorithm=algorithm)
    else:
        mca = MCADecomposer(
            texture=[KSVDDictionary(32)] * 3, learn_from="exemplars", algorithm=algorithm
        )
        mca.fit(pure[::-1], [2, 1, 0])
    for layer, truth in zip(mca.decompose(image).textures, truths, strict=True):
        assert rms(layer - truth) < 0.55 * rms(truth)


@both
@pytest.mark.parametrize(
    "cartoon",
    [
        st.WaveletDictionary(),
        st.CurveletDictionary(),
        [st.TotalVariation(), st.WaveletDictionary("haar")],
    ],
    ids=repr,
)
def test_fixed_dictionaries_split_at_any_size(algorithm, cartoon):
    truth = datasets.make_cartoon((67, 83))
    image = truth + datasets.make_stripes((67, 83), period=4)
    parts = MCADecomposer(cartoon, LocalDCTDictionary(16), algorithm=algorithm).decompose(image)
    assert split_psnr(truth, parts.cartoon) > split_psnr(truth, image) + 6
    assert_allclose(parts.cartoon + parts.texture, image, atol=1e-12)


@pytest.mark.parametrize(
    "dictionary",
    [
        st.TotalVariation(),
        st.WaveletDictionary(),
        st.CurveletDictionary(),
        LocalDCTDictionary(8),
        st.NonLocalDictionary(),
    ],
    ids=repr,
)
def test_shrink_keeps_everything_at_no_noise_and_removes_noise(dictionary):
    clean = datasets.make_cartoon((67, 83))
    image = noisy(clean)
    assert_allclose(dictionary.shrink(image, 1e-6), image, atol=1e-3)
    assert psnr(clean, dictionary.shrink(image, 0.1)) > psnr(clean, image) + 6


def test_the_papers_algorithm_denoises_and_fills():
    clean, mask = scene((80, 80)), datasets.make_mask((80, 80), "random", fraction=0.65)
    assert psnr(clean, MCADecomposer(algorithm="mca", noise_level=0.1).inpaint(noisy(clean))) > 27
    assert psnr(clean, MCADecomposer(algorithm="mca").inpaint(clean, mask), mask) > 27


@both
def test_a_users_dictionary(algorithm):
    class Lines:
        def __init__(self, axis):
            self.axis = axis

        def shrink(self, image, noise_level):
            return np.broadcast_to(image.mean(axis=self.axis, keepdims=True), image.shape)

    rows = np.diff(np.random.default_rng(0).normal(0, 0.05, (129, 1)), axis=0)
    right, wrong = (
        split_psnr(
            CARTOON, MCADecomposer(texture=t, algorithm=algorithm).decompose(CARTOON + rows).cartoon
        )
        for t in (Lines(1), Lines(0))
    )
    assert right > wrong + 0.1


def test_fit_on_mixtures_learns_the_texture_and_not_the_cartoon():
    stripes = datasets.make_stripes(SHAPE, bend=0.3)
    (learned,) = MCADecomposer(texture=KSVDDictionary(16)).fit([CARTOON + stripes]).textures_
    assert learned.score([stripes]) > learned.score([CARTOON]) + 10


def test_a_frozen_dictionary_is_kept_and_a_fitted_one_warns():
    fitted = taught(other_bricks())
    dictionary = fitted.textures_[0]
    frozen = MCADecomposer(texture=FrozenEstimator(dictionary)).fit([scene()])
    assert_array_equal(frozen.decompose(BRICKS).texture, fitted.decompose(BRICKS).texture)
    with pytest.warns(UserWarning, match="FrozenEstimator"):
        MCADecomposer(texture=dictionary).fit([scene()])
    with pytest.raises(ValueError, match="dictionary's index"):
        MCADecomposer(texture=[KSVDDictionary()] * 2, learn_from="exemplars").fit([BRICKS, BRICKS])


@pytest.mark.parametrize("texture", [None, st.NonLocalDictionary(2)], ids=repr)
def test_deconvolution_beats_wiener_at_its_best(texture):
    clean, kernel = data.brick()[:128, :128] / 255, np.ones((5, 5)) / 25
    blurred = noisy(ndimage.convolve(clean, kernel), 0.01)
    padded = np.pad(blurred, 32, "symmetric")
    wiener = [
        restoration.wiener(padded, kernel, b)[32:-32, 32:-32] for b in np.geomspace(1e-3, 1, 10)
    ]
    mca = MCADecomposer(texture=texture, degradation=operators.Blur(kernel), noise_level=0.01)
    parts = mca.decompose(blurred)
    assert psnr(clean, parts.restored) > max(psnr(clean, rival) for rival in wiener) + 1
    assert_allclose(parts.residual, blurred - ndimage.convolve(parts.restored, kernel), atol=1e-9)


@pytest.mark.parametrize("texture", [None, st.NonLocalDictionary(2)], ids=repr)
def test_super_resolution_beats_bicubic(texture):
    clean, shrink = data.brick()[:128, :128] / 255, operators.Downsample(2)
    small = shrink.forward(clean)
    parts = MCADecomposer(texture=texture, degradation=shrink).decompose(small)
    assert psnr(clean, parts.restored) > psnr(clean, transform.rescale(small, 2, order=3)) + 1
    assert (parts.cartoon.shape, parts.residual.shape) == (clean.shape, small.shape)
