"""Did the paper reproduce, and do the claims of its section 6 hold?

Each claim is ruled on by the interval of one mean ratio, and every sentence is chosen by the rows.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

from cgbench.paper.cpu import flip_text
from cgbench.paper.experiment import (
    ALGORITHMS,
    BENCHMARK,
    CONTROL,
    FIGURES,
    Experiment,
)
from cgbench.reporting.blocks import Cell, Column, Table, label, number
from cgbench.reporting.head_to_head import score_cell
from cgbench.reporting.ratios import FEWEST, RESAMPLES, Mean, Pair
from cgbench.reporting.rows import FAR
from cgbench.reporting.wording import factor, listing, title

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
_NOUNS = {"IF": "evaluations", "CPU": "CPU time"}
_SPEEDS = {"ahead": "faster", "level": "not clearly faster or slower", "behind": "slower"}

METHOD = (
    f"Ratios are geometric means over the problems that both solve, with 95% bootstrap intervals "
    f"({RESAMPLES:,} seeded resamples of the problems). Won, tied and lost are the first solver's; "
    "failing where the other converges is a loss, and if both fail neither wins. 'With failures' "
    "adds those losses at what the failed run had spent, and never less than the other's cost. "
    "'Same f' leaves out the problems on which the two stopped at different values of f. "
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

    @property
    def standing(self) -> Literal["ahead", "level", "behind"]:
        """Where the first solver stands: level, unless the interval leaves out 1."""
        low, high = self.mean.interval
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
        low, high = self.mean.interval
        if self.kind == "gain":
            if low > 1:
                return Ruling("holds", "holds")
            return Ruling("fails", "does not hold") if high < 1 else Ruling("open", "undecided")
        if high <= MARGIN:
            return Ruling("holds", f"holds, {'but ' * (low > 1)}{self.standing}")
        if low > MARGIN:
            return Ruling("fails", "does not hold")
        return Ruling("open", "undecided, behind" if low > 1 else "undecided")


def claims(experiment: Experiment) -> list[Claim]:
    """Each algorithm against L-BFGS-B in IF and in CPU, then the gain from preconditioning."""
    measures = ("IF", "CPU")
    return [
        *(_claim(experiment, "competitive", m, a, BENCHMARK) for m in measures for a in ALGORITHMS),
        *(_claim(experiment, "gain", m, *FIGURES[4]) for m in measures),
    ]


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
    agreement = experiment.agreement(*ALGORITHMS)
    if len(experiment.runs.cases) < FEWEST or not agreement.count:
        return "Too few of the paper's problems for a verdict."
    near = agreement.within(FAR) / agreement.count
    grade = next(words for least, words in _GRADES if near >= least)
    found = claims(experiment)
    outcomes = Counter[str](claim.ruling.outcome for claim in found)
    parts: list[str] = []
    for outcome, (one, several) in _VERBS.items():
        if count := outcomes[outcome]:
            of = "" if parts else f" of its {len(found)} claims"
            parts.append(f"{count}{of} {several if count > 1 else one}")
    tally = listing(parts).replace(f"{len(found)} of its", "All", 1)
    dearer = all(
        c.standing == "behind" for c in found if (c.kind, c.measure) == ("competitive", "IF")
    )
    scope = f" on the {len(experiment.runs.cases)} problems run" * bool(
        experiment.absent_problems()
    )
    caveat = "; L-BFGS-B needs fewer evaluations on average" * dearer
    return f"The paper's counts {grade}{scope}. {tally}{caveat}."


def findings(experiment: Experiment) -> list[tuple[str, str]]:
    """The verdict as (topic, a sentence or two)."""
    agreement = experiment.agreement(*ALGORITHMS)
    found = [
        (
            "Counts",
            f"Of {agreement.count} evaluation counts printed for CG-LBFGS-1 and -2, "
            f"{agreement.exact} are matched exactly, and {agreement.within(FAR)} within a factor "
            f"of {FAR}.",
        )
    ]
    measured = [claim for claim in claims(experiment) if claim.mean.count]
    for measure, topic in (("IF", "Evaluations"), ("CPU", "CPU")):
        rivals = [c for c in measured if (c.kind, c.measure) == ("competitive", measure)]
        if rivals:
            text = f"{_needs(rivals)} the {_NOUNS[measure]} of L-BFGS-B{_in_paper(rivals)}."
            if measure == "CPU":
                text = f"{text} {_control(experiment)} {flip_text(experiment)}".strip()
            found.append((topic, text))
    if gains := [claim for claim in measured if claim.kind == "gain"]:
        found.append(("Preconditioning", _gain(gains)))
    return found


def claims_table(experiment: Experiment) -> Table:
    columns = [label("Claim"), label("Verdict"), label("Ratio"), Column("Mean [95%]")]
    columns += map(Column, ("Won-tied-lost", "With failures", "Same f", "Paper"))
    rows = []
    for claim in [*claims(experiment), *controls(experiment)]:
        pair, ruling, measure = claim.pair, claim.ruling, claim.measure
        others = (
            pair.mean_with_failures(measure),
            pair.mean_at_same_f(measure),
            claim.printed_mean,
        )
        rows.append(
            [
                Cell(_STATEMENTS[claim.kind].format(solver=title(pair.solver), measure=measure)),
                Cell("not a claim")
                if claim.kind == "control"
                else Cell(ruling.words, tone=ruling.outcome),
                Cell(f"{title(pair.solver)} / {title(pair.baseline)}"),
                Cell(str(claim.mean), claim.mean.value),
                score_cell(pair.score(measure)),
                *(number(mean.value, factor) for mean in others),
            ]
        )
    return Table("The claims of the paper's section 6", columns, rows, note=METHOD)


def _needs(rivals: list[Claim]) -> str:
    parts = [f"{title(c.pair.solver)} {factor(c.mean.value)}×" for c in rivals]
    return listing([parts[0].replace(" ", " needs ", 1), *parts[1:]])


def _in_paper(rivals: list[Claim]) -> str:
    printed = [f"{factor(c.printed_mean.value)}×" for c in rivals if c.printed_mean.count]
    return f" (the paper's own table gives {listing(printed)})" if printed else ""


def _gain(gains: list[Claim]) -> str:
    pair = gains[0].pair
    costs = listing(f"{factor(c.mean.value)}× the {_NOUNS[c.measure]}" for c in gains)
    text = (
        f"Without it, CG needs {costs} of CG-LBFGS-2. It fails or needs more evaluations on "
        f"{pair.score('IF')[2]} of {pair.shared.sum()} problems."
    )
    same = pair.mean_at_same_f("IF")
    if 0 < same.count < pair.mean("IF").count:
        text += f" On the {same.count} where both reach the same f, its IF ratio is {same}."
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
