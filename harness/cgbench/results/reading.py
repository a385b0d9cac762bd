"""Rows from files and data frames. Our own go straight through, and others go to the importer."""

import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.errors import CgbenchError
from cgbench.results import importing, store
from cgbench.results.combining import Table, combine
from cgbench.results.schema import SCHEMA, STATUSES

PathLike = str | os.PathLike[str]
Words = str | Iterable[str]


def read_results(path: PathLike, *, superseded: bool = False, success: Words = ()) -> pd.DataFrame:
    """Read a results file, or a table of another code's results.

    Parameters
    ----------
    path
        A parquet file written by ``cgbench run`` or ``cgbench reproduce``, or saved again by
        pandas. Rows that a running or killed command has in its journal are included. A CSV or
        Markdown file is imported, and each guess that this takes comes as a warning.
    superseded
        Also return the rows of an earlier version of a solver or problem that has been run again.
    success
        Further words that mean success in the status column of an imported table.

    Returns
    -------
    DataFrame
        One row for each solver, problem and start. An imported table has the column ``imported``.

    Raises
    ------
    CgbenchError
        If the file is missing, empty, truncated, corrupt, ambiguous or of a newer format.

    Examples
    --------
    >>> import cgbench
    >>> from pathlib import Path
    >>> _ = Path("theirs.csv").write_text("problem,solver,status,IF\\nWOODS,tn,converged,42\\n")
    >>> cgbench.read_results("theirs.csv").pivot(index="problem", columns="solver", values="IF")
    solver   tn
    problem
    WOODS    42
    """
    path = Path(os.path.expanduser(path))
    if store.is_parquet(path):
        table = store.load(path, read_only=True)
        return (table if superseded else store.current(table)).to_pandas()
    frame, notes = read_files([path], success)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return frame


def read_files(paths: Iterable[PathLike], success: Words = ()) -> tuple[pd.DataFrame, list[str]]:
    """Return one row for each run in these files, and notes on what a reader should know.

    The frame has the schema's columns and `imported`, no superseded rows, and the defaults of
    `identity.with_defaults`. Where two files disagree about a run, the later file's row stands.
    Imported rows name their file in a column `origin`.
    """
    words = (success,) if isinstance(success, str) else tuple(success)
    tables, notes = [], []
    for path in map(Path, paths):
        stored = store.load(path, read_only=True) if store.is_parquet(path) else None
        if stored is None:
            rows, said = importing.from_text(path, words)
        elif not stored.schema.metadata:  # pandas saved it, and may have changed anything
            rows, said = importing.from_frame(stored.to_pandas(), str(path), words)
        else:
            rows, said = _plain(stored), []
        if rows["imported"].any():
            rows["origin"] = pd.Series(str(path), rows.index).where(rows["imported"])
        tables.append(Table(str(path), rows, is_text=stored is None))
        notes += said
    frame, conflicts = combine(tables)
    return frame, list(dict.fromkeys(notes + conflicts))


def as_results(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a user's data frame as `read_files` would give it. Its notes come as warnings."""
    if not isinstance(frame, pd.DataFrame):
        raise CgbenchError(
            f"results must be a DataFrame, not {type(frame).__name__}; "
            "cgbench.read_results gives one from a file"
        )
    name = "the data frame"
    if (table := _as_our_table(frame)) is not None:
        rows, notes = _plain(table, frame.index), list[str]()
    else:
        rows, notes = importing.from_frame(frame, name)
        # Its owner can see its columns, and may well have added some for other purposes.
        notes = [note for note in notes if not note.startswith(f"Columns of {name} ")]
    combined, conflicts = combine([Table(name, rows)])
    for note in (*notes, *conflicts):
        warnings.warn(note, stacklevel=4)  # at the line that called `compare`, or a plot
    return combined


def _as_our_table(frame: pd.DataFrame) -> pa.Table | None:
    """The frame as a table, if each of its rows has our key and status, and the schema's types."""
    if {"key", "status"} <= set(frame.columns):
        with suppress(CgbenchError, pa.ArrowException, ValueError):
            table = store.from_frame(frame.filter([*SCHEMA.names, "imported"]))
            signed = pc.match_substring_regex(table["key"], "^[0-9a-f]{16}$")
            if pc.all(signed, skip_nulls=False).as_py() and frame["status"].isin(STATUSES).all():
                return table
    return None


def _plain(table: pa.Table, labels: pd.Index | None = None) -> pd.DataFrame:
    """The rows that are not superseded, with the schema's columns and `imported`."""
    rows = table.select(SCHEMA.names).to_pandas()
    stated = "imported" in table.column_names
    rows["imported"] = table["imported"].to_pandas().eq(True) if stated else False
    if labels is not None:
        rows.index = labels.to_flat_index()
    return rows[~rows["superseded"]]
