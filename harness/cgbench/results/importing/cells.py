"""Convert cells to the types of the schema, and name the place of one that does not fit.

A number that has one reading gets it. ``1,234`` has two, so the other numbers of its column, or
else of its table, must show which mark is the decimal one.
"""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cgbench.errors import CgbenchError
from cgbench.problem_list.spec import shown
from cgbench.results.schema import SCHEMA

# The columns that a table may give. `converged` is a yes or no that stands for the status.
TYPES = {field.name: field.type for field in SCHEMA}
TYPES |= {"imported": pa.bool_(), "converged": pa.string()}

MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "--", "–", "—"}
# Spreadsheets write TRUE and FALSE in the language of their user.
YES = {"1", "1.0", "y", "yes", "t", "true", "wahr", "vrai", "verdadero", "vero", "ja", "oui", "✓"}
NO = {"0", "0.0", "n", "no", "f", "false", "falsch", "faux", "falso", "nein", "non", "✗"}

_MAX_COUNT = 2**53  # up to here a float holds every whole number
# {0} is the decimal mark, and {1} is the other one, which may group the thousands.
_NUMBER = r"[+-]?(\d+{0}?\d*|{0}\d+|[1-9]\d{{0,2}}([{1} '’_]\d{{3}})+({0}\d*)?)([ed][+-]?\d+)?"
_NUMBER_BY_MARK = {
    ".": re.compile(_NUMBER.format(r"\.", ","), re.ASCII),
    ",": re.compile(_NUMBER.format(",", "."), re.ASCII),
}
_LOOKALIKES = str.maketrans("−–\u00a0\u202f\u2009", "--   ")


def refuse(bad: pd.Series, message: str, values: pd.Series | None = None) -> None:
    """Raise an error at the first row that is `bad`. Its value fills the {} in the message."""
    if bad.any():
        first = int(np.argmax(bad))
        text = message if values is None else message.format(values.iloc[first])
        raise CgbenchError(f"{bad.index[first]}: {text}")


def quoted(words: Sequence[str], most: int = 12) -> str:
    """Return a list of words for a message."""
    more = [f"and {len(words) - most} more"] if len(words) > most else []
    return ", ".join([*map(shown, words[:most]), *more])


def typed(cells: pd.DataFrame, point_is_usual: bool) -> pd.DataFrame:
    """Return the cells with the types of their columns."""
    numeric = [name for name in cells if TYPES.get(name) in (pa.int64(), pa.float64())]
    marks = {name: _decimal_marks(cells[name]) for name in numeric}
    columns = {}
    for name in cells:
        kind = TYPES.get(name, pa.bool_())
        read: Callable[[Any], Any]
        if name in numeric:
            known = marks[name] or set().union(*marks.values())
            whole = kind == pa.int64()
            read = partial(_number, marks=known, point_is_usual=point_is_usual, whole=whole)
        elif pa.types.is_list(kind):
            read = partial(_trace, convert=int if kind.value_type == pa.int64() else float)
        else:
            read = {pa.string(): _text, pa.bool_(): _truth}.get(kind, _time)
        columns[name] = each(cells[name], read).astype(float if name in numeric else object)
    return pd.DataFrame(columns, cells.index)


def each(cells: pd.Series, read: Callable[[Any], Any]) -> pd.Series:
    """Apply `read` to the cells that are not null. A `ValueError` from it gets the cell's place."""
    values = []
    for place, cell in cells.astype(object).where(cells.notna(), None).items():
        try:
            values.append(None if cell is None else read(cell))
        except ValueError as error:
            raise CgbenchError(f"{place}: {cells.name} is {shown(cell)}, {error}") from None
    return pd.Series(values, cells.index, object, cells.name)


def readings(text: str) -> dict[str, float]:
    """Return the value of `text` for each decimal mark with which it is a number."""
    text = text.translate(_LOOKALIKES).lower()
    if re.fullmatch(r"[+-]?inf(inity)?", text):
        return dict.fromkeys(_NUMBER_BY_MARK, float(text))
    return {
        mark: float(re.sub(rf"[^-+\de{mark}d]", "", text).replace(mark, ".").replace("d", "e"))
        for mark, pattern in _NUMBER_BY_MARK.items()
        if pattern.fullmatch(text)
    }


def _decimal_marks(cells: pd.Series) -> set[str]:
    """Return the marks that some cell can only be using as the decimal one."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)}
    return {mark for found in map(readings, texts) if len(found) == 1 for mark in found}


def _number(cell: Any, marks: set[str], point_is_usual: bool, whole: bool) -> float | None:
    if isinstance(cell, str):
        if cell.strip().casefold() in MISSING:
            return None
        if not marks and point_is_usual and (whole or "," not in cell):
            marks = {"."}
        cell = _reading(cell.strip(), marks)
    elif isinstance(cell, bool) or not isinstance(cell, float | int | Real):
        raise ValueError("which is not a number")
    if whole and cell == math.inf:  # a common way to say that a run failed
        return None
    if whole and (abs(cell) > _MAX_COUNT or cell != int(cell)):
        raise ValueError("which is not a count")
    return float(cell)


def _reading(text: str, marks: set[str]) -> float:
    found = readings(text)
    if not found:
        raise ValueError("which is not a number")
    values = set(found.values())
    if len(values) > 1 and len(marks) != 1:
        small, large = sorted(values, key=abs)
        raise ValueError(
            f"which can be read in two ways, and the other numbers do not show which; write "
            f"{large:.0f}, or {small:.4f} with its fourth decimal"
        )
    return values.pop() if len(values) == 1 else found[next(iter(marks))]


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():  # pandas reads the norm "2" as 2.0
        return str(int(cell))
    return str(cell).strip()


def _truth(cell: Any) -> bool | None:
    word = _text(cell).casefold()
    if word not in YES | NO | MISSING:
        raise ValueError("which is neither true nor false")
    return None if word in MISSING else word in YES


def _time(cell: Any) -> datetime | None:
    """Return when a run finished, or None if a spreadsheet has changed its format."""
    with suppress(ValueError):
        return cell if isinstance(cell, datetime) else datetime.fromisoformat(str(cell))
    return None


def _trace(cell: Any, convert: Callable[[Any], float]) -> Any:
    """Return a list, from one or from the text that NumPy or Python prints for one."""
    if isinstance(cell, list | tuple | np.ndarray):
        return cell
    if _text(cell).casefold() in MISSING:
        return None
    try:
        return [convert(float(word)) for word in re.findall(r"[^][\s,]+", _text(cell))]
    except (ValueError, OverflowError):
        raise ValueError("which is not a list of numbers") from None
