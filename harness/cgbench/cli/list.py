"""`cgbench list`."""

import click
from tqdm import tqdm

from cgbench.errors import CgbenchError
from cgbench.paper import table1
from cgbench.sources import SOURCES
from cgbench.sources.listing import Filters, Listed, listing, measured

_ANSWERS = {True: "yes", False: "no", None: "?"}


@click.command("list")
@click.option(
    "--source",
    type=click.Choice(SOURCES, case_sensitive=False),
    default="auto",
    show_default=True,
    help="Whose problems to show. auto shows those of every source that works.",
)
@click.option("--min-n", type=click.IntRange(1), metavar="N", help="At least N variables.")
@click.option("--max-n", type=click.IntRange(1), metavar="N", help="At most N variables.")
@click.option("--bounds/--no-bounds", default=None, help="Only with, or without, bounds.")
@click.option(
    "--constraints/--no-constraints",
    default=None,
    help="Only with, or without, general constraints. The solvers here take none.",
)
@click.option("--names", is_flag=True, help="Print only names, which makes a problem list.")
def command(
    source: str,
    min_n: int | None,
    max_n: int | None,
    bounds: bool | None,
    constraints: bool | None,
    names: bool,
) -> None:
    """Show the problems that a source has.

    n is the size at which the bare name runs: the paper's for a problem of its Table 1, otherwise
    the problem's default. A size filter works out the sizes that are shown as ?.
    """
    if min_n and max_n and min_n > max_n:
        raise CgbenchError(f"--min-n {min_n} is above --max-n {max_n}")
    filters = Filters(min_n, max_n, bounds, constraints)
    problems = listing(source, table1.by_name())
    # A SIF file often leaves its size open. Decoding it takes a while, so only a filter asks to.
    unsure = [i for i, problem in enumerate(problems) if filters.admit(problem.entry) is None]
    for i in tqdm(unsure, "Decoding", unit="file", delay=1, leave=False, disable=None):
        problems[i] = measured(problems[i])
    verdicts = [filters.admit(problem.entry) for problem in problems]
    shown = [problem for problem, verdict in zip(problems, verdicts, strict=True) if verdict]
    if shown:
        click.echo("\n".join(p.entry.name for p in shown) if names else _table(shown))
    summary = f"{len(shown):,} of {len(problems):,} problems."
    if undecided := verdicts.count(None):
        summary += f" Left out, because their size or bounds are not known: {undecided:,}."
    click.echo(summary, err=True)


def _table(problems: list[Listed]) -> str:
    rows = [("problem", "n", "params", "bounds", "constraints", "source")]
    for (name, n, bounded, constrained), params, source in problems:
        size = "?" if n is None else str(n)
        rows.append((name, size, params or "-", _ANSWERS[bounded], _ANSWERS[constrained], source))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<><<<<", widths, strict=True))
    return "\n".join(layout.format(*row).rstrip() for row in rows)
