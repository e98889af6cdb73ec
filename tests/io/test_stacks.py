"""Stacks come back with their axes, a page at a time."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import scene
from numpy.testing import assert_array_equal

from sklearn_texture import io

pytestmark = pytest.mark.filterwarnings("error:.*cannot hold")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def random(*shape):
    return np.random.default_rng(0).integers(1, 200, shape, np.uint8)


def add_one(source, output, **options):
    stack = io.read_stack(source)
    with io.write_stack(output, like=stack, overwrite=True, **options) as write:
        for index in reversed(range(len(stack))):
            write(index, stack[index].pixels + np.float32(1))
    return stack


def series(name):
    with tifffile.TiffFile(name) as file:
        return [(each.kind, each.axes, each.asarray()) for each in file.series]


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(
    ("axes", "shape", "options", "volumes"),
    [
        ("IYX", (5, 20, 24), {"metadata": None, "compression": "lzw"}, [[0, 1, 2, 3, 4]]),
        ("QYXS", (2, 20, 24, 3), {"metadata": {}}, [[0, 1]]),
        ("ZSYX", (2, 3, 20, 24), {"photometric": "rgb", "planarconfig": "separate"}, [[0, 1]]),
        ("TZCYX", (2, 3, 2, 20, 24), {"imagej": True}, [[0, 1, 2], [3, 4, 5]]),
        ("TYXS", (2, 20, 24, 3), {"imagej": True, "byteorder": ">"}, [[0, 1]]),
        ("ZYX", (2, 20, 24), {"imagej": True, "truncate": True}, [[0, 1]]),
        ("CYX", (2, 20, 24), {"imagej": True}, [[0]]),
        ("ZTYX", (2, 2, 20, 24), {"ome": True, "compression": "zlib"}, [[0, 2], [1, 3]]),
        ("CZYX", (5, 2, 20, 24), {"ome": True, "bigtiff": True}, np.arange(10).reshape(5, 2)),
    ],
)
def test_a_tiff_keeps_its_kind_and_axes(axes, shape, options, volumes, signed):
    tifffile.imwrite("a.tif", random(*shape), **{"metadata": {"axes": axes}, **options})
    assert_array_equal(add_one("a.tif", "b.tif", signed=signed).volumes, volumes)
    ((kind, found, values),) = series("b.tif")
    assert (kind, found) == series("a.tif")[0][:2]
    assert found == axes
    assert_array_equal(values, random(*shape) + (np.float32(1) if signed else 1), strict=True)


def test_spacing_names_and_several_images_of_ome_and_imagej():
    with tifffile.TiffWriter("a.ome.tif") as file:
        for depth, size in ((2, 0.5), (5, 0.25)):
            sizes = {f"PhysicalSize{axis}": size for axis in "XYZ"}
            file.write(random(depth, 20, 8 * depth), metadata={"axes": "ZYX", **sizes}, subifds=1)
            file.write(random(depth, 10, 4 * depth), subfiletype=1)
    stack = add_one("a.ome.tif", "b.ome.tif")
    assert stack.volumes == [[0, 1], [2, 3, 4, 5, 6]]
    assert (stack[0].dpi[0], stack[6].dpi[0]) == pytest.approx((50_800, 101_600))
    images = tifffile.xml2dict(tifffile.tiffcomment("b.ome.tif"))["OME"]["Image"]
    assert [image["Pixels"]["PhysicalSizeZ"] for image in images] == [0.5, 0.25]
    assert_array_equal(series("b.ome.tif")[1][2], random(5, 20, 40) + 1)
    metadata = {"axes": "ZYX", "spacing": 3.5, "unit": "um", "Labels": ["top", "bottom"]}
    tifffile.imwrite("a.tif", random(2, 20, 24), imagej=True, metadata=metadata)
    add_one("a.tif", "b.tif")
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert after.imagej_metadata == before.imagej_metadata


@pytest.mark.parametrize("metadata", [None, {}], ids=["plain", "shaped"])
def test_pages_may_differ_and_an_unmarked_thumbnail_is_none(metadata):
    large, other = np.uint8(200 * scene()), random(24, 28)
    for page, dpi in ((large, 300), (large[::4, ::4], 75), (other, 150)):
        tifffile.imwrite("a.tif", page, append=True, metadata=metadata, resolution=(dpi, dpi))
    add_one("a.tif", "b.tif")
    first, second = io.read_stack("b.tif")
    assert_array_equal(first, large + 1)
    assert_array_equal(second, other + 1)
    assert (first.dpi[0], second.dpi[0]) == (300, 150)
    with pytest.raises(ValueError, match="different sizes"):
        io.check_format("b.npy", io.read_stack("a.tif"))


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((20, 24), ""),
        ((20, 24, 3), ""),
        ((64, 80, 31), ""),
        ((5, 20, 24), "Z"),
        ((70, 40, 48), "Z"),
        ((5, 20, 24, 3), "Z"),
        ((2, 5, 20, 24), "TZ"),
    ],
)
@pytest.mark.parametrize("order", "CF")
def test_npy_is_told_apart_by_its_shape(shape, axes, order):
    np.save("a.npy", np.asarray(random(*shape), order=order))
    assert add_one("a.npy", "b.npy").axes == axes
    assert_array_equal(np.load("b.npy"), random(*shape) + 1)
    add_one("a.npy", "b.tif")
    assert_array_equal(tifffile.imread("b.tif"), random(*shape) + 1)


def test_each_channel_of_a_mask_marks():
    marks = random(2, 20, 24) > 190
    tifffile.imwrite("a.tif", np.uint8(marks), imagej=True, metadata={"axes": "CYX"})
    assert_array_equal(io.read_mask("a.tif"), marks.any(axis=0))


def test_stated_axes():
    np.save("a.npy", random(3, 20, 24))
    (page,) = io.read_stack("a.npy", axes="CYX")
    assert_array_equal(page, np.moveaxis(random(3, 20, 24), 0, 2))
    assert io.read_stack("a.npy", axes="YXC")[0].pixels.shape == (3, 20, 24)
    with pytest.raises(ValueError, match="do not fit"):
        io.read_stack("a.npy", axes="TZYX")


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
def test_a_stack_is_never_in_memory_whole(suffix):
    volume = np.zeros((60, 200, 200), "f4")
    (np.save if suffix == ".npy" else tifffile.imwrite)(f"a{suffix}", volume)
    tracemalloc.start()
    try:
        add_one(f"a{suffix}", f"b{suffix}")
        assert tracemalloc.get_traced_memory()[1] < volume.nbytes / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("options", [{"metadata": None}, {}, {"imagej": True}, {"ome": True}])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_stack_that_is_cut_short_is_refused(options, compression):
    tifffile.imwrite("a.tif", random(6, 40, 48), compression=compression, **options)
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:7000])
    with pytest.raises(ValueError, match=r"a\.tif"):
        list(io.read_stack("a.tif"))


def test_a_stack_with_a_page_left_out_is_not_written():
    np.save("a.npy", random(5, 20, 24))
    stack = io.read_stack("a.npy")
    with pytest.raises(ValueError, match="Page 1"), io.write_stack("b.tif", like=stack) as write:
        write(0, stack[0])
    assert [path.name for path in Path().iterdir()] == ["a.npy"]
