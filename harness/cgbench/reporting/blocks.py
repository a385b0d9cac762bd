"""The parts of a document, in no particular format. All their text is plain text."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal, NamedTuple

from cgbench.reporting.wording import amount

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
    role: str = ""  # the name by which `cgbench table --only` picks it

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each heading over the columns with its span, or nothing if no column has one."""
        spans = [(name, len(list(run))) for name, run in groupby(c.group for c in self.columns)]
        return spans if any(name for name, _ in spans) else []

    def split(self, most: int) -> Iterator["Table"]:
        """Parts of at most `most` grouped columns, each led by the columns that have no group."""
        if not self.groups or self.groups[0][0]:
            yield self
            return
        lead = start = self.groups[0][1]
        parts: list[list[int]] = [[]]
        for _, span in self.groups[1:]:
            if parts[-1] and len(parts[-1]) + span > most:
                parts.append([])
            parts[-1] += range(start, start + span)
            start += span
        for part in parts:
            keep = [*range(lead), *part]
            yield replace(
                self,
                title=self.title if part is parts[0] else f"{self.title} (continued)",
                columns=[self.columns[i] for i in keep],
                rows=[[row[i] for i in keep] for row in self.rows],
                totals=[[row[i] for i in keep] for row in self.totals],
                note=self.note if part is parts[-1] else "",
            )


Block = str | Table  # a paragraph or a table


def label(name: str) -> Column:
    """A column of words."""
    return Column(name, numeric=False)


def number(value: float, show: Callable[[float], str], tone: Tone = "") -> Cell:
    return Cell(show(value), float(value), tone)


def share(part: float, total: int) -> Cell:
    return Cell(f"{amount(part)} of {total}", part)
