"""Which files the command reads, and what it calls those that it writes."""

import glob
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ._console import complain

_TIFF = (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk")
_JPEG = (".jpg", ".jpeg", ".jfif", ".jpe")
_OTHERS = (".png", ".npy", ".avif", ".bmp", ".gif", ".webp", ".pbm", ".pgm", ".ppm", ".pnm")
_READABLE = _TIFF + _JPEG + _OTHERS
#: World files and projections, which are read with their image.
_SIDECAR = re.compile(r"\.(tfw|pgw|jgw|bpw|gfw|tiff?w|pngw|jpe?gw|wld|prj)", re.IGNORECASE)


def matches(path: Path) -> list[Path]:
    """Expand wildcards, which Windows' shells leave alone. A name that exists is no pattern."""
    found = [] if path.exists() else sorted(glob.glob(str(path)))
    return [*map(Path, found)] or [path]


def one(path: Path) -> Path:
    """Return the only file or folder that `path` stands for."""
    first, *others = matches(path)
    if others:
        raise ValueError(f"{path} matches {1 + len(others)} files. Name one, or their folder.")
    first.stat()
    return first


def expand(paths: Sequence[Path]) -> list[Path]:
    """Replace each pattern and each folder by its images, and drop repeats."""
    files: list[Path] = []
    for path in (each for pattern in paths for each in matches(pattern)):
        files += _images_in(path) if path.is_dir() else [path]
    return list({file.resolve(): file for file in files}.values())


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.name[0] != "." and not path.is_dir())


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in _READABLE


def _images_in(folder: Path) -> list[Path]:
    files = [path for path in _files_in(folder) if not _SIDECAR.fullmatch(path.suffix)]
    if skipped := ", ".join(path.name for path in files if not _is_image(path)):
        cure = "Convert any that is an image to PNG or TIFF."
        complain("warning", f"Skipped in {folder}, as of no format that is read: {skipped}. {cure}")
    if not (images := [*filter(_is_image, files)]):
        raise ValueError(f"The folder {folder} holds no image ({', '.join(_READABLE)}).")
    return images


def mask_for(image: Path, mask: Path) -> Path:
    """Return `mask`, or if it is a folder, its file that is named as `image` is."""
    if not mask.is_dir():
        return mask
    if (mask / image.name).is_file():
        return mask / image.name
    stem = _split(image)[0]
    found = [path for path in _files_in(mask) if _is_image(path) and _split(path)[0] == stem]
    if len(found) != 1:
        raise ValueError(f"{mask} must hold one mask called {stem}; it holds {len(found)}.")
    return found[0]


def is_file_name(output: Path) -> bool:
    """Say whether ``-o`` names a file. Any short suffix does, so that a wrong one is refused."""
    return not output.is_dir() and output.suffix[1:].isalpha() and len(output.suffix) <= 5


def _split(path: Path) -> tuple[str, str]:
    """Return the stem and the suffix, of which ``.ome`` is a part."""
    found = re.fullmatch(r"(.+)(\.ome\.\w+)", path.name, re.IGNORECASE)
    return (found[1], found[2]) if found else (path.stem, path.suffix)


def _folded(name: object) -> str:
    """Return a name as Windows and macOS compare it."""
    return unicodedata.normalize("NFC", str(name)).casefold()


def _suffix(image: Path, kind: str | None) -> str:
    own, last = _split(image)[1].lower(), image.suffix.lower()
    if kind:
        return own if last == f".{kind}" else f".{kind}"
    return own if last in (".tif", ".tiff", ".npy") else ".tif" if last in _TIFF else ".png"


def outputs(
    images: Sequence[Path], layers: Sequence[str], output: Path | None, kind: str | None
) -> dict[Path, list[Path]]:
    """Return the file for each layer of each image."""
    if output is not None and is_file_name(output):
        if len(images) > 1:
            raise ValueError(f"-o {output} is one file, for {len(images)} images. Name a folder.")
        stem, suffix = _split(output)
        if kind and not re.sub("jpeg|jfif", "jpg", output.suffix.lower()).startswith(f".{kind}"):
            raise ValueError(f"-o {output} and --format {kind} disagree. Leave one out.")
        named = [output.with_name(f"{stem}_{layer}{suffix}") for layer in layers]
        return {images[0]: named if len(layers) > 1 else [output]}
    stems, plan = Counter(_folded(_split(image)[0]) for image in images), {}
    for image in images:
        stem, suffix = _split(image)[0], _suffix(image, kind)
        stem = stem if stems[_folded(stem)] == 1 else f"{image.stem}_{image.suffix[1:]}"
        plan[image] = [(output or Path()) / f"{stem}_{layer}{suffix}" for layer in layers]
    owners: dict[str, Path] = {}
    for image, (first, *_) in plan.items():
        if (other := owners.setdefault(_folded(first.resolve()), image)) != image:
            raise ValueError(
                f"{other} and {image} would be written to {first.name}, on a disk that ignores "
                "case if not on all. Rename one, or give each its own -o."
            )
    # A rerun in one folder finds the last run's results beside their images.
    written = {path.resolve() for paths in plan.values() for path in paths}
    return {image: paths for image, paths in plan.items() if image.resolve() not in written}
