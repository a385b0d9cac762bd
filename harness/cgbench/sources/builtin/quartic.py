"""Quartics, most of them with a singular Hessian at the solution."""

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import dot, kernel, total
from cgbench.sources.builtin._recipe import Built, Integer, problem


@problem({"N": Integer(5000)})
def dqrtic(n: int) -> Built:
    """f = Σ (xᵢ − i)⁴, from x = 2.

    Problem 157 of Buckley, report 1989CS-3, Dalhousie, 1989.
    """
    return Built(np.full(n, 2.0), _dqrtic)


@problem({"N": Integer(5000)})
def quartc(n: int) -> Built:
    """f = Σ (xᵢ − i)⁴, from x = 2.

    DQRTIC under another name: problem 157 of Buckley, report 1989CS-3, Dalhousie, 1989.
    """
    return dqrtic.build(n)


@kernel
def _dqrtic(x: Vector, g: Vector) -> float:
    for i in range(x.size):
        t = x[i] - np.int32(i + 1)
        g[i] = t * t
    f = dot(g, g)
    for i in range(x.size):
        t = x[i] - np.int32(i + 1)
        g[i] = 4.0 * t * t * t
    return f


@problem({"N": Integer(5000, least=2, multiple_of=2)})
def nondquar(n: int) -> Built:
    """f = Σ_{i≤n−2} (xᵢ + xᵢ₊₁ + xₙ)⁴ + (x₁ − x₂)² + (xₙ₋₁ − xₙ)², from (1, −1, ..., 1, −1).

    Problem 57 of Conn, Gould, Lescrenier and Toint, report 88/4, FUNDP Namur, 1988.
    """
    return Built(np.tile([1.0, -1.0], n // 2), _nondquar, work=(2, n - 2))


@kernel
def _nondquar(x: Vector, g: Vector, work: Vector) -> float:
    n = x.size
    xn = x[n - 1]
    sums, cubes = work[0], work[1]
    for i in range(n - 2):
        sums[i] = t = x[i] + x[i + 1] + xn
        cubes[i] = t * t * t
    f = dot(sums, cubes)
    for i in range(n - 3):
        g[i + 1] = 4.0 * (cubes[i] + cubes[i + 1])
    g[0], g[n - 1] = 0.0, 4.0 * total(cubes)
    if n > 2:
        g[0], g[n - 2] = 4.0 * cubes[0], 4.0 * cubes[n - 3]
    first, last = x[0] - x[1], x[n - 2] - xn
    g[0] += 2.0 * first
    g[1] -= 2.0 * first
    g[n - 2] += 2.0 * last
    g[n - 1] -= 2.0 * last
    return f + first * first + last * last


@problem({"N": Integer(5000, least=4, multiple_of=4)})
def powellsg(n: int) -> Built:
    """f = Σ (a + 10b)² + 5 (c − d)² + (b − 2c)⁴ + 10 (a − d)⁴ over disjoint sets (a, b, c, d).

    Each starts from (3, −1, 0, 1). Powell's singular function: problem 13 of Moré, Garbow and
    Hillstrom, ACM TOMS 7, 1981.
    """
    return Built(np.tile([3.0, -1.0, 0.0, 1.0], n // 4), _powellsg)


@kernel
def _powellsg(x: Vector, g: Vector) -> float:
    for i in range(x.size // 4):
        a, b, c, d = x[4 * i], x[4 * i + 1], x[4 * i + 2], x[4 * i + 3]
        p, q, r, s = a + 10.0 * b, c - d, b - 2.0 * c, a - d
        g[i] = p * p + 5.0 * q * q + (r * r) * (r * r) + 10.0 * (s * s) * (s * s)
    f = total(g[: x.size // 4])
    for i in range(x.size // 4):
        a, b, c, d = x[4 * i], x[4 * i + 1], x[4 * i + 2], x[4 * i + 3]
        p, q, r, s = a + 10.0 * b, c - d, b - 2.0 * c, a - d
        r3, s3 = r * r * r, s * s * s
        g[4 * i] = 2.0 * p + 40.0 * s3
        g[4 * i + 1] = 20.0 * p + 4.0 * r3
        g[4 * i + 2] = 10.0 * q - 8.0 * r3
        g[4 * i + 3] = -10.0 * q - 40.0 * s3
    return f


@problem({"N": Integer(10000)})
def power(n: int) -> Built:
    """f = (Σ i xᵢ²)², from x = 1.

    Oren, Management Science 20, 1974.
    """
    return Built(np.ones(n), _power)


@kernel
def _power(x: Vector, g: Vector) -> float:
    for i in range(x.size):
        g[i] = np.int32(i + 1) * x[i]
    s = dot(g, x)
    for i in range(x.size):
        g[i] *= 4.0 * s
    return s * s


@problem({"N": Integer(5000)})
def tquartic(n: int) -> Built:
    """f = (x₁ − 1)² + Σ_{i>1} (x₁² − xᵢ²)², from x = 0.1.

    Toint, 1989, for the CUTE collection.
    """
    return Built(np.full(n, 0.1), _tquartic)


@kernel
def _tquartic(x: Vector, g: Vector) -> float:
    x1 = x[0]
    for i in range(x.size):
        g[i] = x1 * x1 - x[i] * x[i]
    f, residuals = dot(g, g), total(g)
    for i in range(x.size):
        g[i] *= -4.0 * x[i]
    g[0] = 2.0 * (x1 - 1.0) + 4.0 * x1 * residuals
    return (x1 - 1.0) * (x1 - 1.0) + f
