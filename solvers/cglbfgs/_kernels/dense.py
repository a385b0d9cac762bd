"""Kernels for a whole BFGS matrix of a few variables.

M has n + 1 rows. B is on and above its diagonal, and the Cholesky factor Lᵢⱼ is at M[i + 1, j].
"""

import math

from cglbfgs._jit import kernel
from cglbfgs._kernels import Mask, Vector
from cglbfgs._kernels.diagonal import conjugation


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
def update(M: Vector, s: Vector, y: Vector, least: float) -> None:
    """B ← the BFGS update (4.6) of tB, with t = sᵀy / sᵀBs clipped to [least, 1]."""
    n = s.size
    Bs = M[n]  # the factor's last row, which is free until the next solve
    sbs = sy = 0.0
    for i in range(n):
        Bs[i] = 0.0
        for j in range(n):
            Bs[i] += M[min(i, j), max(i, j)] * s[j]
        sbs += s[i] * Bs[i]
        sy += s[i] * y[i]
    if not (sbs > 0.0 and sy > 0.0):
        return
    t = min(max(sy / sbs, least), 1.0)
    for i in range(n):
        for j in range(i, n):
            M[i, j] = t * (M[i, j] - Bs[i] * (Bs[j] / sbs)) + y[i] * (y[j] / sy)


@kernel
def solve(M: Vector, free: Mask, scale: float, g: Vector, d: Vector) -> tuple[float, float]:
    """d = scale·B⁻¹g, with B and g cut down to the free variables. Returns gᵀd, dᵀd."""
    n, L = g.size, M[1:]
    for i in range(n):
        for j in range(i + 1):
            rest = M[j, i] if free[i] and free[j] else 1.0 * (i == j)
            for k in range(j):
                rest -= L[i, k] * L[j, k]
            # A pivot that rounding has spoilt keeps its size, so d stays a descent direction.
            L[i, j] = rest / L[j, j] if j < i else math.sqrt(max(abs(rest), 1e-15 * abs(M[i, i])))
    for i in range(n):
        rest = scale * g[i]
        for k in range(i):
            rest -= L[i, k] * d[k]
        d[i] = rest / L[i, i]
    gd = dd = 0.0
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            d[i] -= L[k, i] * d[k]
        d[i] /= L[i, i]
        gd += g[i] * d[i]
        dd += d[i] * d[i]
    return gd, dd
