"""When the harness ends a solve: at a solution, at the budget or deadline, or when it is stuck."""

from collections.abc import Callable
from time import perf_counter
from typing import NoReturn

from cgbench.running.clocks import Stopwatch
from cgbench.running.rule import Solution

# A solver is stuck after this many calls in a row that reach no new point.
MAX_IDLE_CALLS = 10_000
# It is stuck much sooner if its iterations reach no new point after a NaN.
MAX_ITERATIONS_AT_NAN = 100
# At one point it may ask for this many more Hessian products, as an inner iteration does.
PRODUCTS_PER_VARIABLE = 100
# A solver that has caught `Halt` this many times will never stop, so its process is ended.
MAX_REFUSALS = 1000
TIMEOUT = ("timeout", "it was still running at the timeout")


class Halt(BaseException):
    """Ends a solve from inside f or the callback. `except Exception` does not catch it."""


class Referee:
    """Raises `Halt` when a solve has to end, and remembers why.

    Attributes
    ----------
    solution
        Where the rule held, once it has. The solver then gets no further evaluation.
    halted
        The status and message that the first `Halt` stood for.
    """

    def __init__(self, budget: int, stopwatch: Stopwatch, give_up: Callable[[], NoReturn]) -> None:
        self.budget = budget
        self.solution: Solution | None = None
        self.halted: tuple[str, str] | None = None
        self.stopwatch, self._give_up = stopwatch, give_up
        self._idle_calls = self._idle_products = self._idle_iterations = self._refusals = 0

    def admit(self, used: int) -> None:
        """Allow another evaluation after `used` of them, if the budget and the deadline do."""
        if used >= self.budget:
            self.halt("max-evals", "")
        if perf_counter() > self.stopwatch.deadline:
            self.halt(*TIMEOUT)

    def refuse_if_over(self) -> None:
        """Stop a solver that goes on after it was told to stop."""
        if self.solution or self.halted:
            self.halt("converged", "")

    def note_new_point(self) -> None:
        """Record that the solver has moved, so it is not stuck."""
        self._idle_calls = self._idle_products = self._idle_iterations = 0

    def note_idle_call(self) -> None:
        """Record a call that reached no new point."""
        self._idle_calls += 1
        if self._idle_calls > MAX_IDLE_CALLS:
            self.halt("failed", f"stuck: {MAX_IDLE_CALLS:,} calls without a new point")
        if perf_counter() > self.stopwatch.deadline:
            self.halt(*TIMEOUT)

    def note_iterations(self, count: int, found_nan: Callable[[], bool]) -> None:
        """Record a call of the callback that stands for `count` iterations."""
        self._idle_iterations += count
        if self._idle_iterations > MAX_ITERATIONS_AT_NAN and found_nan():
            self.halt("failed", "stuck at a trial point where f or a constraint is NaN")
        self.note_idle_call()

    def note_hessian(self, n: int) -> None:
        """Record a call for a Hessian, or a product with one, in n variables."""
        self.refuse_if_over()
        self._idle_products += 1
        if self._idle_products > MAX_IDLE_CALLS + PRODUCTS_PER_VARIABLE * n:
            self.halt("failed", f"stuck: {self._idle_products:,} Hessians without a new point")
        if perf_counter() > self.stopwatch.deadline:
            self.halt(*TIMEOUT)

    def halt(self, status: str, message: str) -> NoReturn:
        """Stop the solver. If it has been stopped before, the first reason stands."""
        self.halted = self.halted or (status, message)
        self._refusals += 1
        if self._refusals > MAX_REFUSALS:
            self._give_up()
        raise Halt(self.halted[0])
