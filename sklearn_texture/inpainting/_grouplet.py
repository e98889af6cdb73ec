"""The grouplet inpainter."""

from functools import partial
from typing import Any, ClassVar

from .._checks import rules
from .._core.engine import Plan, restoring
from .._core.estimator import Inpainter
from .._core.parameters import shared_docs
from .._core.scene import Scene
from .._solvers.common.holes import hole_depth
from .._solvers.fill.grouplet import fill


@shared_docs
class GroupletInpainter(Inpainter):
    """Fill scratches quickly, by carrying wavelet coefficients along the image's geometric flow.

    Block matching links each place to those that look like it. The integral curves of this
    association field are continued through the holes, and the coefficients at their ends are
    carried along them (Maalouf, Carré, Augereau and Fernandez-Maloigne, *Inpainting using
    geometrical grouplets*, 2009). All channels share the field.

    Parameters
    ----------
    wavelet : str, default="haar"
        The name of an orthogonal wavelet in PyWavelets. Coefficients whose support touches a hole
        are unknown, so a long wavelet widens the holes.
    algorithm : {"refined", "transport"}, default="refined"
        "transport" is the paper's, from both sides of the hole. "refined" then estimates the
        field again on the fill, and removes the fill's lifting details along it, a few times.
    %(image_shape)s
    %(running)s

    Attributes
    ----------
    %(features)s

    Examples
    --------
    >>> from sklearn_texture import GroupletInpainter, datasets, metrics
    >>> stripes, mask = datasets.make_stripes((96, 96)), datasets.make_mask((96, 96))
    >>> metrics.psnr(stripes, GroupletInpainter().inpaint(stripes, mask), mask) > 20
    True
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        "wavelet": rules.WAVELET,
        "algorithm": rules.one_of("refined", "transport"),
    }

    def __init__(
        self,
        *,
        wavelet: str = "haar",
        algorithm: str = "refined",
        image_shape: tuple[int, ...] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.wavelet = wavelet
        self.algorithm = algorithm
        self.image_shape = image_shape
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def _plan_restore(self, scene: Scene) -> Plan:
        refine = self.algorithm == "refined"
        solve = partial(fill, depth=hole_depth(scene.samples), wavelet=self.wavelet, refine=refine)
        return Plan(restoring(solve), max(32, 2 * scene.reach))
