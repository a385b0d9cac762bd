"""One solver against another: ratios of costs, their geometric mean, wins and losses.

The unit is the problem. Its sizes and seeds are averaged first, so that running more of them makes
its own ratio better known, and does not pass for evidence about more problems.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cgbench.reporting import costs
from cgbench.reporting.cases import MISSING
from cgbench.reporting.families import family
from cgbench.reporting.wording import factor

RESAMPLES = 10_000
FEWEST = 5  # problems; with fewer, a bootstrap interval says nothing
DOMINANT = 3  # problems; from here on a family sways a mean
MOST_RESAMPLED = 300  # problems; with more, a formula gives the same interval at once
TIE = 1e-12  # in the logarithm of a ratio: the rounding of a mean
BASE = "_base"  # ends the names of the baseline's columns
TIMED_ON = ["source", "processor"]  # CPU times compare only if these agree
_SEED = 2006
_OF_A_CASE = ["problem", "instance", "n", "time_floor"]
_OF_A_RUN = ["status", "solved", "doubtful", "repeats", *TIMED_ON, *costs.MEANINGS]


@dataclass(frozen=True, eq=False)
class Mean:
    """The geometric mean of ratios, one for each problem. It is NaN if there are none."""

    ratios: pd.Series

    @classmethod
    def over(cls, ratios: pd.Series, units: pd.Series | pd.Index) -> "Mean":
        """The mean in which each unit's ratios count once between them. NaN is left out."""
        known = ratios.notna().to_numpy()
        codes, names = pd.factorize(units[known])
        logs = np.bincount(codes, np.log(ratios.to_numpy(float)[known])) / np.bincount(codes)
        return cls(pd.Series(np.exp(logs), names))

    @property
    def count(self) -> int:
        return len(self.ratios)

    @cached_property
    def value(self) -> float:
        return float(np.exp(np.log(self.ratios).mean()))

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% percentile bootstrap interval: seeded, and blind to the order of the ratios."""
        if self.count < FEWEST:
            return (np.nan, np.nan)
        logs = np.sort(np.log(self.ratios.to_numpy()))
        if self.count > MOST_RESAMPLED:
            # The same percentiles, from the Cornish-Fisher expansion of the mean's distribution.
            z, skew = np.array([-1.96, 1.96]), self.ratios.pipe(np.log).skew() / self.count**0.5
            shift = (z + skew * (z**2 - 1) / 6) * logs.std() / self.count**0.5
            low, high = np.exp(logs.mean() + shift)
            return (float(low), float(high))
        rng = np.random.default_rng(_SEED)
        means = [rng.choice(logs, (RESAMPLES // 10, self.count)).mean(axis=1) for _ in range(10)]
        low, high = np.exp(np.quantile(means, [0.025, 0.975]))
        return (float(low), float(high))

    @property
    def side(self) -> int:
        """-1 if the whole interval is below 1, 1 if it is above, and otherwise 0."""
        low, high = self.interval
        return (low > 1) - (high < 1)

    @cached_property
    def by_family(self) -> "Mean":
        """The mean with each family weighted once."""
        return Mean.over(self.ratios, self._families)

    @cached_property
    def is_swayed(self) -> bool:
        """Whether some family, such as DIXMAAN, has enough problems here to sway the mean."""
        sizes = self._families.value_counts()
        return len(sizes) > 1 and sizes.max() >= DOMINANT

    @cached_property
    def _families(self) -> pd.Index:
        return pd.Index(map(family, self.ratios.index.tolist()), dtype=object)

    def __str__(self) -> str:
        if self.count < FEWEST:
            return factor(self.value)
        low, high = self.interval
        return f"{factor(self.value)} [{factor(low)}, {factor(high)}]"


def paired(rows: pd.DataFrame, solver: str, baseline: str) -> pd.DataFrame:
    """Set two solvers' rows side by side, on each case for which either has one.

    The baseline's columns end in ``_base``, and a side with no row has the status `MISSING`.
    `shared` is where both have a row, `both_solved` where both solve, and `doubted` where either
    made a doubtful stop. `alone` is 1 where only the solver succeeds, -1 where only the baseline
    does, and otherwise 0.
    """
    top, bottom = rows["solver"] == solver, rows["solver"] == baseline
    runs = rows[["number", *_OF_A_RUN]]
    either = rows[["number", "case", *_OF_A_CASE]][top | bottom]
    return side_by_side(either, runs[top], runs[bottom], "number")


def side_by_side(
    cases: pd.DataFrame, top: pd.DataFrame, bottom: pd.DataFrame, key: str = "case"
) -> pd.DataFrame:
    """The same for any two sets of rows, which meet `cases` in the column `key`."""
    cases = cases.drop_duplicates(key).set_index("case", drop=False)
    sides = []
    for rows in (top, bottom):
        side = rows.set_index(key)[_OF_A_RUN].reindex(cases[key]).set_axis(cases.index)
        flags = side[["solved", "doubtful"]].eq(True)
        sides.append(side.assign(**flags, status=side["status"].fillna(MISSING)))
    pairs = pd.concat([cases[_OF_A_CASE], sides[0], sides[1].add_suffix(BASE)], axis="columns")
    shared = (pairs["status"] != MISSING) & (pairs["status_base"] != MISSING)
    return pairs.assign(
        shared=shared,
        both_solved=pairs["solved"] & pairs["solved_base"],
        doubted=pairs["doubtful"] | pairs["doubtful_base"],
        alone=shared * (pairs["solved"].astype(int) - pairs["solved_base"].astype(int)),
    )


def spent(pairs: pd.DataFrame, cost: str) -> pd.Series:
    """The solver's cost over the baseline's, whether or not they solve the case."""
    base = pairs.assign(**{name: pairs[name + BASE] for name in costs.columns(cost) - {"n"}})
    ratio = costs.spent(pairs, cost) / costs.spent(base, cost)
    return ratio.where(timed_alike(pairs)) if costs.is_time(cost) else ratio


def timed_alike(pairs: pd.DataFrame) -> pd.Series:
    """The cases on which the two rows are not known to differ in their source or processor."""
    alike = pd.Series(True, pairs.index)
    for column in TIMED_ON:
        ours, theirs = pairs[column].fillna(""), pairs[column + BASE].fillna("")
        alike &= (ours == theirs) | (ours == "") | (theirs == "")
    return alike


def ratios(pairs: pd.DataFrame, cost: str) -> pd.Series:
    """Solver over baseline, on the cases that both solve at a known cost."""
    return spent(pairs, cost)[pairs["both_solved"]].dropna()


def mean_ratio(pairs: pd.DataFrame, cost: str, where: pd.Series | bool = True) -> Mean:
    """The mean ratio over the cases that both solve, and for which `where` is true."""
    return Mean.over(spent(pairs, cost).where(pairs["both_solved"] & where), pairs["problem"])


def sound_mean(pairs: pd.DataFrame, cost: str) -> Mean:
    """The mean without doubtful stops, where the two costs bought different things."""
    return mean_ratio(pairs, cost, ~pairs["doubted"])


def score(pairs: pd.DataFrame, cost: str) -> tuple[int, int, int]:
    """The problems that the solver wins, ties and loses.

    Failing more often than the other is a loss, and otherwise the cost decides. A doubtful
    stop can lose, but never wins.
    """
    lead = -np.log(spent(pairs, cost)).where(pairs["both_solved"])
    side = lead.fillna(pairs["alone"])
    void = (pairs["doubtful"] & (side > 0)) | (pairs["doubtful_base"] & (side < 0))
    counted = pd.DataFrame({"alone": pairs["alone"].mask(void, 0), "lead": lead.mask(void)})
    each = counted.groupby(pairs["problem"], sort=False).mean()
    margins = each["alone"].where(each["alone"] != 0, each["lead"])
    tied = margins.abs() <= TIE
    return int((margins > TIE).sum()), int(tied.sum()), int((margins < -TIE).sum())


def ratio_bars(pairs: pd.DataFrame, cost: str) -> pd.DataFrame:
    """For each instance, the `mean` ratio over its seeds, with the `min` and the `max`."""
    each = ratios(pairs, cost)
    bars = each.groupby(pairs["instance"]).agg(["min", "max"])
    mean = np.exp(np.log(each).groupby(pairs["instance"]).mean())
    # Clipping undoes the rounding of a single ratio, which a table prints too.
    return bars.assign(mean=mean.clip(bars["min"], bars["max"]))
