"""Boundary-value and variational problems on a grid."""

import math

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import dot, helper, kernel, total
from cgbench.sources.builtin._elementary import sincos
from cgbench.sources.builtin._recipe import Built, Integer, Real, problem, written_number
from sifkit.conventions import as_written


@problem({"N": Integer(5000), "KAPPA": Real(1.0)})
def fletchbv(n: int, kappa: float) -> Built:
    """f = ½ Σ_{i=0..n} (xᵢ − xᵢ₊₁)² − (2 Σ_{i<n} xᵢ − 2xₙ + κ Σ cos xᵢ) / h², from xᵢ = ih.

    Here h = 1 / (n + 1) and x₀ = xₙ₊₁ = 0. CUTEst's form, known to be a wrong one, of the first
    problem of Fletcher, report NA/145, Dundee, 1992.
    """
    weights = (2.0 * (n + 1) ** 2, kappa * (n + 1) ** 2)
    x0 = np.arange(1, n + 1, dtype=np.float64) * (1.0 / (n + 1))
    return Built(x0, _fletchbv, tuple(map(written_number, weights)), work=(2, n + 1))


@kernel
def _fletchbv(x: Vector, g: Vector, work: Vector, linear: float, wave: float) -> float:
    n = x.size
    cosines, steps = work[0], work[1]
    steps[0], g[n - 1], steps[n] = x[0], x[n - 1], -x[n - 1]
    for i in range(n - 1):
        g[i], steps[i + 1] = x[i], x[i + 1] - x[i]
    sincos(g, cosines)
    terms = cosines[:n]
    for i in range(n):
        terms[i] = 0.5 * steps[i] * steps[i] - linear * x[i] - wave * terms[i]
    f = 0.5 * steps[n] * steps[n] + 2.0 * linear * x[n - 1] + total(terms)
    for i in range(n):
        g[i] = (steps[i] - steps[i + 1]) + wave * g[i] - (linear if i < n - 1 else -linear)
    return f


@problem({"N": Integer(5000, least=2)})
def morebv(n: int) -> Built:
    """f = Σ (2xᵢ − xᵢ₋₁ − xᵢ₊₁ + ½h² (xᵢ + ih + 1)³)², from xᵢ = ih (ih − 1).

    Here h = 1 / (n + 1) and x₀ = xₙ₊₁ = 0. Problem 28 of Moré, Garbow and Hillstrom, ACM TOMS 7,
    1981. In the last residual, a slip in the SIF file puts 2xₙ₋₁ for 2xₙ, unless n = 2.
    """
    h = 1.0 / (n + 1)
    t = np.arange(1, n + 1) * h
    constants = (as_written(t + 1.0), written_number(0.5 * h * h))
    return Built(t * (t - 1.0), _morebv, constants, work=(1, n))


@helper
def _cube(value: float) -> float:
    return value * value * value


@kernel
def _morebv(x: Vector, g: Vector, work: Vector, shifts: Vector, weight: float) -> float:
    n, r = x.size, work[0]
    doubled = n - 2 if n > 2 else n - 1  # in the last residual
    r[0] = 2.0 * x[0] - x[1] + weight * _cube(x[0] + shifts[0])
    for i in range(n - 2):
        r[i + 1] = 2.0 * x[i + 1] - x[i] - x[i + 2] + weight * _cube(x[i + 1] + shifts[i + 1])
    r[n - 1] = 2.0 * x[doubled] - x[n - 2] + weight * _cube(x[n - 1] + shifts[n - 1])

    for i in range(n - 2):
        u = x[i + 1] + shifts[i + 1]
        g[i + 1] = 2.0 * (2.0 * r[i + 1] - r[i] - r[i + 2]) + 6.0 * weight * u * u * r[i + 1]
    first, last = x[0] + shifts[0], x[n - 1] + shifts[n - 1]
    g[0] = 2.0 * (2.0 * r[0] - r[1]) + 6.0 * weight * first * first * r[0]
    g[n - 1] = -2.0 * r[n - 2] + 6.0 * weight * last * last * r[n - 1]
    g[doubled] += 4.0 * r[n - 1]
    return dot(r, r)


@problem({"P": Integer(75, least=2)}, n=lambda p: p * p)
def fminsurf(p: int) -> Built:
    """f = Σ √(1 + ½ (p − 1)² (a² + b²)) / (p − 1)² + (Σ x)² / p⁴, for heights x on a p × p grid.

    The first sum is over the cells, with a and b the differences along a cell's two diagonals. The
    start is 0 inside and the plane 1 + 8s + 4t on the edge of the unit square. The minimal surface
    of Griewank and Toint, Numer. Math. 39, 1982, with its boundary set free.
    """
    side = np.arange(p) / (p - 1)
    x0 = 1.0 + 8.0 * side + 4.0 * side[:, None]
    x0[1:-1, 1:-1] = 0.0
    weights = (0.5 * (p - 1) ** 2, 1.0 / (p - 1) ** 2, 1.0 / p**4)
    return Built(x0.ravel(), _fminsurf, (p, *map(written_number, weights)), work=(2, p * p + p + 1))


@kernel
def _fminsurf(
    x: Vector, g: Vector, work: Vector, p: int, stretch: float, cell: float, level: float
) -> float:
    # A cell has the number of its first corner. The derivatives in a and b are zero for a number
    # that is no cell's, from −p − 1 on. Until the last loop, g holds the areas.
    n, cells = x.size, x.size - p - 1
    above, by_a, by_b = x[p:], work[0][p + 1 :], work[1][p + 1 :]
    for k in range(cells):
        a, b = x[k] - above[k + 1], x[k + 1] - above[k]
        area = math.sqrt(1.0 + stretch * (a * a + b * b))
        factor = stretch * cell / area
        g[k], by_a[k], by_b[k] = area, factor * a, factor * b
    for k in range(p):
        end = k * p + p - 1
        g[end] = by_a[end] = by_b[end] = 0.0
    for k in range(p + 1):
        work[0, k] = work[1, k] = by_a[cells + k] = by_b[cells + k] = 0.0
    height = total(x)
    f = cell * total(g[:cells]) + level * height * height

    a_before, b_before, b_below = work[0], work[1][p:], work[1][1:]
    for k in range(n):
        g[k] = (by_a[k] - a_before[k]) + (b_before[k] - b_below[k]) + 2.0 * level * height
    return f
