"""Rules for the values of parameters, with the words for their errors."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pywt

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
NONZERO = Rule(lambda value: _is_number(value, Integral) and value != 0, "a non-zero integer")
SHAPE = Rule(_is_shape, "(height, width) or (height, width, channels)")
PENALTY = number(1e-4, 1e4)
WAVELET = Rule(
    lambda value: value in pywt.wavelist(kind="discrete") and pywt.Wavelet(value).orthogonal,
    "the name of an orthogonal wavelet in PyWavelets, such as 'haar', 'db2' or 'sym4'",
)
INPAINTER = either(NONE, having("inpaint", "AdaptiveHilbertDecomposer()"))


def check_value(name: str, value: Any, rule: Rule) -> None:
    """Raise an error that says what `value` should be, unless it obeys `rule`."""
    if not rule.holds(value):
        raise ValueError(f"{name} must be {rule.words}; got {value!r}.")
