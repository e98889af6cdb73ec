"""The dictionaries of an MCADecomposer, and how the learnable ones learn."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from .._checks.images import Picture
from .._core.batch import as_images
from .._core.nesting import as_image, unfrozen
from .._core.scene import Scene
from .._solvers.common.parallel import current_n_jobs
from .._solvers.sparse.shrinkers import CustomShrinker, Shrinker
from .._typing import Array
from ..dictionaries._dictionary import Dictionary
from ..dictionaries._ksvd import KSVDDictionary

_EXEMPLAR_PATCH = 12
_LEARNING_SPARSITY = 3


@dataclass(frozen=True)
class Slot:
    """One dictionary, and whether it has yet to learn."""

    dictionary: Any
    learnable: bool
    from_exemplars: bool = False

    def layer(self, basis: Array) -> Shrinker:
        """Return the solver's form of the dictionary."""
        if isinstance(self.dictionary, Dictionary):
            layer = self.dictionary._shrinker(basis)
        else:
            layer = CustomShrinker(self.dictionary)
        layer.from_exemplars = self.from_exemplars or self.has_points
        return layer

    @property
    def has_points(self) -> bool:
        """Whether the user said where to start learning."""
        return getattr(self.dictionary, "points", None) is not None

    def taught(self, images: list[Array], patch_size: int, seed: int, quick: bool) -> "Slot":
        """Return the slot with a copy of its dictionary that has learned from `images`.

        A K-SVD dictionary that has learned before goes on from its atoms. A `quick` lesson is one
        of several, or serves one image alone.
        """
        if not self.learnable:
            return self
        old, new = self.dictionary, clone(self.dictionary, safe=False)
        if isinstance(new, KSVDDictionary):
            new.set_params(patch_size=old.patch_size or patch_size, n_jobs=current_n_jobs())
            if isinstance(old.dict_init, str):
                new.set_params(n_components=old.n_components or 128)
            if old.random_state == 0:  # so that equal dictionaries start differently
                new.set_params(random_state=seed)
            if quick:
                new.set_params(max_iter=min(old.max_iter, 12), tol=1e6)
                new.set_params(batch_size=old.batch_size and min(old.batch_size, 1024))
            if hasattr(old, "components_"):
                new.set_params(dict_init=old.components_, points=None)
            if old.n_nonzero_coefs is None:  # few atoms in a code make each a typical patch
                new.set_params(n_nonzero_coefs=_LEARNING_SPARSITY)
        new.fit(images)
        if isinstance(new, KSVDDictionary):
            new.set_params(**old.get_params())
        return replace(self, dictionary=new)


def as_slots(given: Any, default: Any) -> list[Slot]:
    """Return a `cartoon` or `texture` parameter as slots, each checked."""
    items = given if isinstance(given, list | tuple) else [default if given is None else given]
    slots = []
    for item in items:
        frozen = isinstance(item, FrozenEstimator)
        dictionary = unfrozen(item)
        learnable = hasattr(dictionary, "fit") and not frozen
        if isinstance(dictionary, Dictionary):
            dictionary._check_parameters()
        if learnable and any(name.endswith("_") for name in vars(dictionary)):
            warnings.warn(
                f"This {type(item).__name__} is fitted, but it will learn anew. To keep it, wrap "
                "it in sklearn.frozen.FrozenEstimator.",
                stacklevel=2,
            )
            dictionary = clone(dictionary, safe=False)
        slots.append(Slot(dictionary, learnable, from_exemplars=frozen))
    return slots


def learns(texture: Any) -> bool:
    """Say whether a `texture` parameter holds a dictionary that has yet to learn."""
    items = texture if isinstance(texture, list | tuple) else [texture]
    return texture is None or any(
        hasattr(item, "fit") and not isinstance(item, FrozenEstimator) for item in items
    )


def taught_by_layers(
    slots: list[Slot],
    layers: list[list[Array]],
    scene: Scene | None = None,
    *,
    patch_size: int,
    seed: int,
) -> list[Slot]:
    """Teach each slot its own layer of each image; a slot with points starts from `scene`."""
    taught = []
    for index, slot in enumerate(slots):
        if slot.learnable and slot.has_points and scene is not None:
            images = [scene.picture.with_nan()]
        else:
            images = [as_image(np.moveaxis(own[index], 0, 2)) for own in layers]
        taught.append(slot.taught(images, patch_size, seed + index, quick=True))
    return taught


def taught_by_exemplars(
    slots: list[Slot], pictures: list[Picture], y: Any, seed: int
) -> list[Slot]:
    """Teach each learnable slot the exemplars that `y` gives to it."""
    learners = [index for index, slot in enumerate(slots) if slot.learnable]
    owners = np.full(len(pictures), learners[0] if learners else 0)
    if len(learners) > 1:
        owners = np.asarray(y if as_images(y) is None else None)
        if owners.shape != (len(pictures),) or set(owners.tolist()) != set(learners):
            raise ValueError(
                f"With several dictionaries, y must hold for each of the {len(pictures)} exemplars "
                f"its dictionary's index, and use each of {learners}; got {owners!r}."
            )
    taught = []
    for index, slot in enumerate(slots):
        images = [p.with_nan() for p, owner in zip(pictures, owners, strict=True) if owner == index]
        slot = slot.taught(images, _EXEMPLAR_PATCH, seed + index, quick=False)
        taught.append(Slot(slot.dictionary, False, slot.from_exemplars or index in learners))
    return taught
