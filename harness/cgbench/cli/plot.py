"""`cgbench plot`."""

from pathlib import Path

import click

from cgbench.cli._reading import FOLDER, reads_results, warn


@click.command("plot")
@reads_results
@click.option(
    "--curve",
    "curves",
    multiple=True,
    metavar="PROBLEM",
    help="Draw this problem's convergence curves instead. May be repeated.",
)
@click.option(
    "--out", type=FOLDER, default="figures", show_default=True, help="The folder to fill."
)
def command(
    results: Path,
    solvers: tuple[str, ...],
    baselines: tuple[str, ...],
    curves: tuple[str, ...],
    out: Path,
) -> None:
    """Draw a results file as PNG and PDF.

    Ratio charts and profiles, and for the paper's experiment Figures 2-4 and the verdict. RESULTS
    is results/table1.parquet unless given.
    """
    from cgbench.paper.report import open_report

    report = open_report(results, solvers, baselines)
    for path in report.save_figures(out, curves):
        click.echo(path)
    warn(report.cautions())
