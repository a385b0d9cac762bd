"""The paper's Table 1 beside ours: the counts, how near they are, and the totals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cgbench.paper.experiment import Experiment, title
from cgbench.reporting.blocks import Block, Cell, Column, Table, label, number, share
from cgbench.reporting.head_to_head import runaways
from cgbench.reporting.rows import FAR, available, runs_table
from cgbench.reporting.runs import Runs
from cgbench.reporting.wording import listing, seconds, whole

MEASURES = ("IF", "paper_IF", "CPU", "paper_CPU")


def table1(experiment: Experiment, measures: Sequence[str] = MEASURES) -> Table:
    rows = experiment.runs.rows
    scored = rows["solver"].isin(experiment.tabulated)
    runs = Runs(
        rows.assign(**{name: rows[name].where(scored) for name in ("paper_IF", "paper_CPU")})
    )
    table = runs_table(runs, measures, title)
    sums = []
    for name, cases in _spans(experiment):
        line = [Cell(name), Cell("")]
        for solver in runs.solvers:
            rows = runs.of(solver)
            line += [_total(rows.loc[cases], measure) for measure in available(rows, measures)]
        sums.append(line)
    note = f"{table.note} {runaways(experiment.runs)}".strip()
    return replace(table, title="Measured here, beside the paper's Table 1", totals=sums, note=note)


def agreement_table(experiment: Experiment) -> Table:
    limits = (1.5, FAR)
    columns = [label("Solver"), Column("Solved"), Column("IF exact")]
    columns += [Column(f"Within {limit}×") for limit in limits]
    scored = [solver for solver in experiment.tabulated if solver in experiment.runs.solvers]
    groups = [(title(solver), [solver]) for solver in scored]
    if len(scored) > 1:
        groups.append(("These together", scored))
    groups += [(title(s), [s]) for s in experiment.runs.solvers if s not in scored]
    rows = []
    for name, solvers in groups:
        ours = experiment.runs.rows[experiment.runs.rows["solver"].isin(solvers)]
        agreement = experiment.agreement(*solvers)
        counts = [agreement.exact, *map(agreement.within, limits)]
        cells = [share(count, agreement.count) if agreement.count else Cell("") for count in counts]
        rows.append([Cell(name), share(int(ours["solved"].sum()), len(ours)), *cells])
    note = (
        "A run that fails here is a miss. Where the paper's run failed, its count is what that had "
        "spent."
    )
    return Table("Agreement with the paper's evaluation counts", columns, rows, note=note)


def departures(experiment: Experiment) -> str:
    """Name every count that is far from the paper's."""
    sentences = []
    for solver in experiment.tabulated:
        rows = experiment.runs.of(solver)
        named = [
            f"{case} ({whole(rows['IF'][case]) if np.isfinite(ratio) else rows['status'][case]} "
            f"against {whole(rows['paper_IF'][case])})"
            for case, ratio in experiment.agreement(solver).beyond(FAR).items()
        ]
        if named:
            sentences.append(f"{title(solver)}: {listing(named, 35)}.")
    if not sentences:
        return f"No count is beyond a factor of {FAR} from the paper's."
    return f"Beyond a factor of {FAR}, ours against the paper's. {' '.join(sentences)}"


def totals(experiment: Experiment) -> list[Block]:
    """Total IF here and in the paper, with and without the problems where its runs failed."""
    if not all(experiment.printed(solver)["IF"].notna().all() for solver in experiment.tabulated):
        return ["Totals are not compared, because rows are missing."]
    columns = [label("Solver")]
    lines = [[Cell(title(solver))] for solver in experiment.tabulated]
    sentences = printed_failures(experiment)
    for whose, measure in (("In the paper", "paper_IF"), ("Here", "IF")):
        leaders = []
        for name, cases in _spans(experiment):
            sums = [
                _total(experiment.runs.of(solver).loc[cases], measure)
                for solver in experiment.tabulated
            ]
            columns.append(Column(name, whose))
            for line, cell in zip(lines, sums, strict=True):
                line.append(cell)
            least = int(np.argmin([cell.value for cell in sums]))
            leader = f"that of {title(experiment.tabulated[least])}"
            leaders.append(f"{leader} (a lower bound)" if sums[least].tone == "failed" else leader)
        sentence = f"{whose} the lowest total is {leaders[0]}"
        if len(leaders) > 1:
            without = name.replace("Without", "without")
            same = leaders[0] == leaders[1]
            sentence += f", with or {without}" if same else f", but {leaders[1]} {without}"
        sentences.append(f"{sentence}.")
    return [" ".join(sentences), Table("Total evaluations", columns, lines)]


def printed_failures(experiment: Experiment) -> list[str]:
    """A sentence for each problem on which the paper's L-BFGS-B failed."""
    found, printed = [], experiment.printed(experiment.baselines[-1])
    for case, spent in printed["IF"][printed["status"] == "failed"].items():
        ours = {title(s): experiment.runs.of(s).loc[case] for s in reversed(experiment.baselines)}
        here = listing(
            f"{name} converges in {whole(row['IF'])}" if row["solved"] else f"{name} does not"
            for name, row in ours.items()
        )
        found.append(
            f"On {case} the paper's L-BFGS-B had not converged after {whole(spent)} evaluations; "
            f"here {here}."
        )
    return found


def _spans(experiment: Experiment) -> list[tuple[str, pd.Index]]:
    rows, cases = experiment.runs.rows, experiment.runs.cases.index
    failed = list(rows["case"][~rows["paper_converged"]].unique())
    without = [(f"Without {listing(failed, 3)}", cases.drop(failed))] if failed else []
    return [("Total", cases), *without]


def _total(rows: pd.DataFrame, measure: str) -> Cell:
    """A sum, marked as a lower bound if a run in it failed or is missing."""
    cell = number(rows[measure].sum(), seconds if "CPU" in measure else whole)
    complete = rows["paper_converged" if measure.startswith("paper_") else "solved"].eq(True).all()
    return cell if complete else Cell(f">{cell.text}", cell.value, "failed")
