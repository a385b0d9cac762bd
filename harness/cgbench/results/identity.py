"""Which columns name a problem, a start, a setting, a solver and a run.

This is the only place that says so. Resuming, merging, staging and pairing all derive from it. To
add a setting, give it a line in `COLUMNS`, a column in the schema and a field in `Settings`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # workers import this module, and never need pandas
    import pandas as pd

# The size of a perturbation unless another is asked for: it changes the last digit or two.
NOISE = 1e-15
LBFGSB_MEMORY = 5  # the m of the solver lbfgsb, unless its name gives another


class Column(NamedTuple):
    """A column that helps to tell one run from another."""

    name: str
    part: str  # "problem", "source", "start", "setting" or "solver"
    noun: str  # what a message calls it
    null: Any = None  # what a null means in our own rows: a value, or a function of the rows


def _budget_as_text(rows: pd.DataFrame) -> pd.Series:
    budgets = rows["max_evals"]
    return budgets.map({number: f"{number:.0f}" for number in budgets.dropna().unique()})


COLUMNS = (
    Column("problem", "problem", "problem"),
    Column("params", "problem", "parameters", ""),
    Column("fingerprint", "problem", "function"),
    Column("source", "source", "source"),
    Column("noise_seed", "start", "seed", 0),
    Column("rounding_seed", "start", "rounding seed", 0),
    Column("rule", "setting", "stopping rule", "paper"),
    Column("tol", "setting", "tolerance"),
    Column("norm", "setting", "norm in the stopping rule"),
    Column("budget", "setting", "evaluation budget", _budget_as_text),
    Column("perturb", "setting", "perturbation of the start", lambda r: NOISE * r.noise_seed.gt(0)),
    Column("f_noise", "setting", "noise in f", 0.0),
    Column("solver", "solver", "solver"),
)
NOUNS = {column.name: column.noun for column in COLUMNS}


def _names(*parts: str) -> list[str]:
    return [column.name for column in COLUMNS if column.part in parts]


PROBLEM = _names("problem")  # one function, from whichever source
START = _names("start")  # repetitions of one experiment, which a mean may span
SETTING = _names("setting")  # no mean or profile spans two settings
SOLVER = _names("solver")
CASE = _names("problem", "start", "setting")  # solvers are compared only within a case
RUN = [column.name for column in COLUMNS]  # two rows that agree in these measure the same thing


def with_defaults(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with each null in a column of `RUN` replaced by the value that it means.

    Call this before grouping by those columns, so that rows from older files meet new ones. An
    imported row keeps its null parameters and settings, because there a null means "not known".
    Its seeds and the text of its budget are filled in like any other row's.
    """
    absent = [name for name in (*RUN, "max_evals") if name not in rows]
    rows = rows.assign(**dict.fromkeys(absent, float("nan")))
    ours = ~rows["imported"].eq(True) if "imported" in rows else True
    for name, _, _, null in COLUMNS:
        gaps = rows[name].isna() | rows[name].isin([""])  # CSV has one spelling for both
        gaps &= ours | (name in (*START, "budget"))
        if null is not None and gaps.any():
            meant = null(rows) if callable(null) else null
            rows[name] = rows[name].astype(object).mask(gaps, meant).infer_objects()
    return rows.astype(dict.fromkeys(START, "int64"))


def with_memory(solver: str) -> str:
    """A solver as it is shown. L-BFGS-B's counts depend on its m, and SciPy has another default."""
    name, _, given = solver.partition(":")
    if name != "lbfgsb" or ",m=" in f",{given}":
        return solver
    return f"{name}:m={LBFGSB_MEMORY},{given}".rstrip(",")
