"""Sensitivity to rounding: where each of the paper's counts lies in the spread of ours."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from cgbench.paper.experiment import tabulated, title
from cgbench.paper.table1 import AS_RUN
from cgbench.reporting.blocks import Block, Cell, Column, Table, Tone, label, number
from cgbench.reporting.wording import NO_VALUE, counted, sentences, whole
from cgbench.results.studies import PERTURBED

EXACT, INSIDE, OUTSIDE, UNTESTED = "exact", "within the spread", "unexplained", "not perturbed"
EXPLAINED = "known cause"
_TONES: dict[str, Tone] = {EXACT: "exact", OUTSIDE: "far"}

_ASYMMETRY = (
    "Rounding in f. Noise in x0 breaks the problem's symmetry. Noise in f keeps it, and gives a "
    "spread that holds the paper's count."
)
_LONG_TAIL = (
    "Rounding. The count varies widely, and more seeds, with noise in f, reach the paper's."
)
_PLAIN_SEARCH = (
    "Rounding in f decides the last line searches. With noise in f, and without our safeguard "
    "against it, the spread holds the paper's count."
)
# Why a count lies outside the spread. `benchmarks/causes.py` measures the evidence.
CAUSES = {
    ("CHAINWOO", AS_RUN): "The paper's run was stopped unconverged, so its count is only a bound.",
    ("EIGENALS", "cg-lbfgs-1"): _LONG_TAIL,
    ("GENHUMPS", AS_RUN): _ASYMMETRY,
    ("MOREBV", "cg-lbfgs-2"): (
        "Most likely the older CUTE passed its data with 9 digits, where CUTEst passes 11. From a "
        "start rounded to 9, all three counts for this problem are exact."
    ),
    ("NONCVXU2", "cg-lbfgs-1"): _LONG_TAIL,
    ("SCHMVETT", "cg-lbfgs-2"): _PLAIN_SEARCH,
    ("SENSORS", "cg-lbfgs-1"): _PLAIN_SEARCH,
    ("WOODS", AS_RUN): _ASYMMETRY,
}


def spreads(rows: pd.DataFrame, experiment: pd.DataFrame) -> pd.DataFrame:
    """A line for each printed count, with the range of our counts and its `place` among them.

    It is empty if there are no perturbed runs.
    """
    key = ["problem", "solver"]
    plain = experiment[experiment["solver"].isin(tabulated(experiment))].dropna(subset="paper_IF")
    seeded = rows[rows["study"] == PERTURBED]
    every = pd.concat([plain.assign(seeded=False), seeded.assign(seeded=True)], ignore_index=True)
    every["count"] = every["IF"].where(every["solved"]).clip(lower=1)
    every["failed"] = every["seeded"] & ~every["solved"]
    ranges = every.groupby(key).agg(
        low=("count", "min"),
        high=("count", "max"),
        seeds=("seeded", "sum"),
        failed=("failed", "sum"),
    )
    found = plain[key].assign(paper=plain["paper_IF"], ours=plain["IF"].where(plain["solved"]))
    found = found.join(ranges, on=key)
    found["name"] = [title(experiment, solver) for solver in found["solver"]]
    found["cause"] = [
        CAUSES.get((problem, solver), "") for problem, solver in found[key].to_numpy()
    ]
    places = {
        EXACT: found["ours"] == found["paper"],
        UNTESTED: found["seeds"] == 0,
        INSIDE: found["paper"].between(found["low"], found["high"]),
        EXPLAINED: found["cause"] != "",
    }
    found["place"] = np.select(list(places.values()), list(places), OUTSIDE)
    return found if found["seeds"].any() else found[:0]


def noise_blocks(spreads: pd.DataFrame) -> list[Block]:
    if spreads.empty:
        return []
    outside = spreads[spreads["place"].isin([EXPLAINED, OUTSIDE])]
    return [answer(spreads), _all_counts(spreads), *([_causes(outside)] if len(outside) else [])]


def answer(spreads: pd.DataFrame) -> str:
    """How many of the paper's counts are in each class."""
    count = Counter(spreads["place"])
    exact = spreads[spreads["place"] == EXACT]
    steady = ((exact["low"] == exact["high"]) & (exact["seeds"] > 0) & (exact["failed"] == 0)).sum()
    return sentences(
        f"With x0 perturbed in its last digits under up to "
        f"{counted(spreads['seeds'].max(), 'seed')}, {count[EXACT]} of the paper's {len(spreads)} "
        f"counts are exact ({steady} under every seed) and {count[INSIDE]} lie within the spread. "
        f"Outside it, with a known cause: {count[EXPLAINED]}; with none: {count[OUTSIDE]}.",
        f"For {count[UNTESTED]} there are no perturbed runs." if count[UNTESTED] else "",
    )


def _all_counts(spreads: pd.DataFrame) -> Table:
    columns, lines = [label("Problem")], {name: [Cell(name)] for name in spreads["problem"]}
    for name, own in spreads.groupby("name", sort=False):
        columns += [Column(heading, name) for heading in ("paper", "ours", "spread", "seeds")]
        columns.append(Column("class", name, numeric=False))
        for row in own.itertuples():
            lines[row.problem] += [number(row.paper, whole), number(row.ours, whole), _spread(row)]
            place = Cell(row.place, tone=_TONES.get(row.place, ""))
            lines[row.problem] += [number(row.seeds, whole), place]
        for line in lines.values():
            line += [Cell(NO_VALUE)] * (len(columns) - len(line))
    note = (
        "The spread is from the least to the greatest converged count, the plain run included. "
        "Further seeds could only widen it, so they are run only while the paper's count is "
        "outside."
    )
    return Table("The paper's counts against rounding noise", columns, [*lines.values()], note=note)


def _spread(row: Any) -> Cell:
    ends = dict.fromkeys(map(whole, (row.low, row.high)))
    failed = f" ({row.failed} failed)" if row.failed else ""
    return Cell(" to ".join(ends) + failed, row.high / row.low)


def _causes(outside: pd.DataFrame) -> Table:
    columns = [label("Problem"), label("Solver"), Column("Paper"), Column("Spread"), label("Cause")]
    lines = [
        [Cell(row.problem), Cell(row.name), number(row.paper, whole), _spread(row), Cell(row.cause)]
        for row in outside.replace({"cause": {"": "Not known."}}).itertuples()
    ]
    note = "The causes are not worked out from these rows: “make causes” measures the evidence."
    return Table("Counts outside the spread, and why", columns, lines, note=note)
