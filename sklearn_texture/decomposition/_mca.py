"""The morphological component decomposer."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._checks import rules
from .._checks.images import Picture, check_channels
from .._core.engine import Plan, capped, restoring
from .._core.parameters import draw_seed, shared_docs
from .._core.scene import Scene
from .._solvers.common.channels import channel_basis
from .._solvers.common.holes import hole_depth
from .._solvers.common.iteration import Run
from .._solvers.fill.fourier import fill_window
from .._solvers.split.mca import MCAModel, rough_layers
from .._solvers.split.survey import Survey, survey_texture
from .._typing import Array
from ..dictionaries._fixed import TotalVariation
from ..dictionaries._ksvd import KSVDDictionary
from ..operators._degradation import Blur, Downsample
from ._decomposer import Decomposer
from ._slots import Slot, as_slots, learns, taught_by_exemplars, taught_by_layers

_DICTIONARY = rules.having("shrink", "KSVDDictionary()")
_DICTIONARIES = rules.either(
    rules.NONE,
    _DICTIONARY,
    rules.Rule(
        lambda value: (
            isinstance(value, list | tuple)
            and len(value) > 0
            and all(map(_DICTIONARY.holds, value))
        ),
        "a list of such",
    ),
)
_MOST_IMAGES = 12
_Slots = tuple[list[Slot], list[Slot]]


@shared_docs
class MCADecomposer(Decomposer):
    """Split an image into one sparse layer for each dictionary; denoise, fill, deblur or enlarge.

    Minimises ``|f - K(sum(u_s))|**2 / 2 + mu * sum(E_s(u_s))``, where ``E_s`` is low if the layer
    ``u_s`` is sparse in its dictionary (Peyré, Fadili and Starck, *Learning adapted dictionaries
    for geometry and texture separation*, 2007). Unfitted, it learns from each image that it is
    given and stores nothing.

    Parameters
    ----------
    cartoon : dictionary or list of dictionaries, default=None
        What the cartoon is made of. None is `TotalVariation`. A dictionary is any object with
        ``shrink(image, noise_level)``; if it has ``fit(images)``, it learns.
    texture : dictionary or list of dictionaries, default=None
        One for each texture layer. None is `KSVDDictionary`. Wrap a fitted one in
        `sklearn.frozen.FrozenEstimator` to keep it.
    cartoon_penalty : float, default=1.0
        Multiplies the cartoon's threshold, which is chosen from the data. More makes it flatter.
    texture_penalty : float, default=1.0
        Multiplies the textures' threshold. More leaves less in them, and removes more noise.
    learn_from : {"images", "exemplars"}, default="images"
        What `fit` is given: mixtures, from which dictionaries and layers are learned together,
        or pure textures. For several dictionaries, `y` holds each exemplar's index in `texture`.
    %(noise_level)s
    degradation : Blur or Downsample, default=None
        What was done to the image, from `sklearn_texture.operators`. It is undone.
    algorithm : {"reweighted", "mca"}, default="reweighted"
        "mca" is the paper's: each dictionary in turn takes from what the others leave, under a
        falling threshold. "reweighted" solves for all layers at once, with weights from the
        dictionaries, after restoring the image.
    %(output)s
    max_iter : int, default=200
        Most iterations of each stage.
    tol : float, default=0.05
        A stage ends once its schedule is done and an iteration changes the result by less than
        this share of the contrast.
    %(image_shape)s
    %(running)s

    Attributes
    ----------
    cartoons_ : list of dictionaries
        The cartoon's dictionaries, the learnable ones as fitted copies.
    textures_ : list of dictionaries
        The same for the textures.
    %(n_iter_)s
    %(features)s

    Examples
    --------
    >>> from sklearn_texture import MCADecomposer, datasets, metrics
    >>> exemplar = datasets.make_bricks((96, 96), random_state=1)
    >>> mca = MCADecomposer(learn_from="exemplars").fit([exemplar])
    >>> cartoon = datasets.make_cartoon((96, 96))
    >>> parts = mca.decompose(cartoon + datasets.make_bricks((96, 96)))
    >>> metrics.psnr(cartoon, parts.cartoon) > 25
    True
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        "cartoon": _DICTIONARIES,
        "texture": _DICTIONARIES,
        "learn_from": rules.one_of("images", "exemplars"),
        "algorithm": rules.one_of("reweighted", "mca"),
        "degradation": rules.Rule(
            lambda value: isinstance(value, Blur | Downsample | None),
            "None, operators.Blur(kernel) or operators.Downsample(factor)",
        ),
    }

    def __init__(
        self,
        cartoon: Any = None,
        texture: Any = None,
        *,
        cartoon_penalty: float = 1.0,
        texture_penalty: float = 1.0,
        learn_from: str = "images",
        noise_level: float | str = 0,
        degradation: Blur | Downsample | None = None,
        algorithm: str = "reweighted",
        output: str = "cartoon",
        max_iter: int = 200,
        tol: float = 0.05,
        image_shape: tuple[int, ...] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.cartoon = cartoon
        self.texture = texture
        self.cartoon_penalty = cartoon_penalty
        self.texture_penalty = texture_penalty
        self.learn_from = learn_from
        self.noise_level = noise_level
        self.degradation = degradation
        self.algorithm = algorithm
        self.output = output
        self.max_iter = max_iter
        self.tol = tol
        self.image_shape = image_shape
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def _learned_attribute(self) -> str | None:
        return "textures_" if self.learn_from == "exemplars" and learns(self.texture) else None

    def _given_slots(self) -> _Slots:
        return as_slots(self.cartoon, TotalVariation()), as_slots(self.texture, KSVDDictionary())

    def _slots(self) -> _Slots:
        return self._fitted_slots if hasattr(self, "_fitted_slots") else self._given_slots()

    def _n_textures(self) -> int:
        if hasattr(self, "textures_"):
            return len(self.textures_)
        return len(self.texture) if isinstance(self.texture, list | tuple) else 1

    def _is_joint(self) -> bool:
        return self.algorithm == "mca"

    def _changes_known_pixels(self) -> bool:
        return bool(self.noise_level) or self.degradation is not None

    def _zoom(self) -> int:
        return self.degradation.factor if self.degradation else 1

    def _observe(self, restored: Array) -> Array:
        return self.degradation.forward(restored) if self.degradation else restored

    def _learn(self, pictures: list[Picture], y: Any) -> None:
        seed, (cartoons, textures) = draw_seed(self.random_state), self._given_slots()
        if self.learn_from == "exemplars":
            textures = taught_by_exemplars(textures, pictures, y, seed)
        elif any(slot.learnable for slot in cartoons + textures):
            check_channels(pictures)
            chosen = pictures[:: -(-len(pictures) // _MOST_IMAGES)]
            scenes = [Scene(picture, seed) for picture in chosen]
            if scenes := [scene for scene in scenes if scene.units.scale]:
                images = [planes for scene in scenes for planes in self._rough_samples(scene)]
                slots = self._learn_jointly((cartoons, textures), scenes[0], images, rounds=2)
                cartoons, textures = ([replace(s, learnable=False) for s in own] for own in slots)
        self._fitted_slots: _Slots = cartoons, textures
        self.cartoons_ = [slot.dictionary for slot in cartoons]
        self.textures_ = [slot.dictionary for slot in textures]

    def _model(self, slots: _Slots, basis: Array) -> MCAModel:
        cartoons, textures = ([slot.layer(basis) for slot in own] for own in slots)
        penalties = float(self.cartoon_penalty), float(self.texture_penalty)
        return MCAModel(cartoons, textures, *penalties, basis)

    def _restorer(self, slots: _Slots, scene: Scene) -> MCAModel:
        return replace(
            self._model(slots, channel_basis(scene.samples)),
            noise=scene.noise(self.noise_level),
            depth=hole_depth(scene.samples),
            degradation=self.degradation,
        )

    def _rough_samples(self, scene: Scene) -> list[Array]:
        """Return the scene's samples, restored without any dictionary."""
        model = self._restorer(([], []), scene)
        return [model.restore(*sample, Run()) for sample in scene.samples if not sample[1].all()]

    def _learn_jointly(
        self, slots: _Slots, scene: Scene, images: list[Array], rounds: int
    ) -> _Slots:
        """Learn from a rough split of `images`, then `rounds` times from the dictionaries' own."""
        survey = survey_texture(images)
        size = int(np.clip(1.5 * survey.period, 8, 16))
        teach = partial(taught_by_layers, patch_size=size, seed=scene.seed)
        layers = [rough_layers(planes, survey) for planes in images]
        cartoons, textures = slots
        cartoons = teach(cartoons, [[cartoon] * len(cartoons) for cartoon, _ in layers], scene)
        textures = teach(textures, [[texture] * len(textures) for _, texture in layers], scene)
        basis = channel_basis(scene.samples)
        for _ in range(rounds):
            model = self._model((cartoons, textures), basis)
            splits = [self._layers_of(model, planes, survey) for planes in images]
            cartoons = teach(cartoons, [[split[0]] * len(cartoons) for split in splits])
            textures = teach(textures, [split[1:] for split in splits])
        return cartoons, textures

    def _layers_of(self, model: MCAModel, planes: Array, survey: Survey) -> list[Array]:
        solve = partial(model.split, survey=survey)
        if self.algorithm == "mca":
            solve = partial(model.relax, contrast=survey.contrast)
        split = solve(planes, np.zeros(planes.shape[1:], bool), Run(max_iter=20))
        assert split.cartoon is not None
        layers = [split.cartoon, *split.textures]
        return [*layers, planes - sum(layers)]

    def _slots_for_split(self, scene: Scene, images: list[Array]) -> _Slots:
        slots = self._slots()
        if not any(slot.learnable for own in slots for slot in own):
            return slots
        # Several textures must settle which is whose.
        return self._learn_jointly(slots, scene, images, rounds=2 if len(slots[1]) > 1 else 0)

    def _plan(self, solve: Any, model: MCAModel, scene: Scene, window: int) -> Plan:
        reach = 32 + model.degradation.radius if model.degradation else 0
        return Plan(
            solve,
            max(model.margin, window, reach, 2 * scene.reach),
            exact=not model.noise and model.degradation is None,
            bounded=model.degradation is None,
            zoom=self._zoom(),
        )

    def _plan_relaxation(self, scene: Scene) -> Plan:
        images = self._rough_samples(scene)
        model = self._restorer(self._slots_for_split(scene, images), scene)
        return self._plan(
            partial(model.relax, contrast=survey_texture(images).contrast), model, scene, 64
        )

    def _plan_restore(self, scene: Scene) -> Plan:
        if self.algorithm == "mca":
            return self._plan_relaxation(scene)
        textures = self._slots()[1]
        if any(slot.learnable for slot in textures):
            # To restore, a dictionary must know the image's edges as well as its texture.
            layers = [[planes] * len(textures) for planes in self._rough_samples(scene)]
            textures = taught_by_layers(textures, layers, scene, patch_size=9, seed=scene.seed)
        model = self._restorer(([], textures), scene)
        return self._plan(restoring(model.restore), model, scene, 3 * fill_window(model.depth) // 4)

    def _plan_split(self, scene: Scene) -> Plan:
        if self.algorithm == "mca":
            return self._plan_relaxation(scene)
        images = [planes for planes, _ in scene.samples]
        model = self._model(self._slots_for_split(scene, images), channel_basis(scene.samples))
        survey = survey_texture(images)
        return self._plan(capped(partial(model.split, survey=survey)), model, scene, survey.window)
