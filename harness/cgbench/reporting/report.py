"""What is said of a comparison: its tables, its figures and its page."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from cgbench.errors import CgbenchError
from cgbench.reporting import head_to_head, rows
from cgbench.reporting.blocks import Block, Table
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.formats import latex, plain
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import Group, Runs
from cgbench.reporting.wording import counted, listing, printable

if TYPE_CHECKING:
    from cgbench.reporting.charts.style import Chart
    from cgbench.reporting.formats.html import Section

SUFFIXES = {"text": "txt", "markdown": "md", "csv": "csv", "latex": "tex"}
LONGEST_SUMMARY = 60  # lines; past that a run's closing table would only scroll away


@dataclass(frozen=True)
class TableChoice:
    """The options of `cgbench table` with these names."""

    only: str | None = None
    columns: Sequence[str] = ()
    caption: str | None = None
    latex_label: str | None = None


@dataclass(frozen=True, eq=False)
class Report:
    """The first methods write. The rest choose what, and a special experiment overrides them."""

    comparison: Comparison
    files: Sequence[Path] = (Path("results"),)
    notes: Sequence[str] = ()  # from reading the files

    def summary(self) -> str:
        """The text that closes a run."""
        blocks = [*self.blocks(brief=True), *(f"Note: {note}" for note in self.cautions())]
        return plain.encodable(plain.write_text(blocks).rstrip(), sys.stdout)

    def tables(self, form: str, choice: TableChoice | None = None) -> str:
        """The table of runs and all that follows from it. CSV holds one table alone."""
        choice, compared = choice or TableChoice(), self.comparison
        if form == "csv" and choice.only in (None, "runs"):
            return plain.write_csv(rows.spreadsheet(compared.runs, choice.columns, compared.cost))
        if choice.only:
            blocks: list[Block] = [*self._tables_for(choice.only, choice.columns)]
        else:
            notes = (f"Note: {note}" for note in self.cautions())
            blocks = [*self.blocks(brief=False, columns=choice.columns), *notes]
        if form == "latex":
            label = choice.latex_label or "tab:" + re.sub(
                r"\W+", "-", self.files[0].stem, flags=re.A
            )
            label += f"-{choice.only}" if choice.only and not choice.latex_label else ""
            caption, label = choice.caption or "", latex.checked_label(label)
            return latex.write(blocks, caption, label, floats=bool(choice.only))
        if form == "csv":
            return "\n".join(plain.write_csv(b) for b in blocks if isinstance(b, Table))
        if choice.caption:
            first = next(i for i, block in enumerate(blocks) if isinstance(block, Table))
            blocks[first] = replace(blocks[first], title=printable(choice.caption))  # type: ignore[type-var]
        return plain.write_text(blocks) if form == "text" else plain.write_markdown(blocks)

    def save_tables(
        self, forms: Sequence[str], out: Path, choice: TableChoice | None = None
    ) -> list[Path]:
        stem = "-".join(filter(None, (self.files[0].stem, choice.only if choice else None)))
        texts = {out / f"{stem}.{SUFFIXES[form]}": self.tables(form, choice) for form in forms}
        for path in texts:
            if path.exists() and any(path.samefile(file) for file in self.files if file.exists()):
                raise CgbenchError(f"{path} is one of the results read; give another --out")
        out.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
        return list(texts)

    def save_figures(
        self,
        out: Path,
        curves: Sequence[str] = (),
        only: str | None = None,
        width: float | None = None,
    ) -> list[Path]:
        """Write every chart, or `only` one kind, or the curves of the problems named."""
        from cgbench.reporting import figures

        charts = (
            figures.curves(self.profiled, curves, width) if curves else self.charts(only, width)
        )
        return figures.save(charts, out)

    def save_page(self, out: Path) -> Path:
        """Write `out`/report.html, one page that needs no other file."""
        from cgbench.reporting import page
        from cgbench.reporting.formats import html

        closing = page.closing(self.profiled, self.comparison, self._file_names)
        sections = [section for section in (*self.sections(), *closing) if section.parts]
        text = html.write(*self.heading(), self.cautions(), sections)
        out.mkdir(parents=True, exist_ok=True)
        (out / "report.html").write_text(text, encoding="utf-8")
        return out / "report.html"

    @property
    def profiled(self) -> Runs:
        """The rows for profiles and curves."""
        return self.comparison.runs

    def charted(self) -> list[tuple[Group, Pair]]:
        """The pairs that get a ratio chart."""
        compared = self.comparison
        return [(group, pair) for group in compared.runs.groups for pair in compared.duels(group)]

    def cautions(self) -> list[str]:
        return [*map(printable, self.notes), *self.comparison.cautions()]

    def heading(self) -> tuple[str, str]:
        runs = self.comparison.runs
        size = f"{counted(len(runs.solvers), 'solver')} on {counted(runs.n_problems, 'problem')}"
        return f"A benchmark report on {self._file_names}", size

    def blocks(self, brief: bool, columns: Sequence[str] = ()) -> list[Block]:
        compared, runs = self.comparison, self.comparison.runs
        blocks: list[Block] = []
        if not brief or runs.cases["instance"].nunique() <= LONGEST_SUMMARY:
            blocks += self._tables_for(
                "seeds" if runs.has_seeds and not columns else "runs", columns
            )
        if len(runs.cases) > 1 or not brief:
            blocks += head_to_head.tables(compared, losses=not brief)
            findings = head_to_head.findings(compared)
            blocks += [f"{topic}. {text}" if topic else text for topic, text in findings]
        return blocks if brief else [*blocks, head_to_head.DEFINITIONS]

    def charts(self, only: str | None = None, width: float | None = None) -> list[Chart]:
        from cgbench.reporting import figures

        runs, cost = self.comparison.runs, self.comparison.asked_cost
        if self.comparison.cost not in figures.USUAL_COSTS:
            cost = self.comparison.cost
        charts = []
        if only in (None, "ratios"):
            charts += figures.pair_ratios(self.charted(), cost, width)
        if only in (None, "profile"):
            charts += figures.performance(runs, cost, width)
        if only == "data-profile" or not (only or cost):
            charts += figures.data(runs, width)
        return charts

    def sections(self, name: str = "Summary") -> list[Section]:
        from cgbench.reporting import page

        return page.comparison(self.comparison, Report.charts(self, "ratios"), name)

    @property
    def _file_names(self) -> str:
        return listing(printable(file.name) for file in self.files)

    def _tables_for(self, role: str, columns: Sequence[str]) -> list[Table]:
        runs, cost = self.comparison.runs, self.comparison.cost
        if role == "runs":
            return [rows.runs_table(runs, columns or rows.usual_columns(runs, cost))]
        if role == "seeds":
            return [rows.seeds_table(runs, cost)]
        every = (*head_to_head.tables(self.comparison), head_to_head.doubts_table(runs))
        if found := [table for table in every if table and table.role == role]:
            return found
        raise CgbenchError(f"these results give no table {role!r}")
