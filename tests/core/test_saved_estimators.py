"""What users fitted and pickled with a released version still loads, and still does its job."""

from pathlib import Path

import joblib
import numpy as np
import pytest
from helpers import psnr
from numpy.testing import assert_allclose
from sklearn.base import clone

import sklearn_texture as st

#: Written by version 0.1.0: for each name a fitted estimator, an input, and what it made of it.
FILE = Path(__file__).parents[1] / "data" / "fitted-0.1.0.joblib"
NAMES = "ksvd features mca-exemplars mca-images mca-nonlocal exemplar experts structure-texture"

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(scope="module")
def saved():
    return joblib.load(FILE)


@pytest.mark.parametrize("name", [*NAMES.split(), "hilbert", "tvg", "grouplet"])
def test_a_saved_estimator_transforms(saved, name):
    estimator, X, before = saved["estimators"][name]
    now = np.asarray(estimator.transform(X))
    assert repr(clone(estimator)) == repr(estimator)
    if name in ("ksvd", "features"):
        assert_allclose(now, before, atol=1e-4)
    else:  # solvers improve, so results are only alike
        assert psnr(before[0], now[0]) > 28


def test_a_saved_decomposer_uses_the_atoms_that_it_learned(saved):
    estimator, X, _ = saved["estimators"]["mca-exemplars"]
    own = estimator.transform(X)[0]
    estimator.textures_[0].components_[:] = np.eye(8, 64)
    assert np.abs(own - estimator.transform(X)[0]).max() > 0.005


def test_a_saved_decomposition_opens(saved):
    parts = saved["decomposition"]
    assert isinstance(parts, st.Decomposition)
    assert_allclose(parts.cartoon + parts.texture, parts.restored, atol=1e-6)
