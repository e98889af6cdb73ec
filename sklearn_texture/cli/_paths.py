"""Which files the command reads, and what it calls those that it writes."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..io._write import SUFFIXES

_READABLE = (*SUFFIXES, ".bmp", ".gif", ".webp", ".pbm", ".pgm", ".ppm", ".pnm")


def expand(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder by the images in it, and drop repeats."""
    files: list[Path] = []
    for path in paths:
        found = sorted(filter(_is_image, path.iterdir())) if path.is_dir() else [path]
        if not found:
            raise ValueError(f"The folder {path} holds no image ({', '.join(_READABLE)}).")
        files += found
    return list({file.resolve(): file for file in files}.values())


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in _READABLE and not path.name.startswith(".") and not path.is_dir()


def mask_for(image: Path, mask: Path) -> Path:
    """Return `mask`, or if it is a folder, its file that is named as `image` is."""
    if not mask.is_dir():
        return mask
    if (mask / image.name).is_file():
        return mask / image.name
    found = [path for path in expand([mask]) if path.stem == image.stem]
    if len(found) != 1:
        raise ValueError(f"{mask} must hold one mask called {image.stem}; it holds {len(found)}.")
    return found[0]


def is_file_name(output: Path) -> bool:
    """Say whether ``-o`` names a file. Any short suffix does, so that a wrong one is refused."""
    return not output.is_dir() and output.suffix[1:].isalpha() and len(output.suffix) <= 5


def outputs(
    images: Sequence[Path], layers: Sequence[str], output: Path | None, kind: str | None
) -> dict[Path, list[Path]]:
    """Return the file for each layer of each image."""
    if output is not None and is_file_name(output):
        if len(images) > 1:
            raise ValueError(f"-o {output} is one file, for {len(images)} images. Name a folder.")
        if kind and not output.suffix.lower().replace("jpeg", "jpg").startswith(f".{kind}"):
            raise ValueError(f"-o {output} and --format {kind} disagree. Leave one out.")
        named = [output.with_stem(f"{output.stem}_{layer}") for layer in layers]
        return {images[0]: named if len(layers) > 1 else [output]}
    stems, plan = Counter(image.stem for image in images), {}
    for image in images:
        own = image.suffix.lower()
        suffix = f".{kind}" if kind else own if own in (".tif", ".tiff", ".npy") else ".png"
        stem = image.stem if stems[image.stem] == 1 else f"{image.stem}_{image.suffix[1:]}"
        plan[image] = [(output or Path()) / f"{stem}_{layer}{suffix}" for layer in layers]
    written = Counter(path.resolve() for paths in plan.values() for path in paths)
    for path, count in written.items():
        if count > 1:
            raise ValueError(
                f"{count} images would be written to {path.name}. Run them separately."
            )
    # A rerun in one folder finds the last run's results beside their images.
    return {image: paths for image, paths in plan.items() if image.resolve() not in written}
