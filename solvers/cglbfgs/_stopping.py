"""The stopping rules, and the other reasons to end a run.

`tol` and `gtol` are applied as they are given. With neither, the default rule holds. It is the
paper's, under a `Guard`, and it also takes a minimum to the precision of f for a success.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from cglbfgs._differences import DOUBLE, SINGLE, is_single
from cglbfgs._kernels import Mask, Vector
from cglbfgs._kernels.steps import within
from cglbfgs._options import MethodOptions
from cglbfgs._point import Point
from cglbfgs._status import Status, Stop

TOL = 1e-7  # the paper's
SMALL = 1e-5  # a gradient that is small whatever ‖x‖ is: the default of L-BFGS-B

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


@dataclass(frozen=True)
class Guard:
    """What the default rule asks beyond the paper's, which one large variable makes true anywhere.

    ‖g‖∞ must be at most the largest of SMALL, `of_f`·|f| and `of_first`·‖g₀‖∞. It must also have
    fallen to `fall`·‖g₀‖∞, unless it is nothing beside f.
    """

    of_f: float
    of_first: float
    fall: float


STRICT = Guard(of_f=0.0, of_first=0.0, fall=1e-3)
LENIENT = Guard(of_f=TOL, of_first=1e-14, fall=math.inf)  # it accepts every stop of Table 1


class Monitor:
    """Counts iterations, and raises `Stop` when the run is over.

    Attributes
    ----------
    rule
        "tol", "gtol", "ftol" or "precision", once that rule is met.
    """

    def __init__(
        self, options: MethodOptions, guard: Guard, callback: Callable[[Point, int], None] | None
    ) -> None:
        self._options, self._callback = options, callback
        self._guard = guard if options.tol is None and options.gtol is None else None
        self._tol = TOL if self._guard else options.tol
        self._maxiter = math.inf if options.maxiter is None else options.maxiter
        self.nit = 0
        self._deadline = math.inf  # the iteration by which a runaway has to have levelled out
        self._promised = 0.0  # the fall in f that the first of two failed searches expected
        self.rule: str | None = None

    def start(self, point: Point) -> None:
        size = max(1.0, math.sqrt(point.xx))
        self.horizon = HORIZON * size
        self._nearby, self._f_nearby = NEIGHBOURHOOD * size, point.f
        self._first_f = self._last_f = point.f
        if self._guard:
            self._first_slope = _largest(point.g, point.residual != 0.0)
        self._progress = (0, point.f, point.rr)
        # The 2-norm of g, which is known, is at most this many times the norm of the rules.
        self._spread = 1.0 if self._options.norm == "2" else 2.0 * math.sqrt(point.n)
        self.check(point)

    def step_taken(self, point: Point) -> None:
        self.nit += 1
        if self._callback is not None:
            self._callback(point, self.nit)
        if (ftol := self._options.ftol) is not None:
            last, self._last_f = self._last_f, point.f
            if 0.0 <= last - point.f <= ftol * max(abs(last), abs(point.f), 1.0):
                self._converge("ftol", "the last step lowered f by at most ftol * max(1, |f|)")
        self.check(point)

    def search_failed(self, point: Point, cause: Status, promised: float, again: bool) -> None:
        """Go to the best trial, and end the run if that is the second failure in a row."""
        moved = point.abandon_search()
        watched = self._deadline < math.inf and self._running_away(point, math.sqrt(point.xx))
        if cause is Status.UNBOUNDED or (again and (point.overflowed or watched)):
            raise Stop(Status.UNBOUNDED)
        if moved:
            self.check(point)
        if again:
            if cause is Status.ROUNDING:
                self._accept_if_exhausted(point, self._promised)
            raise Stop(cause)
        self._promised = promised

    def check(self, point: Point) -> None:
        options, tol, length = self._options, self._tol, math.sqrt(point.rr)
        size = math.sqrt(point.xx) if point.xx > 1.0 else 1.0
        if size <= self._nearby:
            self._f_nearby = point.f
        elif size > self.horizon:
            raise Stop(Status.UNBOUNDED)
        elif size > FAR * self._nearby and options.check_runaway:
            # A bowl, however wide, levels out within a few times n iterations. A trough never does.
            self._allow(GRACE_WHEN_FAR + GRACE_PER_VARIABLE * point.n)

        gtol = options.gtol
        if gtol is not None and length <= self._spread * gtol and within(point.residual, gtol):
            self._gradient_is_small(point, "gtol", "gtol")
        if (
            tol is not None
            and length <= self._spread * tol * size
            and within(point.residual, tol * size)
        ):
            if options.check_runaway and self._running_away(point, size):
                self._allow(GRACE_AFTER_RULE)
            elif self._guard is None or self._confirms(self._guard, point, size):
                self._gradient_is_small(point, "tol", "tol * max(1, |x|)")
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
        elif self.nit - nit > NOISY_STALL:
            self._end_if_stalled(point, nit)

    def _end_if_stalled(self, point: Point, since: int) -> None:
        idle, objective = self.nit - since, point.objective
        beyond = idle - since - STALL_PER_VARIABLE * point.n
        inexact = objective.estimates or objective.single or point.noise_seen
        if beyond > (NOISY_STALL if inexact else STALL):
            self._accept_if_exhausted(point, 0.0)
        if beyond > STALL:
            raise Stop(
                Status.ROUNDING,
                f"Neither f nor its gradient fell in the last {idle} iterations: "
                "rounding errors hide progress. The tolerance may be too tight.",
            )

    def _confirms(self, guard: Guard, point: Point, size: float) -> bool:
        slope, f, first = _steepest(point), abs(point.f), self._first_slope
        small = slope <= max(SMALL, guard.of_f * f, guard.of_first * first)
        return small and not (slope > guard.fall * first and slope * size > TOL * f)

    def _accept_if_exhausted(self, point: Point, promised: float) -> None:
        """Under the default rule, succeed if the run can go no further because it has arrived."""
        if self._guard is None:
            return
        slope, objective = _steepest(point), point.objective
        single = objective.single or (is_single(point.f) and all(map(is_single, point.g)))
        # Rounding x changes f too.
        moves = point.dot(np.abs(point.reduced), np.abs(point.x))
        noise = point.noise + (SINGLE if single else DOUBLE) * (abs(point.f) + moves)
        levelled = slope <= LEVELLED * self._first_slope or self._first_f - point.f <= noise
        if slope <= SMALL or (levelled and promised <= PROMISE * noise):
            precision = "single precision" if single else "precision"
            self._converge("precision", f"no lower point can be told apart at the {precision} of f")

    def _allow(self, grace: int) -> None:
        self._deadline = min(self._deadline, 2 * self.nit + grace)

    def _running_away(self, point: Point, size: float) -> bool:
        """Whether x is far down a slope, where the paper's rule comes true by dividing by ‖x‖.

        At a minimum ‖g‖ is nothing beside the mean slope since x left the neighbourhood of x₀. On
        the way down, even a logarithm's, it stays above a hundredth of that.
        """
        fall = abs(self._f_nearby - point.f)
        return size > NEIGHBOURHOOD * self._nearby and math.sqrt(point.rr) * size > STEEP * fall

    def _gradient_is_small(self, point: Point, rule: str, bound: str) -> NoReturn:
        if point.objective.estimates and point.rr == 0.0 and not point.g.any():
            precision = "single precision" if point.objective.single else "precision"
            self._converge(rule, f"differences show no slope at the {precision} of f")
        norm = "maximum" if self._options.norm == "inf" else "Euclidean"
        self._converge(rule, f"the gradient's {norm} norm is at most {bound}")

    def _converge(self, rule: str, reason: str) -> NoReturn:
        self.rule = rule
        raise Stop(Status.CONVERGED, f"Converged: {reason}.")


def _largest(v: Vector, among: Mask | bool = True) -> float:
    return float(max(v.max(initial=0.0, where=among), -v.min(initial=0.0, where=among)))


def _steepest(point: Point) -> float:
    """‖g‖∞. Next to a bound, gᵢ counts as √(gᵢ·room): a little room can still hold a long fall."""
    if point.residual is point.g:
        return _largest(point.g)
    with np.errstate(over="ignore"):
        return math.sqrt(np.max(point.g * point.residual))
