import numpy as np
import pytest
from helpers import noisy, psnr, rms, scene, split_psnr
from scipy import ndimage

from sklearn_texture import AdaptiveHilbertDecomposer, TVGDecomposer, datasets
from sklearn_texture._solvers.split.notch import NotchModel
from sklearn_texture._solvers.split.survey import survey_texture

SHAPE = (128, 128)
both = pytest.mark.parametrize("algorithm", ["reweighted", "notch"])


@pytest.mark.parametrize("period", [4, 7, 12])
def test_default_beats_the_paper_which_beats_total_variation(period):
    cartoon = datasets.make_cartoon(SHAPE)
    image = cartoon + datasets.make_stripes(SHAPE, period=period)
    best, notch, tv = (
        split_psnr(cartoon, estimator.decompose(image).cartoon)
        for estimator in (
            AdaptiveHilbertDecomposer(),
            AdaptiveHilbertDecomposer(algorithm="notch"),
            TVGDecomposer(texture_bound=0),
        )
    )
    assert best > notch + 3
    assert notch > tv


@both
@pytest.mark.parametrize("angle", [0, 35, 90, 120])
def test_planted_field_is_recovered_and_bare_parts_have_none(algorithm, angle):
    stripes = datasets.make_stripes((96, 192), period=6, angle=angle, bend=0)
    stripes[:, 96:] = 0
    parts = AdaptiveHilbertDecomposer(algorithm=algorithm).decompose(0.5 + stripes)
    planted = np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))]) / 6
    field = parts.frequency_field[16:-16, 16:72]
    errors = np.minimum(*(np.linalg.norm(field - sign * planted, axis=2) for sign in (1, -1)))
    assert errors.max() < 0.02
    assert not parts.frequency_field[:, 140:].any()


def test_edges_leave_no_ghost_in_the_texture():
    cartoon, stripes = datasets.make_cartoon(SHAPE), datasets.make_stripes(SHAPE)
    texture = AdaptiveHilbertDecomposer().decompose(cartoon + stripes).texture
    edges = ndimage.morphological_gradient(cartoon, 3) > 0.05
    assert rms((texture - stripes)[edges]) < 0.01


@both
@pytest.mark.parametrize("sigma", [0, 0.05])
def test_both_layers_run_on_through_holes(algorithm, sigma):
    cartoon, stripes = datasets.make_cartoon(SHAPE), datasets.make_stripes(SHAPE)
    mask = datasets.make_mask(SHAPE, "squares", width=10)
    estimator = AdaptiveHilbertDecomposer(algorithm=algorithm, noise_level=sigma)
    parts = estimator.decompose(noisy(cartoon + stripes, sigma), mask)
    assert rms((parts.texture - stripes)[mask]) < 0.5 * rms(stripes)
    assert psnr(cartoon, parts.cartoon, mask) > 24


def test_residual_is_the_noise_and_auto_finds_its_level():
    clean = scene(SHAPE)
    image = noisy(clean)
    told, auto = (AdaptiveHilbertDecomposer(noise_level=n).decompose(image) for n in (0.1, "auto"))
    assert np.corrcoef(told.residual.ravel(), (image - clean).ravel())[0, 1] > 0.95
    assert psnr(clean, auto.restored) > psnr(clean, told.restored) - 0.3


def test_joint_colour_denoises_better_than_channel_by_channel(photo):
    clean = photo[100:228, 100:228]
    image, estimator = noisy(clean), AdaptiveHilbertDecomposer(noise_level=0.1)
    apart = np.dstack([estimator.inpaint(image[..., c]) for c in range(3)])
    assert psnr(clean, estimator.inpaint(image)) > psnr(clean, apart) + 1.5


@pytest.mark.parametrize("exact", [True, False])
def test_the_papers_energy_falls(exact):
    planes = np.float32(5 * noisy(scene((64, 64)), 0 if exact else 0.05))[None]
    model = NotchModel(planes, np.zeros((64, 64), bool), survey_texture([planes]), exact)
    model.update_layers(0.2, 0.5)
    energies = [model.energy(0.2, 0.5)]
    for _ in range(8):
        model.update_field()
        model.update_layers(0.2, 0.5)
        energies.append(model.energy(0.2, 0.5))
    assert (np.diff(energies) < 1e-4 * energies[0]).all()
    assert energies[-1] < 0.97 * energies[0]
