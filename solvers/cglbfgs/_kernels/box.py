"""Kernels that move along the projected path x(α) = P[x + αd] inside a box."""

from cglbfgs._jit import inlined
from cglbfgs._kernels import Mask, Vector
from cglbfgs._kernels.lanes import Lanes, Span, where
from cglbfgs._kernels.sweep import sweep


@inlined
def clip(v: Lanes, lower: Lanes, upper: Lanes) -> Lanes:
    raised = where(lower > v, lower, v)
    return where(upper < raised, upper, raised)


@sweep
def trial(
    i: Span, x: Vector, step: float, d: Vector, lower: Vector, upper: Vector, out: Vector
) -> None:
    """out = x(α)."""
    out[i] = clip(x[i] + step * d[i], lower[i], upper[i])


@sweep
def slopes(
    i: Span,
    x: Vector,
    g: Vector,
    step: float,
    d: Vector,
    lower: Vector,
    upper: Vector,
    new_g: Vector,
) -> tuple[Lanes, Lanes, Lanes, Mask]:
    """With s = x(α) − x: the slope just beyond α, gᵀs, g⁺ᵀs, and how many entries stopped."""
    xi = x[i] + step * d[i]
    stops = ((xi <= lower[i]) & (d[i] < 0.0)) | ((xi >= upper[i]) & (d[i] > 0.0))
    moving = where(stops, 0.0, d[i])
    s = where(stops, clip(xi, lower[i], upper[i]) - x[i], step * d[i])
    return new_g[i] * moving, g[i] * s, new_g[i] * s, stops


@sweep
def advance(
    i: Span,
    x: Vector,
    g: Vector,
    step: float,
    d: Vector,
    lower: Vector,
    upper: Vector,
    new_g: Vector,
    y: Vector,
    factor: float,
    whole: bool,
) -> tuple[Lanes, ...]:
    """x ← x(α), g ← g⁺, d ← Δx / α and y ← factor·Δg. Returns xᵀx, Δgᵀg, dᵀΔg, ΔgᵀΔg.

    Where x is held on a bound, Δg counts as 0 in the sums, and also in y unless `whole`.
    """
    free = x[i] + step * d[i]
    xi, gi = clip(free, lower[i], upper[i]), new_g[i]
    held = (d[i] == 0.0) & ((xi == lower[i]) | (xi == upper[i]))
    di = where(xi == free, d[i], (xi - x[i]) * (1.0 / step))
    change = where(held, 0.0, gi - g[i])
    y[i] = (gi - g[i] if whole else change) * factor
    x[i], g[i], d[i] = xi, gi, di
    return xi * xi, change * gi, change * di, change * change


@sweep
def projected_gradient(
    i: Span, x: Vector, g: Vector, lower: Vector, upper: Vector, out: Vector
) -> Lanes:
    """out = x − P[x − g], without the rounding error of x − g. Returns outᵀout."""
    out[i] = entry = clip(g[i], x[i] - upper[i], x[i] - lower[i])
    return entry * entry


@sweep
def select_face(
    i: Span,
    x: Vector,
    g: Vector,
    theta: float,
    lower: Vector,
    upper: Vector,
    free: Mask,
    reduced: Vector,
) -> tuple[Lanes, Mask]:
    """Free the variables that the step −θg leaves strictly inside the box. Zero g elsewhere.

    Returns the squared norm of that reduced gradient, and how many variables changed sides or have
    yet to reach their bound.
    """
    room = where(g[i] > 0.0, x[i] - lower[i], upper[i] - x[i])
    is_free = room > theta * abs(g[i])
    unsettled = (is_free != free[i]) | (~is_free & (room > 0.0))
    entry = where(is_free, g[i], 0.0)
    free[i], reduced[i] = is_free, entry
    return entry * entry, unsettled


@sweep
def to_bounds(
    i: Span, x: Vector, g: Vector, lower: Vector, upper: Vector, free: Mask, d: Vector
) -> None:
    """d = the way to its bound for each active variable, and 0 for each free one."""
    d[i] = where(free[i], 0.0, where(g[i] > 0.0, lower[i], upper[i]) - x[i])


@sweep
def confine(
    i: Span, x: Vector, g: Vector, step: float, lower: Vector, upper: Vector, free: Mask, d: Vector
) -> tuple[Lanes, Lanes, Mask]:
    """Send each active variable to its bound at α = `step`, and keep free ones in the box.

    Returns gᵀd, dᵀd, and how many free variables had to be held.
    """
    reach = (1.0 + 1e-15) / step  # a little over, so that rounding cannot stop it short
    leaves = ((x[i] == lower[i]) & (d[i] < 0.0)) | ((x[i] == upper[i]) & (d[i] > 0.0))
    target = where(g[i] > 0.0, lower[i], upper[i])
    d[i] = di = where(free[i], where(leaves, 0.0, d[i]), (target - x[i]) * reach)
    return g[i] * di, di * di, leaves & free[i]
