"""Kernels for B = DᵀD with D = F Q, equations (4.27)-(4.34).

Q is the product of the Householder reflections I − τⱼuⱼuⱼᵀ that make the columns s₁, y₁, s₂, y₂,
... upper triangular. In that order a new pair only adds two reflections. They are applied all at
once, in the form of Schreiber and Van Loan (1989) that LAPACK uses too:

    Q v = v − U Tᵀ Uᵀv,    Qᵀv = v − U T Uᵀv,

where T is upper triangular. The uⱼ are the rows of the array `U`, and uⱼ starts with j zeros.
F = diag(C, √γ I), where C is upper triangular, and of order min(n, 2m) for m pairs. The entries of
a vector that C acts on are its head, and the others its tail.
"""

import math
from typing import Any

import numpy as np

from cglbfgs._jit import inlined, kernel
from cglbfgs._kernels import BLOCK, Indices, Vector
from cglbfgs._kernels.lanes import Lanes, Span
from cglbfgs._kernels.sweep import sweep
from cglbfgs._kernels.unrolled import column, times


@sweep
def _dots(i: Span, U: Vector, rows: tuple[int, ...], v: Vector) -> Lanes:
    return times(column(U, rows, i), v[i])


@kernel
def _add_products(lo: int, hi: int, U: Vector, count: int, v: Vector, uv: Vector) -> None:
    """Add Uᵀv, over the entries from lo to hi and the first `count` reflections, to uv."""
    for j in range(0, count, 4):  # four sums side by side keep the processor busy
        last = count - 1
        sums = _dots(lo, hi, U, (j, min(j + 1, last), min(j + 2, last), min(j + 3, last)), v)
        for k in range(min(4, count - j)):
            uv[j + k] += sums[k]


@kernel
def _weights(U: Vector, T: Vector, count: int, v: Vector, w: Vector) -> None:
    """w = Tᵀ Uᵀv, so that Q v = v − U w."""
    w[:] = 0.0
    _add_products(0, v.size, U, count, v, w)
    for j in range(count - 1, -1, -1):
        w[j] *= T[j, j]
        for k in range(j):
            w[j] += T[k, j] * w[k]


@kernel
def _finish_weights(U: Vector, T: Vector, count: int, head: int, z: Vector, uz: Vector) -> None:
    """uz, which holds Uᵀz but for the first `head` entries of z, becomes T Uᵀz."""
    _add_products(0, head, U, count, z, uz)
    for j in range(count):
        uz[j] *= T[j, j]
        for k in range(j + 1, count):
            uz[j] += T[j, k] * uz[k]


@inlined
def _reflected(i: Span | int, U: Vector, count: int, w: Vector, v: Vector) -> Any:
    """One entry of v − U w, or several."""
    rest = v[i]
    for j in range(np.uintp(count)):  # unsigned, so that Numba does not test for a negative index
        rest = rest - w[j] * U[j][i]
    return rest


@sweep
def _subtract(
    i: Span, U: Vector, count: int, w: Vector, v: Vector, z: Vector
) -> tuple[Lanes, Lanes]:
    new, old = _reflected(i, U, count, w, v), z[i]
    z[i] = new
    return new * new, (new - old) * new


@kernel
def _reflect(
    lo: int, U: Vector, count: int, w: Vector, v: Vector, z: Vector, uz: Vector
) -> tuple[float, float]:
    """From entry lo on, z ← v − U w and uz = Uᵀz. Returns zᵀz and (z − z⁻)ᵀz over those entries."""
    uz[:] = zz = change = 0.0
    for start in range(lo, v.size, BLOCK):
        end = min(start + BLOCK, v.size)
        sums = _subtract(start, end, U, count, w, v, z)
        zz, change = zz + sums[0], change + sums[1]
        _add_products(start, end, U, count, z, uz)
    return zz, change


@kernel
def _add_column(j: int, v: Vector, U: Vector, T: Vector, R: Vector, w: Vector, uz: Vector) -> None:
    """Take v as column j of the factorisation (4.28). Row j of the array R gets Q v."""
    done = min(j, v.size)
    _weights(U, T, done, v, w)
    R[j] = 0.0
    for k in range(done):
        R[j, k] = _reflected(k, U, done, w, v)
    if j < v.size:
        u, pivot = U[j], _reflected(j, U, j, w, v)
        uu = _reflect(j + 1, U, j, w, v, u, uz)[0] + pivot * pivot
        R[j, j] = -math.copysign(math.sqrt(uu), pivot)
        u[j] = pivot - R[j, j]
        # A column in the span of those before it needs no reflection.
        T[j, j] = 1.0 / abs(R[j, j] * u[j]) if uu > 1e-300 else 0.0
        _finish_weights(U, T, j, j + 1, u, uz)
        for k in range(j):
            T[k, j] = -T[j, j] * uz[k]


@kernel
def _leading_block(
    R: Vector, pairs: int, oldest: int, size: int, gamma: float, B: Vector, Bs: Vector
) -> None:
    """The head of Q B Qᵀ in (4.29): γI, after the BFGS update (4.6) with each pair in R."""
    for i in range(size):
        for j in range(size):
            B[i, j] = gamma if i == j else 0.0
    for pair in range(oldest, pairs):
        s, y = R[2 * pair], R[2 * pair + 1]
        sbs = sy = 0.0
        for i in range(size):
            Bs[i] = 0.0
            for j in range(size):
                Bs[i] += B[i, j] * s[j]
            sbs, sy = sbs + s[i] * Bs[i], sy + s[i] * y[i]
        for i in range(size):
            lost, gained = Bs[i] / sbs, y[i] / sy
            for j in range(size):
                B[i, j] += gained * y[j] - lost * Bs[j]


@kernel
def _cholesky(B: Vector, size: int) -> bool:
    """Write C, with CᵀC = B, over the upper triangle. Returns whether B is positive definite."""
    for i in range(size):
        for j in range(i, size):
            for k in range(i):
                B[i, j] -= B[k, i] * B[k, j]
            if j == i and not 0.0 < B[i, i] < math.inf:
                return False
            B[i, j] = math.sqrt(B[i, i]) if j == i else B[i, j] / B[i, i]
    return True


@kernel
def factorise(
    S: Vector,
    Y: Vector,
    slots: Indices,
    known: int,
    n: int,
    gamma: float,
    U: Vector,
    T: Vector,
    R: Vector,
    C: Vector,
    w: Vector,
    uz: Vector,
) -> None:
    """Find Q and C, (4.28)-(4.32), for the pairs in `slots`. Q has the first `known` already."""
    pairs, size = slots.size, min(n, 2 * slots.size)
    for pair in range(known, pairs):
        _add_column(2 * pair, S[slots[pair]][:n], U, T, R, w, uz)
        _add_column(2 * pair + 1, Y[slots[pair]][:n], U, T, R, w, uz)
    for oldest in range(pairs + 1):  # if rounding makes B indefinite, do without a pair
        _leading_block(R, pairs, oldest, size, gamma, C, w)
        if _cholesky(C, size):
            return


@kernel
def scale(
    U: Vector,
    T: Vector,
    C: Vector,
    size: int,
    gamma: float,
    g: Vector,
    head: Vector,
    z: Vector,
    w: Vector,
    uz: Vector,
) -> tuple[float, float]:
    """Solve QᵀFᵀĝ = g, equation (4.33). Returns ‖ĝ‖² and (ĝ − ĝ⁻)ᵀĝ.

    `head` keeps the head of ĝ. For `unscale`, z becomes γF⁻¹ĝ, whose tail is that of Q g, and uz
    becomes T Uᵀz.
    """
    _weights(U, T, size, g, w)
    gg, yg = _reflect(size, U, size, w, g, z, uz)
    gg, yg = gg / gamma, yg / gamma
    for i in range(size):
        entry = _reflected(i, U, size, w, g)
        for j in range(i):
            entry -= C[j, i] * head[j]
        entry /= C[i, i]
        gg, yg = gg + entry * entry, yg + (entry - head[i]) * entry
        head[i] = entry

    for i in range(size - 1, -1, -1):
        entry = gamma * head[i]
        for j in range(i + 1, size):
            entry -= C[i, j] * z[j]
        z[i] = entry / C[i, i]
    _finish_weights(U, T, size, size, z, uz)
    return gg, yg


@sweep
def unscale(
    i: Span,
    U: Vector,
    size: int,
    uz: Vector,
    z: Vector,
    a: float,
    b: float,
    old: Vector,
    g: Vector,
    d: Vector,
) -> tuple[Lanes, Lanes]:
    """d = a·Qᵀz + b·old, which solves (4.34). Returns gᵀd, dᵀd."""
    d[i] = di = a * _reflected(i, U, size, uz, z) + b * old[i]
    return g[i] * di, di * di
