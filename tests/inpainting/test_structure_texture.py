import numpy as np
import pytest
from helpers import psnr, scene
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

import sklearn_texture as st

MASK = np.zeros((96, 96), bool)
MASK[36:62, 30:56] = True


def the_papers():
    texture = st.ExemplarInpainter(algorithm="criminisi", search_radius=None)
    return st.StructureTextureInpainter(st.TVGDecomposer(), st.FieldsOfExpertsInpainter(), texture)


def test_the_fill_is_the_sum_of_two_filled_layers():
    image = scene((96, 96))
    decomposer, structure, texture = st.TVGDecomposer(), st.TVGDecomposer(), st.GroupletInpainter()
    parts = decomposer.decompose(image, MASK)
    total = structure.inpaint(parts.cartoon, MASK) + texture.inpaint(parts.texture, MASK)
    filled = st.StructureTextureInpainter(decomposer, structure, texture).inpaint(image, MASK)
    assert_allclose(filled[MASK], total[MASK], atol=2e-3)


def test_the_papers_combination_beats_each_of_its_inpainters_and_the_default_beats_it():
    shading = np.hypot(*np.indices((96, 96))) / 40
    image, paper = shading + st.datasets.make_bricks((96, 96), period=6), the_papers()
    structure, texture, combined = (
        psnr(image, estimator.inpaint(image, MASK), MASK)
        for estimator in (paper.structure, paper.texture, paper)
    )
    assert combined > max(structure, texture)
    assert psnr(image, st.StructureTextureInpainter().inpaint(image, MASK), MASK) > combined


def test_all_three_parts_are_open_to_grid_search():
    image = scene((96, 96))
    grid = {
        "decomposer__texture_bound": [1, 3],
        "structure__filter_size": [3, 5],
        "texture__patch_size": [7, 11],
    }
    search = GridSearchCV(the_papers(), grid, cv=[([0], [0])], error_score="raise").fit(
        [np.where(MASK, np.nan, image)], [image]
    )
    assert len(set(search.cv_results_["mean_test_score"])) == 8


def test_a_part_that_learns_is_fitted_as_a_copy():
    image = st.datasets.make_grain((96, 96))
    texture = st.ExemplarInpainter(learn_from="exemplars", algorithm="criminisi")
    estimator = st.StructureTextureInpainter(texture=texture).fit([image])
    assert not hasattr(texture, "exemplars_")
    assert psnr(image, estimator.inpaint(image, MASK), MASK) > psnr(image, 0 * image, MASK)


def test_a_part_that_returns_nonsense_is_named():
    class Broken:
        def inpaint(self, image, mask):
            return image[1:]

    with pytest.raises(ValueError, match="Broken must return"):
        st.StructureTextureInpainter(texture=Broken()).inpaint(scene((96, 96)), MASK)
