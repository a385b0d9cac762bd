"""Sums over each three consecutive variables (a, b, c), with a Gaussian in every term."""

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import helper, kernel, total
from cgbench.sources.builtin._elementary import exp, sincos
from cgbench.sources.builtin._recipe import Built, Integer, problem, single, written_number

_PI, _TENTH = single(3.14159), single(0.1)


@helper
def _assemble(g: Vector, by_b: Vector, by_c: Vector) -> None:
    """Complete g, which holds each term's derivative in a, with those in b and c."""
    terms = g.size - 2
    g[terms], g[terms + 1] = 0.0, by_c[terms - 1]
    g[1] += by_b[0]
    for i in range(terms - 1):
        g[i + 2] += by_b[i + 1] + by_c[i]


@problem({"N": Integer(5000, least=3)})
def schmvett(n: int) -> Built:
    """f = −Σ 1 / (1 + (a − b)²) + sin((πb + c) / 2) + exp(−((a + c) / b − 2)²), from x = ½.

    Schmidt and Vetters, Numer. Math. 15, 1970. CUTEst's π is 3.14159 in single precision.
    """
    return Built(np.full(n, 0.5), _schmvett, work=(3, n - 2))


@kernel
def _schmvett(x: Vector, g: Vector, work: Vector) -> float:
    sines, cosines, bells = work[0], work[1], work[2]
    for i in range(x.size - 2):
        g[i] = ratio = (x[i] + x[i + 2]) / x[i + 1]
        sines[i], bells[i] = 0.5 * (_PI * x[i + 1] + x[i + 2]), -(ratio - 2.0) * (ratio - 2.0)
    sincos(sines, cosines)
    exp(bells)
    # Each term and its derivatives in b and c take the place of what they are made from.
    for i in range(x.size - 2):
        u, ratio = x[i] - x[i + 1], g[i]
        fraction = 1.0 / (1.0 + u * u)
        by_fraction = 2.0 * u * fraction * fraction
        by_sine = -0.5 * cosines[i]
        by_bell = 2.0 * (ratio - 2.0) * bells[i] / x[i + 1]
        sines[i] += fraction + bells[i]
        g[i] = by_fraction + by_bell
        cosines[i] = _PI * by_sine - by_fraction - ratio * by_bell
        bells[i] = by_sine + by_bell
    _assemble(g, cosines, bells)
    return -total(sines)


@problem({"N": Integer(5000, least=3)})
def tointgss(n: int) -> Built:
    """f = Σ (10 / (n − 2) + c²) (2 − exp(−(a − b)² / (0.1 + c²))), from x = 3.

    Problem 21 of Toint, report 83/4, FUNDP Namur, 1983. CUTEst's 0.1 is in single precision.
    """
    return Built(np.full(n, 3.0), _tointgss, (written_number(10 / (n - 2)),), work=(3, n - 2))


@kernel
def _tointgss(x: Vector, g: Vector, work: Vector, floor: float) -> float:
    terms, by_b, by_c = work[0], work[1], work[2]
    for i in range(x.size - 2):
        u, c = x[i] - x[i + 1], x[i + 2]
        g[i] = ratio = u / (_TENTH + c * c)
        terms[i] = -u * ratio
    exp(terms)
    for i in range(x.size - 2):
        c, ratio, bell = x[i + 2], g[i], terms[i]
        height = floor + c * c
        by_a = 2.0 * height * bell * ratio
        g[i], by_b[i], by_c[i] = by_a, -by_a, c * (2.0 * (2.0 - bell) - by_a * ratio)
        terms[i] = height * (2.0 - bell)
    _assemble(g, by_b, by_c)
    return total(terms)
