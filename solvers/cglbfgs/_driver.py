"""The one loop behind every method: the Algorithm of section 2.

Each iteration takes a direction, searches along it and moves. A restart takes d = −H g; any other
iteration takes the shortest residual of that and the previous direction. The schedule says when H
is rebuilt from the stored pairs, and each rebuild restarts.
The schedule is all that the paper's three algorithms differ in. Another method is another set of
`Parts`.

The direction is d̂ = −Nr{ĝ, −βd̂⁻}, equation (2.5). With ĝ = D⁻ᵀg and d̂ = Dd, every product that
it needs follows from h = H g and H = (DᵀD)⁻¹: ‖ĝ‖² = gᵀh and ĝᵀd̂⁻ = gᵀd⁻. So the scaled vectors
are never formed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, Protocol

from cglbfgs._line_search import StepRule, search
from cglbfgs._options import MethodOptions
from cglbfgs._pairs import Pairs
from cglbfgs._point import Point
from cglbfgs._preconditioners import Preconditioner
from cglbfgs._status import Status
from cglbfgs._stopping import Monitor


class Schedule(Protocol):
    @property
    def slots(self) -> int:
        """How many slots its pairs and its direction need."""

    def plan(self, k: int) -> tuple[int | None, bool]:
        """What iteration k does.

        Returns the number of pairs to rebuild H from before a restart, or None to take a conjugate
        gradient step with H as it is; and whether a later H needs this iteration's pair.
        """


class Never:
    """The algorithm of section 2, with a preconditioner that is not built from pairs."""

    slots = 1

    def plan(self, k: int) -> tuple[int | None, bool]:
        return None, False


@dataclass(frozen=True)
class BuckleyLeNir:
    """Strategy S1, CG-LBFGS-1: a cycle is m quasi-Newton steps, then nr − m steps with H frozen."""

    m: int
    nr: int
    carry: bool  # whether a cycle starts with the last pair of the one before

    @property
    def slots(self) -> int:
        return self.m + 1

    def plan(self, k: int) -> tuple[int | None, bool]:
        j = k % self.nr
        return j + self.carry if j < self.m else None, j < self.m - 1 or j == self.nr - 1


@dataclass(frozen=True)
class Periodic:
    """Strategy S2, CG-LBFGS-2: every nr steps, rebuild H from the last m pairs."""

    m: int
    nr: int

    @property
    def slots(self) -> int:
        # The pairs of the next H gather beside those of this one. The last overwrites a pair that
        # has just had its final use.
        return self.m + max(1, min(self.m, self.nr) - 1)

    def plan(self, k: int) -> tuple[int | None, bool]:
        j = k % self.nr
        return self.m if j == 0 else None, j >= self.nr - self.m


def polak_ribiere(gh: float, yh: float) -> float:
    """β of equation (1.23), from gᵀh and (g − g⁻)ᵀh."""
    return gh / abs(yh) if yh else math.inf


def shortest_residual_weight(gg: float, cross: float, dd: float) -> float:
    """Weight λ of the gradient in the shortest vector on the line through ĝ and −βd̂⁻.

    The arguments are ‖ĝ‖², βĝᵀd̂⁻ and β²‖d̂⁻‖². Clipped to [0, 1], this solves (1.8).
    """
    distance = gg + 2.0 * cross + dd
    return (dd + cross) / distance if distance > 0.0 else math.nan


def conjugate_weights(
    gh: float, yh: float, slope: float, sigma: float, options: MethodOptions
) -> tuple[float, float] | None:
    """λ and (1 − λ)β in d = −λh + (1 − λ)βd⁻, equation (1.24), or None to restart.

    `slope` is gᵀd⁻ and `sigma` is ‖d̂⁻‖².
    """
    beta = polak_ribiere(gh, yh) if options.beta == "pr" else 1.0
    cross, dd = beta * slope, beta * beta * sigma
    weight = shortest_residual_weight(gh, cross, dd)
    if options.clip:
        weight = 0.0 if weight < 0.0 else 1.0 if weight > 1.0 else weight
    # −gᵀd cancels to nothing when ĝ and d̂⁻ are parallel. A NaN from any line above fails here too.
    if not weight * gh - (1.0 - weight) * cross > 1e-15 * abs(weight) * gh >= 0.0:
        return None
    return weight, (1.0 - weight) * beta


def unit_length(point: Point, dd: float) -> float:
    """The paper's first trial step, which moves x by 1."""
    return 1.0 / math.sqrt(dd)


def uncorrected(point: Point) -> float:
    """The paper's pair, (4.25)."""
    return 1.0


@dataclass(frozen=True)
class Parts:
    """What a method is made of.

    Attributes
    ----------
    rule, first_rule
        The step conditions, and those for a step at k = 0.
    first_step
        The first trial at k = 0, from the point and dᵀd.
    correction
        The factor on y in the pair that the point's last trial makes.
    """

    schedule: Schedule
    pairs: Pairs
    H: Preconditioner
    rule: StepRule
    first_rule: StepRule
    first_step: Callable[[Point, float], float] = unit_length
    correction: Callable[[Point], float] = uncorrected


def iterate(point: Point, parts: Parts, monitor: Monitor, options: MethodOptions) -> NoReturn:
    """Move `point` until something raises `Stop`."""
    schedule, pairs, H, correction = parts.schedule, parts.pairs, parts.H, parts.correction
    k = 0  # iterations since the start, or since the last failed search
    failed = False
    d, gd, sigma = point.g, 0.0, 0.0  # the previous direction, gᵀd at its start, and ‖d̂‖²

    while True:
        memory, keep = schedule.plan(k)
        new_face = point.select_face()
        if memory is not None:
            pairs.keep_newest(memory)
            if options.skip_dependent:
                pairs.drop_dependent()
            H.rebuild()

        # Steps 2 and 3: the direction.
        gh, yh = H.prepare(point)
        weights = None
        if k > 0 and memory is None and not new_face:
            sigma = H.rescale(d, sigma)
            weights = conjugate_weights(gh, yh, point.slope, sigma, options)
        slot = pairs.next_slot()
        previous, d = d, pairs.s[slot]
        step = 1.0
        if weights is None:
            gd, dd = H.combine(point, -1.0, 0.0, point.reduced, d)
            if k == 0 and not H.scaled and dd > 0.0:
                step = parts.first_step(point, dd)
        else:
            expected = point.step * gd
            gd, dd = H.combine(point, -weights[0], weights[1], previous, d)
            if options.first_step == "scaled" and gd < 0.0:
                step = expected / gd
        gd, dd = point.aim(d, pairs.y[slot], gd, dd, step)
        # ‖d̂‖² = −gᵀd by (1.29), unless λ was clipped to 0.
        sigma = weights[1] ** 2 * sigma if weights is not None and weights[0] == 0.0 else -gd

        # Step 4: the line search.
        if gd < 0.0 and 0.0 < dd < math.inf and step > 0.0:
            longest = monitor.horizon / math.sqrt(dd)
            cause = search(point, step, sigma, longest, parts.rule if k else parts.first_rule)
        else:
            cause = Status.ROUNDING if dd < math.inf else Status.NOT_FINITE
        if cause is not None:
            monitor.search_failed(point, cause, step * sigma, again=failed)
            pairs.clear()
            H.reset()
            k, failed = 0, True
            continue

        # Step 5: the move, and its pair.
        sy, yy = point.accept(correction(point) if keep else 0.0)
        if sy > 0.0 and 0.0 < yy < math.inf:
            pairs.push(yy / (sy if options.gamma == "sy" else dd), sy)  # (4.17), or (4.8)
        k, failed = k + 1, False
        monitor.step_taken(point)
