"""Systems of equations in which every residual depends on every variable, as least squares."""

import math

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import dot, kernel, total
from cgbench.sources.builtin._elementary import evaluate, log, sincos
from cgbench.sources.builtin._recipe import Built, Integer, Real, problem, written_number
from sifkit.conventions import as_written

_FACTORS = 10


@problem({"N": Integer(200, least=_FACTORS)})
def brownal(n: int) -> Built:
    """f = Σ_{i<n} (xᵢ + Σⱼ xⱼ − n − 1)² + (x₁x₂⋯x₁₀ − 1)², from x = ½.

    Brown's almost linear system: problem 27 of Moré, Garbow and Hillstrom, ACM TOMS 7, 1981. Their
    product has n factors; CUTEst's has ten at every size.
    """
    return Built(np.full(n, 0.5), _brownal)


@kernel
def _brownal(x: Vector, g: Vector) -> float:
    n = x.size
    for i in range(n):
        g[i] = x[i] - 1.0
    excess, r = total(g), g[: n - 1]
    for i in range(n - 1):
        r[i] += excess
    f, residuals = dot(r, r), total(r)
    for i in range(n - 1):
        g[i] = 2.0 * (residuals + r[i])
    g[n - 1] = 2.0 * residuals

    product = 1.0
    for j in range(_FACTORS):
        product *= x[j]
    for i in range(_FACTORS):
        others = 1.0
        for j in range(_FACTORS - 1):
            others *= x[j] if j < i else x[j + 1]
        g[i] += 2.0 * (product - 1.0) * others
    return f + (product - 1.0) * (product - 1.0)


@problem(
    {
        "N": Integer(100),
        "ALPHA": Integer(5, least=0),
        "BETA": Real(14.0),
        "GAMMA": Integer(3, least=0),
    },
    terms=lambda n, alpha, *_: n * n * (alpha + 10),
)
def mancino(n: int, alpha: int, beta: float, gamma: int) -> Built:
    """f = Σᵢ (βn xᵢ − (i − n/2)^γ + Σ_{j≠i} h(√(xⱼ² + i/j)))², h(v) = v (sin^α + cos^α)(log v).

    The start is xᵢ = −βn ((i − n/2)^γ + Σ_{j<i} h(√(i/j))) / (β²n² − (α + 1)² (n − 1)²). Spedicato,
    report N-175, CISE Milan, 1975. A slip in the SIF file drops the terms j > i from that sum,
    unless α = 0.
    """
    index = np.arange(1.0, n + 1)
    constants = evaluate("pow", index - n / 2, float(gamma))
    sums = np.empty(n)
    for i in range(n):
        v = np.sqrt(index[i] / (index[:i] if alpha else np.delete(index, i)))
        logs = evaluate("log", v)
        sines, cosines = (evaluate("pow", evaluate(f, logs), float(alpha)) for f in ("sin", "cos"))
        sums[i] = math.fsum(v * (sines + cosines))
    slope = np.float64(beta * n)
    x0 = -slope / (slope * slope - np.square((alpha + 1.0) * (n - 1))) * (sums + constants)
    return Built(x0, _mancino, (as_written(constants), written_number(slope), alpha), work=(5, n))


@kernel
def _mancino(
    x: Vector, g: Vector, work: Vector, constants: Vector, slope: float, alpha: int
) -> float:
    n = x.size
    v, s, c, s_power, c_power = work[0], work[1], work[2], work[3], work[4]
    f = 0.0
    for j in range(n):
        g[j] = 0.0
    for i in range(n):
        for j in range(n):
            v[j] = s[j] = math.sqrt(x[j] * x[j] + (i + 1.0) / np.int32(j + 1))
            s_power[j] = c_power[j] = 1.0
        log(s)
        sincos(s, c)
        for _ in range(alpha - 1):
            for j in range(n):
                s_power[j] *= s[j]
                c_power[j] *= c[j]
        # The terms of row i replace the sines, and their derivatives the cosines.
        for j in range(n):
            both = s_power[j] * s[j] + c_power[j] * c[j] if alpha else 2.0
            turn = alpha * (s_power[j] * c[j] - c_power[j] * s[j])
            s[j], c[j] = v[j] * both, x[j] * (both + turn) / v[j]
        s[i], c[i] = 0.0, slope
        residual = (slope * x[i] - constants[i]) + total(s)
        f += residual * residual
        for j in range(n):
            g[j] += 2.0 * residual * c[j]
    return f
