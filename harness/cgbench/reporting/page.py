"""What the HTML report says, section by section, with the answer first."""

import json
from pathlib import Path

from cgbench.reporting import figures, head_to_head
from cgbench.reporting.blocks import Cell, Table, label
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.formats.curves import Curves
from cgbench.reporting.formats.html import Findings, Folded, Part, Section
from cgbench.reporting.ratios import Pair
from cgbench.reporting.rows import runs_table
from cgbench.reporting.runs import Runs
from cgbench.reporting.stops import WORSE_RULE
from cgbench.reporting.wording import counted, listing, printable, shorten

MOST_RATIO_CHARTS = 8


def closing(runs: Runs, every_run: Runs, results: Path) -> list[Section]:
    return [
        Section("Profiles", [*figures.performance(runs), *figures.data(runs)]),
        _convergence(runs),
        Section("About", _about(every_run, results)),
    ]


def comparison(compared: Comparison, charted: list[Pair], name: str) -> list[Section]:
    runs = compared.runs
    parts: list[Part] = [Findings(head_to_head.findings(runs, compared.pairs))]
    for block in head_to_head.blocks(runs, compared.pairs):
        lengthy = isinstance(block, Table) and not block.columns[-1].numeric and len(block.rows) > 6
        parts.append(
            Folded(block.title, [block]) if isinstance(block, Table) and lengthy else block
        )
    if 2 < len(runs.solvers) <= 12:
        parts += [head_to_head.matrix_table(part, kind) for kind, part in runs.by_kind().items()]
    parts.append(head_to_head.DEFINITIONS)

    charts = figures.pair_ratios(charted)
    shown: list[Part] = [*charts[:MOST_RATIO_CHARTS]]
    if len(runs.cases) > 50:
        shown = [Folded(chart.caption, [chart]) for chart in charts[:MOST_RATIO_CHARTS]]
    if len(runs.solvers) > 2:
        shown.append("To draw any other pair: cgbench plot RESULTS --solver A --baseline B")
    table = runs_table(runs, ("LIT", "IF", "paper_IF", "CPU"))
    every: list[Part] = [table if len(table.rows) <= 50 else Folded("Every run", [table])]
    if failures := _failures(runs):
        every.append(Folded(f"Why {counted(len(failures.rows), 'run')} failed", [failures]))
    return [Section(name, parts), Section("Ratios", shown), Section("Runs", every)]


def _failures(runs: Runs) -> Table | None:
    failed = runs.rows[~runs.rows["solved"]][["case", "solver", "status", "message"]]
    rows = [[Cell(shorten(text, 300)) for text in row] for row in failed.itertuples(index=False)]
    columns = [label(name) for name in ("Problem", "Solver", "Status", "Message")]
    return Table("Runs that did not converge", columns, rows) if rows else None


def _convergence(runs: Runs) -> Section:
    parts: list[Part] = []
    if minima := head_to_head.minima_table(runs):
        parts += [
            f"On {counted(len(minima.rows), 'problem')} solvers converged to different minima, or "
            f"to different depths of one flat valley, so their costs there are not comparable. "
            f"They stay in the means. {WORSE_RULE}",
            minima if len(minima.rows) <= 12 else Folded(minima.title, [minima]),
        ]
    if (curves := Curves.of(runs)).panels:
        text = (
            "Each curve is the share of the descent still to be made, (f − lowest f) / (f₀ − "
            "lowest f), against evaluations, on log axes. A cross ends a run that did not "
            "converge, and ≠ marks a different final f."
        )
        many = len(curves.panels) > 50
        parts += [text, Folded("Curves for every problem", [curves]) if many else curves]
    else:
        parts.append("These rows hold no traces, so there are no curves and no data profiles.")
    return Section("Convergence", parts)


def _about(runs: Runs, results: Path) -> list[Part]:
    rows = runs.rows

    def values(column: str, form: str = "{}") -> str:
        return listing((form.format(v) for v in sorted(set(rows[column].dropna()) - {""})), 6)

    days = rows["finished"].dropna()
    facts = {
        "File": f"{printable(results.name)}, {counted(len(rows) + runs.superseded, 'row')}",
        "Stopping rule": (
            f"norm(g) ≤ tol · max(1, ‖x‖₂), with norm {values('norm')} and tol "
            f"{values('tol', '{:g}')}; g is projected where there are bounds"
        ),
        "Budget": f"{values('max_evals', '{:,.0f}')} evaluations",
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
