"""Products of matrices too small for BLAS's overhead. Each row's result ignores the others."""

from .._typing import Array
from .jit import helper
from .simd import LANES, load, splat, spread, store

#: The result's rows and columns are multiples of these.
ROWS, COLUMNS = 4, 2 * LANES


@helper
def multiply(a: Array, b: Array, out: Array, column: int, lower: bool) -> None:
    """Write ``a @ b`` into `out` from `column` on; with `lower`, only up to the diagonal."""
    depth, width = b.shape
    step, line = a.shape[1], out.shape[1]
    for j in range(0, width, COLUMNS):
        for i in range(j if lower else 0, len(out), ROWS):
            p0 = p1 = q0 = q1 = r0 = r1 = s0 = s1 = splat(0.0)
            for k in range(depth):
                left, right = load(b, k * width + j), load(b, k * width + j + LANES)
                p, q = spread(a, i * step + k), spread(a, (i + 1) * step + k)
                p0, p1, q0, q1 = p0 + p * left, p1 + p * right, q0 + q * left, q1 + q * right
                r, s = spread(a, (i + 2) * step + k), spread(a, (i + 3) * step + k)
                r0, r1, s0, s1 = r0 + r * left, r1 + r * right, s0 + s * left, s1 + s * right
            at = i * line + column + j
            store(out, at, p0)
            store(out, at + LANES, p1)
            store(out, at + line, q0)
            store(out, at + line + LANES, q1)
            store(out, at + 2 * line, r0)
            store(out, at + 2 * line + LANES, r1)
            store(out, at + 3 * line, s0)
            store(out, at + 3 * line + LANES, s1)
