"""The paper's experiment, picked out of a results file, and how near it comes to Table 1."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgbench.paper.table1 import table1
from cgbench.reporting.ratios import FEWEST, Pair
from cgbench.reporting.runs import CONDITIONS, FUNCTION, Runs
from cgbench.reporting.wording import counted, listing, title

ALGORITHMS = ("cg-lbfgs-1", "cg-lbfgs-2")
BENCHMARK = "lbfgsb"
UNPRECONDITIONED = "cg"
CONTROL = "lbfgs"
TABULATED = (*ALGORITHMS, BENCHMARK)  # the solvers with figures in Table 1
SOLVERS = (*TABULATED, UNPRECONDITIONED)
FIGURES = {
    2: (ALGORITHMS[0], BENCHMARK),
    3: (ALGORITHMS[1], BENCHMARK),
    4: (UNPRECONDITIONED, ALGORITHMS[1]),
}
TOL, NORM = 1e-7, "inf"


@dataclass(frozen=True, eq=False)
class Agreement:
    """Our IF counts against the paper's, over the runs that converged in the paper."""

    factors: pd.Series  # ours over the paper's; infinite where our run failed

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Agreement":
        rows = rows[rows["paper_IF"].notna() & rows["paper_converged"].eq(True)]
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
        candidates = rows[rows["solver"].isin([*SOLVERS, CONTROL])].merge(sizes)
        chosen = candidates[candidates["case"].isin(_nearest_cases(candidates))]
        return cls(Runs.from_rows(chosen), len(candidates) - len(chosen))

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
            f=np.nan,
            solved=there & converged,
            status=np.select([~there, converged], ["missing", "converged"], "failed"),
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
        if not _as_in_paper(cases).all():
            notes.append("Some runs did not use the paper's stopping rule and starting point.")
        return notes

    def choice_note(self) -> list[str]:
        if not self.set_aside:
            return []
        return [
            f"The comparison with the paper leaves out {counted(self.set_aside, 'row')} from other "
            "sources, editions or settings. For each problem it takes the paper's stopping rule, "
            "then the fullest set of solvers, then the largest budget, then the newest rows."
        ]


def _as_in_paper(rows: pd.DataFrame) -> pd.Series:
    return (rows["noise_seed"] == 0) & (rows["norm"] == NORM) & (rows["tol"] == TOL)


def _nearest_cases(rows: pd.DataFrame) -> pd.Series:
    cases = rows.groupby(["case", *FUNCTION, *CONDITIONS], dropna=False, as_index=False).agg(
        solvers=("solver", "size"), finished=("finished", "max")
    )
    cases["faithful"] = _as_in_paper(cases)
    ranked = cases.sort_values(["faithful", "solvers", "max_evals", "finished"], kind="stable")
    return ranked.drop_duplicates("problem", keep="last")["case"]
