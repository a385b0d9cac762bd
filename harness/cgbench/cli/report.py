"""`cgbench report`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli._reading import FOLDER, open_report, reads_results


@click.command("report")
@reads_results
@click.option(
    "--out", type=FOLDER, help="The folder for report.html.  [default: that of the first RESULTS]"
)
def command(out: Path | None, **options: Any) -> None:
    """Write results up as one HTML page.

    The page works offline. RESULTS are parquet, CSV or Markdown files, by default
    results/table1.parquet.
    """
    from cgbench.reporting.report import save_page

    click.echo(save_page(open_report(**options), out or options["files"][0].parent))
