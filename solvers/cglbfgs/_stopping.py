"""The stopping rules, and the other reasons to end a run between iterations."""

import math
from collections.abc import Callable

from cglbfgs._kernels.steps import within
from cglbfgs._options import MethodOptions
from cglbfgs._point import Point
from cglbfgs._status import Status, Stop

HORIZON = 1e20  # f counts as unbounded if it still falls this many times max(1, ‖x₀‖) away
FAR = 1e6  # and from this many neighbourhoods away it is watched
NEIGHBOURHOOD = 2.0  # the radius of x₀'s neighbourhood, in units of max(1, ‖x₀‖)
STEEP = 0.01  # x runs away while ‖g‖ is above this share of the mean slope since it left there
# Iterations that a runaway gets to level out, beyond as many again as it has taken:
GRACE_AFTER_RULE = 50  # once the paper's rule has come true
GRACE_WHEN_FAR, GRACE_PER_VARIABLE = 100, 20  # once it is far
# Iterations that a run may go without progress, beyond as many as it took to get there.
STALL, STALL_PER_VARIABLE = 1000, 2
HALVED = 0.25  # progress in the gradient is a fall of its squared norm to this share


class Monitor:
    """Counts iterations, and raises `Stop` when the run is over.

    Attributes
    ----------
    rule
        "tol" or "gtol", once that rule is met.
    """

    def __init__(
        self, options: MethodOptions, callback: Callable[[Point, int], None] | None
    ) -> None:
        self._options, self._callback = options, callback
        self.nit = 0
        self._deadline = math.inf  # the iteration by which a runaway has to have levelled out
        self.rule: str | None = None

    def start(self, point: Point) -> None:
        size = max(1.0, math.sqrt(point.xx))
        self.horizon = HORIZON * size
        self._nearby, self._f_nearby = NEIGHBOURHOOD * size, point.f
        self._progress = (0, point.f, point.rr)
        self.check(point)

    def step_taken(self, point: Point) -> None:
        self.nit += 1
        if self._callback is not None:
            self._callback(point, self.nit)
        self.check(point)

    def suspects_unbounded(self, point: Point) -> bool:
        """Whether a run that can go no further was on its way to −∞."""
        watched = self._deadline < math.inf
        return point.overflowed or (watched and self._running_away(point, math.sqrt(point.xx)))

    def check(self, point: Point) -> None:
        options = self._options
        size = max(1.0, math.sqrt(point.xx))
        if size <= self._nearby:
            self._f_nearby = point.f
        elif size > self.horizon:
            raise Stop(Status.UNBOUNDED)
        elif size > FAR * self._nearby and options.check_runaway:
            # A bowl, however wide, levels out within a few times n iterations. A trough never does.
            self._allow(GRACE_WHEN_FAR + GRACE_PER_VARIABLE * point.n)

        if options.gtol is not None and self._below(point, options.gtol):
            self._converge("gtol", "gtol")
        if options.tol is not None and self._below(point, options.tol * size):
            if not (options.check_runaway and self._running_away(point, size)):
                self._converge("tol", "tol * max(1, |x|)")
            self._allow(GRACE_AFTER_RULE)
        if self.nit > self._deadline and self._running_away(point, size):
            raise Stop(Status.UNBOUNDED)
        if options.maxiter is not None and self.nit >= options.maxiter:
            raise Stop(Status.LIMIT, f"Reached the limit on iterations, maxiter={self.nit}.")

        # Slopes alone can keep a run going on noise for ever.
        nit, f, rr = self._progress
        if point.f < f - point.precision * abs(f) or point.rr < HALVED * rr:
            self._progress = (self.nit, min(point.f, f), min(point.rr, rr))
        elif self.nit - nit > STALL + STALL_PER_VARIABLE * point.n + nit:
            raise Stop(
                Status.ROUNDING,
                f"Neither f nor its gradient fell in the last {self.nit - nit} iterations: "
                "rounding errors hide progress. The tolerance may be too tight.",
            )

    def _allow(self, grace: int) -> None:
        self._deadline = min(self._deadline, 2 * self.nit + grace)

    def _below(self, point: Point, limit: float) -> bool:
        """Whether the gradient's norm is at most `limit`. Its known 2-norm settles most cases."""
        length = math.sqrt(point.rr)
        if self._options.norm == "2" and length > limit:
            return False
        return length <= 2.0 * limit * math.sqrt(point.n) and within(point.residual, limit)

    def _running_away(self, point: Point, size: float) -> bool:
        """Whether x is far down a slope, where the paper's rule comes true by dividing by ‖x‖.

        At a minimum ‖g‖ is nothing beside the mean slope since x left the neighbourhood of x₀. On
        the way down, even a logarithm's, it stays above a hundredth of that.
        """
        fall = abs(self._f_nearby - point.f)
        return size > NEIGHBOURHOOD * self._nearby and math.sqrt(point.rr) * size > STEEP * fall

    def _converge(self, rule: str, bound: str) -> None:
        self.rule = rule
        norm = "maximum" if self._options.norm == "inf" else "Euclidean"
        raise Stop(Status.CONVERGED, f"Converged: the gradient's {norm} norm is at most {bound}.")
