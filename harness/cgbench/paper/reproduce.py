"""The paper's experiment: Table 1 and Figures 2-4, measured on this machine."""

import sys
from dataclasses import replace
from pathlib import Path

from cgbench.paper.repeating import repeated
from cgbench.paper.report import VERDICT, with_paper
from cgbench.paper.staging import Stage
from cgbench.paper.table1 import resolve_experiment, table1
from cgbench.problem_list import ProblemSpec
from cgbench.reporting.formats import plain
from cgbench.reporting.options import Options
from cgbench.reporting.report import open_report, save_figures, save_page, summary
from cgbench.results.studies import EVERY_SOLVER, TABLE1
from cgbench.running.execution import execute
from cgbench.running.machine import physical_cores
from cgbench.running.settings import Settings


def reproduce(
    out: Path,
    *,
    source: str = "auto",
    jobs: int | None = None,
    timeout: float | None = None,
    fresh: bool = False,
) -> str:
    """Run the experiment, and write `out`/results and `out`/figures. Returns the closing text."""
    results = out / "results" / "table1.parquet"
    stage = Stage(results)
    (out / "figures").mkdir(exist_ok=True)

    problems = table1()
    frame = execute(
        # The longest first, so that the workers end together.
        resolve_experiment(sorted(problems, key=_expected_cost, reverse=True), source),
        EVERY_SOLVER,
        Settings(timeout=timeout, pin_blas=True),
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
    report = with_paper(open_report([results], Options()))
    save_figures(report, out / "figures")
    page = save_page(report, results.parent)
    stage.clear()

    # The verdict comes after the tables and their notes, so that it stays on the screen.
    tables = replace(report, sections=[s for s in report.sections if s.title != VERDICT])
    verdict = [s for s in report.sections if s.title == VERDICT]
    parts = [
        summary(tables),
        f"Results: {results}\nFigures: {out / 'figures'}\nReport:  {page}",
        summary(replace(report, sections=verdict, cautions=[], reading_notes=[])),
        plain.encodable(plain.write_text(repeated(frame)).rstrip(), sys.stdout),
    ]
    return "\n\n".join(parts)


def _expected_cost(problem: ProblemSpec) -> float:
    return sum(figures.CPU for figures in problem.paper.values())
