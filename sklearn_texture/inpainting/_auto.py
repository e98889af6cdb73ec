"""The inpainter that picks a method for each hole."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._checks import rules
from .._checks.images import Picture, check_image
from .._core import tiling
from .._core.engine import Plan
from .._core.estimator import Inpainter
from .._core.parameters import shared_docs
from .._core.scene import Scene
from .._solvers.common.holes import smooth_fill
from .._solvers.common.iteration import Run
from .._solvers.common.parallel import current_n_jobs
from .._solvers.fill.masks import objects_in
from .._typing import Array
from ..decomposition._hilbert import AdaptiveHilbertDecomposer
from ._copying import GROW, check_avoided, plan_copying, with_grown_holes

#: While scratches are filled, an object is stood in for by a blur of this many pixels around it.
_SURROUNDINGS = 16


@shared_docs
class AutoInpainter(Inpainter):
    """Fill each hole by the method that suits its width.

    Scratches, scattered pixels and missing lines get the fill of `AdaptiveHilbertDecomposer`.
    Holes over about 20 pixels wide then get that of `ExemplarInpainter`, which can copy from the
    repaired parts too. A scratch that runs into an object is still a scratch.

    Parameters
    ----------
    grow : int, default=0
        Widen every hole by this many pixels first, to cover the halo that a tight mask leaves.
    %(image_shape)s
    %(running)s

    Attributes
    ----------
    %(features)s

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_texture import AutoInpainter, datasets, metrics
    >>> wall, mask = datasets.make_bricks((128, 128)), np.zeros((128, 128), bool)
    >>> mask[40:80, 40:80] = mask[60:62] = True
    >>> list(AutoInpainter().explain(wall, mask))
    ['hilbert', 'copy']
    >>> metrics.psnr(wall, AutoInpainter().inpaint(wall, mask), mask) > 20
    True
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {"grow": GROW}

    def __init__(
        self,
        grow: int = 0,
        *,
        image_shape: tuple[int, ...] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.grow = grow
        self.image_shape = image_shape
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def inpaint(self, image: Any, mask: Any = None, *, avoid_mask: Any = None) -> Array:
        """Fill the missing pixels of one image.

        Parameters
        ----------
        image : array-like of shape (height, width) or (height, width, channels)
            The image. Nothing under the mask is read, and NaN is missing too.
        mask : array-like of shape (height, width), default=None
            True where pixels are missing.
        avoid_mask : array-like of shape (height, width), default=None
            True where no patch may come from, such as a second person. These pixels stay.

        Returns
        -------
        filled : ndarray
            The image in its own units, with its known pixels unchanged beyond `grow`.
        """
        self._check_ready()
        picture = check_image(image, mask)
        planner = partial(plan_copying, avoided=check_avoided(avoid_mask, picture))
        return picture.as_given(self._each(partial(self._restore, planner=planner), [picture])[0])

    def explain(self, image: Any, mask: Any = None) -> dict[str, Array]:
        """Say which method would fill which pixels.

        Parameters
        ----------
        image : array-like of shape (height, width) or (height, width, channels)
            The image. NaN is missing.
        mask : array-like of shape (height, width), default=None
            True where pixels are missing.

        Returns
        -------
        masks : dict of str to ndarray of shape (height, width)
            The pixels of "hilbert" and of "copy", as the command names these methods, in the order
            in which they run. A method with nothing to fill is left out.
        """
        self._check_ready()
        return _share_out(with_grown_holes(check_image(image, mask), self.grow))

    def _plan_restore(self, scene: Scene) -> Plan:
        return plan_copying(scene)

    def _restore(
        self, picture: Picture, run: Run, seed: int, planner: Callable[[Scene], Plan] | None = None
    ) -> Array:
        picture = with_grown_holes(picture, self.grow)
        masks = _share_out(picture)
        if "hilbert" not in masks:
            return super()._restore(picture, run, seed, planner)
        objects = masks.get("copy")
        fourier = AdaptiveHilbertDecomposer(
            n_jobs=current_n_jobs(), verbose=self.verbose, random_state=seed
        )
        filled = fourier.inpaint(_blurred_over(picture, objects), masks["hilbert"])
        if objects is not None:
            mended = Picture(filled, objects[..., None], objects, picture.flat)
            filled = super()._restore(mended, run, seed, planner)
        if picture.unknown is not None and picture.unknown.shape[2] > 1:
            np.copyto(filled, picture.pixels, where=~picture.unknown, casting="same_kind")
        return filled


def _share_out(picture: Picture) -> dict[str, Array]:
    if picture.missing is None:
        return {}
    objects = objects_in(picture.missing)
    masks = {"hilbert": picture.missing ^ objects, "copy": objects}
    return {name: mask for name, mask in masks.items() if mask.any()}


def _blurred_over(picture: Picture, objects: Array | None) -> Array:
    """Return the pixels with a smooth fill in the `objects`, to be taken as known."""
    if objects is None:
        return picture.pixels
    scene, pixels = Scene(picture, holes_only=True), picture.pixels.copy()
    for region in tiling.Holes(objects).regions(_SURROUNDINGS):
        box = tiling.grow(region, _SURROUNDINGS, tiling.whole(scene.shape))
        smooth = scene.units.restore(smooth_fill(*scene.read(box)))
        smooth = np.clip(smooth, scene.units.low, scene.units.high)
        np.copyto(pixels[box], smooth, where=objects[box][..., None], casting="unsafe")
    return pixels
