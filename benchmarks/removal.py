"""Object removal beside the peers: ``python benchmarks/removal.py`` writes doc/tables/removal.csv.

A person-sized hole is cut from each photograph. PyPatchMatch gets the better of two patch sizes,
chosen with the truth in hand.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import perceptual
from patchmatch import patch_match
from skimage import color, data
from sklearn.datasets import load_sample_image

import sklearn_texture as st

TABLE = Path(__file__).parents[1] / "doc" / "tables" / "removal.csv"
#: The figure's height, and how much of the photograph stays on each side of its centre.
HEIGHT, AROUND = 160, 176

Fill = Callable[[np.ndarray, np.ndarray], np.ndarray]


def figure(shape: tuple[int, ...], y: int, x: int) -> np.ndarray:
    """Return the mask of a standing figure, painted generously."""
    down, across = (np.indices(shape[:2]) - np.array([y, x])[:, None, None]) / HEIGHT
    body = np.hypot((down - 0.1) / 0.4, across / 0.26) < 1
    return body | (np.hypot(down + 0.36, across - 0.03) < 0.14)


def cases() -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield 8-bit colour crops and their masks. Two holes meet the border."""
    china = load_sample_image("china.jpg")
    for photo, y, x in (
        (china, 240, 540),
        (china, 370, 270),
        (data.rocket(), 330, 400),
        (data.coffee(), 130, 520),
        (data.chelsea(), 230, 100),
        (color.gray2rgb(data.camera()), 220, 400),
        (color.gray2rgb(data.brick()), 300, 180),
        (color.gray2rgb(data.grass()), 250, 250),
    ):
        box = np.s_[max(y - AROUND, 0) : y + AROUND, max(x - AROUND, 0) : x + AROUND]
        yield np.ascontiguousarray(photo[box]), figure(photo.shape, y, x)[box]


def pypatchmatch(radius: int, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Fill by PyPatchMatch."""
    return patch_match.inpaint(image, mask.astype(np.uint8), patch_size=radius)


def shift_map(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Fill by OpenCV's version of He and Sun's method, in the colour space that it asks for."""
    lab, result = cv2.cvtColor(image, cv2.COLOR_RGB2Lab), np.zeros_like(image)
    cv2.xphoto.inpaint(lab, 255 * (~mask).astype(np.uint8), result, cv2.xphoto.INPAINT_SHIFTMAP)
    return cv2.cvtColor(result, cv2.COLOR_Lab2RGB)


PEERS: dict[str, list[Fill]] = {
    "PyPatchMatch": [partial(pypatchmatch, radius) for radius in (3, 6)],
    "OpenCV shift-map": [shift_map],
}
OURS: dict[str, list[Fill]] = {
    "**auto** (the default)": [st.AutoInpainter().inpaint],
    "**guided**": [st.ExemplarInpainter(guide=st.AdaptiveHilbertDecomposer()).inpaint],
}


def scores(fill: Fill, photo: np.ndarray, mask: np.ndarray) -> tuple[float, float, float]:
    """Return the likeness in dB, the detail and the PSNR of a fill."""
    inside, truth = mask[..., None], photo / 255
    result = np.where(inside, fill(photo * ~inside, mask) / 255, truth)
    likeness = -10 * np.log10(perceptual.distance(result, truth, mask))
    psnr = st.metrics.psnr(truth, result, mask, peak=1)
    return likeness, st.metrics.detail(truth, result, mask), psnr


def main() -> None:
    """Write one row for each method."""
    found = {
        name: np.array([max(scores(fill, *case) for fill in fills) for case in cases()]).T
        for name, fills in (PEERS | OURS).items()
    }
    rival = np.max([found[name][0] for name in PEERS], axis=0)
    rows = ["method,mean likeness,median lead,worst lead,detail,mean PSNR"]
    for name, (likeness, detail, psnr) in found.items():
        lead = likeness - rival
        leads = "," if name in PEERS else f"{np.median(lead):+.2f},{lead.min():+.2f}"
        rows.append(
            f"{name},{likeness.mean():.2f},{leads},{np.median(detail):.2f},{psnr.mean():.2f}"
        )
    TABLE.write_text("\n".join(rows) + "\n")
    print(*rows, sep="\n")


if __name__ == "__main__":
    main()
