"""Inside a worker process: take one task at a time, and measure its row.

`serve` is the process's main loop. `measure` loads the problem, solves it once for the outcome and
again for the time, and sends the columns over a `Channel` as they become known.
"""

import math
import os
import pickle
import random
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import numpy as np

from cgbench.errors import CgbenchError, UnsupportedProblem
from cgbench.problem import Problem, require, warm_up
from cgbench.results.traces import trace_columns
from cgbench.running.budget import budget_for
from cgbench.running.clocks import Clock, Meter, Stopwatch, choose_clock
from cgbench.running.counting import CountedProblem
from cgbench.running.machine import provenance
from cgbench.running.messages import describe
from cgbench.running.noise import NoisyProblem, rounded_differently, starting_point
from cgbench.running.referee import Referee
from cgbench.running.rule import Rule
from cgbench.running.tasks import Task
from cgbench.running.verdict import judge
from cgbench.solvers.base import Solver
from cgbench.sources import files_identity, fingerprint, importable, load_spec, preflight
from cgbench.user_code import digest_own_modules

serving = False  # whether this process is a worker
# A solve is repeated for timing until the repeats total this many seconds, or reach this number.
ENOUGH_SECONDS, ENOUGH_SOLVES = 0.1, 20
# A solver that mostly waits is repeated only until this much time has passed.
ENOUGH_WALL_SECONDS = 1.0
# A solver's first solve, or one that compiled something, is not timed if it is shorter than this.
WARM_UP_SECONDS = 0.5
# A solve that imported a module is not timed if it is shorter than this.
IMPORT_SECONDS = 30.0
NOT_REPEATED = ("error", "timeout", "unsupported")
# glibc returns freed memory to the system, and then faults it in again, until it has seen a large
# block freed. So a worker frees one first, or a row's CPU would depend on the rows before it.
LARGE_BLOCK_BYTES = 30 * 2**20
VECTOR_OPERATIONS = (
    "constraints",
    "constraints_and_jacobian",
    "residuals",
    "residuals_and_jacobian",
)


class Channel:
    """The messages that a worker can send to its supervisor."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.has_status = False

    def update(self, **columns: Any) -> None:
        """Set columns of the row in hand."""
        self.has_status |= "status" in columns
        self._connection.send(("update", columns))

    def allow(self, seconds: float) -> None:
        """Tell the supervisor to kill this worker unless it reports within `seconds`."""
        self._connection.send(("allow", seconds))


Job = Callable[[Task, Channel], None]


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what is printed meanwhile, by Python or by compiled code."""
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        for stream in (1, 2):
            os.dup2(nowhere, stream)
        yield
    finally:
        for stream in (1, 2):  # both pointed to the same log file
            os.dup2(saved, stream)
        os.close(saved)
        os.close(nowhere)


def serve(descriptor: int) -> None:
    """Work until the supervisor hangs up."""
    global serving
    serving = True
    os.set_inheritable(descriptor, False)
    connection, home = Connection(descriptor), os.getcwd()
    np.empty(LARGE_BLOCK_BYTES, np.uint8)
    del sys.argv[1:]  # a user's file may parse them
    while True:
        try:
            job = connection.recv_bytes()
        except EOFError:
            return
        channel = Channel(connection)
        channel.update(**provenance())
        try:
            function, task = pickle.loads(job)  # inside the try, so that a failure becomes a row
            function(task, channel)
        except BaseException as error:
            if not channel.has_status:
                channel.update(status="error", message=describe(error))
        with suppress(OSError):
            os.chdir(home)
        connection.send(("done", None))


@dataclass(frozen=True)
class _LoadedProblem:
    problem: Problem
    fingerprint: str
    clock: Clock


# Only the last problem is kept, because tasks come problem by problem.
_problems: dict[tuple[str, bool], _LoadedProblem] = {}
_solvers: dict[tuple[str, str], Solver] = {}
_warm: set[tuple[str, str]] = set()


def load_solver(task: Task, channel: Channel) -> None:
    """Load the task's solver, and send a digest of the user's own modules that this imported."""
    before = set(sys.modules)
    with _solver(task).loaded(task.solver.options):
        imported = [module for name, module in sys.modules.items() if name not in before]
        channel.update(status="loaded", imported=digest_own_modules(imported))


def try_problem(task: Task, channel: Channel) -> None:
    """Load a user's problem, and send what trying it out has shown."""
    channel.update(status="loaded", findings=preflight(task.problem))


def measure(task: Task, channel: Channel) -> None:
    """Send the columns of the task's row as they become known, so that a crash keeps them."""
    try:
        with importable(task.problem), np.errstate(all="ignore"), warnings.catch_warnings():
            _measure(task, channel)
    except UnsupportedProblem as error:
        channel.update(status="unsupported", message=describe(error))


def _measure(task: Task, channel: Channel) -> None:
    loaded, settings, solver = _load(task), task.settings, _solver(task)
    problem = loaded.problem
    sizes = {"n": problem.n, "n_fixed": problem.n_fixed, "n_bounds": problem.n_bounds}
    channel.update(
        **sizes, m=problem.n_constraints, kind=problem.kind, fingerprint=loaded.fingerprint
    )
    budget = budget_for(settings.max_evals, problem.n)
    channel.update(max_evals=budget)
    if settings.rounding_seed:
        problem = rounded_differently(problem, settings.rounding_seed)
    with solver.loaded(task.solver.options):
        if not solver.is_users:
            warnings.simplefilter("ignore")  # the row says what went wrong
        solver.accept(problem, task.solver.options)
        if problem.n_constraints:
            require(problem, "constraints_and_jacobian")
        operations = ["value"] if solver.asks_for_f_alone else []
        warm_up(problem, *operations, *filter(problem.offers, VECTOR_OPERATIONS))
        x0 = starting_point(problem, settings.noise_seed, settings.perturb)
        rule = Rule(problem, x0, settings.rule, settings.tol, settings.norm)
        channel.update(**rule.start)
        _Solves(task, solver, problem, loaded.clock, rule, budget, channel).run()


def _load(task: Task) -> _LoadedProblem:
    spec, key = task.problem, (task.problem_version, task.settings.least_squares)
    if key not in _problems:
        _problems.clear()
        if files_identity(spec) != task.problem_files:
            raise CgbenchError(
                f"the worker's file for {spec.name} is not the one that the run began with: it is "
                "another edition, or was edited. Give every worker the same MASTSIF and files"
            )
        problem = load_spec(spec)
        if task.settings.least_squares and problem.kind == "equations":
            problem = problem.as_least_squares()
        clock = choose_clock(_evaluation_seconds(problem))
        _problems[key] = _LoadedProblem(problem, fingerprint(problem), clock)
    return _problems[key]


def _evaluation_seconds(problem: Problem) -> float:
    """The time of one evaluation, once the first has compiled whatever it needs."""
    if any(map(problem.offers, VECTOR_OPERATIONS)):
        return math.inf  # a Jacobian or a fit of multipliers can take far longer than f and g
    x = starting_point(problem, 0)
    problem.value_and_gradient(x)
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.001:
        start = time.process_time()
        problem.value_and_gradient(x)
        times.append(time.process_time() - start)
    return min(times)


def _solver(task: Task) -> Solver:
    """The worker's first copy of a user's solver, which keeps what it has imported and compiled."""
    solver = task.solver.solver
    return (
        _solvers.setdefault((solver.name, solver.version()), solver) if solver.is_users else solver
    )


@dataclass
class _Solves:
    """The first solve gives the outcome. Any others serve only to time it."""

    task: Task
    solver: Solver
    problem: Problem
    clock: Clock
    rule: Rule
    budget: int
    channel: Channel
    first: dict[str, Any] | None = None

    def run(self) -> None:
        counted, outcome = self._solve()
        self._record(counted, outcome)
        assert self.first is not None
        if not self.task.settings.repeat or self.first["status"] in NOT_REPEATED:
            return
        times, stopwatch = [_times(counted)], counted.referee.stopwatch
        identity = (self.task.solver.label, self.task.solver.version)
        cold = identity not in _warm or stopwatch.compiled
        _warm.add(identity)
        too_short = IMPORT_SECONDS if stopwatch.imported else WARM_UP_SECONDS if cold else 0.0
        wall = stopwatch.wall
        if times[0][0] < too_short and wall < max(too_short, ENOUGH_WALL_SECONDS):
            times, wall = [], 0.0
        with silenced():
            while (
                sum(cpu for cpu, _ in times) < ENOUGH_SECONDS
                and len(times) < ENOUGH_SOLVES
                and wall < ENOUGH_WALL_SECONDS
            ):
                again, _ = self._solve()
                if len(again.tally.values) != len(counted.tally.values):
                    break  # the solver does not repeat itself, so this is not the row's time
                times.append(_times(again))
                wall += again.referee.stopwatch.wall
        if times:
            cpu, cpu_eval = sorted(times)[(len(times) - 1) // 2]
            self.channel.update(CPU=cpu, CPU_eval=cpu_eval, repeats=len(times))

    def _solve(self) -> tuple[CountedProblem, Any]:
        def give_up() -> NoReturn:
            """Leave a solver that catches every exception, by ending the process."""
            if self.first is None:
                self._record(counted, None)
            os._exit(0)

        settings = self.task.settings
        stopwatch = Stopwatch(settings.timeout, self.channel.allow)
        referee = Referee(self.budget, stopwatch, give_up)
        parts = self.problem, self.rule, referee, Meter(self.clock), self.solver.asks_for_f_alone
        counted = CountedProblem(*parts)
        if settings.f_noise:
            counted = NoisyProblem(*parts, size=settings.f_noise, seed=settings.noise_seed)
        # A randomised solver's counts must not depend on what this worker ran before.
        random.seed(settings.noise_seed)
        np.random.seed(settings.noise_seed)
        x0 = self.rule.x0.copy()
        with stopwatch.running():
            try:
                outcome = self.solver.solve(counted, x0, self.task.solver.options)
            except BaseException as error:
                outcome = error
        return counted, outcome

    def _record(self, counted: CountedProblem, outcome: Any) -> None:
        self.first = judge(counted, outcome, self.solver.is_users)
        if self.first["status"] != "unsupported":
            tally = counted.tally
            self.first |= trace_columns(tally.values, tally.calls(), self.task.settings.exact_trace)
            cpu, cpu_eval = _times(counted)
            self.first |= {"CPU": cpu, "CPU_eval": cpu_eval, "repeats": 1}
        self.channel.update(**self.first)


def _times(counted: CountedProblem) -> tuple[float, float]:
    """CPU and CPU_eval of a solve."""
    return counted.meter.split(counted.referee.stopwatch.seconds(), len(counted.tally.values))
