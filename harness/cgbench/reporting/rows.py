"""The runs themselves as a table: a line for each problem, a group of columns for each solver."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from cgbench.errors import CgbenchError, unknown
from cgbench.reporting import costs
from cgbench.reporting.blocks import Cell, Column, Table, label, number
from cgbench.reporting.runs import MISSING, Runs
from cgbench.reporting.wording import listing, seconds, sentences, whole

FAR = 2  # the factor beyond which a count is a large departure from the paper's
MOST_WITH_ITERATIONS = 4  # solvers; with more, the usual table has no room for LIT

_ALWAYS_IN_CSV = ("status", "LIT", "IF", "CPU", "CPU_eval", "f", "gnorm", "paper_IF", "paper_CPU")
_SHOW: dict[str, Callable[[float], str]] = {
    "paper_IF": whole,
    "paper_CPU": "{:,.2f}".format,
    "f": "{:.6g}".format,
    "gnorm": "{:.1e}".format,
    "violation": "{:.1e}".format,
    "xnorm": "{:.3g}".format,
}
_FLAGS = ("status", "doubtful")
_MARKS = {
    "exact": "= marks the paper's count exactly.",
    "far": f"† marks a count beyond a factor of {FAR} from the paper's.",
    "failed": "> marks a run that stopped without meeting the rule; one with no count shows why.",
}
_DOUBT = "* marks a doubtful stop: another run found a clearly lower f, or f ended above f0."


def checked_columns(text: str) -> list[str]:
    """The columns in ``IF,CPU,f``. Any cost is one."""
    plain = {name.casefold(): name for name in (*_FLAGS, *_SHOW)}
    found = []
    for name in filter(None, map(str.strip, text.split(","))):
        if name.isidentifier() and name.casefold() not in {
            *plain,
            *map(str.casefold, costs.MEANINGS),
        }:
            raise unknown("column", name, [*costs.MEANINGS, *plain.values()])
        found.append(plain.get(name.casefold()) or costs.checked(name))
    if not found:
        raise CgbenchError("name at least one column, as in IF,CPU")
    return found


def usual_columns(runs: Runs, cost: str) -> list[str]:
    wanted = ["LIT"] if len(runs.solvers) <= MOST_WITH_ITERATIONS else []
    wanted += ["IF", "paper_IF"] if cost in ("IF", "CPU") else [cost]
    wanted += ["nh", "CPU"] if (runs.rows["nh"] > 0).any() else ["CPU"]
    return [name for name in dict.fromkeys(wanted) if name == cost or runs.rows[name].notna().any()]


def runs_table(
    runs: Runs, measures: Sequence[str], name: Callable[[str], str] = str, raw: bool = False
) -> Table:
    """A column for each measure of each solver. `raw` keeps the headings as they are."""
    columns = [label("Problem"), Column("n")]
    lines = [[Cell(case), number(n, whole)] for case, n in runs.cases["n"].items()]
    # The cost that shows a failure or a doubt, so that a line does not repeat it.
    marked = next((m for m in ("IF", *measures) if m in measures and m not in _FLAGS), "")
    for solver in runs.solvers:
        rows = runs.of(solver)
        records = rows.to_dict("records")
        for measure in available(rows, measures):
            heading = "paper" if measure.startswith("paper_") and not raw else measure
            columns.append(Column(heading, name(solver), numeric=measure != "status"))
            for line, row, value in zip(lines, records, _values(rows, measure), strict=True):
                line.append(_cell(row, measure, value, marks=measure == marked))
    tones = {cell.tone for line in lines for cell in line}
    note = sentences(
        _key(measures),
        *(meaning for tone, meaning in _MARKS.items() if tone in tones),
        _DOUBT if marked and runs.rows["doubtful"].any() else "",
    )
    return Table("Results", columns, lines, note=note, role="runs")


def seeds_table(runs: Runs, cost: str) -> Table:
    """For each problem and solver, the median cost over the seeds, and its range."""
    first = runs.first_starts.set_index("instance")
    columns = [label("Problem"), Column("n")]
    lines = [[Cell(instance), number(n, whole)] for instance, n in first["n"].items()]
    show = _shown(cost)
    for solver in runs.solvers:
        rows = runs.of(solver)
        rows = rows.assign(
            ran=rows["status"] != MISSING, cost=_values(rows, cost).where(rows["solved"])
        )
        summary = rows.groupby("instance", sort=False).agg(
            ran=("ran", "sum"),
            solved=("solved", "sum"),
            doubts=("doubtful", "sum"),
            middle=("cost", "median"),
            low=("cost", "min"),
            high=("cost", "max"),
        )
        columns += [Column(name, solver) for name in ("solved", "median", "range")]
        for line, row in zip(lines, summary.itertuples(), strict=True):
            solved = f"{'*' if row.doubts else ''}{row.solved}/{row.ran}"
            ends = "–".join(dict.fromkeys(map(show, (row.low, row.high))))
            line += [
                Cell(solved, row.solved, "failed" if row.solved < row.ran else ""),
                number(row.middle, show),
                Cell(ends, row.high / row.low if row.low else 1),
            ]
    note = sentences(
        _key([cost]),
        "The median and the range are over the seeds that converged.",
        _DOUBT if runs.rows["doubtful"].any() else "",
    )
    return Table(f"{cost} across seeds", columns, lines, note=note, role="seeds")


def available(rows: pd.DataFrame, measures: Sequence[str]) -> list[str]:
    """The measures, less those of the paper's that these rows do not have."""
    return [m for m in measures if not m.startswith("paper_") or rows[m].notna().any()]


def spreadsheet(runs: Runs, measures: Sequence[str], cost: str) -> Table:
    """The table for CSV, where the columns `status` and `doubtful` do the work of the marks."""
    if measures:
        return runs_table(runs, measures, raw=True)
    further = [m for m in ("nf", "ng", "nh", "nc", "nj", "violation") if runs.rows[m].notna().any()]
    everything = dict.fromkeys((*_ALWAYS_IN_CSV, *further, cost, "doubtful"))
    table = runs_table(runs, list(everything), raw=True)
    # The rest go after all solvers' usual columns, which scripts may read by position.
    last = [bool(column.group) and column.name not in _ALWAYS_IN_CSV for column in table.columns]
    order = sorted(range(len(last)), key=last.__getitem__)
    lines = [[line[i] for i in order] for line in table.rows]
    return replace(table, columns=[table.columns[i] for i in order], rows=lines)


def _key(measures: Sequence[str]) -> str:
    names = {name for m in measures if m not in (*_FLAGS, *_SHOW) for name in costs.columns(m)}
    meanings = [
        f"{name} is {meaning}{' in seconds' if costs.is_time(name) else ''}"
        for name, meaning in costs.MEANINGS.items()
        if name in names
    ]
    return f"{listing(meanings)}." if meanings else ""


def _values(rows: pd.DataFrame, measure: str) -> pd.Series:
    return rows[measure] if measure in rows else costs.spent(rows, measure)


def _shown(measure: str) -> Callable[[float], str]:
    return _SHOW.get(measure) or (seconds if costs.is_time(measure) else whole)


def _cell(row: dict, measure: str, value: float, marks: bool) -> Cell:
    if measure == "status":
        return Cell(row["status"])
    if measure == "doubtful":
        return Cell("yes" if value else "", float(value))
    if pd.isna(value):
        if marks:
            return Cell(
                row["status"], tone="" if row["status"] == MISSING or row["solved"] else "failed"
            )
        return Cell("")
    text = _shown(measure)(value)
    if not (row["paper_converged"] if measure.startswith("paper_") else row["solved"]):
        is_cost = measure.startswith("paper_") or measure not in _SHOW
        return Cell(f">{text}" if is_cost or marks else text, value, "failed")
    cell = Cell(text, value)
    if measure == "IF" and pd.notna(printed := row["paper_IF"]):
        if value == printed:
            cell = Cell(f"={text}", value, "exact")
        elif not 1 / FAR <= value / printed <= FAR:
            cell = Cell(f"†{text}", value, "far")
    if marks and row["doubtful"]:
        return Cell(f"*{cell.text}", value, cell.tone or "doubtful")
    return cell
