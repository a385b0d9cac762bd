"""`cgbench plot`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli._reading import FOLDER, open_report, reads_results, warn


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
    help="Up to 4 is a journal's column, with no title or footnote.  [default: 3.4 for a "
    "single profile, else about 7.2]",
)
@click.option(
    "--out", type=FOLDER, default="figures", show_default=True, help="The folder to fill."
)
def command(out: Path, **options: Any) -> None:
    """Draw results as PNG and PDF.

    Ratio charts and profiles, and for the paper's experiment Figures 2-4 and the verdict. RESULTS
    are parquet, CSV or Markdown files, by default results/table1.parquet.
    """
    from cgbench.reporting.report import save_figures

    report = open_report(**options)
    written = save_figures(report, out)
    for path in written:
        click.echo(path)
    captions = {path.stem: words for path, words in written.items() if words}
    warn(
        [
            *(f"For the caption of {name}: {words}" for name, words in captions.items()),
            *report.notes,
        ]
    )
