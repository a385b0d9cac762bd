"""Clocks for the parts of a solve: evaluations, the harness's own work, and compilation."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import psutil

# The process clock takes about a microsecond to read, which would distort an evaluation this quick.
QUICK_EVALUATION = 50e-6
# On the wall clock, a quick step that took this long was interrupted by another process.
INTERRUPTED = 400e-6
# With a timeout, loading or compiling may take this long before it counts as a hang.
SETUP_SECONDS = 600.0
# After a timeout, a solver has this long to ask for an evaluation and be stopped with its counts.
GRACE_SECONDS = 1.0


class Clock(NamedTuple):
    """A clock for short steps. A reading above `longest` means that the step was interrupted."""

    read: Callable[[], float]
    tick: float  # the cost of one reading
    longest: float
    typical: float  # the time of one evaluation


def choose_clock(evaluation_seconds: float) -> Clock:
    """The clock for a problem whose evaluations each take `evaluation_seconds`."""
    if evaluation_seconds < QUICK_EVALUATION:
        return Clock(time.perf_counter, _tick(time.perf_counter), INTERRUPTED, evaluation_seconds)
    return Clock(time.process_time, _tick(time.process_time), math.inf, evaluation_seconds)


@cache
def _tick(read: Callable[[], float]) -> float:
    return sorted(-read() + read() for _ in range(101))[50]


class Meter:
    """Divides the time of one solve between the solver, the evaluations and the harness."""

    __slots__ = ("evaluating", "last", "longest", "own_work", "read", "tick", "typical")

    def __init__(self, clock: Clock) -> None:
        self.read, self.tick, self.longest, self.typical = clock
        self.evaluating = self.own_work = 0.0
        # How long the evaluation within the solver's current call took. If there was none, one
        # more reading of the clock is the harness's.
        self.last = -self.tick

    def evaluated(self, took: float) -> float:
        """Charge an evaluation that the clock timed as `took`, and return the time charged."""
        self.last = took
        seconds = took if took < self.longest else self.typical
        self.evaluating += seconds
        return seconds

    def refund(self, seconds: float) -> None:
        """Count an evaluation that was charged earlier as the harness's own work."""
        self.evaluating -= seconds
        self.own_work += seconds

    def leave(self, start: float) -> None:
        """Count the time since `start`, less any evaluation, as the harness's own work."""
        last, self.last = self.last, -self.tick
        took = self.read() - start - last
        if took < self.longest:
            self.own_work += took

    def split(self, seconds: float, evaluations: int) -> tuple[float, float]:
        """CPU and CPU_eval, from the process time of the whole solve."""
        ticks = evaluations * self.tick  # each evaluation has one reading inside and one outside
        in_solver = max(seconds - self.evaluating - self.own_work - ticks, 0.0)
        in_evaluations = min(max(self.evaluating - ticks, 0.0), seconds)
        return in_solver + in_evaluations, in_evaluations


class Stopwatch:
    """The CPU time, wall time and deadline of one solve. All stand still while Numba compiles.

    CPU time includes that of the processes that this one has started. `allow` tells the supervisor
    how many seconds to wait before it kills this process.
    """

    def __init__(self, timeout: float | None, allow: Callable[[float], None]) -> None:
        self.deadline = math.inf  # on `time.perf_counter`
        self.wall = 0.0  # up to the last pause
        self.last_pause = 0.0  # the process time that the latest pause left out
        self.compiled = False
        self.imported = False
        self._timeout, self._allow = timeout, allow
        self._seconds = self._paused_at = 0.0
        self._depth = 0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Time the body."""
        with _on_compilation(self._compilation):
            self._resume()
            try:
                yield
            finally:
                self._pause()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave the body out of the times."""
        self._nest(+1)
        try:
            yield
        finally:
            self._nest(-1)

    def seconds(self) -> float:
        """The CPU time so far."""
        return self._seconds_at(time.process_time()) if self._going else self._seconds

    def _seconds_at(self, now: float) -> float:
        children = max(_children_seconds() - self._children_start, 0.0)
        return self._seconds + now - self._start + children

    def _resume(self) -> None:
        left = (self._timeout or math.inf) - self.wall
        if self._timeout:
            self._allow(left + GRACE_SECONDS)
        self._modules, self._children_start = len(sys.modules), _children_seconds()
        self._wall_start = time.perf_counter()
        self.deadline = self._wall_start + left
        self._going, self._start = True, time.process_time()
        self.last_pause = self._start - self._paused_at

    def _pause(self) -> None:
        wall = time.perf_counter() - self._wall_start
        self._paused_at = time.process_time()
        self._seconds, self._going = self._seconds_at(self._paused_at), False
        self.wall += wall
        self.imported |= len(sys.modules) > self._modules
        if self._timeout:
            self._allow(max(self._timeout, SETUP_SECONDS))

    def _compilation(self, starts: bool) -> None:
        self.compiled = True
        self._nest(+1 if starts else -1)

    def _nest(self, change: int) -> None:
        if self._depth == 0:
            self._pause()
        self._depth += change
        if self._depth == 0:
            self._resume()


def _children_seconds() -> float:
    """The CPU time of this process's descendants, whether they have ended or still run."""
    import resource  # not at the top, so that Windows gets as far as being told to use WSL

    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    if hasattr(os, "waitid"):
        try:  # a thousand times quicker than listing them
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return seconds
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            used = child.cpu_times()
            seconds += used.user + used.system + used.children_user + used.children_system
    return seconds


@contextmanager
def _on_compilation(notify: Callable[[bool], None]) -> Iterator[None]:
    """Call `notify` as Numba starts and ends compiling a function or loading it from its cache."""
    if "numba" not in sys.modules:
        yield
        return
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            notify(True)

        def on_end(self, _: Any) -> None:
            notify(False)

    with event.install_listener("numba:compiler_lock", Listener()):
        yield
