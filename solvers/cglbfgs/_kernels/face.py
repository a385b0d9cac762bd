"""Kernels for the L-BFGS step inside a box, from whole pairs.

The step minimises the model gᵀd + ½dᵀBd over the free variables F, while the active ones A go to
their bounds. B has the compact form of Byrd, Nocedal and Schnabel (1994) on B₀ = H₀⁻¹,

    B = B₀ − W N⁻¹ Wᵀ,    W = [B₀S  Y],    N = [SᵀB₀S  L;  Lᵀ  −G],

where L and G are the strictly lower triangle and the diagonal of SᵀY. Let d⁰ be −H₀g in F and the
way to the bound in A, and let P be H₀ in F and 0 in A. Then

    (N − WᵀP W) v = Wᵀd⁰,    d = d⁰ + P W v.

`order` and `first` name the pairs as in `diagonal`. `system[chunk]` holds the matrix of this
equation and then its right side, with the rows of S before those of Y.
"""

import math

from cglbfgs._jit import kernel
from cglbfgs._kernels import BLOCK, CHUNK, Mask, Vector
from cglbfgs._kernels.diagonal import Order, learn
from cglbfgs._kernels.lanes import Lanes, Span, where
from cglbfgs._kernels.sweep import sweep
from cglbfgs._kernels.unrolled import add_weighted, column


@sweep
def take_in(
    i: Span, s: Vector, y: Vector, u: Vector, v: Vector, weight: float, h: Vector, w: Vector
) -> tuple[Lanes, ...]:
    """The pair (s, y) enters h, in the variables that moved: the others say nothing of their scale.

    Returns sᵀy, sᵀv, uᵀy and uᵀv, and then the sums of `learn`.
    """
    ss, yy, sbs, yhy = learn(i, s[i], where(s[i] != 0.0, y[i], 0.0), weight, h, w)
    return s[i] * y[i], s[i] * v[i], u[i] * y[i], u[i] * v[i], ss, yy, sbs, yhy


@sweep
def conjugate(
    i: Span, s: Vector, y: Vector, u: Vector, v: Vector, a: float, b: float, scale: float, h: Vector
) -> tuple[Lanes, Lanes]:
    """(s, y) ← scale·(s − au, y − bv). Returns yᵀy and yᵀ(h∘y) over the variables that moved."""
    s[i], y[i] = scale * (s[i] - a * u[i]), scale * (y[i] - b * v[i])
    yy = where(s[i] != 0.0, y[i] * y[i], 0.0)
    return yy, yy * h[i]


@sweep
def _split(
    i: Span, free: Mask, g: Vector, theta: float, h: Vector, in_use: bool, d: Vector, split: Vector
) -> None:
    initial = h[i] * theta if in_use else where(free[i], theta, theta)
    d[i] = where(free[i], -initial * g[i], d[i])
    split[0][i], split[1][i] = where(free[i], initial, 0.0), where(free[i], 0.0, 1.0 / initial)


@sweep
def _right_side(
    i: Span, s: Vector, y: Vector, g: Vector, d: Vector, split: Vector
) -> tuple[Lanes, Lanes]:
    return s[i] * (split[1][i] * d[i] - g[i]), y[i] * d[i]


@sweep
def _products(
    i: Span, u: Vector, v: Vector, s: Vector, y: Vector, split: Vector
) -> tuple[Lanes, ...]:
    """For an older pair (u, v): uᵀB₀s and sᵀv in A, and uᵀy and vᵀH₀y in F."""
    free = split[0][i] > 0.0
    sv, uy = where(free, 0.0, s[i] * v[i]), where(free, u[i] * y[i], 0.0)
    return u[i] * split[1][i] * s[i], sv, uy, v[i] * split[0][i] * y[i]


@kernel
def set_up(
    lo: int,
    hi: int,
    S: Vector,
    Y: Vector,
    order: Order,
    first: int,
    free: Mask,
    g: Vector,
    theta: float,
    h: Vector,
    in_use: bool,
    d: Vector,
    split: Vector,
    system: Vector,
) -> None:
    """Complete d⁰ in d, and fill the chunk's part of the system, on and above its diagonal.

    g is 0 in A. The two rows of `split` get H₀ in F and B₀ in A, with 0 elsewhere.
    """
    m, K = len(order), system[lo // CHUNK]
    K[:] = 0.0
    for start in range(lo, hi, BLOCK):
        end = min(start + BLOCK, hi)
        _split(start, end, free, g, theta, h, in_use, d, split)
        for k in range(first, m):
            s, y = S[order[k]], Y[order[k]]
            of_s, of_y = _right_side(start, end, s, y, g, d, split)
            K[k, -1] += of_s
            K[m + k, -1] += of_y
            for j in range(first, k + 1):
                ubs, sv, uy, vhy = _products(start, end, S[order[j]], Y[order[j]], s, y, split)
                K[j, k] += ubs
                K[j, m + k] -= uy
                K[m + j, m + k] -= vhy
                if j < k:
                    K[k, m + j] += sv
                else:
                    K[m + k, m + k] -= sv + uy


@kernel
def solve(system: Vector, first: int, v: Vector) -> None:
    """Add up the chunks' parts, and find v by Gaussian elimination with partial pivoting."""
    K, size = system[0], v.size
    for chunk in range(1, system.shape[0]):
        for i in range(size):
            for j in range(i, size + 1):
                K[i, j] += system[chunk, i, j]
    for i in range(size):
        if i % (size // 2) < first:  # padding
            K[i, i] = 1.0
        for j in range(i):
            K[i, j] = K[j, i]

    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if math.fabs(K[i, k]) > math.fabs(K[pivot, k]):
                pivot = i
        for j in range(k, size + 1):
            K[k, j], K[pivot, j] = K[pivot, j], K[k, j]
        for i in range(k + 1, size):
            factor = K[i, k] / K[k, k]
            for j in range(k + 1, size + 1):
                K[i, j] -= factor * K[k, j]
    for i in range(size - 1, -1, -1):
        rest = K[i, size]
        for j in range(i + 1, size):
            rest -= K[i, j] * v[j]
        v[i] = rest / K[i, i]


@sweep
def expand(
    i: Span, S: Vector, Y: Vector, order: Order, v: Vector, split: Vector, g: Vector, d: Vector
) -> tuple[Lanes, Lanes]:
    """d, which holds d⁰, becomes d⁰ + P W v. Returns gᵀd, dᵀd."""
    initial, zero = split[0][i], 0.0 * g[i]
    changes = add_weighted(zero, v[len(order) :], column(Y, order, i))
    moved = add_weighted(d[i] + initial * changes, v, column(S, order, i))
    d[i] = entry = where(initial > 0.0, moved, d[i])
    return g[i] * entry, entry * entry
