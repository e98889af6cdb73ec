"""What each parameter may be. A name means the same in every estimator, so it has one rule."""

import copy
import math
import textwrap
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pywt
from sklearn.utils import check_random_state

MAX_PATCH_SIZE = 64
MAX_ATOMS = 16_384
MAX_WINDOW_SIZE = 256


class Rule(NamedTuple):
    """A test of a value, and the words for what passes it."""

    holds: Callable[[Any], bool]
    words: str


def _is_number(value: Any, kind: type = Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and math.isfinite(value)  # type: ignore[arg-type]


def integer(low: int, high: float = math.inf) -> Rule:
    """Allow integers from `low` to `high`."""
    words = f"an integer from {low} to {high}" if high < math.inf else f"an integer, {low} or more"
    return Rule(lambda value: _is_number(value, Integral) and low <= value <= high, words)


def number(low: float, high: float = math.inf) -> Rule:
    """Allow finite numbers from `low` to `high`."""
    words = f"a number from {low:g} to {high:g}" if high < math.inf else f"a number, {low} or more"
    return Rule(lambda value: _is_number(value) and low <= value <= high, words)


def one_of(*options: str | None) -> Rule:
    """Allow the given strings, or None."""
    words = " or ".join(map(repr, options))
    return Rule(lambda value: isinstance(value, str | None) and value in options, words)


def having(method: str, example: str) -> Rule:
    """Allow instances that have `method`."""
    return Rule(
        lambda value: not isinstance(value, type) and hasattr(value, method),
        f"an object with the method {method!r}, such as {example}",
    )


def either(*rules: Rule) -> Rule:
    """Allow what any of `rules` allows."""
    words = ", or ".join(rule.words for rule in rules)
    return Rule(lambda value: any(rule.holds(value) for rule in rules), words)


def _is_shape(value: Any) -> bool:
    return (
        isinstance(value, tuple | list)
        and len(value) in (2, 3)
        and all(_is_number(side, Integral) and (side > 0 or side == -1) for side in value)
        and list(value).count(-1) <= 1
    )


NONE = one_of(None)
FLAG = Rule(lambda value: isinstance(value, bool | np.bool_), "True or False")
PENALTY = number(1e-4, 1e4)
WAVELET = Rule(
    lambda value: value in pywt.wavelist(kind="discrete") and pywt.Wavelet(value).orthogonal,
    "the name of an orthogonal wavelet in PyWavelets, such as 'haar', 'db2' or 'sym4'",
)
INPAINTER = either(NONE, having("inpaint", "AdaptiveHilbertDecomposer()"))
SHARED_RULES: dict[str, Rule] = {
    "cartoon_penalty": PENALTY,
    "texture_penalty": PENALTY,
    "noise_level": either(number(0), one_of("auto")),
    "output": one_of("cartoon", "texture", "restored", "layers"),
    "patch_size": either(NONE, integer(2, MAX_PATCH_SIZE)),
    "window_size": either(NONE, integer(8, MAX_WINDOW_SIZE)),
    "max_iter": integer(1),
    "tol": number(0),
    "image_shape": either(NONE, Rule(_is_shape, "(height, width) or (height, width, channels)")),
    "n_jobs": either(
        NONE, Rule(lambda value: _is_number(value, Integral) and value != 0, "a non-zero integer")
    ),
    "verbose": either(FLAG, integer(0)),
    "random_state": either(
        NONE,
        integer(0, 2**32 - 1),
        Rule(lambda value: isinstance(value, np.random.RandomState), "a numpy.random.RandomState"),
    ),
}


def check_value(name: str, value: Any, rule: Rule) -> None:
    """Raise an error that says what `value` should be, unless it obeys `rule`."""
    if not rule.holds(value):
        raise ValueError(f"{name} must be {rule.words}; got {value!r}.")


def check_parameters(estimator: Any, own_rules: Mapping[str, Rule]) -> None:
    """Check each parameter of `estimator` by its own rule, or else by the shared one."""
    rules = {**SHARED_RULES, **own_rules}
    for name, value in estimator.get_params(deep=False).items():
        if name in rules:  # a user's subclass may add parameters
            check_value(f"{type(estimator).__name__}'s {name}", value, rules[name])


def draw_seed(random_state: Any) -> int:
    """Turn `random_state` into a seed, without advancing a generator that the user owns."""
    return int(check_random_state(copy.deepcopy(random_state)).randint(2**31))


_DOCS = {
    "noise_level": """
        noise_level : float or "auto", default=0
            Standard deviation of the noise, in the image's units. "auto" estimates it for each
            image. At 0 the layers add up to the image and the residual is zero.""",
    "output": """
        output : {"cartoon", "texture", "restored", "layers"}, default="cartoon"
            What `transform` returns. "restored" is cartoon plus texture, and "layers" stacks the
            cartoon and each texture on the channel axis.""",
    "image_shape": """
        image_shape : tuple of int, default=None
            Shape of the image in each row of a 2-D `X`. One side may be -1.""",
    "running": """
        n_jobs : int, default=None
            Number of joblib workers. It never changes the result.
        verbose : bool, default=False
            Show a progress bar.
        random_state : int, RandomState or None, default=0
            Seeds every random choice. Each image gets the same seed.""",
    "features": """
        n_features_in_ : int
            Number of columns, if `fit` saw a 2-D `X`.
        feature_names_in_ : ndarray of str
            Their names, if they had any.""",
    "n_iter_": """
        n_iter_ : int
            Iterations that the solver took in `fit`, on a small piece of the first image.""",
}
_Class = TypeVar("_Class", bound=type)


def shared_docs(cls: _Class) -> _Class:
    """Replace each ``%(name)s`` in the docstring of `cls` by the shared text of that name."""
    if cls.__doc__:
        indent = "    " if "\n    Parameters" in cls.__doc__ else ""  # Python 3.13 dedents
        cls.__doc__ %= {
            name: textwrap.indent(textwrap.dedent(text), indent).strip()
            for name, text in _DOCS.items()
        }
    return cls
