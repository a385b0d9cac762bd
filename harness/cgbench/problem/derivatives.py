"""Check a problem's derivatives against differences, and report only certain mistakes.

No one step suits every problem: too long a step has truncation error, and too short a one rounding
error. So each slope is measured with steps of every size. It is right if any of them agrees. It is
wrong only if several steps in a row agree with each other on another value, far beyond rounding,
and no shorter one comes near. Anything else is no evidence, so a badly scaled, noisy or nonsmooth
function raises no alarm.

The points are near the start but not at it: starts are so often zero or symmetric that they hide
mistakes, and sit on kinks.
"""

import time
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from cgbench.problem import Problem, Vector

# Each derivative is checked for at most this long, along two random directions and then along up
# to this many variables, among which are the first and the last.
SECONDS = 5.0
MOST_VARIABLES = 100

_AGREES = 1e-4  # the relative error that counts as none
_PLATEAU = 3  # this many steps in a row must agree with each other,
_CLEAR = 0.02  # to within this share of their distance from the stated slope,
_NEAR = 0.1  # and no shorter step may come within this share of it
_ROUNDING = 1e3 * float(np.finfo(np.float64).eps)
_SINGLE_ROUNDING = 1e3 * float(np.finfo(np.float32).eps)
# Steps relative to a variable's size. An irrational ratio keeps rounding errors from repeating.
_LONGEST, _USUAL, _SHORTEST, _RATIO = 0.1, 1e-5, 1e-13, float(np.exp(1.5))
_SPREADS = (0.1, 1e-3, 1e-6)  # how far a point is from the start, tried until f is finite there


class _Claim(NamedTuple):
    """The claim that `gradient` is that of the scalar `function`. Messages call it `what`."""

    what: str
    function: Callable[[Vector], float]
    gradient: Callable[[Vector], Vector]


def mistakes(problem: Problem) -> list[str]:
    """Return a sentence on each derivative that is certainly wrong."""
    first, second = _claims(problem)
    with np.errstate(all="ignore"):
        found = [mistake for claim in first if (mistake := _refute(problem, claim))]
        # Second derivatives are compared with the first, which must be right and exact.
        if not found and not problem.operations.by_differences:
            found += islice(filter(None, (_refute(problem, claim) for claim in second)), 1)
    return found


def _claims(problem: Problem) -> tuple[list[_Claim], list[_Claim]]:
    """Return the claims about first derivatives, and those about second derivatives.

    A vector function is made scalar by summing its components with random weights.
    """
    random = np.random.default_rng(0)
    w, u = random.uniform(0.5, 1.5, problem.n), random.uniform(0.5, 1.5, problem.n_constraints)

    def gradient(x: Vector) -> Vector:
        return problem.value_and_gradient(x)[1]

    def of_constraints(x: Vector) -> Vector:
        return problem.constraints_and_jacobian(x)[1].T @ u

    def slope(x: Vector) -> float:
        return float(w @ (gradient(x) + of_constraints(x) if u.size else gradient(x)))

    first, second = [], []
    if "gradient" not in problem.operations.by_differences:
        first.append(_Claim("gradient", problem.value, gradient))
    if problem.offers("constraints") and "Jacobian" not in problem.operations.by_differences:
        first.append(
            _Claim("Jacobian", lambda x: float(u @ problem.constraints(x)), of_constraints)
        )
    if problem.offers("hessian"):
        second.append(_Claim("Hessian", slope, lambda x: problem.hessian(x, u) @ w))
    if problem.offers("hessian_product"):
        second.append(_Claim("Hessian product", slope, lambda x: problem.hessian_product(x, w, u)))
    return first, second


def _refute(problem: Problem, claim: _Claim) -> str | None:
    """Return the evidence against a claim, or None. It names a variable if one alone shows it."""
    random = np.random.default_rng(1)
    x = _point(problem, claim.function, random)
    if x is None:
        return None
    gradient, deadline = claim.gradient(x), time.monotonic() + SECONDS
    if not np.isfinite(gradient).all():
        return f"its {claim.what} is not finite at a point near x0 where the function is"
    room = np.minimum(x - problem.lower, problem.upper - x)
    size = np.where(room > 0, np.abs(x), 0.0)

    def compare(direction: Vector) -> str | None:
        moving = direction != 0
        if not moving.any() or time.monotonic() > deadline:
            return None
        stated = float(gradient @ direction)
        longest = min(_LONGEST / min(1.0, size[moving].max()), *(room / abs(direction))[moving] / 2)
        measured = _other_slope(lambda t: claim.function(x + t * direction), stated, longest)
        if measured is None:
            return None
        unit = np.linalg.norm(direction)
        return f"it gives {stated / unit:.6g} where differences give {measured / unit:.6g}"

    overall = [compare(size * random.uniform(-1, 1, x.size)) for _ in range(2)]
    for i in _variables(x.size):
        if evidence := compare(np.where(np.arange(x.size) == i, size, 0.0)):
            return f"its {claim.what} is wrong: for x[{i}], near x0, {evidence}"
    if evidence := next(filter(None, overall), None):
        return f"its {claim.what} is wrong: along a random direction, near x0, {evidence}"
    return None


def _point(
    problem: Problem, function: Callable[[Vector], float], random: np.random.Generator
) -> Vector | None:
    """Return a point near the start with a finite value, off every bound that it can leave."""
    start = np.clip(problem.x0, problem.lower, problem.upper)
    above, below = problem.upper - start, start - problem.lower
    share = random.uniform(0.5, 1.0, start.size)
    for spread in _SPREADS:
        step = spread * np.where(start == 0, 1.0, np.abs(start))
        upward = (above > 0) & ((below == 0) | (random.random(start.size) < 0.5))
        x = start + share * np.where(
            upward, np.minimum(step, above / 2), -np.minimum(step, below / 2)
        )
        if np.isfinite(_tried(function, x)):
            return x
    return None


def _tried(function: Callable[..., float], at: Vector | float) -> float:
    """Return the value, or NaN outside the domain, where functions such as `math.log` raise."""
    try:
        return function(at)
    except (ArithmeticError, ValueError):
        return np.nan


def _variables(n: int) -> list[int]:
    """Return the variables to check: first those at the two ends, where mistakes are commonest."""
    ends = [i for k in range(MOST_VARIABLES // 10) for i in (k, n - 1 - k) if 0 <= i < n]
    spread = np.linspace(0, n - 1, MOST_VARIABLES).round().astype(int).tolist()
    return list(dict.fromkeys(ends + spread))[:MOST_VARIABLES]


def _other_slope(along: Callable[[float], float], stated: float, longest: float) -> float | None:
    """Return the slope of `along` at 0 if it is clearly not `stated`, else None."""
    count = int(np.log(max(longest / _SHORTEST, 1.0)) / np.log(_RATIO))
    steps = longest / _RATIO ** np.arange(count)
    slopes, sizes = np.full(count, np.nan), np.full(count, np.nan)
    for k in np.argsort(np.abs(np.log(steps / _USUAL))):  # a right slope costs two values
        ahead, behind = _tried(along, steps[k]), _tried(along, -steps[k])
        slopes[k], sizes[k] = (ahead - behind) / (2 * steps[k]), max(abs(ahead), abs(behind))
        # Equal values do not confirm a slope of 0, since rounding may have swallowed the step.
        if ahead != behind and abs(slopes[k] - stated) <= _AGREES * abs(stated):
            return None
    errors = np.abs(slopes - stated)
    for k in range(count - _PLATEAU + 1):
        run = slice(k, k + _PLATEAU)
        error = errors[run].min()
        if slopes[run].all():
            rounding = _ROUNDING
        elif not np.nan_to_num(slopes).any():
            rounding = _SINGLE_ROUNDING  # a function that never changed may have few digits
        else:
            continue
        beyond_rounding = np.all(error * steps[run] > rounding * sizes[run])
        # A shorter step speaks for the stated slope if it is long enough to show this error.
        telling = ((slopes != 0) | (stated == 0)) & (error * steps > _ROUNDING * sizes)
        near = telling & (errors < _NEAR * error)
        if beyond_rounding and np.ptp(slopes[run]) <= _CLEAR * error and not near[k:].any():
            return float(slopes[run][-1])
    return None
