"""A report is a list of sections. Each output is written from those that are meant for it."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.reporting import costs, run_tables, sections
from cgbench.reporting.blocks import Block, Chart, Findings, Folded, Heading, Part, Table
from cgbench.reporting.cautions import cautions
from cgbench.reporting.formats import latex, plain
from cgbench.reporting.options import Options, prepare
from cgbench.reporting.sections import PAGE, PLOT, SUMMARY, TABLE, Section
from cgbench.reporting.wording import counted, listing, printable, sentences
from cgbench.results.reading import read_files

SUFFIXES = {"text": "txt", "markdown": "md", "csv": "csv", "latex": "tex"}
PICTURES = ("png", "pdf")


@dataclass(frozen=True, eq=False)
class Report:
    """What is to be written about some rows. A study's own report replaces the last four."""

    rows: pd.DataFrame  # from `prepare`
    options: Options
    files: Sequence[Path]
    reading_notes: Sequence[str]
    topic: str
    headline: str
    cautions: Sequence[str]
    sections: Sequence[Section]

    @property
    def notes(self) -> list[str]:
        return [*self.reading_notes, *self.cautions]


def open_report(files: Sequence[Path], options: Options) -> Report:
    """Read results files, and return the general report on them."""
    frame, notes = read_files(files, options.success)
    if frame.empty:
        raise CgbenchError(f"{listing(map(str, files))} has no rows")
    return report_on(frame, options, files, notes)


def report_on(
    frame: pd.DataFrame,
    options: Options,
    files: Sequence[Path] = (Path("results"),),
    notes: Sequence[str] = (),
) -> Report:
    """The general report on rows that have been read."""
    rows, named = prepare(frame, options), listing(printable(file.name) for file in files)
    solvers, problems = rows["order"].nunique(), rows["problem"].nunique()
    return Report(
        rows,
        options,
        files,
        [printable(note) for note in notes],
        topic=f"A benchmark report on {named}",
        headline=f"{counted(solvers, 'solver')} on {counted(problems, 'problem')}",
        cautions=cautions(rows, options.cost or costs.usual(rows)),
        sections=[*sections.comparing(rows, options), *sections.closing(rows, options, files)],
    )


def contents(report: Report, output: str) -> dict[str, list[Part]]:
    """The parts of one output, by the title of their section. Each term is defined once."""
    found, defined = dict[str, list[Part]](), set[str]()
    for section in report.sections:
        if output in section.outputs:
            for part in section.parts():
                found.setdefault(section.title, []).append(_defining(part, defined))
    return found


def _defining(part: Part, defined: set[str]) -> Part:
    """Add to a table's note those of its terms that have not been `defined` yet."""
    if isinstance(part, Folded) and isinstance(part.part, Table):
        return part._replace(part=_defining(part.part, defined))  # type: ignore[arg-type]
    if not isinstance(part, Table):
        return part
    new = [term for term in part.terms if term not in defined]
    defined.update(new)
    return replace(part, note=sentences(*new, part.note))


def _blocks(report: Report, output: str) -> Iterator[Block]:
    """The parts of an output as paragraphs and tables."""
    for parts in contents(report, output).values():
        for part in parts:
            if isinstance(part, Findings):
                yield from (f"{topic}. {text}" if topic else text for topic, text in part.items)
            elif isinstance(part, Heading):
                yield part.text
            elif isinstance(part, str | Table):
                yield part
    yield from (f"Note: {note}" for note in report.notes)


def summary(report: Report) -> str:
    """The text that closes a run."""
    return plain.encodable(plain.write_text(list(_blocks(report, SUMMARY))).rstrip(), sys.stdout)


def tables(report: Report, form: str) -> str:
    """The table of runs and all that follows from it. CSV holds one table alone."""
    rows, options = report.rows, report.options
    if form == "csv":
        rows = rows.assign(name=rows["alias"])
        if options.only in (None, "runs"):
            cost = options.cost or costs.usual(rows)
            return plain.write_csv(run_tables.spreadsheet(rows, options.columns, cost))
        return "\n".join(map(plain.write_csv, sections.tables_for(rows, options)))
    if options.only:
        alone = Section("", [TABLE], partial(sections.tables_for, rows, options))
        report = replace(report, sections=[alone], reading_notes=(), cautions=())
    blocks = list(_blocks(report, TABLE))
    if form == "latex":
        stem = re.sub(r"\W+", "-", report.files[0].stem, flags=re.ASCII)
        label = options.latex_label or "-".join(filter(None, (f"tab:{stem}", options.only)))
        return latex.write(blocks, options.caption or "", label, floats=bool(options.only))
    for place, block in enumerate(blocks):
        if options.caption and isinstance(block, Table):
            blocks[place] = replace(block, title=printable(options.caption))
            break
    return plain.write_text(blocks) if form == "text" else plain.write_markdown(blocks)


def save_tables(report: Report, forms: Sequence[str], out: Path) -> list[Path]:
    stem = "-".join(filter(None, (report.files[0].stem, report.options.only)))
    texts = {out / f"{stem}.{SUFFIXES[form]}": tables(report, form) for form in forms}
    for path in texts:
        if path.exists() and any(path.samefile(file) for file in report.files if file.exists()):
            raise CgbenchError(f"{path} is one of the results read; give another --out")
    out.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")
    return list(texts)


def charts(report: Report) -> list[Chart]:
    parts = (part for parts in contents(report, PLOT).values() for part in parts)
    return [part for part in parts if isinstance(part, Chart)]


def save_figures(report: Report, out: Path) -> dict[Path, str]:
    """Write each chart as PNG and PDF. Returns the files, with any notes that they leave out."""
    from cgbench.reporting.charts.style import export

    if not (found := charts(report)):
        raise CgbenchError("there is nothing to draw: no such figure applies to these results")
    out.mkdir(parents=True, exist_ok=True)
    written, taken = {}, set()
    for chart in found:
        name = re.sub(r"[^A-Za-z0-9]+", "-", chart.name)[:150].strip("-")
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        figure, images = export(chart, *PICTURES)
        for suffix, image in zip(PICTURES, images, strict=True):
            (out / f"{name}.{suffix}").write_bytes(image)
            written[out / f"{name}.{suffix}"] = str(figure.get_label())
    return written


def save_page(report: Report, out: Path) -> Path:
    """Write `out`/report.html, one page that needs no other file."""
    from cgbench.reporting.formats import html

    text = html.write(report.topic, report.headline, report.notes, contents(report, PAGE))
    out.mkdir(parents=True, exist_ok=True)
    (out / "report.html").write_text(text, encoding="utf-8")
    return out / "report.html"
