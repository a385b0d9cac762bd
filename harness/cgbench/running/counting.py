"""The problem as a solver sees it in one solve: counted, timed, and cut off at the budget."""

import math
from array import array
from collections.abc import Callable
from time import perf_counter
from typing import Any, NoReturn

import numpy as np
from scipy.optimize import Bounds

from cgbench.problem import Problem, Vector
from cgbench.running.clocks import Clock, Stopwatch
from cgbench.running.rule import Rule

# A solver is stuck after so many calls that reach no new point, and deaf after so many refusals.
MAX_IDLE_CALLS = 10_000
MAX_REFUSALS = 1000
TIMEOUT = ("timeout", "it was still running at the timeout")


class Halt(BaseException):
    """Ends a solve from inside f or the callback. `except Exception` does not catch it."""


class CountedProblem:
    """What a solver is handed.

    A solver that applies `rule` and `budget` itself calls `value_and_gradient`. Any other calls
    `value`, `gradient` and `callback`, which work on private copies, off the solver's clock.
    """

    def __init__(
        self,
        problem: Problem,
        x0: Vector,
        rule: Rule,
        budget: int,
        clock: Clock,
        stopwatch: Stopwatch,
        give_up: Callable[[], NoReturn],
    ) -> None:
        self.rule, self.tol, self.norm, self.budget = rule, rule.tol, rule.norm, budget
        self.bounds = Bounds(problem.lower.copy(), problem.upper.copy()) if rule.bounded else None
        self.must_stay_inside = False

        self.values = array("d")  # f at each evaluation; NaN outside the box
        self.callbacks = 0
        self.iterate: Vector | None = None  # the last one called back
        self.lowest: Vector | None = None  # the point with the lowest f
        self.met = False  # the rule holds at `iterate`
        self.left_box = False
        self.halted: tuple[str, str] | None = None  # the status and message that a Halt stands for

        self._evaluate, self._x0 = problem.operations.value_and_gradient, x0
        self._stopwatch, self._give_up = stopwatch, give_up
        self._read, self._tick, self._longest, self._typical = clock
        self._evaluating = self._own_work = self._last_evaluation = 0.0
        self._idle_calls = self._refusals = 0
        self._key, self._x, self._f, self._g = b"", x0, math.nan, x0  # the last point evaluated
        self._lowest_f = math.inf

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        """One evaluation, at a contiguous float64 vector that is not checked."""
        if len(self.values) >= self.budget:
            self._halt("max-evals", "")
        if perf_counter() > self._stopwatch.deadline:
            self._halt(*TIMEOUT)
        read = self._read
        start = read()
        result = self._evaluate(x)
        self._last_evaluation = took = read() - start
        self._evaluating += took if took < self._longest else self._typical
        self.values.append(result[0])
        return result

    def value(self, x: Any, *args: Any) -> float:
        """f(x). With `gradient` at the same point it is one evaluation, as with `jac=True`."""
        start = self._read()
        self._move_to(x)
        self._off_the_clock(start)
        return self._f

    def gradient(self, x: Any, *args: Any) -> Vector:
        """The gradient at x, in a new array."""
        start = self._read()
        self._move_to(x)
        g = self._g.copy()
        self._off_the_clock(start)
        return g

    def callback(self, xk: Any = None, *state: Any, intermediate_result: Any = None) -> None:
        """Count an iteration, and raise `StopIteration` if the rule holds at the iterate."""
        start = self._read()
        self._last_evaluation = -self._tick
        if self.met or self.halted:
            self._halt("converged", "")
        reported = intermediate_result if xk is None else xk
        x = self._vector(getattr(reported, "x", reported))
        if x.tobytes() == self._key:
            x, f, g = self._x, self._f, self._g
        else:  # the solver has not asked for this point, so the harness pays
            x = x.copy()
            f, g = self._evaluate(x)
        self.callbacks += 1
        self.iterate = x
        self.met = self.rule.holds(x, f, g)
        self._note_idle_call()
        self._off_the_clock(start)
        if self.met:
            raise StopIteration

    def scipy_callback(self, intermediate_result: Any) -> None:
        """`callback` with the signature that spares SciPy a copy of x."""
        self.callback(intermediate_result.x)

    def split(self, seconds: float) -> tuple[float, float]:
        """CPU and CPU_eval, from the process time of the whole solve."""
        ticks = len(self.values) * self._tick  # each evaluation has one inside and one outside
        in_solver = max(seconds - self._evaluating - self._own_work - ticks, 0.0)
        in_evaluations = min(max(self._evaluating - ticks, 0.0), seconds)
        return in_solver + in_evaluations, in_evaluations

    def _move_to(self, point: Any) -> None:
        self._last_evaluation = -self._tick
        x = self._vector(point)
        key = x.tobytes()
        if key == self._key:
            return self._note_idle_call()
        if self.met or self.halted:
            self._halt("converged", "")
        outside = self.rule.outside(x)
        if outside and self.must_stay_inside:
            self._halt("unsupported", "it ignores bounds: it evaluated f outside the box")
        x = x.copy()
        self._f, self._g = self.value_and_gradient(x)
        self._key, self._x, self._idle_calls = key, x, 0
        if outside:
            self.left_box, self.values[-1] = True, math.nan
        elif -math.inf < self._f < self._lowest_f:
            self.lowest, self._lowest_f = x, self._f
        # No solver calls back before its first step, so the start is tested here.
        at_start = len(self.values) == 1 and np.array_equal(x, self._x0)
        if at_start and self.rule.holds(x, self._f, self._g):
            self.iterate, self.met = x, True
            self._halt("converged", "")

    def _vector(self, point: Any) -> Vector:
        x = np.asarray(point, dtype=np.float64)
        if x.size != self._x0.size:
            raise ValueError(f"x has shape {x.shape}, but the problem has n = {self._x0.size}")
        return x if x.ndim == 1 else x.ravel()

    def _note_idle_call(self) -> None:
        self._idle_calls += 1
        if self._idle_calls > MAX_IDLE_CALLS:
            self._halt("failed", f"stuck: {MAX_IDLE_CALLS:,} calls without a new point")
        if perf_counter() > self._stopwatch.deadline:
            self._halt(*TIMEOUT)

    def _off_the_clock(self, start: float) -> None:
        took = self._read() - start - self._last_evaluation
        if took < self._longest:
            self._own_work += took

    def _halt(self, status: str, message: str) -> NoReturn:
        """Stop the solver. If it has been stopped before, the first reason stands."""
        self.halted = self.halted or (status, message)
        self._refusals += 1
        if self._refusals > MAX_REFUSALS:
            self._give_up()
        raise Halt(self.halted[0])
