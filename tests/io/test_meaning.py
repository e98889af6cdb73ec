"""Voids, scale, place and colour come out as they went in, or are named as lost."""

import os
import struct
import zlib
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
import tifffile
from helpers import hole, scene
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ExifTags, Image

from sklearn_texture import TVGDecomposer, io

pytestmark = pytest.mark.filterwarnings("error:.*cannot hold")

COLOUR = scene(channels=3).clip(0.05, 0.95)
RGB = np.uint8(255 * COLOUR)
GREY = RGB[..., 0]
GEO = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 4e5, 5.2e6, 0)),
    (34264, "d", 16, tuple(np.arange(16.0))),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32633)),
    (34736, "d", 1, 298.25),
    (34737, "s", 0, "WGS 84 / UTM 33N|"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tiff(pixels, **options):
    tifffile.imwrite("a.tif", pixels, **{"metadata": None, **options})
    return io.read_image("a.tif")


def nodata(text):
    return {"extratags": [(42113, "s", 0, text)]}


def rewritten(like, name="b.tif", **options):
    io.write_image(name, like.pixels.astype(float), like=like, overwrite=True, **options)
    return io.read_image(name)


def tag(code, name="b.tif"):
    with tifffile.TiffFile(name) as file:
        return file.pages[0].tags.valueof(code)


def counts(values, bits):
    return np.rint(values * (2**bits - 1)).astype(np.min_scalar_type(2**bits - 1))


@pytest.mark.parametrize(
    ("dtype", "value", "text"),
    [
        ("f4", -9999.9, "-9999.9"),
        ("f4", np.finfo("f4").min, "-3.40282e+38"),
        ("f8", np.nan, "-1.#QNAN"),
        ("f4", -np.inf, "-inf"),
        (">i2", -32768, " -32768"),
        ("u1", 0, "0"),
        ("u2", 65535, "65535.0"),
    ],
)
def test_a_no_data_value_is_missing_and_is_marked_again(dtype, value, text):
    image = tiff(np.where(hole(), value, 1.0 * GREY).astype(dtype), **nodata(text))
    assert_array_equal(image.pixels.mask, hole())
    filled = TVGDecomposer().inpaint(image)
    assert_allclose(filled, TVGDecomposer().inpaint(GREY, hole()), atol=0.01)
    for signed in (False, True):
        assert_array_equal(rewritten(image, signed=signed).pixels.mask, hole())
    io.write_image("filled.tif", filled, like=image)
    assert_allclose(tifffile.imread("filled.tif"), filled, atol=0.5)


def test_no_result_becomes_a_void_by_chance_and_pure_red_is_no_void():
    image = tiff(np.uint8([[[0, 0, 0], [255, 0, 0], [9, 9, 9]]]), **nodata("0"))
    assert_array_equal(image.pixels.mask[0, :, 1], [True, False, False])
    io.write_image("b.tif", image.pixels - [0, 20, 20], like=image)
    assert_array_equal(tifffile.imread("b.tif"), [[[0, 0, 0], [255, 0, 0], [9, 1, 1]]])


@pytest.mark.parametrize("metadata", [None, {}], ids=["plain", "shaped"])
def test_a_mask_band_is_missing_and_an_overview_is_no_page(metadata):
    with tifffile.TiffWriter("a.tif") as file:
        for step, reduced in ((1, 0), (2, 1)):
            band = ~hole()[::step, ::step]
            file.write(RGB[::step, ::step], subfiletype=reduced, metadata=metadata)
            file.write(band, subfiletype=4 + reduced, photometric="mask", metadata=metadata)
    for image in (io.read_image("a.tif"), rewritten(io.read_image("a.tif"))):
        assert_array_equal(image.pixels.mask, np.dstack([hole()] * 3))
        assert_array_equal(image.pixels.data, RGB)


def test_voids_in_formats_without_a_no_data_value():
    image = tiff(np.where(hole(), -9999.0, GREY).astype("i2"), **nodata("-9999"))
    with pytest.warns(UserWarning, match="no-data value"):
        assert_array_equal(rewritten(image, "b.png").alpha == 0, hole())
    with pytest.warns(UserWarning, match="no-data value"):
        assert_array_equal(np.isnan(rewritten(image, "b.npy").pixels), hole())
    with pytest.warns(UserWarning, match="voids"):
        rewritten(image, "b.jpg")


def test_transparent_pixels_are_missing_in_a_file_and_in_a_pillow_image():
    picture = Image.fromarray(np.dstack([RGB, np.uint8(255) * ~hole()]))
    picture.save("a.png")
    Image.fromarray(GREY * ~hole()).save("keyed.png", transparency=0)
    assert_array_equal(io.read_image("a.png").pixels.mask[..., 2], hole())
    assert_array_equal(io.read_image("keyed.png").pixels.mask, hole())
    filled = TVGDecomposer().inpaint(picture)
    assert (filled[..., 3] == 255).all()
    assert (filled[..., :3] != RGB)[hole()].any()


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("signed", [False, True])
def test_georeferencing_is_kept_and_such_a_map_is_not_turned(byteorder, signed):
    gdal = '<GDALMetadata><Item name="STATISTICS_MEAN">3</Item><Item name="UNITTYPE">m</Item>'
    tags = [*GEO, (274, "H", 1, 4), (42112, "s", 0, gdal + "</GDALMetadata>")]
    image = tiff(GREY, extratags=tags, byteorder=byteorder)
    assert_array_equal(rewritten(image, signed=signed), GREY)
    for code, *_ in tags[:-1]:
        assert_array_equal(tag(code), tag(code, "a.tif"))
    assert tag(42112) == '<GDALMetadata><Item name="UNITTYPE">m</Item></GDALMetadata>'


def test_one_warning_names_all_that_is_lost():
    image = tiff(GREY, extratags=GEO, resolution=(1e6, 1e6), compression="lzw")
    with pytest.warns(UserWarning, match="pixel size, lossless compression, georef") as said:
        rewritten(image, "b.jpg")
    assert len(said) == 1
    with pytest.warns(UserWarning, match="another size"):
        io.write_image("b.tif", GREY[::2, ::2], like=image)
    assert tag(33550) is None


def test_a_world_file_follows_its_image(tmp_path):
    (tmp_path / "a.tfw").write_text("30\n0\n0\n-30\n4e5\n5e6\n")
    (tmp_path / "a.prj").write_text("PROJCS[]")
    rewritten(tiff(GREY), "b.png")
    assert (tmp_path / "b.pgw").read_text() == (tmp_path / "a.tfw").read_text()
    assert (tmp_path / "b.prj").read_text() == "PROJCS[]"


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (4, 2), "metadata": {"unit": "um"}},
        {"imagej": True, "resolution": (0.004, 0.002), "metadata": {"unit": "nm"}},
        {"ome": True, "metadata": {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5}},
        {"resolution": (4e4, 2e4), "resolutionunit": "centimeter"},
    ],
)
@pytest.mark.parametrize("signed", [False, True])
def test_pixel_size_and_unit(options, signed, recwarn):
    image = tiff(GREY.astype("u2"), **options)
    assert_allclose(25400 / np.array(image.dpi), (0.25, 0.5))
    assert_array_equal(rewritten(image, signed=signed), GREY)
    assert not recwarn
    assert io.read_image("b.tif").dpi == image.dpi
    for code in (282, 283, 296):
        assert tag(code) == tag(code, "a.tif")
    assert_allclose(rewritten(image, "b.png").dpi, image.dpi)


def test_imagej_s_look_up_table_shows_values_and_is_kept():
    table = np.uint16(np.arange(256) * [[256], [0], [128]])
    image = tiff(GREY, imagej=True, colormap=table, metadata={"Info": "40x", "unit": "um"})
    assert_array_equal(rewritten(image), GREY)
    assert_array_equal(tag(320), table)
    assert tag(50839) == {"Info": "40x"}


def test_png_chunks_and_a_pixel_s_shape():
    chunks = {
        b"gAMA": struct.pack(">I", 100_000),
        b"cICP": bytes([12, 13, 0, 1]),
        b"sCAL": b"\x012.5e-7\x002.5e-7",
        b"pHYs": struct.pack(">IIB", 2, 1, 0),
        b"tEXt": b"Author\0A. N. Other",
    }
    packed = [
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    ]
    plain = bytes(imagecodecs.png_encode(RGB))
    with open("a.png", "wb") as file:
        file.write(plain[:33] + b"".join(packed) + plain[33:])
    rewritten(image := io.read_image("a.png"), "b.png")
    with open("b.png", "rb") as file:
        written = file.read()
    assert all(chunk in written for chunk in packed)
    with pytest.warns(UserWarning, match=r"colour chunks \(gAMA, cICP\), scale"):
        rewritten(image)
    assert (tag(282), tag(283), tag(296), tag(259)) == ((2, 1), (1, 1), 1, 8)


@pytest.mark.parametrize("name", ["b.png", "b.jpg"])
def test_exif_is_kept_without_its_orientation(name):
    exif = Image.Exif()
    exif[274], exif[271] = 6, "Camera"
    exif.get_ifd(ExifTags.IFD.GPSInfo)[1] = "N"
    Image.fromarray(RGB).save("a.jpg", exif=exif, dpi=(600, 300))
    result = rewritten(io.read_image("a.jpg"), name)
    assert result.pixels.shape == (56, 48, 3)
    assert_allclose(result.dpi, (300, 600), rtol=1e-3)
    with Image.open(name) as image:
        assert image.getexif()[271] == "Camera"
        assert image.getexif().get_ifd(ExifTags.IFD.GPSInfo) == {1: "N"}


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(
    ("scheme", "kept"), [(None, 1), ("lzw", 5), ("zlib", 8), ("packbits", 32773), ("png", 8)]
)
def test_lossless_compression(scheme, kept, signed):
    image = tiff(RGB, compression=scheme, predictor=scheme in ("lzw", "zlib"))
    assert_array_equal(rewritten(image, signed=signed), RGB)
    assert tag(259) == kept


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16, "f"])
@pytest.mark.parametrize("space", ["minisblack", "miniswhite", "rgb", "separated"])
@pytest.mark.parametrize("alpha", [None, "unassalpha", "assocalpha"])
def test_every_depth_colour_space_and_alpha(bits, space, alpha):
    shown = COLOUR[..., :1] if space.startswith("min") else COLOUR
    stored = {"miniswhite": 1 - shown, "separated": np.dstack([1 - shown, 0 * GREY])}.get(
        space, shown
    )
    opacity = np.broadcast_to(np.linspace(0.5, 1, 56)[:, None], (48, 56, 1))
    if alpha:
        stored = np.dstack([stored * (opacity if alpha == "assocalpha" else 1), opacity])
    image = tiff(
        np.squeeze(stored.astype("f4") if bits == "f" else counts(stored, bits)),
        photometric=space,
        planarconfig="contig",
        extrasamples=alpha and [alpha],
        bitspersample=None if bits == "f" else bits,
    )
    white = 1 if bits == "f" else 2**bits - 1
    assert_allclose(np.atleast_3d(image.pixels) / white, shown, atol=0.01)
    with pytest.warns(match="CMYK") if space == "separated" else np.errstate():
        again, png = rewritten(image), rewritten(image, "b.png")
    assert_array_equal(again, image)
    top = np.iinfo(png.pixels.dtype).max
    assert_allclose(np.atleast_3d(png.pixels) / top, shown, atol=0.01)
    if alpha:
        assert_allclose(png.alpha / top, opacity[..., 0], atol=0.01)


def test_a_result_is_clipped_to_an_odd_depth():
    image = tiff(counts(COLOUR[..., 0], 12), bitspersample=12)
    io.write_image("b.tif", image.pixels + 5000.0, like=image)
    assert (tifffile.imread("b.tif") == 4095).all()


@pytest.mark.parametrize(
    ("pixels", "options", "cause"),
    [
        (100 * np.dstack([COLOUR, 0 * GREY]), {"photometric": "separated"}, "CMYK with floats"),
        (1.0 * GREY, {"photometric": "miniswhite"}, "white-is-zero with floats"),
        (RGB.astype("u2"), {"photometric": "cielab"}, "CIELAB is not read at 16 bits"),
        (GREY, nodata("none"), "no number"),
    ],
)
def test_what_has_no_clear_meaning_is_refused_with_the_cause(pixels, options, cause):
    with pytest.raises(ValueError, match=cause):
        tiff(pixels, **options)


@pytest.mark.parametrize("bits", [8, 10, 12])
def test_avif_keeps_its_depth(bits, tmp_path):
    data = imagecodecs.avif_encode(counts(COLOUR, bits), 100, speed=10, bitspersample=bits)
    (tmp_path / "a.avif").write_bytes(data)
    pixels = io.read_image("a.avif").pixels
    assert_allclose(pixels / np.iinfo(pixels.dtype).max, COLOUR, atol=2**-bits)


def test_heic_and_deep_jpeg_get_the_cure(tmp_path):
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + bytes(99))
    (tmp_path / "a.jpg").write_bytes(imagecodecs.jpeg8_encode(counts(COLOUR, 12), bitspersample=12))
    for name, cause in (("a.heic", "HEIC.*Convert"), ("a.jpg", "more than 8 bits. Convert")):
        with pytest.raises(ValueError, match=cause):
            io.read_image(name)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_png_of_many_bands_is_the_same_for_any_number_of_threads(dtype, tmp_path):
    pixels = np.random.default_rng(0).integers(0, 300, (900, 500, 3)).astype(dtype)
    for n_jobs in (1, 2):
        io.write_image(f"{n_jobs}.png", pixels, n_jobs=n_jobs)
    data = (tmp_path / "2.png").read_bytes()
    assert data == (tmp_path / "1.png").read_bytes()
    assert_array_equal(imagecodecs.png_decode(data), pixels)
    Image.open(BytesIO(data)).verify()


@pytest.mark.skipif(os.name != "posix", reason="needs modes and links")
def test_overwriting_keeps_the_mode_and_a_link(tmp_path):
    (private := tmp_path / "private.png").touch(0o600)
    (tmp_path / "link.png").symlink_to(private)
    for mode in (0o600, 0o640):
        private.chmod(mode)
        io.write_image("link.png", RGB, overwrite=True)
        assert private.stat().st_mode & 0o777 == mode
    assert_array_equal(io.read_image(private), RGB)
