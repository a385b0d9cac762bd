"""One solver against another: ratios of costs, their geometric mean, wins and losses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cgbench.reporting.runs import Runs
from cgbench.reporting.stops import worse_f
from cgbench.reporting.wording import NO_VALUE, factor

MEASURES = ("LIT", "IF", "CPU")
RESAMPLES = 10_000
FEWEST = 5  # ratios; with fewer, a bootstrap interval says nothing
_SEED = 2006

# A start that already meets the rule costs no iteration, and a clock can read zero.
_FLOORS = {"LIT": 1.0, "IF": 1.0, "CPU": 1e-6}


def cost(rows: pd.DataFrame, measure: str) -> pd.Series:
    """A column of costs that is safe to divide by."""
    return rows[measure].clip(lower=_FLOORS[measure])


@dataclass(frozen=True, eq=False)
class Mean:
    """The geometric mean of some ratios. It is NaN if there are none."""

    ratios: pd.Series

    @property
    def count(self) -> int:
        return len(self.ratios)

    @property
    def value(self) -> float:
        return float(np.exp(np.log(self.ratios).mean()))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% percentile bootstrap interval over problems: seeded, and blind to row order."""
        if self.count < FEWEST:
            return (np.nan, np.nan)
        logs = np.sort(np.log(self.ratios.to_numpy()))
        rng = np.random.default_rng(_SEED)
        means = [rng.choice(logs, (RESAMPLES // 10, self.count)).mean(axis=1) for _ in range(10)]
        low, high = np.exp(np.quantile(means, [0.025, 0.975]))
        return (float(low), float(high))

    def __str__(self) -> str:
        if self.count < FEWEST:
            return factor(self.value) if self.count else NO_VALUE
        low, high = self.interval
        return f"{factor(self.value)} [{factor(low)}, {factor(high)}]"


@dataclass(frozen=True, eq=False)
class Pair:
    """The rows of a solver (`top`) and of its baseline (`bottom`), on one index of cases."""

    solver: str
    baseline: str
    top: pd.DataFrame
    bottom: pd.DataFrame

    @classmethod
    def of(cls, runs: Runs, solver: str, baseline: str) -> "Pair":
        return cls(solver, baseline, runs.of(solver), runs.of(baseline))

    @cached_property
    def shared(self) -> pd.Series:
        """Where both have a row."""
        return (self.top["status"] != "missing") & (self.bottom["status"] != "missing")

    @cached_property
    def both_solved(self) -> pd.Series:
        return self.top["solved"] & self.bottom["solved"]

    def ratios(self, measure: str) -> pd.Series:
        """Solver over baseline, on the cases that both solve."""
        return self._spent(measure)[self.both_solved].dropna()

    def mean(self, measure: str) -> Mean:
        return Mean(self.ratios(measure))

    def mean_at_same_f(self, measure: str) -> Mean:
        """Only over the cases where both stopped at one minimum, so that costs are comparable."""
        return self.where(~self.different_minima()).mean(measure)

    def mean_with_failures(self, measure: str) -> Mean:
        """Also over the cases that only one solves, the other charged what it had spent.

        A failure is never cheaper than the success beside it, however early it gave up.
        """
        spent = self._spent(measure)
        lost, won = spent[self.only_baseline].clip(lower=1), spent[self.only_solver].clip(upper=1)
        return Mean(pd.concat([self.ratios(measure), lost, won]).dropna())

    @property
    def only_solver(self) -> pd.Series:
        """Where the solver converged and the baseline, which has a row, did not."""
        return self.shared & self.top["solved"] & ~self.bottom["solved"]

    @property
    def only_baseline(self) -> pd.Series:
        return self.shared & self.bottom["solved"] & ~self.top["solved"]

    def score(self, measure: str) -> tuple[int, int, int]:
        """The solver's wins, ties and losses. Failing where the other converges is a loss."""
        ratios = self.ratios(measure)
        wins = (ratios < 1).sum() + self.only_solver.sum()
        losses = (ratios > 1).sum() + self.only_baseline.sum()
        return (int(wins), int((ratios == 1).sum()), int(losses))

    def worse_stops(self) -> pd.Series:
        """Where both converged, and the solver at a worse f."""
        return self.both_solved & worse_f(self.top["f"], self.bottom["f"], self.top["f0"])

    def different_minima(self) -> pd.Series:
        return self.worse_stops() | self.reversed().worse_stops()

    def reversed(self) -> "Pair":
        return Pair(self.baseline, self.solver, self.bottom, self.top)

    def where(self, mask: pd.Series) -> "Pair":
        return Pair(self.solver, self.baseline, self.top[mask], self.bottom[mask])

    def _spent(self, measure: str) -> pd.Series:
        return cost(self.top, measure) / cost(self.bottom, measure)
