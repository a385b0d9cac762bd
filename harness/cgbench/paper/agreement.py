"""The paper's Table 1 beside ours: the counts, how near they are, and the totals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cgbench.paper.experiment import baselines, printed, tabulated, title
from cgbench.reporting import costs
from cgbench.reporting.blocks import Block, Cell, Column, Table, label, number, share
from cgbench.reporting.cases import solver_names
from cgbench.reporting.head_to_head import runaways
from cgbench.reporting.run_tables import FAR, runs_table
from cgbench.reporting.wording import listing, seconds, whole

MEASURES = ("IF", "paper_IF", "CPU", "paper_CPU")


def factors(rows: pd.DataFrame, *solvers: str) -> pd.Series:
    """Our IF over the paper's for these solvers, by row. It is infinite where our run failed.

    Where the paper's run failed, its count is what that run had spent.
    """
    rows = rows[rows["solver"].isin(solvers) & rows["paper_IF"].notna()]
    return (rows["IF"] / rows["paper_IF"]).where(rows["solved"], np.inf)


def within(factors: pd.Series, limit: float) -> int:
    """How many counts are within a factor of the paper's. A limit of 1 gives the exact ones."""
    return int(factors.between(1 / limit, limit).sum())


def table1(rows: pd.DataFrame, measures: Sequence[str] = MEASURES) -> Table:
    """Every solver's runs, led by the three that are scored against the paper's columns."""
    scored = rows["solver"].isin(tabulated(rows))
    rows = rows.assign(order=rows["order"].where(scored, rows["order"] + rows["order"].max() + 1))
    names = {solver: title(rows, solver) for solver in solver_names(rows)}
    figures = rows[["paper_IF", "paper_CPU"]].where(scored)
    shown = rows.assign(**figures, name=rows["solver"].map(names))
    table, sums = runs_table(shown, measures), []
    for heading, span in _spans(shown).items():
        line = [Cell(heading), Cell("")]
        for solver in names:
            has_figures = shown["paper_IF"][shown["solver"] == solver].notna().any()
            line += [_total(span, solver, m) for m in measures if has_figures or "paper" not in m]
        sums.append(line)
    heading = "Measured here, beside the paper's Table 1"
    return replace(table, title=heading, totals=sums, note=runaways(rows))


def agreement_table(rows: pd.DataFrame) -> Table:
    limits, present = (1, 1.5, FAR), solver_names(rows)
    columns = [label("Solver"), Column("Solved"), Column("IF exact")]
    columns += [Column(f"Within {limit}×") for limit in limits[1:]]
    scored = [solver for solver in tabulated(rows) if solver in present]
    sets = [(title(rows, solver), [solver]) for solver in scored]
    if len(scored) > 1:
        sets.append(("These together", scored))
    sets += [(title(rows, solver), [solver]) for solver in present if solver not in scored]
    lines = []
    for name, solvers in sets:
        solved, found = rows["solved"][rows["solver"].isin(solvers)], factors(rows, *solvers)
        cells = [share(within(found, x), len(found)) if len(found) else Cell("") for x in limits]
        lines.append([Cell(name), share(solved.sum(), len(solved)), *cells])
    note = (
        "A run that fails here is a miss. Where the paper's run failed, its count is what that had "
        "spent."
    )
    return Table("Agreement with the paper's evaluation counts", columns, lines, note=note)


def departures(rows: pd.DataFrame) -> str:
    """Name every count that is far from the paper's."""
    sentences = []
    for solver in tabulated(rows):
        found = factors(rows, solver)
        named = [
            f"{row.case} ({whole(row.IF) if row.solved else row.status} "
            f"against {whole(row.paper_IF)})"
            for row in rows.loc[found.index[~found.between(1 / FAR, FAR)]].itertuples()
        ]
        if named:
            sentences.append(f"{title(rows, solver)}: {listing(named, 35)}.")
    if not sentences:
        return f"No count is beyond a factor of {FAR} from the paper's."
    return f"Beyond a factor of {FAR}, ours against the paper's. {' '.join(sentences)}"


def totals(rows: pd.DataFrame) -> list[Block]:
    """Total IF here and in the paper, with and without the problems where its runs failed."""
    solvers = tabulated(rows)
    if len(factors(rows, *solvers)) < len(solvers) * rows["case"].nunique():
        return ["Totals are not compared, because rows are missing."]
    columns, lines = [label("Solver")], [[Cell(title(rows, solver))] for solver in solvers]
    sentences = printed_failures(rows)
    for whose, measure in (("In the paper", "paper_IF"), ("Here", "IF")):
        leaders = []
        for heading, span in _spans(rows).items():
            sums = [_total(span, solver, measure) for solver in solvers]
            columns.append(Column(heading, whose))
            for line, cell in zip(lines, sums, strict=True):
                line.append(cell)
            least = int(np.argmin([cell.value for cell in sums]))
            leader = f"that of {title(rows, solvers[least])}"
            leaders.append(f"{leader} (a lower bound)" if sums[least].tone == "failed" else leader)
        sentence = f"{whose} the lowest total is {leaders[0]}"
        if len(leaders) > 1:
            without = heading.replace("Without", "without")
            same = leaders[0] == leaders[1]
            sentence += f", with or {without}" if same else f", but {leaders[1]} {without}"
        sentences.append(f"{sentence}.")
    return [" ".join(sentences), Table("Total evaluations", columns, lines)]


def printed_failures(rows: pd.DataFrame) -> list[str]:
    """A sentence for each problem on which the paper's L-BFGS-B failed."""
    found, theirs = [], printed(rows[rows["solver"] == baselines(rows)[-1]])
    for case, spent in theirs[["case", "IF"]][~theirs["solved"]].to_numpy():
        ours = rows[(rows["case"] == case) & rows["solver"].isin(baselines(rows))]
        here = listing(
            f"{title(rows, row.solver)} "
            + (f"converges in {whole(row.IF)}" if row.solved else "does not")
            for row in ours[::-1].itertuples()
        )
        found.append(
            f"On {case} the paper's L-BFGS-B had not converged after {whole(spent)} evaluations; "
            f"here {here}."
        )
    return found


def _spans(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows over which totals are taken, by heading."""
    failed = rows["case"][~rows["paper_converged"]].unique()
    without = {f"Without {listing(failed, 3)}": rows[~rows["case"].isin(failed)]}
    return {"Total": rows} | (without if len(failed) else {})


def _total(span: pd.DataFrame, solver: str, measure: str) -> Cell:
    """A solver's sum of a cost, marked as a lower bound if a run in it failed or is missing."""
    if measure.removeprefix("paper_") not in costs.MEANINGS:
        return Cell("")
    own = span[span["solver"] == solver]
    cell = number(own[measure].sum(), seconds if "CPU" in measure else whole)
    finished = own["paper_converged" if measure.startswith("paper_") else "solved"].sum()
    return (
        cell if finished == span["case"].nunique() else Cell(f">{cell.text}", cell.value, "failed")
    )
