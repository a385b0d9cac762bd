"""Eigenvalue problems and a matrix square root, as least squares."""

import numpy as np

from cgbench.problem import Vector
from cgbench.sources.builtin._compile import dot, kernel, total
from cgbench.sources.builtin._elementary import evaluate, power
from cgbench.sources.builtin._recipe import Built, Integer, Real, problem, written_number
from sifkit.conventions import as_written


@problem({"N": Integer(50)}, n=lambda order: order * (order + 1), terms=lambda order: order**3)
def eigenals(order: int) -> Built:
    """f = Σ_{i≤j} (QᵀDQ − A)ᵢⱼ² + (QᵀQ − I)ᵢⱼ², with A = diag(1, ..., N), from Q = D = I.

    D is diagonal. The variables are, for each j, Dⱼⱼ and then column j of Q. Gould, 1992, for the
    CUTE collection.
    """
    x0 = np.column_stack([np.ones(order), np.eye(order)])
    return Built(x0.ravel(), _eigenals, (order,), work=(3, order))


@kernel
def _eigenals(x: Vector, g: Vector, work: Vector, order: int) -> float:
    d, by_d, products, stride = work[0], work[1], work[2], order + 1
    for k in range(x.size):
        g[k] = 0.0
    for k in range(order):
        d[k], by_d[k] = x[k * stride], 0.0
    f = 0.0
    for j in range(order):
        for i in range(j + 1):
            # Unsigned offsets of columns i and j: cheaper than slices for columns this short.
            qi, qj = np.uint64(i * stride + 1), np.uint64(j * stride + 1)
            for m in range(np.uint64(order)):
                products[m] = x[qi + m] * x[qj + m]
            eigen, orthogonal = dot(products, d), total(products)
            if i == j:
                eigen, orthogonal = eigen - (j + 1), orthogonal - 1.0
            f += eigen * eigen + orthogonal * orthogonal
            for m in range(np.uint64(order)):
                a, b, weight = x[qi + m], x[qj + m], 2.0 * (eigen * d[m] + orthogonal)
                g[qi + m] += weight * b
                g[qj + m] += weight * a
                by_d[m] += 2.0 * eigen * (a * b)
    for k in range(order):
        g[k * stride] = by_d[k]
    return f


@problem({"M": Integer(1667, least=4)}, n=lambda order: 3 * order - 2)
def spmsrtls(order: int) -> Built:
    """f = ‖X² − B²‖² in the Frobenius norm, over tridiagonal M × M matrices X, from X = B / 5.

    The variables are the entries of X row by row, and B's k-th entry is sin k². Liu and Nocedal's
    problem: number 151 of Buckley, report 1989CS-3, Dalhousie, 1989.
    """
    b = evaluate("sin", np.square(np.arange(1.0, 3 * order - 1)))
    low, mid, up = np.pad(b, (4, 4)).reshape(-1, 3).T
    before, here, after = slice(0, -2), slice(1, -1), slice(2, None)
    square = [
        low[here] * low[before],
        low[here] * mid[before] + mid[here] * low[here],
        mid[here] * mid[here] + low[here] * up[before] + up[here] * low[after],
        up[here] * mid[after] + mid[here] * up[here],
        up[here] * up[after],
    ]
    target = np.array([as_written(diagonal) for diagonal in square])
    return Built(0.2 * b, _spmsrtls, (target,), work=(8, order + 2))


@kernel
def _spmsrtls(x: Vector, g: Vector, work: Vector, target: Vector) -> float:
    # The three diagonals of X and the five of R = X² − B², indexed by row, with a zero row at each
    # end. Then g is the tridiagonal part of 2 (RXᵀ + XᵀR).
    order = target.shape[1]
    low, mid, up = work[0], work[1], work[2]
    low2, low1, r, up1, up2 = work[3], work[4], work[5], work[6], work[7]
    for k in range(8):
        work[k, 0] = work[k, order + 1] = 0.0
    for i in range(order - 1):
        mid[i + 1], up[i + 1], low[i + 2] = x[3 * i], x[3 * i + 1], x[3 * i + 2]
    low[1], mid[order], up[order] = 0.0, x[x.size - 1], 0.0

    for i in range(order):
        a, b, c = low[i + 1], mid[i + 1], up[i + 1]
        low2[i + 1] = a * low[i] - target[0, i]
        low1[i + 1] = a * mid[i] + b * a - target[1, i]
        r[i + 1] = b * b + a * up[i] + c * low[i + 2] - target[2, i]
        up1[i + 1] = c * mid[i + 2] + b * c - target[3, i]
        up2[i + 1] = c * up[i + 2] - target[4, i]

    for i in range(order - 1):
        j, k = i + 1, i + 2
        mids, rs = mid[j] + mid[k], r[j] + r[k]
        by_mid = 2.0 * r[j] * mid[j] + low1[j] * low[j] + up1[j] * up[j]
        g[3 * i] = 2.0 * (by_mid + up1[i] * up[i] + low1[k] * low[k])
        g[3 * i + 1] = 2.0 * (up1[j] * mids + rs * low[k] + up2[j] * up[k] + up2[i] * up[i])
        by_low = low1[k] * mids + rs * up[j] + low2[k] * low[j]
        g[3 * i + 2] = 2.0 * (by_low + low2[i + 3] * low[i + 3])
    last = 2.0 * r[order] * mid[order] + low1[order] * low[order] + up1[order - 1] * up[order - 1]
    g[x.size - 1] = 2.0 * last
    residuals = work.reshape(-1)[3 * (order + 2) :]
    return dot(residuals, residuals)


def _vareigvl_objection(order: int, half_band: int, q: float, edition: int) -> str | None:
    if edition not in (2006, 2015):
        return "EDITION must be 2006 or 2015"
    if order < 2 * half_band:
        return f"N must be at least 2 M = {2 * half_band}"
    return None if 1.0 <= q <= 2.0 else "Q must lie between 1 and 2"


@problem(
    {"N": Integer(49), "M": Integer(4, least=0), "Q": Real(1.5), "EDITION": Integer(2006)},
    n=lambda order: order + 1,
    objection=_vareigvl_objection,
    terms=lambda order, half_band, *_: order * (2 * half_band + 1),
    vectors=lambda _order, half_band, *_: 12 + half_band,
)
def vareigvl(order: int, half_band: int, q: float, edition: int) -> Built:
    """f = ½ ‖Ax − μx‖² + (xᵀx)^Q / Q, over (x, μ), from x = 1 and μ = 0.

    Aᵢⱼ = sin(ij) exp(−(i − j)² / N²) for |i − j| ≤ M. Auchmuty's variational eigenvalue problem:
    number 1 of Moré, "A collection of nonlinear model problems", 1989.

    That is the function of today's SIF file, and the one that gives the counts of 2006.
    EDITION=2015 is the file of that year. It truncates the power to ⌊Q⌋, and gives the last term
    the gradient 2 (xᵀx)^(⌊Q⌋ − 1) x, so at the default Q = 1.5, g is not the gradient of f.
    """
    # Row k holds A(i, i + k) after M zeros, so that it holds A(i − k, i) too, k places earlier.
    bands = np.zeros((half_band + 1, half_band + order))
    for k, band in enumerate(bands):
        i = np.arange(1.0, order - k + 1)
        entries = evaluate("sin", i * (i + k)) * evaluate("exp", k * k * (-1.0 / order**2))
        band[half_band : half_band + i.size] = as_written(entries)
    x0 = np.append(np.ones(order), 0.0)
    q = written_number(q)
    exponent = float(np.floor(q)) if edition == 2015 else q
    return Built(x0, _vareigvl, (bands, q, exponent), work=(2, order + 2 * half_band))


@kernel
def _vareigvl(
    x: Vector, g: Vector, work: Vector, bands: Vector, q: float, exponent: float
) -> float:
    order, m = x.size - 1, bands.shape[0] - 1
    mu = x[order]
    for k in range(m):
        work[0, k] = work[1, k] = work[0, order + m + k] = work[1, order + m + k] = 0.0
    v, r = work[0][m : m + order], work[1][m : m + order]
    for i in range(order):
        v[i] = x[i]

    # r = (A − μI) x, and then g = (A − μI) r, since A is symmetric.
    for padded, product in ((work[0], r), (work[1], g)):
        factor, diagonal = padded[m:], bands[0][m:]
        for i in range(order):
            product[i] = (diagonal[i] - mu) * factor[i]
        for k in range(1, m + 1):
            left, before = bands[k][m - k :], padded[m - k :]
            right, after = bands[k][m:], padded[m + k :]
            for i in range(order):
                product[i] += left[i] * before[i] + right[i] * after[i]

    rr, rx, xx = dot(r, r), dot(r, v), dot(v, v)
    slope = power(xx, exponent - 1.0)
    for i in range(order):
        g[i] += 2.0 * slope * x[i]
    g[order] = -rx
    return 0.5 * rr + slope * xx / q
