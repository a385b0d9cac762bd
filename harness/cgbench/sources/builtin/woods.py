"""Sums of Wood's function of four variables (a, b, c, d),

W = 100 (b − a²)² + (1 − a)² + 90 (d − c²)² + (1 − c)² + 10 (b + d − 2)² + (b − d)² / 10.
"""

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import helper, kernel, total
from cgbench.sources.builtin._recipe import Built, Integer, problem


@helper
def _wood(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float, float]:
    """W and its four partial derivatives."""
    p, q, r, s, t, u = b - a * a, a - 1.0, d - c * c, c - 1.0, b + d - 2.0, b - d
    return (
        100.0 * p * p + q * q + 90.0 * r * r + s * s + 10.0 * t * t + 0.1 * u * u,
        2.0 * q - 400.0 * a * p,
        200.0 * p + 20.0 * t + 0.2 * u,
        2.0 * s - 360.0 * c * r,
        180.0 * r + 20.0 * t - 0.2 * u,
    )


@problem({"NS": Integer(1000)}, n=lambda sets: 4 * sets)
def woods(sets: int) -> Built:
    """f = Σ W over NS disjoint sets of four variables, each from (−3, −1, −3, −1).

    Problem 14 of Moré, Garbow and Hillstrom, ACM TOMS 7, 1981.
    """
    return Built(np.tile([-3.0, -1.0], 2 * sets), _woods)


@kernel
def _woods(x: Vector, g: Vector) -> float:
    for i in range(x.size // 4):
        g[i] = _wood(x[4 * i], x[4 * i + 1], x[4 * i + 2], x[4 * i + 3])[0]
    f = total(g[: x.size // 4])
    for i in range(x.size // 4):
        j = 4 * i
        _, g[j], g[j + 1], g[j + 2], g[j + 3] = _wood(x[j], x[j + 1], x[j + 2], x[j + 3])
    return f


@problem({"NS": Integer(1999)}, n=lambda sets: 2 * sets + 2)
def chainwoo(sets: int) -> Built:
    """f = 1 + Σ_{i≤NS} W(x₂ᵢ₋₁, x₂ᵢ, x₂ᵢ₊₁, x₂ᵢ₊₂), from (−3, −1, −3, −1, −2, ..., −2).

    Problem 8 of Conn, Gould and Toint, Math. Comp. 50, 1988.
    """
    x0 = np.full(2 * sets + 2, -2.0)
    x0[:4] = -3.0, -1.0, -3.0, -1.0
    return Built(x0, _chainwoo)


@kernel
def _chainwoo(x: Vector, g: Vector) -> float:
    n = x.size
    for i in range(n // 2 - 1):
        g[i] = _wood(x[2 * i], x[2 * i + 1], x[2 * i + 2], x[2 * i + 3])[0]
    f = total(g[: n // 2 - 1])
    # Every pair but the first and the last ends one set and begins the next.
    for i in range(n // 2 - 2):
        j = 2 * i
        ended = _wood(x[j], x[j + 1], x[j + 2], x[j + 3])
        begun = _wood(x[j + 2], x[j + 3], x[j + 4], x[j + 5])
        g[j + 2], g[j + 3] = ended[3] + begun[1], ended[4] + begun[2]
    _, g[0], g[1], _, _ = _wood(x[0], x[1], x[2], x[3])
    _, _, _, g[n - 2], g[n - 1] = _wood(x[n - 4], x[n - 3], x[n - 2], x[n - 1])
    return 1.0 + f
