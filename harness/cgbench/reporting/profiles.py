"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009).

A profile is the share of problems that a solver finishes within some level of cost. Failures stay
in the denominator. What cannot be compared, for want of a row or a cost, is left out for every
solver alike, and a note says so.
"""

import numpy as np
import pandas as pd

from cgbench.reporting import costs
from cgbench.reporting.cases import by_case, solver_names, weights
from cgbench.reporting.judging import at_accuracy
from cgbench.reporting.ratios import TIMED_ON
from cgbench.reporting.wording import counted, listing

ACCURACIES = (1e-1, 1e-3, 1e-7)

# Each run's level, by (problem, case) and by solver, infinite where it failed; and notes.
Profile = tuple[pd.DataFrame, list[str]]
Trace = tuple[np.ndarray, np.ndarray]  # evaluations, and the lowest f after them


def performance(group: pd.DataFrame, cost: str) -> Profile:
    """Each run's cost over the least cost of a solved run on its case."""
    levels, notes = _comparable(group, costs.spent(group, cost), cost)
    if costs.is_time(cost):
        shown = group[group["solver"].isin(levels.columns)]
        machines = shown[TIMED_ON].mask(shown[TIMED_ON] == "").groupby(shown["case"]).nunique()
        unlike = levels.index.isin(machines.index[(machines > 1).any(axis=1)], level=1)
        if unlike.any():
            cases = counted(unlike.sum(), "case")
            notes.append(f"Left out of {cost}: {cases} timed on different sources or processors.")
        levels = levels[~unlike]
    return levels.div(levels.min(axis=1), axis=0).fillna(np.inf), notes


def data(group: pd.DataFrame, cost: str, accuracy: float) -> Profile:
    """The cost at which each run first had f ≤ f_L + accuracy·(f0 − f_L)."""
    if group["solved_at"].notna().any():  # they have been judged at that accuracy already
        return _comparable(group, costs.spent(group, cost), cost)
    judged = at_accuracy(group, accuracy)
    judged["solved"] |= group["solved"] & ~group["traced"]  # unknown, and so no failure
    levels, notes = _comparable(judged, costs.spent(judged, cost).where(group["traced"]), "trace")
    if costs.columns(cost) - costs.TRACED:
        notes.append(f"{cost} is estimated, in proportion to the evaluations.")
    return levels, notes


def steps(levels: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The levels at which one solver's curve rises, and its share from each level on."""
    problems = pd.Series(levels.index.get_level_values(0), levels.index)
    rises = weights(problems).groupby(levels[np.isfinite(levels)]).sum()
    return rises.index.to_numpy(float), rises.cumsum().to_numpy() / problems.nunique()


def _comparable(group: pd.DataFrame, spent: pd.Series, what: str) -> Profile:
    """The solvers and cases with nothing unknown. `spent` is NaN where a run lacks `what`."""
    names = solver_names(group)
    levels = by_case(group, spent.where(group["solved"], np.inf))
    able = by_case(group, (group["status"] != "unsupported").astype(float))
    missing, unknown = able.isna(), levels.isna()
    lacking = unknown & ~missing
    reasons = {
        "cannot take these problems": ~able.any(),
        f"no {what}": lacking.any() & ~np.isfinite(levels).any(),
    }
    kept, notes = list(names), []
    for reason, applies in reasons.items():
        if dropped := [solver for solver in kept if applies[solver]]:
            notes.append(f"Not shown ({reason}): {listing((names[s] for s in dropped), 4)}.")
            kept = [solver for solver in kept if solver not in dropped]
    while kept and unknown[kept].any(axis=1).all():
        kept.remove(sparsest := unknown[kept].sum().idxmax())
        notes.append(f"Not shown (no problem in common with all the others): {names[sparsest]}.")
    for lack, where in (("row", missing[kept]), (what, lacking[kept])):
        if who := listing((names[s] for s in where.columns[where.any()]), 4):
            count = counted(where.any(axis=1).sum(), "case")
            notes.append(f"Left out: {count} with no {lack} for {who}.")
    levels = levels.set_axis([group.drop_duplicates("case")["problem"], levels.index])
    return levels[kept].dropna(), notes


def descents(rows: pd.DataFrame) -> dict[str, dict[str, Trace]]:
    """Each trace as (f − f_L) / (f0 − f_L), by case and solver, kept above zero for a log axis."""
    found: dict[str, dict[str, Trace]] = {}
    for row in rows[["case", "solver", "trace_IF", "trace_f"]][rows["traced"]].itertuples():
        evaluations, f = np.asarray(row.trace_IF, float), np.asarray(row.trace_f, float)
        if evaluations.shape == f.shape and (keep := np.isfinite(f) & (evaluations >= 1)).any():
            found.setdefault(row.case, {})[row.solver] = (evaluations[keep], f[keep])
    return {case: _relative(traces) for case, traces in found.items()}


def _relative(traces: dict[str, Trace]) -> dict[str, Trace]:
    lowest = min(f.min() for _, f in traces.values())
    shares = {}
    for solver, (_, f) in traces.items():
        gap = f / 2 - lowest / 2  # halved, so that the difference cannot overflow
        shares[solver] = gap / gap[0] if gap[0] > 0 else np.ones_like(gap)
    floor = max(min(share[share > 0].min(initial=1.0) for share in shares.values()) / 10, 1e-24)
    return {solver: (traces[solver][0], np.fmax(shares[solver], floor)) for solver in traces}
