"""Sensitivity to rounding: where each of the paper's counts lies in the spread of ours."""

from collections import Counter

import numpy as np
import pandas as pd

from cgbench.paper.experiment import title
from cgbench.paper.studies import CAUSES, EXACT, EXPLAINED, INSIDE, OUTSIDE, UNTESTED, Studies
from cgbench.reporting.blocks import Block, Cell, Column, Table, Tone, label, number
from cgbench.reporting.ratios import Pair
from cgbench.reporting.wording import NO_VALUE, counted, factor, sentences, whole

_TONES: dict[str, Tone] = {EXACT: "exact", OUTSIDE: "far"}


def noise_blocks(studies: Studies) -> list[Block]:
    spreads = studies.noise
    if spreads.empty:
        return []
    outside = spreads[spreads["place"] == OUTSIDE]
    # How far the printed count is from the nearer end of the spread.
    miss = np.fmax(outside["paper"] / outside["high"], outside["low"] / outside["paper"])
    outside = outside.assign(miss=miss).sort_values("miss", ascending=False, kind="stable")
    found: list[Block] = [answer(spreads), _all_counts(spreads)]
    if len(explained := spreads[spreads["place"] == EXPLAINED]):
        found.append(_causes_table(explained))
    return [*found, _outside_table(outside, studies)] if len(outside) else found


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
    solvers = list(spreads["solver"].unique())
    columns = [label("Problem")]
    for solver in solvers:
        columns += [Column(name, title(solver)) for name in ("paper", "ours", "spread", "seeds")]
        columns.append(Column("class", title(solver), numeric=False))
    by_name = {(row["problem"], row["solver"]): row for row in spreads.to_dict("records")}
    rows = []
    for problem in sorted(set(spreads["problem"])):
        line = [Cell(problem)]
        for solver in solvers:
            if row := by_name.get((problem, solver)):
                place = Cell(row["place"], tone=_TONES.get(row["place"], ""))
                line += [
                    number(row["paper"], whole),
                    number(row["ours"], whole),
                    _spread(row),
                    number(row["seeds"], whole),
                    place,
                ]
            else:
                line += [Cell(NO_VALUE)] * 5
        rows.append(line)
    note = (
        "The spread is from the least to the greatest converged count, the plain run included. "
        "Further seeds could only widen it, so they are run only while the paper's count is "
        "outside."
    )
    return Table("The paper's counts against rounding noise", columns, rows, note=note)


def _spread(row: dict) -> Cell:
    ends = dict.fromkeys(map(whole, (row["low"], row["high"])))
    failed = f" ({row['failed']} failed)" if row["failed"] else ""
    return Cell(" to ".join(ends) + failed, row["high"] / row["low"])


def _causes_table(explained: pd.DataFrame) -> Table:
    columns = [label("Problem"), label("Solver"), Column("Paper"), Column("Spread"), label("Cause")]
    rows = [
        [
            Cell(row["problem"]),
            Cell(title(row["solver"])),
            number(row["paper"], whole),
            _spread(row),
            Cell(CAUSES[row["problem"], row["solver"]]),
        ]
        for row in explained.sort_values("problem").to_dict("records")
    ]
    note = "The causes are not worked out from these rows: “make causes” measures the evidence."
    return Table("Counts outside the spread, and why", columns, rows, note=note)


def _outside_table(outside: pd.DataFrame, studies: Studies) -> Table:
    columns = [label("Problem"), label("Solver"), Column("Paper"), Column("Spread")]
    columns += [Column("Off by"), label("Nearest reading"), label("Nearest m, nr")]
    rows = []
    for row in outside.to_dict("records"):
        solver = row["solver"]
        readings = {c: pairs[solver] for c, pairs in studies.readings.items() if solver in pairs}
        grid = {f"m={m}, nr={nr}": pair for (m, nr), pair in studies.grid.get(solver, {}).items()}
        rows.append(
            [
                Cell(row["problem"]),
                Cell(title(solver)),
                number(row["paper"], whole),
                _spread(row),
                number(row["miss"], factor),
                *(
                    _nearest(variants, row["problem"], row["paper"])
                    for variants in (readings, grid)
                ),
            ]
        )
    note = (
        "The last two columns give the variant whose count comes nearest to the paper's. If that "
        "count is still far off, all the readings, or the whole grid, are ruled out as the cause; "
        "if it is near, that may be chance among so many."
    )
    return Table("Unexplained counts, furthest first", columns, rows, note=note)


def _nearest(variants: dict[str, Pair], problem: str, printed: float) -> Cell:
    counts = {
        name: pair.top["IF"][problem]
        for name, pair in variants.items()
        if pair.top["solved"].get(problem, False)
    }
    if not counts:
        return Cell(NO_VALUE)
    name = min(counts, key=lambda name: abs(np.log(max(counts[name], 1) / printed)))
    return Cell(f"{whole(counts[name])} ({name})", counts[name])
