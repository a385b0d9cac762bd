"""Runs that meet the stopping rule at a point that deserves a second look."""

import numpy as np
import pandas as pd

RELATIVE_GAP = 1e-4
ABSOLUTE_GAP = 1e-4
ROUNDING = 1e-15
ABOVE_START = 1e-10  # relative; less than this is rounding in f
GROWTH = 1000
# A run that did not converge vouches for its f only if it broke no constraint by more than this.
FEASIBLE = 1e-8
WITH_CONSTRAINTS = ("constrained", "equations")

DOUBT_RULE = (
    "A stop is doubtful if f ended above f0, or if any run on that problem, converged or not, "
    f"found an f* lower by more than the largest of {RELATIVE_GAP:g}·|f*|, "
    f"{ABSOLUTE_GAP:g}·min(1, f0 - f*) and {ROUNDING:g}·(f0 - f*). With constraints, only "
    "feasible points count, and f0 does not."
)
RUNAWAY_RULE = (
    f"A converged run ran away when ‖x‖ grew to over {GROWTH}·max(1, ‖x0‖) while ‖g‖ stayed above "
    "tol·max(1, ‖x0‖, ‖g0‖)."
)


def with_doubts(rows: pd.DataFrame, function: list[str]) -> pd.DataFrame:
    """The rows with `doubtful`, and the `lowest_f` of all that agree in the columns `function`."""
    constrained = rows["kind"].isin(WITH_CONSTRAINTS)
    # A failed run may end outside the box, but a trace has only points inside.
    traced = pd.Series(map(_last, rows["trace_f"]), rows.index, float).mask(constrained)
    feasible = rows["solved"] | (rows["violation"] <= FEASIBLE) | (rows["kind"] == "unconstrained")
    found = np.fmin(_finite(rows["f"]).where(feasible), _finite(traced))
    lowest = found.groupby([rows[column] for column in function]).transform("min")
    f, f0 = rows["f"], rows["f0"].mask(constrained)
    above_start = f - f0 > ABOVE_START * np.fmax(1, f0.abs())
    doubtful = rows["solved"] & (above_start | worse_f(f, lowest, f0))
    return rows.assign(lowest_f=lowest, doubtful=doubtful)


def worse_f(f: pd.Series, peer: pd.Series, f0: pd.Series) -> pd.Series:
    """Where f is above the peer's by more than two stops in one minimum usually differ.

    The second term serves minima at zero, where no relative test can, and shrinks for functions
    whose whole range is small. The third ignores what is lost in the rounding of the descent.
    """
    descent = _finite((f0 - peer).abs())
    slack = np.fmax(ABSOLUTE_GAP * np.fmin(1.0, descent), ROUNDING * descent)
    return f - peer > np.fmax(RELATIVE_GAP * peer.abs(), slack)


def ran_away(rows: pd.DataFrame) -> pd.Series:
    """Where the rule ‖g‖ <= tol·max(1, ‖x‖) holds only because ‖x‖ became huge.

    A minimiser that is merely far away does not count: there ‖g‖ has also fallen by the factor tol.
    With general constraints the rule is not scaled by ‖x‖.
    """
    start = np.maximum(1.0, rows["xnorm0"])
    steep = rows["gnorm"] > rows["tol"] * np.fmax(start, rows["gnorm0"])
    scaled = ~rows["kind"].isin(WITH_CONSTRAINTS)
    return rows["solved"] & scaled & (rows["xnorm"] > GROWTH * start) & steep


def _last(trace: np.ndarray) -> float:
    return trace[-1] if np.ndim(trace) == 1 and len(trace) else np.nan


def _finite(values: pd.Series) -> pd.Series:
    return values.where(np.isfinite(values))
