"""One solver against another: ratios of costs, their geometric mean, wins and losses.

The unit is the problem. Its sizes and seeds are averaged first, so that running more of them makes
its own ratio better known, and does not pass for evidence about more problems.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cgbench.reporting import costs
from cgbench.reporting.families import family
from cgbench.reporting.runs import MISSING, Runs, weights
from cgbench.reporting.wording import NO_VALUE, factor

RESAMPLES = 10_000
FEWEST = 5  # problems; with fewer, a bootstrap interval says nothing
DOMINANT = 3  # problems; from here on a family sways a mean
_SEED = 2006
_TIE = 1e-12  # in the logarithm of a ratio: the rounding of a mean


@dataclass(frozen=True, eq=False)
class Mean:
    """The geometric mean of ratios, one for each problem. It is NaN if there are none."""

    ratios: pd.Series

    @classmethod
    def over(cls, ratios: pd.Series, units: pd.Series | pd.Index) -> "Mean":
        """The mean in which the ratios of each unit count once between them."""
        return cls(np.exp(np.log(ratios).groupby(units).mean()))

    @property
    def count(self) -> int:
        return len(self.ratios)

    @property
    def value(self) -> float:
        return float(np.exp(np.log(self.ratios).mean()))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% percentile bootstrap interval: seeded, and blind to the order of the ratios."""
        if self.count < FEWEST:
            return (np.nan, np.nan)
        logs = np.sort(np.log(self.ratios.to_numpy()))
        rng = np.random.default_rng(_SEED)
        means = [rng.choice(logs, (RESAMPLES // 10, self.count)).mean(axis=1) for _ in range(10)]
        low, high = np.exp(np.quantile(means, [0.025, 0.975]))
        return (float(low), float(high))

    @cached_property
    def by_family(self) -> "Mean":
        """The mean with each family weighted once."""
        return Mean.over(self.ratios, self.ratios.index.map(family))

    @property
    def is_swayed(self) -> bool:
        """Whether some family, such as DIXMAAN, has enough problems here to sway the mean."""
        sizes = self.ratios.index.map(family).value_counts()
        return len(sizes) > 1 and sizes.max() >= DOMINANT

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
        return (self.top["status"] != MISSING) & (self.bottom["status"] != MISSING)

    @cached_property
    def both_solved(self) -> pd.Series:
        return self.top["solved"] & self.bottom["solved"]

    @property
    def doubtful(self) -> pd.Series:
        """Where either made a doubtful stop."""
        return self.top["doubtful"] | self.bottom["doubtful"]

    @property
    def only_solver(self) -> pd.Series:
        """Where the solver converged and the baseline, which has a row, did not."""
        return self.shared & self.top["solved"] & ~self.bottom["solved"]

    @property
    def only_baseline(self) -> pd.Series:
        return self.shared & self.bottom["solved"] & ~self.top["solved"]

    def n_problems(self, mask: pd.Series) -> int:
        return self.top["problem"][mask].nunique()

    def solved(self, doubtful: bool = True) -> tuple[float, float]:
        """How many problems each solves, of those that both ran. A seed is a part of one."""
        shared = self.where(self.shared)
        share = weights(shared.top)
        top, bottom = (
            float(share[rows["solved"] & (doubtful | ~rows["doubtful"])].sum())
            for rows in (shared.top, shared.bottom)
        )
        return top, bottom

    def ratios(self, cost: str) -> pd.Series:
        """Solver over baseline, on the cases that both solve at a known cost."""
        return self._spent(cost)[self.both_solved].dropna()

    def mean(self, cost: str) -> Mean:
        return self._mean(self.ratios(cost))

    def sound_mean(self, cost: str) -> Mean:
        """The mean without doubtful stops, where the two costs bought different things."""
        return self.where(~self.doubtful).mean(cost)

    def mean_with_failures(self, cost: str) -> Mean:
        """Also over the cases that only one solves, the other charged what it had spent.

        A failure is never cheaper than the success beside it, however early it gave up.
        """
        spent = self._spent(cost)
        lost, won = spent[self.only_baseline].clip(lower=1), spent[self.only_solver].clip(upper=1)
        return self._mean(pd.concat([self.ratios(cost), lost, won]).dropna())

    def score(self, cost: str) -> tuple[int, int, int]:
        """The problems that the solver wins, ties and loses.

        Failing more often than the other is a loss, and otherwise the cost decides. A doubtful
        stop can lose, but never wins.
        """
        lead = -np.log(self._spent(cost)).where(self.both_solved)
        alone = self.only_solver.astype(int) - self.only_baseline.astype(int)
        side = lead.fillna(alone)
        void = (self.top["doubtful"] & (side > 0)) | (self.bottom["doubtful"] & (side < 0))
        problems = self.top["problem"]
        failures = alone.mask(void, 0).groupby(problems).sum()
        margins = failures.where(failures != 0, lead.mask(void).groupby(problems).mean())
        tied = margins.abs() <= _TIE
        return int((margins > _TIE).sum()), int(tied.sum()), int((margins < -_TIE).sum())

    def reversed(self) -> "Pair":
        return Pair(self.baseline, self.solver, self.bottom, self.top)

    def where(self, mask: pd.Series) -> "Pair":
        return Pair(self.solver, self.baseline, self.top[mask], self.bottom[mask])

    def _mean(self, ratios: pd.Series) -> Mean:
        return Mean.over(ratios, self.top["problem"][ratios.index])

    def _spent(self, cost: str) -> pd.Series:
        ratios = costs.spent(self.top, cost) / costs.spent(self.bottom, cost)
        return ratios.where(timed_alike(self.top, self.bottom)) if costs.is_time(cost) else ratios


def timed_alike(*sides: pd.DataFrame) -> pd.Series:
    """The cases on which no two rows are known to differ in their source or processor."""
    alike = pd.Series(True, sides[0].index)
    for column in ("source", "processor"):
        values = zip(*(rows[column].fillna("") for rows in sides), strict=True)
        alike &= np.array([len(set(row) - {""}) <= 1 for row in values], dtype=bool)
    return alike
