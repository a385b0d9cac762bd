"""Load each user's solver once before the run, in a worker, where it can do no harm."""

from collections.abc import Sequence
from dataclasses import replace

from cgbench.errors import CgbenchError
from cgbench.problem_list import ProblemSpec
from cgbench.running.pool import Pool
from cgbench.running.settings import Settings
from cgbench.running.tasks import plan
from cgbench.solvers import SolverSpec
from cgbench.user_code import digest


def preflight(
    solvers: Sequence[SolverSpec], problem: ProblemSpec, settings: Settings, pool: Pool
) -> list[SolverSpec]:
    """The solvers, with versions that cover all they imported. One that fails is an error."""
    checked = []
    for spec in solvers:
        if spec.solver.is_users:
            pool.close()  # a new worker, in which no other solver has imported anything
            [(_, row, _)] = filter(None, pool.run(plan([problem], [spec], settings), "load_solver"))
            if row["status"] != "loaded":
                raise CgbenchError(f"cannot load solver {spec.label!r}: {row['message']}")
            spec = replace(spec, version=digest(spec.version, row["imported"]))
        checked.append(spec)
    return checked
