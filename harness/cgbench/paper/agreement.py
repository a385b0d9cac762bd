"""The paper's Table 1 beside ours: the counts, how near they are, and the totals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cgbench.paper.experiment import ALGORITHMS, TABULATED, Experiment
from cgbench.reporting.blocks import Block, Cell, Column, Table, label, number, share
from cgbench.reporting.head_to_head import runaways
from cgbench.reporting.rows import FAR, available, runs_table
from cgbench.reporting.wording import listing, seconds, title, whole

MEASURES = ("IF", "paper_IF", "CPU", "paper_CPU")


def table1(experiment: Experiment, measures: Sequence[str] = MEASURES) -> Table:
    table = runs_table(experiment.runs, measures, title)
    sums = []
    for name, cases in _spans(experiment):
        line = [Cell(name), Cell("")]
        for solver in experiment.runs.solvers:
            rows = experiment.runs.of(solver)
            line += [_total(rows.loc[cases], measure) for measure in available(rows, measures)]
        sums.append(line)
    note = f"{table.note} {runaways(experiment.runs)}".strip()
    return replace(table, title="Measured here, beside the paper's Table 1", totals=sums, note=note)


def agreement_table(experiment: Experiment) -> Table:
    limits = (1.5, FAR)
    columns = [label("Solver"), Column("Solved"), Column("IF exact")]
    columns += [Column(f"Within {limit}×") for limit in limits]
    present = experiment.runs.solvers
    groups = [(title(solver), [solver]) for solver in present]
    if set(ALGORITHMS) <= set(present):
        groups.insert(2, ("Both CG-LBFGS", list(ALGORITHMS)))
    rows = []
    for name, solvers in groups:
        ours = experiment.runs.rows[experiment.runs.rows["solver"].isin(solvers)]
        agreement = experiment.agreement(*solvers)
        counts = [agreement.exact, *map(agreement.within, limits)]
        cells = [share(count, agreement.count) if agreement.count else Cell("") for count in counts]
        rows.append([Cell(name), share(int(ours["solved"].sum()), len(ours)), *cells])
    note = "A run that failed in the paper has no count to match. One that fails here is a miss."
    return Table("Agreement with the paper's evaluation counts", columns, rows, note=note)


def departures(experiment: Experiment) -> str:
    """Name every count that is far from the paper's."""
    sentences = []
    for solver in TABULATED:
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
    if not all(experiment.printed(solver)["IF"].notna().all() for solver in TABULATED):
        return ["Totals are not compared, because rows are missing."]
    columns = [label("Solver")]
    lines = [[Cell(title(solver))] for solver in TABULATED]
    sentences = _printed_failures(experiment)
    for whose, measure in (("In the paper", "paper_IF"), ("Here", "IF")):
        leaders = []
        for name, cases in _spans(experiment):
            sums = [_total(experiment.runs.of(solver).loc[cases], measure) for solver in TABULATED]
            columns.append(Column(name, whose))
            for line, cell in zip(lines, sums, strict=True):
                line.append(cell)
            least = int(np.argmin([cell.value for cell in sums]))
            bound = " (a lower bound)" * (sums[least].tone == "failed")
            leaders.append(f"{title(TABULATED[least])}'s{bound}")
        sentence = f"{whose} the lowest total is {leaders[0]}"
        if len(leaders) > 1:
            without = name.replace("Without", "without")
            same = leaders[0] == leaders[1]
            sentence += f", with or {without}" if same else f", but {leaders[1]} {without}"
        sentences.append(f"{sentence}.")
    return [" ".join(sentences), Table("Total evaluations", columns, lines)]


def _printed_failures(experiment: Experiment) -> list[str]:
    rows = experiment.runs.rows
    return [
        f"The paper's {title(row['solver'])} failed on {row['case']}, and its total includes the "
        f"{whole(row['paper_IF'])} evaluations spent there; here it "
        + (f"converges in {whole(row['IF'])}." if row["solved"] else "fails too.")
        for row in rows[~rows["paper_converged"]].to_dict("records")
    ]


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
