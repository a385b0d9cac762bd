"""Broyden's banded systems of equations, as sums of powers of their residuals."""

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import add_to, dot, kernel
from cgbench.sources.builtin._elementary import exp, log
from cgbench.sources.builtin._recipe import Built, Integer, Real, problem, single, written_number

_SEVEN_THIRDS, _FOUR_THIRDS = single(7 / 3), single(4 / 3)


@problem({"N/2": Integer(2500)}, n=lambda half: 2 * half)
def broydn7d(half: int) -> Built:
    """f = Σ |1 + (3 − 2xᵢ) xᵢ − xᵢ₋₁ − 2xᵢ₊₁|^(7/3) + Σ_{i≤n/2} |xᵢ + x_{i+n/2}|^(7/3).

    Here x₀ = xₙ₊₁ = 0, and the start is x = 1. Toint, Math. Comp. 32, 1978. CUTEst has the
    exponents of f and g in single precision.
    """
    return Built(np.ones(2 * half), _broydn7d, work=(3, 3 * half))


@kernel
def _broydn7d(x: Vector, g: Vector, work: Vector) -> float:
    n, half = x.size, x.size // 2
    r, slope, root = work[0], work[1], work[2]
    r[0] = 1.0 + (3.0 - 2.0 * x[0]) * x[0] - 2.0 * x[1]
    for i in range(n - 2):
        r[i + 1] = 1.0 + (3.0 - 2.0 * x[i + 1]) * x[i + 1] - x[i] - 2.0 * x[i + 2]
    r[n - 1] = 1.0 + (3.0 - 2.0 * x[n - 1]) * x[n - 1] - x[n - 2]
    pairs, far = r[n:], x[half:]
    for i in range(half):
        pairs[i] = x[i] + far[i]

    # Only the fractional part of each power goes through the logarithm, which keeps it accurate.
    for i in range(r.size):
        root[i] = abs(r[i])
    log(root)
    for i in range(r.size):
        slope[i], root[i] = (_FOUR_THIRDS - 1.0) * root[i], (_SEVEN_THIRDS - 2.0) * root[i]
    exp(work.reshape(-1)[r.size :])
    for i in range(r.size):
        slope[i] *= 7.0 / 3.0 * r[i]
        root[i] *= r[i]
    f = dot(r, root)

    g[0] = (3.0 - 4.0 * x[0]) * slope[0] - slope[1]
    for i in range(n - 2):
        g[i + 1] = (3.0 - 4.0 * x[i + 1]) * slope[i + 1] - 2.0 * slope[i] - slope[i + 2]
    g[n - 1] = (3.0 - 4.0 * x[n - 1]) * slope[n - 1] - 2.0 * slope[n - 2]
    for start in (0, half):
        add_to(g[start : start + half], slope[n:])
    return f


def _band_objection(n: int, _k1: float, _k2: float, _k3: float, lb: int, ub: int) -> str | None:
    return f"N must be at least LB + UB + 1 = {lb + ub + 1}" if n <= lb + ub else None


@problem(
    {
        "N": Integer(5000),
        "KAPPA1": Real(2.0),
        "KAPPA2": Real(5.0),
        "KAPPA3": Real(1.0),
        "LB": Integer(5, least=0),
        "UB": Integer(1, least=0),
    },
    objection=_band_objection,
    terms=lambda n, _k1, _k2, _k3, lb, ub: n * (lb + ub + 1),
)
def brybnd(n: int, k1: float, k2: float, k3: float, lb: int, ub: int) -> Built:
    """f = Σ rᵢ², with rᵢ = κ₁xᵢ + κ₂xᵢ³ − κ₃ Σ (xⱼ + xⱼ²) over j ≠ i from i − LB to i + UB.

    The start is x = 1. Problem 31 of Moré, Garbow and Hillstrom, ACM TOMS 7, 1981, without their
    constant. In the middle rows, LB < i < n − UB, CUTEst has xᵢ² for xᵢ³, and xⱼ³ for xⱼ² if j < i.
    """
    constants = (*map(written_number, (k1, k2, k3)), lb, ub)
    return Built(np.ones(n), _brybnd, constants, work=(3, n))


@kernel
def _brybnd(
    x: Vector, g: Vector, work: Vector, k1: float, k2: float, k3: float, lb: int, ub: int
) -> float:
    n = x.size
    rows = n - lb - ub - 1
    r, left, right = work[0][:rows], work[1], work[2]

    # The middle rows, a diagonal at a time. `left` and `right` hold each variable's term in the
    # rows where it lies on that side of the diagonal.
    for j in range(n):
        square = x[j] * x[j]
        left[j], right[j] = -k3 * (x[j] + square * x[j]), -k3 * (x[j] + square)
    own = x[lb:]
    for i in range(rows):
        r[i] = k1 * own[i] + k2 * (own[i] * own[i])
    for k in range(lb + ub + 1):
        if k != lb:
            add_to(r, left[k:] if k < lb else right[k:])
    f = dot(r, r)

    # Now they hold the sum of the residuals of those rows.
    for j in range(n):
        left[j] = right[j] = 0.0
    for k in range(lb + ub + 1):
        if k != lb:
            add_to(left[k : k + rows] if k < lb else right[k : k + rows], r)
    for j in range(n):
        g[j] = -2.0 * k3 * (left[j] * (1.0 + 3.0 * x[j] * x[j]) + right[j] * (1.0 + 2.0 * x[j]))
    own_g = g[lb:]
    for i in range(rows):
        own_g[i] += 2.0 * r[i] * (k1 + 2.0 * k2 * own[i])

    for corner in range(n - rows):
        i = corner if corner < lb else corner + rows
        band = range(max(i - lb, 0), min(i + ub + 1, n))
        residual = 0.0
        for j in band:
            v = x[j]
            residual += k1 * v + k2 * v * v * v if j == i else -k3 * (v + v * v)
        f += residual * residual
        for j in band:
            v = x[j]
            g[j] += 2.0 * residual * (k1 + 3.0 * k2 * v * v if j == i else -k3 * (1.0 + 2.0 * v))
    return f
