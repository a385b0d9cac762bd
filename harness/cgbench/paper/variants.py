"""Sensitivity to the settings: the grid of m and n_r, other sizes, and other readings."""

from collections import Counter

import numpy as np
import pandas as pd

from cgbench.paper.experiment import ALGORITHMS, FIGURES, Agreement, title
from cgbench.paper.rounding import noise_blocks
from cgbench.paper.studies import CHOICES, Studies
from cgbench.reporting.blocks import Block, Cell, Column, Table, label, number, share
from cgbench.reporting.head_to_head import mean_cell
from cgbench.reporting.ratios import FEWEST, Mean, Pair
from cgbench.reporting.rows import FAR
from cgbench.reporting.wording import NO_VALUE, counted, factor, listing, whole

GRID = "Are the paper's m and nr the best?"
SIZES = "Does the pattern hold at other sizes?"
READINGS = "Does another reading of the paper fit better?"
NOISE = "Which differences are only rounding?"
TIMED = 0.01  # seconds; a shorter measurement is mostly noise

_READINGS = {
    "norm=2": "Euclidean norm of g",
    "gamma=ss": "γ as (4.8) prints it",
    "carry=false": "Every cycle starts with no pair",
    "first_step=unit": "First trial step always 1",
    "beta=fr": "Fletcher-Reeves, β = 1",
    "clip=false": "λ not clipped",
    "apply=qr": "The paper's QR factors",
}


def answers(studies: Studies) -> dict[str, list[Block]]:
    """The four studies in order, each under the question that it answers."""
    found = {
        GRID: grid_blocks(studies),
        SIZES: size_blocks(studies),
        READINGS: reading_blocks(studies),
        NOISE: noise_blocks(studies),
    }
    return {question: blocks or ["No rows for this study."] for question, blocks in found.items()}


def grid_blocks(studies: Studies) -> list[Block]:
    found: list[Block] = []
    for algorithm, cells in studies.grid.items():
        columns = [label("Settings"), Column("Solved"), Column("IF ratio"), Column("CPU ratio")]
        rows = []
        for cell in _ranked(cells):
            pair, own = cells[cell], cell == CHOICES[algorithm]
            means = (pair.mean("IF"), timed_mean(pair))
            rows.append(
                [
                    Cell(f"{_settings(cell)} (the paper's)", tone="exact")
                    if own
                    else Cell(_settings(cell)),
                    share(int(pair.top["solved"].sum()), int(pair.shared.sum())),
                    *(Cell("1" if own else str(mean), mean.value) for mean in means),
                ]
            )
        note = (
            "Ratios to the paper's settings, over the problems that both solve. CPU covers only "
            f"those timed for at least {TIMED:g} s (up to "
            f"{max(timed_mean(pair).count for pair in cells.values())} problems)."
        )
        heading = f"{title(algorithm)} over the grid, fewest evaluations first"
        found += [_grid_answer(algorithm, cells), Table(heading, columns, rows, note=note)]
    return found


def timed_mean(pair: Pair) -> Mean:
    """The mean CPU ratio over the problems that were timed for long enough to mean something.

    They are chosen by the baseline's time, so that a variant is not judged only where it is slow.
    With only a handful of them there is no mean.
    """
    repeats = np.fmin(pair.top["repeats"], pair.bottom["repeats"]).fillna(1)
    mean = pair.where(pair.bottom["CPU"] * repeats >= TIMED).mean("CPU")
    return mean if mean.count >= FEWEST else Mean(mean.ratios[:0])


def _settings(cell: tuple[int, int]) -> str:
    return f"m={cell[0]}, nr={cell[1]}"


def _ranked(cells: dict[tuple[int, int], Pair]) -> list[tuple[int, int]]:
    return sorted(cells, key=lambda cell: np.nan_to_num(cells[cell].mean("IF").value, nan=np.inf))


def _grid_answer(algorithm: str, cells: dict[tuple[int, int], Pair]) -> str:
    choice, ranked = CHOICES[algorithm], _ranked(cells)
    text = (
        f"{title(algorithm)}: the paper's {_settings(choice)} ranks {ranked.index(choice) + 1} of "
        f"{len(cells)} in evaluations."
    )
    sound = [c for c in ranked if cells[c].only_baseline.sum() <= cells[c].only_solver.sum()]
    fewer = [cell for cell in sound if cells[cell].mean("IF").interval[1] < 1]
    if not fewer:
        return f"{text} No setting that solves as many problems clearly needs fewer."
    both = [cell for cell in fewer if timed_mean(cells[cell]).interval[1] < 1]
    best = cells[fewer[0]]
    cpu = f" and a CPU ratio of {timed}" if (timed := timed_mean(best)).count else ""
    return (
        f"{text} It is not the best: {_settings(fewer[0])} solves as many problems with an IF "
        f"ratio of {best.mean('IF')}{cpu}. The paper chose a "
        f"compromise between the two. Clearly better in IF: {counted(len(fewer), 'setting')}; "
        f"in both: {'; '.join(map(_settings, both)) or 'none'}."
    )


def size_blocks(studies: Studies) -> list[Block]:
    if not studies.sizes:
        return []
    columns = [label("Ratio"), label("Size"), Column("Median n"), Column("Both solve")]
    columns += [Column("IF ratio"), Column("CPU ratio"), Column("Same winner in IF")]
    rows, sentences = [], []
    for figure, solvers in FIGURES.items():
        base = studies.experiment.pair(*solvers)
        base = base.where(base.top["problem"].isin(studies.sizes[0].cases.index))
        others = {f"other {i}": Pair.of(runs, *solvers) for i, runs in enumerate(studies.sizes, 1)}
        others = {size: pair for size, pair in others.items() if pair.mean("IF").count}
        if not (others and base.mean("IF").count):
            continue
        for size, pair in {"the paper's": base, **others}.items():
            same = _same_winner(pair, base)
            rows.append(
                [
                    Cell(" / ".join(map(title, solvers))),
                    Cell(size),
                    number(pair.top["n"].median(), whole),
                    share(pair.mean("IF").count, int(pair.shared.sum())),
                    *map(mean_cell, (pair.mean("IF"), timed_mean(pair))),
                    Cell("") if pair is base else share(int(same.sum()), len(same)),
                ]
            )
        sentences.append(
            f"The pattern of Figure {figure} {_size_answer(base, list(others.values()))}."
        )
    note = (
        "Each problem's other sizes are numbered from the smallest. A pattern holds if the mean IF "
        f"ratio stays on its side of 1. CPU covers only problems timed for at least {TIMED:g} s."
    )
    table = Table("Figures 2-4 at other sizes", columns, rows, note=note)
    return [" ".join(sentences), table] if rows else []


def _same_winner(pair: Pair, base: Pair) -> pd.Series:
    return (np.sign(pair.ratios("IF") - 1) - np.sign(base.ratios("IF") - 1)).dropna() == 0


def _size_answer(base: Pair, others: list[Pair]) -> str:
    means = [pair.mean("IF") for pair in (base, *others)]
    if min(mean.count for mean in means[:2]) < FEWEST:
        return "has too few problems to say"
    if not any(mean.interval[0] > 1 or mean.interval[1] < 1 for mean in means):
        words = "has no clear winner at any size"
    else:
        words = "holds" if len({np.sign(m.value - 1) for m in means}) == 1 else "does not hold"
    same = pd.concat([_same_winner(pair, base) for pair in others])
    return (
        f"{words}: the mean IF ratio goes from "
        f"{factor(means[0].value)} to {listing(factor(mean.value) for mean in means[1:])}, with "
        f"the same winner in {same.sum()} of {len(same)} cases"
    )


def reading_blocks(studies: Studies) -> list[Block]:
    if not studies.readings:
        return []
    experiment = studies.experiment
    readings = {"": {a: experiment.pair(a, a) for a in ALGORITHMS}, **studies.readings}
    headings = ("solved", "exact", f"within {FAR}×", "IF ratio")
    columns = [label("Reading"), *(Column(h, title(a)) for a in ALGORITHMS for h in headings)]
    rows, gains = [], Counter[str]()
    for change, pairs in readings.items():
        line = [Cell(reading_name(change))]
        for algorithm in ALGORITHMS:
            if (pair := pairs.get(algorithm)) is None:
                line += [Cell(NO_VALUE)] * len(headings)
                continue
            agreement = Agreement.of(pair.top)
            gains[change] += agreement.exact - Agreement.of(pair.bottom).exact
            line += [
                share(int(pair.top["solved"].sum()), int(pair.shared.sum())),
                number(agreement.exact, whole),
                number(agreement.within(FAR), whole),
                number(pair.mean("IF").value, factor),
            ]
        rows.append(line)
    del gains[""]
    better, equal, worse = ([c for c, g in gains.items() if np.sign(g) == s] for s in (1, 0, -1))
    answer = (
        f"Of {len(gains)} other readings, {len(worse)} match fewer of the paper's counts exactly "
        f"than the default does. As many: {listing(equal) or 'none'}. "
        f"More: {listing(f'{change} (+{gains[change]})' for change in better) or 'none'}."
    )
    note = (
        "One setting is changed at a time. The IF ratio is to the default reading, over the "
        "problems that both solve; for another norm it compares two stopping rules."
    )
    return [answer, Table("Other readings of the paper", columns, rows, note=note)]


def reading_name(change: str) -> str:
    known = _READINGS.get(change.lower())
    return f"{known} ({change})" if known else change or "The default"
