"""Did the paper reproduce, and do the claims of its section 6 hold?

Each claim is ruled on by the interval of one mean ratio, and every sentence is chosen by the rows.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from cgbench.paper.agreement import printed_failures
from cgbench.paper.cpu import flip_text
from cgbench.paper.experiment import (
    ALGORITHMS,
    BENCHMARK,
    CONTROL,
    FIGURES,
    Experiment,
    title,
)
from cgbench.paper.table1 import AS_RUN
from cgbench.reporting import costs
from cgbench.reporting.blocks import Cell, Column, Table, label, number
from cgbench.reporting.head_to_head import mean_cell, score_cell
from cgbench.reporting.ratios import FEWEST, RESAMPLES, Mean, Pair
from cgbench.reporting.rows import FAR
from cgbench.reporting.wording import factor, listing, sentences

# The paper says "competitive" and gives no number. It says so of its own table, whose intervals
# reach 1.7, so no tighter round margin would be what its authors meant.
MARGIN = 2
# A mean over the problems that both solve cannot vouch for a solver that fails this much more.
FAILURE_SHARE = 0.1

# The share of counts within a factor FAR that earns each answer.
_GRADES = ((0.85, "reproduce"), (0.5, "partly reproduce"), (0.0, "do not reproduce"))
_VERBS = {
    "holds": ("holds", "hold"),
    "fails": ("does not hold", "do not hold"),
    "open": ("is undecided", "are undecided"),
}
_STATEMENTS = {
    "competitive": "{solver} competitive in {measure}",
    "gain": "Preconditioning saves {measure}",
    "control": "Control: CPU, same kernels",
}
_SPEEDS = {"ahead": "faster", "level": "not clearly faster or slower", "behind": "slower"}

METHOD = (
    f"Ratios are geometric means over the problems that both solve, with 95% bootstrap intervals "
    f"({RESAMPLES:,} seeded resamples of the problems). Won, tied and lost are the first solver's; "
    "failing where the other converges is a loss, and if both fail neither wins. 'With failures' "
    "adds those losses at what the failed run had spent, and never less than the other's cost. "
    "'Not doubtful' leaves out the problems on which either made a doubtful stop. Such a stop "
    "never wins, and a verdict must stand both with them and without. "
    f"The paper gives no number for 'competitive'. Here it holds if the whole interval is at most "
    f"{MARGIN}, and fails if it is wholly above; 'ahead' and 'behind' mean that it leaves out 1. "
    "The gain from preconditioning holds if the interval is above 1. A "
    f"claim also fails if the paper's method solves fewer problems, by over {FAILURE_SHARE:.0%} "
    "of them."
)


class Ruling(NamedTuple):
    outcome: Literal["holds", "fails", "open"]
    words: str


@dataclass(frozen=True, eq=False)
class Claim:
    """That a solver is competitive with its baseline, or that preconditioning is a gain."""

    kind: Literal["competitive", "gain", "control"]
    measure: str
    pair: Pair
    printed: Pair  # the same comparison in the paper's table, where it has one

    @cached_property
    def mean(self) -> Mean:
        return self.pair.mean(self.measure)

    @cached_property
    def printed_mean(self) -> Mean:
        return self.printed.mean(self.measure)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """What a ruling rests on: it spans the intervals with and without doubtful stops."""
        ends = (*self.mean.interval, *self.pair.sound_mean(self.measure).interval)
        return (float(np.fmin.reduce(ends)), float(np.fmax.reduce(ends)))

    @property
    def standing(self) -> Literal["ahead", "level", "behind"]:
        """Where the first solver stands: level, unless the interval leaves out 1."""
        low, high = self.interval
        return "ahead" if high < 1 else "behind" if low > 1 else "level"

    @property
    def ruling(self) -> Ruling:
        if not self.pair.shared.any():
            return Ruling("open", "no rows")
        # The gain is Figure 4's ratio, in which the paper's method is the baseline.
        favoured = self.pair.reversed() if self.kind == "gain" else self.pair
        shortfall = favoured.only_baseline.sum() - favoured.only_solver.sum()
        if favoured.shared.sum() >= FEWEST and shortfall > FAILURE_SHARE * favoured.shared.sum():
            return Ruling("fails", "does not hold: solves fewer")
        if self.mean.count < FEWEST:
            return Ruling("open", "too few problems")
        low, high = self.interval
        if self.kind == "gain":
            if low > 1:
                return Ruling("holds", "holds")
            return Ruling("fails", "does not hold") if high < 1 else Ruling("open", "undecided")
        if high <= MARGIN:
            return Ruling("holds", "holds, but behind" if low > 1 else f"holds, {self.standing}")
        if low > MARGIN:
            return Ruling("fails", "does not hold")
        return Ruling("open", "undecided, behind" if low > 1 else "undecided")


def claims(experiment: Experiment, baseline: str = BENCHMARK) -> list[Claim]:
    """Each algorithm against L-BFGS-B in IF and in CPU, then the gain from preconditioning."""
    measures = ("IF", "CPU")
    return [
        *(_claim(experiment, "competitive", m, a, baseline) for m in measures for a in ALGORITHMS),
        *(_claim(experiment, "gain", m, *FIGURES[4]) for m in measures),
    ]


def every_comparison(experiment: Experiment) -> list[Claim]:
    """The claims against each baseline, then the controls, then the gain."""
    found = [claim for baseline in experiment.baselines for claim in claims(experiment, baseline)]
    rivals = sorted((c for c in found if c.kind == "competitive"), key=lambda c: c.measure != "IF")
    return [*rivals, *controls(experiment), *(c for c in claims(experiment) if c.kind == "gain")]


def controls(experiment: Experiment) -> list[Claim]:
    """The CPU claims again, against L-BFGS on the same kernels. The paper does not make these."""
    found = [_claim(experiment, "control", "CPU", name, CONTROL) for name in ALGORITHMS]
    return [claim for claim in found if claim.mean.count]


def _claim(
    experiment: Experiment,
    kind: Literal["competitive", "gain", "control"],
    measure: str,
    solver: str,
    baseline: str,
) -> Claim:
    ours, printed = experiment.pair(solver, baseline), experiment.printed_pair(solver, baseline)
    return Claim(kind, measure, ours, printed)


def headline(experiment: Experiment) -> str:
    """The answer in two short sentences."""
    agreement = experiment.agreement(*experiment.tabulated)
    problems = len(experiment.runs.cases)
    if problems < FEWEST or not agreement.count:
        return "Too few of the paper's problems for a verdict."
    near = agreement.within(FAR) / agreement.count
    grade = next(words for least, words in _GRADES if near >= least)
    scope = f" on the {problems} problems run" if experiment.absent_problems() else ""
    stated, *as_run = (_tally(claims(experiment, baseline)) for baseline in experiment.baselines)
    if not as_run:
        tally = stated
    elif as_run == [stated]:
        tally = f"Against L-BFGS-B with m = 5 or with m = 3, {stated.lower()}"
    else:
        tally = f"{stated} against L-BFGS-B with m = 5; with m = 3, {as_run[0].lower()}"
    return f"The paper's counts {grade}{scope}. {tally}."


def _tally(found: list[Claim]) -> str:
    outcomes = Counter[str](claim.ruling.outcome for claim in found)
    if outcomes["fails"] == len(found):
        return f"None of its {len(found)} claims holds"
    parts: list[str] = []
    for outcome, (one, several) in _VERBS.items():
        if count := outcomes[outcome]:
            of = "" if parts else f" of its {len(found)} claims"
            parts.append(f"{count}{of} {several if count > 1 else one}")
    return listing(parts).replace(f"{len(found)} of its", "All", 1)


def findings(experiment: Experiment) -> list[tuple[str, str]]:
    """The verdict as (topic, a sentence or two)."""
    agreement = experiment.agreement(*experiment.tabulated)
    found = [
        (
            "Counts",
            f"Of {agreement.count} evaluation counts in Table 1, {agreement.exact} are matched "
            f"exactly, and {agreement.within(FAR)} within a factor of {FAR}.",
        )
    ]
    if all(experiment.agreement(solver).count for solver in (BENCHMARK, AS_RUN)):
        found.append(("The baseline", _baseline(experiment)))
    measured = [claim for claim in every_comparison(experiment) if claim.mean.count]
    for measure, topic in (("IF", "Evaluations"), ("CPU", "CPU")):
        rivals = [c for c in measured if (c.kind, c.measure) == ("competitive", measure)]
        asides = (_control(experiment), flip_text(experiment)) if measure == "CPU" else ()
        if rivals:
            found.append((topic, sentences(_needs(rivals), *asides)))
    if gains := [claim for claim in measured if claim.kind == "gain"]:
        found.append(("Preconditioning", _gain(gains)))
    return found


def _baseline(experiment: Experiment) -> str:
    stated, as_run = experiment.agreement(BENCHMARK), experiment.agreement(AS_RUN)
    fit = f"{as_run.exact} of {as_run.count} are exact with m = 3, and {stated.exact} with m = 5."
    if as_run.exact <= stated.exact:
        return f"The paper says that L-BFGS-B had m = 5, and its counts here agree: {fit}"
    return sentences(
        f"The paper says that L-BFGS-B had m = 5. From its counts we infer m = 3: {fit}",
        *printed_failures(experiment),
    )


def claims_table(experiment: Experiment) -> Table:
    columns = [label("Claim"), label("Verdict"), label("Ratio"), Column("Mean [95%]")]
    columns += map(Column, ("Won-tied-lost", "With failures", "Not doubtful", "Paper"))
    rows = []
    for claim in every_comparison(experiment):
        pair, ruling, measure = claim.pair, claim.ruling, claim.measure
        others = (
            pair.mean_with_failures(measure),
            pair.sound_mean(measure),
            claim.printed_mean,
        )
        rows.append(
            [
                Cell(_STATEMENTS[claim.kind].format(solver=title(pair.solver), measure=measure)),
                Cell("not a claim")
                if claim.kind == "control"
                else Cell(ruling.words, tone=ruling.outcome),
                Cell(f"{title(pair.solver)} / {title(pair.baseline)}"),
                mean_cell(claim.mean),
                score_cell(pair.score(measure)),
                *(number(mean.value, factor) for mean in others),
            ]
        )
    return Table("The claims of the paper's section 6", columns, rows, note=METHOD)


def _needs(rivals: list[Claim]) -> str:
    """The mean ratios of one measure, against each baseline and in the paper's own table."""

    def factors(means: Iterable[Mean]) -> str:
        return listing(f"{factor(mean.value)}×" for mean in means)

    against = [list(group) for _, group in groupby(rivals, key=lambda claim: claim.pair.baseline)]
    parts = []
    for group in against:
        means = factors(claim.mean for claim in group)
        sound = factors(claim.pair.sound_mean(claim.measure) for claim in group)
        aside = f" ({sound} without doubtful stops)" if sound != means else ""
        noun, baseline = costs.noun(group[0].measure), title(group[0].pair.baseline)
        parts.append(f"{means} the {noun} of {baseline}{aside}")
    who = [title(claim.pair.solver) for claim in against[0]]
    printed = factors(claim.printed_mean for claim in against[0] if claim.printed_mean.count)
    return sentences(
        f"{listing(who)} {'need' if who[1:] else 'needs'} {', and '.join(parts)}.",
        printed and f"The paper's own table gives {printed}.",
    )


def _gain(gains: list[Claim]) -> str:
    pair = gains[0].pair
    spends = listing(f"{factor(c.mean.value)}× the {costs.noun(c.measure)}" for c in gains)
    text = (
        f"Without it, CG needs {spends} of CG-LBFGS-2. It fails or needs more evaluations on "
        f"{pair.score('IF')[2]} of {pair.shared.sum()} problems."
    )
    same = pair.sound_mean("IF")
    if 0 < same.count < pair.mean("IF").count:
        text += f" On the {same.count} with no doubtful stop, its IF ratio is {same}."
    rulings = "; ".join(f"in {claim.measure}, {claim.ruling.words}" for claim in gains)
    return f"{text} The claim of a gain: {rulings}."


def _control(experiment: Experiment) -> str:
    """How much of a CPU ratio is the algorithm, once the code is the same."""
    parts = []
    for words, group in groupby(controls(experiment), key=lambda claim: _SPEEDS[claim.standing]):
        alike = list(group)
        who = "they are" if len(alike) > 1 else f"{title(alike[0].pair.solver)} is"
        parts.append(f"{who} {words} ({listing(f'{factor(c.mean.value)}×' for c in alike)})")
    caveat = "That measures the code as well as the algorithm"
    if not parts:
        return f"{caveat}."
    return f"{caveat}: against plain L-BFGS on the same kernels, {listing(parts)}."
