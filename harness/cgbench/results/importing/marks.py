"""Read the marks that papers print in place of the cost of a run that failed."""

import re
from typing import Any

import pandas as pd

from cgbench.results.importing.cells import MISSING

NOT_RUN = {"", "na", "n/a", "#n/a", "<na>", "null", "none"}

_OVER = re.compile(r"(?:>=?|≥)\s*(\d.*)")  # the run was stopped at this limit
_UNDER = re.compile(r"(?:<=?|≤)\s*0?[.,]\d+")  # a time below the clock's resolution


def mark_of(cell: Any) -> str | None:
    """Return the cell if it marks a failure: ``>1000``, or any text without digits, such as F."""
    if not isinstance(cell, str) or cell.strip().casefold() in NOT_RUN:
        return None
    is_mark = _OVER.fullmatch(cell.strip()) or not re.search(r"\d", cell)
    return cell.strip() if is_mark else None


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
