"""Read the marks that papers print in place of the cost of a run that failed."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from cgbench.results.importing.cells import MISSING
from cgbench.results.schema import CONVERGED

NOT_RUN = {"", "na", "n/a", "#n/a", "<na>", "null", "none"}

_OVER = re.compile(r"(?:>=?|≥)\s*(\d.*)")  # the run was stopped at this limit
_ROUND = re.compile(r"[1-9]\d?0+[01](\.0+)?")
_UNDER = re.compile(r"(?:<=?|≤)\s*0?[.,]\d+")  # a time below the clock's resolution


def mark_of(cell: Any) -> str | None:
    """Return the cell if it marks a failure: ``>1000``, or any text without digits, such as F."""
    if not isinstance(cell, str) or cell.strip().casefold() in NOT_RUN:
        return None
    is_mark = _OVER.fullmatch(cell.strip()) or not re.search(r"\d", cell)
    return cell.strip() if is_mark else None


def statuses_from_costs(
    tables: list[pd.DataFrame], path: Path, notes: list[str]
) -> list[pd.Series]:
    """Return for each row of each table of costs its first mark of failure, or "converged"."""
    if not tables:
        return []
    notes.append(f"In {path}, a run with no status counts as converged if its costs are numbers.")
    limits = {name: limit for name, cells in pd.concat(tables).items() if (limit := _limit(cells))}
    for limit in dict.fromkeys(limits.values()):
        notes.append(f"In {path}, {limit} is taken for a limit, and so for a mark of failure.")
    statuses = []
    for costs in tables:
        marks = costs.replace({name: {x: f">{x}"} for name, x in limits.items()}).map(mark_of)
        # A column that is all dashes is a cost that was not measured, if there is another.
        unmeasured = marks.isin(["-", "--", "–", "—"]).all().to_numpy()
        marks = marks if unmeasured.all() else marks.loc[:, ~unmeasured]
        first = [next(filter(pd.notna, row), CONVERGED) for row in marks.to_numpy()]
        statuses.append(pd.Series(first, costs.index, object))
    return statuses


def _limit(costs: pd.Series) -> str | None:
    """Return the highest number if it looks like the limit that failed runs were given as a cost.

    It does if it is round, or one more than a round number, and at least three runs have it.
    """
    numbers = pd.to_numeric(costs, errors="coerce")
    highest = costs[numbers == numbers.max()]
    return highest.iloc[0] if len(highest) >= 3 and _ROUND.fullmatch(highest.iloc[0]) else None


def without_marks(costs: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Return the costs with ``>1000`` as 1000, ``<0.01`` as 0, and other marks as no value."""
    if costs.map(_is_under).any(axis=None):
        notes.append(f"In {name}, a cost such as <0.01 is read as 0, below the clock's resolution.")
    return costs.map(_number_in)


def contradicts_success(cell: Any) -> bool:
    """Whether a run with this cost cannot have converged. A dash may only mean "not given"."""
    mark = mark_of(cell)
    return mark is not None and mark.casefold() not in MISSING


def _is_under(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_UNDER.fullmatch(cell.strip()))


def _number_in(cell: Any) -> Any:
    if mark := mark_of(cell):
        limit = _OVER.fullmatch(mark)
        return limit[1] if limit else None
    return "0" if _is_under(cell) else cell
