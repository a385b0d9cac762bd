"""The report on results that hold the paper's experiment: the general one, led by the verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.paper import agreement, claims, cpu, variants
from cgbench.paper.experiment import CONTROL, SOLVERS, Experiment
from cgbench.paper.studies import SENSITIVITY_FILE, Studies
from cgbench.reporting.blocks import Block
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.ratios import Pair
from cgbench.reporting.report import Report
from cgbench.reporting.runs import Runs
from cgbench.results.store import read_results

if TYPE_CHECKING:
    from cgbench.reporting.charts.style import Chart
    from cgbench.reporting.formats.html import Section

_CITATION = (
    "Pytlak and Tarnawski, “Preconditioned conjugate gradient algorithms for nonconvex problems”, "
    "Pacific Journal of Optimization 2(1), 2006"
)


def open_report(file: Path, solvers: Sequence[str] = (), baselines: Sequence[str] = ()) -> Report:
    frame = read_results(file)
    if frame.empty:
        raise CgbenchError(f"{file} has no rows")
    return report_on(Comparison.of(frame, solvers, baselines), file)


def report_on(comparison: Comparison, file: Path = Path("results")) -> Report:
    """The paper's report if the rows are its experiment, unless the reader chose a comparison."""
    experiment = None if comparison.chosen else Experiment.find(comparison.runs)
    if experiment is None:
        return Report(comparison, file)
    studies = Studies.find(comparison.runs, experiment)
    return PaperReport(
        comparison, file, experiment=experiment, studies=studies if studies.is_sweep else None
    )


def summary_text(frame: pd.DataFrame) -> str:
    """The text that closes a run: its rows as a table, and how the solvers compare."""
    return report_on(Comparison.of(frame)).summary() if len(frame) else "No rows."


@dataclass(frozen=True, eq=False)
class PaperReport(Report):
    experiment: Experiment = field(kw_only=True)
    studies: Studies | None = None  # only if the whole file is a sweep around the experiment

    @property
    def has_other_rows(self) -> bool:
        """Whether there are rows that neither the paper's tables nor the studies show."""
        return not self.studies and len(self.experiment.runs.rows) < len(self.comparison.runs.rows)

    @property
    def profiled(self) -> Runs:
        return self.experiment.runs if self.studies else self.comparison.runs

    def charted(self) -> list[Pair]:
        covered = {*SOLVERS, CONTROL}
        return [p for p in super().charted() if not covered >= {p.solver, p.baseline}]

    def cautions(self) -> list[str]:
        notes = [*self.experiment.cautions(), *self.profiled.cautions()]
        return [*notes, *(self.studies.notes if self.studies else self.experiment.choice_note())]

    def heading(self) -> tuple[str, str]:
        return f"A reproduction of {_CITATION}", claims.headline(self.experiment)

    def blocks(self, brief: bool) -> list[Block]:
        if not self.studies:
            return [*self._tables(brief), *(super().blocks(brief) if self.has_other_rows else [])]
        return [
            block
            for question, answer in variants.answers(self.studies).items()
            for block in (question, *answer)
            if not brief or isinstance(block, str)
        ]

    def charts(self) -> list[Chart]:
        from cgbench.paper import page

        if self.studies:
            return [*page.grid(self.studies), *page.noise(self.studies)]
        found = self.experiment
        own = [*page.numbered(found), page.verdict_figure(found), *page.agreement_figures(found)]
        return [*own, *super().charts()]

    def sections(self, name: str = "Head to head") -> list[Section]:
        from cgbench.paper import page

        studies = self.studies or self.studies_beside()
        own = page.sections(self.experiment, studies, from_beside=not self.studies)
        return [*own, *(super().sections(name) if self.has_other_rows else [])]

    def studies_beside(self) -> Studies | str:
        """The studies in the file beside the results, or why there are none."""
        beside = self.file.with_name(SENSITIVITY_FILE)
        if not beside.exists():
            return (
                f"There is no {SENSITIVITY_FILE} beside these results. “cgbench study sensitivity” "
                "adds the grid of m and nr, other sizes, other readings of the paper and rounding "
                "noise."
            )
        try:
            other = open_report(beside)
            if not isinstance(other, PaperReport):
                raise CgbenchError(f"{beside} has no runs of the paper's own settings")
        except (CgbenchError, OSError) as error:
            return f"This section is missing: {str(error).replace(str(beside), beside.name)}"
        return other.studies or Studies.find(other.comparison.runs, other.experiment)

    def _tables(self, brief: bool) -> list[Block]:
        experiment = self.experiment
        findings = [f"{topic}: {sentence}" for topic, sentence in claims.findings(experiment)]
        answer = [claims.headline(experiment), *findings]
        matches = agreement.agreement_table(experiment)
        if brief:
            table = agreement.table1(experiment, ("IF", "paper_IF", "CPU"))
            return [table, replace(matches, note=""), *answer]
        return [
            agreement.table1(experiment),
            matches,
            agreement.departures(experiment),
            *agreement.totals(experiment),
            claims.claims_table(experiment),
            *cpu.tables(experiment),
            *answer,
        ]
