"""Read results that cgbench did not write: another solver's counts, or what pandas made of ours.

Each step is a module, and passes on a data frame whose index holds the place of each row:

    decoding, sheets   a file                   ▶ the cells of its tables
    layouts            a column for each solver ▶ a row for each run
    headings           their headings           ▶ our columns
    marks, cells       text                     ▶ our types
    statuses, names    their words              ▶ our statuses and problem names

A row that carries none of our digests is *imported*: we did not judge it, and what it does not
give stays null. Each guess goes into a note, and each error names the place of its row.
"""

import math
from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pyarrow as pa

from cgbench.errors import CgbenchError
from cgbench.results.importing.cells import TYPES, quoted, refuse, typed
from cgbench.results.importing.headings import renamed
from cgbench.results.importing.layouts import with_a_row_for_each_run
from cgbench.results.importing.marks import contradicts_success, without_marks
from cgbench.results.importing.names import with_our_names
from cgbench.results.importing.sheets import read_sheets
from cgbench.results.importing.statuses import with_statuses
from cgbench.results.schema import CONVERGED, COSTS, SCHEMA, conform
from cgbench.results.store import TRACES

# CSV writes the same empty cell for no text and for null. In these columns it means null.
_NEVER_EMPTY = ["source", "fingerprint", "norm", "kind", "rule", "budget", "task", "key"]


def from_text(path: Path, success: Collection[str] = ()) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows of a CSV or Markdown file, and notes on how it was read.

    The rows have the schema's columns, `imported`, and `place`, which is ``file:line``.
    """
    notes: list[str] = []
    parts = []
    for sheet in read_sheets(path, notes):
        cells = with_a_row_for_each_run(sheet, path, notes)
        parts.append(_rows(cells, str(path), sheet.point_is_usual, success, notes))
    rows = pd.concat(parts, ignore_index=True)
    if rows["trace_f"].notna().any():
        notes.append(
            f"The traces in {path} may be rounded to 8 digits, which is too few for a strict data "
            "profile. Parquet keeps them whole."
        )
    return rows, notes


def from_frame(
    frame: pd.DataFrame, name: str, success: Collection[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Return the same for a data frame, which messages call `name`."""
    notes: list[str] = []
    places = [f"row {label} of {name}" for label in frame.index]
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    frame = frame.reset_index(levels) if levels else frame
    return _rows(frame.set_axis(places), name, True, success, notes), notes


def _rows(
    cells: pd.DataFrame, name: str, point_is_usual: bool, success: Collection[str], notes: list[str]
) -> pd.DataFrame:
    known = _without_abridged_traces(renamed(cells, name, notes), name, notes)
    as_printed = known.filter(COSTS)
    given = typed(known.assign(**without_marks(as_printed, name, notes)), point_is_usual)
    absent = pd.DataFrame(None, given.index, [c for c in TYPES if c not in given], dtype=object)
    rows = pd.concat([given, absent], axis=1)
    rows["imported"] = rows["imported"].eq(True) | (
        rows["imported"].isna() & rows["signed"].ne(True)
    )
    if rows["imported"].any() and as_printed.columns.empty:
        raise CgbenchError(
            f"{name} has no cost; it needs one of the columns {', '.join(COSTS)}, and has "
            f"{quoted(list(cells.columns))}"
        )
    for column in ("problem", "solver"):
        refuse(rows[column].fillna("").eq(""), f"this row has no {column}")
    rows[_NEVER_EMPTY] = rows[_NEVER_EMPTY].where(rows[_NEVER_EMPTY].ne(""), None)
    rows["norm"] = rows["norm"].where(rows["norm"].ne("2.0"), "2")
    if "params" in given:
        rows["params"] = rows["params"].fillna("")  # which pandas reads from CSV as null
    rows = with_our_names(with_statuses(rows, success, name, notes), name, notes)
    rows = _with_checked_costs(rows, as_printed)[rows["superseded"].ne(True)]
    columns = rows[[*SCHEMA.names, "imported"]].assign(place=rows.index)
    return conform(pa.Table.from_pandas(columns, preserve_index=False), name).to_pandas()


def _without_abridged_traces(cells: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """NumPy prints only the ends of an array of over 1,000 numbers, and so does pandas in CSV."""
    traces = cells.filter(TRACES)
    abridged = traces.map(lambda cell: isinstance(cell, str) and "..." in cell).any(axis=1)
    if not abridged.any():
        return cells
    notes.append(
        f"In {name}, traces that were cut short with '...' are left out: {abridged.sum()} in all. "
        "Parquet keeps them whole."
    )
    return cells.assign(**traces.mask(abridged, "", axis="index"))


def _with_checked_costs(rows: pd.DataFrame, as_printed: pd.DataFrame) -> pd.DataFrame:
    """Refuse an impossible cost of an imported run that converged, and drop that of a failure."""
    theirs, costs = rows["imported"], rows[list(COSTS)].astype(float)
    converged = theirs & rows["status"].eq(CONVERGED)
    n = rows["n"].astype(float)
    refuse(theirs & n.lt(1), "n is {:g}, which is not a number of variables", n)
    for name, cells in as_printed.items():
        marked = rows["status"].eq(CONVERGED) & cells.map(contradicts_success).astype(bool)
        refuse(marked, f"{name} is {{!r:.60}}, which is not a number, but the run converged", cells)
    for name, cost in costs.items():
        impossible = theirs & (cost.lt(0) | cost.eq(math.inf))
        refuse(converged & impossible, f"this run converged, but its {name} is {{:g}}", cost)
        rows[name] = cost.mask(impossible)
    refuse(converged & costs.isna().all(axis=1), "this run converged, but has no cost")
    return rows
