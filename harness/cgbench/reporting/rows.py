"""The runs themselves as a table: a line for each problem, a group of columns for each solver."""

from collections.abc import Callable, Sequence

import pandas as pd

from cgbench.reporting.blocks import Cell, Column, Table, Tone, label, number
from cgbench.reporting.runs import Runs
from cgbench.reporting.stops import different_minima
from cgbench.reporting.wording import seconds, whole

FAR = 2  # the factor beyond which a count is a large departure from the paper's
EVERYTHING = ("status", "LIT", "IF", "CPU", "CPU_eval", "f", "gnorm", "paper_IF", "paper_CPU")

_SHOW: dict[str, Callable[[float], str]] = {
    "CPU": seconds,
    "CPU_eval": seconds,
    "paper_CPU": "{:,.2f}".format,
    "f": "{:.6g}".format,
    "gnorm": "{:.1e}".format,
}
_MEANINGS = {
    "exact": "= marks the paper's count exactly.",
    "far": f"† marks a count beyond a factor of {FAR} from the paper's.",
    "failed": "> marks a run that stopped without meeting the rule; one with no count shows why.",
}
_APART = (
    "* marks a problem on which solvers converged to different minima, or to different depths of "
    "one flat valley."
)


def runs_table(
    runs: Runs, measures: Sequence[str], name: Callable[[str], str] = str, raw: bool = False
) -> Table:
    """A column for each measure of each solver. `raw` keeps labels and headings as they are."""
    apart = set() if raw else set(different_minima(runs))
    columns = [label("Problem"), Column("n")]
    lines = [
        [Cell(f"{case} *" if case in apart else case), number(n, whole)]
        for case, n in runs.cases["n"].items()
    ]
    for solver in runs.solvers:
        rows = runs.of(solver)
        records = rows.to_dict("records")
        for measure in available(rows, measures):
            heading = "paper" if measure.startswith("paper_") and not raw else measure
            columns.append(Column(heading, name(solver), numeric=measure != "status"))
            for line, row in zip(lines, records, strict=True):
                line.append(_cell(row, measure))
    tones = {cell.tone for line in lines for cell in line}
    notes = ["IF counts evaluations of f and g, and CPU is in seconds."]
    notes += ["LIT counts iterations."] * ("LIT" in measures)
    notes += [meaning for tone, meaning in _MEANINGS.items() if tone in tones]
    notes += [_APART] * bool(apart)
    return Table("Results", columns, lines, note=" ".join(notes))


def available(rows: pd.DataFrame, measures: Sequence[str]) -> list[str]:
    """The measures, less those of the paper's that these rows do not have."""
    return [m for m in measures if not m.startswith("paper_") or rows[m].notna().any()]


def spreadsheet(runs: Runs) -> Table:
    """The table for CSV, where a status column does the work of the marks."""
    return runs_table(runs, EVERYTHING, raw=True)


def _cell(row: dict, measure: str) -> Cell:
    if measure == "status":
        return Cell(row["status"])
    value, printed = row[measure], measure.startswith("paper_")
    if pd.isna(value):
        if measure == "IF":
            return Cell(row["status"], tone="" if row["status"] == "missing" else "failed")
        return Cell("")
    text = _SHOW.get(measure, whole)(value)
    if not (row["paper_converged"] if printed else row["solved"]):
        return Cell(f">{text}", value, "failed")
    if measure == "IF" and pd.notna(row["paper_IF"]) and row["paper_converged"]:
        return _against_paper(text, value, row["paper_IF"])
    return Cell(text, value)


def _against_paper(text: str, ours: float, printed: float) -> Cell:
    tone: Tone = "exact" if ours == printed else "" if 1 / FAR <= ours / printed <= FAR else "far"
    return Cell({"exact": "=", "far": "†", "": ""}[tone] + text, ours, tone)
