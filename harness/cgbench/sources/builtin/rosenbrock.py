"""Extensions of Rosenbrock's valley to n variables."""

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import dot, kernel, total
from cgbench.sources.builtin._recipe import Built, Integer, problem


@problem({"N": Integer(1000)})
def extrosnb(n: int) -> Built:
    """f = (x₁ − 1)² + 100 Σ_{i<n} (xᵢ₊₁ − xᵢ²)², from x = −1.

    Problem 10 of Toint, report 83/4, FUNDP Namur, 1983.
    """
    return Built(np.full(n, -1.0), _chain, (0.0, 1.0, 0.0, 0.0))


@problem({"N": Integer(1000, least=2)})
def fletchcr(n: int) -> Built:
    """f = Σ_{i<n} 100 (xᵢ₊₁ − xᵢ²)² + (xᵢ − 1)², from x = 0.

    The second problem of Fletcher, report NA/145, Dundee, 1992.
    """
    return Built(np.zeros(n), _chain, (0.0, 1.0, 1.0, 0.0))


@problem({"N": Integer(500, least=2)})
def genrose(n: int) -> Built:
    """f = 1 + Σ_{i<n} 100 (xᵢ₊₁ − xᵢ²)² + (xᵢ₊₁ − 1)², from xᵢ = i / (n + 1).

    Problem 5 of Nash, SIAM J. Numer. Anal. 21, 1984.
    """
    return Built(np.arange(1, n + 1) / (n + 1), _chain, (1.0, 0.0, 1.0, 1.0))


@kernel
def _chain(x: Vector, g: Vector, offset: float, first: float, inner: float, last: float) -> float:
    """offset + 100 Σ (xᵢ₊₁ − xᵢ²)² + Σ wᵢ (xᵢ − 1)², with w = (first, inner, ..., inner, last)."""
    n = x.size
    for i in range(n - 2):
        t, u = x[i + 1] - x[i] * x[i], x[i + 1] - 1.0
        g[i] = 100.0 * t * t + inner * u * u
    f = first * (x[0] - 1.0) * (x[0] - 1.0) + total(g[: max(n - 2, 0)])
    g[0] = 2.0 * first * (x[0] - 1.0)
    if n > 1:
        g[0] -= 400.0 * x[0] * (x[1] - x[0] * x[0])
        t, u = x[n - 1] - x[n - 2] * x[n - 2], x[n - 1] - 1.0
        g[n - 1] = 200.0 * t + 2.0 * last * u
        f += 100.0 * t * t + last * u * u
    for i in range(n - 2):
        a, b, c = x[i], x[i + 1], x[i + 2]
        g[i + 1] = 200.0 * (b - a * a) + 2.0 * inner * (b - 1.0) - 400.0 * b * (c - b * b)
    return offset + f


@problem({"N/2": Integer(2500)}, n=lambda half: 2 * half)
def srosenbr(half: int) -> Built:
    """f = Σ 100 (b − a²)² + (a − 1)² over consecutive pairs (a, b), each from (1.2, 1).

    Problem 21 of Moré, Garbow and Hillstrom, ACM TOMS 7, 1981. Their start is (−1.2, 1), but the
    minus sign lies outside its field in the SIF file.
    """
    return Built(np.tile([1.2, 1.0], half), _srosenbr)


@kernel
def _srosenbr(x: Vector, g: Vector) -> float:
    for i in range(x.size // 2):
        a, b = x[2 * i], x[2 * i + 1]
        t = b - a * a
        g[i] = 100.0 * t * t + (a - 1.0) * (a - 1.0)
    f = total(g[: x.size // 2])
    for i in range(x.size // 2):
        a, b = x[2 * i], x[2 * i + 1]
        slope = 200.0 * (b - a * a)
        g[2 * i] = 2.0 * (a - 1.0) - 2.0 * a * slope
        g[2 * i + 1] = slope
    return f


@problem({"N": Integer(5000)})
def nondia(n: int) -> Built:
    """f = (x₁ − 1)² + 100 Σ_{i<n} (x₁ − xᵢ²)², from x = −1. It does not depend on xₙ.

    Shanno, MIS technical report 27, University of Arizona, 1978.
    """
    return Built(np.full(n, -1.0), _nondia)


@kernel
def _nondia(x: Vector, g: Vector) -> float:
    n, x1 = x.size, x[0]
    r = g[: n - 1]
    for i in range(n - 1):
        r[i] = x1 - x[i] * x[i]
    squares, residuals = dot(r, r), total(r)
    for i in range(n - 1):
        r[i] *= -400.0 * x[i]
    g[n - 1] = 0.0
    g[0] += 2.0 * (x1 - 1.0) + 200.0 * residuals
    return (x1 - 1.0) * (x1 - 1.0) + 100.0 * squares


@problem({"N": Integer(5000)})
def liarwhd(n: int) -> Built:
    """f = Σ 4 (xᵢ² − x₁)² + (xᵢ − 1)², from x = 4.

    G. Li, "The secant/finite difference algorithm for solving sparse nonlinear systems of
    equations", 1990.
    """
    return Built(np.full(n, 4.0), _liarwhd, work=(2, n))


@kernel
def _liarwhd(x: Vector, g: Vector, work: Vector) -> float:
    x1, t, u = x[0], work[0], work[1]
    for i in range(x.size):
        t[i], u[i] = x[i] * x[i] - x1, x[i] - 1.0
        g[i] = 16.0 * x[i] * t[i] + 2.0 * u[i]
    g[0] -= 8.0 * total(t)
    return 4.0 * dot(t, t) + dot(u, u)
