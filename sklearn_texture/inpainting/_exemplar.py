"""The patch-copying inpainter."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import ndimage

from .._checks import rules
from .._checks.images import Picture, check_channels, check_image, check_mask
from .._core.engine import Plan, restoring
from .._core.estimator import Inpainter
from .._core.nesting import delegate
from .._core.parameters import shared_docs
from .._core.scene import Scene
from .._core.units import Units
from .._solvers.common.holes import hole_depth
from .._solvers.common.iteration import Run
from .._solvers.fill.criminisi import criminisi
from .._solvers.fill.patchmatch import patchmatch
from .._solvers.fill.sources import Source, atlas, near_holes
from .._typing import Array, Filler


@shared_docs
class ExemplarInpainter(Inpainter):
    """Fill large holes with patches copied from the rest of the image.

    Minimises the sum, over the patches that touch a hole, of the distance to the nearest whole
    patch (Criminisi, Pérez and Toyama, *Region filling and object removal by exemplar-based image
    inpainting*, 2004; Wexler, Shechtman and Irani, *Space-time completion of video*, 2007).

    Parameters
    ----------
    patch_size : int, default=None
        Side of the patches. "patchmatch" starts larger and ends a little smaller. None is 9 for
        "criminisi", and otherwise follows the width of the holes.
    search_radius : int, "auto" or None, default="auto"
        Patches come from within this many pixels of a hole. "auto" follows the width of the
        holes, and None searches the whole image.
    guide : estimator, default=None
        An inpainter whose rough fill the patches follow. `AdaptiveHilbertDecomposer` carries
        lines and stripes across a hole best. It is shown the surroundings of the holes, reduced
        where these are over about 100 pixels wide.
    learn_from : {None, "exemplars"}, default=None
        With "exemplars", `fit` keeps its images as further sources of patches. They must be in
        the units of the images to fill.
    algorithm : {"patchmatch", "criminisi"}, default="patchmatch"
        "criminisi" is the paper's: one patch at a time, by exact search. "patchmatch" improves
        all patches together from coarse to fine, and lets each adapt its brightness.
    %(image_shape)s
    %(running)s

    Attributes
    ----------
    exemplars_ : list of ndarray
        With ``learn_from="exemplars"``, the images of `fit`, with NaN where they are missing.
    %(features)s

    Examples
    --------
    >>> from sklearn_texture import ExemplarInpainter, datasets, metrics
    >>> wall, mask = datasets.make_bricks((128, 128)), datasets.make_mask((128, 128), "discs")
    >>> metrics.psnr(wall, ExemplarInpainter().inpaint(wall, mask), mask) > 20
    True
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        "search_radius": rules.either(rules.one_of("auto", None), rules.integer(1)),
        "guide": rules.INPAINTER,
        "learn_from": rules.one_of(None, "exemplars"),
        "algorithm": rules.one_of("patchmatch", "criminisi"),
    }

    def __init__(
        self,
        *,
        patch_size: int | None = None,
        search_radius: int | str | None = "auto",
        guide: Any = None,
        learn_from: str | None = None,
        algorithm: str = "patchmatch",
        image_shape: tuple[int, ...] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.patch_size = patch_size
        self.search_radius = search_radius
        self.guide = guide
        self.learn_from = learn_from
        self.algorithm = algorithm
        self.image_shape = image_shape
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def inpaint(self, image: Any, mask: Any = None, *, source_mask: Any = None) -> Array:
        """Fill the missing pixels of one image.

        Parameters
        ----------
        image : array-like of shape (height, width) or (height, width, channels)
            The image. Nothing under the mask is read, and NaN is missing too.
        mask : array-like of shape (height, width), default=None
            True where pixels are missing.
        source_mask : array-like of shape (height, width), default=None
            True where patches may come from, however far that is. It replaces `search_radius`.

        Returns
        -------
        filled : ndarray
            The image in its own units, with its known pixels unchanged.
        """
        if source_mask is None:
            return super().inpaint(image, mask)
        self._check_ready()
        picture = check_image(image, mask)
        allowed = check_mask(source_mask, picture.pixels.shape[:2], "source_mask")
        if picture.missing is not None:
            allowed = allowed & ~picture.missing
        if not allowed.any():
            raise ValueError("source_mask allows no known pixel. True marks what may be copied.")
        (box,) = ndimage.find_objects(allowed.view(np.uint8))
        planner = partial(self._plan_restore, only=check_image(picture.pixels[box], ~allowed[box]))
        restore = partial(self._restore, planner=planner)
        return picture.as_given(self._each(restore, [picture])[0])

    def _learned_attribute(self) -> str | None:
        return "exemplars_" if self.learn_from else None

    def _nested(self) -> tuple[str, ...]:
        return ("guide",)

    def _learn(self, pictures: list[Picture], y: Any) -> None:
        if self.learn_from:
            check_channels(pictures)
            self.exemplars_: list[Array] = [np.array(p.with_nan(), p.dtype) for p in pictures]

    def _plan_restore(self, scene: Scene, only: Picture | None = None) -> Plan:
        others = [check_image(image) for image in self.exemplars_] if self.learn_from else []
        check_channels([scene.picture, *others])
        others += [] if only is None else [only]
        size = self.patch_size or 9
        if self.patch_size is None and self.algorithm == "patchmatch":
            size = round(
                float(np.interp(hole_depth(scene.samples), (1, 7, 10, 20), (7, 11, 11, 9)))
            )
        radius: Any = 40 + 2 * scene.reach if self.search_radius == "auto" else self.search_radius
        solve = partial(
            _copy,
            others=[_as_source(picture, scene.units) for picture in others],
            radius=radius if only is None else 0,
            size=size,
            guide=delegate(self._part("guide"), scene.units),
            greedy=self.algorithm == "criminisi",
            seed=scene.seed,
        )
        margin = max(scene.shape[:2]) if radius is None else max(radius, 2 * scene.reach, 2 * size)
        return Plan(restoring(solve), margin)


def _as_source(picture: Picture, units: Units) -> Source:
    barred = (
        np.zeros(picture.pixels.shape[:2], bool) if picture.missing is None else picture.missing
    )
    return units.remove(picture.pixels, barred), barred


def _copy(
    planes: Array,
    missing: Array,
    _run: Run,
    *,
    others: Sequence[Source],
    radius: int | None,
    size: int,
    guide: Filler | None,
    greedy: bool,
    seed: int,
) -> Array:
    own = [] if radius == 0 else [near_holes(planes, missing, radius)]
    problem = planes, missing, atlas([*own, *others]), size, guide
    return criminisi(*problem) if greedy else patchmatch(*problem, seed)
