"""Where the time goes, and how dear an evaluation must be before a ranking flips."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgbench.paper.experiment import ALGORITHMS, BENCHMARK, CONTROL, Experiment, title
from cgbench.reporting.blocks import Cell, Column, Table, label, number
from cgbench.reporting.costs import spent
from cgbench.reporting.ratios import Mean, Pair, timed_alike
from cgbench.reporting.runs import Runs
from cgbench.reporting.wording import counted, factor, listing, rounded, seconds

DECADES = 6  # how far a flip is looked for, on each side of the measured price

PAIRS = [(a, base) for base in (BENCHMARK, CONTROL) for a in ALGORITHMS] + [(CONTROL, BENCHMARK)]


def solver_time(rows: pd.DataFrame) -> pd.Series:
    """The CPU seconds spent outside f and g."""
    return (spent(rows, "CPU") - rows["CPU_eval"]).clip(lower=1e-9)


@dataclass(frozen=True, eq=False)
class PriceModel:
    """A run's time as solver time + multiple · price · IF, over the cases that both solve.

    The price of an evaluation is measured on each problem, and is the same for both solvers.
    """

    price: np.ndarray
    overhead: np.ndarray  # the solver's and the baseline's, as two rows
    evaluations: np.ndarray  # likewise

    @classmethod
    def of(cls, pair: Pair) -> "PriceModel | None":
        sides = (pair.top, pair.bottom)
        overhead = np.array([solver_time(rows) for rows in sides])
        evaluations = np.array([spent(rows, "IF") for rows in sides])
        price = (pair.top["CPU_eval"] + pair.bottom["CPU_eval"]).to_numpy() / evaluations.sum(0)
        keep = (
            (pair.both_solved & timed_alike(*sides)).to_numpy()
            & (price > 0)
            & np.isfinite(overhead).all(0)
        )
        return cls(price[keep], overhead[:, keep], evaluations[:, keep]) if keep.any() else None

    def ratio(self, multiple: float) -> float:
        """The geometric-mean CPU ratio if every evaluation cost `multiple` times what it did."""
        top, bottom = self.overhead + multiple * self.price * self.evaluations
        return float(np.exp(np.log(top / bottom).mean()))

    def flip(self) -> float:
        """The multiple, nearest to 1, at which the ratio crosses 1. NaN if it never does."""
        powers = np.linspace(-DECADES, DECADES, 100 * DECADES + 1)
        logs = np.log([self.ratio(10**power) for power in powers])
        before = np.flatnonzero((logs[:-1] < 0) != (logs[1:] < 0))
        slopes = (logs[before + 1] - logs[before]) / (powers[1] - powers[0])
        crossings = powers[before] - logs[before] / slopes
        return float(10 ** min(crossings, key=abs, default=np.nan))

    @property
    def median_price(self) -> float:
        return float(np.median(self.price))


def split_table(runs: Runs) -> Table | None:
    """Solver time and evaluation time apart, over the problems that every solver solves."""
    timed = runs.rows[runs.rows["solved"] & runs.rows["CPU_eval"].notna()]
    solvers = timed.groupby("case").size()
    common = runs.only(solvers.index[solvers == timed["solver"].nunique()])
    if common.rows.empty:
        return None
    columns = [label("Solver")]
    columns += [Column(name, "Total seconds") for name in ("solver", "f and g")]
    columns += [Column(name, "µs per evaluation") for name in ("solver", "f and g")]
    rows = []
    for solver in (
        timed["solver"].drop_duplicates().sort_values(key=lambda s: s.map(runs.solvers.index))
    ):
        ours = common.of(solver)
        parts = (solver_time(ours), ours["CPU_eval"].clip(lower=1e-9))
        totals = [number(part.sum(), seconds) for part in parts]
        each = [number(1e6 * Mean(part / spent(ours, "IF")).value, rounded) for part in parts]
        rows.append([Cell(title(solver)), *totals, *each])
    note = (
        f"Over the {counted(len(common.cases), 'problem')} that all these solve. The times per "
        "evaluation are geometric means."
    )
    return Table("Solver time and evaluation time", columns, rows, note=note)


def price_models(experiment: Experiment) -> dict[tuple[str, str], PriceModel]:
    models = {names: PriceModel.of(experiment.pair(*names)) for names in PAIRS}
    return {names: model for names, model in models.items() if model}


def flip_table(experiment: Experiment) -> Table | None:
    columns = [label("CPU ratio")]
    columns += [Column(name, "With evaluations") for name in ("free", "as measured", "very dear")]
    columns += [Column(name, "The ranking flips at") for name in ("× measured", "µs each")]
    rows = []
    for (solver, baseline), model in price_models(experiment).items():
        ratios = [number(model.ratio(multiple), factor) for multiple in (0, 1, 1e12)]
        if math.isnan(flip := model.flip()):
            where = [Cell("never"), Cell("")]
        else:
            where = [number(flip, factor), number(1e6 * flip * model.median_price, rounded)]
        rows.append([Cell(f"{title(solver)} / {title(baseline)}"), *ratios, *where])
    note = (
        "A run's time is taken as its measured solver time plus IF times a price per evaluation, "
        "the same for both solvers. Every problem's measured price is scaled by one multiple until "
        "the geometric-mean ratio crosses 1; 'µs each' is that price on the median problem. Free "
        "evaluations leave the ratio of solver times, and very dear ones the ratio of IF."
    )
    return (
        Table("The evaluation cost at which the ranking flips", columns, rows, note=note)
        if rows
        else None
    )


def flip_text(experiment: Experiment) -> str:
    """Where each algorithm's CPU ranking against L-BFGS-B turns over, or "" if neither does."""
    turns: dict[bool, list[str]] = {}
    for solver in ALGORITHMS:
        model = PriceModel.of(experiment.pair(solver, BENCHMARK))
        if model and not math.isnan(flip := model.flip()):
            overtaken = model.ratio(flip * 1.01) > 1
            turns.setdefault(overtaken, []).append(f"{title(solver)} at {rounded(flip, 2)}×")
    return " ".join(
        f"As evaluations get dearer, {title(BENCHMARK)} "
        f"{'overtakes' if overtaken else 'falls behind'} {listing(points)} their cost here."
        for overtaken, points in turns.items()
    )


def tables(experiment: Experiment) -> list[Table]:
    return [table for table in (split_table(experiment.runs), flip_table(experiment)) if table]
