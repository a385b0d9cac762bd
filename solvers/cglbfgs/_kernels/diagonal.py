"""Kernels for L-BFGS with conjugate pairs, on H₀ = θ diag(h) where that helps and θI elsewhere.

With R the upper triangle of SᵀY and G its diagonal, H g takes three sweeps and no YᵀH₀Y:

    p = R⁻¹ Sᵀg,    q = h ∘ (g − Y p),    H g = θq + S a,    a = R⁻ᵀ (G p − θYᵀq).

The newest pair's work rides along: it updates h in the first sweep, and its y and s are made
conjugate to the pair before in the second and third.

`order` names the rows of S and Y that hold the pairs, newest last. Its entries before `first` are
padding, whose weights are 0. It is a tuple, so each sweep is compiled for its length, as one loop
that keeps a sum for each pair in a register. A pair with Gⱼ ≤ 0 is passed over.
"""

import math

from cglbfgs._jit import inlined, kernel
from cglbfgs._kernels import CHUNK, Vector
from cglbfgs._kernels.lanes import Lanes, Span, sqrt
from cglbfgs._kernels.scalars import log
from cglbfgs._kernels.sweep import sweep
from cglbfgs._kernels.unrolled import add_weighted, column, times

Order = tuple[int, ...]

# The entries of `state`, which is a plain array because a record takes longer to pass.
ASYMMETRY = 0  # the limit for `conjugation`
OPENS = 1  # h is taken up when it explains this share of the misfit
CLOSES = 2  # and put down when it explains less than this share
MISFIT = 3  # the running mean of log(sᵀs yᵀy / (sᵀy)²)
EXPLAINED = 4  # and of how much less that is in the variables that h scales
IN_USE = 5
OF_S, OF_Y = 6, 7  # the multiples of the pair before that the newest pair has yet to lose
THETA = 8
STATE_SIZE = 9

MEMORY = 0.9  # the weight that each pair leaves to those before it, in h and in the running means
INERTIA = 1e-5  # the weight of h itself, which holds an entry that no pair says anything about
MARGIN = 0.05  # the misfit that h must explain beyond its share, so that one pair is seldom enough
CANCELLATION = 1e-6  # a pair that keeps less than this share of its sᵀy is mostly rounding error


@kernel
def conjugation(
    sy: float, sv: float, uy: float, uv: float, asymmetry: float
) -> tuple[float, float]:
    """a and b that make (s − au, y − bv) conjugate to (u, v), after Vlček and Lukšan (2013).

    On a quadratic this gives the pair that exact line searches would have, at no evaluation.
    Elsewhere sᵀv and uᵀy differ, and if they differ much, a and b are 0.
    """
    if uv > 0.0 and sv * uy > 0.0:
        left = sy - sv * (uy / uv)  # sᵀy afterwards
        if left > CANCELLATION * sy and (sv - uy) * ((sv - uy) / uv) < asymmetry * left:
            return sv / uv, uy / uv
    return 0.0, 0.0


@inlined
def learn(i: Span, s: Lanes, y: Lanes, weight: float, h: Vector, w: Vector) -> tuple[Lanes, ...]:
    """A pair enters hᵢ = √(Σ sᵢ² / Σ yᵢ²) with `weight`. The two sums are wᵢhᵢ and wᵢ/hᵢ.

    Returns the terms of sᵀs, yᵀy, sᵀ(s/h) and yᵀ(h∘y), with h as it was.
    """
    hi = h[i]
    s2, y2, inverse = s * s, y * y, 1.0 / hi
    past = MEMORY * w[i] + INERTIA / h.size
    changes = past * inverse + weight * y2
    entry = sqrt((past * hi + weight * s2) / changes)
    h[i], w[i] = entry, entry * changes
    return s2, y2, s2 * inverse, y2 * hi


@inlined
def _five(order: Order, end: int) -> Order:
    """The five entries before `end`, with repeats of the first if there are fewer."""
    a, b, c, d = max(end - 5, 0), max(end - 4, 0), max(end - 3, 0), max(end - 2, 0)
    return order[a], order[b], order[c], order[d], order[end - 1]


@inlined
def _store(sums: Vector, end: int, sg: tuple[float, ...], sy: tuple[float, ...]) -> None:
    for j in range(max(end - 5, 0), end):
        sums[j, 0], sums[j, 1] = sg[j - end + 5], sy[j - end + 5]


@sweep
def _dots(i: Span, S: Vector, order: Order, g: Vector, y: Vector) -> tuple[Lanes, Lanes]:
    steps = column(S, order, i)
    return times(steps, g[i]), times(steps, y[i])


@sweep
def _project(
    i: Span, S: Vector, Y: Vector, order: Order, weight: float, h: Vector, w: Vector, g: Vector
) -> tuple[Lanes, Lanes, tuple[Lanes, ...]]:
    steps, y, v = column(S, order, i), Y[order[-1]][i], Y[order[-2]][i]
    sg, sy = times(steps, g[i]), times(steps, y)
    ss, yy, sbs, yhy = learn(i, steps[-1], y, weight, h, w)
    return sg, sy, (steps[-1] * v, ss, yy, sbs, yhy)


@kernel
def project(
    lo: int,
    hi: int,
    S: Vector,
    Y: Vector,
    order: Order,
    weight: float,
    h: Vector,
    w: Vector,
    g: Vector,
    sums: Vector,
) -> tuple[float, float, float, float, float]:
    """sums[chunk, j] = (sⱼᵀg, sⱼᵀy), and the newest pair enters h with `weight`.

    Returns sᵀv, where v is the y of the pair before, and then the sums of `learn`.
    """
    # Five pairs at a time, since the sums of more would not fit in the registers.
    m, out = len(order), sums[lo // CHUNK]
    sg, sy, products = _project(lo, hi, S, Y, _five(order, m), weight, h, w, g)
    _store(out, m, sg, sy)
    for end in range(m - 5, 0, -5):
        sg, sy = _dots(lo, hi, S, _five(order, end), g, Y[order[-1]])
        _store(out, end, sg, sy)
    return products


@kernel
def judge(state: Vector, sy: float, ss: float, yy: float, sbs: float, yhy: float) -> None:
    """Score h on a pair that it has not seen, and decide whether H₀ uses it."""
    misfit, left = (ss / sy) * (yy / sy), (sbs / sy) * (yhy / sy)
    if sy > 0.0 and 0.0 < misfit < math.inf and 0.0 < left < math.inf:
        state[MISFIT] += (1.0 - MEMORY) * (log(misfit) - state[MISFIT])
        state[EXPLAINED] += (1.0 - MEMORY) * (log(misfit / left) - state[EXPLAINED])
        if state[IN_USE]:
            state[IN_USE] = state[EXPLAINED] > state[CLOSES] * state[MISFIT]
        else:
            state[IN_USE] = state[EXPLAINED] > state[OPENS] * state[MISFIT] + MARGIN


@kernel
def solve_p(
    order: Order,
    first: int,
    fresh: bool,
    products: tuple[float, float, float, float, float],
    sums: Vector,
    R: Vector,
    p: Vector,
    state: Vector,
) -> None:
    """Enter the newest pair's column in R, as it will be once conjugate, and set p = −R⁻¹ Sᵀg."""
    m, old, new = len(order), order[-2], order[-1]
    for j in range(m):
        sg = sy = 0.0
        for chunk in range(sums.shape[0]):
            sg, sy = sg + sums[chunk, j, 0], sy + sums[chunk, j, 1]
        p[j], R[order[j], new] = -sg if j >= first else 0.0, sy

    sv, ss, yy, sbs, yhy = products
    a = b = 0.0
    if fresh:
        judge(state, R[new, new], ss, yy, sbs, yhy)
        if old != new:
            a, b = conjugation(R[new, new], sv, R[old, new], R[old, old], state[ASYMMETRY])
    if a:
        R[new, new] -= a * R[old, new]
        p[m - 1] -= a * p[m - 2]
        for j in range(first, m - 1):
            R[order[j], new] -= b * R[order[j], old]
    state[OF_S], state[OF_Y] = a, b

    for i in range(m - 1, first - 1, -1):
        row, rest = order[i], p[i]
        for j in range(i + 1, m):
            rest -= R[row, order[j]] * p[j]
        p[i] = rest / R[row, row] if R[row, row] > 0.0 else 0.0


@sweep
def _reduce(
    i: Span,
    Y: Vector,
    order: Order,
    h: Vector,
    g: Vector,
    q: Vector,
    p: Vector,
    b: float,
    in_use: bool,
) -> tuple[Lanes, Lanes, Lanes]:
    older, newest = column(Y, order[:-1], i), Y[order[-1]]
    y = newest[i] - b * older[-1]
    rest, yy = -add_weighted(g[i] + p[len(older)] * y, p, older), y * y
    if in_use:
        rest, yy = rest * h[i], yy * h[i]
    newest[i], q[i] = y, rest
    return times(older, rest), y * rest, yy


@kernel
def reduce(
    lo: int,
    hi: int,
    Y: Vector,
    order: Order,
    h: Vector,
    g: Vector,
    q: Vector,
    sums: Vector,
    p: Vector,
    state: Vector,
) -> float:
    """q = h ∘ (−g − Y p) and sums[chunk, j, 0] = yⱼᵀq. Returns yᵀ(h∘y) of the newest pair."""
    yq, new_yq, yhy = _reduce(lo, hi, Y, order, h, g, q, p, state[OF_Y], state[IN_USE] > 0.0)
    for j in range(len(yq)):
        sums[lo // CHUNK, j, 0] = yq[j]
    sums[lo // CHUNK, len(yq), 0] = new_yq
    return yhy


@kernel
def solve_a(
    order: Order,
    first: int,
    yhy: float,
    gamma: float,
    sums: Vector,
    R: Vector,
    p: Vector,
    state: Vector,
) -> None:
    """Choose θ so that yᵀH₀y = sᵀy, as γ is in (4.17), and overwrite p with a."""
    sy = R[order[-1], order[-1]]
    theta = sy / yhy if sy > 0.0 else (1.0 if state[IN_USE] else 1.0 / gamma)
    for i in range(first, len(order)):
        row, rest = order[i], 0.0
        for chunk in range(sums.shape[0]):
            rest -= theta * sums[chunk, i, 0]
        for j in range(first, i):
            rest -= R[order[j], row] * p[j]
        p[i] = p[i] + rest / R[row, row] if R[row, row] > 0.0 else 0.0
    state[THETA] = theta


@sweep
def expand(
    i: Span, S: Vector, order: Order, g: Vector, d: Vector, p: Vector, state: Vector
) -> tuple[Lanes, Lanes]:
    """d, which holds q, becomes θq + S a = −H g. Returns gᵀd, dᵀd."""
    older, newest = column(S, order[:-1], i), S[order[-1]]
    s = newest[i] - state[OF_S] * older[-1]
    entry = add_weighted(state[THETA] * d[i] + p[len(older)] * s, p, older)
    newest[i], d[i] = s, entry
    return g[i] * entry, entry * entry


@kernel
def direction(
    S: Vector,
    Y: Vector,
    order: Order,
    first: int,
    fresh: bool,
    weight: float,
    gamma: float,
    h: Vector,
    w: Vector,
    g: Vector,
    d: Vector,
    sums: Vector,
    R: Vector,
    p: Vector,
    state: Vector,
) -> tuple[float, float]:
    """The five steps above in one call, for vectors of one chunk."""
    products = project(0, g.size, S, Y, order, weight, h, w, g, sums)
    solve_p(order, first, fresh, products, sums, R, p, state)
    yhy = reduce(0, g.size, Y, order, h, g, d, sums, p, state)
    solve_a(order, first, yhy, gamma, sums, R, p, state)
    return expand(0, g.size, S, order, g, d, p, state)
