"""The first-order residual of a constrained problem, with multipliers that no solver supplied.

Write each finite bound of a variable or constraint as aₖ(x) ≥ 0, with a multiplier yₖ ≥ 0 and the
slack sₖ = max(aₖ, 0). An equality has one multiplier of either sign, and no slack. The residual is

    (g − Σ yₖ∇aₖ,  y₁s₁, y₂s₂, ...)

at the multipliers that make it shortest, which is a non-negative least-squares problem. At a
feasible point it is zero exactly if the KKT conditions hold. It needs no guess at which constraints
are active, and does not change when one is rescaled. A poor fit can only make it too large.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import splu

from cgbench.problem import Problem, Vector

Mask = NDArray[np.bool_]

# A fit with more entries than this uses sparse factorisations.
DENSE_ENTRIES = 100_000
# In the dense fit no slack is less than this, so that dependent gradients get bounded multipliers.
LEAST_SLACK = 1e-12
# The sparse fit ends when its duality gap is this share of the squared residual, or after
# MAX_STEPS. Each step covers the share TO_BOUNDARY of the way to the boundary.
GAP, MAX_STEPS, TO_BOUNDARY = 0.01, 60, 0.995
# Its factors are damped along dependent gradients, and iterative refinement removes that bias.
DAMPING, REFINEMENTS = 1e-14, 4


def kkt_residual(
    problem: Problem, x: Vector, g: Vector, c: Vector, jacobian: sparse.csr_array, enough: float
) -> Vector:
    """The residual at x, given the gradient, the constraints and their Jacobian there.

    The search may end once the residual is shorter than `enough`.
    """
    if not all(np.isfinite(part).all() for part in (x, g, c, jacobian.data)):
        return np.full(1, np.nan)
    if not g.any():
        return g
    values = np.concatenate([c, x])
    lower = np.concatenate([problem.c_lower, problem.lower])
    upper = np.concatenate([problem.c_upper, problem.upper])
    below = np.flatnonzero(np.isfinite(lower))
    above = np.flatnonzero(np.isfinite(upper) & (lower < upper))
    rows = np.concatenate([below, above])
    if not rows.size:
        return g
    either_sign = (lower == upper)[rows]
    slack = np.concatenate([(values - lower)[below], (upper - values)[above]]).clip(min=0)
    slack[either_sign] = 0

    dense = (x.size + rows.size) * rows.size <= DENSE_ENTRIES
    if dense:
        gradients = np.vstack([jacobian.toarray(), np.eye(x.size)])[rows].T
    else:
        gradients = sparse.vstack([jacobian, sparse.eye_array(x.size)], format="csr")[rows].T
    length = np.hypot(np.sqrt((gradients * gradients).sum(axis=0)), slack)
    length[length == 0] = 1
    scale = np.repeat([1, -1], [below.size, above.size]) / length
    normals = gradients * scale if dense else (gradients @ sparse.diags_array(scale)).tocsc()
    slack /= length
    fit = _dense_fit if dense else partial(_sparse_fit, enough=enough)
    try:
        y = fit(normals, slack, either_sign, g)
    except (RuntimeError, ValueError):  # an overflow, a singular factor, or no end to the pivoting
        y = np.zeros(rows.size)
    return np.concatenate([g - normals @ y, y * slack])


def _dense_fit(normals: Vector, slack: Vector, either_sign: Mask, g: Vector) -> Vector:
    """Lawson and Hanson's method. A multiplier of either sign is the difference of two."""
    slack = slack.clip(min=LEAST_SLACK)
    columns = np.hstack([normals, -normals[:, either_sign]])
    matrix = np.vstack([columns, np.diag(np.concatenate([slack, slack[either_sign]]))])
    size = matrix.shape[1]
    parts = nnls(matrix, np.concatenate([g, np.zeros(size)]), maxiter=30 * size)[0]
    y = parts[: slack.size]
    y[either_sign] -= parts[slack.size :]
    return y


def _sparse_fit(
    normals: sparse.csc_array, slack: Vector, either_sign: Mask, g: Vector, enough: float
) -> Vector:
    """Mehrotra's interior-point method, which degeneracy does not slow. z is dual to y ≥ 0."""
    size, signed = np.abs(g).max(), ~either_sign
    g = g / size
    y = _factorised(normals, slack**2)(g, 0 * slack)
    if (y[signed] >= 0).all():
        return size * y
    y[signed], z = max(1.0, np.abs(y[signed]).max()), signed.astype(float)
    best, least, infeasibility = 0 * y, g @ g, y.max() ** 2
    for _ in range(MAX_STEPS):
        inverse = np.divide(1, y, out=np.zeros(y.size), where=signed)
        solve = _factorised(normals, slack**2 + z * inverse)
        r, gap = g - normals @ y, y @ z
        dy = solve(r, slack**2 * y)
        dz = -z - z * inverse * dy
        step = min(_room(y[signed], dy[signed]), _room(z, dz))
        # Correct that step, and aim at a gap that it shows to be within reach.
        centring = ((y + step * dy) @ (z + step * dz) / gap) ** 3
        pull = (centring * gap / signed.sum() - dy * dz) * inverse
        dy = solve(r, slack**2 * y - pull)
        dz = pull - z - z * inverse * dy
        step = TO_BOUNDARY * min(_room(y[signed], dy[signed]), _room(z, dz))
        y, z, infeasibility = y + step * dy, z + step * dz, infeasibility * (1 - step)
        misfit = np.square(g - normals @ y).sum() + np.square(slack * y).sum()
        if misfit < least:
            best, least = y, misfit
        if not max(y @ z, infeasibility) > GAP * least or least < (enough / size) ** 2:
            break
    return size * best


def _room(positive: Vector, change: Vector) -> float:
    """The longest step, up to 1, that leaves no entry negative."""
    falling = change < 0
    return float((positive[falling] / -change[falling]).min(initial=1.0))


def _factorised(normals: sparse.csc_array, diagonal: Vector) -> Callable[[Vector, Vector], Vector]:
    """A function of r and w that solves (NᵀN + diagonal)·y = Nᵀr − w, without forming NᵀN."""
    n = normals.shape[0]
    blocks = [[sparse.eye_array(n), normals], [normals.T, sparse.diags_array(-diagonal - DAMPING)]]
    system = sparse.block_array(blocks, format="csc")
    # It is quasi-definite, so it needs no pivoting, which would fill the factors.
    factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(r: Vector, w: Vector) -> Vector:
        solution = factors.solve(np.concatenate([r, w]))
        for _ in range(REFINEMENTS):
            right = np.concatenate([r, w - DAMPING * solution[n:]])
            solution += factors.solve(right - system @ solution)
        return solution[n:]

    return solve
