"""Whether each run solved its problem, and at what cost. Nothing else decides that."""

import numpy as np
import pandas as pd

from cgbench.reporting.cases import WITH_CONSTRAINTS
from cgbench.reporting.costs import MEANINGS
from cgbench.results.identity import CASE, PROBLEM
from cgbench.results.schema import CONVERGED
from cgbench.results.traces import first_reaching

RELATIVE_GAP = 1e-4
ABSOLUTE_GAP = 1e-4
ROUNDING = 1e-15
ABOVE_START = 1e-10  # relative; less than this is rounding in f
GROWTH = 1000
# A run that did not converge vouches for its f only if it broke no constraint by more than this.
FEASIBLE = 1e-8
# Statuses that judging gives.
DOUBTFUL, SOLVED, SHORT = "doubtful", "solved", "stopped short"

_DOUBT = (
    "A stop is doubtful if f ended above f0, or if any run on that problem found "
    f"an f* lower by more than the largest of {RELATIVE_GAP:g}·|f*|, "
    f"{ABSOLUTE_GAP:g}·min(1, f0 - f*) and {ROUNDING:g}·(f0 - f*)."
)
_DOUBT_WITH_CONSTRAINTS = (
    "With constraints f0 plays no part, and a point that breaks them by v has "
    "v^(1/4)·max(1, |f*|) added to its f*."
)
_RUNAWAY = (
    f"A run that ran away is doubtful too: ‖x‖ grew to over {GROWTH}·max(1, ‖x0‖) while ‖g‖ stayed "
    "above tol·max(1, ‖x0‖, ‖g0‖)."
)


def judge(
    rows: pd.DataFrame, solved_at: float | None = None, without_doubtful: bool = False
) -> pd.DataFrame:
    """Add `solved`, `doubtful` and `ran_away` to tidy rows, with the evidence for them.

    A run is solved if it met the stopping rule, or if it reached the accuracy `solved_at`. A
    doubtful stop is a solved run, unless `without_doubtful` makes it a failure. `lowest_f` is the
    lowest f of any run on the function, and `f_L` the lowest within the case.
    """
    converged = rows["status"] == CONVERGED
    constrained = rows["kind"].isin(WITH_CONSTRAINTS)
    traced = pd.Series(map(_last, rows["trace_f"]), rows.index, float).mask(constrained)
    # A failed run may end outside the box, but a trace has only points inside.
    feasible = converged | (rows["violation"] <= FEASIBLE) | (rows["kind"] == "unconstrained")
    found = np.fmin(_finite(rows["f"]).where(feasible), _finite(traced))
    # Where constraints are degenerate, a violation v can lower f by as much as a root of v.
    bought = (rows["violation"] ** 0.25 * np.fmax(1, found.abs())).where(constrained).fillna(0)
    function = rows.groupby(PROBLEM, sort=False).ngroup()
    case = rows.groupby(CASE, dropna=False, sort=False).ngroup()

    f, f0 = rows["f"], rows["f0"].mask(constrained)
    above_lowest = worse_f(f, (found + bought).groupby(function).transform("min"), f0)
    above_start = f - f0 > ABOVE_START * np.fmax(1, f0.abs())
    ran_away = converged & ~constrained & _ran_away(rows)
    rows = rows.assign(
        solved=converged,
        doubtful=converged & (above_start | above_lowest | ran_away),
        ran_away=ran_away,
        lowest_f=found.groupby(function).transform("min"),
        f_L=_finite(traced).fillna(found).groupby(case).transform("min"),
        rivals=case.groupby(case).transform("size"),
        traced=np.isfinite(traced),
        solved_at=np.nan,
        time_floor=_time_floor(rows).groupby(case).transform("max"),
    )
    if solved_at is not None:
        rows = at_accuracy(rows, solved_at)
    if without_doubtful:
        status = rows["status"].mask(rows["doubtful"], DOUBTFUL)
        rows = rows.assign(status=status, solved=rows["solved"] & ~rows["doubtful"], doubtful=False)
    return rows


def at_accuracy(rows: pd.DataFrame, tau: float) -> pd.DataFrame:
    """Judge rows again by Moré and Wild's test, f ≤ f_L + τ·(f0 − f_L).

    A run that passes is charged what it had spent on first getting there, or everything if it has
    no trace. Costs that a trace does not hold are taken in proportion to the evaluations. Rows to
    which the test cannot apply keep their judgement, and a `solved_at` of NaN.
    """
    f0 = rows["f0"].fillna(rows.groupby(CASE, dropna=False)["f0"].transform("first"))
    lowest = np.fmin(rows["f_L"], f0)
    level = lowest + (tau * f0 - tau * lowest)  # in this order, it cannot overflow
    level = level.where(np.isfinite(f0) & ~rows["kind"].isin(WITH_CONSTRAINTS))
    first = first_reaching(rows, level)
    reached = first["IF"].notna()
    converged_blind = rows["solved"] & ~rows["traced"] & rows["f"].isna()
    applies = level.notna() & ~converged_blind
    solved = reached | (rows["solved"] & ~rows["traced"] & (rows["f"] <= level))

    in_proportion = rows[list(MEANINGS)].mul(first["IF"] / rows["IF"], axis="index")
    charged = first.reindex(columns=list(MEANINGS)).fillna(in_proportion)
    status = rows["status"].mask(rows["solved"], SHORT).mask(solved, SOLVED)
    return rows.assign(
        **rows[list(MEANINGS)].mask(reached, charged, axis="index"),
        solved=solved.where(applies, rows["solved"]),
        status=status.where(applies, rows["status"]),
        doubtful=rows["doubtful"] & ~applies,
        ran_away=rows["ran_away"] & ~applies,
        solved_at=np.where(applies, tau, np.nan),
        paper_IF=np.nan,
        paper_CPU=np.nan,
    )


def definitions(rows: pd.DataFrame) -> list[str]:
    """The sentences that a reader needs to understand how these rows were judged."""
    doubted = rows["kind"][rows["doubtful"] | (rows["status"] == DOUBTFUL)]
    applying = {
        f"Solved means that f fell to f_L + {rows['solved_at'].max():g}·(f0 - f_L), where f_L is "
        "the lowest f that any solver found. The cost is that of first getting there.": (
            rows["solved_at"].notna().any()
        ),
        _DOUBT: len(doubted) > 0,
        _DOUBT_WITH_CONSTRAINTS: doubted.isin(WITH_CONSTRAINTS).any(),
        _RUNAWAY: rows["ran_away"].any(),
    }
    return [sentence for sentence, applies in applying.items() if applies]


def worse_f(f: pd.Series, peer: pd.Series, f0: pd.Series) -> pd.Series:
    """Where f is above the peer's by more than two stops in one minimum usually differ.

    The second term serves minima at zero, where no relative test can, and shrinks for functions
    whose whole range is small. The third ignores what is lost in the rounding of the descent.
    """
    descent = _finite((f0 - peer).abs())
    slack = np.fmax(ABSOLUTE_GAP * np.fmin(1.0, descent), ROUNDING * descent)
    return f - peer > np.fmax(RELATIVE_GAP * peer.abs(), slack)


def _ran_away(rows: pd.DataFrame) -> pd.Series:
    """Where the rule ‖g‖ <= tol·max(1, ‖x‖) holds only because ‖x‖ became huge.

    A minimiser that is merely far away does not count: there ‖g‖ has also fallen by the factor tol.
    Nor can x run away inside a finite box.
    """
    start = np.maximum(1.0, rows["xnorm0"])
    steep = rows["gnorm"] > rows["tol"] * np.fmax(start, rows["gnorm0"])
    boxed = rows["n_bounds"] == 2 * rows["n"]
    return (rows["xnorm"] > GROWTH * start) & steep & ~boxed


def _time_floor(rows: pd.DataFrame) -> pd.Series:
    """For an imported time of 0, the last decimal place that the times in its file use."""
    times = rows["CPU"][rows["imported"]].dropna()
    resolution = pd.Series(np.nan, rows.index)
    for decimals in range(6, -1, -1) if (times == 0).any() else ():
        fits = np.isclose(times, times.round(decimals), rtol=1e-12, atol=0)
        whole_file = pd.Series(fits, times.index).groupby(rows["origin"]).transform("all")
        resolution[times.index[whole_file]] = 10.0**-decimals
    return resolution.where(rows["CPU"] == 0)


def _last(trace: np.ndarray | list | float | None) -> float:
    return trace[-1] if isinstance(trace, np.ndarray | list) and len(trace) else np.nan


def _finite(values: pd.Series) -> pd.Series:
    return values.where(np.isfinite(values))
