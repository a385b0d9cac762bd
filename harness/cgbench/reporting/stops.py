"""Runs that meet the stopping rule at a point that deserves a second look."""

import numpy as np
import pandas as pd

from cgbench.reporting.runs import Runs

RELATIVE_GAP = 1e-4
ABSOLUTE_GAP = 1e-4
ROUNDING = 1e-15
GROWTH = 1000

WORSE_RULE = (
    f"A converged run stops at a worse f when it exceeds its peer's f* by more than the largest of "
    f"{RELATIVE_GAP:g}·|f*|, {ABSOLUTE_GAP:g}·min(1, f0 - f*) and {ROUNDING:g}·(f0 - f*)."
)
RUNAWAY_RULE = (
    f"A converged run ran away when ‖x‖ grew to over {GROWTH}·max(1, ‖x0‖) while ‖g‖ stayed above "
    "tol·max(1, ‖x0‖, ‖g0‖)."
)


def worse_f(f: pd.Series, peer: pd.Series, f0: pd.Series) -> pd.Series:
    """Where f is above the peer's by more than two stops in one minimum usually differ.

    The second term serves minima at zero, where no relative test can, and shrinks for functions
    whose whole range is small. The third ignores what is lost in the rounding of the descent.
    """
    descent = (f0 - peer).abs().replace(np.inf, np.nan)
    slack = np.fmax(ABSOLUTE_GAP * np.fmin(1.0, descent), ROUNDING * descent)
    return f - peer > np.fmax(RELATIVE_GAP * peer.abs(), slack)


def ran_away(rows: pd.DataFrame) -> pd.Series:
    """Where the rule ‖g‖ <= tol·max(1, ‖x‖) holds only because ‖x‖ became huge.

    A minimiser that is merely far away does not count: there ‖g‖ has also fallen by the factor tol.
    """
    start = np.maximum(1.0, rows["xnorm0"])
    steep = rows["gnorm"] > rows["tol"] * np.fmax(start, rows["gnorm0"])
    return rows["solved"] & (rows["xnorm"] > GROWTH * start) & steep


def different_minima(runs: Runs) -> list[str]:
    """The cases in which some converged run stopped at a worse f than another."""
    solved = runs.rows[runs.rows["solved"]]
    best = solved.groupby("case")["f"].transform("min")
    return list(solved["case"][worse_f(solved["f"], best, solved["f0"])].unique())
