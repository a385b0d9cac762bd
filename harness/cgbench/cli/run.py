"""`cgbench run`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli import _running
from cgbench.running.settings import MAX_EVALS, NOISE, TOL

DEFAULT_SOLVERS = ("cg-lbfgs-1", "cg-lbfgs-2", "lbfgsb")


@click.command("run", context_settings={"show_default": True})
@click.argument("names", nargs=-1, metavar="[PROBLEM]...")
@click.option("--problems", type=Path, metavar="FILE", help="A YAML list of problems.")
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    metavar="SOLVER",
    help="A name, such as cg-lbfgs-plus, lbfgsb or scipy-trust-constr (see below), or "
    "my_file.py::my_method, with any options after a colon: cg-lbfgs-2:m=5,nr=10. Several "
    "values make a sweep: lbfgsb:m=3,5,10. Repeat it for "
    f"more.  [default: the list's solvers, else {', '.join(DEFAULT_SOLVERS)}]",
)
@_running.source
@click.option("--jobs", default=1, metavar="N", help="Worker processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@_running.timeout
@click.option(
    "--max-evals",
    default=str(MAX_EVALS),
    metavar="N",
    help="Evaluations for each solve: a number, or a formula in n such as '100*(n+1)'.",
)
@click.option(
    "--rule",
    default="paper",
    metavar="RULE",
    help="Stop when norm(g) is at most tol * max(1, ||x||) (paper), tol (absolute) or "
    "tol * norm(g at x0) (relative). With constraints, g is the KKT residual.",
)
@click.option("--tol", default=TOL, help="The tolerance of that rule, and of constraints.")
@click.option("--norm", default="inf", metavar="inf|2", help="The norm of g in that rule.")
@click.option(
    "--least-squares", is_flag=True, help="Run each system of equations as min ||r||^2 / 2."
)
@click.option("--noise-seed", default=0, metavar="N", help="If not 0, perturb x0 with this seed.")
@click.option("--seeds", type=int, metavar="K", help="Run from K perturbed starts: seeds 1 to K.")
@click.option(
    "--perturb",
    type=float,
    metavar="EPS",
    help=f"The relative size of a perturbation.  [default: {NOISE}]",
)
@click.option(
    "--f-noise",
    default=0.0,
    metavar="EPS",
    help="Give solvers f * (1 + EPS * u), with a seeded u in [-1, 1]. Rows hold the true f.",
)
@click.option("--repeat/--no-repeat", default=True, help="Repeat short runs to time them.")
@click.option(
    "--out",
    type=Path,
    default="results/run.parquet",
    metavar="FILE.parquet",
    help="The results file. Rows that it already has are not run again.",
)
@click.option("--fresh", is_flag=True, help="Run them again all the same.")
def command(
    names: tuple[str, ...], problems: Path | None, solvers: tuple[str, ...], **options: Any
) -> None:
    """Run solvers on problems.

    PROBLEM is a name (GENROSE), a name with SIF parameters (GENROSE:N=500), the path of a SIF
    file, or my_file.py::my_problem. With no PROBLEM and no --problems, the 35 problems of the
    paper's Table 1 are run.

    \b
    Solvers:
      gradients      cg-lbfgs-1, cg-lbfgs-2, cg-lbfgs-plus, cg, lbfgs, lbfgsb,
                     scipy-cg, scipy-bfgs, scipy-tnc, cg-descent, nlopt-lbfgs
      Hessians       scipy-newton-cg, scipy-trust-krylov
      constraints    scipy-slsqp, scipy-trust-constr, ipopt
      f alone        scipy-cobyqa, scipy-nelder-mead
      least squares  scipy-least-squares
    """
    with _running.resumable(options["out"]):
        from cgbench.api import run
        from cgbench.paper.table1 import table1
        from cgbench.problem_list import ProblemList, read_problem_list
        from cgbench.solvers import parse_solver

        listed = read_problem_list(problems, parse_solver) if problems else ProblemList([], [])
        chosen: list[Any] = [*names, *listed.problems] if names or problems else table1()
        frame = run(chosen, solvers or listed.solvers or DEFAULT_SOLVERS, **options)

        from cgbench.cli._reading import summary_text

        out = options["out"]
        click.echo(f"{summary_text(frame, out).rstrip()}\n\nResults: {out}")
