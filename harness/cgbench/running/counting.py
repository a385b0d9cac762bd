"""The problem as a solver sees it in one solve.

`CountedProblem` answers the solver's calls. Its `Tally` counts them, its `Meter` times them, and
its `Referee` ends the solve.
"""

import math
import time
from array import array
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from cgbench.problem import Problem, Vector, warm_up
from cgbench.problem.operations import sum_of_squares
from cgbench.running.clocks import Meter
from cgbench.running.referee import Referee
from cgbench.running.rule import Rule, Solution

T = TypeVar("T")


@dataclass(slots=True)
class Tally:
    """What a solver has asked for, and what it has found."""

    # f at each point evaluated, or NaN if that point is not feasible.
    values: array = field(default_factory=lambda: array("d"))
    # nf, ng and nh as the solver reached each of those points, one triple after another.
    arrivals: array = field(default_factory=lambda: array("q"))
    nf: int = 0
    ng: int = 0
    nh: int = 0
    nc: int = 0
    nj: int = 0
    callbacks: int = 0
    iterate: Vector | None = None  # the last point that the rule was tested at
    lowest: Vector | None = None  # the feasible point with the lowest f
    lowest_f: float = math.inf
    left_box: bool = False

    def add_point(self, x: Vector, f: float) -> None:
        """Record an evaluation at a new point."""
        self.values.append(f)
        self.arrivals.extend((self.nf, self.ng, self.nh))
        if -math.inf < f < self.lowest_f:
            self.lowest, self.lowest_f = x, f

    def calls(self) -> dict[str, NDArray[np.int64]]:
        """For each point, the calls that it took to get there and to evaluate f and g there.

        It is empty after `CountedProblem.value_and_gradient`, where nf and ng are simply IF.
        """
        if len(self.arrivals) != 3 * len(self.values):
            return {}
        nf, ng, nh = np.append(self.arrivals, [self.nf, self.ng, self.nh]).reshape(-1, 3).T
        return {"nf": nf[1:], "ng": ng[1:], "nh": nh[:-1]}

    def counts(self) -> dict[str, int]:
        """The columns that count evaluations."""
        calls = {name: getattr(self, name) for name in ("nf", "ng", "nh", "nc", "nj")}
        return {"IF": len(self.values), **calls}


@dataclass(slots=True)
class _Function:
    """The objective, the residuals or the constraints, and what is known at their latest point."""

    alone: Any  # the operation for the value, or None to get the derivative with it every time
    with_derivative: Any
    key: bytes = b""
    value: Any = None
    derivative: Any = None
    seconds: float = 0.0  # how long the evaluation took

    def update(self, x: Vector, key: bytes, derivative: bool, meter: Meter) -> None:
        """Evaluate at x, on the solver's clock, unless the answer is known."""
        if key == self.key:
            if not derivative or self.derivative is not None:
                return
            meter.refund(self.seconds)  # the value comes again with the derivative
        read = meter.read
        start = read()
        if derivative or self.alone is None:
            value, self.derivative = self.with_derivative(x)
        else:
            value, self.derivative = self.alone(x), None
        took = read() - start
        self.seconds = meter.evaluated(took)
        if key != self.key:
            self.key, self.value = key, value


class CountedProblem:
    """What a solver is handed: see `solvers.base.Oracle`.

    A solver that applies the rule and the budget itself calls `value_and_gradient`. The other
    methods work on private copies, off the solver's clock.
    """

    def __init__(
        self, problem: Problem, rule: Rule, referee: Referee, meter: Meter, f_alone: bool
    ) -> None:
        self.problem, self.tol, self.norm = problem, rule.factor, rule.norm
        self.budget = referee.budget
        self.stopping = {"tol" if rule.is_papers else "gtol": rule.factor}
        self.bounds = Bounds(problem.lower.copy(), problem.upper.copy()) if rule.bounded else None
        self.must_stay_inside = self.sparse = False

        self.rule, self.referee, self.meter, self.tally = rule, referee, meter, Tally()
        self._read, operations = meter.read, problem.operations
        self._evaluate = operations.value_and_gradient
        value = operations.value if f_alone and operations.has_cheap_value else None
        self._objective = _Function(value, self._evaluate)
        self._residuals = _Function(operations.residuals, operations.residuals_and_jacobian)
        self._constraints = _Function(operations.constraints, operations.constraints_and_jacobian)
        self._key, self._x = b"", rule.x0  # the latest point that counted in IF
        self._tested = b""  # the latest point that the rule was tested at
        self._compiled: set[str] = set()

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        """One evaluation, at a contiguous float64 vector that is not checked."""
        meter, tally, read = self.meter, self.tally, self._read
        self.referee.admit(len(tally.values))
        start = read()
        result = self._evaluate(x)
        took = read() - start
        # This is `meter.evaluated`, written out because its time here counts as the solver's.
        meter.evaluating += took if took < meter.longest else meter.typical
        tally.values.append(result[0])
        tally.nf += 1
        tally.ng += 1
        return result

    def value(self, x: Any, *args: Any) -> float:
        """f(x). With `gradient` at the same point it is one evaluation, as with `jac=True`."""
        start = self._read()
        self._move_to(x, self._objective, derivative=False)
        self.tally.nf += 1
        return self._answer(self._objective.value, start)

    def gradient(self, x: Any, *args: Any) -> Vector:
        """The gradient at x, in a new array."""
        start = self._read()
        self._move_to(x, self._objective, derivative=True)
        self.tally.ng += 1
        return self._answer(self._objective.derivative.copy(), start)

    def residuals(self, x: Any, *args: Any) -> Vector:
        """r(x) of a least-squares problem, which counts as a call for f."""
        start = self._read()
        self._move_to(x, self._residuals, derivative=False)
        self.tally.nf += 1
        return self._answer(self._residuals.value.copy(), start)

    def residual_jacobian(self, x: Any, *args: Any) -> Any:
        """The Jacobian of r, which counts as a call for g."""
        start = self._read()
        self._move_to(x, self._residuals, derivative=True)
        self.tally.ng += 1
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

        def compute() -> Any:
            matrix = self.problem.hessian(self._vector(x), u, weight)
            return matrix if self.sparse else matrix.toarray()

        return self._second_order("hessian", compute)

    def hessian_product(self, x: Any, v: Any, u: Any = None, weight: float = 1.0) -> Vector:
        """That Hessian times v."""

        def compute() -> Vector:
            return self.problem.hessian_product(self._vector(x), self._vector(v, "v"), u, weight)

        return self._second_order("hessian_product", compute)

    def callback(self, xk: Any = None, *state: Any, intermediate_result: Any = None) -> None:
        """Count an iteration, and raise `StopIteration` if the rule holds at the iterate."""
        reported = intermediate_result if xk is None else xk
        self.test(getattr(reported, "x", reported), iterations=1)

    def scipy_callback(self, intermediate_result: Any) -> None:
        """`callback` with the signature that spares SciPy a copy of x."""
        self.test(intermediate_result.x, iterations=1)

    def test(self, point: Any, iterations: int = 0) -> None:
        """Raise `StopIteration` if the rule holds at the point."""
        start, referee = self._read(), self.referee
        referee.refuse_if_over()
        x = self._vector(point)
        if (key := x.tobytes()) != self._tested:
            known, x = self._objective, self._x if key == self._key else x.copy()
            if key == known.key and known.derivative is not None:
                f, g = known.value, known.derivative
            else:  # the solver has not asked for this gradient, so the harness pays
                f, g = self._evaluate(x)
            self.tally.iterate, self._tested = x, key
            if self.rule.constrained:  # fitting multipliers can take long, even beside a timeout
                with self.untimed():
                    holds = self.rule.holds(x, f, g)
                # The pause is left out already. With constraints the meter has the same clock.
                start += referee.stopwatch.last_pause
            else:
                holds = self.rule.holds(x, f, g)
            if holds:
                referee.solution = Solution(x, f, g)
        self.tally.callbacks += iterations
        referee.note_iterations(iterations, self._found_nan)
        self.meter.leave(start)
        if referee.solution:
            raise StopIteration

    def untimed(self) -> AbstractContextManager[None]:
        """Leave the body out of the times, as the loading of a problem is."""
        return self.referee.stopwatch.paused()

    def off_the_clock(self, function: Callable[..., T], *args: Any) -> T:
        """Call an adapter's own code, which must not call this object, as the harness's work."""
        start = self._read()
        result = function(*args)
        self.meter.leave(start)
        return result

    def _move_to(self, point: Any, function: _Function, derivative: bool) -> None:
        """Evaluate f or the residuals. A point other than the latest counts in IF."""
        x, referee, rule = self._vector(point), self.referee, self.rule
        key = x.tobytes()
        if key == self._key:
            referee.note_idle_call()
            return function.update(self._x, key, derivative, self.meter)
        referee.refuse_if_over()
        outside = rule.outside(x)
        if outside and self.must_stay_inside:
            referee.halt("unsupported", "it ignores bounds: it evaluated f outside the box")
        referee.admit(len(self.tally.values))
        x = x.copy()
        function.update(x, key, derivative, self.meter)
        self._key, self._x = key, x
        referee.note_new_point()
        self.tally.left_box |= outside
        f = function.value if function is self._objective else 0.5 * sum_of_squares(function.value)
        feasible = rule.feasible(x) if rule.constrained else not outside
        self.tally.add_point(x, f if feasible else math.nan)

    def _constraints_at(self, point: Any, derivative: bool) -> None:
        """Calls at one point count once, as SciPy makes one for each type of constraint."""
        x, known, referee = self._vector(point), self._constraints, self.referee
        key = x.tobytes()
        if moved := key != known.key:
            referee.refuse_if_over()
            referee.admit(self.tally.nc)
            referee.note_new_point()
        else:
            referee.note_idle_call()
        self.tally.nc += moved
        self.tally.nj += derivative and (moved or known.derivative is None)
        known.update(x.copy(), key, derivative, self.meter)

    def _second_order(self, operation: str, compute: Callable[[], T]) -> T:
        """Count and time `compute`, on the process clock: it can take far longer than f."""
        if operation not in self._compiled:
            with self.untimed():
                warm_up(self.problem, operation)
            self._compiled.add(operation)
        self.off_the_clock(self.referee.note_hessian, self._x.size)
        start = time.process_time()
        result = compute()
        self.meter.evaluating += time.process_time() - start
        self.tally.nh += 1
        return result

    def _answer(self, result: Any, start: float) -> Any:
        self.meter.leave(start)
        # No solver calls back before its first step, so the start is tested here.
        solved = self.rule.solved_start
        if solved and len(self.tally.values) == 1 and (self._x == solved.x).all():
            self.referee.solution = solved
            self.referee.halt("converged", "")
        return result

    def _matrix(self, matrix: Any) -> Any:
        return matrix.copy() if self.sparse else matrix.toarray()

    def _vector(self, given: Any, name: str = "x") -> Vector:
        x, n = np.asarray(given, dtype=np.float64), self._x.size
        if x.size != n:
            raise ValueError(f"{name} has shape {x.shape}, but the problem has n = {n}")
        return x if x.ndim == 1 else x.ravel()

    def _found_nan(self) -> bool:
        latest = (self._objective.value, self._constraints.value)
        return any(value is not None and np.isnan(value).any() for value in latest)
