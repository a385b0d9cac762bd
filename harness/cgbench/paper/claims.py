"""Did the paper reproduce, and do the claims of its section 6 hold?

Each claim is ruled on by the interval of one mean ratio, and every sentence is chosen by the rows.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cgbench.paper.agreement import factors, printed_failures, within
from cgbench.paper.cpu import flip_text
from cgbench.paper.experiment import (
    ALGORITHMS,
    BENCHMARK,
    CONTROL,
    FIGURES,
    absent_problems,
    baselines,
    printed,
    tabulated,
    title,
)
from cgbench.paper.table1 import AS_RUN
from cgbench.reporting import costs
from cgbench.reporting.blocks import Cell, Column, Table, Tone, label, number
from cgbench.reporting.head_to_head import mean_cell, score_cell
from cgbench.reporting.ratios import (
    FEWEST,
    RESAMPLES,
    Mean,
    mean_ratio,
    paired,
    score,
    sound_mean,
    spent,
)
from cgbench.reporting.run_tables import FAR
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


def every_claim(rows: pd.DataFrame) -> pd.DataFrame:
    """A line for each claim against each baseline, then for the controls, then for the gain.

    A control repeats a CPU claim against L-BFGS on the same kernels. The paper does not make it.
    """
    rivals = [(a, baseline) for baseline in baselines(rows) for a in ALGORITHMS]
    plan = [("competitive", measure, *names) for measure in ("IF", "CPU") for names in rivals]
    plan += [("control", "CPU", algorithm, CONTROL) for algorithm in ALGORITHMS]
    plan += [("gain", measure, *FIGURES[4]) for measure in ("IF", "CPU")]
    solvers, theirs = dict.fromkeys(claim[2:] for claim in plan), printed(rows)
    both = {names: (paired(rows, *names), paired(theirs, *names)) for names in solvers}
    lines = []
    for kind, measure, solver, baseline in plan:
        pairs, printed_pairs = both[solver, baseline]
        mean, sound = mean_ratio(pairs, measure), sound_mean(pairs, measure)
        # A ruling rests on the span of the intervals with and without doubtful stops.
        ends = (*mean.interval, *sound.interval)
        low, high = np.fmin.reduce(ends), np.fmax.reduce(ends)
        outcome, words = _ruling(kind, pairs, mean.count, low, high)
        line = {
            "kind": kind,
            "measure": measure,
            "baseline": baseline,
            "name": title(rows, solver),
            "name_base": title(rows, baseline),
            "shared": pairs["shared"].sum(),
            "mean": mean,
            "sound": sound,
            "with_failures": mean_with_failures(pairs, measure),
            "printed": mean_ratio(printed_pairs, measure),
            "score": score(pairs, measure),
            "standing": _standing(low, high),
            "outcome": outcome,
            "words": words,
        }
        if mean.count or kind != "control":
            lines.append(line)
    return pd.DataFrame(lines)


def mean_with_failures(pairs: pd.DataFrame, cost: str) -> Mean:
    """The mean that also spans the cases that only one solves, the other charged what it spent.

    A failure is never cheaper than the success beside it, however early it gave up.
    """
    ratio, alone = spent(pairs, cost), pairs["alone"]
    ratio = ratio.mask(alone < 0, ratio.clip(lower=1)).mask(alone > 0, ratio.clip(upper=1))
    return Mean.over(ratio.where(pairs["both_solved"] | (alone != 0)), pairs["problem"])


def _standing(low: float, high: float) -> str:
    """Where the first solver stands: level, unless the interval leaves out 1."""
    return "ahead" if high < 1 else "behind" if low > 1 else "level"


def _ruling(
    kind: str, pairs: pd.DataFrame, count: int, low: float, high: float
) -> tuple[Tone, str]:
    if not (shared := pairs["shared"].sum()):
        return "open", "no rows"
    # The gain is Figure 4's ratio, in which the paper's method is the baseline.
    shortfall = pairs["alone"].sum() * (1 if kind == "gain" else -1)
    if shared >= FEWEST and shortfall > FAILURE_SHARE * shared:
        return "fails", "does not hold: solves fewer"
    if count < FEWEST:
        return "open", "too few problems"
    if kind == "gain":
        if low > 1:
            return "holds", "holds"
        return ("fails", "does not hold") if high < 1 else ("open", "undecided")
    if high <= MARGIN:
        return "holds", "holds, but behind" if low > 1 else f"holds, {_standing(low, high)}"
    if low > MARGIN:
        return "fails", "does not hold"
    return "open", "undecided, behind" if low > 1 else "undecided"


def against(claims: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """The paper's six claims, with this solver as its L-BFGS-B."""
    return claims[(claims["baseline"] == baseline) | (claims["kind"] == "gain")]


def headline(rows: pd.DataFrame, claims: pd.DataFrame) -> str:
    """The answer in two short sentences."""
    counts, problems = factors(rows, *tabulated(rows)), rows["case"].nunique()
    if problems < FEWEST or counts.empty:
        return "Too few of the paper's problems for a verdict."
    grade = next(words for least, words in _GRADES if within(counts, FAR) / len(counts) >= least)
    scope = f" on the {problems} problems run" if absent_problems(rows) else ""
    stated, *as_run = (_tally(against(claims, baseline)) for baseline in baselines(rows))
    if not as_run:
        tally = stated
    elif as_run == [stated]:
        tally = f"Against L-BFGS-B with m = 5 or with m = 3, {stated.lower()}"
    else:
        tally = f"{stated} against L-BFGS-B with m = 5; with m = 3, {as_run[0].lower()}"
    return f"The paper's counts {grade}{scope}. {tally}."


def _tally(found: pd.DataFrame) -> str:
    outcomes = Counter(found["outcome"])
    if outcomes["fails"] == len(found):
        return f"None of its {len(found)} claims holds"
    parts: list[str] = []
    for outcome, (one, several) in _VERBS.items():
        if count := outcomes[outcome]:
            of = "" if parts else f" of its {len(found)} claims"
            parts.append(f"{count}{of} {several if count > 1 else one}")
    return listing(parts).replace(f"{len(found)} of its", "All", 1)


def findings(rows: pd.DataFrame, claims: pd.DataFrame) -> list[tuple[str, str]]:
    """The verdict as (topic, a sentence or two)."""
    counts = factors(rows, *tabulated(rows))
    found = {
        "Counts": f"Of {len(counts)} evaluation counts in Table 1, {within(counts, 1)} are matched "
        f"exactly, and {within(counts, FAR)} within a factor of {FAR}."
    }
    if all(len(factors(rows, solver)) for solver in (BENCHMARK, AS_RUN)):
        found["The baseline"] = _baseline(rows)
    measured = claims[[mean.count > 0 for mean in claims["mean"]]]
    of_kind = dict(list(measured.groupby(["kind", "measure"])))
    if ("competitive", "IF") in of_kind:
        found["Evaluations"] = _needs(of_kind["competitive", "IF"])
    if ("competitive", "CPU") in of_kind:
        needs = _needs(of_kind["competitive", "CPU"])
        found["CPU"] = sentences(needs, _control(claims), flip_text(rows))
    if len(gains := measured[measured["kind"] == "gain"]):
        found["Preconditioning"] = _gain(gains)
    return list(found.items())


def _baseline(rows: pd.DataFrame) -> str:
    stated, as_run = (within(factors(rows, solver), 1) for solver in (BENCHMARK, AS_RUN))
    fit = f"{as_run} of {len(factors(rows, AS_RUN))} are exact with m = 3, and {stated} with m = 5."
    if as_run <= stated:
        return f"The paper says that L-BFGS-B had m = 5, and its counts here agree: {fit}"
    return sentences(
        f"The paper says that L-BFGS-B had m = 5. From its counts we infer m = 3: {fit}",
        *printed_failures(rows),
    )


def claims_table(claims: pd.DataFrame) -> Table:
    columns = [label("Claim"), label("Verdict"), label("Ratio"), Column("Mean [95%]")]
    columns += map(Column, ("Won-tied-lost", "With failures", "Not doubtful", "Paper"))
    lines = [
        [
            Cell(_STATEMENTS[claim.kind].format(solver=claim.name, measure=claim.measure)),
            Cell("not a claim")
            if claim.kind == "control"
            else Cell(claim.words, tone=claim.outcome),
            Cell(f"{claim.name} / {claim.name_base}"),
            mean_cell(claim.mean),
            score_cell(claim.score),
            *(number(m.value, factor) for m in (claim.with_failures, claim.sound, claim.printed)),
        ]
        for claim in claims.itertuples()
    ]
    return Table("The claims of the paper's section 6", columns, lines, note=METHOD)


def _times(means: Iterable[Mean]) -> str:
    return listing(f"{factor(mean.value)}×" for mean in means if mean.count)


def _needs(rivals: pd.DataFrame) -> str:
    """The mean ratios of one measure, against each baseline and in the paper's own table."""
    parts, noun = [], costs.noun(rivals["measure"].iloc[0])
    for baseline, own in rivals.groupby("name_base", sort=False):
        means, sound = _times(own["mean"]), _times(own["sound"])
        aside = f" ({sound} without doubtful stops)" if sound not in ("", means) else ""
        parts.append(f"{means} the {noun} of {baseline}{aside}")
    first = rivals.drop_duplicates("name")
    theirs = _times(first["printed"])
    return sentences(
        f"{listing(first['name'])} {'need' if len(first) > 1 else 'needs'} {', and '.join(parts)}.",
        theirs and f"The paper's own table gives {theirs}.",
    )


def _gain(gains: pd.DataFrame) -> str:
    claims = list(gains.itertuples())
    first = claims[0]
    spends = listing(f"{factor(c.mean.value)}× the {costs.noun(c.measure)}" for c in claims)
    text = (
        f"Without it, {first.name} needs {spends} of {first.name_base}. It fails or needs more "
        f"{costs.noun(first.measure)} on {first.score[2]} of {first.shared} problems."
    )
    if 0 < first.sound.count < first.mean.count:
        text += (
            f" On the {first.sound.count} with no doubtful stop, its {first.measure} ratio is "
            f"{first.sound}."
        )
    rulings = "; ".join(f"in {claim.measure}, {claim.words}" for claim in claims)
    return f"{text} The claim of a gain: {rulings}."


def _control(claims: pd.DataFrame) -> str:
    """How much of a CPU ratio is the algorithm, once the code is the same."""
    parts = []
    for standing, alike in claims[claims["kind"] == "control"].groupby("standing", sort=False):
        who = "they are" if len(alike) > 1 else f"{alike['name'].iloc[0]} is"
        parts.append(f"{who} {_SPEEDS[standing]} ({_times(alike['mean'])})")
    caveat = "That measures the code as well as the algorithm"
    if not parts:
        return f"{caveat}."
    return f"{caveat}: against plain L-BFGS on the same kernels, {listing(parts)}."
