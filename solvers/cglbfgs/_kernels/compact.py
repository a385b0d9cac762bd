"""Kernels for H g in the compact form of Byrd, Nocedal and Schnabel (1994).

With θ = 1/γ, R the upper triangle of SᵀY and G its diagonal,

    H g = θg + S a − θY p,    p = R⁻¹ Sᵀg,    a = R⁻ᵀ ((G + θYᵀY) p − θYᵀg).

`order[:count]` names the rows of S and Y that hold the pairs, oldest first. The last `fresh` of
them are not yet in `gram`. The sweeps read three pairs side by side, so `order` goes on to a
multiple of three with repeats, whose weights are 0. There is at least one pair.
"""

from cglbfgs._jit import inlined, kernel
from cglbfgs._kernels import BLOCK, CHUNK, Indices, Vector

GROUP = 3


@inlined
def _three(
    V: Vector, order: Indices, first: int, start: int, end: int
) -> tuple[Vector, Vector, Vector]:
    return (
        V[order[first], start:end],
        V[order[first + 1], start:end],
        V[order[first + 2], start:end],
    )


@kernel
def _add_dots(
    S: Vector, Y: Vector, order: Indices, first: int, start: int, v: Vector, sums: Vector
) -> None:
    """Add the products of the block v with three pairs to their sums."""
    s0, s1, s2 = _three(S, order, first, start, start + v.size)
    y0, y1, y2 = _three(Y, order, first, start, start + v.size)
    a0 = a1 = a2 = b0 = b1 = b2 = 0.0
    for i in range(v.size):
        a0, a1, a2 = a0 + s0[i] * v[i], a1 + s1[i] * v[i], a2 + s2[i] * v[i]
        b0, b1, b2 = b0 + y0[i] * v[i], b1 + y1[i] * v[i], b2 + y2[i] * v[i]
    for j, (a, b) in enumerate(((a0, b0), (a1, b1), (a2, b2))):
        sums[first + j, 0] += a
        sums[first + j, 1] += b


@kernel
def project(
    lo: int,
    hi: int,
    S: Vector,
    Y: Vector,
    order: Indices,
    count: int,
    fresh: int,
    g: Vector,
    sums: Vector,
) -> None:
    """The first sweep: sums[chunk, j, i] = (sᵢᵀyⱼ, yᵢᵀyⱼ) for fresh j ≥ i; g is y[count]."""
    out = sums[lo // CHUNK]
    out[:] = 0.0
    for start in range(lo, hi, BLOCK):
        end = min(start + BLOCK, hi)
        for first in range(0, count, GROUP):
            _add_dots(S, Y, order, first, start, g[start:end], out[count])
            for j in range(max(first, count - fresh), count):
                _add_dots(S, Y, order, first, start, Y[order[j], start:end], out[j])


@kernel
def solve_weights(
    sums: Vector,
    order: Indices,
    count: int,
    fresh: int,
    theta: float,
    gram: Vector,
    products: Vector,
    weights: Vector,
) -> tuple[float, float]:
    """weights[i] = (aᵢ, −θpᵢ). Returns gᵀv and (g − g⁻)ᵀv for v = H g − θg.

    `products` carries Sᵀg and Yᵀg from one call to the next.
    """
    total = sums[0]
    for chunk in range(1, sums.shape[0]):
        for j in range(count + 1):
            for i in range(count):
                total[j, i, 0] += sums[chunk, j, i, 0]
                total[j, i, 1] += sums[chunk, j, i, 1]
    sy, yy = gram[0], gram[1]
    for j in range(count - fresh, count):
        for i in range(j + 1):
            sy[order[i], order[j]] = total[j, i, 0]
            yy[order[i], order[j]] = yy[order[j], order[i]] = total[j, i, 1]

    weights[count:] = 0.0
    now, a, p = total[count], weights[:, 0], weights[:, 1]
    for i in range(count - 1, -1, -1):
        rest = now[i, 0]
        for j in range(i + 1, count):
            rest -= sy[order[i], order[j]] * p[j]
        p[i] = rest / sy[order[i], order[i]]
    for i in range(count):
        rest = -now[i, 1]
        for j in range(count):
            rest += yy[order[i], order[j]] * p[j]
        rest *= theta
        for j in range(i):
            rest -= sy[order[j], order[i]] * a[j]
        a[i] = p[i] + rest / sy[order[i], order[i]]

    gv = yv = 0.0
    for i in range(count):
        p[i] *= -theta
        for side in range(2):
            gv += weights[i, side] * now[i, side]
            yv += weights[i, side] * (now[i, side] - products[i, side])
            products[i, side] = now[i, side]
    return gv, yv


@kernel
def project_and_solve(
    S: Vector,
    Y: Vector,
    order: Indices,
    count: int,
    fresh: int,
    g: Vector,
    sums: Vector,
    theta: float,
    gram: Vector,
    products: Vector,
    weights: Vector,
) -> tuple[float, float]:
    """`project` and `solve_weights` in one call, for vectors of one chunk."""
    project(0, g.size, S, Y, order, count, fresh, g, sums)
    return solve_weights(sums, order, count, fresh, theta, gram, products, weights)


@kernel
def combine(
    lo: int,
    hi: int,
    S: Vector,
    Y: Vector,
    order: Indices,
    count: int,
    weights: Vector,
    theta: float,
    a: float,
    b: float,
    old: Vector,
    g: Vector,
    d: Vector,
    scratch: Vector,
) -> tuple[float, float]:
    """The second sweep: d = a·H g + b·old, where d may be `old` or a row of S. Returns gᵀd, dᵀd."""
    gd = dd = 0.0
    for start in range(lo, hi, BLOCK):
        end = min(start + BLOCK, hi)
        gb, db = g[start:end], d[start:end]
        total, weight = old[start:end], b
        for first in range(0, count, GROUP):
            # The sum goes back and forth between two rows: a loop in place would not vectorise.
            v = scratch[2 * (lo // CHUNK) + first // GROUP % 2, : end - start]
            s0, s1, s2 = _three(S, order, first, start, end)
            y0, y1, y2 = _three(Y, order, first, start, end)
            w, wg = weights[first:], 0.0 if first else a * theta
            a0, a1, a2 = a * w[0, 0], a * w[1, 0], a * w[2, 0]
            b0, b1, b2 = a * w[0, 1], a * w[1, 1], a * w[2, 1]
            for i in range(v.size):
                steps = a0 * s0[i] + a1 * s1[i] + a2 * s2[i]
                changes = b0 * y0[i] + b1 * y1[i] + b2 * y2[i]
                v[i] = weight * total[i] + wg * gb[i] + steps + changes
            total, weight = v, 1.0
        for i in range(db.size):
            gd += gb[i] * total[i]
            dd += total[i] * total[i]
            db[i] = total[i]
    return gd, dd
