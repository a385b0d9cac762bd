"""The problem as a solver sees it in one solve: counted, timed, and cut off at the budget."""

import math
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NoReturn

import numpy as np
from scipy.optimize import Bounds

from cgbench.problem import Problem, Vector, warm_up
from cgbench.running.clocks import Clock, Stopwatch
from cgbench.running.rule import Rule

# A solver is stuck after so many calls that reach no new point, and deaf after so many refusals.
MAX_IDLE_CALLS = 10_000
MAX_REFUSALS = 1000
# It is stuck much sooner if its iterations reach no new point after a NaN.
MAX_ITERATIONS_AT_NAN = 100
# At one point it may ask for so many more Hessian products, as an inner iteration does.
PRODUCTS_PER_VARIABLE = 100
TIMEOUT = ("timeout", "it was still running at the timeout")


class Halt(BaseException):
    """Ends a solve from inside f or the callback. `except Exception` does not catch it."""


@dataclass(slots=True)
class _Function:
    """The objective, the residuals or the constraints, and what is known at their latest point."""

    alone: Any  # the operation for the value, or None to get the derivative with it every time
    with_derivative: Any
    key: bytes = b""
    value: Any = None
    derivative: Any = None
    seconds: float = 0.0  # that the evaluation took


class CountedProblem:
    """What a solver is handed: see `solvers.base.Oracle`.

    A solver that applies the rule and the budget itself calls `value_and_gradient`. The other
    methods work on private copies, off the solver's clock.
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
        f_alone: bool,
    ) -> None:
        self.problem, self.rule, self.budget = problem, rule, budget
        self.tol, self.norm = rule.factor, rule.norm
        self.stopping = {"tol" if rule.is_papers else "gtol": rule.factor}
        self.bounds = Bounds(problem.lower.copy(), problem.upper.copy()) if rule.bounded else None
        self.must_stay_inside = self.sparse = False

        self.values = array("d")  # f at each point evaluated; NaN if that is not feasible
        self.nf = self.ng = self.nh = self.nc = self.nj = self.callbacks = 0
        self.iterate: Vector | None = None  # the last one tested
        self.lowest: Vector | None = None  # the feasible point with the lowest f
        self.met = False  # the rule holds at `iterate`
        self.left_box = False
        self.halted: tuple[str, str] | None = None  # the status and message that a Halt stands for

        operations = problem.operations
        self._evaluate, self._x0 = operations.value_and_gradient, x0
        value = operations.value if f_alone and operations.has_cheap_value else None
        self._objective = _Function(value, self._evaluate)
        self._residuals = _Function(operations.residuals, operations.residuals_and_jacobian)
        self._constraints = _Function(operations.constraints, operations.constraints_and_jacobian)
        self._stopwatch, self._give_up = stopwatch, give_up
        self._read, self._tick, self._longest, self._typical = clock
        self._evaluating = self._own_work = self._last_evaluation = 0.0
        self._idle_calls = self._idle_products = self._callbacks_at_move = self._refusals = 0
        self._key, self._x = b"", x0  # the latest point in `values`
        self._tested = b""
        self._lowest_f = math.inf
        self._compiled: set[str] = set()

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        """One evaluation, at a contiguous float64 vector that is not checked."""
        self._admit(len(self.values))
        read = self._read
        start = read()
        result = self._evaluate(x)
        took = read() - start
        self._evaluating += took if took < self._longest else self._typical
        self.values.append(result[0])
        self.nf += 1
        self.ng += 1
        return result

    def value(self, x: Any, *args: Any) -> float:
        """f(x). With `gradient` at the same point it is one evaluation, as with `jac=True`."""
        start = self._read()
        self._move_to(x, self._objective, derivative=False)
        self.nf += 1
        return self._answer(self._objective.value, start)

    def gradient(self, x: Any, *args: Any) -> Vector:
        """The gradient at x, in a new array."""
        start = self._read()
        self._move_to(x, self._objective, derivative=True)
        self.ng += 1
        return self._answer(self._objective.derivative.copy(), start)

    def residuals(self, x: Any, *args: Any) -> Vector:
        """r(x) of a least-squares problem, which counts as a call for f."""
        start = self._read()
        self._move_to(x, self._residuals, derivative=False)
        self.nf += 1
        return self._answer(self._residuals.value.copy(), start)

    def residual_jacobian(self, x: Any, *args: Any) -> Any:
        """The Jacobian of r, which counts as a call for g."""
        start = self._read()
        self._move_to(x, self._residuals, derivative=True)
        self.ng += 1
        return self._answer(self._matrix(self._residuals.derivative), start)

    def constraints(self, x: Any) -> Vector:
        """c(x)."""
        start = self._read()
        self._constraints_at(x, derivative=False)
        return self._answer(self._constraints.value.copy(), start)

    def jacobian(self, x: Any) -> Any:
        """The Jacobian of c."""
        start = self._read()
        self._constraints_at(x, derivative=True)
        return self._answer(self._matrix(self._constraints.derivative), start)

    def hessian(self, x: Any, u: Any = None, weight: float = 1.0) -> Any:
        """The Hessian of ``weight·f + uᵀc``."""
        with self._second_order("hessian"):
            matrix = self.problem.hessian(self._vector(x), u, weight)
            return matrix if self.sparse else matrix.toarray()

    def hessian_product(self, x: Any, v: Any, u: Any = None, weight: float = 1.0) -> Vector:
        """That Hessian times v."""
        with self._second_order("hessian_product"):
            return self.problem.hessian_product(self._vector(x), self._vector(v, "v"), u, weight)

    def callback(self, xk: Any = None, *state: Any, intermediate_result: Any = None) -> None:
        """Count an iteration, and raise `StopIteration` if the rule holds at the iterate."""
        reported = intermediate_result if xk is None else xk
        self.test(getattr(reported, "x", reported), iterations=1)

    def scipy_callback(self, intermediate_result: Any) -> None:
        """`callback` with the signature that spares SciPy a copy of x."""
        self.test(intermediate_result.x, iterations=1)

    def test(self, point: Any, iterations: int = 0) -> None:
        """Raise `StopIteration` if the rule holds at the point."""
        start = self._read()
        self._last_evaluation = -self._tick
        self._refuse_if_over()
        x = self._vector(point)
        if (key := x.tobytes()) != self._tested:
            known, x = self._objective, self._x if key == self._key else x.copy()
            if key == known.key and known.derivative is not None:
                f, g = known.value, known.derivative
            else:  # the solver has not asked for this gradient, so the harness pays
                f, g = self._evaluate(x)
            self.iterate, self._tested = x, key
            if self.rule.constrained:  # fitting multipliers can take long, even beside a timeout
                self._off_the_clock(start)
                with self.untimed():
                    self.met = self.rule.holds(x, f, g)
                start = self._read()
            else:
                self.met = self.rule.holds(x, f, g)
        self.callbacks += iterations
        if self.callbacks - self._callbacks_at_move > MAX_ITERATIONS_AT_NAN and self._found_nan():
            self._halt("failed", "stuck at a trial point where f or a constraint is NaN")
        self._note_idle_call()
        self._off_the_clock(start)
        if self.met:
            raise StopIteration

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Leave the body out of the times, as the loading of a problem is."""
        with self._stopwatch.paused():
            yield

    def counts(self) -> dict[str, int]:
        """The columns that count evaluations."""
        calls = {name: getattr(self, name) for name in ("nf", "ng", "nh", "nc", "nj")}
        return {"IF": len(self.values), **calls}

    def split(self, seconds: float) -> tuple[float, float]:
        """CPU and CPU_eval, from the process time of the whole solve."""
        ticks = len(self.values) * self._tick  # each evaluation has one inside and one outside
        in_solver = max(seconds - self._evaluating - self._own_work - ticks, 0.0)
        in_evaluations = min(max(self._evaluating - ticks, 0.0), seconds)
        return in_solver + in_evaluations, in_evaluations

    def _move_to(self, point: Any, function: _Function, derivative: bool) -> None:
        """Evaluate f or the residuals. A point other than the latest counts in IF."""
        self._last_evaluation = -self._tick
        x = self._vector(point)
        key = x.tobytes()
        if key == self._key:
            self._note_idle_call()
            return self._update(function, self._x, key, derivative)
        self._refuse_if_over()
        outside = self.rule.outside(x)
        if outside and self.must_stay_inside:
            self._halt("unsupported", "it ignores bounds: it evaluated f outside the box")
        self._admit(len(self.values))
        x = x.copy()
        self._update(function, x, key, derivative)
        self._key, self._x = key, x
        self._note_move()
        self.left_box |= outside
        f = function.value if function is self._objective else function.value @ function.value / 2
        feasible = self.rule.feasible(x) if self.rule.constrained else not outside
        self.values.append(f if feasible else math.nan)
        if feasible and -math.inf < f < self._lowest_f:
            self.lowest, self._lowest_f = x, f

    def _constraints_at(self, point: Any, derivative: bool) -> None:
        """Calls at one point count once, as SciPy makes one for each type of constraint."""
        self._last_evaluation = -self._tick
        x, known = self._vector(point), self._constraints
        key = x.tobytes()
        if moved := key != known.key:
            self._refuse_if_over()
            self._admit(self.nc)
            self._note_move()
        else:
            self._note_idle_call()
        self.nc += moved
        self.nj += derivative and (moved or known.derivative is None)
        self._update(known, x.copy(), key, derivative)

    def _update(self, function: _Function, x: Vector, key: bytes, derivative: bool) -> None:
        """Evaluate, on the solver's clock, unless the answer is known."""
        if key == function.key:
            if not derivative or function.derivative is not None:
                return
            # The derivative comes with the value, which the solver does not pay for twice.
            self._evaluating -= function.seconds
            self._own_work += function.seconds
        read = self._read
        start = read()
        if derivative or function.alone is None:
            value, function.derivative = function.with_derivative(x)
        else:
            value, function.derivative = function.alone(x), None
        self._last_evaluation = took = read() - start
        function.seconds = took if took < self._longest else self._typical
        self._evaluating += function.seconds
        if key != function.key:
            function.key, function.value = key, value

    @contextmanager
    def _second_order(self, operation: str) -> Iterator[None]:
        """Count and time the body, on the process clock: it can take far longer than f."""
        self._refuse_if_over()
        self._idle_products += 1
        if self._idle_products > MAX_IDLE_CALLS + PRODUCTS_PER_VARIABLE * self._x0.size:
            self._halt("failed", f"stuck: {self._idle_products:,} Hessians without a new point")
        if perf_counter() > self._stopwatch.deadline:
            self._halt(*TIMEOUT)
        if operation not in self._compiled:
            with self.untimed():
                warm_up(self.problem, operation)
            self._compiled.add(operation)
        start = time.process_time()
        yield
        self._evaluating += time.process_time() - start
        self.nh += 1

    def _answer(self, result: Any, start: float) -> Any:
        self._off_the_clock(start)
        # No solver calls back before its first step, so the start is tested here.
        if self.rule.holds_at_start and len(self.values) == 1 and (self._x == self._x0).all():
            self.iterate, self.met = self._x, True
            self._halt("converged", "")
        return result

    def _matrix(self, matrix: Any) -> Any:
        return matrix.copy() if self.sparse else matrix.toarray()

    def _vector(self, given: Any, name: str = "x") -> Vector:
        x = np.asarray(given, dtype=np.float64)
        if x.size != self._x0.size:
            raise ValueError(f"{name} has shape {x.shape}, but the problem has n = {self._x0.size}")
        return x if x.ndim == 1 else x.ravel()

    def _admit(self, used: int) -> None:
        if used >= self.budget:
            self._halt("max-evals", "")
        if perf_counter() > self._stopwatch.deadline:
            self._halt(*TIMEOUT)

    def _refuse_if_over(self) -> None:
        if self.met or self.halted:
            self._halt("converged", "")

    def _found_nan(self) -> bool:
        latest = (self._objective.value, self._constraints.value)
        return any(value is not None and np.isnan(value).any() for value in latest)

    def _note_move(self) -> None:
        self._idle_calls, self._idle_products, self._callbacks_at_move = 0, 0, self.callbacks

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
