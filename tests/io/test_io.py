import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pandas as pd
import pytest
import tifffile
from helpers import hole, scene
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

from sklearn_texture import KSVDDictionary, io

RNG = np.random.default_rng(0)
DEEP = RNG.integers(0, 65536, (9, 11, 4), np.uint16)
BYTES = np.uint8(DEEP >> 8)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("samples", [BYTES, DEEP], ids=["8", "16"])
@pytest.mark.parametrize("colours", [0, slice(3)], ids=["grey", "colour"])
@pytest.mark.parametrize("has_alpha", [False, True])
def test_depth_alpha_and_profile_survive(tmp_path, suffix, samples, colours, has_alpha):
    like = io.ImageFile(samples[..., colours], samples[..., 3] if has_alpha else None, PROFILE)
    io.write_image(path := tmp_path / f"a{suffix}", like.pixels + 0.3, like=like)
    other = imagecodecs.imread(path)
    assert_array_equal(np.atleast_3d(other), np.dstack([like.pixels, *[like.alpha] * has_alpha]))
    read = io.read_image(path)
    assert_array_equal(read, like.pixels, strict=True)
    assert_array_equal(read.alpha, like.alpha)
    assert read.profile == PROFILE


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
@pytest.mark.parametrize("shape", [(5, 6), (5, 6, 2), (5, 6, 3), (3, 6, 31), (1, 4)])
def test_floats_with_nan_and_any_channels(tmp_path, suffix, shape):
    image = RNG.normal(8000, 2, shape)
    image.flat[3] = np.nan
    io.write_image(tmp_path / f"a{suffix}", image)
    assert_array_equal(io.read_image(tmp_path / f"a{suffix}"), image, strict=True)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("mode", ["1", "P", "LA", "RGBA"])
def test_pillows_modes_read_as_shown(tmp_path, suffix, mode):
    image = Image.fromarray(BYTES if "A" in mode else BYTES[..., :3]).convert(mode)
    image.save(tmp_path / f"a{suffix}")
    read = io.read_image(tmp_path / f"a{suffix}")
    assert_array_equal(read, image.convert("L" if mode in ("1", "LA") else "RGB"))
    assert (read.alpha is not None) == ("A" in mode)


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_becomes_rgb(tmp_path, suffix):
    Image.new("RGB", (16, 16), (200, 90, 20)).convert("CMYK").save(tmp_path / f"a{suffix}")
    assert_allclose(io.read_image(tmp_path / f"a{suffix}").pixels[5, 5], (200, 90, 20), atol=3)


@pytest.mark.parametrize(
    ("stored", "options", "shown"),
    [
        (DEEP[..., 0], {"byteorder": ">"}, DEEP[..., 0]),
        (DEEP[..., :3], {"compression": "lzw", "predictor": True}, DEEP[..., :3]),
        (
            DEEP.transpose(2, 0, 1)[:3],
            {"photometric": "rgb", "planarconfig": "separate"},
            DEEP[..., :3],
        ),
        (~DEEP[..., 0], {"photometric": "miniswhite"}, DEEP[..., 0]),
        (hole(), {"photometric": "miniswhite"}, 255 * ~hole()),
        (DEEP * np.uint16([1, 1, 1, 0]), {"photometric": "separated"}, ~DEEP[..., :3]),
        (DEEP[..., 0], {"extratags": [(274, "H", 1, 6)]}, np.rot90(DEEP[..., 0], -1)),
    ],
    ids=["big-endian", "lzw", "planar", "white-is-zero", "fax", "cmyk16", "turned"],
)
def test_tiff_variants(tmp_path, stored, options, shown):
    tifffile.imwrite(tmp_path / "a.tif", stored, **options)
    assert_array_equal(io.read_image(tmp_path / "a.tif"), shown)


def png(width, height, depth, colour, interlace, data):
    header = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, interlace)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(data), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks
    )


def test_interlaced_16_bit_colour(tmp_path):
    image = DEEP[..., :3].astype(">u2")
    passes = (
        (0, 0, 8, 8),
        (0, 4, 8, 8),
        (4, 0, 8, 4),
        (0, 2, 4, 4),
        (2, 0, 4, 2),
        (0, 1, 2, 2),
        (1, 0, 2, 1),
    )
    data = b"".join(b"\0" + row.tobytes() for y, x, dy, dx in passes for row in image[y::dy, x::dx])
    (tmp_path / "a.png").write_bytes(png(11, 9, 16, 2, 1, data))
    assert_array_equal(io.read_image(tmp_path / "a.png"), image)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_applied(tmp_path, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(BYTES[..., :3]).save(tmp_path / "a.jpg", exif=exif)
    with Image.open(tmp_path / "a.jpg") as image:
        assert_array_equal(io.read_image(tmp_path / "a.jpg"), ImageOps.exif_transpose(image))


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        ("a.png", (0, 0, 255)),
        ("a.png", (0, 0, 0, 255)),
        ("a.png", (255, 0, 0, 90)),
        ("a.jpg", (255,) * 3),
    ],
)
def test_painted_masks(tmp_path, name, colour):
    Image.fromarray(np.uint8(hole()[..., None] * colour)).save(tmp_path / name)
    assert_array_equal(io.read_mask(tmp_path / name), hole())


def test_a_signed_layer_is_mid_grey_in_png_and_exact_in_tiff(tmp_path):
    texture = np.array([[-20.25, 0, 300]])
    for like, expected in ((BYTES, [108, 128, 255]), (DEEP, [32748, 32768, 33068])):
        for name in ("a.png", "a.tif"):
            io.write_image(
                tmp_path / name,
                texture,
                like=io.ImageFile(like[..., 0]),
                signed=True,
                overwrite=True,
            )
        assert_array_equal(io.read_image(tmp_path / "a.png"), [expected])
        assert_array_equal(io.read_image(tmp_path / "a.tif"), texture)


@pytest.mark.parametrize("suffix", [".tif", ".gif", ".png", ".webp"])
def test_several_frames_are_refused(tmp_path, suffix):
    first, second = (Image.fromarray(BYTES[..., k]) for k in (0, 1))
    first.save(tmp_path / f"a{suffix}", save_all=True, append_images=[second])
    with pytest.raises(ValueError, match="2 pages or frames"):
        io.read_image(tmp_path / f"a{suffix}")


@pytest.mark.parametrize("suffix", [".tif", ".jpg", ".png", ".npy"])
@pytest.mark.parametrize("share", [0, 0.001, 0.6])
def test_a_truncated_file_is_named(tmp_path, suffix, share):
    io.write_image(path := tmp_path / f"a{suffix}", RNG.random((90, 90)))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=path.name):
        io.read_image(path)


def test_a_header_over_the_limit_is_refused(tmp_path):
    (tmp_path / "a.png").write_bytes(png(90_000, 90_000, 8, 0, 0, b""))
    tifffile.imwrite(tmp_path / "a.tif", BYTES[..., 0])
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[tag].overwrite(90_000)
    for name in ("a.png", "a.tif"):
        with pytest.raises(ValueError, match="over the limit"):
            io.read_image(tmp_path / name)


def test_a_refused_or_failed_write_loses_nothing(tmp_path):
    (path := tmp_path / "a.png").write_text("precious")
    with pytest.raises(FileExistsError):
        io.write_image(path, scene())
    with pytest.raises(ValueError, match="NaN"):
        io.write_image(path, np.diag([1, np.nan]), overwrite=True)
    with pytest.raises(ValueError, match=r"Write a \.tif"):
        io.write_image(path, 8000 + scene(), overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    "X", [[np.float32(scene(channels=3))], pd.DataFrame(scene()[:, :3], columns=[*"abc"])]
)
def test_a_dictionary_comes_back_whole(tmp_path, X):
    saved = KSVDDictionary(np.int64(6), n_nonzero_coefs=2).fit(X)
    io.save_dictionary(tmp_path / "d.npz", saved)
    loaded = io.load_dictionary(tmp_path / "d.npz")
    np.testing.assert_equal(vars(loaded), vars(saved))
    assert loaded.components_.dtype == saved.components_.dtype


def test_a_file_of_format_version_1_opens():
    dictionary = io.load_dictionary(Path(__file__).parents[1] / "data" / "dictionary-v1.npz")
    assert (dictionary.patch_size_, dictionary.n_nonzero_coefs) == (4, 1)
    assert_allclose(dictionary.transform(2 * dictionary.components_), 2 * np.eye(3), atol=1e-5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "Upgrade"),
        ({"format_version": 0}, "entries are missing"),
        ({"components": np.full((3, 16), np.nan)}, "damaged"),
        ({"patch_size": 5}, "damaged"),
        ({"parameters": np.array([print], object)}, "pickle"),
    ],
)
def test_a_bad_dictionary_file_gets_a_clear_error(tmp_path, change, cause):
    with np.load(Path(__file__).parents[1] / "data" / "dictionary-v1.npz") as good:
        np.savez(path := tmp_path / "d.npz", **{**good, **change})
    with pytest.raises(ValueError, match=cause):
        io.load_dictionary(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="damaged"):
        io.load_dictionary(path)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg"])
def test_resolution_survives(tmp_path, suffix):
    Image.fromarray(BYTES[..., :3]).save(tmp_path / f"a{suffix}", dpi=(600, 300))
    io.write_image(tmp_path / f"b{suffix}", io.read_image(tmp_path / f"a{suffix}"))
    with Image.open(tmp_path / f"b{suffix}") as image:
        assert_allclose(np.array(image.info["dpi"], float), (600, 300), rtol=1e-3)


def test_a_fourth_sample_without_a_tag_is_alpha(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", BYTES, photometric="rgb", metadata=None)
    with tifffile.TiffFile(path) as tiff:
        offset = tiff.pages[0].tags["ExtraSamples"].offset
    data = path.read_bytes()
    path.write_bytes(data[:offset] + struct.pack("H", 65000) + data[offset + 2 :])
    assert_array_equal(io.read_image(path).alpha, BYTES[..., 3])


def test_an_array_can_stand_for_the_source(tmp_path):
    io.write_image(tmp_path / "a.png", BYTES[..., :3] + 0.2, like=BYTES[..., :3])
    assert_array_equal(io.read_image(tmp_path / "a.png"), BYTES[..., :3])
