"""What the HTML report says, section by section, with the answer first."""

import json
from collections.abc import Sequence

from cgbench.reporting import figures, head_to_head
from cgbench.reporting.blocks import Cell, Table, label
from cgbench.reporting.charts.style import WIDTH, Chart
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.formats.curves import Curves
from cgbench.reporting.formats.html import Findings, Folded, Part, Section
from cgbench.reporting.rows import runs_table, seeds_table, usual_columns
from cgbench.reporting.runs import Runs
from cgbench.reporting.stops import DOUBT_RULE, WITH_CONSTRAINTS
from cgbench.reporting.wording import counted, listing, printable, sentences, shorten

MOST_RATIO_CHARTS = 8
MOST_IN_A_MATRIX = 12  # solvers
LONG, LONG_ASIDE = 50, 8  # lines; a longer table, or one beside the main point, opens on a click

_RULES = {
    "paper": "norm(g) ≤ tol · max(1, ‖x‖₂)",
    "absolute": "norm(g) ≤ tol",
    "relative": "norm(g) ≤ tol · norm(g₀)",
}
_WITH_CONSTRAINTS = (
    "With general constraints the point must be feasible to tol, g is the residual of the KKT "
    "conditions, and any scale is that of f's gradient."
)


def comparison(compared: Comparison, ratio_charts: Sequence[Chart], name: str) -> list[Section]:
    runs, cost = compared.runs, compared.cost
    parts: list[Part] = [Findings(head_to_head.findings(compared))]
    for table in head_to_head.tables(compared):
        parts.append(_folded(table, LONG_ASIDE) if table.role == "losses" else table)
    for group in runs.groups:
        if 2 < group.runs.rows["solver"][group.runs.rows["solved"]].nunique() <= MOST_IN_A_MATRIX:
            parts.append(head_to_head.matrix_table(group, cost))
    parts.append(head_to_head.DEFINITIONS)

    shown: list[Part] = [*ratio_charts[:MOST_RATIO_CHARTS]]
    if len(runs.solvers) > 2:
        shown.append("To draw any other pair: cgbench plot RESULTS --solver A --baseline B")
    seeds = [_folded(seeds_table(runs, cost), LONG)] if runs.has_seeds else []
    every = [_folded(runs_table(runs, usual_columns(runs, cost)), 0 if seeds else LONG)]
    if failures := _failures(runs):
        every.append(Folded(f"Why {counted(len(failures.rows), 'run')} failed", [failures]))
    return [
        Section(name, parts),
        Section("Ratios", shown),
        Section("Seeds", seeds),
        Section("Runs", every),
    ]


def closing(runs: Runs, compared: Comparison, files: str) -> list[Section]:
    """Profiles and curves of `runs`, and the facts of all that was compared."""
    profiles = figures.performance(runs)
    if compared.cost not in figures.USUAL_COSTS:
        profiles = [*figures.performance(runs, compared.cost, WIDTH), *profiles]
    return [
        Section("Profiles", [*profiles, *figures.data(runs)]),
        _convergence(runs),
        Section("About", _about(compared.runs, files)),
    ]


def _folded(table: Table, most: int) -> Part:
    if len(table.rows) <= most:
        return table
    return Folded(f"{table.title} ({counted(len(table.rows), 'line')})", [table])


def _failures(runs: Runs) -> Table | None:
    failed = runs.rows[~runs.rows["solved"]][["case", "solver", "status", "message"]]
    rows = [[Cell(shorten(text, 300)) for text in row] for row in failed.itertuples(index=False)]
    columns = [label(name) for name in ("Problem", "Solver", "Status", "Message")]
    return Table("Runs that did not converge", columns, rows) if rows else None


def _convergence(runs: Runs) -> Section:
    parts: list[Part] = []
    if doubts := head_to_head.doubts_table(runs):
        text = (
            "Some runs met the stopping rule at another minimum, or higher up one flat valley, so "
            f"their cost bought less. {DOUBT_RULE}"
        )
        parts += [text, _folded(doubts, LONG_ASIDE)]
    if (curves := Curves.of(runs)).panels:
        text = sentences(
            "Each curve is the share of the descent still to be made, (f − lowest f) / (f₀ − "
            "lowest f), against evaluations, on log axes. A cross ends a run that did not "
            "converge, and * marks a doubtful stop.",
            "Of several seeds, the first is drawn." if runs.has_seeds else "",
        )
        many = len(curves.panels) > LONG
        parts += [text, Folded("Curves for every problem", [curves]) if many else curves]
    elif runs.cases["kind"].isin(WITH_CONSTRAINTS).any():
        parts.append("With constraints a lower f is no progress in itself, so there are no curves.")
    else:
        parts.append("These rows hold no traces, so there are no curves and no data profiles.")
    return Section("Convergence", parts)


def _about(runs: Runs, files: str) -> list[Part]:
    rows = runs.rows

    def values(column: str, form: str = "{}") -> str:
        return listing((form.format(v) for v in sorted(set(rows[column].dropna()) - {""})), 6)

    rules = " or ".join(text for rule, text in _RULES.items() if (rows["rule"] == rule).any())
    constrained = rows["kind"].isin(WITH_CONSTRAINTS).any()
    budgets, days = values("max_evals", "{:,.0f}"), rows["finished"].dropna()
    facts = {
        "Results": f"{files}, {counted(len(rows) + runs.superseded, 'row')}",
        "Stopping rule": rules
        and sentences(
            f"{rules}, with norm {values('norm')} and tol {values('tol', '{:g}')}.",
            "With bounds, g is projected.",
            _WITH_CONSTRAINTS if constrained else "",
        ),
        "Budget": budgets and f"{budgets} evaluations",
        "Source": values("source"),
        "Processor": values("processor"),
        "Versions": listing(
            sorted({v for text in set(rows["versions"]) for v in _versions(text)}), 20
        ),
        "Finished": f"{days.max():%Y-%m-%d}" if len(days) else "",
    }
    return [Findings([(name, text) for name, text in facts.items() if text], quiet=True)]


def _versions(text: str) -> list[str]:
    try:
        return [printable(f"{name} {version}") for name, version in json.loads(text).items()]
    except (ValueError, AttributeError):
        return []
