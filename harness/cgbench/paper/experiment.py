"""The rows of the paper's experiment in a results file, and Table 1 in their shape."""

import numpy as np
import pandas as pd

from cgbench.paper.table1 import AS_RUN, table1
from cgbench.reporting.cases import labelled
from cgbench.reporting.wording import counted, listing
from cgbench.results.studies import (
    ALGORITHMS,
    BASE,
    BENCHMARK,
    CONTROL,
    RUN_AS,
    SOLVERS,
    STOPPING,
    TABLE1,
    UNPRECONDITIONED,
)

FIGURES = {
    2: (ALGORITHMS[0], BENCHMARK),
    3: (ALGORITHMS[1], BENCHMARK),
    4: (UNPRECONDITIONED, ALGORITHMS[1]),
}
TITLES = {
    "cg-lbfgs-1": "CG-LBFGS-1",
    "cg-lbfgs-2": "CG-LBFGS-2",
    RUN_AS["cg-lbfgs-1"]: "CG-LBFGS-1 (QR)",
    RUN_AS["cg-lbfgs-2"]: "CG-LBFGS-2 (QR)",
    BENCHMARK: "L-BFGS-B m=5",
    AS_RUN: "L-BFGS-B m=3",
    UNPRECONDITIONED: "CG",
    CONTROL: "L-BFGS",
}
_SETTING = STOPPING | {"norm": "inf", "noise_seed": 0}
_PRINTED = ["paper_IF", "paper_CPU", "paper_converged"]


def experiment_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The experiment's rows, with one case for each problem, labelled by the problem's name.

    Of a problem's several editions or settings, it takes the paper's own settings, then the fullest
    set of solvers, then the largest budget, then the newest rows.
    """
    rows = rows[rows["study"].isin([TABLE1, BASE])]
    cases = rows.assign(faithful=_as_in_paper(rows)).groupby(["problem", "case"], as_index=False)
    preferences = {
        "faithful": ("faithful", "all"),
        "solvers": ("solver", "size"),
        "budget": ("max_evals", "max"),
        "finished": ("finished", "max"),
    }
    ranked = cases.agg(**preferences).sort_values(list(preferences))
    chosen = ranked.drop_duplicates("problem", keep="last")["case"]
    rows = labelled(rows[rows["case"].isin(chosen)])
    # A solver that was run in place of another is scored against that one's printed figures.
    for stated, actual in RUN_AS.items():
        figures = rows[rows["solver"] == stated].set_index("case")[_PRINTED]
        scored = (rows["solver"] == actual) & rows["case"].isin(figures.index)
        rows.loc[scored, _PRINTED] = figures.loc[rows["case"][scored]].set_axis(rows.index[scored])
    return rows


def _as_in_paper(rows: pd.DataFrame) -> pd.Series:
    return rows[list(_SETTING)].eq(pd.Series(_SETTING)).all(axis="columns")


def title(rows: pd.DataFrame, solver: str) -> str:
    """The reader's label for a solver, or else its name as the paper prints it."""
    alias = next(iter(rows["alias"][rows["solver"] == solver]), solver)
    return TITLES.get(solver, solver) if alias == solver else alias


def as_run(rows: pd.DataFrame, solver: str) -> str:
    """The solver that the authors ran under this name, if these rows have it."""
    return RUN_AS[solver] if (rows["solver"] == RUN_AS.get(solver)).any() else solver


def tabulated(rows: pd.DataFrame) -> list[str]:
    """The solver that each column of Table 1 is scored against."""
    return [as_run(rows, solver) for solver in (*ALGORITHMS, BENCHMARK)]


def baselines(rows: pd.DataFrame) -> list[str]:
    """L-BFGS-B as the paper states it, and as it was run if these rows have that."""
    return list(dict.fromkeys([BENCHMARK, as_run(rows, BENCHMARK)]))


def contests(rows: pd.DataFrame) -> list[tuple[str, str]]:
    """Each algorithm with its L-BFGS-B: first as the authors ran them, then as the text says."""
    *algorithms, baseline = tabulated(rows)
    stated = [(a, BENCHMARK) for a in ALGORITHMS] if baseline != BENCHMARK else []
    return [*((a, baseline) for a in algorithms), *stated]


def printed(rows: pd.DataFrame) -> pd.DataFrame:
    """The paper's own runs, in the shape of our rows."""
    rows = rows[rows["paper_IF"].notna()]
    status = np.where(rows["paper_converged"], "converged", "failed")
    outcome = {"status": status, "solved": rows["paper_converged"], "doubtful": False}
    return rows.assign(IF=rows["paper_IF"], CPU=rows["paper_CPU"], LIT=np.nan, **outcome)


def absent_problems(rows: pd.DataFrame) -> list[str]:
    present = set(rows["problem"])
    return [spec.name for spec in table1() if spec.name not in present]


def shortfalls(rows: pd.DataFrame, candidates: int) -> list[str]:
    """Notes on where the experiment's rows, chosen from so many, are less than the paper's."""
    notes, solvers = [], set(rows["solver"])
    if absent := absent_problems(rows):
        notes.append(
            f"Partial results: no rows for {len(absent)} of the paper's {len(table1())} "
            f"problems ({listing(absent)})."
        )
    if absent := [TITLES[solver] for solver in SOLVERS if solver not in solvers]:
        notes.append(f"Partial results: no rows for {listing(absent)}.")
    if lacking := {s: actual for s, actual in RUN_AS.items() if actual not in solvers}:
        notes.append(
            f"There are no rows for {listing(lacking.values())}, as the authors ran the "
            f"experiment. Table 1 is scored against {listing(TITLES[s] for s in lacking)} instead."
        )
    if not _as_in_paper(rows).all():
        notes.append("Some runs did not use the paper's stopping rule and starting point.")
    if candidates > len(rows):
        notes.append(
            f"The comparison with the paper leaves out {counted(candidates - len(rows), 'row')} "
            "from other editions or settings. For each problem it takes the paper's settings, and "
            "then the fullest set of solvers."
        )
    return notes
