"""Masks as people make them, and arrays that carry their own."""

import dask.array as da
import numpy as np
import pytest
from helpers import DEFAULTS, hole, jpeg, over, scene
from numpy.testing import assert_array_equal
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import sklearn_texture as st
from sklearn_texture._checks.images import check_mask

RNG = np.random.default_rng(0)
DISC = np.hypot(*(np.indices((64, 96)) - 30)) < 17
WHITE = np.uint8(255) * DISC


def marks(values):
    return check_mask(values, values.shape[:2])


def lettering(size):
    canvas = Image.new("L", (96, 64))
    ImageDraw.Draw(canvas).text((5, 5), "Sample\n2031", 255, ImageFont.load_default(size))
    return np.asarray(canvas)


@pytest.mark.parametrize("soft", [lettering(10), lettering(24), ndimage.gaussian_filter(WHITE, 3)])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257), 1 / 255, 1.0])
def test_a_soft_rim_is_part_of_the_hole(soft, scale):
    assert_array_equal(marks(soft * scale), soft > 0)
    assert_array_equal(marks(np.dstack([0 * soft * scale] * 3 + [soft * scale])), soft > 0)


@pytest.mark.parametrize("quality", [50, 75, 95])
@pytest.mark.parametrize("strokes", [DISC, lettering(24) > 127], ids=["disc", "letters"])
def test_ringing_is_not(strokes, quality):
    grey = np.uint8(255) * strokes
    for values in (jpeg(grey, quality), jpeg(grey, quality) / 255):
        assert_array_equal(marks(values), strokes)
    red = marks(jpeg(np.dstack([grey, 0 * grey, 0 * grey]), quality))
    assert red[strokes].all()
    assert ndimage.distance_transform_edt(~strokes)[red].max() <= 5


def test_a_soft_mask_keeps_its_rim_through_jpeg():
    soft = lettering(24)
    found = marks(jpeg(soft, 75))
    assert found[soft > 8].all()
    assert ndimage.distance_transform_edt(soft == 0)[found].max() <= 4


@pytest.mark.parametrize(
    ("flags", "dtype"),
    [
        ([1, 2, 4, 128], "u1"),
        ([1, 255], "u1"),
        ([1, 4, 1024], "u2"),
        ([4, 65535], "u2"),
        ([1, -32768], "i2"),
        ([1, 2048], "f4"),
        (range(1, 256), "u1"),
    ],
)
def test_every_flag_and_label_is_missing(flags, dtype):
    for where in (DISC, RNG.random(DISC.shape) < 0.1):
        assert_array_equal(marks((RNG.choice(flags, DISC.shape) * where).astype(dtype)), where)


def test_a_background_that_is_not_quite_black_is_known():
    for background in (20, RNG.integers(0, 12, DISC.shape)):
        assert_array_equal(marks(np.uint8(background + 230 * DISC)), DISC)
    assert_array_equal(marks(np.where(DISC, 0.98, RNG.uniform(0.001, 0.03, DISC.shape))), DISC)


@pytest.mark.parametrize("strays", [[254], [0, 0, 191], [0] * 300])
@pytest.mark.parametrize("usual", [255, 128])
def test_stray_alpha_does_not_turn_a_mask_inside_out(strays, usual):
    alpha = np.full(DISC.shape, usual, np.uint8)
    alpha.flat[: len(strays)] = strays
    assert_array_equal(marks(np.dstack([WHITE] * 3 + [alpha])), DISC)


@over(DEFAULTS)
def test_a_dask_masked_array_is_a_masked_array(estimator):
    image = np.where(hole(), 9, scene())
    lazy = da.ma.masked_array(da.from_array(image, 32), da.from_array(hole(), 32))
    expected = estimator.transform([np.where(hole(), np.nan, image)])[0]
    for X in ([lazy], lazy[None]):
        assert_array_equal(estimator.transform(X)[0], expected)


@pytest.mark.filterwarnings("error")
def test_an_inverted_mask_gets_a_warning_and_sparse_samples_do_not():
    estimator = st.TVGDecomposer()
    with pytest.warns(UserWarning, match=r"98% of the image\. Is it inverted") as said:
        estimator.inpaint(scene(), ~hole())
    assert [warning.filename for warning in said] == [__file__]
    with pytest.warns(UserWarning, match="inverted"):
        estimator.decompose(scene(DISC.shape), ~DISC)
    estimator.inpaint(scene(), RNG.random((48, 56)) < 0.8)
    estimator.inpaint(scene(), np.indices((48, 56))[1] % 3 > 0)


@pytest.mark.parametrize("shape", [(2, 40, 48), (3, 24, 28), (12, 40, 48), (50, 32, 32)])
def test_a_volume_passed_as_one_image_gets_the_cure(shape):
    with pytest.warns(UserWarning, match="moveaxis.*denoise_stack"):
        st.TVGDecomposer().inpaint(np.zeros(shape))
    with pytest.raises(ValueError, match=r"moveaxis.*denoise_stack"):
        st.TVGDecomposer().inpaint(np.zeros(shape), hole(shape[1:]))
