"""Filtering in a short-time Fourier frame, fused so that no coefficient leaves the cache.

Eight neighbouring windows in a row make a *strip* and share the lanes of a vector. The sweep walks
down a strip one *band* (a quarter window) at a time: each band is transformed along x once, in a
ring of four, and serves all windows that contain it.
Inverse transforms are forward ones with the real and imaginary parts swapped.

A *table* has one number per coefficient, in the shape (rows, strips, size, size // 2 + 1, 8).
"""

import numpy as np

from .._typing import Array
from .fft import STEP, fft
from .jit import helper, kernel
from .simd import LANES, load, maximum, splat, spread, store

POWER, MULTIPLY, GARROTE = range(3)


@helper
def _read_band(
    plane: Array, top: int, left: int, ring: Array, slot: int, frame: tuple[Array, ...], step: int
) -> None:
    """Transform a band along x, two real rows as one complex row."""
    window, roots, a, b = frame
    size = len(window)
    hop, bins = size // 4, size // 2 + 1
    pairs = hop // 2
    lanes = min(LANES, (plane.shape[1] - left - size) // step + 1)
    if lanes < LANES:
        for i in range(size * pairs * 2):
            store(a, i * LANES, splat(0.0))
    for row in range(hop):
        for lane in range(lanes):
            line = plane[top + row, left + lane * step :]
            for n in range(size):
                a[np.uintp((n * hop + row) * LANES + lane)] = line[n] * window[n]
    z = b if fft(a, b, pairs, roots) else a
    half = splat(0.5)
    for k in range(bins):
        for pair in range(pairs):
            i, j = (k * pairs + pair) * STEP, ((size - k if k else 0) * pairs + pair) * STEP
            zr, zi = half * load(z, i), half * load(z, i + LANES)
            wr, wi = half * load(z, j), half * load(z, j + LANES)
            o = ((slot * hop + 2 * pair) * bins + k) * STEP
            store(ring, o, zr + wr)
            store(ring, o + LANES, zi - wi)
            store(ring, o + bins * STEP, zi + wi)
            store(ring, o + bins * STEP + LANES, wr - zr)


@helper
def _write_band(
    plane: Array, top: int, left: int, ring: Array, slot: int, frame: tuple[Array, ...], step: int
) -> None:
    """Add a finished band to `plane` and clear its slot. The ring holds swapped parts."""
    window, roots, a, b = frame
    size = len(window)
    hop, bins = size // 4, size // 2 + 1
    pairs = hop // 2
    for k in range(bins):
        for pair in range(pairs):
            i = ((slot * hop + 2 * pair) * bins + k) * STEP
            pi, pr = load(ring, i), load(ring, i + LANES)
            qi, qr = load(ring, i + bins * STEP), load(ring, i + bins * STEP + LANES)
            o, mirror = (k * pairs + pair) * STEP, ((size - k if k else 0) * pairs + pair) * STEP
            store(a, mirror, qr - pi)
            store(a, mirror + LANES, pr + qi)
            store(a, o, pi + qr)
            store(a, o + LANES, pr - qi)
    for i in range(2 * hop * bins):
        store(ring, slot * hop * bins * STEP + i * LANES, splat(0.0))
    z = b if fft(a, b, pairs, roots) else a
    for row in range(hop):
        for lane in range(min(LANES, (plane.shape[1] - left - size) // step + 1)):
            line = plane[top + row, left + lane * step :]
            for n in range(size):
                line[n] += z[np.uintp((n * hop + (row ^ 1)) * LANES + lane)] * window[n]


@helper
def _analyse(ring: Array, row: int, a: Array, b: Array, frame: tuple[Array, ...]) -> bool:
    window, roots = frame[0], frame[1]
    size = len(window)
    bins = size // 2 + 1
    for n in range(size):
        taper, start = spread(window, n), (row * (size // 4) + n) % size * bins * STEP
        for i in range(2 * bins):
            store(a, n * bins * STEP + i * LANES, taper * load(ring, start + i * LANES))
    return fft(a, b, bins, roots)


@helper
def _synthesise(
    z: Array, gains: Array, trust: Array, ring: Array, row: int, frame: tuple[Array, ...]
) -> None:
    window, roots, a, b = frame
    size = len(window)
    bins = size // 2 + 1
    for i in range(size * bins):
        gain = load(gains, i * LANES)
        store(a, i * STEP, gain * load(z, i * STEP + LANES))
        store(a, i * STEP + LANES, gain * load(z, i * STEP))
    z = b if fft(a, b, bins, roots) else a
    for n in range(size):
        taper = spread(window, n) * load(trust, 0)
        start = (row * (size // 4) + n) % size * bins * STEP
        for i in range(2 * bins):
            at = start + i * LANES
            store(ring, at, load(ring, at) + taper * load(z, n * bins * STEP + i * LANES))


@helper
def _add_power(z: Array, power: Array) -> None:
    for i in range(power.size // LANES):
        real, imag = load(z, i * STEP), load(z, i * STEP + LANES)
        store(power, i * LANES, load(power, i * LANES) + real * real + imag * imag)


@helper
def _garrote(gains: Array, floors: Array) -> None:
    """Turn powers into gains."""
    for i in range(floors.size):
        lost = spread(floors, i) / (load(gains, i * LANES) + splat(1e-20))
        store(gains, i * LANES, maximum(splat(1.0) - lost, splat(0.0)))


@kernel
def sweep(
    mode: int,
    planes: Array,
    out: Array,
    table: Array,
    floors: Array,
    trust: Array,
    active: Array,
    window: Array,
    roots: Array,
    step: int,
) -> None:
    """Analyse `planes` in each `active` row of each strip, and go on as `mode` says.

    POWER adds the power, summed over channels, to `table`. MULTIPLY adds to `out` the synthesis
    of the coefficients times `table`, each window weighted by `trust`. GARROTE does so with the
    gains ``max(1 - floors / power, 0)``. Windows are `step` pixels apart: one band or two.
    """
    channels, size = len(planes), len(window)
    hop, count = size // 4, size * (size // 2 + 1)
    # The odd padding keeps buffers from sharing cache sets.
    work = np.zeros((4 * channels + 3, count * STEP + 5 * STEP), np.float32)
    frame = (window, roots, work[-1], work[-2])
    (rows, strips), every = active.shape, step // hop
    for strip in range(strips):
        left, waiting = strip * LANES * step, 0
        for row in range((rows - 1) * every + 4):
            index = row // every
            if row % every == 0 and index < rows and active[index, strip]:
                for band in range(row + waiting, row + 4):
                    for c in range(channels):
                        _read_band(planes[c], band * hop, left, work[4 * c], band % 4, frame, step)
                waiting = 4
                gains = table[index, strip] if mode != GARROTE else table[0, 0]
                if mode == GARROTE:
                    for i in range(count):
                        store(gains, i * LANES, splat(0.0))
                side = 1
                for c in range(channels):
                    side = 1 + _analyse(work[4 * c], row, work[4 * c + 1], work[4 * c + 2], frame)
                    if mode != MULTIPLY:
                        _add_power(work[4 * c + side], gains)
                if mode == GARROTE:
                    _garrote(gains, floors)
                if mode != POWER:
                    for c in range(channels):
                        z, ring = work[4 * c + side], work[4 * c + 3]
                        _synthesise(z, gains, trust[index, strip], ring, row, frame)
            if waiting:
                waiting -= 1
                for c in range(channels if mode != POWER else 0):
                    _write_band(out[c], row * hop, left, work[4 * c + 3], row % 4, frame, step)
