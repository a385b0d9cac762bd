"""The report on results that hold the paper's experiment: the general one, led by the verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.paper import agreement, claims, cpu, variants
from cgbench.paper.experiment import EVERY_SOLVER, Experiment
from cgbench.paper.studies import SENSITIVITY_FILE, Studies
from cgbench.reporting.blocks import Block
from cgbench.reporting.comparison import Comparison
from cgbench.reporting.ratios import Pair
from cgbench.reporting.report import Report
from cgbench.reporting.runs import Group, Runs
from cgbench.reporting.wording import listing
from cgbench.results.reading import read_files

if TYPE_CHECKING:
    from cgbench.reporting.charts.style import Chart
    from cgbench.reporting.formats.html import Section

_CITATION = (
    "Pytlak and Tarnawski, “Preconditioned conjugate gradient algorithms for nonconvex problems”, "
    "Pacific Journal of Optimization 2(1), 2006"
)


def open_report(
    files: Sequence[Path],
    solvers: Sequence[str] = (),
    baselines: Sequence[str] = (),
    *,
    general: bool = False,
    **choices: Any,
) -> Report:
    """The report on results files. `choices` are the further arguments of `Comparison.of`."""
    frame, notes = read_files(files)
    if frame.empty:
        raise CgbenchError(f"{listing(map(str, files))} has no rows")
    report = Report(Comparison.of(frame, solvers, baselines, **choices), files, notes)
    return report if general else with_verdict(report)


def with_verdict(report: Report) -> Report:
    """The paper's report if the rows are its experiment, unless the reader chose a comparison."""
    runs = report.comparison.runs
    experiment = None if report.comparison.chosen else Experiment.find(runs)
    if experiment is None:
        return report
    studies = Studies.find(runs, experiment)
    sweep = studies if studies.is_sweep else None
    return PaperReport(report.comparison, report.files, report.notes, sweep, experiment=experiment)


def summary_text(frame: pd.DataFrame) -> str:
    """The text that closes a run: its rows as a table, and how the solvers compare."""
    return with_verdict(Report(Comparison.of(frame))).summary() if len(frame) else "No rows."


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

    def charted(self) -> list[tuple[Group, Pair]]:
        covered = set(EVERY_SOLVER)
        return [(g, p) for g, p in super().charted() if not covered >= {p.solver, p.baseline}]

    def cautions(self) -> list[str]:
        notes = self.experiment.cautions()
        if self.studies:
            return [*notes, *self.notes, *self.profiled.cautions(), *self.studies.notes]
        return [*notes, *super().cautions(), *self.experiment.choice_note()]

    def heading(self) -> tuple[str, str]:
        return f"A reproduction of {_CITATION}", claims.headline(self.experiment)

    def blocks(self, brief: bool, columns: Sequence[str] = ()) -> list[Block]:
        if not self.studies:
            return [*self._tables(brief), *(super().blocks(brief) if self.has_other_rows else [])]
        return [
            block
            for question, answer in variants.answers(self.studies).items()
            for block in (question, *answer)
            if not brief or isinstance(block, str)
        ]

    def charts(self, only: str | None = None, width: float | None = None) -> list[Chart]:
        from cgbench.paper import page

        if self.studies:
            return [*page.grid(self.studies), *page.noise(self.studies)]
        found = self.experiment
        own = [*page.numbered(found), page.verdict_figure(found), *page.agreement_figures(found)]
        return [*own, *super().charts(only, width)]

    def sections(self, name: str = "Head to head") -> list[Section]:
        from cgbench.paper import page

        studies = self.studies or self.studies_beside()
        own = page.sections(self.experiment, studies, from_beside=not self.studies)
        return [*own, *(super().sections(name) if self.has_other_rows else [])]

    def studies_beside(self) -> Studies | str:
        """The studies in the file beside the results, or why there are none."""
        beside = self.files[0].with_name(SENSITIVITY_FILE)
        if not beside.exists():
            return (
                f"There is no {SENSITIVITY_FILE} beside these results. “cgbench study sensitivity” "
                "adds the grid of m and nr, other sizes, other readings of the paper and rounding "
                "noise."
            )
        try:
            other = open_report([beside])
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
