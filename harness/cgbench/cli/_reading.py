"""The arguments and options that `plot`, `table` and `report` share."""

from collections.abc import Callable
from pathlib import Path

import click

FOLDER = click.Path(file_okay=False, path_type=Path)
USUAL_RESULTS = Path("results/table1.parquet")

_OPTIONS = (
    click.argument(
        "files",
        nargs=-1,
        type=click.Path(path_type=Path),
        metavar="[RESULTS]...",
        callback=lambda _context, _argument, files: files or (USUAL_RESULTS,),
    ),
    click.option(
        "--solver",
        "solvers",
        multiple=True,
        metavar="SOLVER",
        help="Compare only this solver with the baseline. May be repeated.",
    ),
    click.option(
        "--baseline",
        "baselines",
        multiple=True,
        metavar="SOLVER",
        help="Divide by this solver. May be repeated.  [default: lbfgsb, else the first]",
    ),
    click.option(
        "--cost",
        metavar="COST",
        help="IF, LIT, nf, ng, nh, nc, nj, CPU, or a weighted sum such as nf+2*ng.  [default: IF]",
    ),
    click.option(
        "--label",
        "labels",
        multiple=True,
        metavar="SOLVER=TEXT",
        help="Call a solver by this name. May be repeated.",
    ),
    click.option("--without-doubtful", is_flag=True, help="Count a doubtful stop as a failure."),
)


def reads_results(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments of `open_report`."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def warn(cautions: list[str]) -> None:
    """Print the cautions that an output has no place for."""
    for caution in cautions:
        click.echo(f"Note: {caution}", err=True)
