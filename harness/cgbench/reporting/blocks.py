"""The parts of a document, in no particular format. All their text is plain text."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Literal, NamedTuple

from cgbench.reporting.wording import amount

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["", "exact", "far", "failed", "doubtful", "holds", "fails", "open"]


class Cell(NamedTuple):
    text: str
    value: float = math.nan  # what it sorts by, and what a spreadsheet gets
    tone: Tone = ""


class Column(NamedTuple):
    name: str
    group: str = ""  # a heading over neighbouring columns
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    """The first column names the rows. `totals` stay at the foot however the rest is sorted."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    totals: Sequence[Sequence[Cell]] = field(default_factory=list)
    note: str = ""
    terms: Sequence[str] = ()  # definitions, which a document adds to the note only once
    role: str = ""  # the name by which `cgbench table --only` picks it

    @property
    def groups(self) -> list[tuple[str, list[int]]]:
        """Each heading with the places of its columns, or nothing if no column has one."""
        names = [column.group for column in self.columns]
        runs = groupby(range(len(names)), names.__getitem__) if any(names) else ()
        return [(name, list(places)) for name, places in runs]

    def with_columns(self, places: Sequence[int]) -> "Table":
        """The table with only these columns, of which there are at least two, in this order."""
        pick = itemgetter(*places)
        rows, totals = list(map(pick, self.rows)), list(map(pick, self.totals))
        return replace(self, columns=pick(self.columns), rows=rows, totals=totals)

    def split(self, most: int) -> Iterator["Table"]:
        """Parts of at most `most` grouped columns, each led by the columns that have no group."""
        if not self.groups or self.groups[0][0]:
            yield self
            return
        lead, *rest = (places for _, places in self.groups)
        parts: list[list[int]] = [[]]
        for places in rest:
            if parts[-1] and len(parts[-1]) + len(places) > most:
                parts.append([])
            parts[-1] += places
        for part in parts:
            yield replace(
                self.with_columns(lead + part),
                title=self.title if part is parts[0] else f"{self.title} (continued)",
                note=self.note if part is parts[-1] else "",
            )


class Chart(NamedTuple):
    """A picture that has not been drawn yet."""

    name: str  # of its files
    caption: str
    draw: Callable[[], "Figure"]


class Heading(NamedTuple):
    text: str


class Findings(NamedTuple):
    """Sentences, each under a topic. An empty topic continues the one before."""

    items: Sequence[tuple[str, str]]
    quiet: bool = False


class Folded(NamedTuple):
    """A long part, which a page opens on a click."""

    summary: str
    part: "Table | Curves"


class Curves(NamedTuple):
    """Convergence curves, as `formats.curves` lays them out for a page."""

    solvers: list[str]
    panels: Sequence[object]


Block = str | Table  # a paragraph or a table: what every format can write
Part = Block | Chart | Heading | Findings | Folded | Curves


def label(name: str) -> Column:
    """A column of words."""
    return Column(name, numeric=False)


def number(value: float, show: Callable[[float], str], tone: Tone = "") -> Cell:
    return Cell(show(value), float(value), tone)


def share(part: float, total: int) -> Cell:
    return Cell(f"{amount(part)} of {total}", part)
