"""One row for each run, from tables that may repeat or contradict each other.

Two rows are the same *run* if they have one problem, solver and seed, and agree in size and
settings. Within a table they must agree exactly. Between tables a null agrees with anything,
since a table may have lost the column, unless that would pair one row with several.

Rows of one run with the same outcome become one. The others *conflict*: the later one stands,
with a note. In a table that a person may have typed, later means nothing, so that is an error.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cgbench.errors import CgbenchError

COSTS = ("IF", "LIT", "CPU", "nf", "ng", "nh", "nc", "nj")
SIZE = ("params", "n", "fingerprint", "source")
SETTINGS = ("tol", "norm", "rule", "max_evals", "perturb")
OUTCOME = ("status", *COSTS, "f")

SAME_NUMBER = 1e-9  # relative; a spreadsheet does not keep every digit
MAX_NOTES = 10  # conflicts that are spelt out; the rest are only located


@dataclass(frozen=True, eq=False)
class Entry:
    """A row, with its table's name and its place there."""

    row: dict[str, Any]
    table: str
    place: str
    from_text: bool


Conflict = tuple[Entry, Entry]  # the row that is left out, and the one that stands


def combine(tables: Sequence[Sequence[Entry]]) -> tuple[list[Entry], list[str]]:
    """The rows that stand, and notes on those that conflicted with them."""
    _spell_alike([entry.row for table in tables for entry in table])
    conflicts: list[Conflict] = []
    kept: dict[tuple, list[Entry]] = defaultdict(list)
    for table in tables:
        arrivals = defaultdict(list)
        for entry in _distinct(table, conflicts):
            arrivals[_name(entry)].append(entry)
        for name, entries in arrivals.items():
            kept[name] = _joined(kept[name], entries, conflicts)
    return [entry for entries in kept.values() for entry in entries], list(_notes(conflicts))


def _spell_alike(rows: list[dict[str, Any]]) -> None:
    """Give imported names the letter case of ours, or else of the first row that has them."""
    for column in ("problem", "solver"):
        ours = dict.fromkeys(row[column] for row in rows if not row["imported"])
        spellings = {name.casefold(): name for name in ours}
        for row in rows:
            if row[column] not in ours:
                row[column] = spellings.setdefault(row[column].casefold(), row[column])


def _name(entry: Entry) -> tuple:
    return entry.row["problem"], entry.row["solver"], entry.row["noise_seed"] or 0


def _conditions(entry: Entry) -> tuple:
    return tuple(entry.row.get(column) for column in (*SIZE, *SETTINGS))


def _distinct(table: Sequence[Entry], conflicts: list[Conflict]) -> list[Entry]:
    runs: dict[tuple, Entry] = {}
    for entry in table:
        run = (_name(entry), _conditions(entry))
        first = runs.setdefault(run, entry)
        if first is entry:
            continue
        pair = [first, entry]
        if _differences(*pair) and any(e.from_text or e.row["imported"] for e in pair):
            raise CgbenchError(
                f"{_describe(*pair)}; delete one, or tell them apart by the solver's name or by a "
                "column n, params or seed"
            )
        if all(e.row["finished"] for e in pair):
            pair.sort(key=lambda e: e.row["finished"])
        runs[run] = _settled(pair[0], pair[1], conflicts)
    return list(runs.values())


def _joined(old: list[Entry], new: list[Entry], conflicts: list[Conflict]) -> list[Entry]:
    """Two tables' rows for one problem, solver and seed, with one row for each run."""
    # Surer pairings go first, and take their rows out of the less sure ones.
    tests = (
        lambda a, b: _conditions(a) == _conditions(b),
        lambda a, b: _compatible(a, b) and not _differences(a, b),
        _compatible,
    )
    joined, old, new = [], list(old), list(new)
    for test in tests:
        pairs = [(a, b) for a in old for b in new if test(a, b)]
        for a, b in pairs:
            if sum(a is c or b is d for c, d in pairs) == 1:
                joined.append(_settled(a, b, conflicts))
                old.remove(a)
                new.remove(b)
    return old + joined + new


def _compatible(a: Entry, b: Entry) -> bool:
    both = zip(_conditions(a), _conditions(b), strict=True)
    return all(x is None or y is None or x == y for x, y in both)


def _differences(a: Entry, b: Entry) -> list[str]:
    """The outcomes that both rows give, and give differently."""

    def differ(x: Any, y: Any) -> bool:
        if isinstance(x, float) and isinstance(y, float):
            return not math.isclose(x, y, rel_tol=SAME_NUMBER)
        return x is not None and y is not None and x != y

    return [column for column in OUTCOME if differ(a.row.get(column), b.row.get(column))]


def _settled(earlier: Entry, later: Entry, conflicts: list[Conflict]) -> Entry:
    if _differences(earlier, later):
        conflicts.append((earlier, later))
        return later
    # One row, twice. Ours is the better copy, and parquet's; the other may fill its gaps.
    best, other = sorted([later, earlier], key=lambda e: (e.row["imported"], e.from_text))
    given = {column: value for column, value in best.row.items() if value is not None}
    return replace(best, row=other.row | given)


def _describe(a: Entry, b: Entry) -> str:
    def outcome(entry: Entry) -> str:
        return ", ".join(f"{column} {entry.row[column]}" for column in _differences(a, b)[:2])

    problem = ":".join(filter(None, [b.row["problem"], b.row["params"]]))
    return (
        f"{a.place} and {b.place} conflict: for {b.row['solver']!r:.60} on {problem!r:.60}, one "
        f"has {outcome(a)} and the other {outcome(b)}"
    )


def _notes(conflicts: list[Conflict]) -> Iterator[str]:
    retimed = defaultdict(list)
    others = []
    for old, new in conflicts:
        if _differences(old, new) == ["CPU"]:
            retimed[old.table, new.table].append((old, new))
        else:
            others.append((old, new))
    for old, new in others[:MAX_NOTES]:
        yield f"{_describe(old, new)}. The second is used."
    if rest := others[MAX_NOTES:]:
        yield f"More rows conflict with later ones, and are left out: {_places(rest)}."
    for (_, table), pairs in retimed.items():
        yield (
            f"Rows that conflict in CPU alone with later ones in {table} are left out: "
            f"{_places(pairs)}."
        )


def _places(conflicts: list[Conflict]) -> str:
    places = [old.place for old, _ in conflicts]
    more = f" and {len(places) - MAX_NOTES} more" if len(places) > MAX_NOTES else ""
    return ", ".join(places[:MAX_NOTES]) + more
