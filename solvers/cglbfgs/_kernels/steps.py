"""Kernels that move along a direction."""

from cglbfgs._jit import kernel, strict_kernel
from cglbfgs._kernels import Vector


@strict_kernel
def along(x: float, step: float, d: float) -> float:
    """x + αd, rounded in one way everywhere, so that an accepted point is the point evaluated."""
    return x + step * d


@kernel
def dot(lo: int, hi: int, a: Vector, b: Vector) -> float:
    """aᵀb."""
    a, b = a[lo:hi], b[lo:hi]
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel
def within(v: Vector, limit: float) -> bool:
    """Whether ‖v‖∞ ≤ limit."""
    i = 0
    while i < v.size and abs(v[i]) <= limit:
        i += 1
    return i == v.size


@kernel
def trial(lo: int, hi: int, x: Vector, step: float, d: Vector, out: Vector) -> None:
    """out = x + αd."""
    x, d, out = x[lo:hi], d[lo:hi], out[lo:hi]
    for i in range(x.size):
        out[i] = along(x[i], step, d[i])


@kernel
def advance(
    lo: int,
    hi: int,
    x: Vector,
    g: Vector,
    step: float,
    d: Vector,
    new_g: Vector,
    y: Vector,
    factor: float,
) -> tuple[float, float, float, float, float]:
    """x ← x + αd, g ← g⁺, and y ← factor·Δg if factor ≠ 0.

    Returns xᵀx, gᵀg, Δgᵀg, dᵀΔg, ΔgᵀΔg.
    """
    x, g, d, new_g, y = x[lo:hi], g[lo:hi], d[lo:hi], new_g[lo:hi], y[lo:hi]
    xx = gg = yg = dy = yy = 0.0
    for i in range(x.size):
        xi, gi, di = along(x[i], step, d[i]), new_g[i], d[i]
        change = gi - g[i]
        x[i], g[i] = xi, gi
        if factor != 0.0:
            y[i] = change * factor
        xx += xi * xi
        gg += gi * gi
        yg += change * gi
        dy += change * di
        yy += change * change
    return xx, gg, yg, dy, yy


@kernel
def blend(
    lo: int, hi: int, a: float, h: Vector, b: float, old: Vector, g: Vector, d: Vector
) -> tuple[float, float]:
    """d = a·h + b·old, where `old` may be `d`. Returns gᵀd, dᵀd."""
    in_place = old.ctypes.data == d.ctypes.data
    h, old, g, d = h[lo:hi], old[lo:hi], g[lo:hi], d[lo:hi]
    gd = dd = 0.0
    if in_place:  # a loop of its own, since overlapping arrays would not vectorise
        for i in range(d.size):
            di = a * h[i] + b * d[i]
            gd += g[i] * di
            dd += di * di
            d[i] = di
    else:
        for i in range(d.size):
            di = a * h[i] + b * old[i]
            gd += g[i] * di
            dd += di * di
            d[i] = di
    return gd, dd
