"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009).

Both come as a frame of cases by solvers, infinite where a run failed or is missing. A profile is
the share of a column that is at most some level, so failures stay in the denominator.
"""

import numpy as np
import pandas as pd

from cgbench.reporting.ratios import cost
from cgbench.reporting.runs import Runs

ACCURACIES = (1e-1, 1e-3, 1e-7)


def performance_ratios(runs: Runs, measure: str) -> pd.DataFrame:
    """Each run's cost over the least cost of a converged run on its case."""
    columns = {solver: runs.of(solver) for solver in runs.solvers}
    costs = pd.DataFrame({s: cost(r, measure).where(r["solved"]) for s, r in columns.items()})
    return costs.div(costs.min(axis=1), axis=0).fillna(np.inf)


def evaluations_needed(runs: Runs, accuracy: float) -> pd.DataFrame:
    """The evaluations after which f <= f_L + accuracy·(f0 - f_L), f_L being the lowest f found.

    An evaluation gives f and g, so it is the unit that Moré and Wild call a simplex gradient.
    Traces are thinned, so the count is that of the first stored point that passes.
    """
    needed = np.full((len(runs.cases), len(runs.solvers)), np.inf)
    for case, paths in traces(runs).items():
        lowest = min(f.min() for _, f in paths.values())
        for solver, (evaluations, f) in paths.items():
            passed = evaluations[f <= lowest + (accuracy * f[0] - accuracy * lowest)]
            if len(passed):
                needed[runs.cases.index.get_loc(case), runs.solvers.index(solver)] = passed[0]
    return pd.DataFrame(needed, index=runs.cases.index, columns=runs.solvers)


def steps(values: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The levels at which a profile rises, and the share of all cases from each level on."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return levels, np.cumsum(counts) / len(values)


def traces(runs: Runs) -> dict[str, dict[str, tuple[np.ndarray, np.ndarray]]]:
    """The finite part of each stored trace, as (evaluations, lowest f), by case and solver."""
    found: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]] = {}
    columns = runs.rows[["case", "solver", "trace_IF", "trace_f"]]
    for case, solver, counts, values in columns.itertuples(index=False):
        if np.ndim(counts) == np.ndim(values) == 1 and len(counts) == len(values):
            evaluations, f = np.asarray(counts, float), np.asarray(values, float)
            if (keep := np.isfinite(f) & (evaluations >= 1)).any():
                found.setdefault(case, {})[solver] = (evaluations[keep], f[keep])
    return found


def gaps(paths: dict[str, tuple[np.ndarray, np.ndarray]]) -> dict[str, np.ndarray]:
    """One case's traces as (f - f_L) / (f0 - f_L), kept above zero for a log axis."""
    lowest = min(f.min() for _, f in paths.values())
    shares = {}
    for solver, (_, f) in paths.items():
        gap = f / 2 - lowest / 2  # halved, so that the difference cannot overflow
        shares[solver] = gap / gap[0] if gap[0] > 0 else np.ones_like(gap)
    smallest = min(share[share > 0].min(initial=1.0) for share in shares.values())
    return {s: np.fmax(share, max(smallest / 10, 1e-24)) for s, share in shares.items()}
