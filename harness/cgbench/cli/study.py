"""`cgbench study`."""

from pathlib import Path
from typing import Any

import click

from cgbench.cli import PlainErrors, _running

jobs = click.option(
    "--jobs", type=int, metavar="N", help="Worker processes.  [default: one a core]"
)


@click.group("study")
def command() -> None:
    """Run an experiment beyond Table 1."""


@command.command("sensitivity", cls=PlainErrors)
@_running.source
@jobs
@click.option("--out", type=Path, default=".", metavar="DIR", help="Write in DIR/results.")
def sensitivity_command(out: Path, **options: Any) -> None:
    """Run the rounding ensemble, and vary m and n_r, the sizes and the readings."""
    with _running.resumable(out / "results"):
        from cgbench.cli._reading import summary_text
        from cgbench.paper.sensitivity import sensitivity

        frame, report = sensitivity(out, **options)
        click.echo(f"{summary_text(frame).rstrip()}\n\nReport: {report}")


@command.command("collection", cls=PlainErrors)
@click.argument("folder", type=Path, envvar="MASTSIF", required=False)
@click.option("--source", type=click.Choice(["sif", "pycutest"]), default="sif", show_default=True)
@jobs
@_running.timeout
@click.option("--out", type=Path, default="results/collection", metavar="DIR", show_default=True)
def collection_command(folder: Path | None, out: Path, **options: Any) -> None:
    """Compare cg-lbfgs-plus with its peers on the SIF files in FOLDER, by default $MASTSIF."""
    if folder is None:
        raise click.ClickException("name a folder of SIF files: make collection SIF=FOLDER")
    with _running.resumable(out):
        from cgbench import read_results
        from cgbench.cli._reading import summary_text
        from cgbench.collection.study import collection

        written = collection(folder.expanduser(), out, **options)
        click.echo(summary_text(read_results(written["all"])).rstrip() + "\n")
        for part, results in written.items():
            click.echo(f"Report on {part}: {results.with_name('report.html')}")
