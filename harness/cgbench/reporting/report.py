"""What is said of a comparison: its tables, its figures and its page."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cgbench.reporting import head_to_head
from cgbench.reporting.blocks import Block
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.formats import latex, plain
from cgbench.reporting.ratios import Pair
from cgbench.reporting.rows import runs_table, spreadsheet
from cgbench.reporting.runs import Runs
from cgbench.reporting.wording import counted, printable

if TYPE_CHECKING:
    from cgbench.reporting.charts.style import Chart
    from cgbench.reporting.formats.html import Section

SUFFIXES = {"text": "txt", "markdown": "md", "csv": "csv", "latex": "tex"}
LONGEST_SUMMARY = 60  # problems; past that a run's closing table would only scroll away

_WRITERS = {"text": plain.write_text, "markdown": plain.write_markdown, "latex": latex.write}


@dataclass(frozen=True, eq=False)
class Report:
    """The first methods write; the rest choose what, and a special experiment overrides them."""

    comparison: Comparison
    file: Path = Path("results")

    def summary(self) -> str:
        """The text that closes a run."""
        return plain.encodable(self.tables("text", brief=True).rstrip(), sys.stdout)

    def tables(self, form: str, brief: bool = False) -> str:
        """The table of runs and all that follows from it. CSV holds the table alone."""
        if form == "csv":
            return plain.write_csv(spreadsheet(self.comparison.runs))
        return _WRITERS[form]([*self.blocks(brief), *(f"Note: {c}" for c in self.cautions())])

    def save_tables(self, forms: Sequence[str], out: Path) -> list[Path]:
        paths = [out / f"{self.file.stem}.{SUFFIXES[form]}" for form in forms]
        out.mkdir(parents=True, exist_ok=True)
        for form, path in zip(forms, paths, strict=True):
            path.write_text(self.tables(form), encoding="utf-8")
        return paths

    def save_figures(self, out: Path, curves: Sequence[str] = ()) -> list[Path]:
        """Write every chart, or only the convergence curves of the problems named."""
        from cgbench.reporting import figures

        return figures.save(figures.curves(self.profiled, curves) if curves else self.charts(), out)

    def save_page(self, out: Path) -> Path:
        """Write `out`/report.html, one page that needs no other file."""
        from cgbench.reporting import page
        from cgbench.reporting.formats import html

        closing = page.closing(self.profiled, self.comparison.runs, self.file)
        sections = [section for section in (*self.sections(), *closing) if section.parts]
        text = html.write(*self.heading(), self.cautions(), sections)
        out.mkdir(parents=True, exist_ok=True)
        (out / "report.html").write_text(text, encoding="utf-8")
        return out / "report.html"

    @property
    def profiled(self) -> Runs:
        """The rows for profiles and curves."""
        return self.comparison.runs

    def charted(self) -> list[Pair]:
        """The pairs that get a ratio chart."""
        return [Pair.of(self.comparison.runs, *pair) for pair in self.comparison.pairs]

    def cautions(self) -> list[str]:
        return self.comparison.runs.cautions()

    def heading(self) -> tuple[str, str]:
        runs = self.comparison.runs
        size = f"{counted(len(runs.solvers), 'solver')} on {counted(len(runs.cases), 'problem')}"
        return f"A benchmark report on {printable(self.file.name)}", size

    def blocks(self, brief: bool) -> list[Block]:
        runs, blocks = self.comparison.runs, list[Block]()
        if not brief or len(runs.cases) <= LONGEST_SUMMARY:
            measures = ["LIT", "IF", "paper_IF", "CPU"]
            blocks.append(runs_table(runs, measures if len(runs.solvers) <= 4 else measures[1:]))
        if len(runs.cases) > 1 or not brief:
            blocks += head_to_head.blocks(runs, self.comparison.pairs, losses=not brief)
        return blocks if brief else [*blocks, head_to_head.DEFINITIONS]

    def charts(self) -> list[Chart]:
        from cgbench.reporting import figures

        runs = self.comparison.runs
        return [
            *figures.pair_ratios(self.charted()),
            *figures.performance(runs),
            *figures.data(runs),
        ]

    def sections(self, name: str = "Summary") -> list[Section]:
        from cgbench.reporting import page

        return page.comparison(self.comparison, self.charted(), name)
