"""`cgbench report`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli._reading import FOLDER, reads_results


@click.command("report")
@reads_results
@click.option(
    "--out", type=FOLDER, help="The folder for report.html.  [default: that of the first RESULTS]"
)
def command(out: Path | None, **reading: Any) -> None:
    """Write results up as one HTML page.

    The page works offline. RESULTS are parquet or CSV files, by default results/table1.parquet.
    """
    from cgbench.paper.report import open_report

    click.echo(open_report(**reading).save_page(out or reading["files"][0].parent))
