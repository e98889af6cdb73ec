"""Stockham's FFT on eight independent signals at a time, for lengths 2**a * 3**b.

An element is `STEP` floats: eight real parts, then eight imaginary parts. A buffer holds
``length x columns`` elements and is transformed along its first axis.
"""

from typing import Any

from .._typing import Array
from .jit import helper
from .simd import LANES, load, splat, spread, store

STEP = 2 * LANES


@helper
def _put(target: Array, at: int, real: Any, imag: Any, cos: Any, sin: Any) -> None:
    store(target, at, real * cos - imag * sin)
    store(target, at + LANES, real * sin + imag * cos)


@helper
def _radix4(source: Array, target: Array, count: int, run: int, roots: Array, turn: int) -> None:
    gap = count * run
    for p in range(count):
        c1, s1 = spread(roots, 2 * p * turn), spread(roots, 2 * p * turn + 1)
        c2, s2 = spread(roots, 4 * p * turn), spread(roots, 4 * p * turn + 1)
        c3, s3 = spread(roots, 6 * p * turn), spread(roots, 6 * p * turn + 1)
        for k in range(run // STEP):
            i, o = p * run + k * STEP, 4 * p * run + k * STEP
            ar, ai = load(source, i), load(source, i + LANES)
            cr, ci = load(source, i + 2 * gap), load(source, i + 2 * gap + LANES)
            ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
            br, bi = load(source, i + gap), load(source, i + gap + LANES)
            dr, di = load(source, i + 3 * gap), load(source, i + 3 * gap + LANES)
            br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
            store(target, o, ar + br)
            store(target, o + LANES, ai + bi)
            _put(target, o + run, cr + di, ci - dr, c1, s1)
            _put(target, o + 2 * run, ar - br, ai - bi, c2, s2)
            _put(target, o + 3 * run, cr - di, ci + dr, c3, s3)


@helper
def _radix3(source: Array, target: Array, count: int, run: int, roots: Array, turn: int) -> None:
    gap, half, height = count * run, splat(0.5), splat(0.75**0.5)
    for p in range(count):
        c1, s1 = spread(roots, 2 * p * turn), spread(roots, 2 * p * turn + 1)
        c2, s2 = spread(roots, 4 * p * turn), spread(roots, 4 * p * turn + 1)
        for k in range(run // STEP):
            i, o = p * run + k * STEP, 3 * p * run + k * STEP
            br, bi = load(source, i + gap), load(source, i + gap + LANES)
            cr, ci = load(source, i + 2 * gap), load(source, i + 2 * gap + LANES)
            br, bi, cr, ci = br + cr, bi + ci, height * (br - cr), height * (bi - ci)
            ar, ai = load(source, i), load(source, i + LANES)
            store(target, o, ar + br)
            store(target, o + LANES, ai + bi)
            ar, ai = ar - half * br, ai - half * bi
            _put(target, o + run, ar + ci, ai - cr, c1, s1)
            _put(target, o + 2 * run, ar - ci, ai + cr, c2, s2)


@helper
def fft(source: Array, spare: Array, columns: int, roots: Array) -> bool:
    """Transform `source`; return whether the result ended up in `spare` instead.

    `roots` has a row (cos, sin) for each root of unity ``exp(-2j * pi * k / length)``.
    """
    left, run, turn = roots.shape[0], columns * STEP, roots.shape[1] // 2
    swapped = False
    while left > 2:
        radix = 3 if left % 3 == 0 else 4
        left //= radix
        if radix == 3:
            _radix3(source, spare, left, run, roots, turn)
        else:
            _radix4(source, spare, left, run, roots, turn)
        source, spare, run, turn = spare, source, run * radix, turn * radix
        swapped = not swapped
    if left == 2:
        for k in range(run // LANES):
            a, b = load(source, k * LANES), load(source, k * LANES + run)
            store(source, k * LANES, a + b)
            store(source, k * LANES + run, a - b)
    return swapped
