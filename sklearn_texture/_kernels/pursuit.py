"""Batch orthogonal matching pursuit and the K-SVD atom update.

Pursuit never touches a residual. It keeps the residual's correlation with every atom, and
orthogonalises rows of the Gram matrix instead of atoms. Codes are rows of `indices` and `values`
that end in zeros. Atoms are padded with zeros to a multiple of `WIDTH`.
"""

from typing import Any

import numpy as np

from .._typing import Array
from .jit import helper, kernel
from .matmul import multiply
from .simd import LANES, load, maximum, splat, spread, store, tag, top_bits

WIDTH = 4 * LANES
_CHUNK = 16


@helper
def _put(target: Array, at: int, a: Any, b: Any, c: Any, d: Any) -> None:
    store(target, at, a)
    store(target, at + 8, b)
    store(target, at + 16, c)
    store(target, at + 24, d)


@helper
def _orthogonalise(
    gram: Array, row: int, basis: Array, count: int, atom: int, scale: float, gain: float
) -> None:
    """Add the atom's row to `basis`, and take its share from the correlations in the last row."""
    width = basis.shape[1]
    last, inverse, share = (len(basis) - 1) * width, splat(scale), splat(gain)
    for k in range(0, width, WIDTH):
        at = row * width + k
        a, b, c, d = load(gram, at), load(gram, at + 8), load(gram, at + 16), load(gram, at + 24)
        for j in range(count):
            overlap, at = spread(basis, j * width + atom), j * width + k
            a, b = a - overlap * load(basis, at), b - overlap * load(basis, at + 8)
            c, d = c - overlap * load(basis, at + 16), d - overlap * load(basis, at + 24)
        a, b, c, d, at = a * inverse, b * inverse, c * inverse, d * inverse, last + k
        _put(basis, count * width + k, a, b, c, d)
        a, b = load(basis, at) - share * a, load(basis, at + 8) - share * b
        _put(basis, at, a, b, load(basis, at + 16) - share * c, load(basis, at + 24) - share * d)


@helper
def _strongest(basis: Array, labels: Array) -> int:
    """Return the index of the largest correlation. The last label masks the index's bits."""
    width = basis.shape[1]
    last, keep = (len(basis) - 1) * width, spread(labels, width)
    a = b = c = d = splat(0.0)
    for k in range(0, width, WIDTH):
        a = maximum(a, tag(load(basis, last + k), keep, load(labels, k)))
        b = maximum(b, tag(load(basis, last + k + 8), keep, load(labels, k + 8)))
        c = maximum(c, tag(load(basis, last + k + 16), keep, load(labels, k + 16)))
        d = maximum(d, tag(load(basis, last + k + 24), keep, load(labels, k + 24)))
    return top_bits(maximum(maximum(a, b), maximum(c, d))) & ~top_bits(keep)


@helper
def _weighted_correlations(signal: Array, weights: Array, panels: Array, out: Array) -> None:
    length = panels.shape[1]
    for panel in range(len(panels)):
        a = b = c = d = splat(0.0)
        for i in range(len(signal)):
            value, at = splat(signal[i] * weights[i]), (panel * length + i) * WIDTH
            a, b = a + value * load(panels, at), b + value * load(panels, at + 8)
            c, d = c + value * load(panels, at + 16), d + value * load(panels, at + 24)
        _put(out, panel * WIDTH, a, b, c, d)


@kernel
def pursue(
    signals: Array,
    weights: Array,
    atoms: Array,
    panels: Array,
    gram: Array,
    labels: Array,
    tolerance: float,
    indices: Array,
    values: Array,
) -> None:
    """Code each signal until its mean squared error is within `tolerance` or its row is full.

    `panels` is each `WIDTH` of `atoms`, transposed. `weights` is empty, or weighs each entry's
    error; then each signal has its own Gram matrix, whose rows are computed as they are needed.
    """
    width, length = atoms.shape
    most, weighted = indices.shape[1], len(weights) > 0
    chunk = np.zeros((2 * _CHUNK, length), np.float32)
    products = np.zeros((2 * _CHUNK, width), np.float32)
    basis, own_row = np.zeros((most + 1, width), np.float32), np.zeros((1, width), np.float32)
    scales, pivots = np.ones(width, np.float32), np.zeros(most, np.float32)
    squares = np.zeros(panels.shape if weighted else (0, 0, 0), np.float32)
    for i in range(squares.size // LANES):
        store(squares, i * LANES, load(panels, i * LANES) * load(panels, i * LANES))
    for n in range(len(signals)):
        slot = n % _CHUNK
        if slot == 0:
            for m in range(min(_CHUNK, len(signals) - n)):
                for i in range(length):
                    chunk[m, i] = signals[n + m, i]
                for i in range(length if weighted else 0):
                    chunk[_CHUNK + m, i] = weights[n + m, i]
                    chunk[m, i] *= weights[n + m, i]
            for p in range(len(panels)):
                multiply(chunk, panels[p], products[:_CHUNK], p * WIDTH, False)
                if weighted:
                    multiply(chunk[_CHUNK:], squares[p], products[_CHUNK:], p * WIDTH, False)
        error, allowed = np.float32(0), np.float32(0 if weighted else length)
        for i in range(length):
            error += chunk[slot, i] * signals[n, i]
            allowed += chunk[_CHUNK + slot, i]
        for k in range(width if weighted else 0):
            # An atom that is mostly hidden would need a huge coefficient: it is never chosen.
            seen = products[_CHUNK + slot, k]
            scales[k] = 1 / np.sqrt(seen) if seen * length > 0.1 * allowed else 0
        for k in range(width):
            basis[most, k] = products[slot, k] * scales[k]
        allowed, negligible, count = allowed * tolerance, np.float32(1e-12) * error, np.intp(0)
        while count < most and (error > allowed or tolerance == 0):
            atom = _strongest(basis, labels)
            fresh = np.float32(1)
            for j in range(count):
                fresh -= basis[j, atom] ** 2
            if fresh < 1e-5 or basis[most, atom] ** 2 <= negligible:
                break
            pivot = np.float32(1) / np.sqrt(fresh)
            gain = basis[most, atom] * pivot
            indices[n, count], values[n, count], pivots[count] = atom, gain, pivot
            error -= gain * gain
            if count + 1 < most and (error > allowed or tolerance == 0):
                if weighted:
                    _weighted_correlations(atoms[atom], weights[n], panels, own_row)
                    for k in range(width):
                        own_row[0, k] *= scales[k] * scales[atom]
                    _orthogonalise(own_row, np.intp(0), basis, count, atom, pivot, gain)
                else:
                    _orthogonalise(gram, atom, basis, count, atom, pivot, gain)
            count += 1
        for t in range(count - 1, -1, -1):
            value = values[n, t]
            for j in range(t + 1, count):
                value -= basis[t, indices[n, j]] * values[n, j]
            values[n, t] = value * pivots[t]
        for t in range(count):
            values[n, t] *= scales[indices[n, t]]


@kernel
def combine(indices: Array, values: Array, atoms: Array) -> Array:
    """Return the signals that the codes stand for."""
    out = np.zeros((len(indices), atoms.shape[1]), np.float32)
    for n in range(len(indices)):
        for t in range(indices.shape[1]):
            value, atom = values[n, t], np.uintp(indices[n, t])
            if value == 0:
                break
            for i in range(atoms.shape[1]):
                out[n, i] += value * atoms[atom, i]
    return out


@kernel
def update_atoms(
    residuals: Array,
    weights: Array,
    starts: Array,
    users: Array,
    values: Array,
    inertia: Array,
    atoms: Array,
) -> None:
    """Refit each atom and its coefficients to what the other atoms leave, in place.

    One step of the power method stands for the rank-one SVD. Atom k is used by the signals
    ``users[starts[k]:starts[k + 1]]``, and its old self counts with the weight ``inertia[k]``.
    """
    length, weighted = atoms.shape[1], len(weights) > 0
    new, mass = np.zeros(length, np.float32), np.zeros(length, np.float32)
    for k in range(len(atoms)):
        old = atoms[k]
        new[:], mass[:] = 0, inertia[k] + 1e-20
        for use in range(starts[k], starts[k + 1]):
            n, value = np.uintp(users[use]), values[use]
            for i in range(length):
                weighed = value * weights[n, i] if weighted else value
                new[i] += weighed * residuals[n, i]
                mass[i] += weighed * value
        norm = np.float32(1e-30)
        for i in range(length):
            new[i] = atoms[k, i] + new[i] / mass[i]
            norm += new[i] ** 2
        for i in range(length):
            new[i] /= np.sqrt(norm)
        for use in range(starts[k], starts[k + 1]):
            n, value = np.uintp(users[use]), values[use]
            product, seen = np.float32(0), np.float32(1e-6)
            for i in range(length):
                weighed = new[i] * weights[n, i] if weighted else new[i]
                product += weighed * (residuals[n, i] + value * old[i])
                seen += weighed * new[i]
            values[use] = refit = product / seen
            for i in range(length):
                residuals[n, i] += value * old[i] - refit * new[i]
        for i in range(length):
            atoms[k, i] = new[i]
