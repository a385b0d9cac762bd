"""Quadratics."""

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import dot, kernel, total
from cgbench.sources.builtin._recipe import Built, Integer, Real, problem, written_number
from sifkit.conventions import as_written


@problem({"N": Integer(10000, least=2)})
def dixon3dq(n: int) -> Built:
    """f = (x₁ − 1)² + Σ_{1<i<n} (xᵢ − xᵢ₊₁)² + (xₙ − 1)², from x = −1.

    Dixon's tridiagonal quadratic: problem 156 of Buckley, report 1989CS-3, Dalhousie, 1989.
    """
    return Built(np.full(n, -1.0), _dixon3dq)


@kernel
def _dixon3dq(x: Vector, g: Vector) -> float:
    n = x.size
    first, last = x[0] - 1.0, x[n - 1] - 1.0
    for i in range(n - 2):
        g[i] = x[i + 1] - x[i + 2]
    f = first * first + last * last + dot(g[: n - 2], g)
    for i in range(n - 3):
        g[i + 2] = 2.0 * ((x[i + 2] - x[i + 3]) - (x[i + 1] - x[i + 2]))
    g[0], g[n - 1] = 2.0 * first, 2.0 * last
    if n > 2:
        g[1] = 2.0 * (x[1] - x[2])
        g[n - 1] -= 2.0 * (x[n - 2] - x[n - 1])
    return f


@problem({"N": Integer(5000, least=3)})
def dqdrtic(n: int) -> Built:
    """f = Σ_{i≤n−2} xᵢ² + 100 xᵢ₊₁² + 100 xᵢ₊₂², from x = 3.

    Problem 22 of Toint, report 83/4, FUNDP Namur, 1983.
    """
    diagonal = np.convolve(np.ones(n - 2), [2.0, 200.0, 200.0])
    return Built(np.full(n, 3.0), _diagonal, (diagonal,))


@kernel
def _diagonal(x: Vector, g: Vector, diagonal: Vector) -> float:
    for i in range(x.size):
        g[i] = diagonal[i] * x[i]
    return 0.5 * dot(x, g)


@problem({"N": Integer(2), "D": Real(0.0)}, terms=lambda n, _: n * n)
def hilberta(n: int, shift: float) -> Built:
    """f = ½ xᵀHx + D xᵀx, with the Hilbert matrix Hᵢⱼ = 1 / (i + j − 1), from x = −3.

    Schittkowski, More Test Examples for Nonlinear Programming Codes, 1987.
    """
    reciprocals = as_written(1.0 / np.arange(1, 2 * n))
    diagonal = 2.0 * as_written(0.5 / np.arange(1, 2 * n, 2) + shift)
    return Built(np.full(n, -3.0), _hilberta, (reciprocals, diagonal - reciprocals[::2]))


@kernel
def _hilberta(x: Vector, g: Vector, reciprocals: Vector, shifts: Vector) -> float:
    for i in range(x.size):
        g[i] = shifts[i] * x[i]
    for j in range(x.size):
        xj = x[j]
        for i in range(x.size):
            g[i] += reciprocals[i + j] * xj
    return 0.5 * dot(x, g)


@problem(
    {
        "N": Integer(5000),
        "ALPHA": Real(2.0),
        "BETA": Real(1.0),
        "GAMMA": Real(1.0),
        "DELTA": Real(1.0),
    }
)
def tridia(n: int, alpha: float, beta: float, gamma: float, delta: float) -> Built:
    """f = γ (δx₁ − 1)² + Σ_{i>1} i (αxᵢ − βxᵢ₋₁)², from x = 1.

    Shanno's tridiagonal quadratic: problem 8 of Toint, report 83/4, FUNDP Namur, 1983.
    """
    return Built(np.ones(n), _tridia, tuple(map(written_number, (alpha, beta, gamma, delta))))


@kernel
def _tridia(x: Vector, g: Vector, alpha: float, beta: float, gamma: float, delta: float) -> float:
    n = x.size
    first = delta * x[0] - 1.0
    for i in range(n - 1):
        t = alpha * x[i + 1] - beta * x[i]
        g[i] = np.int32(i + 2) * t * t
    f = gamma * first * first + total(g[: n - 1])
    for i in range(n - 2):
        weight = float(np.int32(i + 2))
        before = weight * (alpha * x[i + 1] - beta * x[i])
        after = (weight + 1.0) * (alpha * x[i + 2] - beta * x[i + 1])
        g[i + 1] = 2.0 * alpha * before - 2.0 * beta * after
    g[0] = 2.0 * gamma * delta * first
    if n > 1:
        g[0] -= 4.0 * beta * (alpha * x[1] - beta * x[0])
        g[n - 1] = 2.0 * alpha * n * (alpha * x[n - 1] - beta * x[n - 2])
    return f
