"""The paper's stopping rule, and the reasons to end a run that every method shares.

`tol` and `gtol` are applied as they are given. With neither, the default rule holds. It is the
paper's with a guard, and it also takes a minimum to the precision of f for a success.
"""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from cglbfgs._differences import DOUBLE, SINGLE, is_single
from cglbfgs._kernels import Mask, Vector
from cglbfgs._kernels.steps import within
from cglbfgs._options import MethodOptions
from cglbfgs._point import Point
from cglbfgs._status import Status, Stop

TOL = 1e-7  # the paper's
# One large variable makes the paper's rule true anywhere. So the default rule also needs ‖g‖∞ to be
# at most the largest of SMALL, TOL·|f| and OF_FIRST·‖g₀‖∞, as it is at every stop of Table 1.
SMALL, OF_FIRST = 1e-5, 1e-14

HORIZON = 1e20  # f counts as unbounded if it still falls this many times max(1, ‖x₀‖) away
FAR = 1e6  # and from this many neighbourhoods away it is watched
NEIGHBOURHOOD = 2.0  # the radius of x₀'s neighbourhood, in units of max(1, ‖x₀‖)
STEEP = 0.01  # x runs away while ‖g‖ is above this share of the mean slope since it left there
# Iterations that a runaway gets to level out, beyond as many again as it has taken:
GRACE_AFTER_RULE = 50  # once the paper's rule has come true
GRACE_WHEN_FAR, GRACE_PER_VARIABLE = 100, 20  # once it is far
# Iterations that a run may go without progress, beyond as many as it took to get there:
STALL, STALL_PER_VARIABLE = 1000, 2
NOISY_STALL = 20  # in place of STALL, under the default rule, if f or g is known to be inexact
HALVED = 0.25  # progress in the gradient is a fall of its squared norm to this share
# A run that can go no further is at a minimum if its next step promised no more than this many
# times the noise in f, and its gradient is down to this share of the first.
PROMISE, LEVELLED = 100.0, 1e-2

Observer = Callable[[Point, int], None]


class Monitor:
    """Counts iterations, and raises `Stop` when the run is over.

    Attributes
    ----------
    rule
        "tol", "gtol", "ftol", "precision" or "kink", once that rule is met.
    """

    def __init__(self, options: MethodOptions, callback: Observer | None) -> None:
        self._options, self._callback = options, callback
        self._default = options.tol is None and options.gtol is None
        self._tol, self._gtol = TOL if self._default else options.tol, options.gtol
        self._maxiter = math.inf if options.maxiter is None else options.maxiter
        self.nit = 0
        self._deadline = math.inf  # the iteration by which a runaway has to have levelled out
        self._promised = 0.0  # the fall in f that the first of two failed searches expected
        self.rule: str | None = None

    def start(self, point: Point) -> None:
        size = max(1.0, math.sqrt(point.xx))
        self.horizon = HORIZON * size
        self._nearby, self._f_nearby = NEIGHBOURHOOD * size, point.f
        self._first_f = point.f
        self._first_slope = _largest(point.g, point.free is None or point.residual != 0.0)
        self._progress = (0, point.f, point.rr)  # the last iteration that made any, with its values
        # The 2-norm of g, which is known, is at most this many times the norm of the rules.
        self._spread = 1.0 if self._options.norm == "2" else 2.0 * math.sqrt(point.n)
        self.check(point)

    def step_taken(self, point: Point) -> None:
        self.nit += 1
        if self._callback is not None:
            self._callback(point, self.nit)
        self.check(point)

    def search_failed(self, point: Point, cause: Status, promised: float, again: bool) -> bool:
        """Go to the best trial, and end the run if that is the second failure in a row.

        Returns whether the failure is excused, because forward differences have now turned central.
        """
        moved = point.abandon_search()
        if cause is Status.UNBOUNDED or (again and (point.overflowed or self._watched(point))):
            raise Stop(Status.UNBOUNDED)
        excused = point.sharpen()
        if moved or excused:
            self.check(point)
        if again:
            if cause is Status.ROUNDING:
                self._accept_if_exhausted(point, self._promised)
            raise Stop(cause)
        self._promised = promised
        return excused

    def check(self, point: Point) -> None:
        options, tol, gtol, length = self._options, self._tol, self._gtol, math.sqrt(point.rr)
        size = math.sqrt(point.xx) if point.xx > 1.0 else 1.0
        if size <= self._nearby:
            self._f_nearby = point.f
        elif size > self.horizon:
            raise Stop(Status.UNBOUNDED)
        elif size > FAR * self._nearby and options.check_runaway:
            # A bowl, however wide, levels out within a few times n iterations. A trough never does.
            self._allow(GRACE_WHEN_FAR + GRACE_PER_VARIABLE * point.n)

        if gtol is not None and length <= self._spread * gtol and within(point.residual, gtol):
            name = "tol" if options.gtol is None else "gtol"
            self._gradient_is_small(point, name, name)
        if (
            tol is not None
            and length <= self._spread * tol * size
            and within(point.residual, tol * size)
        ):
            self._tol_holds(point, size)
        if self.nit > self._deadline and self._running_away(point, size):
            raise Stop(Status.UNBOUNDED)
        if self.nit >= self._maxiter:
            raise Stop(Status.LIMIT, f"Reached the limit on iterations, maxiter={self.nit}.")

        # Slopes alone can keep a run going on noise for ever.
        nit, f, rr = self._progress
        if point.f < f - point.noise or point.rr < HALVED * rr:
            self._progress = (
                self.nit,
                point.f if point.f < f else f,
                point.rr if point.rr < rr else rr,
            )
        else:
            self._end_if_stalled(point, nit)

    def _tol_holds(self, point: Point, size: float) -> None:
        if self._options.check_runaway and self._running_away(point, size):
            self._allow(GRACE_AFTER_RULE)
        elif not self._default or self._passes_guard(point, size):
            self._gradient_is_small(point, "tol", "tol * max(1, |x|)")

    def _passes_guard(self, point: Point, size: float) -> bool:
        return steepest(point) <= max(SMALL, TOL * abs(point.f), OF_FIRST * self._first_slope)

    def _end_if_stalled(self, point: Point, since: int) -> None:
        idle, objective = self.nit - since, point.objective
        beyond = idle - since - STALL_PER_VARIABLE * point.n
        inexact = objective.estimates or objective.single or point.noise_seen
        if beyond > (NOISY_STALL if inexact else STALL) and not point.sharpen():
            self._accept_if_exhausted(point, 0.0)
        if beyond > STALL:
            raise Stop(
                Status.ROUNDING,
                f"Neither f nor its gradient fell in the last {idle} iterations: "
                "rounding errors hide progress. The tolerance may be too tight.",
            )

    def _accept_if_exhausted(self, point: Point, promised: float) -> None:
        """Under the default rule, succeed if the run can go no further because it has arrived."""
        if self._default and self._has_arrived(point, promised):
            self._precision_is_used_up(point)

    def _has_arrived(self, point: Point, promised: float) -> bool:
        slope = steepest(point)
        moves = point.dot(np.abs(point.reduced), np.abs(point.x))  # rounding x changes f too
        noise = point.noise + (SINGLE if _is_single(point) else DOUBLE) * (abs(point.f) + moves)
        levelled = slope <= LEVELLED * self._first_slope or self._first_f - point.f <= noise
        return slope <= SMALL or (levelled and promised <= PROMISE * noise)

    def _allow(self, grace: int) -> None:
        self._deadline = min(self._deadline, 2 * self.nit + grace)

    def _watched(self, point: Point) -> bool:
        """Whether x has been given a deadline, and is still running away."""
        return self._deadline < math.inf and self._running_away(point, math.sqrt(point.xx))

    def _running_away(self, point: Point, size: float) -> bool:
        """Whether x is far down a slope, where the paper's rule comes true by dividing by ‖x‖.

        At a minimum ‖g‖ is nothing beside the mean slope since x left the neighbourhood of x₀. On
        the way down, even a logarithm's, it stays above a hundredth of that.
        """
        fall = abs(self._f_nearby - point.f)
        return size > NEIGHBOURHOOD * self._nearby and math.sqrt(point.rr) * size > STEEP * fall

    def _needs_confirming(self, point: Point) -> bool:
        """Whether central differences have to confirm a stop that forward ones have found."""
        return True

    def _gradient_is_small(self, point: Point, rule: str, bound: str) -> None:
        if self._needs_confirming(point) and point.sharpen():
            return self.check(point)
        if point.objective.estimates and point.rr == 0.0 and not point.g.any():
            precision = "single precision" if point.objective.single else "precision"
            self._converge(rule, f"differences show no slope at the {precision} of f")
        norm = "maximum" if self._options.norm == "inf" else "Euclidean"
        self._converge(rule, f"the gradient's {norm} norm is at most {bound}")

    def _precision_is_used_up(self, point: Point) -> NoReturn:
        precision = "single precision" if _is_single(point) else "precision"
        self._converge("precision", f"no lower point can be told apart at the {precision} of f")

    def _converge(self, rule: str, reason: str) -> NoReturn:
        self.rule = rule
        raise Stop(Status.CONVERGED, f"Converged: {reason}.")


def _is_single(point: Point) -> bool:
    return point.objective.single or (is_single(point.f) and all(map(is_single, point.g)))


def _largest(v: Vector, among: Mask | bool = True) -> float:
    return float(max(v.max(initial=0.0, where=among), -v.min(initial=0.0, where=among)))


def steepest(point: Point) -> float:
    """‖g‖∞. Next to a bound, gᵢ counts as √(gᵢ·room): a little room can still hold a long fall."""
    if point.residual is point.g:
        return _largest(point.g)
    with np.errstate(over="ignore"):
        return math.sqrt(np.max(point.g * point.residual))
