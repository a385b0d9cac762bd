"""Any solvers against each other, with unconstrained and bound-constrained problems apart."""

from collections.abc import Sequence

from cgbench.reporting.blocks import Block, Cell, Column, Table, label, number, share
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import Runs
from cgbench.reporting.stops import RUNAWAY_RULE, WORSE_RULE, different_minima, ran_away
from cgbench.reporting.wording import counted, factor, listing, whole
from cgbench.results.schema import CONVERGED

METHOD = (
    "Ratios are geometric means over the problems that both solve, with 95% bootstrap intervals; "
    "below 1 favours the solver. Wins are in IF, and failing where the other converges is a loss. "
    "'Worse f' and 'better f' count problems where both converged, but to different values."
)
DEFINITIONS = f"{WORSE_RULE} {RUNAWAY_RULE}"


def blocks(runs: Runs, pairs: Sequence[tuple[str, str]], losses: bool = True) -> list[Block]:
    found: list[Block] = []
    for kind, part in runs.by_kind().items():
        found.append(outcomes_table(part, kind))
        if duels := _duels(part, pairs):
            found.append(ratios_table(duels, kind))
            if losses and (table := losses_table(duels, kind)):
                found.append(table)
    return found


def findings(runs: Runs, pairs: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """For each kind of problem: who solves most, and who is cheapest beside the first baseline."""
    found = []
    for kind, part in runs.by_kind().items():
        solved = {solver: int(part.of(solver)["solved"].sum()) for solver in part.solvers}
        most = max(solved.values())
        leaders = [solver for solver, count in solved.items() if count == most]
        who = "every solver" if len(leaders) == len(solved) > 1 else listing(leaders, 4)
        text = f"Most solved: {most} of {len(part.cases)}, by {who}." if most else "None solved."
        duels = [d for d in _duels(part, pairs) if d.baseline == pairs[0][1] and d.mean("IF").count]
        for measure in ("IF", "CPU") if duels else ():
            best = min(duels, key=lambda duel: duel.mean(measure).value)
            mean = best.mean(measure)
            text += (
                f" {'Lowest ' * (len(duels) > 1)}{measure} ratio to {best.baseline}: "
                f"{best.solver}, {mean} over the {mean.count} that both solve."
            )
        found.append((kind.capitalize(), text))
    return found


def outcomes_table(runs: Runs, kind: str) -> Table:
    results = {solver: runs.of(solver) for solver in runs.solvers}
    reasons = sorted(
        {status for rows in results.values() for status in rows["status"]} - {CONVERGED}
    )
    columns = [label("Solver"), Column("Solved"), Column("of which ran away")]
    columns += [Column(reason) for reason in reasons]
    lines = []
    for solver, rows in results.items():
        counts = [ran_away(rows).sum(), *((rows["status"] == reason).sum() for reason in reasons)]
        solved = share(int(rows["solved"].sum()), len(rows))
        lines.append([Cell(solver), solved, *(number(count, whole) for count in counts)])
    heading = f"Outcomes on {counted(len(runs.cases), f'{kind} problem')}"
    return Table(heading, columns, lines, note=runaways(runs))


def runaways(runs: Runs) -> str:
    """A sentence that names the problems on which a run ran away, or "" if there are none."""
    cases = listing(runs.rows["case"][ran_away(runs.rows)].unique(), 20)
    return cases and f"Runs met the stopping rule only because ‖x‖ ran away on {cases}."


def ratios_table(duels: Sequence[Pair], kind: str) -> Table:
    columns = [label("Solver / baseline"), Column("Both solve"), Column("IF ratio")]
    columns += map(Column, ("CPU ratio", "Won-tied-lost", "Worse f", "Better f"))
    rows = []
    for pair in duels:
        means = [pair.mean(measure) for measure in ("IF", "CPU")]
        stops = [pair.worse_stops().sum(), pair.reversed().worse_stops().sum()]
        rows.append(
            [
                Cell(f"{pair.solver} / {pair.baseline}"),
                number(pair.both_solved.sum(), whole),
                *(Cell(str(mean), mean.value) for mean in means),
                score_cell(pair.score("IF")),
                *(number(count, whole) for count in stops),
            ]
        )
    return Table(f"Head to head, {kind}", columns, rows, note=METHOD)


def score_cell(score: tuple[int, int, int]) -> Cell:
    return Cell("-".join(map(str, score)), score[0] - score[2])


def losses_table(duels: Sequence[Pair], kind: str) -> Table | None:
    rows = []
    for pair in duels:
        ratios = pair.ratios("IF").sort_values(ascending=False, kind="stable")
        worst = [f"{case} {factor(ratio)}×" for case, ratio in ratios[ratios > 1][:5].items()]
        ways = {
            "worst in IF": ", ".join(worst),
            "fails alone": listing(pair.top.index[pair.only_baseline], 20),
            "worse f": listing(pair.top.index[pair.worse_stops()], 20),
        }
        name = Cell(f"{pair.solver} / {pair.baseline}")
        rows += [[name, Cell(way), Cell(cases)] for way, cases in ways.items() if cases]
    columns = [label("Solver / baseline"), label("How"), label("Problems")]
    return Table(f"Where each solver loses, {kind}", columns, rows) if rows else None


def matrix_table(runs: Runs, kind: str) -> Table:
    """The mean IF ratio of every solver to every other."""
    results = {s: rows for s in runs.solvers if (rows := runs.of(s))["solved"].any()}
    lines = []
    for solver, top in results.items():
        means = (Pair(solver, s, top, bottom).mean("IF").value for s, bottom in results.items())
        lines.append([Cell(solver), *(number(mean, factor) for mean in means)])
    note = "The row's solver over the column's: the geometric mean where both converge."
    columns = [label("Solver"), *map(Column, results)]
    return Table(f"IF ratio of every pair, {kind}", columns, lines, note=note)


def minima_table(runs: Runs) -> Table | None:
    """The final f of each converged run, where they differ."""
    if not (cases := different_minima(runs)):
        return None
    results = [runs.of(solver) for solver in runs.solvers]
    rows = [
        [
            Cell(case),
            *(
                number(r["f"][case], "{:.7g}".format) if r["solved"][case] else Cell("")
                for r in results
            ),
        ]
        for case in cases
    ]
    columns = [label("Problem"), *map(Column, runs.solvers)]
    return Table("Final f where solvers converged to different minima", columns, rows)


def _duels(runs: Runs, pairs: Sequence[tuple[str, str]]) -> list[Pair]:
    """The pairs with something to compare: both ran, and neither refused every problem."""
    able = set(runs.rows["solver"][runs.rows["status"] != "unsupported"])
    duels = (Pair.of(runs, *names) for names in pairs if able.issuperset(names))
    return [pair for pair in duels if pair.shared.any()]
