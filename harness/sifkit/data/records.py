"""The result of running a section: one record for each execution of a data card.

A card is read once, into `Action`s. A record holds the action, its two names with their indices
filled in, and its value. A name is held as its *symbol*: its number among all names of the file.
"""

from collections.abc import Iterable, Sequence
from itertools import compress, count, repeat
from typing import Any, NamedTuple

import numpy as np

from sifkit import limits
from sifkit.data.parameters import Name, Names
from sifkit.errors import Fault, on_line
from sifkit.model import Indices, Vector

NO_NAME = Name("")
UNSET = -1


class Action(NamedTuple):
    """One thing that a card does. Each section's reader defines its own `what` and `detail`."""

    what: str
    line: int
    first: Name = NO_NAME
    second: Name = NO_NAME
    value: float | Name = 0.0
    detail: Any = None


class Symbols(dict[str, int]):
    """Gives every name a number when it is first looked up. ``texts[number]`` is the name."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def __missing__(self, text: str) -> int:
        self[text] = symbol = len(self.texts)
        self.texts.append(text)
        return symbol

    def of_distinct(self, texts: list[str]) -> Indices:
        symbols = np.fromiter(map(self.get, texts, repeat(UNSET)), np.int32, len(texts))
        is_new = symbols == UNSET
        new = list(compress(texts, is_new.tolist()))
        symbols[is_new] = np.arange(len(self), len(self) + len(new))
        self.update(zip(new, count(len(self))))
        self.texts += new
        return symbols


class Records(NamedTuple):
    """The records of a section, in the order of execution. `which` indexes `actions`."""

    actions: Sequence[Action]
    which: Indices
    first: Indices
    second: Indices
    values: Vector

    def column(self, by_action: Iterable[object], dtype: type = np.int32) -> np.ndarray:
        """Expand one value for each action into one value for each record."""
        return np.fromiter(by_action, dtype, len(self.actions))[self.which]

    def are(self, *whats: str) -> np.ndarray:
        return self.column((action.what in whats for action in self.actions), bool)

    def take(self, mask: np.ndarray) -> "Records":
        if mask.all():
            return self
        return Records._make([self.actions, *(column[mask] for column in self[1:])])

    def of(self, *whats: str) -> "Records":
        return self.take(self.are(*whats))

    def action(self, record: int | np.integer) -> Action:
        return self.actions[self.which[record]]


class Numbering:
    """The variables, the groups or the elements, numbered in the order in which they are named."""

    def __init__(self, kind: str, symbols: Symbols) -> None:
        self.kind = kind
        self._symbols = symbols
        self._members = np.zeros(0, np.int32)
        self._numbers = np.zeros(0, np.int32)

    def __len__(self) -> int:
        return self._members.size

    def __contains__(self, text: str) -> bool:
        return text in self._symbols and self._symbols[text] in self._members

    def names(self, numbers: np.ndarray | slice = slice(None)) -> list[str]:
        return list(map(self._symbols.texts.__getitem__, self._members[numbers].tolist()))

    def name(self, number: int) -> str:
        return self._symbols.texts[self._members[number]]

    def find(self, symbols: Indices) -> Indices:
        """Return each name's index, or UNSET if it is not declared."""
        missing = len(self._symbols) - self._numbers.size
        self._numbers = np.pad(self._numbers, (0, missing), constant_values=UNSET)
        return self._numbers[symbols]

    def declare(self, symbols: Indices) -> Indices:
        """Return each name's index, adding the names not seen before."""
        new = symbols[self.find(symbols) == UNSET]
        firsts = first_places(new, len(self._symbols))
        new = new[np.sort(firsts[firsts != UNSET])]
        self._numbers[new] = np.arange(len(self), len(self) + new.size)
        self._members = np.concatenate([self._members, new])
        return self._numbers[symbols]

    def look_up(self, records: Records, symbols: Indices) -> Indices:
        """Return each name's index. A name that is not declared is a fault of its record."""
        numbers = self.find(symbols)
        if (missing := numbers == UNSET).any():
            at = missing.argmax()
            known: Names[None] = Names(self.kind)
            known.update(dict.fromkeys(self.names()))
            with on_line(records.action(at).line):
                known[self._symbols.texts[symbols[at]]]
        return numbers


def first_places(keys: np.ndarray, size: int) -> np.ndarray:
    """Where each of ``range(size)`` first occurs in `keys`, or UNSET."""
    places = np.full(size, keys.size)
    np.minimum.at(places, keys, np.arange(keys.size))
    return np.where(places == keys.size, UNSET, places)


def last_places(keys: np.ndarray, size: int) -> np.ndarray:
    """Where each of ``range(size)`` last occurs in `keys`, or UNSET."""
    places = np.full(size, UNSET)
    np.maximum.at(places, keys, np.arange(keys.size))
    return places


class Defaulted:
    """A vector in which an entry has the value that it was last given, or else the default."""

    def __init__(self, default: float) -> None:
        self.default = default
        self._numbers, self._values = np.zeros(0, np.int32), np.zeros(0)

    def give(
        self, numbers: Indices, values: Vector, defaults: Sequence[float] | Vector = ()
    ) -> None:
        self._numbers, self._values = numbers, values
        if len(defaults):
            self.default = defaults[-1]

    def vector(self, size: int) -> Vector:
        return np.append(self._values, self.default)[last_places(self._numbers, size)]


class Triples(NamedTuple):
    """The entries of a sparse matrix."""

    rows: Indices = np.zeros(0, np.int32)
    columns: Indices = np.zeros(0, np.int32)
    values: Vector = np.zeros(0)

    def take(self, which: np.ndarray) -> "Triples":
        if which.dtype == bool and which.all():
            return self
        return Triples(self.rows[which], self.columns[which], self.values[which])

    def by_row(self) -> "Triples":
        if (self.rows[1:] >= self.rows[:-1]).all():
            return self
        return self.take(np.argsort(self.rows, kind="stable"))

    def starts(self, count: int) -> Indices:
        """Where each of `count` sorted rows starts, and where the last ends."""
        return np.searchsorted(self.rows, np.arange(count + 1, dtype=np.int32)).astype(np.int32)

    def merged(self) -> "Triples":
        """Add each repeated entry to its first occurrence, and drop zeros."""
        keys = self.rows.astype(np.int64) << 32 | self.columns
        merged = self
        if not (keys[1:] > keys[:-1]).all():
            _, first, back = np.unique(keys, return_index=True, return_inverse=True)
            sums = np.bincount(back, self.values).astype(np.float64)
            merged = Triples(self.rows[first], self.columns[first], sums).take(np.argsort(first))
        return merged.take(merged.values != 0)


def join(parts: Sequence[Triples]) -> Triples:
    parts = [part for part in parts if part.rows.size] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    return Triples(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def with_combinations(terms: Triples, recipes: dict[int, list[tuple[int, float]]]) -> Triples:
    """Add the rows that are combinations of earlier rows."""
    terms = terms.by_row()
    starts = terms.starts(max(recipes) + 1)
    formed: dict[int, Triples] = {}
    size = 0

    def row(i: int) -> Triples:
        return formed.get(i) or terms.take(np.arange(starts[i], starts[i + 1]))

    for target in sorted(recipes):
        parts = [row(target)]
        for source, factor in recipes[target]:
            rows, columns, values = row(source)
            parts.append(Triples(np.full_like(rows, target), columns, factor * values))
            size += rows.size
            if size > limits.NAMES:
                raise Fault(f"DN cards form more than the limit of {limits.NAMES:,} terms")
        formed[target] = join(parts).merged()
    return join([terms.take(~np.isin(terms.rows, list(formed))), *formed.values()])
