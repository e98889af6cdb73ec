"""What the split decides once for an image, so that all its tiles agree."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ...operators._frame import nearest_window
from ..common.channels import rotate
from .network import NATIVE_SIZE
from .survey import Survey, survey_texture
from .texture_size import measure_texture_size

_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
#: A mix of channels with less than this share of the strongest one's variance is rounding error.
_EMPTY = 1e-10
#: The window, in pixels at the network's own scale and in periods. A longer one tells
#: frequencies apart better, and follows a turning texture worse.
_WINDOW, _WINDOW_PERIODS = 48, 5.5
_LONGEST_WINDOW = 128
#: The least margin of a tile, in texture sizes. Less is quicker, and risks seams.
_MARGIN = 1.5
#: On a purer texture the solve does the work, and a second look of the network gains nothing.
_PURE = 0.9


@dataclass(frozen=True)
class Setting:
    """How one image is split."""

    #: Orthonormal rows that turn the channels into a luma and chromas.
    basis: Array
    #: The value that 0 in the image's own units has in each plane.
    origin: Array
    #: The longest period that counts as texture, in pixels.
    size: float
    window: int
    learned: bool
    #: Of the luma.
    survey: Survey
    #: The period that the blur removes, where it stands in for the network.
    period: float
    #: How often the network looks.
    looks: int

    @property
    def reach(self) -> float:
        """The scale at which the network and the solve look at the image, in pixels."""
        return max(self.size, NATIVE_SIZE)

    @property
    def margin(self) -> int:
        """How far around a pixel the split looks."""
        return max(self.window, _WINDOW, round(_MARGIN * self.reach))


def choose_setting(
    images: Sequence[Array],
    origin: Array,
    size: float | None = None,
    window: int | None = None,
    learned: bool = True,
    told: bool = False,
) -> Setting:
    """Measure on `images`, which are pieces of one image, whatever is not given.

    `told` says that dictionaries know the texture.
    """
    basis = _luma_and_chromas(images)
    lumas = [rotate(planes, basis[:1]) for planes in images]
    survey = survey_texture(lumas)
    period = size or survey.period
    size = size or measure_texture_size(lumas, learned, told)
    zoom = max(size / NATIVE_SIZE, 1)
    period = max(period, size / 2) if zoom > 1 else period
    side = window or min(max(_WINDOW * zoom, _WINDOW_PERIODS * survey.period), _LONGEST_WINDOW)
    origin = origin.astype(np.float32)
    looks = 1 if survey.purity > _PURE else 2
    return Setting(basis, origin, size, nearest_window(side), learned, survey, period, looks)


def _luma_and_chromas(images: Sequence[Array]) -> Array:
    """Return opponent colours for three channels, and else principal components.

    Signs follow the detail's skew, so that an inverted image looks the same to the network.
    """
    steps = np.hstack([_bends(planes) for planes in images]).astype(float)
    variances, axes = np.linalg.eigh(steps @ steps.T)
    basis = axes.T[::-1][: max(np.count_nonzero(variances > _EMPTY * variances[-1]), 1)]
    colour = basis.shape == (3, 3)
    if colour:
        basis = _OPPONENT
    mixed = basis @ steps
    signs = np.where(np.sum(np.sign(mixed) * np.sqrt(np.abs(mixed)), axis=1) < 0, -1, 1)
    return (basis * (signs[0] if colour else signs[:, None])).astype(np.float32)


def _bends(planes: Array) -> Array:
    """Return second differences along the diagonal, as (channels, some pixels)."""
    padded = np.pad(planes, ((0, 0), (1, 1), (2, 2)), "edge")
    bends = 2 * planes[:, ::3] - padded[:, :-2:3, :-4] - padded[:, 2::3, 4:]
    return bends.reshape(len(planes), -1)
