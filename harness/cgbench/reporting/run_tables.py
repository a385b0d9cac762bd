"""The runs themselves as a table: a line for each problem, a group of columns for each solver."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from cgbench.errors import CgbenchError, unknown
from cgbench.reporting import costs, summaries
from cgbench.reporting.blocks import Cell, Column, Table, label, number
from cgbench.reporting.cases import MISSING, solver_names
from cgbench.reporting.wording import listing, seconds, whole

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
    "failed": "> marks a run that did not solve its problem; one with no count shows why.",
}
_DOUBT = "* marks a doubtful stop."


def checked_columns(text: str) -> list[str]:
    """The columns in ``IF,CPU,f``. Any cost is one."""
    named = {name.casefold(): name for name in (*costs.MEANINGS, *_FLAGS, *_SHOW)}
    found = []
    for name in filter(None, map(str.strip, text.split(","))):
        if name.isidentifier() and name.casefold() not in named:
            raise unknown("column", name, named.values())
        found.append(named.get(name.casefold()) or costs.checked(name))
    if not found:
        raise CgbenchError("name at least one column, as in IF,CPU")
    return found


def usual_columns(rows: pd.DataFrame, cost: str) -> list[str]:
    if rows["solved_at"].notna().any():  # other costs would be estimates
        return [cost]
    wanted = ["LIT"] if rows["order"].nunique() <= MOST_WITH_ITERATIONS else []
    wanted += ["IF", "paper_IF"] if cost in ("IF", "CPU") else [cost]
    wanted += ["nh", "CPU"] if (rows["nh"] > 0).any() else ["CPU"]
    return [name for name in dict.fromkeys(wanted) if name == cost or rows[name].notna().any()]


def runs_table(rows: pd.DataFrame, measures: Sequence[str], raw: bool = False) -> Table:
    """A column for each measure of each solver. `raw` keeps empty columns and headings."""
    place, cases = pd.factorize(rows["case"])
    sizes = rows["n"].groupby(place).first()
    columns = [label("Problem"), Column("n")]
    cells = [[Cell(case) for case in cases.tolist()], [number(n, whole) for n in sizes]]
    # The cost that shows a failure or a doubt, so that a line does not repeat it.
    marked = next((m for m in ("IF", *measures) if m in measures and m not in _FLAGS), "")
    every = {measure: _cells(rows, measure, measure == marked) for measure in measures}
    for solver, name in solver_names(rows).items():
        own = np.flatnonzero(rows["solver"] == solver)
        imported = rows["imported"].iloc[own[0]]
        for measure in measures:
            printed = measure.startswith("paper_")
            optional = printed or (imported and measure != marked and not raw)
            if optional and _values(rows, measure).iloc[own].isna().all():
                continue
            heading = "paper" if printed and not raw else measure
            columns.append(Column(heading, name, numeric=measure != "status"))
            column = np.empty(len(cases), object)
            column.fill(_absent(measure, measure == marked))
            column[place[own]] = every[measure][own]
            cells.append(column.tolist())
    tones = {cell.tone for column in cells for cell in column}
    terms = [_key(measures), *(meaning for tone, meaning in _MARKS.items() if tone in tones)]
    terms += [_DOUBT] if marked and rows["doubtful"].any() else []
    return Table("Results", columns, list(zip(*cells, strict=True)), terms=terms, role="runs")


def _absent(measure: str, marks: bool) -> Cell:
    """The cell of a solver that has no row."""
    if measure == "doubtful":
        return Cell("", 0.0)
    return Cell(MISSING if marks or measure == "status" else "")


def _cells(rows: pd.DataFrame, measure: str, marks: bool) -> np.ndarray:
    """A cell for each row. With `marks`, it also shows a doubt, or why there is no value."""
    if measure == "status":
        return np.fromiter(map(Cell, rows["status"].tolist()), object)
    if measure == "doubtful":
        return np.fromiter((Cell("yes" * x, float(x)) for x in rows[measure].tolist()), object)
    values, printed = _values(rows, measure), measure.startswith("paper_")
    known = values.notna()
    failed = ~rows["paper_converged" if printed else "solved"]
    doubtful = rows["doubtful"] & marks
    to_paper = values / rows["paper_IF"] if measure == "IF" else values * np.nan
    exact, far = to_paper == 1, (to_paper < 1 / FAR) | (to_paper > FAR)
    is_bound = printed or marks or measure not in _SHOW

    tests = [~known & ~(marks & failed), failed, exact, far, doubtful]
    tones = np.select(tests, ["", "failed", "exact", "far", "doubtful"], "")
    signs = np.select([failed, exact, far], [">" if is_bound else "", "=", "†"], "")
    texts = np.where(doubtful, "*", "").astype(object) + signs.astype(object)
    texts += values.map(_shown(measure), na_action="ignore").astype(object).where(known, "").array
    texts = np.where(known, texts, rows["status"] if marks else "")
    parts = zip(texts.tolist(), values.tolist(), tones.tolist(), strict=True)
    return np.fromiter(map(Cell._make, parts), object)


def seeds_table(rows: pd.DataFrame, cost: str) -> Table:
    """For each problem and solver, the median cost over the seeds, and its range."""
    sizes = rows.groupby("instance", sort=False)["n"].first()
    columns = [label("Problem"), Column("n")]
    lines = [[Cell(instance), number(n, whole)] for instance, n in sizes.items()]
    show, summary = _shown(cost), summaries.across_seeds(rows, _values(rows, cost))
    for solver, name in solver_names(rows).items():
        own = summary.loc[solver].reindex(sizes.index).fillna({"ran": 0, "solved": 0, "doubts": 0})
        columns += [Column(heading, name) for heading in ("solved", "median", "range")]
        for line, row in zip(lines, own.itertuples(), strict=True):
            solved = f"{'*' if row.doubts else ''}{row.solved:.0f}/{row.ran:.0f}"
            ends = "–".join(dict.fromkeys(map(show, (row.low, row.high))))
            line += [
                Cell(solved, float(row.solved), "failed" if row.solved < row.ran else ""),
                number(row.middle, show),
                Cell(ends, row.high / row.low if row.low else 1.0),
            ]
    terms = [_key([cost]), "The median and the range are over the seeds that were solved."]
    terms += [_DOUBT] if rows["doubtful"].any() else []
    return Table(f"{cost} across seeds", columns, lines, terms=terms, role="seeds")


def spreadsheet(rows: pd.DataFrame, measures: Sequence[str], cost: str) -> Table:
    """The table for CSV, where the columns `status` and `doubtful` do the work of the marks."""
    if measures:
        return runs_table(rows, measures, raw=True)
    further = [m for m in ("nf", "ng", "nh", "nc", "nj", "violation") if rows[m].notna().any()]
    everything = dict.fromkeys((*_ALWAYS_IN_CSV, *further, cost, "doubtful"))
    table = runs_table(rows, list(everything), raw=True)
    # The rest go after all solvers' usual columns, which scripts may read by position.
    last = [bool(column.group) and column.name not in _ALWAYS_IN_CSV for column in table.columns]
    return table.with_columns(sorted(range(len(last)), key=last.__getitem__))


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
    if measure in _SHOW:
        return _SHOW[measure]
    return seconds if costs.is_time(measure) or "/" in measure else whole
