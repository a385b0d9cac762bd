"""The stopping rule of cg-lbfgs-plus, whose tolerances mean what they mean for L-BFGS-B.

A run succeeds when the gradient is within `gtol`, when f has stopped falling by the measure of
`ftol`, or when rounding errors or a kink leave no lower point to find. `tol` sets both tolerances.
"""

import math
from typing import NoReturn

from cglbfgs._differences import DOUBLE
from cglbfgs._kernels.steps import within
from cglbfgs._options import MethodOptions
from cglbfgs._point import Point
from cglbfgs._status import Status
from cglbfgs._stopping import PROMISE, SMALL, TOL, Monitor, Observer, steepest

FALL = 1e-3  # by default ‖g‖∞ must fall to this share of the first, in case all of f is tiny
LOOSEST = 1e-3  # the most that `tol` gives to ftol: a large tol is meant for a large gradient
OF_FALL = 100.0  # ftol is a share of at most this many times the fall in f so far
# A run has stalled after this many steps without progress, plus a share of those that made some.
STALL, STALL_SHARE = 3, 0.25
LAST_DIGITS = 64 * DOUBLE  # a fall of this share of f is all but lost in rounding
USEFUL = 1e-4  # a search that lowers f by this share of itself does not end the run by failing

# Near a smooth minimum ‖g‖² shrinks in step with the fall that is left, and the curvature stays
# bounded. At a kink neither holds.
KINK_SLOPE = 1e4  # how many times too large ‖g‖² must be
KINK_CURVATURE = 10.0  # and how many times the curvature must have grown since f fell briskly,
BRISK = 1e-4  # which is by this share of its whole fall in three steps
KINK_FTOL = 1e-7  # the ftol at a kink, unless one is given


class PlusMonitor(Monitor):
    """With `check_runaway` off, a given `tol` or `gtol` is the bare rule of the other methods."""

    def __init__(self, options: MethodOptions, callback: Observer | None) -> None:
        super().__init__(options, callback)
        self._bare = not (options.check_runaway or self._default)
        tol, ftol = options.tol, options.ftol
        if tol is not None and not self._bare:
            self._tol = None
            self._gtol = tol if options.gtol is None else options.gtol
            ftol = min(tol, LOOSEST) if ftol is None else ftol
        self._ftol = ftol or 0.0
        # Slow progress is often a plateau, so without ftol it ends a run only at a kink.
        self._share = KINK_FTOL if ftol is None and not self._bare else self._ftol
        self._least_theta = math.inf  # over the steps with brisk falls

    def start(self, point: Point) -> None:
        self._recent = (math.inf, math.inf, point.f)  # f at the last three iterates, oldest first
        if self._default and point.objective.estimates:
            self._tol = SMALL  # differences seldom do much better, and each step is dear
        super().start(point)

    def step_taken(self, point: Point) -> None:
        self.nit += 1
        if self._callback is not None:
            self._callback(point, self.nit)
        (first, second, third), f = self._recent, point.f
        self._recent = (second, third, f)
        fall = first - f
        if fall > BRISK * (self._first_f - f) and 0.0 < point.theta < self._least_theta:
            self._least_theta = point.theta
        # One poor step proves nothing, and falls that grow are the way off a plateau.
        small = fall <= self._share * (f if f > 1.0 else -f if f < -1.0 else 1.0)
        if small and third - f <= first - second and third - f <= second - third:
            self._falls_are_small(point, fall)
        self.check(point)

    def search_failed(self, point: Point, cause: Status, promised: float, again: bool) -> bool:
        # A clipped loss contradicts its gradient in places, and yet following it can lower f.
        useful = cause is Status.WRONG_GRADIENT and point.gain > USEFUL * abs(point.f)
        return super().search_failed(point, cause, promised, again and not useful)

    def _scale(self, point: Point) -> float:
        """What ftol is a share of. Neither a constant in f nor a tiny f makes it easy to meet."""
        return min(max(abs(point.f), 1.0), OF_FALL * (self._first_f - point.f))

    def _falls_are_small(self, point: Point, fall: float) -> None:
        limit, kink = self._share * self._scale(point), self._is_at_kink(point, fall)
        settled = fall < limit and (self._ftol or kink)
        # Where f shows no fall, only an exact gradient can lead on, to a gtol within reach.
        unseen = fall <= LAST_DIGITS * abs(point.f)
        in_vain = unseen and (point.objective.estimates or self._gtol_is_below_rounding(point))
        if not (settled or in_vain) or self._watched(point):
            return
        if self._needs_confirming(point) and point.sharpen():
            return
        if kink or in_vain or limit < point.noise:
            self._nothing_is_lower(point, fall)
        self._converge("ftol", "the last three steps lowered f by less than ftol allows")

    def _gtol_is_below_rounding(self, point: Point) -> bool:
        """Whether rounding x changes g by more than gtol, at the curvature 1/θ."""
        rounding = DOUBLE * math.sqrt(point.xx / point.n)
        return self._gtol is not None and self._gtol * point.theta < rounding

    def _watched(self, point: Point) -> bool:
        # A loss that stops falling above 0 has reached its infimum, even if x has gone far for it.
        return point.f < 0.0 and super()._watched(point)

    def _needs_confirming(self, point: Point) -> bool:
        return not point.shortfall < self._ftol * self._scale(point)

    def _passes_guard(self, point: Point, size: float) -> bool:
        if not within(point.residual, SMALL):  # the usual case, and quicker to find
            return False
        slope = steepest(point)
        has_fallen = slope <= FALL * self._first_slope or slope * size <= TOL * abs(point.f)
        return slope <= SMALL and has_fallen

    def _end_if_stalled(self, point: Point, since: int) -> None:
        if self._bare:
            super()._end_if_stalled(point, since)
            return
        # `noise` allows for long sums. A large constant in f would make real falls look like it.
        _, f, rr = self._progress
        exact = not (point.noise_seen or point.objective.single)
        if exact and point.f < f - 4.0 * DOUBLE * abs(f):
            self._progress = (self.nit, point.f, rr)
        elif self.nit - since >= STALL + STALL_SHARE * since and not (
            self._watched(point) or point.sharpen()
        ):
            self._nothing_is_lower(point, 0.0)

    def _accept_if_exhausted(self, point: Point, promised: float) -> None:
        if self._bare:
            return
        # At x₀ the caller's choice of a subgradient may be all that blocks the way.
        cornered = point.cornered and self.nit > 0
        estimates, scale = point.objective.estimates, self._scale(point)
        # What differences promise at the end is their own error.
        arrived = self._has_arrived(point, 0.0 if estimates else promised)
        if cornered or arrived or promised < PROMISE * self._ftol * scale:
            self._nothing_is_lower(point, 0.0)
        # Differences round a kink off, so neither its corner nor its curvature shows.
        if estimates and promised < self._share * scale and self._stays_steep(point, promised):
            self._ends_at_kink()

    def _is_at_kink(self, point: Point, fall: float) -> bool:
        return KINK_CURVATURE * point.theta < self._least_theta and self._stays_steep(point, fall)

    def _stays_steep(self, point: Point, fall: float) -> bool:
        left, total = max(fall, point.noise), self._first_f - point.f
        slope, first = steepest(point), self._first_slope
        return slope * slope * total > KINK_SLOPE * first * first * left

    def _nothing_is_lower(self, point: Point, fall: float) -> NoReturn:
        if self._is_at_kink(point, fall):
            self._ends_at_kink()
        self._precision_is_used_up(point)

    def _ends_at_kink(self) -> NoReturn:
        self._converge("kink", "f has stopped falling at a kink, where its gradient jumps")
