"""Where the time goes, and how dear an evaluation must be before a ranking flips."""

import math

import numpy as np
import pandas as pd

from cgbench.paper.experiment import title
from cgbench.reporting import costs
from cgbench.reporting.blocks import Cell, Column, Table, label, number
from cgbench.reporting.ratios import Mean, paired, timed_alike
from cgbench.reporting.wording import counted, factor, listing, rounded, seconds
from cgbench.results.studies import ALGORITHMS, BENCHMARK, CONTROL

DECADES = 6  # how far a flip is looked for, on each side of the measured price

PAIRS = [(a, base) for base in (BENCHMARK, CONTROL) for a in ALGORITHMS] + [(CONTROL, BENCHMARK)]


def price_model(pairs: pd.DataFrame) -> pd.DataFrame:
    """Each side's time as `solver` + multiple · `price` · `IF`, on the cases that both solve.

    The price of an evaluation is measured on each problem, and is the same for both solvers.
    """
    model = pairs[["IF", "IF_base"]].clip(lower=1)
    model["price"] = (pairs["CPU_eval"] + pairs["CPU_eval_base"]) / model.sum(axis=1)
    model["solver"] = (pairs["CPU"] - pairs["CPU_eval"]).clip(lower=1e-9)
    model["solver_base"] = (pairs["CPU_base"] - pairs["CPU_eval_base"]).clip(lower=1e-9)
    return model[pairs["both_solved"] & timed_alike(pairs) & (model["price"] > 0)].dropna()


def ratio_at(model: pd.DataFrame, multiples: np.ndarray | list[float]) -> np.ndarray:
    """The geometric-mean CPU ratio if every evaluation cost each multiple of what it did."""
    prices = np.outer(multiples, model["price"])
    top = model["solver"].to_numpy() + prices * model["IF"].to_numpy()
    bottom = model["solver_base"].to_numpy() + prices * model["IF_base"].to_numpy()
    return np.exp(np.log(top / bottom).mean(axis=1))


def flip(model: pd.DataFrame) -> float:
    """The multiple, nearest to 1, at which the ratio crosses 1. NaN if it never does."""
    powers = np.linspace(-DECADES, DECADES, 100 * DECADES + 1)
    logs = np.log(ratio_at(model, 10**powers))
    before = np.flatnonzero((logs[:-1] < 0) != (logs[1:] < 0))
    slopes = (logs[before + 1] - logs[before]) / (powers[1] - powers[0])
    crossings = powers[before] - logs[before] / slopes
    return float(10 ** min(crossings, key=abs, default=np.nan))


def price_models(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The model of each of `PAIRS` that has one, by the name of its ratio."""
    models = {
        f"{title(rows, top)} / {title(rows, bottom)}": price_model(paired(rows, top, bottom))
        for top, bottom in PAIRS
    }
    return {name: model for name, model in models.items() if len(model)}


def tables(rows: pd.DataFrame) -> list[Table]:
    return [table for table in (_split_table(rows), _flip_table(rows)) if table.rows]


def _split_table(rows: pd.DataFrame) -> Table:
    """Solver time and evaluation time apart, over the problems that every solver solves."""
    timed = rows[rows["solved"] & rows["CPU_eval"].notna()]
    common = timed[timed.groupby("case")["solver"].transform("size") == timed["solver"].nunique()]
    columns = [label("Solver")]
    columns += [Column(name, "Total seconds") for name in ("solver", "f and g")]
    columns += [Column(name, "µs per evaluation") for name in ("solver", "f and g")]
    lines = []
    for solver, own in common.groupby("solver", sort=False):
        parts = [part.clip(lower=1e-9) for part in (own["CPU"] - own["CPU_eval"], own["CPU_eval"])]
        totals = [number(part.sum(), seconds) for part in parts]
        each = [number(1e6 * Mean(part / costs.spent(own, "IF")).value, rounded) for part in parts]
        lines.append([Cell(title(rows, solver)), *totals, *each])
    note = (
        f"Over the {counted(common['case'].nunique(), 'problem')} that all these solve. The times "
        "per evaluation are geometric means."
    )
    return Table("Solver time and evaluation time", columns, lines, note=note)


def _flip_table(rows: pd.DataFrame) -> Table:
    columns = [label("CPU ratio")]
    columns += [Column(name, "With evaluations") for name in ("free", "as measured", "very dear")]
    columns += [Column(name, "The ranking flips at") for name in ("× measured", "µs each")]
    lines = []
    for name, model in price_models(rows).items():
        ratios = [number(ratio, factor) for ratio in ratio_at(model, [0, 1, 1e12])]
        if math.isnan(at := flip(model)):
            where = [Cell("never"), Cell("")]
        else:
            where = [number(at, factor), number(1e6 * at * model["price"].median(), rounded)]
        lines.append([Cell(name), *ratios, *where])
    note = (
        "A run's time is taken as its measured solver time plus IF times a price per evaluation, "
        "the same for both solvers. Every problem's measured price is scaled by one multiple until "
        "the geometric-mean ratio crosses 1; 'µs each' is that price on the median problem. Free "
        "evaluations leave the ratio of solver times, and very dear ones the ratio of IF."
    )
    return Table("The evaluation cost at which the ranking flips", columns, lines, note=note)


def flip_text(rows: pd.DataFrame) -> str:
    """Where each algorithm's CPU ranking against L-BFGS-B turns over, or "" if neither does."""
    turns: dict[str, list[str]] = {}
    for solver in ALGORITHMS:
        model = price_model(paired(rows, solver, BENCHMARK))
        if len(model) and not math.isnan(at := flip(model)):
            verb = "overtakes" if ratio_at(model, [1.01 * at])[0] > 1 else "falls behind"
            turns.setdefault(verb, []).append(f"{title(rows, solver)} at {rounded(at, 2)}×")
    return " ".join(
        f"As evaluations get dearer, {title(rows, BENCHMARK)} {verb} {listing(points)} their cost "
        "here."
        for verb, points in turns.items()
    )
