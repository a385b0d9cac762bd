"""Kernels that form a direction and move along it."""

from cglbfgs._jit import kernel
from cglbfgs._kernels import Indices, Vector
from cglbfgs._kernels.lanes import Lanes, Span
from cglbfgs._kernels.sweep import sweep


@sweep
def dot(i: Span, a: Vector, b: Vector) -> Lanes:
    """aᵀb."""
    return a[i] * b[i]


@kernel
def within(v: Vector, limit: float) -> bool:
    """Whether ‖v‖∞ ≤ limit."""
    i = 0
    while i < v.size and abs(v[i]) <= limit:
        i += 1
    return i == v.size


@sweep
def trial(i: Span, x: Vector, step: float, d: Vector, out: Vector) -> None:
    """out = x + αd."""
    out[i] = x[i] + step * d[i]


@sweep
def advance(
    i: Span, x: Vector, g: Vector, step: float, d: Vector, new_g: Vector, y: Vector, factor: float
) -> tuple[Lanes, ...]:
    """x ← x + αd, g ← g⁺, and y ← factor·Δg if factor ≠ 0.

    Returns xᵀx, gᵀg, Δgᵀg, dᵀΔg, ΔgᵀΔg.
    """
    xi, gi, di = x[i] + step * d[i], new_g[i], d[i]
    change = gi - g[i]
    x[i], g[i] = xi, gi
    if factor != 0.0:
        y[i] = change * factor
    return xi * xi, gi * gi, change * gi, change * di, change * change


@sweep
def blend(
    i: Span, a: float, h: Vector, b: float, old: Vector, g: Vector, d: Vector
) -> tuple[Lanes, Lanes]:
    """d = a·h + b·old, where `old` may be `d`. Returns gᵀd, dᵀd."""
    d[i] = di = a * h[i] + b * old[i]
    return g[i] * di, di * di


@kernel
def dense_product(A: Vector, v: Vector, out: Vector) -> None:
    """out = A v."""
    for row in range(out.size):
        out[row] = dot(0, v.size, A[row], v)


@kernel
def sparse_product(
    entries: Vector, columns: Indices, starts: Indices, v: Vector, out: Vector
) -> None:
    """out = A v, for A in compressed sparse rows."""
    for row in range(out.size):
        total = 0.0
        for k in range(starts[row], starts[row + 1]):
            total += entries[k] * v[columns[k]]
        out[row] = total
