"""Kernels for the whole BFGS matrix of a few variables, kept as B = RᵀR with R upper triangular.

Plane rotations update R directly. B itself would lose its small eigenvalues to rounding once its
condition number passed 1e16, which a fit with badly scaled parameters soon reaches.
"""

import math

from cglbfgs._jit import inlined, kernel
from cglbfgs._kernels import Mask, Vector
from cglbfgs._kernels.diagonal import conjugation


@inlined
def _rotate(upper: Vector, lower: Vector, start: int, a: float, b: float) -> float:
    """Rotate two rows, from column `start` on, as takes (a, b) to (r, 0). Returns r."""
    if b == 0.0:
        return a
    r = math.sqrt(a * a + b * b)
    cosine, sine = a / r, b / r
    for j in range(start, upper.size):
        upper[j], lower[j] = (
            cosine * upper[j] + sine * lower[j],
            cosine * lower[j] - sine * upper[j],
        )
    return r


@inlined
def _multiply(R: Vector, v: Vector, out: Vector) -> None:
    """out = R v."""
    for i in range(v.size):
        total = 0.0
        for j in range(i, v.size):
            total += R[i, j] * v[j]
        out[i] = total


@kernel
def conjugate(s: Vector, y: Vector, u: Vector, v: Vector, asymmetry: float) -> None:
    """(u, v) ← the pair (s, y), made conjugate to (u, v) if `conjugation` allows."""
    sy = sv = uy = uv = 0.0
    for i in range(s.size):
        sy, sv, uy, uv = sy + s[i] * y[i], sv + s[i] * v[i], uy + u[i] * y[i], uv + u[i] * v[i]
    a, b = conjugation(sy, sv, uy, uv, asymmetry)
    for i in range(s.size):
        u[i], v[i] = s[i] - a * u[i], y[i] - b * v[i]


@kernel
def update(R: Vector, s: Vector, y: Vector, least: float, scratch: Vector) -> None:
    """B ← the BFGS update (4.6) of tB, with t = sᵀy / sᵀBs clipped to [least, 1].

    Once R is rotated so that Rs has only a first entry, its first row is Bs / √(sᵀBs). The update
    replaces that row by y / √(sᵀy), with no subtraction.
    """
    n, Rs = s.size, scratch[0]
    _multiply(R, s, Rs)
    sbs = sy = 0.0
    for i in range(n):
        sbs, sy = sbs + Rs[i] * Rs[i], sy + s[i] * y[i]
    if not (sbs > 0.0 and sy > 0.0):
        return
    for i in range(n - 2, -1, -1):
        Rs[i] = _rotate(R[i], R[i + 1], i, Rs[i], Rs[i + 1])
    root_t, root_sy = math.sqrt(min(max(sy / sbs, least), 1.0)), math.sqrt(sy)
    for i in range(n):
        for j in range(n):
            R[i, j] = root_t * R[i, j] if i else y[j] / root_sy
    for i in range(n - 1):
        _rotate(R[i], R[i + 1], i, R[i, i], R[i + 1, i])
        R[i + 1, i] = 0.0


@kernel
def direction(R: Vector, free: Mask, g: Vector, d: Vector, T: Vector) -> tuple[float, float]:
    """Minimise gᵀd + ½dᵀBd over the free entries of d, which must be 0. Returns gᵀd, dᵀd.

    T is scratch space with a row more than R. It gets the factor of B's block of free variables.
    """
    n, z = g.size, T[-1]
    _multiply(R, d, z)
    for j in range(n - 1, -1, -1):  # z = −(g + Bd)
        total = g[j]
        for i in range(j + 1):
            total += R[i, j] * z[i]
        z[j] = -total

    for i in range(n):
        for j in range(i, n):
            T[i, j] = R[i, j] if free[j] else 0.0
    for i in range(n):
        if not free[i]:  # its row is rotated into those below
            for j in range(i + 1, n):
                _rotate(T[j], T[i], j, T[j, j], T[i, j])
                T[i, j] = 0.0
            T[i, i], z[i] = 1.0, 0.0

    for i in range(n):
        z[i] /= T[i, i]
        for j in range(i + 1, n):
            z[j] -= T[i, j] * z[i]
    gd = dd = 0.0
    for i in range(n - 1, -1, -1):
        rest = z[i]
        for j in range(i + 1, n):
            rest -= T[i, j] * z[j]
        z[i] = rest / T[i, i]
        d[i] += z[i]
        gd, dd = gd + g[i] * d[i], dd + d[i] * d[i]
    return gd, dd
