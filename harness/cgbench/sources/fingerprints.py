"""A short digest of a problem's functions, start and bounds, which tells editions apart.

Two sources compute one function with different rounding errors, so their values cannot be hashed
as they are. Each vector is reduced to a weighted sum, in which every component counts by its
relative size, and the sums are rounded to a grid: far coarser than rounding error, and far finer
than any correction of a problem. Rarely, two sums for one function round to different values.
Equal problems are then taken for different ones, which is the safe mistake.
"""

import math
from hashlib import sha256

import numpy as np

from cgbench.problem import Problem, Vector

_GRID = 1e-6


def fingerprint(problem: Problem) -> str:
    """Return a digest of the start, the bounds, and the functions and gradients at two points."""
    weights = _sequence(problem.n, math.sqrt(2))
    features: list[object] = [problem.n, problem.n_constraints]
    for vector in (problem.x0, problem.lower, problem.upper):
        features += _features(vector, weights, scale=1.0)
    # One point near the start, and one where a term that is negligible there may not be.
    near = 0.1 * _sequence(problem.n, math.sqrt(3))
    far = 0.9 * _sequence(problem.n, math.sqrt(5))
    for step in (near, far):
        with np.errstate(all="ignore"):
            f, g = problem.value_and_gradient(_inside(problem, step))
        features += [_rounded_log(f), *_scaled_features(g, weights)]
    if problem.offers("constraints_and_jacobian"):
        row_weights = _sequence(problem.n_constraints, math.sqrt(7))
        for vector in (problem.c_lower, problem.c_upper):
            features += _features(vector, row_weights, scale=1.0)
        for step in (near, far):
            with np.errstate(all="ignore"):
                c, jacobian = problem.constraints_and_jacobian(_inside(problem, step))
                features += _scaled_features(c, row_weights)
                features += _scaled_features(jacobian.T @ row_weights, weights)
    return sha256(repr(features).encode()).hexdigest()[:16]


def _sequence(n: int, irrational: float) -> Vector:
    """Numbers spread over (-1, 1) with no period, the same to the last bit on every machine."""
    return 2 * (np.arange(1, n + 1) * irrational % 1) - 1


def _inside(problem: Problem, step: Vector) -> Vector:
    """The start plus `step`, kept off the bounds, where many functions are singular."""
    start = np.clip(problem.x0, problem.lower, problem.upper)
    above, below = problem.upper - start, start - problem.lower
    upward = np.where(step > 0, above > 0, below == 0)
    room = np.minimum(1.0, np.where(upward, above, below))
    return start + np.where(upward, 1, -1) * np.abs(step) * room


def _typical(vector: Vector) -> float:
    """Return a typical size of the components, which a few huge ones or zeros do not distort."""
    sizes = np.abs(vector[np.isfinite(vector)])
    return float(max(np.median(sizes), 1e-6 * sizes.max())) if sizes.any() else 1.0


def _scaled_features(vector: Vector, weights: Vector) -> list[object]:
    scale = _typical(vector)
    return [_rounded_log(scale), *_features(vector, weights, scale)]


def _features(vector: Vector, weights: Vector, scale: float) -> list[object]:
    finite = np.isfinite(vector)
    total = np.sum(weights[finite] * np.arcsinh(vector[finite] / scale))
    return [np.packbits(finite).tobytes(), round(float(total) / _GRID)]


def _rounded_log(value: float) -> object:
    if not math.isfinite(value):
        return None
    return (bool(value > 0), round(math.log(abs(value)) / _GRID)) if value else 0
