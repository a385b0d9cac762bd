"""One solver on one problem, and the digests by which its row is found again."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from cgbench.problem import format_params
from cgbench.problem_list import ProblemSpec
from cgbench.results.identity import with_memory
from cgbench.running.blas import expected_kernel
from cgbench.running.settings import Settings
from cgbench.solvers import SolverSpec
from cgbench.sources import files_identity, source_identity
from cgbench.user_code import digest, digest_files, package_version

Row = dict[str, Any]

# The code between a solver and a problem. An edit there can change any row, so it is part of `key`.
MEASURING_CODE = (
    "problem",
    "solvers/base.py",
    "solvers/users.py",
    "results/traces.py",
    "running/blas.py",
    "running/budget.py",
    "running/clocks.py",
    "running/counting.py",
    "running/multipliers.py",
    "running/noise.py",
    "running/referee.py",
    "running/rule.py",
    "running/verdict.py",
    "running/worker.py",
)


@dataclass(frozen=True)
class Task:
    """A row to measure."""

    problem: ProblemSpec
    solver: SolverSpec
    settings: Settings
    problem_version: str
    columns: Row  # those that are known before it runs
    problem_files: str = ""  # a digest of the files that a worker has to find

    def __str__(self) -> str:
        seed = f" seed {self.settings.noise_seed}" if self.settings.noise_seed else ""
        rounding = f" rounding {self.settings.rounding_seed}" if self.settings.rounding_seed else ""
        return f"{self.problem} {with_memory(self.solver.label)}{seed}{rounding}"

    @property
    def key(self) -> str:
        """Equal keys mean that one row can stand for the other."""
        return self.columns["key"]

    def in_study(self, study: str) -> "Task":
        return replace(self, columns=self.columns | {"study": study})


def plan(
    problems: Sequence[ProblemSpec],
    solvers: Sequence[SolverSpec],
    settings: Settings,
    study: str = "",
) -> list[Task]:
    """Every solver on every resolved problem from every start, once, problem by problem."""
    tasks: dict[str, Task] = {}
    harness = (measuring_version(), package_version("numpy"), expected_kernel(settings.pin_blas))
    manner = (settings.timeout, settings.repeat, settings.exact_trace)
    starts = settings.by_seed()
    for problem in problems:
        if problem.path:  # a cluster's workers have another working folder
            problem = replace(problem, path=problem.path.absolute())
        params = format_params(problem.params)
        asked = (problem.name, params, problem.source, problem.path and str(problem.path.resolve()))
        problem_version = digest(asked, source_identity(problem))
        files = files_identity(problem)
        for start, solver in product(starts, solvers):
            task = digest(asked, solver.label, start.request())
            how = (problem_version, solver.version, harness, manner)
            paper = problem.paper.get(solver.label)  # a label with options matches none
            columns = {
                "problem": problem.name,
                "params": params,
                "source": problem.source,
                "solver": solver.label,
                "solver_options": json.dumps(dict(solver.options), sort_keys=True),
                **start.columns(),
                "paper_IF": paper and paper.IF,
                "paper_CPU": paper and paper.CPU,
                "paper_converged": paper and paper.converged,
                "study": study,
                "task": task,
                "key": digest(task, how),
            }
            tasks.setdefault(task, Task(problem, solver, start, problem_version, columns, files))
    return list(tasks.values())


@cache
def measuring_version() -> str:
    """A digest of the code that counts, times and judges a solve."""
    import cglbfgs

    harness, kernels = Path(__file__).parents[1], Path(cglbfgs.__file__).with_name("_kernels")
    order_of_sums = [kernels / "lanes.py", kernels / "sweep.py"]
    return digest(*map(digest_files, [harness / part for part in MEASURING_CODE] + order_of_sums))
