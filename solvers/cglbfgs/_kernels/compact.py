"""Kernels for H g in the compact form of Byrd, Nocedal and Schnabel (1994).

With θ = 1/γ, R the upper triangle of SᵀY and G its diagonal,

    H g = θg + S a − θY p,    p = R⁻¹ Sᵀg,    a = R⁻ᵀ ((G + θYᵀY) p − θYᵀg).

`order[:count]` names the rows of S and Y that hold the pairs, oldest first. The last `fresh` of
them are not yet in `gram`. The first sweep reads three pairs side by side, so `order` goes on to a
multiple of three with repeats. There is at least one pair.
"""

import numpy as np

from cglbfgs._jit import kernel
from cglbfgs._kernels import BLOCK, CHUNK, Indices, Vector
from cglbfgs._kernels.lanes import Lanes, Span
from cglbfgs._kernels.sweep import sweep
from cglbfgs._kernels.unrolled import column, times

GROUP = 3


@sweep
def _dots(
    i: Span, S: Vector, Y: Vector, slots: tuple[int, int, int], v: Vector
) -> tuple[Lanes, Lanes]:
    return times(column(S, slots, i), v[i]), times(column(Y, slots, i), v[i])


@kernel
def _add_dots(
    lo: int, hi: int, S: Vector, Y: Vector, order: Indices, first: int, v: Vector, sums: Vector
) -> None:
    """Add the products of v with three pairs to their sums."""
    sv, yv = _dots(lo, hi, S, Y, (order[first], order[first + 1], order[first + 2]), v)
    for j in range(GROUP):
        sums[first + j, 0] += sv[j]
        sums[first + j, 1] += yv[j]


@kernel
def project(
    lo: int,
    hi: int,
    S: Vector,
    Y: Vector,
    order: Indices,
    count: int,
    fresh: int,
    g: Vector,
    sums: Vector,
) -> None:
    """The first sweep: sums[chunk, j, i] = (sᵢᵀyⱼ, yᵢᵀyⱼ) for fresh j ≥ i; g is y[count]."""
    out = sums[lo // CHUNK]
    out[:] = 0.0
    for start in range(lo, hi, BLOCK):
        end = min(start + BLOCK, hi)
        for first in range(0, count, GROUP):
            _add_dots(start, end, S, Y, order, first, g, out[count])
            for j in range(max(first, count - fresh), count):
                _add_dots(start, end, S, Y, order, first, Y[order[j]], out[j])


@kernel
def solve_weights(
    sums: Vector,
    order: Indices,
    count: int,
    fresh: int,
    theta: float,
    gram: Vector,
    products: Vector,
    weights: Vector,
) -> tuple[float, float]:
    """weights[i] = (aᵢ, −θpᵢ). Returns gᵀv and (g − g⁻)ᵀv for v = H g − θg.

    `products` carries Sᵀg and Yᵀg from one call to the next.
    """
    total = sums[0]
    for chunk in range(1, sums.shape[0]):
        for j in range(count + 1):
            for i in range(count):
                total[j, i, 0] += sums[chunk, j, i, 0]
                total[j, i, 1] += sums[chunk, j, i, 1]
    sy, yy = gram[0], gram[1]
    for j in range(count - fresh, count):
        for i in range(j + 1):
            sy[order[i], order[j]] = total[j, i, 0]
            yy[order[i], order[j]] = yy[order[j], order[i]] = total[j, i, 1]

    now, a, p = total[count], weights[:, 0], weights[:, 1]
    for i in range(count - 1, -1, -1):
        rest = now[i, 0]
        for j in range(i + 1, count):
            rest -= sy[order[i], order[j]] * p[j]
        p[i] = rest / sy[order[i], order[i]]
    for i in range(count):
        rest = -now[i, 1]
        for j in range(count):
            rest += yy[order[i], order[j]] * p[j]
        rest *= theta
        for j in range(i):
            rest -= sy[order[j], order[i]] * a[j]
        a[i] = p[i] + rest / sy[order[i], order[i]]

    gv = yv = 0.0
    for i in range(count):
        p[i] *= -theta
        for side in range(2):
            gv += weights[i, side] * now[i, side]
            yv += weights[i, side] * (now[i, side] - products[i, side])
            products[i, side] = now[i, side]
    return gv, yv


@kernel
def project_and_solve(
    S: Vector,
    Y: Vector,
    order: Indices,
    count: int,
    fresh: int,
    g: Vector,
    sums: Vector,
    theta: float,
    gram: Vector,
    products: Vector,
    weights: Vector,
) -> tuple[float, float]:
    """`project` and `solve_weights` in one call, for vectors of one chunk."""
    project(0, g.size, S, Y, order, count, fresh, g, sums)
    return solve_weights(sums, order, count, fresh, theta, gram, products, weights)


@sweep
def combine(
    i: Span,
    S: Vector,
    Y: Vector,
    order: Indices,
    count: int,
    weights: Vector,
    theta: float,
    a: float,
    b: float,
    old: Vector,
    g: Vector,
    d: Vector,
) -> tuple[Lanes, Lanes]:
    """The second sweep: d = a·H g + b·old, where d may be `old` or a row of S. Returns gᵀd, dᵀd."""
    h = theta * g[i]
    for j in range(count):
        slot = np.uintp(order[j])  # unsigned, so that Numba does not test for a negative index
        h += weights[j, 0] * S[slot][i] + weights[j, 1] * Y[slot][i]
    d[i] = di = a * h + b * old[i]
    return g[i] * di, di * di
