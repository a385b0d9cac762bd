"""Could rounding alone explain the counts that differ from the paper's?

The ensemble runs each count a fixed number of times, with f and g multiplied by a factor within
5e-13 of 1. If the paper's run differs from ours only in rounding, it is one more such run. Its rank
among N of them is then uniform, and it lies inside their range with probability (N − 1) / (N + 1).
"""

from typing import Any

import numpy as np
import pandas as pd

from cgbench.paper.experiment import tabulated, title
from cgbench.reporting.blocks import Block, Cell, Column, Table, Tone, label, number
from cgbench.reporting.wording import NO_VALUE, counted, listing, sentences, whole
from cgbench.results.identity import SETTING
from cgbench.results.studies import ROUNDING

EXACT, INSIDE, OUTSIDE, STEADY = "exact", "inside", "outside", "differs"
_TONES: dict[str, Tone] = {EXACT: "exact", OUTSIDE: "far", STEADY: "far"}
_COUNT = ["problem", "solver"]

# Only a cause that an experiment shows belongs here. `benchmarks/causes.py` runs the experiments.
CAUSES = {
    "MOREBV": (
        "From a start rounded to 9 digits, where CUTEst keeps 11, all three of this problem's "
        "counts are exact."
    ),
}


def members(rows: pd.DataFrame, experiment: pd.DataFrame, study: str = ROUNDING) -> pd.DataFrame:
    """The ensemble's rows for an experiment, or none unless it has each of that one's counts.

    They must be on the same functions, from the same source, under the same settings.
    """
    same = [*_COUNT, "fingerprint", "source", *SETTING]
    counts = experiment[experiment["solver"].isin(tabulated(experiment))]
    printed = counts[[*same, "paper_converged"]]
    found = rows[rows["study"] == study].drop(columns="paper_converged").merge(printed, on=same)
    return found if len(found.drop_duplicates(_COUNT)) == len(counts) else found[:0]


def spreads(ensemble: pd.DataFrame, experiment: pd.DataFrame) -> pd.DataFrame:
    """A line for each printed count: the range of the ensemble, and the paper's place and rank.

    A run that fails has no count, except where the paper's failed too. There both count what they
    had spent. Ranks go from 1 to `runs` + 1, and a tie takes the middle one.
    """
    plain = experiment.dropna(subset="paper_IF").merge(ensemble[_COUNT].drop_duplicates())
    found = plain[_COUNT].assign(paper=plain["paper_IF"], ours=plain["IF"].where(plain["solved"]))
    runs = ensemble.merge(found, on=_COUNT)
    runs["count"] = runs["IF"].where(runs["solved"] | ~runs["paper_converged"])
    runs["below"] = (runs["count"] < runs["paper"]) + 0.5 * (runs["count"] == runs["paper"])
    summary = runs.groupby(_COUNT).agg(
        low=("count", "min"),
        high=("count", "max"),
        runs=("count", "count"),
        tried=("count", "size"),
        below=("below", "sum"),
    )
    found = found.join(summary, on=_COUNT)
    places = {
        EXACT: found["ours"] == found["paper"],
        INSIDE: found["paper"].between(found["low"], found["high"]),
        STEADY: found["low"] == found["high"],
    }
    return found.assign(
        name=[title(experiment, solver) for solver in found["solver"]],
        place=np.select(list(places.values()), list(places), OUTSIDE),
        rank=found["below"] + 1,
    )


def ranked(spreads: pd.DataFrame) -> pd.DataFrame:
    """The counts that the test applies to: those that are not exact, and vary with rounding."""
    return spreads[spreads["place"].isin([INSIDE, OUTSIDE])]


def answer(spreads: pd.DataFrame) -> str:
    """How many of the counts that are not exact lie inside the range, against chance."""
    varying, steady = ranked(spreads), (spreads["place"] == STEADY).sum()
    if varying.empty and not steady:
        return "Every count is exact."
    expected = ((varying["runs"] - 1) / (varying["runs"] + 1)).clip(lower=0).sum()
    return sentences(
        f"Of the {len(varying) + steady} counts that are not exact, {len(varying)} vary under "
        f"{counted(spreads['tried'].max(), 'rounding')}. The paper's lies inside our range in "
        f"{(varying['place'] == INSIDE).sum()} of those, where chance predicts {expected:.0f}.",
        f"The other {steady} never vary, and are misses." if steady else "",
    )


def blocks(spreads: pd.DataFrame) -> list[Block]:
    if spreads.empty:
        return []
    missed = spreads[spreads["place"].isin([OUTSIDE, STEADY])]
    found: list[Block] = [sentences(answer(spreads), _mean_ranks(ranked(spreads)))]
    return [*found, *([_misses(missed)] if len(missed) else []), _all_counts(spreads)]


def _mean_ranks(varying: pd.DataFrame) -> str:
    if varying.empty:
        return ""
    ranks = varying.groupby("name", sort=False)["rank"].agg(["mean", "size"])
    each = listing(f"{mean:.1f} for {name} (on {size})" for name, mean, size in ranks.itertuples())
    middle = varying["runs"].mean() / 2 + 1
    return f"The mean rank of the paper's count is {each}; chance predicts {middle:.1f}."


def _all_counts(spreads: pd.DataFrame) -> Table:
    columns, lines = [label("Problem")], {name: [Cell(name)] for name in spreads["problem"]}
    for name, own in spreads.groupby("name", sort=False):
        columns += [Column(heading, name) for heading in ("paper", "ours", "range", "rank")]
        for row in own.itertuples():
            rank = f"{row.rank:g}" if row.place in (INSIDE, OUTSIDE) else row.place
            lines[row.problem] += [number(row.paper, whole), number(row.ours, whole), _range(row)]
            lines[row.problem].append(Cell(rank, row.rank, _TONES.get(row.place, "")))
        for line in lines.values():
            line += [Cell(NO_VALUE)] * (len(columns) - len(line))
    note = (
        "'Ours' is the plain run, which is not one of the ensemble. The rank is that of the "
        "paper's count among the ensemble's, from 1 if it is below them all."
    )
    return Table("The paper's counts in the ensemble", columns, [*lines.values()], note=note)


def _range(row: Any) -> Cell:
    ends = dict.fromkeys(map(whole, (row.low, row.high)))
    failed = f" ({row.tried - row.runs} failed)" if row.runs < row.tried else ""
    return Cell(" to ".join(ends) + failed, row.high / row.low)


def _misses(missed: pd.DataFrame) -> Table:
    columns = [label("Problem"), label("Solver"), Column("Paper"), Column("Range"), label("Cause")]
    lines = [
        [
            *(Cell(row.problem), Cell(row.name), number(row.paper, whole), _range(row)),
            Cell(CAUSES.get(row.problem, "Not known.")),
        ]
        for row in missed.itertuples()
    ]
    note = "Chance alone puts some counts here. “make causes” runs the experiment behind a cause."
    return Table("Misses: counts outside the ensemble's range", columns, lines, note=note)
