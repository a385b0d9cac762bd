"""The line search of Moré and Thuente (1994), for the step conditions (2.7)-(2.8).

With σ = ‖d̂‖² it finds α such that

    f(x + αd) − f(x) ≤ −μασ        and        |g(x + αd)ᵀd| ≤ ησ.

It extrapolates until it brackets such a step, and then interpolates. Two cases are added. A trial
where f or g is not finite becomes a wall that later trials stay short of. A change in f that is
lost in rounding is replaced by the trapezoidal estimate from the two slopes, which turns the first
test into the approximate Wolfe condition of Hager and Zhang (2005). If a trial shows that
more is lost than was thought, the search starts again with that knowledge.
"""

import math
from dataclasses import dataclass

from cglbfgs._point import Point
from cglbfgs._status import Status

# A step α, the change in f from α = 0, and the slope there.
Sample = tuple[float, float, float]

SHRINK = 0.66  # δ: an interval must shrink by this factor


@dataclass(frozen=True, slots=True)
class StepRule:
    """μ and η of the step conditions, and the most trials that a search may take.

    An extrapolation may go beyond Moré and Thuente's limit as far as the root of the secant, up to
    `reach` times the last step.

    After `strong_trials` trials, a step inside a bracket may have any upward slope, which is all
    that (2.8) asks. Past a kink the slope is never small, so the strong form would fail. An
    extrapolation is not let off, since it may have overshot into another valley.

    A search gives up after `patience` trials in an interval too short for f to fall visibly.

    With `takes_last`, the last of `maxls` trials needs only to meet (2.7).
    """

    mu: float
    eta: float
    maxls: int
    reach: float = 0.0
    strong_trials: float = math.inf
    patience: float = math.inf
    takes_last: bool = False


def cubic_minimiser(near: Sample, far: Sample) -> float:
    """The local minimiser of the cubic that fits both samples, or NaN if it has none."""
    (a, fa, ga), (b, fb, gb) = near, far
    theta = 3.0 * (fa - fb) / (b - a) + ga + gb
    scale = max(abs(theta), abs(ga), abs(gb))
    discriminant = (theta / scale) * (theta / scale) - (ga / scale) * (gb / scale)
    if not discriminant > 0.0:
        return math.nan
    root = math.copysign(scale * math.sqrt(discriminant), b - a)
    denominator = 2.0 * root + (gb - ga)
    return a + (root - ga + theta) / denominator * (b - a) if denominator else math.nan


def quadratic_minimiser(near: Sample, far: Sample) -> float:
    """The minimiser of the parabola that fits both values and the slope at `near`."""
    (a, fa, ga), (b, fb, _) = near, far
    return a + 0.5 * ga / ((fa - fb) / (b - a) + ga) * (b - a)


def secant_root(near: Sample, far: Sample) -> float:
    """Where the slope vanishes, if it is linear between the samples."""
    (a, _, ga), (b, _, gb) = near, far
    return a + ga / (ga - gb) * (b - a)


def next_step(
    best: Sample, trial: Sample, other: Sample | None, low: float, high: float, reach: float
) -> float:
    """The step to try after `trial`.

    `best` has the lowest value before `trial`. If a minimiser is bracketed, `other` is the far end
    of the interval; if not, it is None and an extrapolation stays in [low, high].
    """
    (origin, f_best, g_best), (step, f, g) = best, trial

    if f > f_best:  # case 1: a higher value
        cubic, quadratic = cubic_minimiser(best, trial), quadratic_minimiser(best, trial)
        if abs(cubic - origin) <= abs(quadratic - origin):
            return cubic
        return cubic + 0.5 * (quadratic - cubic)

    if g < 0.0 < g_best or g_best < 0.0 < g:  # case 2: the slope changed sign
        cubic, secant = cubic_minimiser(trial, best), secant_root(trial, best)
        return cubic if abs(cubic - step) > abs(secant - step) else secant

    if abs(g) < abs(g_best):  # case 3: still falling, but flatter
        cubic, secant = cubic_minimiser(trial, best), secant_root(trial, best)
        if not (cubic - step) * (step - origin) > 0.0:  # no minimiser ahead
            cubic = high if other is None else other[0]
        if other is None:
            farther = cubic if abs(cubic - step) > abs(secant - step) else secant
            return min(max(farther, low), max(high, min(secant, reach * step)))
        nearer = cubic if abs(cubic - step) < abs(secant - step) else secant
        limit = step + SHRINK * (other[0] - step)
        return min(nearer, limit) if step > origin else max(nearer, limit)

    # case 4: still falling, and no flatter
    return high if other is None else cubic_minimiser(trial, other)


EXTRAPOLATION = (1.1, 4.0)  # limits on the next advance, as multiples of the last
RESOLUTION = 1e-12  # the relative width at which an interval has collapsed
COARSE_PATIENCE = 3


def search(
    point: Point, step: float, sigma: float, longest: float, rule: StepRule
) -> Status | None:
    """Search from `point` along its direction, trying `step` first and nothing beyond `longest`.

    Returns None when the point's last trial is acceptable, and otherwise the likely cause.
    """
    first = step = step if step < longest else longest
    required, flat = -rule.mu * sigma, rule.eta * sigma
    steepest = flat  # the greatest slope that is acceptable
    best: Sample = (0.0, 0.0, -sigma)
    other: Sample | None = None
    low, high = 0.0, step + EXTRAPOLATION[1] * step
    width, previous_width = longest, 2.0 * longest
    wall = math.inf
    tilted = True  # work on f(α) + μασ until a trial has that below zero and f rising
    trials: list[Sample] = []
    # Forward differences that disagree with f have no acceptable step, and each trial is dear.
    coarse = point.objective.coarse
    patience = COARSE_PATIENCE if coarse else rule.patience

    for count in range(1, rule.maxls + 1):
        change, slope = point.probe(step)
        decreased = change <= step * required
        if (decreased and -flat <= slope <= steepest) or point.turned_corner(change, slope, flat):
            return None
        if change != change:
            wall = step
            step = best[0] + (0.5 if best[0] else 0.1) * (wall - best[0])
            if abs(wall - step) <= RESOLUTION * wall:
                break
            continue
        if decreased and slope < 0.0 and step >= longest:
            return Status.UNBOUNDED
        if point.found_noise():  # the trials so far took it for a change in f
            return search(point, first, sigma, longest, rule)

        trials.append(trial := (step, change, slope))
        tilted = tilted and not (decreased and slope >= 0.0)
        tilt = required if tilted and not decreased and change <= best[1] else 0.0
        near, here = (_tilt(best, tilt), _tilt(trial, tilt)) if tilt else (best, trial)
        try:
            step = next_step(near, here, other and _tilt(other, tilt), low, high, rule.reach)
        except ZeroDivisionError:
            step = math.nan

        if here[1] > near[1]:
            other = trial
        else:
            if here[2] < 0.0 < near[2] or near[2] < 0.0 < here[2]:
                other = best
            best = trial

        if other is None:
            if not step > best[0]:
                step = high
            if step >= wall:
                step = 0.5 * (best[0] + wall)
            step = min(step, longest)
            advance = step - best[0]
            if advance <= RESOLUTION * step and step < longest:
                break
            low, high = step + EXTRAPOLATION[0] * advance, step + EXTRAPOLATION[1] * advance
        else:
            if count >= rule.strong_trials:
                steepest = math.inf
            left, right = min(best[0], other[0]), max(best[0], other[0])
            if right - left <= RESOLUTION * right:
                break
            if abs(other[1] - best[1]) <= 4.0 * point.noise and max(best[2], other[2]) < -flat:
                break  # only rounding errors suggest that a minimiser lies between the two
            if right * sigma <= point.noise or (coarse and decreased and slope < -flat):
                patience -= 1
                if not patience:
                    break
            if step == best[0]:  # f at the far end is so large that the fit rounds to the near end
                step += 0.01 * (other[0] - best[0])
            if right - left >= SHRINK * previous_width or not left < step < right:
                step = 0.5 * (left + right)
            width, previous_width = right - left, width

    if not point.objective.estimates and _contradict_gradient(trials, point.noise):
        return Status.WRONG_GRADIENT
    if rule.takes_last and count == rule.maxls and decreased and change < -point.noise:
        return None
    return Status.NOT_FINITE if other is None and wall < math.inf else Status.ROUNDING


def _contradict_gradient(trials: list[Sample], noise: float) -> bool:
    """Whether, over three trials, f has one steady slope and the gradient gives another."""
    trials = sorted(trials)
    for (a, fa, ga), (b, fb, _), (c, fc, gc) in zip(trials, trials[1:], trials[2:], strict=False):
        if min(abs(fb - fa), abs(fc - fb)) > 10.0 * noise and a < b < c:
            left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
            if max(abs(left - right), abs(ga - gc)) < 0.02 * abs(left - ga):
                return True
    return False


def _tilt(sample: Sample, slope: float) -> Sample:
    """The sample of f(α) − α·slope."""
    return (sample[0], sample[1] - sample[0] * slope, sample[2] - slope) if slope else sample
