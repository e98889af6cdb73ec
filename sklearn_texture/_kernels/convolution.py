"""Convolutions: the layer that the split's network is made of, and a separable blur."""

from typing import Any

from .._typing import Array
from .jit import helper, kernel
from .simd import LANES, load, maximum, splat, spread, store

#: This many output channels are computed together.
GROUP = 2 * LANES


@helper
def _add(out: Array, at: int, low: Any, high: Any, floor: Any) -> None:
    store(out, at, maximum(load(out, at) + low, floor))
    store(out, at + LANES, maximum(load(out, at + LANES) + high, floor))


@kernel
def add_convolution(source: Array, weights: Array, stride: int, floor: float, out: Array) -> None:
    """Add a correlation of `source` to `out`, and raise the sums to `floor`.

    Both are (height, width, channels) inside a border of one zero, which filters of size 3 reach
    into. `weights` is (groups, size, size * input channels, GROUP).
    """
    groups, size, run, _ = weights.shape
    inputs, outputs = source.shape[2], out.shape[2]
    height, width = out.shape[0] - 2, out.shape[1] - 2
    line, step, inset = source.shape[1] * inputs, stride * inputs, int(size < 3)
    lowest = splat(floor)
    for y in range(height):
        for group in range(groups):
            # The sums of five pixels fill the registers. Past the row's end the last is repeated.
            for x in range(0, width, 5):
                more = width - x - 1
                b, c = min(1, more) * step, min(2, more) * step
                d, e = min(3, more) * step, min(4, more) * step
                a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = e0 = e1 = splat(0.0)
                for row in range(size):
                    first = (stride * y + row + inset) * line + x * step + inset * inputs
                    for k in range(run):
                        tap = ((group * size + row) * run + k) * GROUP
                        low, high = load(weights, tap), load(weights, tap + LANES)
                        value = spread(source, first + k)
                        a0, a1 = a0 + value * low, a1 + value * high
                        value = spread(source, first + k + b)
                        b0, b1 = b0 + value * low, b1 + value * high
                        value = spread(source, first + k + c)
                        c0, c1 = c0 + value * low, c1 + value * high
                        value = spread(source, first + k + d)
                        d0, d1 = d0 + value * low, d1 + value * high
                        value = spread(source, first + k + e)
                        e0, e1 = e0 + value * low, e1 + value * high
                at = ((y + 1) * (width + 2) + x + 1) * outputs + group * GROUP
                _add(out, at, a0, a1, lowest)
                if more > 0:
                    _add(out, at + outputs, b0, b1, lowest)
                if more > 1:
                    _add(out, at + 2 * outputs, c0, c1, lowest)
                if more > 2:
                    _add(out, at + 3 * outputs, d0, d1, lowest)
                if more > 3:
                    _add(out, at + 4 * outputs, e0, e1, lowest)


@kernel
def filter_twice(padded: Array, taps: Array, line: Array, out: Array) -> None:
    """Correlate planes with `taps` down and across, wherever the taps fit.

    The widths of `padded` and `out` are multiples of GROUP, and `line` holds a row of `padded`.
    """
    _, rows, columns = padded.shape
    channels, height, width = out.shape
    for c in range(channels):
        for y in range(height):
            _filter_row(padded, (c * rows + y) * columns, columns, taps, line, 0, columns)
            _filter_row(line, 0, 1, taps, out, (c * height + y) * width, width)


@helper
def _filter_row(
    source: Array, first: int, step: int, taps: Array, out: Array, at: int, count: int
) -> None:
    for x in range(0, count, GROUP):
        low = high = splat(0.0)
        for k in range(len(taps)):
            tap, where = spread(taps, k), first + x + k * step
            low, high = low + tap * load(source, where), high + tap * load(source, where + LANES)
        store(out, at + x, low)
        store(out, at + x + LANES, high)
