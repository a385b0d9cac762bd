"""Kernels that move along the projected path x(α) = P[x + αd] inside a box."""

from cglbfgs._jit import kernel
from cglbfgs._kernels import Mask, Vector
from cglbfgs._kernels.steps import along


@kernel
def trial(
    lo: int, hi: int, x: Vector, step: float, d: Vector, lower: Vector, upper: Vector, out: Vector
) -> None:
    """out = x(α)."""
    x, d, lower, upper, out = x[lo:hi], d[lo:hi], lower[lo:hi], upper[lo:hi], out[lo:hi]
    for i in range(x.size):
        out[i] = min(max(along(x[i], step, d[i]), lower[i]), upper[i])


@kernel
def slopes(
    lo: int,
    hi: int,
    x: Vector,
    g: Vector,
    step: float,
    d: Vector,
    lower: Vector,
    upper: Vector,
    new_g: Vector,
) -> tuple[float, float, float, int]:
    """With s = x(α) − x: the slope just beyond α, gᵀs, g⁺ᵀs, and how many entries stopped."""
    x, g, d, new_g = x[lo:hi], g[lo:hi], d[lo:hi], new_g[lo:hi]
    lower, upper = lower[lo:hi], upper[lo:hi]
    slope = before = after = 0.0
    stopped = 0
    for i in range(x.size):
        xi = along(x[i], step, d[i])
        stops = ((xi <= lower[i]) & (d[i] < 0.0)) | ((xi >= upper[i]) & (d[i] > 0.0))
        moving = 0.0 if stops else d[i]
        s = min(max(xi, lower[i]), upper[i]) - x[i] if stops else step * d[i]
        slope += new_g[i] * moving
        before += g[i] * s
        after += new_g[i] * s
        stopped += stops
    return slope, before, after, stopped


@kernel
def advance(
    lo: int,
    hi: int,
    x: Vector,
    g: Vector,
    step: float,
    d: Vector,
    lower: Vector,
    upper: Vector,
    new_g: Vector,
    y: Vector,
    factor: float,
) -> tuple[float, float, float, float]:
    """x ← x(α), g ← g⁺, d ← Δx / α and y ← factor·Δg, with Δg = 0 where x is held on a bound.

    Returns xᵀx, Δgᵀg, dᵀΔg, ΔgᵀΔg.
    """
    x, g, d, new_g, y = x[lo:hi], g[lo:hi], d[lo:hi], new_g[lo:hi], y[lo:hi]
    lower, upper = lower[lo:hi], upper[lo:hi]
    xx = yg = dy = yy = 0.0
    inverse = 1.0 / step
    for i in range(x.size):
        free = along(x[i], step, d[i])
        xi, gi = min(max(free, lower[i]), upper[i]), new_g[i]
        held = (d[i] == 0.0) & ((xi == lower[i]) | (xi == upper[i]))
        di = d[i] if xi == free else (xi - x[i]) * inverse
        change = 0.0 if held else gi - g[i]
        x[i], g[i], d[i], y[i] = xi, gi, di, change * factor
        xx += xi * xi
        yg += change * gi
        dy += change * di
        yy += change * change
    return xx, yg, dy, yy


@kernel
def projected_gradient(
    lo: int, hi: int, x: Vector, g: Vector, lower: Vector, upper: Vector, out: Vector
) -> float:
    """out = x − P[x − g], without the rounding error of x − g. Returns outᵀout."""
    x, g, lower, upper, out = x[lo:hi], g[lo:hi], lower[lo:hi], upper[lo:hi], out[lo:hi]
    total = 0.0
    for i in range(x.size):
        entry = min(max(g[i], x[i] - upper[i]), x[i] - lower[i])
        out[i] = entry
        total += entry * entry
    return total


@kernel
def select_face(
    lo: int,
    hi: int,
    x: Vector,
    g: Vector,
    theta: float,
    lower: Vector,
    upper: Vector,
    free: Mask,
    reduced: Vector,
) -> tuple[float, int]:
    """Free the variables that the step −θg leaves strictly inside the box. Zero g elsewhere.

    Returns the squared norm of that reduced gradient, and how many variables changed sides or have
    yet to reach their bound.
    """
    x, g, lower, upper = x[lo:hi], g[lo:hi], lower[lo:hi], upper[lo:hi]
    free, reduced = free[lo:hi], reduced[lo:hi]
    total = 0.0
    unsettled = 0
    for i in range(x.size):
        room = x[i] - lower[i] if g[i] > 0.0 else upper[i] - x[i]
        is_free = room > theta * abs(g[i])
        unsettled += (is_free != free[i]) | ((not is_free) & (room > 0.0))
        entry = g[i] if is_free else 0.0
        free[i], reduced[i] = is_free, entry
        total += entry * entry
    return total, unsettled


@kernel
def confine(
    lo: int,
    hi: int,
    x: Vector,
    g: Vector,
    step: float,
    lower: Vector,
    upper: Vector,
    free: Mask,
    d: Vector,
) -> tuple[float, float, int]:
    """Send each active variable to its bound at α = `step`, and keep free ones in the box.

    Returns gᵀd, dᵀd, and how many free variables had to be held.
    """
    x, g, lower, upper, free, d = (
        x[lo:hi],
        g[lo:hi],
        lower[lo:hi],
        upper[lo:hi],
        free[lo:hi],
        d[lo:hi],
    )
    gd = dd = 0.0
    held = 0
    reach = (1.0 + 1e-15) / step  # a little over, so that rounding cannot stop it short
    for i in range(x.size):
        leaves = ((x[i] == lower[i]) & (d[i] < 0.0)) | ((x[i] == upper[i]) & (d[i] > 0.0))
        target = lower[i] if g[i] > 0.0 else upper[i]
        di = (0.0 if leaves else d[i]) if free[i] else (target - x[i]) * reach
        d[i] = di
        gd += g[i] * di
        dd += di * di
        held += leaves & free[i]
    return gd, dd, held
