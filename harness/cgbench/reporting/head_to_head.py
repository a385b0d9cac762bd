"""The tables and sentences that compare solvers, for one group of problems at a time."""

from typing import Any

import numpy as np
import pandas as pd

from cgbench.reporting import costs, summaries
from cgbench.reporting.blocks import Cell, Column, Findings, Table, label, number, share
from cgbench.reporting.cases import UNCLASSIFIED, described, group_name, groups, solver_names
from cgbench.reporting.judging import DOUBTFUL
from cgbench.reporting.options import Options
from cgbench.reporting.ratios import FEWEST, TIE, Mean, mean_ratio, paired
from cgbench.reporting.wording import amount, counted, factor, listing, sentences, whole

MOST_ANSWERS = 6  # sentences for one group; the table has the rest
WORST_NAMED = 5
# Solving this many problems more or fewer is a difference. One seed in ten is not.
NOTICEABLE = 0.5

_BOTH_WAYS = "by family without doubtful stops"
_CALLS = {"ng": "gradients", "nh": "Hessians"}
# What to say of a solver that is cheaper (-1) or dearer (1) than its baseline.
_CLEAR = {-1: "{} is better than {} here", 1: "{} is worse than {} here"}
_SOLVES_OTHERWISE = {
    -1: "{} is cheaper than {} but solves fewer",
    1: "{} is dearer than {} but solves more",
}
_DOUBTS_OTHERWISE = {
    -1: "{} is cheaper than {} but makes more doubtful stops",
    1: "{} is dearer than {} but makes fewer doubtful stops",
}


def comparison(rows: pd.DataFrame, options: Options, cost: str) -> tuple[list[Table], Findings]:
    """Each group's tables, and the sentences that say who solves most and who is cheaper."""
    tables, findings = [], []
    for group in groups(rows):
        outcomes, duels = summaries.outcomes(group), summaries.head_to_head(group, options, cost)
        tables.append(outcomes_table(outcomes, group))
        if len(duels):
            tables += [ratios_table(duels, group, cost), losses_table(duels, group, cost)]
        name = _topic(group)
        findings.append((name[0].upper() + name[1:], most_solved(outcomes, group)))
        lines = sorted(duels.itertuples(), key=lambda x: np.nan_to_num(x.sound.value, nan=np.inf))
        findings += [("", verdict(line, cost)) for line in lines[:MOST_ANSWERS]]
        if rest := lines[MOST_ANSWERS:]:
            findings.append(("", f"The table has {counted(len(rest), 'more pair')}."))
    return [table for table in tables if table.rows], Findings(findings)


def _topic(group: pd.DataFrame) -> str:
    return group_name(group).replace(UNCLASSIFIED, "problems of unknown kind")


def most_solved(outcomes: pd.DataFrame, group: pd.DataFrame) -> str:
    most = outcomes["solved"].max()
    if not most:
        return "None solved."
    leaders = outcomes[outcomes["solved"] == most]
    count = f"Most solved: {amount(most)} of {group['problem'].nunique()}"
    named = listing(
        (
            f"{name} ({amount(n)} doubtful)" if n else name
            for name, n in leaders["doubtful"].items()
        ),
        4,
    )
    return f"{count} each, a tie between {named}." if len(leaders) > 1 else f"{count}, by {named}."


def verdict(line: Any, cost: str) -> str:
    """Is the solver better than its baseline? One sentence on a line of `head_to_head`."""
    mean, ours, theirs = line.mean, amount(line.solved), amount(line.solved_base)
    if line.solved == line.solved_base:
        solves = f"each solves {ours} of {line.problems}"
    else:
        solves = f"solves {ours} of {line.problems} to its {theirs}"
    if line.doubtful or line.doubtful_base:
        solves += f" ({amount(line.doubtful)} and {amount(line.doubtful_base)} of them doubtful)"
    if not mean.count:
        return f"{line.name} cannot be compared with {line.name_base} in {cost}, and {solves}."

    needs = f"{factor(mean.value)}× the {costs.noun(cost)}"
    if mean.count >= FEWEST:
        needs += " [{}, {}]".format(*map(factor, mean.interval))
    elif line.runs > mean.count:
        needs += f" ({factor(line.least)} to {factor(line.most)} over {line.runs} runs)"
    needs += f" on the {counted(mean.count, 'problem')} that both solve"
    if asides := _asides(line):
        needs += f" ({'; '.join(asides)})"
    return f"{_standing(line, cost)}: it needs {needs}, and {solves}."


def _other_means(line: Any) -> dict[str, Mean]:
    """The other ways of taking the mean, which a ranking must survive, by their description."""
    mean, sound = line.mean, line.sound
    others = {}
    if sound.count and not sound.ratios.equals(mean.ratios):
        others["without doubtful stops"] = sound
    if mean.is_swayed:
        others["with each family weighted once"] = mean.by_family
    if "without doubtful stops" in others and sound.is_swayed:
        others[_BOTH_WAYS] = sound.by_family
    return others


def _dissent(line: Any) -> str | None:
    """The first of those whose interval does not bear out the plain mean's."""
    others = {words: m for words, m in _other_means(line).items() if m.count >= FEWEST}
    return next((words for words, mean in others.items() if mean.side != line.mean.side), None)


def _asides(line: Any) -> list[str]:
    """The other means that differ. One that overturns a ranking is given with its interval."""
    asides, overturning = [], _dissent(line) if line.mean.side else None
    for words, mean in _other_means(line).items():
        if words == overturning:
            low, high = map(factor, mean.interval)
            asides.append(f"{factor(mean.value)}× [{low}, {high}] {words}")
        elif words != _BOTH_WAYS and factor(mean.value) != factor(line.mean.value):
            asides.append(f"{factor(mean.value)}× {words}")
    return asides


def _standing(line: Any, cost: str) -> str:
    """How the solver ranks against its baseline, and any calls that the winner got free."""
    names = (line.name, line.name_base)
    if line.sound.count < FEWEST:
        return "There are too few problems to rank {} against {}".format(*names)
    side = 0 if _dissent(line) else line.mean.side
    more = line.solved - line.solved_base
    more_sound = more - line.doubtful + line.doubtful_base
    if not (more or more_sound) and np.abs(np.log(line.mean.ratios)).max() <= TIE:
        words = "{} ties with {}"
    elif side == 0:
        words = "{} is not clearly cheaper or dearer than {}"
    elif side * more >= NOTICEABLE:
        words = _SOLVES_OTHERWISE[side]
    elif side * more_sound >= NOTICEABLE:
        words = _DOUBTS_OTHERWISE[side]
    else:
        words = _CLEAR[side]
    # Charging the dearer solver for its calls would change nothing.
    favoured = {-1: line.uses, 0: line.uses | line.uses_base, 1: line.uses_base}[side]
    free = [noun for c, noun in _CALLS.items() if c in favoured and costs.ignores(cost, c)]
    return words.format(*names) + (f", if {listing(free)} are free" if free else "")


def outcomes_table(outcomes: pd.DataFrame, group: pd.DataFrame) -> Table:
    rest = outcomes.drop(columns="solved")
    rest = rest.rename(columns={"doubtful": "of which doubtful", "ran_away": "of which ran away"})
    always = ["of which doubtful"] if group["solved_at"].isna().all() else []
    rest = rest.loc[:, rest.any() | rest.columns.isin(always)]
    problems, cases = group["problem"].nunique(), group["case"].nunique()
    lines = [
        [Cell(name), share(solved, problems), *(number(n, amount) for n in rest.loc[name])]
        for name, solved in outcomes["solved"].items()
    ]
    parts = f"A problem counts once, and its sizes and seeds ({cases:,} cases) as parts."
    note = sentences(parts if cases > problems else "", runaways(group))
    columns = [label("Solver"), Column("Solved"), *map(Column, rest.columns)]
    return Table(f"Outcomes on {described(group)}", columns, lines, note=note, role="outcomes")


def runaways(rows: pd.DataFrame) -> str:
    """A sentence that names the problems on which a run ran away, or "" if there are none."""
    cases = listing(rows["instance"][rows["ran_away"]].unique(), 20)
    return cases and f"Runs met the stopping rule only because ‖x‖ ran away on {cases}."


def ratios_table(duels: pd.DataFrame, group: pd.DataFrame, cost: str) -> Table:
    means = {f"{cost} ratio": list(duels["mean"])}
    terms = [
        "Ratios are geometric means over the problems that both solve, with 95% bootstrap "
        f"intervals over problems; below 1 favours the solver. Wins are in {cost}, and failing "
        "where the other succeeds is a loss."
    ]
    if any(not line.sound.ratios.equals(line.mean.ratios) for line in duels.itertuples()):
        means["Without doubtful"] = list(duels["sound"])
    if duels[["doubtful", "doubtful_base"]].any(axis=None):
        terms.append("A doubtful stop never wins.")
    if any(mean.is_swayed for mean in duels["mean"]):
        means["By family"] = [mean.by_family for mean in duels["mean"]]
        terms.append("'By family' weights each family of problems once.")
    timed = group["solved_at"].isna().all() and any(mean.count for mean in duels["cpu"])
    if timed and not costs.is_time(cost):
        means["CPU ratio"] = list(duels["cpu"])
    lines = [
        [
            Cell(f"{line.name} / {line.name_base}"),
            number(line.both_solve, whole),
            *(mean_cell(column[line.Index]) for column in means.values()),
            score_cell(line.score),
        ]
        for line in duels.itertuples()
    ]
    columns = [label("Solver / baseline"), *map(Column, ("Both solve", *means, "Won-tied-lost"))]
    return Table(f"Head to head, {_topic(group)}", columns, lines, terms=terms, role="ratios")


def mean_cell(mean: Mean) -> Cell:
    return Cell(str(mean), mean.value)


def score_cell(score: tuple[int, int, int]) -> Cell:
    return Cell("-".join(map(str, score)), score[0] - score[2])


def losses_table(duels: pd.DataFrame, group: pd.DataFrame, cost: str) -> Table:
    lines = []
    for line in duels.itertuples():
        worst = line.worst[line.worst > 1].nlargest(WORST_NAMED)
        ways = {
            f"worst in {cost}": ", ".join(f"{name} {factor(r)}×" for name, r in worst.items()),
            "fails alone": listing(line.fails, 20),
            "doubtful stop": listing(dict.fromkeys(line.doubts), 20),
        }
        name = Cell(f"{line.name} / {line.name_base}")
        lines += [[name, Cell(way), Cell(cases)] for way, cases in ways.items() if cases]
    columns = [label("Solver / baseline"), label("How"), label("Problems")]
    return Table(f"Where each solver loses, {_topic(group)}", columns, lines, role="losses")


def matrix_table(group: pd.DataFrame, cost: str) -> Table:
    """The mean ratio of every solver that solves something to every other."""
    names = solver_names(group[group["solved"]])
    means = pd.DataFrame(1.0, list(names), list(names))
    for index, top in enumerate(names):
        for bottom in list(names)[:index]:
            means.loc[top, bottom] = mean_ratio(paired(group, top, bottom), cost).value
            means.loc[bottom, top] = 1 / means.loc[top, bottom]
    lines = [[Cell(names[s]), *(number(mean, factor) for mean in means.loc[s])] for s in names]
    terms = ["The row's solver over the column's: the geometric mean where both solve."]
    columns = [label("Solver"), *map(Column, names.values())]
    return Table(f"{cost} ratio of every pair, {_topic(group)}", columns, lines, terms=terms)


def doubts_table(rows: pd.DataFrame) -> Table:
    """Each doubtful stop, beside what makes it so. Of several seeds, the highest f stands."""

    def value(f: float) -> Cell:
        return Cell("" if np.isnan(f) else f"{f:.7g}", f)

    rows = rows[rows["doubtful"] | (rows["status"] == DOUBTFUL)]
    rows = rows.sort_values("f").drop_duplicates(["instance", "solver"], keep="last").sort_index()
    lines = [
        [Cell(row.instance), Cell(row.name), *map(value, (row.f, row.lowest_f, row.f0))]
        for row in rows[["instance", "name", "f", "lowest_f", "f0"]].itertuples()
    ]
    columns = [label("Problem"), label("Solver"), *map(Column, ("f", "Lowest found", "f0"))]
    return Table("Doubtful stops", columns, lines, note=runaways(rows), role="doubtful")
