"""A run's trace: the lowest f that it had found after each number of evaluations.

`trace_columns` makes the columns of one row, and `first_reaching` reads them back.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:  # workers import this module, and never need pandas
    import pandas as pd

CALLS = ("nf", "ng", "nh")
# A trace with more points than this is thinned. No run within the default budget has so many.
MAX_POINTS = 200_000
GROWTH = 1.1
DECADES = np.array([float(f"1e-{k}") for k in range(1, 17)])


def trace_columns(
    values: ArrayLike, calls: Mapping[str, NDArray[np.int64]], exact: bool = True
) -> dict[str, Any]:
    """The trace of a run that found these `values` of f, after these numbers of `calls`.

    It keeps the first evaluation, the last, and each one at which the lowest finite f fell.
    """
    f = np.asarray(values, dtype=float)
    lowest = np.minimum.accumulate(np.where(np.isfinite(f), f, np.inf))
    keep = np.ones(f.size, bool)
    keep[1:-1] = lowest[1:-1] < lowest[:-2]
    kept = every_fall = np.flatnonzero(keep)
    if kept.size > (MAX_POINTS if exact else 2):
        kept = _thinned(lowest)
    columns = {
        "trace_IF": kept + 1,
        "trace_f": np.where(np.isfinite(lowest), lowest, np.nan)[kept],
        "trace_exact": kept.size == every_fall.size,
    }
    for name, counts in calls.items():
        if counts.any() and not np.array_equal(counts[kept], kept + 1):
            columns[f"trace_{name}"] = counts[kept]
    return columns


def _thinned(lowest: NDArray[np.float64]) -> NDArray[np.intp]:
    """Few places, chosen so that any level of f is reached at most 10% later than it was in fact.

    They include the places where the gap to the run's lowest f first falls by 10, 100, and so on.
    """
    grid = [1.0]
    while grid[-1] < lowest.size:
        grid.append(min(GROWTH * grid[-1], lowest.size))
    levels = [lowest[np.array(grid).astype(int) - 1]]
    if np.isfinite(lowest[0]):
        levels.append(lowest[-1] + (DECADES * lowest[0] - DECADES * lowest[-1]))
    first_reached = np.searchsorted(-lowest, -np.concatenate(levels))
    return np.unique([0, *first_reached, lowest.size - 1])


def first_reaching(rows: pd.DataFrame, level: pd.Series) -> pd.DataFrame:
    """For each row, IF, nf, ng and nh at the first evaluation with f at most its `level`.

    A count is NaN if the run never got there, or if its trace does not record that count.
    """
    import pandas as pd

    places = [_first_place(*pair) for pair in zip(rows["trace_f"], level, strict=True)]

    def read(column: str) -> pd.Series:
        counts = [
            trace[place] if place is not None and np.ndim(trace) else np.nan
            for trace, place in zip(rows.get(column, [None] * len(rows)), places, strict=True)
        ]
        return pd.Series(counts, rows.index, dtype=float)

    reached = pd.DataFrame({"IF": read("trace_IF")})
    for name in CALLS:
        # A count is not stored where it is 0 throughout, or equal to IF throughout.
        total = rows[name] if name in rows else pd.Series(np.nan, rows.index)
        implied = reached["IF"].where(total == rows["IF"]).mask(total == 0, 0 * reached["IF"])
        reached[name] = read(f"trace_{name}").fillna(implied)
    return reached


def _first_place(trace: Any, level: float) -> int | None:
    if not np.ndim(trace):
        return None
    below = np.asarray(trace, dtype=float) <= level
    return int(below.argmax()) if below.any() else None
