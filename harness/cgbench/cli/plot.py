"""`cgbench plot`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli._reading import FOLDER, reads_results, warn


@click.command("plot")
@reads_results
@click.option(
    "--only",
    type=click.Choice(("profile", "data-profile", "ratios"), case_sensitive=False),
    help="Draw only this kind of figure.",
)
@click.option(
    "--curve",
    "curves",
    multiple=True,
    metavar="PROBLEM",
    help="Draw this problem's convergence curves instead. May be repeated.",
)
@click.option(
    "--width",
    type=click.FloatRange(2.5, 20),
    metavar="INCHES",
    help="[default: 3.4, a journal's column, for a profile with --cost; else up to 7.2]",
)
@click.option(
    "--out", type=FOLDER, default="figures", show_default=True, help="The folder to fill."
)
def command(
    only: str | None, curves: tuple[str, ...], width: float | None, out: Path, **reading: Any
) -> None:
    """Draw results as PNG and PDF.

    Ratio charts and profiles, and for the paper's experiment Figures 2-4 and the verdict. RESULTS
    are parquet or CSV files, by default results/table1.parquet.
    """
    from cgbench.paper.report import open_report

    report = open_report(**reading, general=bool(only or (width and not curves)))
    for path in report.save_figures(out, curves, only, width):
        click.echo(path)
    warn(report.cautions())
