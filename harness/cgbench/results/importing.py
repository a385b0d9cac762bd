"""Results from anywhere: our files, what pandas has made of them, and another solver's counts.

Every input becomes a `_Table` of cells, whose headings are matched to the schema and whose cells
are brought to its types. A row that carries none of our digests is *imported*: we did not judge
it, and what it does not give stays null. `combining` then makes one row of those that repeat.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cgbench.errors import CgbenchError
from cgbench.problem import format_params
from cgbench.problem_list.spec import assignments, parameters, shown
from cgbench.results import csv_files, store
from cgbench.results.schema import CONVERGED, COSTS, REQUIRED, SCHEMA, STATUSES

_SCHEMA = SCHEMA.remove_metadata().append(pa.field("imported", pa.bool_()))

_MAX_COUNT = 2**53  # up to here a float holds every whole number

_YES_OR_NO = ("converged", "success", "solved")
# Other headings for a column, in order of preference, without case, spaces or punctuation.
_SYNONYMS = {
    "problem": ("problemname", "prob", "instance", "name"),
    "solver": ("solvername", "method", "algorithm", "optimizer", "optimiser"),
    "status": _YES_OR_NO,
    "params": ("parameters", "sifparams"),
    "n": ("nvar", "dim", "dimension"),
    "noise_seed": ("seed",),
    "IF": ("evaluations", "evals"),
    "LIT": ("iterations", "iters", "iter", "nit", "niter"),
    "CPU": ("cpus", "cpusec", "cputime", "cputimes", "cpuseconds", "seconds", "times", "time"),
    "nf": ("nfev", "fevals"),
    "ng": ("ngev", "njev", "gevals"),
    "nh": ("nhev", "hevals"),
    "f": ("fun", "fval"),
}
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "--", "–", "—"}
_SUCCESS = {CONVERGED, "success", "successful", "succeeded", "solved", "optimal", "ok"}
# Spreadsheets write TRUE and FALSE in the language of their user.
_YES = {"1", "1.0", "y", "yes", "t", "true", "wahr", "vrai", "verdadero", "vero", "ja", "oui", "✓"}
_NO = {"0", "0.0", "n", "no", "f", "false", "falsch", "faux", "falso", "nein", "non", "✗"}

_DIGEST = re.compile(r"[0-9a-f]{16}")
_CUTEST_NAME = re.compile(r"([A-Z0-9-]{1,10})(\.SIF)?", re.ASCII | re.IGNORECASE)
_NAME_WITH_PARAMS = re.compile(r"([\w+.-]+) *: *([^:=]+=.*)")
_PANDAS_INDEX = re.compile(r"|index|level_\d+|Unnamed: \d+(\.\d+)?|__index_level_\d+__")


def read_table(path: Path, success: Sequence[str] = ()) -> tuple[pd.DataFrame, list[str]]:
    """The rows of a file that lacks our format, and notes on what a reader should know of them."""
    return _frame(_open(path))


def from_frame(
    frame: pd.DataFrame, name: str, success: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """The same for a data frame."""
    return _frame(_from_frame(frame, name))


def _frame(table: "_Table") -> tuple[pd.DataFrame, list[str]]:
    schema = _SCHEMA.append(pa.field("place", pa.string()))
    return pa.Table.from_pylist(table.entries(), schema).to_pandas(), table.notes


def _open(path: Path) -> "_Table":
    if store.is_parquet(path):
        frame = store.load(path, must_exist=True, foreign=True).to_pandas()
        return _from_frame(frame, str(path))
    sheet = csv_files.read_sheet(path, _is_header)
    if sheet is None:
        raise CgbenchError(
            f"{path} is not a results file: it is not parquet, and no line of it is a CSV header "
            "with the columns problem, solver, status and a cost such as IF"
        )
    if not sheet.rows:
        raise CgbenchError(f"{path} has a header, but no rows")
    places = [f"{path}:{line}" for line in sheet.rows]
    columns = [list(column) for column in zip(*sheet.rows.values(), strict=True)]
    return _Table(str(path), sheet.header, columns, places, sheet.delimiter, sheet.notes)


def _from_frame(frame: pd.DataFrame, name: str) -> "_Table":
    places = [f"row {label} of {name}" for label in frame.index]
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    frame = frame.reset_index(levels) if levels else frame
    columns = [
        cells.astype(object).where(cells.notna(), None).tolist() for _, cells in frame.items()
    ]
    return _Table(name, list(map(str, frame.columns)), columns, places)


def _plain(heading: str) -> str:
    return re.sub(r"[\s_.#?:()\[\]'\"“”-]", "", heading.casefold())


def _candidates(header: Sequence[str], column: str) -> list[int]:
    """The positions of the headings that name `column` best."""
    plain = list(map(_plain, header))
    for name in (_plain(column), *_SYNONYMS.get(column, ())):
        if name in plain:
            return [i for i, heading in enumerate(plain) if heading == name]
    return []


def _is_header(cells: Sequence[str]) -> bool:
    """Whether a line names enough columns to be the header, if perhaps one with a fault."""
    named = [column for column in (*REQUIRED, *COSTS) if _candidates(cells, column)]
    is_prose = len(cells) > 2 * sum(bool(_candidates(cells, name)) for name in _SCHEMA.names)
    return len(named) >= 4 or (len(named) == 3 and not is_prose)


@dataclass
class _Table:
    """Cells as they came: text from a CSV file, and anything from a data frame."""

    name: str
    header: list[str]
    columns: list[list[Any]]
    places: list[str]  # of each row, for messages
    delimiter: str | None = None  # of a CSV file
    notes: list[str] = field(default_factory=list)

    def entries(self) -> list[dict[str, Any]]:
        """The rows that are not superseded, with the schema's names and types."""
        positions = self._positions()
        cells = {column: self.columns[i] for column, i in positions.items()}
        imported = self._imported(cells)
        if all(imported) and "kind" not in cells:
            # In a stranger's file these are likelier the memory, a row's label and a yes or no.
            for column in ("m", "key", "task", "finished"):
                cells.pop(column, None)
        answer = [i for i, heading in enumerate(self.header) if _plain(heading) in _YES_OR_NO][:1]
        self._note_unused([positions[column] for column in cells] + answer)
        if any(imported) and not set(cells) & set(COSTS):
            raise CgbenchError(
                f"{self.name} has no cost; it needs one of the columns {', '.join(COSTS)}, and "
                f"has {self._headings()}"
            )
        typed = self._typed(cells)
        answers = self.columns[answer[0]] if answer else [None] * len(self.places)
        entries, failures = [], set()
        for i, place in enumerate(self.places):
            row = dict.fromkeys(_SCHEMA.names) | {name: values[i] for name, values in typed.items()}
            if row["superseded"]:
                continue
            row |= {"superseded": False, "imported": imported[i]}
            if not imported[i] and "params" in typed:
                row["params"] = row["params"] or ""  # which pandas reads from CSV as null
            # A status of codes or prose says less than a yes or no beside it.
            said = "" if answers[i] is None else _text(answers[i])
            is_answer = bool(said) and row["status"] not in STATUSES
            word = said if is_answer else row["status"] or ""
            with _at(place):
                row["status"] = _status(word, is_answer)
                _complete(row, word)
            if row["status"] != CONVERGED:
                failures.add(word)
            entries.append(row | {"place": place})
        if words := sorted(w for w in failures if w.casefold() not in {*STATUSES, *_NO}):
            self.notes.append(f"In {self.name}, counted as not converged: {_quoted(words)}.")
        if self.delimiter and any(typed.get("trace_f", ())):
            self.notes.append(
                f"The traces in {self.name} may be rounded to 8 digits, which is too few for a "
                "strict data profile. Parquet keeps them whole."
            )
        return entries

    def _positions(self) -> dict[str, int]:
        positions = {}
        for column in _SCHEMA.names:
            found = _candidates(self.header, column)
            if len(found) > 1:
                twins = _quoted([self.header[i] for i in found])
                raise CgbenchError(f"{self.name} has two columns for {column}: {twins}")
            if found:
                positions[column] = found[0]
            elif column in REQUIRED:
                raise CgbenchError(
                    f"{self.name} has no column {column!r}; it needs problem, solver, status and "
                    f"a cost, with a row for each run, and has {self._headings()}"
                )
        return positions

    def _headings(self) -> str:
        return _quoted(self.header) or "no columns"

    def _note_unused(self, used: list[int]) -> None:
        unused = [
            heading
            for i, heading in enumerate(self.header)
            if i not in used and not _PANDAS_INDEX.fullmatch(heading)
        ]
        if unused:
            self.notes.append(f"Columns of {self.name} that are not used: {_quoted(unused)}.")

    def _imported(self, cells: dict[str, list[Any]]) -> list[bool]:
        """Which rows we did not judge, by the best evidence that the table has kept."""
        ours = [False] * len(self.places)
        for column in ("key", "task", "fingerprint"):
            signed = [bool(_DIGEST.fullmatch(str(cell))) for cell in cells.get(column, ())]
            if any(signed):
                ours = signed
                break
        stated = self._convert("imported", cells.get("imported", [None] * len(ours)), _truth)
        return [not o if said is None else said for o, said in zip(ours, stated, strict=True)]

    def _typed(self, cells: dict[str, list[Any]]) -> dict[str, list[Any]]:
        kinds = {column: _SCHEMA.field(column).type for column in cells}
        marks = {
            column: csv_files.decimal_marks({c for c in cells[column] if isinstance(c, str)})
            for column, kind in kinds.items()
            if kind in (pa.int64(), pa.float64())
        }
        typed = {}
        for column, kind in kinds.items():
            read: Callable[[Any], Any]
            if column in marks:
                known = marks[column] or set().union(*marks.values())
                read = partial(self._number, marks=known, whole=kind == pa.int64())
            elif pa.types.is_list(kind):
                read = partial(_trace, convert=int if kind.value_type == pa.int64() else float)
            else:
                read = {pa.string(): _text, pa.bool_(): _truth}.get(kind, _time)
            typed[column] = self._convert(column, cells[column], read)
        return typed

    def _convert(self, column: str, cells: list[Any], read: Callable[[Any], Any]) -> list[Any]:
        values: list[Any] = []
        try:
            for cell in cells:
                values.append(None if cell is None else read(cell))
        except ValueError as error:
            cell = shown(cells[len(values)])
            raise CgbenchError(f"{self.places[len(values)]}: {column} is {cell}, {error}") from None
        return values

    def _number(self, cell: Any, marks: set[str], whole: bool) -> float | None:
        if isinstance(cell, str):
            if cell.strip().casefold() in _MISSING:
                return None
            # Where commas part the cells, a point is the decimal mark until shown otherwise.
            if not marks and self.delimiter in (",", None) and (whole or "," not in cell):
                marks = {"."}
            cell = _reading(cell.strip(), marks)
        elif isinstance(cell, bool) or not isinstance(cell, float | int | Real):
            raise ValueError("which is not a number")
        if not whole:
            return float(cell)
        if cell == math.inf:  # a common way to say that a run failed
            return None
        if abs(cell) > _MAX_COUNT or cell != int(cell):
            raise ValueError("which is not a count")
        return int(cell)


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except CgbenchError as error:
        raise CgbenchError(f"{place}: {error}") from None


def _quoted(words: Sequence[str], most: int = 12) -> str:
    more = [f"and {len(words) - most} more"] if len(words) > most else []
    return ", ".join([*map(shown, words[:most]), *more])


def _reading(text: str, marks: set[str]) -> float:
    found = csv_files.readings(text)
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
    if word not in _YES | _NO | _MISSING:
        raise ValueError("which is neither true nor false")
    return None if word in _MISSING else word in _YES


def _time(cell: Any) -> datetime | None:
    """When a run finished, unless a spreadsheet has respelt that."""
    with suppress(ValueError):
        return cell if isinstance(cell, datetime) else datetime.fromisoformat(str(cell))
    return None


def _trace(cell: Any, convert: Callable[[Any], float]) -> Any:
    """A list, or one that NumPy or Python has printed."""
    if isinstance(cell, list | tuple | np.ndarray):
        return cell
    if _text(cell).casefold() in _MISSING:
        return None
    try:
        return [convert(float(word)) for word in re.findall(r"[^][\s,]+", _text(cell))]
    except (ValueError, OverflowError):
        raise ValueError("which is not a list of numbers") from None


def _complete(row: dict[str, Any], status_as_typed: str) -> None:
    """Check a row, and spell its problem as our own rows do."""
    for column in ("problem", "solver"):
        if not row[column]:
            raise CgbenchError(f"this row has no {column}")
    row["norm"] = row["norm"] and row["norm"].removesuffix(".0")
    for column in ("source", "fingerprint", "norm", "kind", "rule", "task", "key"):
        if row.get(column) == "":  # CSV has one spelling for no text and for none
            row[column] = None
    if not row["imported"]:
        return
    row["problem"], row["params"] = _problem(row["problem"], row["params"])
    if row["status"] != status_as_typed.casefold() and not row["message"]:
        row["message"] = f"Imported as {status_as_typed!r}"
    if row["n"] is not None and row["n"] < 1:
        raise CgbenchError(f"n is {row['n']}, which is not a number of variables")
    for column in COSTS:
        cost = row.get(column)
        if cost is not None and not 0 <= cost < math.inf:
            if row["status"] == CONVERGED:
                raise CgbenchError(f"this run converged, but its {column} is {cost}")
            row[column] = None
    if row["status"] == CONVERGED and all(row.get(column) is None for column in COSTS):
        raise CgbenchError("this run converged, but has no cost")


def _status(text: str, is_yes_or_no: bool) -> str:
    word = unicodedata.normalize("NFKC", text).casefold().rstrip(".!")
    if word in STATUSES:
        return word
    if not is_yes_or_no and csv_files.readings(word):
        raise CgbenchError(
            f"the status is the code {word}, and solvers differ in which code means success; "
            "write converged or failed, or name a column of ones and zeros 'converged'"
        )
    return CONVERGED if word in _SUCCESS | _YES else "failed"


@cache
def _problem(name: str, params: str | None) -> tuple[str, str | None]:
    """The name and the SIF parameters, from ``genrose:n=500`` or from the two cells."""
    if sized := _NAME_WITH_PARAMS.fullmatch(name):
        name, in_name = sized.groups()
        if params and _params(params) != _params(in_name):
            raise CgbenchError(f"the name says {in_name!r:.60}, but params is {params!r:.60}")
        params = in_name
    if cutest := _CUTEST_NAME.fullmatch(name):
        name = cutest[1].upper()
    return name, _params(params) if params and params.casefold() not in _MISSING else None


def _params(text: str) -> str:
    return format_params(parameters(assignments(text.replace(";", ","))))
