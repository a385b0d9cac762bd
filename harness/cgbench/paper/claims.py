"""Did the paper reproduce, and do the claims of its section 6 hold?

Each claim is ruled on by the interval of one mean ratio, and every sentence is chosen by the rows.
Where the paper's table has the same ratio, ours is taken on the same problems as its own.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cgbench.paper import ensemble
from cgbench.paper.agreement import factors, printed_failures, within
from cgbench.paper.cpu import flip_text
from cgbench.paper.experiment import (
    FIGURES,
    absent_problems,
    as_run,
    baselines,
    contests,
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
from cgbench.reporting.wording import NO_VALUE, factor, listing, sentences
from cgbench.results.studies import ALGORITHMS, BENCHMARK, CONTROL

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
    "of them. Where the paper has a figure, the whole line is on the problems behind that figure."
)
_ROUNDINGS = (
    "A line with 'Roundings' is the mean of the rounding ensemble, and that column gives the least "
    "and the greatest mean of one rounding. Any other line is from a single run."
)


def every_claim(rows: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """A line for each claim against each baseline, then for the controls, then for the gain.

    A control repeats a CPU claim against L-BFGS on the same kernels. The paper does not make it.
    A ratio of evaluations comes from the ensemble's `members` where they have both solvers, and
    `roundings` then holds the mean under each rounding.
    """
    plan = [("competitive", m, *names) for m in ("IF", "CPU") for names in contests(rows)]
    plan += [("control", "CPU", algorithm, CONTROL) for algorithm in ALGORITHMS]
    plain, preconditioned = FIGURES[4]
    plan += [("gain", m, plain, as_run(rows, preconditioned)) for m in ("IF", "CPU")]
    theirs, lines = printed(rows[rows["solver"].isin(tabulated(rows))]), []
    for kind, measure, solver, baseline in plan:
        in_ensemble = measure == "IF" and {solver, baseline} <= set(members["solver"])
        pairs = paired(members if in_ensemble else rows, solver, baseline)
        in_paper = paired(theirs, solver, baseline)
        if in_paper["shared"].any():
            pairs = pairs[pairs["problem"].isin(in_paper["problem"][in_paper["both_solved"]])]
        mean, sound = mean_ratio(pairs, measure), sound_mean(pairs, measure)
        roundings = _by_rounding(pairs, members) if in_ensemble else []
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
            "shared": pairs["problem"][pairs["shared"]].nunique(),
            "roundings": roundings,
            "mean": mean,
            "sound": sound,
            "with_failures": mean_with_failures(pairs, measure),
            "printed": mean_ratio(in_paper, measure, in_paper["problem"].isin(mean.ratios.index)),
            "score": score(pairs, measure),
            "standing": _standing(low, high),
            "outcome": outcome,
            "words": words,
        }
        if mean.count or kind != "control":
            lines.append(line)
    return pd.DataFrame(lines)


def _by_rounding(pairs: pd.DataFrame, members: pd.DataFrame) -> list[float]:
    seeds = members.drop_duplicates("case").set_index("case")["rounding_seed"]
    return [mean_ratio(own, "IF").value for _, own in pairs.groupby(seeds)]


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
    stated, *actual = (_tally(against(claims, baseline)) for baseline in baselines(rows))
    if not actual:
        tally = stated
    elif actual == [stated]:
        tally = f"Against L-BFGS-B with m = 5 or with m = 3, {stated.lower()}"
    else:
        tally = f"{stated} against L-BFGS-B with m = 5; with m = 3, {actual[0].lower()}"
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


def findings(
    rows: pd.DataFrame, claims: pd.DataFrame, spreads: pd.DataFrame
) -> dict[str, list[str]]:
    """The verdict by topic: first the main point, and then any further sentences."""
    counts = factors(rows, *tabulated(rows))
    matched = (
        f"Of {len(counts)} evaluation counts in Table 1, {within(counts, 1)} are matched exactly, "
        f"and {within(counts, FAR)} within a factor of {FAR}."
    )
    found = {"Counts": [sentences(matched, ensemble.answer(spreads) if len(spreads) else "")]}
    if all(len(factors(rows, solver)) for solver in (BENCHMARK, AS_RUN)):
        found["The baseline"] = _baseline(rows)
    measured = claims[[mean.count > 0 for mean in claims["mean"]]]
    of_kind = dict(list(measured.groupby(["kind", "measure"])))
    if ("competitive", "IF") in of_kind:
        found["Evaluations"] = _needs(of_kind["competitive", "IF"])
    if ("competitive", "CPU") in of_kind:
        first, *others = _needs(of_kind["competitive", "CPU"])
        source = rows["source"].mode().iloc[0]
        what_ran = f"That measures our code and the {source} source as well as the algorithms."
        found["CPU"] = [sentences(first, what_ran), *others, _control(claims), flip_text(rows)]
    if len(gains := measured[measured["kind"] == "gain"]):
        found["Preconditioning"] = _gain(gains)
    return found


def _baseline(rows: pd.DataFrame) -> list[str]:
    stated, actual = (within(factors(rows, solver), 1) for solver in (BENCHMARK, AS_RUN))
    fit = f"{actual} of {len(factors(rows, AS_RUN))} are exact with m = 3, and {stated} with m = 5."
    if actual <= stated:
        return [f"The paper says that L-BFGS-B had m = 5, and its counts here agree: {fit}"]
    return [
        f"The paper says that L-BFGS-B had m = 5. From its counts we infer m = 3: {fit}",
        *printed_failures(rows),
    ]


def claims_table(claims: pd.DataFrame) -> Table:
    columns = [label("Claim"), label("Verdict"), label("Ratio"), Column("Mean [95%]")]
    columns += map(Column, ("Paper", "Roundings", "Won-tied-lost", "With failures", "Not doubtful"))
    lines = [
        [
            Cell(_STATEMENTS[claim.kind].format(solver=claim.name, measure=claim.measure)),
            Cell("not a claim")
            if claim.kind == "control"
            else Cell(claim.words, tone=claim.outcome),
            Cell(f"{claim.name} / {claim.name_base}"),
            mean_cell(claim.mean),
            number(claim.printed.value, factor),
            Cell(_span(claim.roundings)),
            score_cell(claim.score),
            *(number(m.value, factor) for m in (claim.with_failures, claim.sound)),
        ]
        for claim in claims.itertuples()
    ]
    note = sentences(METHOD, _ROUNDINGS if claims["roundings"].any() else "")
    return Table("The claims of the paper's section 6", columns, lines, note=note)


def _span(values: list[float]) -> str:
    return f"{factor(min(values))} to {factor(max(values))}" if values else NO_VALUE


def _times(means: Iterable[Mean]) -> str:
    return listing(f"{factor(mean.value)}×" for mean in means if mean.count)


def _needs(rivals: pd.DataFrame) -> list[str]:
    """The mean ratios of one measure against each baseline, and in the paper's own table."""
    found, noun = [], costs.noun(rivals["measure"].iloc[0])
    for baseline, own in rivals.groupby("name_base", sort=False):
        means = listing(
            f"{factor(mean.value)}×" + (f" ({_span(roundings)})" if roundings else "")
            for mean, roundings in zip(own["mean"], own["roundings"], strict=True)
        )
        runs = max(map(len, own["roundings"]))
        basis = f"as the mean and range of {runs} roundings" if runs else "in one run"
        problems = listing(dict.fromkeys(str(mean.count) for mean in own["mean"]))
        theirs = _times(own["printed"])
        found.append(
            f"{listing(own['name'])} {'need' if len(own) > 1 else 'needs'} {means} the {noun} of "
            f"{baseline}, {basis} on {problems} problems."
            + (f" The paper's own table gives {theirs} on the same problems." if theirs else "")
        )
    return found


def _gain(gains: pd.DataFrame) -> list[str]:
    claims = list(gains.itertuples())
    first = claims[0]
    spends = listing(f"{factor(c.mean.value)}× the {costs.noun(c.measure)}" for c in claims)
    rulings = "; ".join(f"in {claim.measure}, {claim.words}" for claim in claims)
    found = [
        f"Without it, {first.name} needs {spends} of {first.name_base}. The claim of a gain: "
        f"{rulings}.",
        f"{first.name} fails or needs more {costs.noun(first.measure)} on {first.score[2]} of "
        f"{first.shared} problems.",
    ]
    if 0 < first.sound.count < first.mean.count:
        found.append(
            f"On the {first.sound.count} with no doubtful stop, its {first.measure} ratio is "
            f"{first.sound}."
        )
    return found


def _control(claims: pd.DataFrame) -> str:
    """How much of a CPU ratio is the algorithm, once the code is the same."""
    parts = []
    for standing, alike in claims[claims["kind"] == "control"].groupby("standing", sort=False):
        who = "they are" if len(alike) > 1 else f"{alike['name'].iloc[0]} is"
        parts.append(f"{who} {_SPEEDS[standing]} ({_times(alike['mean'])})")
    return f"Against plain L-BFGS on the same kernels, {listing(parts)}." if parts else ""
