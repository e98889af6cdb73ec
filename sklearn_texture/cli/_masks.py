"""A mask file, understood beside its image."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .._typing import Array
from ..io._read import ImageFile, marks_of, read_image


def masked(image: ImageFile, path: Path) -> tuple[ImageFile, Array]:
    """Return the image and its mask. Holes that are all transparent become opaque, to show."""
    file = read_image(path)
    if not _is_copy(file.pixels, image.pixels):
        mask = marks_of(file)
    elif file.alpha is not None and file.alpha.min() != file.alpha.max():
        mask = file.alpha < file.alpha.max()
    else:
        raise ValueError(
            f"The mask {path} looks like a copy of the image. Paint on a layer of its own and save "
            "that alone, or erase the holes to transparency."
        )
    alpha = image.alpha
    if alpha is not None and alpha.shape == mask.shape and not alpha[mask].any():
        image = replace(image, alpha=np.where(mask, alpha.max(), alpha))
    return image, mask


def _is_copy(mask: Array, image: Array) -> bool:
    """Say whether the two share many mid-tones, which a real mask does not have."""
    if mask.shape != image.shape or mask.dtype != image.dtype:
        return False
    step = max(max(mask.shape[:2]) // 256, 1)
    ours, theirs = (np.nan_to_num(each[::step, ::step].astype(float)) for each in (mask, image))
    top = ours.max()
    shared = (np.abs(ours - theirs) < 0.03 * top) & (np.abs(ours - top / 2) < 0.4 * top)
    return bool(shared.mean() > 0.2 and len(np.unique(ours[shared])) > 8)
