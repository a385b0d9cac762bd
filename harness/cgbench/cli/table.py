"""`cgbench table`."""

import sys
from pathlib import Path
from typing import Any

import click

from cgbench.cli._reading import FOLDER, open_report, reads_results, warn

FORMATS = ("text", "markdown", "csv", "latex")
TABLES = ("runs", "seeds", "outcomes", "ratios", "losses", "doubtful")


@click.command("table")
@reads_results
@click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="[default: text, or all four with --out]",
)
@click.option(
    "--only", type=click.Choice(TABLES, case_sensitive=False), help="Give only this table."
)
@click.option(
    "--columns",
    metavar="IF,CPU,...",
    help="Each solver's columns in the table of runs: costs, status, f, gnorm, violation, xnorm.",
)
@click.option("--caption", metavar="TEXT", help="The first table's caption. LaTeX is kept as is.")
@click.option(
    "--latex-label", metavar="LABEL", help="Its label.  [default: tab: and the file name]"
)
@click.option("--out", type=FOLDER, help="Write files in this folder instead of printing.")
def command(form: str | None, columns: str | None, out: Path | None, **options: Any) -> None:
    """Print results as tables.

    The runs, then how the solvers compare. RESULTS are parquet, CSV or Markdown files, by
    default results/table1.parquet.
    """
    from cgbench.reporting.formats.plain import encodable
    from cgbench.reporting.report import save_tables, tables
    from cgbench.reporting.run_tables import checked_columns

    if columns is not None and options["only"] not in (None, "runs"):
        raise click.UsageError("--columns applies to the table of runs; for others, use --cost")
    report = open_report(**options, columns=() if columns is None else checked_columns(columns))
    if out is None:
        click.echo(encodable(tables(report, form or "text"), sys.stdout), nl=False)
    else:
        for path in save_tables(report, [form] if form else FORMATS, out):
            click.echo(path)
    if form == "csv" or options["only"]:
        warn(report.notes)
