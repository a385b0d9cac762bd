"""The paper's experiment: Table 1 and Figures 2-4, measured on this machine."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cgbench.paper.experiment import EVERY_SOLVER
from cgbench.paper.report import with_paper
from cgbench.paper.staging import Stage
from cgbench.paper.table1 import resolve_experiment, table1
from cgbench.problem_list import ProblemSpec
from cgbench.reporting.options import Options
from cgbench.reporting.report import open_report, save_figures, save_page
from cgbench.results.studies import TABLE1
from cgbench.running.execution import execute
from cgbench.running.machine import physical_cores
from cgbench.running.settings import Settings


class Reproduction(NamedTuple):
    """The rows, and where they and the pictures made from them went."""

    frame: pd.DataFrame
    results: Path
    figures: list[Path]
    report: Path


def reproduce(
    out: Path,
    *,
    source: str = "auto",
    jobs: int | None = None,
    timeout: float | None = None,
    fresh: bool = False,
) -> Reproduction:
    """Run the experiment, and write `out`/results and `out`/figures."""
    results = out / "results" / "table1.parquet"
    stage = Stage(results)
    (out / "figures").mkdir(exist_ok=True)

    problems = table1()
    frame = execute(
        # The longest first, so that the workers end together.
        resolve_experiment(sorted(problems, key=_expected_cost, reverse=True), source),
        EVERY_SOLVER,
        Settings(timeout=timeout),
        jobs=physical_cores() if jobs is None else jobs,
        out=stage.partial,
        fresh=fresh,
        study=TABLE1,
    )
    place = {problem.name: i for i, problem in enumerate(problems)}
    frame = frame.sort_values(
        "problem", key=lambda names: names.map(place), kind="stable", ignore_index=True
    )
    stage.publish(frame)
    written = with_paper(open_report([results], Options()))
    figures = list(save_figures(written, out / "figures"))
    report = save_page(written, results.parent)
    stage.clear()
    return Reproduction(frame, results, figures, report)


def _expected_cost(problem: ProblemSpec) -> float:
    return sum(figures.CPU for figures in problem.paper.values())
