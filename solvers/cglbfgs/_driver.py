"""The one loop behind every method: the Algorithm of section 2, as section 5 specifies it.

Each iteration takes a direction, searches along it and moves. A restart takes d = −H g; any other
iteration takes the shortest residual of that and the previous direction. The schedule says when H
is rebuilt from the stored pairs, and each rebuild restarts. It is all that the paper's three
algorithms differ in. Another method is another set of `Parts`.

"Step 1.3" is Step 3 of CG-LBFGS-1, and "Step 2.3" that of CG-LBFGS-2. `examples/reference.py` has
both in plain NumPy, and marks where they depart from the print.

The direction is d̂ = −Nr{ĝ, −βd̂⁻}, equation (2.5). With ĝ = D⁻ᵀg and d̂ = Dd, every product that
it needs follows from h = H g and H = (DᵀD)⁻¹: ‖ĝ‖² = gᵀh and ĝᵀd̂⁻ = gᵀd⁻. So the scaled vectors
are never formed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, NoReturn, Protocol

from cglbfgs._line_search import StepRule, search
from cglbfgs._options import MethodOptions
from cglbfgs._pairs import Pairs
from cglbfgs._point import FaceRule, Point
from cglbfgs._preconditioners import Preconditioner
from cglbfgs._status import Status
from cglbfgs._stopping import Monitor


class Plan(NamedTuple):
    """What one iteration does.

    Attributes
    ----------
    rebuild_from
        How many pairs to rebuild H from before a restart, or None for a conjugate gradient step.
    keep_pair
        Whether a later H needs this iteration's pair.
    """

    rebuild_from: int | None
    keep_pair: bool


class Schedule(Protocol):
    @property
    def slots(self) -> int:
        """How many slots its pairs and its direction need."""

    @property
    def nr(self) -> int:
        """The length of a cycle."""

    def plan(self, j: int) -> Plan:
        """What iteration j of a cycle does."""


class Never:
    """The algorithm of section 2, with a preconditioner that is not built from pairs."""

    slots = nr = 1

    def plan(self, j: int) -> Plan:
        return Plan(rebuild_from=None, keep_pair=False)


@dataclass(frozen=True)
class BuckleyLeNir:
    """Strategy S1, CG-LBFGS-1: a cycle is m quasi-Newton steps, then nr − m steps with H frozen."""

    m: int
    nr: int
    carry: bool  # whether a cycle starts with the last pair of the one before

    @property
    def slots(self) -> int:
        return self.m + 1

    def plan(self, j: int) -> Plan:
        quasi_newton = j < self.m  # Step 1.3: (5.35), and not (5.36)-(5.38)
        updates_b = j < self.m - 1  # Step 1.9; after that, Step 1.10 freezes D
        starts_next_cycle = j == self.nr - 1  # Step 1.8
        return Plan(j + self.carry if quasi_newton else None, updates_b or starts_next_cycle)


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

    def plan(self, j: int) -> Plan:
        new_scaling = j == 0  # Step 2.6
        among_last_m = j >= self.nr - self.m
        return Plan(self.m if new_scaling else None, among_last_m)


def polak_ribiere(gh: float, yh: float) -> float:
    """β of equations (1.23) and (5.48), from gᵀh and (g − g⁻)ᵀh."""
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
    """λ and (1 − λ)β in d = −λh + (1 − λ)βd⁻, equations (5.37) and (5.44), or None to restart.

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


def unit_length(point: Point, dd: float, cause: Status | None) -> float:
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
        The first trial at k = 0, from the point, dᵀd, and why the last search failed if it did.
    correction
        The factor on y in the pair that the point's last trial makes.
    faces
        What is done at bounds.
    """

    schedule: Schedule
    pairs: Pairs
    H: Preconditioner
    rule: StepRule
    first_rule: StepRule
    first_step: Callable[[Point, float, Status | None], float] = unit_length
    correction: Callable[[Point], float] = uncorrected
    faces: FaceRule = field(default_factory=FaceRule)


def iterate(point: Point, parts: Parts, monitor: Monitor, options: MethodOptions) -> NoReturn:
    """Move `point` until something raises `Stop`."""
    pairs, H, correction, nr = parts.pairs, parts.H, parts.correction, parts.schedule.nr
    plan = cache(parts.schedule.plan)
    k = 0  # iterations since the start, or since the last failed search
    failed = False
    cause: Status | None = None  # why the last search failed
    d, gd, sigma = point.g, 0.0, 0.0  # the previous direction, gᵀd at its start, and ‖d̂‖²

    while True:
        rebuild_from, keep_pair = plan(k % nr)
        new_face = point.select_face()
        if rebuild_from is not None:  # Steps 1.8-1.10 and 2.6
            pairs.keep_newest(rebuild_from)
            if options.skip_dependent:
                pairs.drop_dependent()
            H.rebuild()

        # The direction: (5.35)-(5.38) in Steps 1.3 and 1.5, (5.41)-(5.45) in Steps 2.2 and 2.3.
        gh, yh = H.prepare(point)
        weights = None
        restart = k == 0 or rebuild_from is not None or new_face  # the paper's β̂ = 0
        if not restart:
            sigma = H.rescale(d, sigma)
            weights = conjugate_weights(gh, yh, point.slope, sigma, options)
        slot = pairs.next_slot()
        previous, d = d, pairs.s[slot]
        step = 1.0
        if weights is None:
            gd, dd = H.combine(point, -1.0, 0.0, point.reduced, d)
            if k == 0 and not H.scaled and dd > 0.0:
                step = parts.first_step(point, dd, cause)
        else:
            expected = point.step * gd
            gd, dd = H.combine(point, -weights[0], weights[1], previous, d)
            if options.first_step == "scaled" and gd < 0.0:
                step = expected / gd
        gd, dd = point.aim(d, pairs.y[slot], gd, dd, step)
        # ‖d̂‖² = −gᵀd by (1.29), unless λ was clipped to 0.
        sigma = weights[1] * weights[1] * sigma if weights and weights[0] == 0.0 else -gd

        # The step: (5.39)-(5.40) in Steps 1.4 and 1.6, (5.46)-(5.47) in Step 2.4.
        descends = gd < 0.0 and 0.0 < dd < math.inf and step > 0.0
        if descends:
            longest = monitor.horizon / math.sqrt(dd)
            cause = search(point, step, sigma, longest, parts.rule if k else parts.first_rule)
        else:
            cause = Status.ROUNDING if dd < math.inf else Status.NOT_FINITE
        if cause is not None:  # the paper has no such case: drop the pairs and start again
            excused = monitor.search_failed(point, cause, step * sigma, again=failed)
            failed = not excused
            if failed or rebuild_from is None:  # if not, the pairs serve a second try
                pairs.clear()
                H.reset()
                k = 0
            continue

        # The move, and its pair: Steps 1.7 and 2.5.
        sy, yy = point.accept(correction(point) if keep_pair else 0.0)
        has_curvature = sy > 0.0 and 0.0 < yy < math.inf  # which (4.24) needs
        if has_curvature:
            pairs.push(yy / (sy if options.gamma == "sy" else dd), sy)  # (4.17), or (4.8)
        k, failed = k + 1, False
        monitor.step_taken(point)
