"""`cgbench report`."""

from pathlib import Path

import click

from cgbench.cli._reading import FOLDER, reads_results


@click.command("report")
@reads_results
@click.option("--out", type=FOLDER, help="The folder for report.html.  [default: that of RESULTS]")
def command(
    results: Path, solvers: tuple[str, ...], baselines: tuple[str, ...], out: Path | None
) -> None:
    """Write a results file up as one HTML page.

    The page works offline. RESULTS is results/table1.parquet unless given.
    """
    from cgbench.paper.report import open_report

    click.echo(open_report(results, solvers, baselines).save_page(out or results.parent))
