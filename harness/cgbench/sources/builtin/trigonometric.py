"""Nonconvex problems made of sines and cosines."""

import numpy as np
from numpy.typing import NDArray

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import dot, kernel, total
from cgbench.sources.builtin._elementary import sincos
from cgbench.sources.builtin._recipe import Built, Integer, Real, problem, written_number

Indices = NDArray[np.uint32]


def _wrapped(n: int, *progressions: tuple[int, int]) -> Indices:
    """For each (p, q), a row that locates variable number p·i − q, modulo n, for i = 1..n."""
    i = np.arange(1, n + 1, dtype=np.int64)
    return np.array([((p * i - q - 1) % n).astype(np.uint32) for p, q in progressions])


@problem({"N": Integer(5000, least=2), "ZETA": Real(20.0)})
def genhumps(n: int, zeta: float) -> Built:
    """f = Σ_{i<n} sin²(ζxᵢ) sin²(ζxᵢ₊₁) + (xᵢ² + xᵢ₊₁²) / 20, from (−506, −506.2, ..., −506.2).

    Toint, 1997, for the CUTE collection.
    """
    x0 = np.full(n, -506.2)
    x0[0] = -506.0
    return Built(x0, _genhumps, (written_number(zeta),), work=(2, n))


@kernel
def _genhumps(x: Vector, g: Vector, work: Vector, zeta: float) -> float:
    n = x.size
    s, c = work[0], work[1]
    for i in range(n):
        s[i] = zeta * x[i]
    sincos(s, c)
    for i in range(n - 1):
        hump = s[i] * s[i + 1]
        g[i] = hump * hump + 0.05 * (x[i] * x[i] + x[i + 1] * x[i + 1])
    f = total(g[: n - 1])
    for i in range(n - 2):
        neighbours = s[i] * s[i] + s[i + 2] * s[i + 2]
        g[i + 1] = 2.0 * zeta * s[i + 1] * c[i + 1] * neighbours + 0.2 * x[i + 1]
    for end, beside in ((0, 1), (n - 1, n - 2)):
        g[end] = 2.0 * zeta * s[end] * c[end] * (s[beside] * s[beside]) + 0.1 * x[end]
    return f


@problem({"N": Integer(5000)})
def noncvxun(n: int) -> Built:
    """f = Σ vᵢ² + 4 cos vᵢ, with vᵢ = xᵢ + x₂ᵢ + x₃ᵢ and indices modulo n, from xᵢ = i.

    Gould, 1996, for the CUTE collection.
    """
    return Built(np.arange(1.0, n + 1), _noncvx, (_wrapped(n, (2, 0), (3, 0)),), work=(3, n))


@problem({"N": Integer(5000)})
def noncvxu2(n: int) -> Built:
    """f = Σ vᵢ² + 4 cos vᵢ, with vᵢ = xᵢ + x₃ᵢ₋₁ + x₇ᵢ₋₂ and indices modulo n, from xᵢ = i.

    Gould, 1996, for the CUTE collection.
    """
    return Built(np.arange(1.0, n + 1), _noncvx, (_wrapped(n, (3, 1), (7, 2)),), work=(3, n))


@kernel
def _noncvx(x: Vector, g: Vector, work: Vector, others: Indices) -> float:
    n = x.size
    v, slope, cosines = work[0], work[1], work[2]
    for i in range(n):
        v[i] = slope[i] = x[i] + x[others[0, i]] + x[others[1, i]]
    sincos(slope, cosines)
    for i in range(n):
        g[i] = v[i] * v[i] + 4.0 * cosines[i]
    f = total(g)
    for i in range(n):
        g[i] = slope[i] = 2.0 * v[i] - 4.0 * slope[i]
    for i in range(n):
        j, k, value = others[0, i], others[1, i], slope[i]
        g[j] += value
        g[k] += value
    return f


_SPARSINE_MULTIPLES = (2, 3, 5, 7, 11)


@problem({"N": Integer(5000)})
def sparsine(n: int) -> Built:
    """f = ½ Σ i (sin xᵢ + sin x₂ᵢ + sin x₃ᵢ + sin x₅ᵢ + sin x₇ᵢ + sin x₁₁ᵢ)², from x = ½.

    Indices are modulo n. Gould, 1995, for the CUTE collection.
    """
    others = _wrapped(n, *((p, 0) for p in _SPARSINE_MULTIPLES))
    return Built(np.full(n, 0.5), _sparsine, (others,), work=(3, n))


@kernel
def _sparsine(x: Vector, g: Vector, work: Vector, others: Indices) -> float:
    n = x.size
    sines, cosines, slope = work[0], work[1], work[2]
    for i in range(n):
        sines[i] = x[i]
    sincos(sines, cosines)
    f = 0.0
    for i in range(n):
        r = sines[i]
        for k in range(len(_SPARSINE_MULTIPLES)):
            r += sines[others[k, i]]
        g[i] = slope[i] = (i + 1) * r
        f += slope[i] * r
    for i in range(n):
        value = slope[i]
        for k in range(len(_SPARSINE_MULTIPLES)):
            g[others[k, i]] += value
    for i in range(n):
        g[i] *= cosines[i]
    return 0.5 * f


@problem({"N": Integer(100)})
def sensors(n: int) -> Built:
    """f = −Σᵢ Σⱼ (sin xᵢ sin xⱼ sin(xᵢ − xⱼ))², from xᵢ = i / n.

    Zhang and Wang, "Optimal sensor placement", SIAM Review 35, 1993.
    """
    return Built(np.arange(1, n + 1) / n, _sensors, work=(4, n))


@kernel
def _sensors(x: Vector, g: Vector, work: Vector) -> float:
    """With a = sin² x and b = sin x cos x, each term is (aᵢbⱼ − aⱼbᵢ)².

    By Lagrange's identity f = −2 (aᵀa bᵀb − (aᵀb)²), which takes O(n) work. It does not cancel when
    written as −2 aᵀa pᵀp, where p is the part of b orthogonal to a.
    """
    n = x.size
    s, c, a, p = work[0], work[1], work[2], work[3]
    for i in range(n):
        s[i] = x[i]
    sincos(s, c)
    for i in range(n):
        a[i], p[i] = s[i] * s[i], s[i] * c[i]
    aa, ab = dot(a, a), dot(a, p)
    along = ab / aa if aa > 0.0 else 0.0
    for i in range(n):
        p[i] -= along * a[i]
    if n == 1:  # nothing is orthogonal to a, and what is left is rounding
        p[0] = 0.0
    pp = dot(p, p)
    for i in range(n):
        by_a, by_b = -4.0 * (pp * a[i] - ab * p[i]), -4.0 * aa * p[i]
        g[i] = 2.0 * by_a * s[i] * c[i] + by_b * (c[i] - s[i]) * (c[i] + s[i])
    return -2.0 * aa * pp
