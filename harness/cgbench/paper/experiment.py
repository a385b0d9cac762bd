"""The paper's experiment, picked out of a results file, and how near it comes to Table 1."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgbench.paper.table1 import AS_RUN, table1
from cgbench.reporting.ratios import FEWEST, Pair
from cgbench.reporting.runs import CONDITIONS, FUNCTION, MISSING, Runs
from cgbench.reporting.wording import counted, listing

ALGORITHMS = ("cg-lbfgs-1", "cg-lbfgs-2")
BENCHMARK = "lbfgsb"  # with m = 5, as the paper's text says
UNPRECONDITIONED = "cg"
CONTROL = "lbfgs"  # plain L-BFGS on our kernels, for CPU times
SOLVERS = (*ALGORITHMS, BENCHMARK, UNPRECONDITIONED)  # those that the paper names
EVERY_SOLVER = (*SOLVERS, AS_RUN, CONTROL)
FIGURES = {
    2: (ALGORITHMS[0], BENCHMARK),
    3: (ALGORITHMS[1], BENCHMARK),
    4: (UNPRECONDITIONED, ALGORITHMS[1]),
}
PAPER_COLUMNS = ["paper_IF", "paper_CPU", "paper_converged"]

_SETTING = {"rule": "paper", "tol": 1e-7, "norm": "inf", "noise_seed": 0}
_TITLES = {
    "cg-lbfgs-1": "CG-LBFGS-1",
    "cg-lbfgs-2": "CG-LBFGS-2",
    BENCHMARK: "L-BFGS-B m=5",
    AS_RUN: "L-BFGS-B m=3",
    UNPRECONDITIONED: "CG",
    CONTROL: "L-BFGS",
}


def title(solver: str) -> str:
    """A solver's name as the paper prints it."""
    return _TITLES.get(solver, solver)


@dataclass(frozen=True, eq=False)
class Agreement:
    """Our IF counts against the paper's. Where its run failed, the count is what that had spent."""

    factors: pd.Series  # ours over the paper's; infinite where our run failed

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Agreement":
        rows = rows[rows["paper_IF"].notna()]
        return cls((rows["IF"] / rows["paper_IF"]).where(rows["solved"], np.inf))

    @property
    def count(self) -> int:
        return len(self.factors)

    @property
    def exact(self) -> int:
        return self.within(1)

    def within(self, limit: float) -> int:
        return self.count - len(self.beyond(limit))

    def beyond(self, limit: float) -> pd.Series:
        return self.factors[~self.factors.between(1 / limit, limit)]


@dataclass(frozen=True, eq=False)
class Experiment:
    """One case for each problem of Table 1 that the file holds, labelled by its bare name."""

    runs: Runs
    set_aside: int  # rows of the same problems and solvers, under other conditions

    @classmethod
    def find(cls, runs: Runs) -> "Experiment | None":
        """The experiment, whole or in part. None if the file is mostly about something else."""
        rows = runs.rows
        printed = rows[rows["paper_IF"].notna()]
        names = printed["problem"][printed["solver"].isin(ALGORITHMS)].nunique()
        meant = names >= FEWEST or set(SOLVERS) <= set(runs.solvers)
        if not (names and meant and 2 * names >= rows["problem"].nunique()):
            return None
        sizes = printed[["problem", "params"]].drop_duplicates()
        candidates = rows[rows["solver"].isin(EVERY_SOLVER)].merge(sizes)
        chosen = candidates[candidates["case"].isin(_nearest_cases(candidates))].copy()
        # Rows that an earlier release stored for m = 3 lack the figures.
        figures = chosen[chosen["solver"] == BENCHMARK].set_index("case")[PAPER_COLUMNS]
        lacking = (chosen["solver"] == AS_RUN) & chosen["case"].isin(figures.index)
        for column in PAPER_COLUMNS:
            chosen.loc[lacking, column] = figures[column][chosen["case"][lacking]].to_numpy()
        return cls(Runs.from_rows(chosen), len(candidates) - len(chosen))

    @property
    def tabulated(self) -> tuple[str, ...]:
        """The solver that each column of Table 1 is scored against."""
        return (*ALGORITHMS, self.baselines[-1])

    @property
    def baselines(self) -> tuple[str, ...]:
        """L-BFGS-B as the paper states it, and as it was run if these rows have that."""
        return (BENCHMARK, AS_RUN) if AS_RUN in self.runs.solvers else (BENCHMARK,)

    def pair(self, solver: str, baseline: str) -> Pair:
        return Pair.of(self.runs, solver, baseline)

    def printed(self, solver: str) -> pd.DataFrame:
        """A solver's column of the paper's Table 1, in the shape of our own rows."""
        rows = self.runs.of(solver)
        there, converged = rows["paper_IF"].notna(), rows["paper_converged"].eq(True)
        return rows.assign(
            IF=rows["paper_IF"],
            CPU=rows["paper_CPU"],
            LIT=np.nan,
            doubtful=False,
            solved=there & converged,
            status=np.select([~there, converged], [MISSING, "converged"], "failed"),
        )

    def printed_pair(self, solver: str, baseline: str) -> Pair:
        return Pair(solver, baseline, self.printed(solver), self.printed(baseline))

    def agreement(self, *solvers: str) -> Agreement:
        return Agreement.of(pd.concat([self.runs.of(solver) for solver in solvers]))

    def absent_problems(self) -> list[str]:
        return [spec.name for spec in table1() if spec.name not in self.runs.cases.index]

    def cautions(self) -> list[str]:
        """Where these rows are less than, or other than, the paper's experiment."""
        notes, cases = [], self.runs.cases
        if absent := self.absent_problems():
            notes.append(
                f"Partial results: no rows for {len(absent)} of the paper's {len(table1())} "
                f"problems ({listing(absent)})."
            )
        if absent := [title(s) for s in SOLVERS if s not in self.runs.solvers]:
            notes.append(f"Partial results: no rows for {listing(absent)}.")
        if AS_RUN not in self.runs.solvers:
            notes.append(
                f"There are no rows for {AS_RUN}, which fits the paper's L-BFGS-B column better "
                "than the m = 5 that it is scored against here."
            )
        if not _as_in_paper(cases).all():
            notes.append("Some runs did not use the paper's stopping rule and starting point.")
        return notes

    def choice_note(self) -> list[str]:
        if not self.set_aside:
            return []
        return [
            f"The comparison with the paper leaves out {counted(self.set_aside, 'row')} from other "
            "editions or settings. For each problem it takes the paper's stopping rule, "
            "then the fullest set of solvers, then the largest budget, then the newest rows."
        ]


def _as_in_paper(rows: pd.DataFrame) -> pd.Series:
    return rows[list(_SETTING)].eq(pd.Series(_SETTING)).all(axis=1)


def _nearest_cases(rows: pd.DataFrame) -> pd.Series:
    cases = rows.groupby(["case", *FUNCTION, *CONDITIONS], dropna=False, as_index=False).agg(
        solvers=("solver", "size"), finished=("finished", "max")
    )
    cases["faithful"] = _as_in_paper(cases)
    ranked = cases.sort_values(["faithful", "solvers", "max_evals", "finished"], kind="stable")
    return ranked.drop_duplicates("problem", keep="last")["case"]
