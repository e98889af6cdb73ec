"""The command on voids, stacks, and the names and consoles of other systems."""

import logging
import sys
from io import BytesIO, TextIOWrapper
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import hole, noisy, rms, scene
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import sklearn_texture as st
from sklearn_texture import cli, io

GREY = np.uint8(255 * scene())
HEIGHTS = np.float32(800 + 200 * noisy(scene(), 0.05))
VOIDS = np.roll(hole(), -9, axis=1)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(hole()).save("mask.png")


def run(line):
    return cli.main(line.split())


def save_terrain(heights, voids, **options):
    tags = [(42113, "s", 0, "-9999")]
    tifffile.imwrite("a.tif", np.where(voids, -9999, heights), extratags=tags, **options)


@pytest.mark.parametrize("command", ["decompose", "denoise", "destripe", "inpaint"])
def test_voids_are_no_source_and_stay_marked(command):
    save_terrain(HEIGHTS, VOIDS)
    tifffile.imwrite("nan.tif", np.where(VOIDS, np.nan, HEIGHTS))
    assert run(f"{command} a.tif nan.tif {'mask.png' * (command == 'inpaint')} -o out") == 0
    for ours, theirs in zip(
        *(sorted(Path("out").glob(f"{k}_*")) for k in ("a", "nan")), strict=True
    ):
        result = io.read_image(ours).pixels
        assert_array_equal(result.mask, VOIDS)
        assert_allclose(result[~VOIDS], tifffile.imread(theirs)[~VOIDS], atol=1e-3)


def test_inpaint_with_no_mask_fills_the_voids():
    save_terrain(HEIGHTS, VOIDS)
    assert run("inpaint a.tif -o b.tif") == 0
    assert_array_equal(tifffile.imread("b.tif"), st.AutoInpainter().inpaint(HEIGHTS, VOIDS))


@pytest.mark.parametrize("mask", ["", "mask.png"])
def test_a_softly_erased_hole_comes_out_opaque_and_a_veil_stays(mask):
    alpha = np.where(hole(), 0, 255)
    alpha[14:25, 26:39][alpha[14:25, 26:39] > 0] = 100
    alpha[40:] = 200
    Image.fromarray(np.uint8(np.dstack([GREY * ~hole(), alpha]))).save("a.png")
    assert run(f"inpaint a.png {mask} -o b.png") == 0
    result = io.read_image("b.png")
    assert_array_equal(result.alpha, np.where(alpha == 200, 200, 255))
    assert_allclose(result, st.AutoInpainter().inpaint(GREY, hole()), atol=0.51)


def test_a_small_hole_among_wide_voids_is_filled_and_nothing_else_changes():
    image, mask = np.tile(GREY, (1, 12)), np.pad(hole(), [(0, 0), (0, 11 * 56)])
    alpha = np.uint8(255) * (np.indices(image.shape)[1] < 100)
    Image.fromarray(np.dstack([image, alpha])).save("a.png")
    Image.fromarray(mask).save("mask.png")
    assert run("inpaint a.png mask.png --grow 1 -o b.png") == 0
    result = io.read_image("b.png")
    assert_array_equal(result.alpha, alpha)
    assert_array_equal(result.pixels.data[:, 40:], image[:, 40:])
    assert 0 < rms(result.pixels[mask] - 1.0 * image[mask]) < 25


@pytest.mark.parametrize(
    ("command", "estimator"),
    [("decompose", st.AdaptiveHilbertDecomposer()), ("destripe", st.StripeDecomposer())],
)
def test_a_hyperstack_is_done_page_by_page(command, estimator):
    pages = np.float32([scene(channels=2, seed=k) + noisy(np.zeros((56, 1))) for k in range(3)])
    tifffile.imwrite("a.tif", np.moveaxis(pages, 3, 1), imagej=True, metadata={"axes": "TCYX"})
    assert run(f"{command} a.tif -o out --n-jobs 2") == 0
    with tifffile.TiffFile(min(Path("out").iterdir())) as file:
        assert file.series[0].axes == "TCYX"
        assert_array_equal(np.moveaxis(file.asarray(), 1, 3), estimator.transform(pages))


def test_denoise_uses_the_neighbours_along_z_and_passes_over_a_void_slice():
    volumes = np.float32(noisy(np.array([[scene(seed=k)] * 4 for k in range(2)])))
    voids = np.zeros(volumes.shape, bool)
    voids[1, 2] = True
    save_terrain(volumes, voids, ome=True, metadata={"axes": "TZYX"})
    assert run("denoise a.tif -o b.ome.tif") == 0
    result = tifffile.imread("b.ome.tif")
    assert_array_equal(result[0], st.Denoiser().denoise_stack(volumes[0]))
    assert_array_equal(result == -9999, voids)


def test_a_volume_takes_one_mask_or_one_for_each_page(capsys):
    volume, masks = np.array([scene(seed=k) for k in range(3)]), [hole(), 0 * VOIDS, VOIDS]
    np.save("a.npy", volume)
    np.save("masks.npy", np.array(masks, bool))
    np.save("few.npy", np.array(masks[:2], bool))
    for name, expected in (("mask.png", [hole()] * 3), ("masks.npy", masks)):
        assert run(f"inpaint a.npy {name} -o b.npy --overwrite") == 0
        assert_array_equal(np.load("b.npy") != volume, expected)
    assert run("inpaint a.npy few.npy") == run("inpaint a.npy mask.png -o b.png") == 1
    assert "2 pages and the image 3" in capsys.readouterr().err
    assert run("learn a.npy -o atoms.npz --n-components 8") == 0


def test_a_mask_tells_that_an_array_s_last_axis_is_channels():
    np.save("a.npy", cube := scene(channels=33))
    assert run("inpaint a.npy mask.png --method tvg --max-iter 500") == 0
    assert_array_equal((np.load("a_inpainted.npy") != cube).any(axis=2), hole())


def test_a_shared_mask_is_read_once(monkeypatch):
    opened, opener = [], Image.open
    monkeypatch.setattr(Image, "open", lambda f, **kw: opened.append(f.name) or opener(f, **kw))
    for name in "abc":
        Image.fromarray(GREY).save(f"{name}.png")
    assert run("inpaint *.png mask.png -o out") == 0
    assert sorted(opened) == ["a.png", "b.png", "c.png", "mask.png"]


def test_a_folder_s_formats_are_read_or_named(capsys):
    Path("in").mkdir()
    Image.fromarray(GREY).save("in/a.jfif", "JPEG")
    Image.fromarray(GREY).save("in/b.avif", speed=10)
    tifffile.imwrite("in/c.ome.tif", GREY)
    Path("in/d.heic").touch()
    assert run("inpaint in mask.png -o out") == 0
    names = {"a_inpainted.png", "b_inpainted.png", "c_inpainted.ome.tif"}
    assert {path.name for path in Path("out").iterdir()} == names
    (warning,) = capsys.readouterr().err.splitlines()
    assert "d.heic. Convert" in warning


def test_what_a_format_loses_is_one_line(capsys):
    tifffile.imwrite("a.tif", GREY, extratags=[(33550, "d", 3, (1, 1, 0)), (42113, "s", 0, "0")])
    assert run("inpaint a.tif mask.png -o b.png") == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "georeferencing, no-data value" in warning


def test_names_that_differ_in_case_alone_clash(capsys):
    for name in ("x/a.png", "y/A.png"):
        Path(name).parent.mkdir()
        Image.fromarray(GREY).save(name)
    assert run("denoise x y -o out") == 1
    assert "ignores case" in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_legacy_console_takes_any_name(monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := TextIOWrapper(BytesIO(), "cp1252"))
    Image.fromarray(GREY).save("写真.png")
    assert run("decompose 写真.png") == 0
    assert len(list(Path().glob("写真_*"))) == 2
    assert rb"wrote \u5199\u771f_texture.png" in console.buffer.getvalue()


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="looks into /proc")
@pytest.mark.parametrize("name", ["a.npy", "a.tif"])
@pytest.mark.parametrize("pixels", [HEIGHTS, [HEIGHTS] * 2], ids=["image", "stack"])
def test_an_input_is_closed_before_it_is_replaced_as_windows_demands(name, pixels, monkeypatch):
    def replace(draft, target):
        held = [str(link.resolve()) for link in Path("/proc/self/fd").iterdir()]
        assert str(target) not in Path("/proc/self/maps").read_text() + " ".join(held)
        return draft.rename(target)

    (np.save if name == "a.npy" else tifffile.imwrite)(name, np.array(pixels))
    monkeypatch.setattr(Path, "replace", replace)
    assert run(f"inpaint {name} mask.png -o {name} --overwrite") == 0
    assert_array_equal(io.read_stack(name)[0].pixels != HEIGHTS, hole())


def test_compiling_is_said_once(capsys, monkeypatch):
    def read_stack(*arguments, read=io.read_stack, **options):
        logging.getLogger("sklearn_texture.compile").info("Compiling")
        return read(*arguments, **options)

    monkeypatch.setattr(io, "read_stack", read_stack)
    Image.fromarray(GREY).save("a.png")
    assert run("inpaint a.png mask.png") == 0
    assert capsys.readouterr().out.count("first run compiles") == 1


@pytest.mark.parametrize("command", ["decompose", "destripe"])
def test_an_empty_slice_stays_empty(command):
    np.save("a.npy", np.stack([HEIGHTS, np.nan * HEIGHTS, HEIGHTS]))
    assert run(f"{command} a.npy -o out") == 0
    for path in Path("out").iterdir():
        assert np.isnan(np.load(path)).mean(axis=(1, 2)).tolist() == [0, 1, 0]


def test_an_option_of_the_split_is_refused_elsewhere(capsys):
    Image.fromarray(GREY).save("a.png")
    assert run("denoise a.png --texture-size 8") == 1
    assert "steers a split" in capsys.readouterr().err


def test_a_result_in_other_units_than_its_source_warns():
    with pytest.warns(UserWarning, match="will be black"):
        io.write_image("a.png", GREY / 255, like=GREY)


def test_the_pages_of_a_file_are_a_stack_to_denoise():
    save_terrain(np.stack([HEIGHTS] * 5), VOIDS)
    clean = st.Denoiser(algorithm="fourier").denoise_stack(list(io.read_stack("a.tif")))
    assert clean.shape == (5, *HEIGHTS.shape)
    assert clean.min() > 700
    with pytest.raises(ValueError, match="one shape"):
        st.Denoiser().denoise_stack([HEIGHTS, HEIGHTS[1:]])
