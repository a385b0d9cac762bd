"""`cgbench.run` and `cgbench.load_problem`: the general harness, with the paper's sizes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cgbench import sources
from cgbench.paper import table1
from cgbench.problem import Problem
from cgbench.problem_list import ProblemSpec, make_spec
from cgbench.results import studies
from cgbench.running.settings import MAX_EVALS, NOISE, TOL, Settings

if TYPE_CHECKING:
    import pandas as pd

    from cgbench.running.tasks import Task
    from cgbench.solvers.parsing import SolverLike

ProblemLike = str | os.PathLike[str] | Problem | ProblemSpec


def run(
    problems: ProblemLike | Iterable[ProblemLike],
    solvers: SolverLike | Iterable[SolverLike],
    *,
    source: str = "auto",
    jobs: int = 1,
    timeout: float | None = None,
    max_evals: int | str = MAX_EVALS,
    tol: float = TOL,
    norm: str = "inf",
    noise_seed: int = 0,
    repeat: bool = True,
    out: str | os.PathLike[str] | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    quiet: bool = False,
    seeds: int | None = None,
    perturb: float | None = None,
    rule: str = "paper",
    least_squares: bool = False,
    f_noise: float = 0.0,
) -> pd.DataFrame:
    """Run every solver on every problem, in worker processes.

    Parameters
    ----------
    problems
        Each is ``"GENROSE"``, ``"GENROSE:N=500"``, the path of a SIF file, a `Problem`, or
        ``"my_file.py::my_problem"``.
    solvers
        Each is ``"lbfgsb"``, ``"cg-lbfgs-2:m=5,nr=10"``, ``"my_file.py::my_method"``, or a
        callable that `scipy.optimize.minimize` accepts as a custom method. An option with several
        values, as in ``"lbfgsb:m=3,5,10"``, gives a solver for each.
    source
        ``"auto"``, ``"pycutest"``, ``"builtin"``, ``"sif"`` or ``"s2mpj"``.
    jobs
        The number of worker processes.
    timeout
        Wall-clock seconds for one solve, without loading and compilation.
    max_evals
        The budget of evaluations of f and g: a number, or a formula in the number of variables
        such as ``"100*(n+1)"``. It may use ``+ - * / **``, ``min`` and ``max``.
        A fraction is rounded down.
    tol, norm
        The tolerance of the stopping rule, and its norm: "inf" or "2".
    noise_seed
        If not 0, the seed that perturbs the starting point.
    repeat
        Repeat short runs to time them. Turn it off when only counts matter.
    out
        A parquet file that receives each row as it ends. Rows already there are not run again.
    fresh
        Run them again all the same.
    scheduler
        The address of a Dask scheduler whose workers do the work, in place of `jobs`.
    quiet
        Print nothing. Otherwise notes and progress go to standard error.
    seeds
        Run from this many perturbed starts, with the noise seeds 1, 2, and so on.
    perturb
        The largest relative change in an entry of a perturbed start; by default 1e-15. Without
        `seeds` or `noise_seed`, there is one start, with the seed 1.
    rule
        The limit on the norm of the projected gradient: ``tol * max(1, ‖x‖₂)`` for "paper", `tol`
        for "absolute", and `tol` times that norm at the start for "relative". With general
        constraints the limit is on the KKT residual, ‖g‖∞ sets its scale, and their violation must
        be at most `tol`.
    least_squares
        Run each system of equations r(x) = 0 as the minimisation of ½‖r‖².
    f_noise
        Give the solver ``f * (1 + f_noise * u)``, with a new u, uniform on [-1, 1], at each
        evaluation. The noise follows `noise_seed` or `seeds`, and is the same for every solver and
        on every machine. Derivatives have none, and the row records and judges the true f.

    Returns
    -------
    DataFrame
        One row for each problem, start and solver, in the order asked. A failure is a row too.

    Raises
    ------
    CgbenchError
        For a bad argument, before anything runs; or if `out` cannot be written.

    Examples
    --------
    >>> import cgbench
    >>> frame = cgbench.run("GENROSE:N=100", ["cg-lbfgs-2", "lbfgsb"], source="builtin", quiet=True)
    >>> list(frame["status"])
    ['converged', 'converged']
    """
    # Imported here, so that `load_problem` does not wait for pandas and SciPy.
    from cgbench.running.execution import execute
    from cgbench.solvers import parse_solvers

    settings = Settings(
        tol=tol,
        norm=norm,
        max_evals=max_evals,
        timeout=timeout,
        noise_seed=noise_seed,
        repeat=repeat,
        seeds=seeds,
        perturb=perturb,
        rule=rule,
        least_squares=least_squares,
        f_noise=f_noise,
    )
    resolution = table1.resolve(_parse_problems(problems), source)
    solver_specs = parse_solvers(solvers)
    return execute(
        resolution,
        solver_specs,
        settings,
        jobs=jobs,
        out=out,
        fresh=fresh,
        scheduler=scheduler,
        quiet=quiet,
        study=_study(resolution.specs, [spec.label for spec in solver_specs], settings),
        belongs=_is_in_table1,
    )


def load_problem(
    name_or_path: str | os.PathLike[str],
    params: Mapping[str, int | float | str] | None = None,
    source: str = "auto",
) -> Problem:
    """Load a CUTEst problem.

    Parameters
    ----------
    name_or_path
        A problem's name, in any case, the path of a SIF file, or ``my_file.py::my_problem``.
    params
        SIF parameters, such as ``{"N": 500}``. With None, a problem of the paper's Table 1 has the
        paper's size. With ``{}``, every problem has the defaults of its SIF file.
    source
        ``"pycutest"``, ``"builtin"``, ``"sif"``, ``"s2mpj"``, or ``"auto"`` for the best of these
        that works and has the problem.

    Returns
    -------
    Problem
        Its `source` says where it came from. Its `kind` says which solvers it is for.

    Raises
    ------
    CgbenchError
        For an unknown problem or parameter, an invalid size, or a source that does not work.

    Examples
    --------
    >>> import cgbench
    >>> problem = cgbench.load_problem("GENROSE", {"N": 500}, source="builtin")
    >>> f, g = problem.value_and_gradient(problem.x0)
    >>> problem.n, round(f, 3)
    (500, 1870.035)
    """
    spec = table1.with_size(make_spec(name_or_path, params))
    return sources.load_spec(sources.resolve([spec], source).specs[0])


def _study(problems: Sequence[ProblemSpec], solvers: Sequence[str], settings: Settings) -> str:
    """The paper's study, if the request is for its experiment or a good part of it."""
    listed = [spec for spec in problems if spec.paper and spec.name in table1.by_name()]
    if settings.f_noise or not studies.is_experiment(len(listed), len(problems), solvers):
        return studies.NO_STUDY
    if len(settings.by_seed()) == 1:
        return studies.TABLE1
    return studies.PERTURBED if settings.perturb == NOISE else studies.NO_STUDY


def _is_in_table1(task: Task) -> bool:
    """Whether a task has one of the experiment's solvers, and one of its problems at its size."""
    at_size = table1.with_figures(replace(task.problem, paper={})).paper
    return bool(at_size) and task.solver.label in studies.EVERY_SOLVER


def _parse_problems(problems: ProblemLike | Iterable[ProblemLike]) -> list[ProblemSpec]:
    if isinstance(problems, str) or not isinstance(problems, Iterable):
        problems = [problems]
    return [_spec(item) for item in problems]


def _spec(problem: ProblemLike) -> ProblemSpec:
    if isinstance(problem, Problem):
        return sources.spec_of(problem)
    return problem if isinstance(problem, ProblemSpec) else make_spec(problem, None)
