"""Sensitivity to the settings: the grid of m and n_r, other sizes, and other readings."""

import json

import numpy as np
import pandas as pd

from cgbench.paper.agreement import within
from cgbench.paper.experiment import FIGURES, title
from cgbench.reporting.blocks import Block, Cell, Column, Table, label, number, share
from cgbench.reporting.head_to_head import mean_cell
from cgbench.reporting.ratios import FEWEST, Mean, mean_ratio, paired, ratios, side_by_side
from cgbench.reporting.run_tables import FAR
from cgbench.reporting.wording import NO_VALUE, counted, factor, listing, whole
from cgbench.results.studies import ALGORITHMS, GRID, READING, SIZE

CHOICES = {"cg-lbfgs-1": (4, 10), "cg-lbfgs-2": (3, 5)}  # the paper's m and n_r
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


def against_default(rows: pd.DataFrame, experiment: pd.DataFrame, study: str) -> pd.DataFrame:
    """A line for each algorithm as the experiment runs it, and for each variant in a study.

    `change` is "" for the first. `IF` and `CPU` are the `Mean` ratios to it. `lost` is how many
    problems fewer the variant solves, and `gain` how many more of the paper's counts it matches.
    Both runs on a problem are held to the smaller of their budgets.
    """
    lines, varied = [], rows[rows["study"] == study]
    change = varied["solver"].str.replace(r"^[^:]*:?", "", regex=True)
    varied = varied.assign(change=change.mask(change == "", "norm=" + varied["norm"]))
    for method in ALGORITHMS:
        default = experiment[experiment["solver"] == method].set_index("fingerprint", drop=False)
        own = varied[varied["solver"].str.match(rf"{method}(:|$)")]
        own = own[own["fingerprint"].isin(default.index)].drop_duplicates(["change", "problem"])
        for change, top in [("", default), *own.groupby("change")] if len(own) else []:
            bottom = default[default["problem"].isin(top["problem"])].set_index(
                "problem", drop=False
            )
            top = top.set_index("problem", drop=False).assign(case=bottom["case"]).loc[bottom.index]
            budget = np.fmin(top["max_evals"], bottom["max_evals"])
            top, bottom = (
                r.assign(solved=r["solved"] & ~(r["IF"] > budget)) for r in (top, bottom)
            )
            pairs = side_by_side(bottom, top, bottom)
            ours, base = (r["IF"].where(r["solved"]) / bottom["paper_IF"] for r in (top, bottom))
            options = json.loads(top["solver_options"].iloc[0] or "{}")
            line = {
                "method": method,
                "change": change,
                "m": int(options.get("m", CHOICES[method][0])),
                "nr": int(options.get("nr", CHOICES[method][1])),
                "ran": len(pairs),
                "solved": pairs["solved"].sum(),
                "lost": -pairs["alone"].sum(),
                "IF": mean_ratio(pairs, "IF"),
                "CPU": timed_mean(pairs),
                "exact": within(ours, 1),
                "near": within(ours, FAR),
                "gain": within(ours, 1) - within(base, 1),
            }
            lines.append(line)
    return pd.DataFrame(lines)


def timed_mean(pairs: pd.DataFrame) -> Mean:
    """The mean CPU ratio over the problems that were timed for long enough to mean something.

    They are chosen by the baseline's time, so that a variant is not judged only where it is slow.
    With only a handful of them there is no mean.
    """
    repeats = np.fmin(pairs["repeats"], pairs["repeats_base"]).fillna(1)
    mean = mean_ratio(pairs, "CPU", pairs["CPU_base"] * repeats >= TIMED)
    return mean if mean.count >= FEWEST else Mean(mean.ratios[:0])


def grid(rows: pd.DataFrame, experiment: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each algorithm's lines of `against_default` under its title, fewest evaluations first."""
    cells = against_default(rows, experiment, GRID)
    if cells.empty:
        return {}
    cells = cells.drop_duplicates(["method", "m", "nr"])
    cells["settings"] = [f"m={cell.m}, nr={cell.nr}" for cell in cells.itertuples()]
    cells = cells.sort_values("IF", key=lambda means: means.map(lambda m: m.value), kind="stable")
    return {title(experiment, method): own for method, own in cells.groupby("method")}


def grid_blocks(grids: dict[str, pd.DataFrame]) -> list[Block]:
    found: list[Block] = []
    for name, cells in grids.items():
        columns = [label("Settings"), Column("Solved"), Column("IF ratio"), Column("CPU ratio")]
        lines = []
        for cell in cells.itertuples():
            solved = share(cell.solved, cell.ran)
            if cell.change:
                lines.append([Cell(cell.settings), solved, *map(mean_cell, (cell.IF, cell.CPU))])
            else:
                own = Cell(f"{cell.settings} (the paper's)", tone="exact")
                lines.append([own, solved, Cell("1", 1.0), Cell("1", 1.0)])
        note = (
            "Ratios to the paper's settings, over the problems that both solve. CPU covers only "
            f"those timed for at least {TIMED:g} s (up to "
            f"{max(mean.count for mean in cells['CPU'])} problems)."
        )
        heading = f"{name} over the grid, fewest evaluations first"
        found += [f"{name}: {_grid_answer(cells)}", Table(heading, columns, lines, note=note)]
    return found


def _grid_answer(cells: pd.DataFrame) -> str:
    place = list(cells["change"]).index("")
    text = (
        f"the paper's {cells['settings'].iloc[place]} ranks {place + 1} of {len(cells)} in "
        "evaluations."
    )
    fewer = [cell for cell in cells.itertuples() if cell.lost <= 0 and cell.IF.side < 0]
    if not fewer:
        return f"{text} No setting that solves as many problems clearly needs fewer."
    best, both = fewer[0], [cell.settings for cell in fewer if cell.CPU.side < 0]
    cpu = f" and a CPU ratio of {best.CPU}" if best.CPU.count else ""
    return (
        f"{text} It is not the best: {best.settings} solves as many problems with an IF ratio of "
        f"{best.IF}{cpu}. The paper chose a compromise between the two. Clearly better in IF: "
        f"{counted(len(fewer), 'setting')}; in both: {'; '.join(both) or 'none'}."
    )


def size_blocks(rows: pd.DataFrame, experiment: pd.DataFrame) -> list[Block]:
    rows = rows[rows["study"] == SIZE]
    rows = rows.assign(case=rows["problem"], place=rows.groupby("problem")["n"].rank("dense"))
    experiment = experiment[experiment["problem"].isin(rows["problem"])]
    sizes = {f"other {place:.0f}": own for place, own in rows.groupby("place")}
    columns = [label("Ratio"), label("Size"), Column("Median n"), Column("Both solve")]
    columns += [Column("IF ratio"), Column("CPU ratio"), Column("Same winner in IF")]
    lines, sentences = [], []
    for figure, solvers in FIGURES.items():
        base = paired(experiment, *solvers)
        others = {size: paired(own, *solvers) for size, own in sizes.items()}
        others = {size: pairs for size, pairs in others.items() if len(ratios(pairs, "IF"))}
        if not (others and len(ratios(base, "IF"))):
            continue
        name = Cell(" / ".join(title(experiment, solver) for solver in solvers))
        for size, pairs in {"the paper's": base, **others}.items():
            mean, same = mean_ratio(pairs, "IF"), _same_winner(pairs, base)
            line = [name, Cell(size), number(pairs["n"].median(), whole)]
            line += [share(mean.count, pairs["shared"].sum()), mean_cell(mean)]
            line += [mean_cell(timed_mean(pairs))]
            lines.append([*line, Cell("") if pairs is base else share(same.sum(), len(same))])
        sentences.append(f"The pattern of Figure {figure} {_size_answer(base, *others.values())}.")
    note = (
        "Each problem's other sizes are numbered from the smallest. A pattern holds if the mean IF "
        f"ratio stays on its side of 1. CPU covers only problems timed for at least {TIMED:g} s."
    )
    table = Table("Figures 2-4 at other sizes", columns, lines, note=note)
    return [" ".join(sentences), table] if lines else []


def _same_winner(pairs: pd.DataFrame, base: pd.DataFrame) -> pd.Series:
    return (np.sign(ratios(pairs, "IF") - 1) - np.sign(ratios(base, "IF") - 1)).dropna() == 0


def _size_answer(base: pd.DataFrame, *others: pd.DataFrame) -> str:
    means = [mean_ratio(pairs, "IF") for pairs in (base, *others)]
    if min(mean.count for mean in means[:2]) < FEWEST:
        return "has too few problems to say"
    if not any(mean.side for mean in means):
        words = "has no clear winner at any size"
    else:
        words = "holds" if len({np.sign(m.value - 1) for m in means}) == 1 else "does not hold"
    same = pd.concat([_same_winner(pairs, base) for pairs in others])
    return (
        f"{words}: the mean IF ratio goes from "
        f"{factor(means[0].value)} to {listing(factor(mean.value) for mean in means[1:])}, with "
        f"the same winner in {same.sum()} of {len(same)} cases"
    )


def reading_blocks(rows: pd.DataFrame, experiment: pd.DataFrame) -> list[Block]:
    readings = against_default(rows, experiment, READING)
    if readings.empty:
        return []
    headings, lines = ("solved", "exact", f"within {FAR}×", "IF ratio"), []
    columns = [Column(heading, title(experiment, a)) for a in ALGORITHMS for heading in headings]
    for change, own in readings.groupby("change"):
        cells = dict.fromkeys(ALGORITHMS, [Cell(NO_VALUE)] * len(headings))
        for line in own.itertuples():
            counts = [number(line.exact, whole), number(line.near, whole)]
            cells[line.method] = [
                share(line.solved, line.ran),
                *counts,
                number(line.IF.value, factor),
            ]
        known = _READINGS.get(change.lower())
        name = f"{known} ({change})" if known else change or "The default"
        lines.append([Cell(name), *(cell for each in cells.values() for cell in each)])
    gains = readings.groupby("change")["gain"].sum().drop("")
    more = listing(f"{change} (+{gain})" for change, gain in gains[gains > 0].items())
    answer = (
        f"Of {len(gains)} other readings, {(gains < 0).sum()} match fewer of the paper's counts "
        f"exactly than the default does. As many: {listing(gains.index[gains == 0]) or 'none'}. "
        f"More: {more or 'none'}."
    )
    note = (
        "One setting is changed at a time. The IF ratio is to the default reading, over the "
        "problems that both solve; for another norm it compares two stopping rules."
    )
    table = Table("Other readings of the paper", [label("Reading"), *columns], lines, note=note)
    return [answer, table]
