"""The sensitivity studies, told apart by how their rows differ from the paper's experiment."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgbench.paper.experiment import ALGORITHMS, PAPER_COLUMNS, SOLVERS, Experiment
from cgbench.paper.table1 import AS_RUN
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import FUNCTION, Runs
from cgbench.reporting.wording import counted

SENSITIVITY_FILE = "sensitivity.parquet"
CHOICES = {"cg-lbfgs-1": (4, 10), "cg-lbfgs-2": (3, 5)}  # the paper's m and n_r
EXACT, INSIDE, OUTSIDE, UNTESTED = "exact", "within the spread", "unexplained", "not perturbed"
EXPLAINED = "known cause"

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


@dataclass(frozen=True, eq=False)
class Studies:
    """Each `Pair` is a variant over the experiment's run of the same method."""

    experiment: Experiment
    grid: dict[str, dict[tuple[int, int], Pair]]  # by algorithm and (m, n_r)
    readings: dict[str, dict[str, Pair]]  # by the setting changed, and solver
    sizes: list[Runs]  # each problem's smallest other size, then its next, and so on
    noise: pd.DataFrame  # a row for each of the paper's counts; empty with no seeds
    is_sweep: bool  # whether these studies are what the file is for
    notes: list[str]

    @classmethod
    def find(cls, runs: Runs, experiment: Experiment) -> "Studies":
        rows = _classified(runs.rows, experiment)
        found = {name: rows[rows["study"] == name] for name in ("grid", "reading", "size", "noise")}
        grid: dict[str, dict[tuple[int, int], Pair]] = {}
        for (method, cell), group in found["grid"].groupby(["method", "variant"]):
            own = experiment.pair(method, method)
            m, nr = map(int, cell.split())
            grid.setdefault(method, {CHOICES[method]: own}).setdefault((m, nr), _pair(group, own))
        readings: dict[str, dict[str, Pair]] = {}
        for (change, method), group in found["reading"].groupby(["variant", "method"]):
            readings.setdefault(change, {})[method] = _pair(group, experiment.pair(method, method))

        strays = int((rows["study"] == "").sum())
        left_out = f"Left out: {counted(strays, 'row')} that no study accounts for."
        notes = [left_out] if strays else []
        varied = rows[rows["study"].isin(["grid", "reading"])]
        if (varied["max_evals"] != varied["max_evals_base"]).any():
            notes.append(
                "Some variants ran under another budget than the paper's settings did. In each "
                "such comparison both runs are held to the smaller budget."
            )
        present = [name for name, group in found.items() if len(group)]
        swept = "noise" in present or len(present) > 1 or len(runs.solvers) > 12
        is_sweep = bool(present) and swept and 20 * strays <= len(rows)
        noise = _spreads(found["noise"], experiment)
        return cls(experiment, grid, readings, _by_size(found["size"]), noise, is_sweep, notes)


def _classified(rows: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    """The rows with their `study` ("" for none), `method` and `variant`."""
    rows = rows.merge(experiment.runs.cases, "left", on="problem", suffixes=("", "_base"))
    rows["method"] = [solver.partition(":")[0] for solver in rows["solver"]]
    rows[["study", "variant"]] = [_study(row) for row in rows.to_dict("records")]
    return rows


def _study(row: dict) -> tuple[str, str]:
    options = _options(row["solver_options"])
    conditions = (*FUNCTION[1:], "rule", "tol", "norm", "perturb", "noise_seed")
    changed = {c for c in conditions if row[c] != row[f"{c}_base"]}
    method = row["method"]
    if row["solver"] in (method, AS_RUN):
        if not changed:
            return ("baseline", "")
        if changed == {"noise_seed"}:
            return ("noise", "")
        if changed == {"norm"}:
            return ("reading", f"norm={row['norm']}")
        if changed - {"fingerprint"} == {"params"} and row["solver"] in SOLVERS:
            return ("size", "")
    elif not changed and method in ALGORITHMS:
        if options and options.keys() <= {"m", "nr"}:
            m, nr = CHOICES[method]
            return ("grid", f"{int(options.get('m', m))} {int(options.get('nr', nr))}")
        if len(options) == 1:
            return ("reading", row["solver"].partition(":")[2])
    return ("", "")


def _options(text: str) -> dict:
    try:
        options = json.loads(text)
    except ValueError:
        return {}
    return options if isinstance(options, dict) else {}


def _pair(variant: pd.DataFrame, own: Pair) -> Pair:
    """A variant over the experiment's rows, on the problems that it ran, under one budget."""
    top = variant.sort_values("max_evals").drop_duplicates("problem", keep="last")
    top = top.set_index("problem", drop=False).rename_axis("case").sort_index()
    bottom = own.bottom.loc[top.index]
    top[PAPER_COLUMNS] = bottom[PAPER_COLUMNS]
    budget = np.fmin(top["max_evals"], bottom["max_evals"])
    top, bottom = (r.assign(solved=r["solved"] & ~(r["IF"] > budget)) for r in (top, bottom))
    return Pair(top["solver"].iloc[0], own.baseline, top, bottom)


def _by_size(rows: pd.DataFrame) -> list[Runs]:
    size = rows.groupby(["problem", "params"])["n"].transform("max")
    place = size.groupby(rows["problem"]).rank(method="dense")
    return [Runs.from_rows(group) for _, group in rows.groupby(place)]


def _spreads(noisy: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    """Where each printed count lies among ours: the plain run and the perturbed ones."""
    records = []
    for solver in experiment.tabulated:
        seeded = noisy[noisy["solver"] == solver].drop_duplicates(["problem", "noise_seed"])
        for problem, row in experiment.runs.of(solver).dropna(subset="paper_IF").iterrows():
            group = seeded[seeded["problem"] == problem]
            ours, paper = row["IF"] if row["solved"] else np.nan, row["paper_IF"]
            counts = pd.Series([ours, *group["IF"][group["solved"]]], dtype=float).clip(lower=1)
            low, high, seeds = counts.min(), counts.max(), len(group)
            if ours == paper:
                place = EXACT
            elif not seeds:
                place = UNTESTED
            elif low <= paper <= high:
                place = INSIDE
            else:
                place = EXPLAINED if (problem, solver) in CAUSES else OUTSIDE
            failed = seeds - int(group["solved"].sum())
            records.append((problem, solver, paper, ours, low, high, seeds, failed, place))
    columns = ["problem", "solver", "paper", "ours", "low", "high", "seeds", "failed", "place"]
    spreads = pd.DataFrame(records, columns=columns)
    return spreads if spreads["seeds"].any() else spreads[:0]
