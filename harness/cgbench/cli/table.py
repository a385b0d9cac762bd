"""`cgbench table`."""

import sys
from pathlib import Path

import click

from cgbench.cli._reading import FOLDER, reads_results, warn

FORMATS = ("text", "markdown", "csv", "latex")


@click.command("table")
@reads_results
@click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="[default: text, or all four with --out]",
)
@click.option("--out", type=FOLDER, help="Write files in this folder instead of printing.")
def command(
    results: Path,
    solvers: tuple[str, ...],
    baselines: tuple[str, ...],
    form: str | None,
    out: Path | None,
) -> None:
    """Print a results file as tables.

    The runs, then how the solvers compare. RESULTS is results/table1.parquet unless given.
    """
    from cgbench.paper.report import open_report
    from cgbench.reporting.formats.plain import encodable

    report = open_report(results, solvers, baselines)
    if out is None:
        click.echo(encodable(report.tables(form or "text"), sys.stdout), nl=False)
    else:
        for path in report.save_tables([form] if form else FORMATS, out):
            click.echo(path)
    if form == "csv":
        warn(report.cautions())
