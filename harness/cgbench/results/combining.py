"""One row for each run, from tables that may repeat or contradict each other.

Within a table, two rows are the same run if they agree exactly in the columns of `identity.RUN`,
in n and in their study. Between tables a null agrees with anything, since a table may have lost
the column, unless that would pair one row with several.

Rows of one run with the same outcome become one. Rows with different outcomes conflict: the later
one stands, with a note. In a table that a person may have typed, being later means nothing, so a
conflict within it is an error.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.results.identity import RUN, SOLVER, START, with_defaults
from cgbench.results.schema import COSTS

NAME = ["problem", *SOLVER, *START]  # never null
CONDITIONS = [column for column in (*RUN, "n", "study") if column not in NAME]
OUTCOME = ["status", *COSTS, "f"]
BOOKKEEPING = ["table", "label", "is_text", "part", "place", "position"]

SAME_NUMBER = 1e-9  # relative; a spreadsheet does not keep every digit
MAX_NOTES = 10  # conflicts that are spelt out; the rest are only located


class Table(NamedTuple):
    """Rows with the schema's columns and `imported`. A column `place` may say where each stood."""

    name: str
    rows: pd.DataFrame
    is_text: bool = False


def combine(tables: Sequence[Table]) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows that stand, with their defaults filled in, and notes on any conflicts.

    The helpers below pass *pairs*: a frame whose columns `earlier` and `later` hold row labels.
    """
    parts = [
        with_defaults(rows).assign(table=name, label=rows.index, is_text=is_text, part=number)
        for number, (name, rows, is_text) in enumerate(tables)
    ]
    rows = _spelt_alike(pd.concat(parts, ignore_index=True))
    rows["position"] = rows.index
    repeats = _repeats_within_tables(rows)
    _refuse_typed_conflicts(rows, repeats)
    kept, conflicts = _settled(rows, repeats)
    for number in range(1, len(tables)):
        pairs = _same_runs(kept, kept["part"] < number, kept["part"] == number)
        kept, more = _settled(kept, pairs)
        conflicts = pd.concat([conflicts, more], ignore_index=True)
    kept = kept.sort_values("position", ignore_index=True)
    return kept.drop(columns=BOOKKEEPING, errors="ignore"), list(_notes(rows, conflicts))


def _spelt_alike(rows: pd.DataFrame) -> pd.DataFrame:
    """Give imported names the letter case of ours, or else of the first row that has them."""
    if not rows["imported"].any():
        return rows
    for column in ("problem", "solver"):
        ours = rows[column][~rows["imported"]].unique()
        spellings = {name.casefold(): name for name in ours}
        foreign = rows[column][~rows[column].isin(ours)].unique()
        respelt = {name: spellings.setdefault(name.casefold(), name) for name in foreign}
        rows[column] = rows[column].map(respelt | dict(zip(ours, ours, strict=True)))
    return rows


def _repeats_within_tables(rows: pd.DataFrame) -> pd.DataFrame:
    """Pair each row with the last to finish of those that repeat it in its own table."""
    run = ["part", *NAME, *CONDITIONS]
    repeated = rows[rows.duplicated(run, keep=False)]
    repeated = repeated.sort_values("finished", kind="stable", na_position="first")
    repeated = repeated[run].assign(earlier=repeated.index)
    pairs = repeated.assign(later=repeated.groupby(run, dropna=False)["earlier"].transform("last"))
    return pairs.loc[pairs["earlier"] != pairs["later"], ["earlier", "later"]]


def _refuse_typed_conflicts(rows: pd.DataFrame, pairs: pd.DataFrame) -> None:
    earlier, later = _sides(rows, pairs, ["is_text", "imported"])
    typed = (earlier | later).any(axis=1)
    refused = pairs[(typed & _differences(rows, pairs).any(axis=1)).to_numpy()]
    if len(refused):
        raise CgbenchError(
            f"{_describe(rows, refused[:1])}; delete one, or tell them apart by the solver's name "
            "or by a column n, params or seed"
        )


def _same_runs(rows: pd.DataFrame, is_old: pd.Series, is_new: pd.Series) -> pd.DataFrame:
    """Pair rows of the earlier tables with rows of a new one."""
    old, new = rows.loc[is_old, NAME], rows.loc[is_new, NAME]
    pairs = old.assign(earlier=old.index).merge(new.assign(later=new.index))[["earlier", "later"]]
    earlier, later = _sides(rows, pairs, CONDITIONS)
    equal = earlier.astype(object).eq(later.astype(object))
    identical = (equal | (earlier.isna() & later.isna())).all(axis=1)
    compatible = (equal | earlier.isna() | later.isna()).all(axis=1)
    same_outcome = ~_differences(rows, pairs).any(axis=1)

    # Surer pairings go first, and take their rows out of the less sure ones.
    found = pairs[:0]
    for test in (identical, compatible & same_outcome, compatible):
        taken = pairs["earlier"].isin(found["earlier"]) | pairs["later"].isin(found["later"])
        offered = pairs[test & ~taken]
        contested = offered.duplicated("earlier", keep=False)
        contested |= offered.duplicated("later", keep=False)
        found = pd.concat([found, offered[~contested]])
    return found


def _settled(rows: pd.DataFrame, pairs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows with one left of each pair, and the pairs that conflicted."""
    if pairs.empty:
        return rows, pairs
    rows = rows.copy()
    rows.loc[pairs["later"], "position"] = rows["position"][pairs["earlier"]].to_numpy()
    conflict = _differences(rows, pairs).any(axis=1).to_numpy()
    # Of two copies of a row, ours is better than an imported one, and parquet's than a text file's.
    copies = pairs[~conflict]
    poorness = 2 * rows["imported"] + rows["is_text"]
    swap = poorness[copies["earlier"]].to_numpy() < poorness[copies["later"]].to_numpy()
    best = np.where(swap, copies["earlier"], copies["later"])
    other = np.where(swap, copies["later"], copies["earlier"])

    spares = rows.loc[other].set_axis(best)
    spares = spares[~spares.index.duplicated()]
    kept = rows.drop([*pairs["earlier"][conflict], *other])
    for column in kept.columns[(rows.loc[spares.index].isna() & spares.notna()).any()]:
        kept[column] = kept[column].where(kept[column].notna(), spares[column])
    return kept, pairs[conflict]


def _sides(
    rows: pd.DataFrame, pairs: pd.DataFrame, columns: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """These columns of the earlier and of the later rows, both numbered from 0."""
    earlier, later = rows.loc[pairs["earlier"], columns], rows.loc[pairs["later"], columns]
    return earlier.reset_index(drop=True), later.reset_index(drop=True)


def _differences(rows: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """For each pair and each column of the outcome, whether the rows give two different values."""
    earlier, later = _sides(rows, pairs, OUTCOME)
    a, b = (side[OUTCOME[1:]].to_numpy(float, na_value=np.nan) for side in (earlier, later))
    close = np.isclose(a, b, rtol=SAME_NUMBER, atol=0)
    same = np.column_stack([earlier["status"] == later["status"], close])
    return earlier.notna() & later.notna() & ~same


def _notes(rows: pd.DataFrame, conflicts: pd.DataFrame) -> Iterator[str]:
    only_retimed = ~_differences(rows, conflicts).drop(columns="CPU").any(axis=1).to_numpy()
    others, retimed = conflicts[~only_retimed], conflicts[only_retimed]
    for i in range(min(len(others), MAX_NOTES)):
        yield f"{_describe(rows, others[i : i + 1])}. The second is used."
    if len(rest := others[MAX_NOTES:]):
        yield f"More rows conflict with later ones, and are left out: {_places(rows, rest)}."
    for table, pairs in retimed.groupby(rows["table"][retimed["later"]].to_numpy(), sort=False):
        yield (
            f"Rows that conflict in CPU alone with later ones in {table} are left out: "
            f"{_places(rows, pairs)}."
        )


def _describe(rows: pd.DataFrame, pair: pd.DataFrame) -> str:
    """The conflict of a single pair, in words."""
    differs = _differences(rows, pair).iloc[0]
    earlier, later = (rows.loc[label] for label in pair.iloc[0])

    def outcome(row: pd.Series) -> str:
        shown = (f"{column} {row[column]}" for column in differs.index[differs][:2])
        return ", ".join(text.removesuffix(".0") for text in shown)

    problem = ":".join(filter(None, later[["problem", "params"]].dropna()))
    return (
        f"{_place(earlier)} and {_place(later)} conflict: for {later['solver']!r:.60} on "
        f"{problem!r:.60}, one has {outcome(earlier)} and the other {outcome(later)}"
    )


def _places(rows: pd.DataFrame, pairs: pd.DataFrame) -> str:
    places = ", ".join(_place(rows.loc[label]) for label in pairs["earlier"][:MAX_NOTES])
    return places + (f" and {len(pairs) - MAX_NOTES} more" if len(pairs) > MAX_NOTES else "")


def _place(row: pd.Series) -> str:
    place = row.get("place")
    return place if isinstance(place, str) else f"row {row['label']} of {row['table']}"
