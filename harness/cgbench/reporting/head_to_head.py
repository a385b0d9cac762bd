"""Any solvers against each other, in tables and sentences, one group of problems at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from cgbench.reporting import costs
from cgbench.reporting.blocks import Cell, Column, Table, label, number, share
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.ratios import FEWEST, Mean, Pair
from cgbench.reporting.runs import Group, Runs, weights
from cgbench.reporting.stops import DOUBT_RULE, RUNAWAY_RULE, ran_away
from cgbench.reporting.wording import amount, counted, factor, listing, sentences, whole
from cgbench.results.schema import CONVERGED

DEFINITIONS = f"{DOUBT_RULE} {RUNAWAY_RULE}"
MOST_ANSWERS = 6  # sentences for one group; the table has the rest
WORST_NAMED = 5
# Solving this many problems more or fewer is a difference. One seed in ten is not.
NOTICEABLE = 0.5


def tables(comparison: Comparison, losses: bool = True) -> list[Table]:
    found = []
    for group in comparison.runs.groups:
        found.append(outcomes_table(group))
        if duels := comparison.duels(group):
            found.append(ratios_table(duels, group, comparison.cost))
            if losses and (table := losses_table(duels, group, comparison.cost)):
                found.append(table)
    return found


def findings(comparison: Comparison) -> list[tuple[str, str]]:
    """For each group: who solves most, and whether each solver is better than its baseline."""
    found, cost = [], comparison.cost
    for group in comparison.runs.groups:
        found.append((str(group)[0].upper() + str(group)[1:], _most_solved(group.runs)))
        duels = comparison.duels(group)
        duels.sort(key=lambda pair: np.nan_to_num(pair.sound_mean(cost).value, nan=np.inf))
        found += [("", answer(pair, cost)) for pair in duels[:MOST_ANSWERS]]
        if rest := duels[MOST_ANSWERS:]:
            found.append(("", f"The table has {counted(len(rest), 'more pair')}."))
    return found


def answer(pair: Pair, cost: str) -> str:
    """Is the solver better than its baseline here? One sentence, without doubtful stops."""
    mean, (ours, theirs) = pair.sound_mean(cost), pair.solved(doubtful=False)
    solves = f"solves {amount(ours)} of {pair.n_problems(pair.shared)} to its {amount(theirs)}"
    doubts = int(sum(rows["doubtful"][pair.shared].sum() for rows in (pair.top, pair.bottom)))
    aside = f", not counting {counted(doubts, 'doubtful stop')}" if doubts else ""
    if not mean.count:
        return (
            f"{pair.solver} cannot be compared with {pair.baseline} in {cost}, and {solves}{aside}."
        )
    needs = f"{factor(mean.value)}× the {costs.noun(cost)}"
    if mean.count >= FEWEST:
        needs += " [{}, {}]".format(*map(factor, mean.interval))
    elif len(ratios := pair.where(~pair.doubtful).ratios(cost)) > mean.count:
        needs += f" ({factor(ratios.min())} to {factor(ratios.max())} over {len(ratios)} runs)"
    needs += f" on the {counted(mean.count, 'problem')} that both solve"
    if mean.is_swayed:
        needs += f" ({factor(mean.by_family.value)}× with each family weighted once)"
    standing = _standing(mean, ours - theirs).format(pair.solver, pair.baseline)
    if costs.ignores_hessians(cost) and any(
        rows["nh"].max() > 0 for rows in (pair.top, pair.bottom)
    ):
        standing += ", if Hessians are free"
    return f"{standing}: it needs {needs}, and {solves}{aside}."


def _standing(mean: Mean, more_solved: float) -> str:
    if mean.count < FEWEST:
        return "There are too few problems to rank {} against {}"
    means = [mean, mean.by_family] if mean.is_swayed and mean.by_family.count >= FEWEST else [mean]
    if all(each.interval[1] < 1 for each in means):
        fewer = more_solved <= -NOTICEABLE
        return "{} is cheaper than {} but solves fewer" if fewer else "{} is better than {} here"
    if all(each.interval[0] > 1 for each in means):
        more = more_solved >= NOTICEABLE
        return "{} is dearer than {} but solves more" if more else "{} is worse than {} here"
    return "{} is not clearly cheaper or dearer than {}"


def _most_solved(runs: Runs) -> str:
    share_of = weights(runs.cases)
    sound = {s: runs.of(s)["solved"] & ~runs.of(s)["doubtful"] for s in runs.solvers}
    solved = {solver: round(share_of[mask].sum(), 9) for solver, mask in sound.items()}
    most = max(solved.values())
    leaders = [solver for solver, count in solved.items() if count == most]
    who = "every solver" if len(leaders) == len(solved) > 1 else listing(leaders, 4)
    aside = ", not counting doubtful stops" if runs.rows["doubtful"].any() else ""
    if not most:
        return f"None solved{aside}."
    return f"Most solved: {amount(most)} of {runs.n_problems}, by {who}{aside}."


def outcomes_table(group: Group) -> Table:
    runs, share_of = group.runs, weights(group.runs.cases)
    results = {solver: runs.of(solver) for solver in runs.solvers}
    tests: dict[Column, Callable] = {Column("of which doubtful"): lambda rows: rows["doubtful"]}
    if ran_away(runs.rows).any():
        tests[Column("ran away")] = ran_away
    for status in sorted({s for rows in results.values() for s in rows["status"]} - {CONVERGED}):
        tests[Column(status)] = lambda rows, status=status: rows["status"] == status
    lines = [
        [
            Cell(solver),
            share(share_of[rows["solved"]].sum(), runs.n_problems),
            *(number(share_of[test(rows)].sum(), amount) for test in tests.values()),
        ]
        for solver, rows in results.items()
    ]
    parts = f"A problem counts once, and its sizes and seeds ({len(runs.cases):,} cases) as parts."
    note = sentences(parts if len(runs.cases) > runs.n_problems else "", runaways(runs))
    columns = [label("Solver"), Column("Solved"), *tests]
    return Table(f"Outcomes on {group.problems()}", columns, lines, note=note, role="outcomes")


def runaways(runs: Runs) -> str:
    """A sentence that names the problems on which a run ran away, or "" if there are none."""
    cases = listing(runs.rows["instance"][ran_away(runs.rows)].unique(), 20)
    return cases and f"Runs met the stopping rule only because ‖x‖ ran away on {cases}."


def ratios_table(duels: Sequence[Pair], group: Group, cost: str) -> Table:
    means = {f"{cost} ratio": [pair.mean(cost) for pair in duels]}
    plain = means[f"{cost} ratio"]
    notes = [
        "Ratios are geometric means over the problems that both solve, with 95% bootstrap "
        f"intervals over problems; below 1 favours the solver. Wins are in {cost}, and failing "
        "where the other converges is a loss."
    ]
    if any((pair.doubtful & pair.both_solved).any() for pair in duels):
        means["Without doubtful"] = [pair.sound_mean(cost) for pair in duels]
    if any(pair.doubtful.any() for pair in duels):
        notes.append("A doubtful stop never wins.")
    if any(mean.is_swayed for mean in plain):
        means["By family"] = [mean.by_family for mean in plain]
        notes.append("'By family' weights each family of problems once.")
    times = [pair.mean("CPU") for pair in duels]
    if not costs.is_time(cost) and any(mean.count for mean in times):
        means["CPU ratio"] = times
    rows = [
        [
            Cell(f"{pair.solver} / {pair.baseline}"),
            number(pair.n_problems(pair.both_solved), whole),
            *(mean_cell(column[i]) for column in means.values()),
            score_cell(pair.score(cost)),
        ]
        for i, pair in enumerate(duels)
    ]
    columns = [label("Solver / baseline"), *map(Column, ("Both solve", *means, "Won-tied-lost"))]
    return Table(f"Head to head, {group}", columns, rows, note=sentences(*notes), role="ratios")


def mean_cell(mean: Mean) -> Cell:
    return Cell(str(mean), mean.value)


def score_cell(score: tuple[int, int, int]) -> Cell:
    return Cell("-".join(map(str, score)), score[0] - score[2])


def losses_table(duels: Sequence[Pair], group: Group, cost: str) -> Table | None:
    rows = []
    for pair in duels:
        names = pair.top["instance"]
        ratios = pair.ratios(cost).groupby(names).max().sort_values(ascending=False, kind="stable")
        worst = ratios[ratios > 1][:WORST_NAMED]
        ways = {
            f"worst in {cost}": ", ".join(f"{name} {factor(r)}×" for name, r in worst.items()),
            "fails alone": listing(names[pair.only_baseline].unique(), 20),
            "doubtful stop": listing(names[pair.top["doubtful"]].unique(), 20),
        }
        name = Cell(f"{pair.solver} / {pair.baseline}")
        rows += [[name, Cell(way), Cell(cases)] for way, cases in ways.items() if cases]
    columns = [label("Solver / baseline"), label("How"), label("Problems")]
    return (
        Table(f"Where each solver loses, {group}", columns, rows, role="losses") if rows else None
    )


def matrix_table(group: Group, cost: str) -> Table:
    """The mean ratio of every solver to every other."""
    able = [solver for solver in group.runs.solvers if group.runs.of(solver)["solved"].any()]
    lines = [
        [Cell(top), *(number(Pair.of(group.runs, top, s).mean(cost).value, factor) for s in able)]
        for top in able
    ]
    note = "The row's solver over the column's: the geometric mean where both converge."
    columns = [label("Solver"), *map(Column, able)]
    return Table(f"{cost} ratio of every pair, {group}", columns, lines, note=note)


def doubts_table(runs: Runs) -> Table | None:
    """Each doubtful stop, beside what makes it so. Of several seeds, the highest f stands."""
    rows = runs.rows[runs.rows["doubtful"] | (runs.rows["status"] == "doubtful")]
    rows = rows.sort_values("f").drop_duplicates(["instance", "solver"], keep="last").sort_index()
    lines = [
        [Cell(instance), Cell(solver), *(number(f, _value) for f in values)]
        for instance, solver, *values in rows[["instance", "solver", "f", "lowest_f", "f0"]].values
    ]
    columns = [label("Problem"), label("Solver"), *map(Column, ("f", "Lowest found", "f0"))]
    return Table("Doubtful stops", columns, lines, role="doubtful") if lines else None


def _value(f: float) -> str:
    return "" if np.isnan(f) else f"{f:.7g}"
