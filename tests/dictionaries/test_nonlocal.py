import pytest
from helpers import noisy, psnr
from skimage import data

from sklearn_texture import AdaptiveHilbertDecomposer, MCADecomposer, NonLocalDictionary, datasets

CLEAN = data.camera()[100:228, 180:308] / 255


@pytest.mark.parametrize("sigma", [10 / 255, 50 / 255])
def test_rounds_improve_on_the_fourier_start(sigma):
    estimators = [MCADecomposer(texture=NonLocalDictionary(n), noise_level=sigma) for n in (1, 5)]
    start, one, five = (
        psnr(CLEAN, estimator.inpaint(noisy(CLEAN, sigma)))
        for estimator in (AdaptiveHilbertDecomposer(noise_level=sigma), *estimators)
    )
    assert start < one < five
    assert five > start + 0.4


@pytest.mark.parametrize(("kind", "fraction"), [("random", 0.65), ("scratches", 0.15)])
def test_the_fill_improves_on_the_fourier_start(kind, fraction):
    mask = datasets.make_mask(CLEAN.shape, kind, fraction=fraction)
    start, filled = (
        psnr(CLEAN, estimator.inpaint(CLEAN, mask), mask)
        for estimator in (AdaptiveHilbertDecomposer(), MCADecomposer(texture=NonLocalDictionary()))
    )
    assert filled > start + 0.2
