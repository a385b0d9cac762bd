"""`cgbench reproduce`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli import _running


@click.command("reproduce")
@_running.source
@click.option("--jobs", type=int, metavar="N", help="Worker processes.  [default: one a core]")
@_running.timeout
@click.option(
    "--out",
    type=Path,
    default=".",
    metavar="DIR",
    help="Write DIR/results and DIR/figures.  [default: the current folder]",
)
@click.option("--fresh", is_flag=True, help="Start again instead of resuming an interrupted run.")
def command(out: Path, **options: Any) -> None:
    """Run the paper's experiment, and draw its table and figures."""
    with _running.resumable(out / "results" / "table1.partial.parquet"):
        from cgbench.paper.reproduce import reproduce

        click.echo(reproduce(out, **options))
