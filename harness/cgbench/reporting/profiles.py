"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009).

A profile is the share of problems that a solver finishes within some level of cost. Failures stay
in the denominator. What cannot be compared, for want of a row or a cost, is left out for every
solver alike, and a note says so.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgbench.reporting import costs
from cgbench.reporting.ratios import timed_alike
from cgbench.reporting.runs import MISSING, Runs, weights
from cgbench.reporting.stops import WITH_CONSTRAINTS
from cgbench.reporting.wording import counted, listing

ACCURACIES = (1e-1, 1e-3, 1e-7)


@dataclass(frozen=True, eq=False)
class Profile:
    levels: pd.DataFrame  # cases by solvers; infinite where a run failed
    cases: pd.DataFrame
    notes: list[str]

    @property
    def n_problems(self) -> int:
        return self.cases["problem"].nunique()

    def steps(self, solver: str) -> tuple[np.ndarray, np.ndarray]:
        """The levels at which the solver's curve rises, and the share from each level on."""
        levels = self.levels[solver]
        rises = weights(self.cases).groupby(levels[np.isfinite(levels)]).sum()
        return rises.index.to_numpy(float), rises.cumsum().to_numpy() / self.n_problems


def performance(runs: Runs, cost: str) -> Profile:
    """Each run's cost over the least cost of a converged run on its case."""
    rows = {solver: runs.of(solver) for solver in runs.solvers}
    spent = {s: costs.spent(r, cost).where(r["solved"], np.inf) for s, r in rows.items()}
    levels, notes = _comparable(runs, pd.DataFrame(spent), cost)
    if costs.is_time(cost) and len(levels.columns):
        alike = timed_alike(*(rows[solver].loc[levels.index] for solver in levels.columns))
        if not alike.all():
            unlike = counted(int((~alike).sum()), "case")
            notes.append(f"Left out of {cost}: {unlike} timed on different sources or processors.")
        levels = levels[alike]
    ratios = levels.div(levels.min(axis=1), axis=0).fillna(np.inf)
    return Profile(ratios, runs.cases.loc[ratios.index], notes)


def data(runs: Runs, accuracy: float) -> Profile:
    """The evaluations after which f <= f_L + accuracy·(f0 - f_L), f_L being the lowest f found.

    An evaluation gives f and g, so it is the unit that Moré and Wild call a simplex gradient.
    Traces are thinned, so the count is that of the first stored point that passes.
    """
    solved = np.array([runs.of(solver)["solved"] for solver in runs.solvers]).T
    needed = np.where(solved, np.nan, np.inf)
    for case, paths in traces(runs).items():
        lowest = min(f.min() for _, f in paths.values())
        for solver, (evaluations, f) in paths.items():
            passed = evaluations[f <= lowest + (accuracy * f[0] - accuracy * lowest)]
            at = runs.cases.index.get_loc(case), runs.solvers.index(solver)
            needed[at] = passed[0] if len(passed) else np.inf
    levels, notes = _comparable(runs, pd.DataFrame(needed, runs.cases.index, runs.solvers), "trace")
    return Profile(levels, runs.cases.loc[levels.index], notes)


def _comparable(runs: Runs, levels: pd.DataFrame, what: str) -> tuple[pd.DataFrame, list[str]]:
    """The solvers and cases with nothing unknown. NaN is a converged run that lacks `what`."""
    status = pd.DataFrame({solver: runs.of(solver)["status"] for solver in levels.columns})
    missing = status == MISSING
    unknown = levels.isna() | missing
    reasons = {
        "cannot take these problems": (missing | (status == "unsupported")).all(),
        f"no {what}": levels.isna().any() & ~np.isfinite(levels).any(),
    }
    kept, notes = list(levels.columns), []
    for reason, applies in reasons.items():
        if dropped := [solver for solver in kept if applies[solver]]:
            notes.append(f"Not shown ({reason}): {listing(dropped, 4)}.")
            kept = [solver for solver in kept if solver not in dropped]
    while kept and unknown[kept].any(axis=1).all():
        kept.remove(sparsest := unknown[kept].sum().idxmax())
        notes.append(f"Not shown (no problem in common with all the others): {sparsest}.")
    for lack, where in (("row", missing[kept]), (what, levels[kept].isna())):
        if where.any(axis=None):
            count = counted(int(where.any(axis=1).sum()), "case")
            notes.append(
                f"Left out: {count} with no {lack} for {listing(where.columns[where.any()], 4)}."
            )
    return levels.loc[~unknown[kept].any(axis=1), kept], notes


def traces(runs: Runs) -> dict[str, dict[str, tuple[np.ndarray, np.ndarray]]]:
    """The finite part of each stored trace, as (evaluations, lowest f), by case and solver.

    With constraints a lower f is no progress in itself, so those problems have none.
    """
    found: dict[str, dict[str, tuple[np.ndarray, np.ndarray]]] = {}
    rows = runs.rows[~runs.rows["kind"].isin(WITH_CONSTRAINTS)]
    columns = rows[["case", "solver", "trace_IF", "trace_f"]]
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
