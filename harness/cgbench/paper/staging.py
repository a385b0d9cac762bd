"""Measuring a whole experiment anew, without losing the last one meanwhile.

Rows are gathered in a file of their own, which replaces the results once it is complete. So a
finished file, such as the one in a clone, is never taken for a measurement made here, and it
survives an interruption. An interrupted experiment is resumed.
"""

import sys
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.results.identity import RUN, with_defaults
from cgbench.results.store import Store, from_frame, merge
from cgbench.running.machine import provenance


class Stage:
    """Run into `partial`, `publish` the rows, draw from `results`, and then `clear`."""

    def __init__(self, results: Path) -> None:
        self.results = results
        self.partial = results.with_suffix(".partial.parquet")
        self._final = Store(results)  # refuses a file that is not ours before anything runs
        _drop_rows_from_elsewhere(Store(self.partial))

    def publish(self, frame: pd.DataFrame) -> None:
        self._final.rewrite(lambda old: _replace(old, frame, self.results))

    def clear(self) -> None:
        """Come last, so that an interruption in drawing loses no rows."""
        self.partial.unlink(missing_ok=True)


def _drop_rows_from_elsewhere(store: Store) -> None:
    """Forget the rows of an unfinished experiment on another processor or other versions."""
    here = provenance()
    ours = (pc.field("processor") == here["processor"]) & (pc.field("versions") == here["versions"])
    if others := len(store.table) - len(store.table.filter(ours)):
        store.rewrite(lambda table: table.filter(ours))
        note = f"Measuring again {others} rows from another processor or other package versions."
        print(note, file=sys.stderr)


def _replace(old: pa.Table, frame: pd.DataFrame, results: Path) -> pa.Table:
    """The new table. Old rows that it does not measure again are moved to a file beside it."""
    new = from_frame(frame)
    others = old.filter(pa.array(~_runs(old).isin(_runs(new)), pa.bool_()))
    if len(others):
        aside = results.with_suffix(".other.parquet")
        Store(aside).rewrite(lambda kept: merge(kept, others))
        number = "1 row" if len(others) == 1 else f"{len(others)} rows"
        print(f"Moved {number} of other runs from {results} to {aside}.", file=sys.stderr)
    return new


def _runs(table: pa.Table) -> pd.MultiIndex:
    """What each row measured. Its `task` adds what has no column, such as a SIF file's path."""
    rows = with_defaults(table.select([*RUN, "max_evals", "task"]).to_pandas())
    return pd.MultiIndex.from_frame(rows[[*RUN, "task"]])
