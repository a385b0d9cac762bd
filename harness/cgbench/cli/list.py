"""`cgbench list`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import click
from tqdm import tqdm

from cgbench.errors import CgbenchError
from cgbench.paper import table1
from cgbench.problem import format_params
from cgbench.problem_list import ProblemSpec
from cgbench.sources import SOURCES
from cgbench.sources.base import KINDS
from cgbench.sources.catalogue import CONSTRAINT_TYPES, OBJECTIVES
from cgbench.sources.listing import NO_OBJECTIVE, SIZES, Choice, Filters, Holders, Listed, choose

_HEADINGS = (
    *("problem", "n", "params", "bounds", "constraints", "source"),
    *("kind", "m", "objective", "claimed-f"),
)
_NUMBERS = ("n", "m", "claimed-f")
_ANSWERS = {True: "yes", False: "no"}
_MOST_NAMED = 5


def _one_of(
    flag: str, choices: Iterable[str], text: str, multiple: bool = True
) -> Callable[..., Any]:
    kind = click.Choice(list(dict.fromkeys(choices)), case_sensitive=False)
    return click.option(flag, type=kind, multiple=multiple, help=text)


@click.command("list")
@click.argument("patterns", nargs=-1, metavar="[PATTERN]...")
@click.option(
    "--source",
    type=click.Choice(SOURCES, case_sensitive=False),
    default="auto",
    show_default=True,
    help="Whose problems to show. auto shows those of every source that works.",
)
@_one_of("--sizes", SIZES, "Choose among the sizes that each file lists.", multiple=False)
@click.option("--min-n", type=click.IntRange(1), metavar="N", help="At least N variables.")
@click.option("--max-n", type=click.IntRange(1), metavar="N", help="At most N variables.")
@click.option("--min-m", type=click.IntRange(0), metavar="M", help="At least M constraints.")
@click.option("--max-m", type=click.IntRange(0), metavar="M", help="At most M constraints.")
@_one_of("--kind", KINDS, "Only this kind. Repeat it, like the next two, to allow several.")
@_one_of("--objective", [NO_OBJECTIVE, *OBJECTIVES.values()], "As the file classifies it.")
@_one_of("--constraint-type", CONSTRAINT_TYPES.values(), "As the file classifies them.")
@click.option("--bounds/--no-bounds", default=None, help="Only with, or without, bounds.")
@click.option(
    "--constraints/--no-constraints", default=None, help="The same for general constraints."
)
@click.option(
    "--inequalities/--no-inequalities", default=None, help="The same for general inequalities."
)
@click.option("--names", is_flag=True, help="Print only names, which `cgbench run` takes.")
def command(source: str, sizes: str | None, names: bool, **options: Any) -> None:
    """Show the problems that pass the filters, and match any PATTERN such as 'HS*'.

    Without --sizes, each has the size at which its bare name runs: the paper's for a problem of
    its Table 1, otherwise its default. Sizes are worked out once, and then kept in the cache.

    \b
    cgbench list --kind unconstrained --sizes largest --min-n 100 --max-n 5000
    """
    for size in "nm":
        least, most = options[f"min_{size}"], options[f"max_{size}"]
        if None not in (least, most) and least > most:
            raise CgbenchError(f"--min-{size} {least} is above --max-{size} {most}")
    choice = choose(source, Filters(**options), sizes, table1.by_name(), _progress)
    if names:
        for problem in choice.chosen:
            click.echo(ProblemSpec(problem.name, problem.params if sizes else {}))
    elif choice.chosen:
        click.echo(_table(choice.chosen))
    click.echo(" ".join(_summary(choice, names)), err=True)


def _progress(problems: list[Holders]) -> Iterable[Holders]:
    return tqdm(
        problems, "Working out sizes, once", unit="file", delay=1, leave=False, disable=None
    )


def _summary(choice: Choice, names: bool) -> Iterator[str]:
    chosen, total, undecided = choice
    count = len({problem.name for problem in chosen})
    at_sizes = f", at {len(chosen):,} sizes" if len(chosen) > count else ""
    yield f"{count:,} of {total:,} problems{at_sizes}."
    if not names and any(problem.claim is not None for problem in chosen):
        yield "claimed-f is the optimum that the file states, which nothing here has checked."
    if undecided:
        some = ", ".join(undecided[:_MOST_NAMED] + (["..."] if undecided[_MOST_NAMED:] else []))
        yield f"Left out at one size or more, as too little is known: {len(undecided):,} ({some})."


def _cells(problem: Listed) -> dict[str, object]:
    """Return a problem's cells by heading. A value that is absent or None is shown as ?."""
    cells: dict[str, object] = {
        "problem": problem.name,
        "params": format_params(problem.params) or "-",
        "source": problem.source,
        "objective": problem.objective,
        "claimed-f": "-" if problem.claim is None else f"{problem.claim:.12g}",
    }
    if outline := problem.outline:
        cells |= {"n": outline.n, "m": outline.m, "kind": outline.kind}
        cells |= {"bounds": _ANSWERS[outline.bounded], "constraints": _ANSWERS[outline.m > 0]}
    return cells


def _table(problems: list[Listed]) -> str:
    rows = [_cells(problem) for problem in problems]
    columns = []
    for heading in _HEADINGS:
        texts = [heading, *("?" if row.get(heading) is None else str(row[heading]) for row in rows)]
        pad, width = str.rjust if heading in _NUMBERS else str.ljust, max(map(len, texts))
        columns.append([pad(text, width) for text in texts])
    return "\n".join("  ".join(line) for line in zip(*columns, strict=True))
