"""What `plot`, `table` and `report` share: their options, and the choice of a report."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import pandas as pd

    from cgbench.reporting.report import Report

FOLDER = click.Path(file_okay=False, path_type=Path)
USUAL_RESULTS = Path("results/table1.parquet")

_OPTIONS = (
    click.argument(
        "files",
        nargs=-1,
        type=click.Path(path_type=Path),
        metavar="[RESULTS]...",
        callback=lambda _context, _argument, files: files or (USUAL_RESULTS,),
    ),
    click.option(
        "--solver",
        "solvers",
        multiple=True,
        metavar="SOLVER",
        help="Compare only this solver with the baseline. May be repeated.",
    ),
    click.option(
        "--baseline",
        "baselines",
        multiple=True,
        metavar="SOLVER",
        help="Divide by this solver. May be repeated.  [default: lbfgsb, else the first]",
    ),
    click.option(
        "--cost",
        metavar="COST",
        help="IF, LIT, nf, ng, nh, nc, nj, CPU, or a weighted sum such as nf+2*ng. End it with "
        "/(n+1) for simplex gradients.  [default: IF]",
    ),
    click.option(
        "--label",
        "labels",
        multiple=True,
        metavar="SOLVER=TEXT",
        help="Call a solver by this name. May be repeated.",
    ),
    click.option("--without-doubtful", is_flag=True, help="Count a doubtful stop as a failure."),
    click.option(
        "--solved-at",
        type=float,
        metavar="TAU",
        help="Count a run as solved, and charge it, when f first falls to f_L + TAU (f0 - f_L), "
        "where f_L is the lowest f of any solver.  [default: when the stopping rule holds]",
    ),
    click.option(
        "--success",
        multiple=True,
        metavar="WORD",
        help="A status that means success in an imported table. May be repeated.",
    ),
)


def reads_results(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments of `open_report`."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def open_report(files: Sequence[Path], **options: Any) -> Report:
    """The report on results files, under a command's options."""
    from cgbench.reporting import report
    from cgbench.reporting.options import Options

    return _with_study(report.open_report(files, Options(**options)))


def summary_text(frame: pd.DataFrame, file: Path = Path("results")) -> str:
    """The text that closes a run: its rows, which went into `file`, and how solvers compare."""
    from cgbench.reporting.options import Options
    from cgbench.reporting.report import report_on, summary

    return summary(_with_study(report_on(frame, Options(), [file]))) if len(frame) else "No rows."


def _with_study(report: Report) -> Report:
    """Add the paper's sections if the rows are its experiment, and no option asks for less."""
    from cgbench.results.studies import ALGORITHMS, BASE, PERTURBED, TABLE1

    asked, rows = report.options, report.rows
    is_narrowed = asked.solvers or asked.baselines or asked.only or asked.curves
    # The baselines alone say nothing of the paper, so one of its two algorithms must be there.
    ran = rows["solver"][rows["study"].isin([TABLE1, BASE, PERTURBED])].unique()
    if is_narrowed or not any(solver.partition(":")[0] in ALGORITHMS for solver in ran):
        return report
    if asked.solved_at or asked.without_doubtful:
        note = "The comparison with the paper is left out, since it rests on the paper's own rule."
        return replace(report, cautions=[*report.cautions, note])
    from cgbench.paper.report import with_paper

    return with_paper(report)


def warn(cautions: Iterable[str]) -> None:
    """Print the cautions that an output has no place for."""
    for caution in cautions:
        click.echo(f"Note: {caution}", err=True)
