import numpy as np
import pytest
from helpers import noisy, psnr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from skimage import data

from sklearn_texture import AdaptiveHilbertDecomposer, MCADecomposer, NonLocalDictionary, datasets
from sklearn_texture._kernels.groups import SLACK, filter_groups
from sklearn_texture._kernels.matching import RADIUS, match

CLEAN = data.camera()[100:228, 180:308] / 255


def test_matching_equals_brute_force():
    guide = np.random.default_rng(0).random((60, 60), np.float32)
    padded = np.pad(guide, RADIUS, constant_values=1e12)
    (group,) = match(padded, np.array([20]), np.array([22]), np.ones((1, 1), bool), 7, 16)
    patches = sliding_window_view(guide, (7, 7))
    distances = ((patches[4:36, 6:38] - patches[20, 22]) ** 2).sum(axis=(2, 3))
    found = distances[*(group - (4, 6)).T]
    assert_allclose(np.sort(found), np.sort(distances, axis=None)[:16], rtol=1e-3)


def test_group_filter_equals_its_formula():
    noisy_plane, pilot = np.random.default_rng(0).random((2, 80, 5 + SLACK), np.float32)
    groups = np.array([[(5 * k, 0) for k in range(16)]], np.int32)
    sums, trust = np.zeros((2, *pilot.shape), np.float32)
    filter_groups(noisy_plane, pilot, groups, 5, 0.7, sums, trust)
    y, x = (plane[:, :5].reshape(16, 25) for plane in (noisy_plane, pilot))
    gram = (x - x.mean(axis=0)) @ (x - x.mean(axis=0)).T
    expected = y.mean(axis=0) + gram @ np.linalg.solve(gram + 0.7 * np.eye(16), y - y.mean(axis=0))
    assert_allclose(sums[:, :5].reshape(16, 25) / trust[::5, :1], expected, atol=1e-4)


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
