"""The small frames that tables and sentences are written from, for one group of prepared rows."""

import pandas as pd

from cgbench.reporting.cases import MISSING, solver_names, weights
from cgbench.reporting.judging import DOUBTFUL
from cgbench.reporting.options import Options
from cgbench.reporting.ratios import Mean, mean_ratio, paired, score, spent


def outcomes(group: pd.DataFrame) -> pd.DataFrame:
    """For each solver's name, how many problems had each outcome. A case is a part of its problem.

    The columns are `solved`, `doubtful` and `ran_away`, then each status of the other cases.
    """
    cases = group[["number", "problem"]].drop_duplicates("number").set_index("number")
    share, solver = group["number"].map(weights(cases["problem"])), group["solver"]
    counts = (
        group[["solved", "doubtful", "ran_away"]].mul(share, axis="index").groupby(solver).sum()
    )
    failed = ~group["solved"]
    status = group["status"][failed].replace(DOUBTFUL, "doubtful stop")
    failures = share[failed].groupby([solver[failed], status]).sum().unstack()
    failures = failures.reindex(counts.index)
    if (missing := (group["problem"].nunique() - share.groupby(solver).sum()).round(9)).any():
        failures[MISSING] = missing
    names = solver_names(group)
    table = counts.join(failures.sort_index(axis="columns")).fillna(0).round(9)
    return table.loc[list(names)].rename(index=names)


def duels(group: pd.DataFrame, options: Options) -> dict[tuple[str, str], pd.DataFrame]:
    """The paired rows of each solver and baseline that have something to compare.

    Where the usual baseline cannot run, the first solver that can stands in for it.
    """
    able = group[["order", "solver", "compared", "baseline"]][group["status"] != "unsupported"]
    able = able.drop_duplicates("order").sort_values("order")
    solvers = able["solver"][able["compared"]]
    baselines = able[able["baseline"] > 0].sort_values("baseline")["solver"]
    if baselines.empty and not options.baselines:
        baselines = able["solver"][:1]
    found = {(s, b): paired(group, s, b) for b in baselines for s in solvers if s != b}
    return {names: pairs for names, pairs in found.items() if pairs["shared"].any()}


def head_to_head(group: pd.DataFrame, options: Options, cost: str) -> pd.DataFrame:
    """A line for each of the `duels`: what each side solves, the mean ratios, and the score.

    `mean`, `sound` (without doubtful stops) and `cpu` hold a `Mean`. `worst` holds the solver's
    greatest ratio on each instance. `fails` and `doubts` list the instances on which it fails
    alone, and on which it makes a doubtful stop. `uses` is from `_derivatives`.
    """
    lines, names = [], solver_names(group)
    for (solver, baseline), pairs in duels(group, options).items():
        share = weights(pairs["problem"][pairs["shared"]])
        counts = pairs[["solved", "solved_base", "doubtful", "doubtful_base"]][pairs["shared"]]
        each = spent(pairs, cost).where(pairs["both_solved"])
        mean = Mean.over(each, pairs["problem"])
        most = pairs[["ng", "ng_base", "nh", "nh_base"]].max()
        line = {
            "solver": solver,
            "baseline": baseline,
            "name": names[solver],
            "name_base": names[baseline],
            "problems": pairs["problem"][pairs["shared"]].nunique(),
            **counts.mul(share, axis="index").sum().round(9),
            "both_solve": pairs["problem"][pairs["both_solved"]].nunique(),
            "mean": mean,
            "sound": Mean.over(each.mask(pairs["doubted"]), pairs["problem"]),
            "cpu": mean_ratio(pairs, "CPU"),
            "runs": each.count(),
            "least": each.min(),
            "most": each.max(),
            "score": score(pairs, cost),
            "worst": each.groupby(pairs["instance"], sort=False).max(),
            "fails": pairs["instance"][pairs["alone"] < 0].unique().tolist(),
            "doubts": pairs["instance"][pairs["doubtful"]].tolist(),
            "uses": _derivatives(most["ng"], most["nh"], most["ng_base"]),
            "uses_base": _derivatives(most["ng_base"], most["nh_base"], most["ng"]),
        }
        lines.append(line)
    return pd.DataFrame(lines)


def _derivatives(ng: float, nh: float, rival_ng: float) -> set[str]:
    """The calls that may give a solver an edge: nh, and ng if its rival used no gradient."""
    return {count for count, used in (("ng", ng > 0 and rival_ng == 0), ("nh", nh > 0)) if used}


def across_seeds(rows: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """For each solver and instance: its runs, and the median and range of the solved ones."""
    table = rows[["solver", "instance", "solved", "doubtful"]].assign(
        cost=values.where(rows["solved"])
    )
    return table.groupby(["solver", "instance"]).agg(
        ran=("solved", "size"),
        solved=("solved", "sum"),
        doubts=("doubtful", "sum"),
        middle=("cost", "median"),
        low=("cost", "min"),
        high=("cost", "max"),
    )
