"""The sections of a general report, and the outputs in which each appears.

Those that draw import `figures` when they are called, so that a table never waits for Matplotlib.
"""

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.reporting import costs, head_to_head, judging
from cgbench.reporting.blocks import Cell, Findings, Folded, Part, Table, label
from cgbench.reporting.cases import WITH_CONSTRAINTS, groups, has_seeds
from cgbench.reporting.formats.curves import lay_out
from cgbench.reporting.options import Options
from cgbench.reporting.run_tables import runs_table, seeds_table, usual_columns
from cgbench.reporting.wording import counted, listing, printable, sentences, shorten

# The outputs: the text that closes a run, and what `cgbench table`, `plot` and `report` write.
SUMMARY, TABLE, PLOT, PAGE = "summary", "table", "plot", "page"

LONGEST_SUMMARY = 60  # lines; past that a run's closing table would only scroll away
LONG, LONG_ASIDE = 50, 8  # lines; a longer table, or one beside the main point, opens on a click
MOST_RATIO_CHARTS = 8
MOST_IN_A_MATRIX = 12  # solvers

_RULES = {
    "paper": "norm(g) ≤ tol · max(1, ‖x‖₂)",
    "absolute": "norm(g) ≤ tol",
    "relative": "norm(g) ≤ tol · norm(g₀)",
}
_WITH_CONSTRAINTS = (
    "With general constraints the point must be feasible to tol, g is the residual of the KKT "
    "conditions, and any scale is that of f's gradient."
)


class Section(NamedTuple):
    """Parts that are made only if an output needs them. Sections of one title are joined."""

    title: str
    outputs: Collection[str]
    parts: Callable[[], Sequence[Part]]


def comparing(rows: pd.DataFrame, options: Options, title: str = "Summary") -> list[Section]:
    """The sections that show the runs, and set each solver against its baseline."""
    cost = options.cost or costs.usual(rows)
    return [
        Section(title, [SUMMARY], partial(_brief, rows, options, cost)),
        Section(title, [TABLE], partial(_in_full, rows, options, cost)),
        Section(title, [PAGE], partial(_answer_first, rows, options, cost)),
        Section("Ratios", [PLOT], partial(_ratio_charts, rows, options)),
        Section("Ratios", [PAGE], partial(_some_ratio_charts, rows, options)),
        Section("Runs", [PAGE], partial(_every_run, rows, cost)),
    ]


def closing(rows: pd.DataFrame, options: Options, files: Sequence[Path]) -> list[Section]:
    """The profiles and curves of all the solvers together, and the facts of the study."""
    return [
        Section("Profiles", [PLOT], partial(_profiles_or_curves, rows, options)),
        Section("Profiles", [PAGE], partial(_wide_profiles, rows, options)),
        Section("Convergence", [PAGE], partial(_convergence, rows)),
        Section("About", [PAGE], partial(_about, rows, files)),
    ]


def tables_for(rows: pd.DataFrame, options: Options) -> list[Table]:
    """The tables that ``--only`` names."""
    cost = options.cost or costs.usual(rows)
    if options.only == "runs":
        found = [runs_table(rows, options.columns or usual_columns(rows, cost))]
    elif options.only == "seeds":
        found = [seeds_table(rows, cost)]
    else:
        every = (*head_to_head.comparison(rows, options, cost)[0], head_to_head.doubts_table(rows))
        found = [table for table in every if table.rows and table.role == options.only]
    if not found:
        raise CgbenchError(f"these results give no table {options.only!r}")
    # A table that stands alone must say what it means by solved, or by doubtful.
    terms = judging.definitions(rows) if options.solved_at or options.only == "doubtful" else []
    return [replace(table, terms=[*table.terms, *terms]) for table in found]


def _runs(rows: pd.DataFrame, options: Options, cost: str) -> Table:
    if has_seeds(rows) and not options.columns:
        return seeds_table(rows, cost)
    return runs_table(rows, options.columns or usual_columns(rows, cost))


def _definitions(rows: pd.DataFrame) -> list[str]:
    paragraph = sentences(*judging.definitions(rows))
    return [paragraph] if paragraph else []


def _brief(rows: pd.DataFrame, options: Options, cost: str) -> list[Part]:
    parts: list[Part] = []
    if rows["instance"].nunique() <= LONGEST_SUMMARY:
        parts.append(_runs(rows, options, cost))
    if rows["case"].nunique() > 1:
        tables, findings = head_to_head.comparison(rows, options, cost)
        parts += [*(table for table in tables if table.role != "losses"), findings]
    return parts


def _in_full(rows: pd.DataFrame, options: Options, cost: str) -> list[Part]:
    tables, findings = head_to_head.comparison(rows, options, cost)
    return [_runs(rows, options, cost), *tables, findings, *_definitions(rows)]


def _answer_first(rows: pd.DataFrame, options: Options, cost: str) -> list[Part]:
    tables, findings = head_to_head.comparison(rows, options, cost)
    parts: list[Part] = [findings, *_definitions(rows)]
    parts += [_folded(table, LONG_ASIDE) if table.role == "losses" else table for table in tables]
    for group in groups(rows):
        if 2 < group["solver"][group["solved"]].nunique() <= MOST_IN_A_MATRIX:
            parts.append(head_to_head.matrix_table(group, cost))
    return parts


def _ratio_charts(rows: pd.DataFrame, options: Options) -> Sequence[Part]:
    from cgbench.reporting import figures

    wanted = options.only in (None, "ratios") and not options.curves
    return figures.pair_ratios(rows, options) if wanted else []


def _some_ratio_charts(rows: pd.DataFrame, options: Options) -> list[Part]:
    parts = [*_ratio_charts(rows, options)[:MOST_RATIO_CHARTS]]
    if rows["order"].nunique() > 2:
        parts.append("To draw any other pair: cgbench plot RESULTS --solver A --baseline B")
    return parts


def _every_run(rows: pd.DataFrame, cost: str) -> list[Part]:
    parts = [_folded(seeds_table(rows, cost), LONG)] if has_seeds(rows) else []
    parts.append(_folded(runs_table(rows, usual_columns(rows, cost)), 0 if parts else LONG))
    failed = rows[["case", "name", "status", "message"]][~rows["solved"]]
    lines = [[Cell(shorten(text, 300)) for text in row] for row in failed.to_numpy()]
    if lines:
        columns = [label(name) for name in ("Problem", "Solver", "Status", "Message")]
        table = Table("Runs that did not solve their problem", columns, lines)
        parts.append(Folded(f"Why {counted(len(lines), 'run')} failed", table))
    return parts


def _folded(table: Table, most: int) -> Part:
    if len(table.rows) <= most:
        return table
    return Folded(f"{table.title} ({counted(len(table.rows), 'line')})", table)


def _profiles_or_curves(rows: pd.DataFrame, options: Options) -> Sequence[Part]:
    from cgbench.reporting import figures

    if options.curves:
        return figures.curves(rows, options)
    parts = figures.performance(rows, options) if options.only in (None, "profile") else []
    return parts + (figures.data(rows, options) if options.only in (None, "data-profile") else [])


def _wide_profiles(rows: pd.DataFrame, options: Options) -> Sequence[Part]:
    from cgbench.reporting.charts.style import WIDTH

    return _profiles_or_curves(rows, replace(options, width=options.width or WIDTH))


def _convergence(rows: pd.DataFrame) -> list[Part]:
    parts: list[Part] = []
    if (doubts := head_to_head.doubts_table(rows)).rows:
        text = (
            "Some runs met the stopping rule at another minimum, higher up one flat valley, or "
            "far from any minimum, so their cost bought less."
        )
        parts += [text, _folded(doubts, LONG_ASIDE)]
    if (curves := lay_out(rows)).panels:
        text = sentences(
            "Each curve is the share of the descent still to be made, (f − lowest f) / (f₀ − "
            "lowest f), against evaluations, on log axes.",
            "" if rows["solved"].all() else "A cross ends a run that did not solve its problem.",
            "Of several seeds, the first is drawn." if has_seeds(rows) else "",
        )
        many = len(curves.panels) > LONG
        parts += [text, Folded("Curves for every problem", curves) if many else curves]
    elif rows["kind"].isin(WITH_CONSTRAINTS).any():
        parts.append("With constraints a lower f is no progress in itself, so there are no curves.")
    else:
        parts.append("These rows hold no traces, so there are no curves and no data profiles.")
    return parts


def _about(rows: pd.DataFrame, files: Sequence[Path]) -> list[Part]:
    def values(column: str, form: str = "{}") -> str:
        return listing((form.format(v) for v in sorted(set(rows[column].dropna()) - {""})), 6)

    rules = " or ".join(text for rule, text in _RULES.items() if (rows["rule"] == rule).any())
    stopping = sentences(
        f"{rules}, with norm {values('norm')} and tol {values('tol', '{:g}')}.",
        "With bounds, g is projected." if rows["n_bounds"].any() else "",
        _WITH_CONSTRAINTS if rows["kind"].isin(WITH_CONSTRAINTS).any() else "",
    )
    names, days = listing(printable(file.name) for file in files), rows["finished"].dropna()
    versions = {version for text in rows["versions"].unique() for version in _versions(text)}
    facts = {
        "Results": f"{names}, {counted(len(rows) + rows['left_out'].sum(), 'row')}",
        "Stopping rule": rules and stopping,
        "Budget": values("budget") and f"{values('budget')} evaluations",
        "Relative noise in f": values("f_noise", "{:g}") if rows["f_noise"].any() else "",
        "Source": values("source"),
        "Processor": values("processor"),
        "Versions": listing(sorted(versions), 20),
        "Finished": f"{days.max():%Y-%m-%d}" if len(days) else "",
    }
    return [Findings([(name, text) for name, text in facts.items() if text], quiet=True)]


def _versions(text: str) -> list[str]:
    try:
        return [printable(f"{name} {version}") for name, version in json.loads(text).items()]
    except (ValueError, AttributeError):
        return []
