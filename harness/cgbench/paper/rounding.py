"""Sensitivity to rounding: where each of the paper's counts lies in the spread of ours."""

import numpy as np
import pandas as pd

from cgbench.paper.studies import EXACT, INSIDE, OUTSIDE, UNTESTED, Studies
from cgbench.reporting.blocks import Block, Cell, Column, Table, Tone, label, number
from cgbench.reporting.ratios import Pair
from cgbench.reporting.wording import NO_VALUE, counted, factor, title, whole

_TONES: dict[str, Tone] = {EXACT: "exact", OUTSIDE: "far"}
NEAR = 1.1  # a miss by less than this factor is called narrow


def noise_blocks(studies: Studies) -> list[Block]:
    spreads = studies.noise
    if spreads.empty:
        return []
    outside = spreads[spreads["place"] == OUTSIDE]
    # How far the printed count is from the nearer end of the spread.
    miss = np.fmax(outside["paper"] / outside["high"], outside["low"] / outside["paper"])
    outside = outside.assign(miss=miss).sort_values("miss", ascending=False, kind="stable")
    found: list[Block] = [_answer(spreads, outside), _all_counts(spreads)]
    return [*found, _outside_table(outside, studies)] if len(outside) else found


def _answer(spreads: pd.DataFrame, outside: pd.DataFrame) -> str:
    place = spreads["place"]
    exact = spreads[place == EXACT]
    steady = ((exact["low"] == exact["high"]) & (exact["seeds"] > 0) & (exact["failed"] == 0)).sum()
    text = (
        f"With x0 perturbed in its last digits under up to "
        f"{counted(spreads['seeds'].max(), 'seed')}, {len(exact)} of the paper's {len(spreads)} "
        f"counts are matched exactly ({steady} under every seed), {(place == INSIDE).sum()} lie "
        f"within the spread, and {len(outside)} outside it."
    )
    if untested := (place == UNTESTED).sum():
        text += f" For {untested} there are no perturbed runs."
    if len(outside):
        # One more draw from a continuous distribution is the least or greatest of k + 2 this often.
        moving = spreads[spreads["low"] < spreads["high"]]
        chance = (2 / (moving["seeds"] - moving["failed"] + 2)).sum()
        text += (
            f" Of those outside, {(outside['miss'] <= NEAR).sum()} miss by at most "
            f"{NEAR - 1:.0%}. With this many seeds, rounding alone would put up to about "
            f"{chance:.0f} outside."
        )
    return text


def _all_counts(spreads: pd.DataFrame) -> Table:
    solvers = list(spreads["solver"].unique())
    columns = [label("Problem")]
    for solver in solvers:
        columns += [Column(name, title(solver)) for name in ("paper", "ours", "spread")]
        columns.append(Column("the paper's is", title(solver), numeric=False))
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
                    place,
                ]
            else:
                line += [Cell(NO_VALUE)] * 4
        rows.append(line)
    note = "The spread is from the least to the greatest converged count, the plain run included."
    return Table("The paper's counts against rounding noise", columns, rows, note=note)


def _spread(row: dict) -> Cell:
    ends = dict.fromkeys(map(whole, (row["low"], row["high"])))
    failed = f" ({row['failed']} failed)" if row["failed"] else ""
    return Cell(" to ".join(ends) + failed, row["high"] / row["low"])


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
    return Table("Counts outside the spread, furthest first", columns, rows, note=note)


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
