import numpy as np
import pytest
from helpers import hole, noisy, scene
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import sklearn_texture as st
from sklearn_texture import datasets, metrics, plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", datasets.__all__)
def test_datasets_are_seeded_at_any_shape(name):
    make = getattr(datasets, name)
    assert_array_equal(make((40, 51)), make((40, 51), random_state=0))
    assert not np.array_equal(make((40, 51)), make((40, 51), random_state=1))
    assert make((1, 3)).shape == (1, 3)
    with pytest.raises(ValueError, match="shape must be"):
        make(40)


@pytest.mark.parametrize("kind", ["scratches", "squares", "discs", "random"])
def test_masks_cover_their_fraction(kind):
    assert datasets.make_mask(kind=kind, fraction=0.3).mean() == pytest.approx(0.3, abs=0.02)


def test_psnr_of_a_known_error():
    assert metrics.psnr(scene(), scene() + 0.1 * hole(), hole(), peak=1) == pytest.approx(20)
    assert metrics.psnr(np.eye(3) * 10, np.eye(3) * 10 + 1) == pytest.approx(20)


def test_detail_falls_with_blur_and_with_noise():
    image = scene()
    assert metrics.detail(image, image + 1) == pytest.approx(1)
    assert metrics.detail(image, ndimage.gaussian_filter(image, 2)) < 0.3
    assert metrics.detail(image, noisy(image, 0.3)) < 0.3


def test_the_field_is_drawn_across_the_stripes():
    parts = st.AdaptiveHilbertDecomposer().decompose(
        datasets.make_stripes((64, 64), angle=0, bend=0)
    )
    strokes = np.diff(plot.frequency_field(parts).collections[0].get_segments(), axis=1)[:, 0]
    assert np.abs(strokes[:, 1]).mean() < 0.05 * np.abs(strokes[:, 0]).mean()
    titles = [ax.get_title() for ax in plot.decomposition(parts).axes]
    assert titles == ["cartoon + texture", "cartoon", "texture"]
    with pytest.raises(ValueError, match="no frequency field"):
        plot.frequency_field(st.TVGDecomposer().decompose(scene()))


def test_the_most_used_atom_is_drawn_first():
    dictionary = st.KSVDDictionary(7, patch_size=4).fit([scene(channels=3)])
    atom = dictionary.components_[dictionary.variances_.argmax()].reshape(4, 4, 3)
    shown = plot.atoms(dictionary).images[0].get_array()
    assert_allclose(2 * shown[:4, :4] - 1, atom / np.abs(atom).max(), atol=1e-6)


def test_integral_curves_run_along_the_stripes():
    image = datasets.make_stripes((64, 64), angle=90, bend=0)
    _, curves = plot.association_field(st.operators.Grouplets(image), image).collections
    spans = np.array([np.ptp(curve, axis=0) for curve in curves.get_segments()])
    assert spans[:, 0].mean() > 8
    assert not spans[:, 1].any()
