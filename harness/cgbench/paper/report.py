"""The paper's sections, added to a general report by the studies that its rows come from.

Those that draw import `figures` when they are called, so that a table never waits for Matplotlib.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.paper import agreement, claims, cpu, rounding, variants
from cgbench.paper.experiment import CONTROL, experiment_rows, shortfalls
from cgbench.reporting import costs, judging, sections
from cgbench.reporting.blocks import Findings, Folded, Heading, Part, Table
from cgbench.reporting.cautions import cautions
from cgbench.reporting.options import Options
from cgbench.reporting.report import Report, open_report
from cgbench.reporting.sections import PAGE, PLOT, SUMMARY, TABLE, Section
from cgbench.reporting.wording import listing, sentences
from cgbench.results.studies import BASE, GRID, PERTURBED, READING, SIZE, TABLE1

SENSITIVITY_FILE = "sensitivity.parquet"
VARIANTS = [GRID, SIZE, READING, PERTURBED]
# Gives the rows of the sensitivity studies, if there are any, and sentences on their origin.
VariantRows = Callable[[], tuple[pd.DataFrame | None, list[str]]]

_TOPIC = (
    "A reproduction of Pytlak and Tarnawski, “Preconditioned conjugate gradient algorithms for "
    "nonconvex problems”, Pacific Journal of Optimization 2(1), 2006"
)


def with_paper(report: Report) -> Report:
    """Lead a general report with the paper's sections, if it has rows of the experiment."""
    rows, options, study = report.rows, report.options, report.rows["study"]
    if not (candidates := study.isin([TABLE1, BASE]).sum()):
        return report
    experiment, is_sweep = experiment_rows(rows), study.isin(VARIANTS).any()
    found = claims.every_claim(experiment)
    # A sweep's variants have sections of their own, and would swamp the general ones.
    plain = experiment if study.isin([TABLE1, BASE, *VARIANTS]).all() else rows
    variant_rows = cache(partial(_variant_rows, rows if is_sweep else None, report.files[0]))

    chosen = [
        Section("Verdict", [PAGE], partial(_verdict, experiment, found, variant_rows)),
        Section("Table 1", [PAGE], partial(_table1, experiment)),
        Section("Figures 2-4", [PAGE], partial(_figures, experiment)),
        Section("CPU", [PAGE], partial(_cpu, experiment)),
        Section("Sensitivity", [PAGE], partial(_sensitivity_page, variant_rows)),
    ]
    if plain is rows or options.cost or options.labels:
        chosen += sections.comparing(plain, options, "Head to head")
    if is_sweep:
        chosen += [
            Section("Sensitivity", [SUMMARY], partial(_sensitivity_in_brief, rows)),
            Section("Sensitivity", [TABLE], partial(_sensitivity, rows)),
            Section("Sensitivity", [PLOT], partial(_sensitivity, rows, True, options.width)),
        ]
    if (study == TABLE1).any() or not is_sweep:
        chosen += [
            Section("Table 1", [SUMMARY], partial(_brief, experiment)),
            Section("Table 1", [TABLE], partial(_in_full, experiment, found, options)),
            Section("Verdict", [SUMMARY, TABLE], partial(_answer, experiment, found)),
            Section("Figures", [PLOT], partial(_figure_files, experiment, found, options.width)),
        ]
    notes = shortfalls(experiment, candidates) + cautions(plain, options.cost or costs.usual(plain))
    return replace(
        report,
        topic=_TOPIC,
        headline=claims.headline(experiment, found),
        cautions=notes,
        sections=[*chosen, *sections.closing(plain, options, report.files)],
    )


def _brief(rows: pd.DataFrame) -> list[Part]:
    matches = replace(agreement.agreement_table(rows), note="")
    return [agreement.table1(rows, ("IF", "paper_IF", "CPU")), matches]


def _in_full(rows: pd.DataFrame, found: pd.DataFrame, options: Options) -> list[Part]:
    return [
        agreement.table1(rows, options.columns or agreement.MEASURES),
        agreement.agreement_table(rows),
        agreement.departures(rows),
        *agreement.totals(rows),
        claims.claims_table(found),
        *cpu.tables(rows),
    ]


def _answer(rows: pd.DataFrame, found: pd.DataFrame) -> list[Part]:
    findings = (f"{topic}: {text}" for topic, text in claims.findings(rows, found))
    return [claims.headline(rows, found), *findings]


def _figure_files(rows: pd.DataFrame, found: pd.DataFrame, width: float | None) -> list[Part]:
    from cgbench.paper import figures

    numbered, verdict = figures.numbered(rows, width), figures.verdict(rows, found, width)
    return [*numbered, *verdict, *figures.agreement(rows, width)]


def _verdict(rows: pd.DataFrame, found: pd.DataFrame, variant_rows: VariantRows) -> list[Part]:
    from cgbench.paper import figures

    findings, (sweep, _) = claims.findings(rows, found), variant_rows()
    if sweep is not None and len(spreads := rounding.spreads(sweep, experiment_rows(sweep))):
        findings.append(("Rounding study", rounding.answer(spreads)))
    return [Findings(findings), *figures.verdict(rows, found), claims.claims_table(found)]


def _table1(rows: pd.DataFrame) -> list[Part]:
    from cgbench.paper import figures

    table = agreement.table1(rows)
    return [
        agreement.agreement_table(rows),
        *figures.agreement(rows),
        agreement.departures(rows),
        replace(table, terms=[*table.terms, *judging.definitions(rows)]),
        Heading("Totals"),
        *agreement.totals(rows),
    ]


def _figures(rows: pd.DataFrame) -> list[Part]:
    from cgbench.paper import figures

    parts: list[Part] = [*figures.numbered(rows)]
    if beside := figures.printed_ratios(rows):
        parts += [Heading("The same ratios from the paper's table"), *beside]
    return parts


def _cpu(rows: pd.DataFrame) -> list[Part]:
    from cgbench.paper import figures

    text = sentences(
        "A CPU ratio measures the code as well as the algorithm. L-BFGS-B is SciPy's code, while "
        "the other solvers share this project's kernels, so plain L-BFGS on those kernels is the "
        "control. The cheaper the functions, the more the solvers' own time counts; these come "
        f"from the {listing(sorted(set(rows['source'])))} source.",
        "" if CONTROL in set(rows["solver"]) else "These results have no rows for the control.",
    )
    return [text, *cpu.tables(rows), *figures.price(cpu.price_models(rows))]


def _sensitivity(rows: pd.DataFrame, draw: bool = False, width: float | None = None) -> list[Part]:
    """The four studies of a sweep, each under the question that it answers."""
    experiment = experiment_rows(rows)
    grids, spreads = variants.grid(rows, experiment), rounding.spreads(rows, experiment)
    grid: list[Part] = [*variants.grid_blocks(grids)]
    noise: list[Part] = [*rounding.noise_blocks(spreads)]
    if draw:
        from cgbench.paper import figures

        folded = [Folded(part.title, part) for part in grid if isinstance(part, Table)]
        grid = [*(part for part in grid if isinstance(part, str)), *figures.grid(grids, width)]
        grid += folded
        noise[1:1] = figures.noise(spreads, width)
    answers: dict[str, Sequence[Part]] = {
        "Are the paper's m and nr the best?": grid,
        "Does the pattern hold at other sizes?": variants.size_blocks(rows, experiment),
        "Does another reading of the paper fit better?": variants.reading_blocks(rows, experiment),
        "Which differences are only rounding?": noise,
    }
    parts: list[Part] = []
    for question, answer in answers.items():
        parts += [Heading(question), *(answer or ["No rows for this study."])]
    if (
        rows["max_evals"][rows["study"].isin([GRID, READING])]
        .lt(experiment["max_evals"].max())
        .any()
    ):
        parts.append("A variant and the paper's settings are held to the smaller of their budgets.")
    return parts


def _sensitivity_in_brief(rows: pd.DataFrame) -> list[Part]:
    return [part for part in _sensitivity(rows) if not isinstance(part, Table)]


def _sensitivity_page(variant_rows: VariantRows) -> list[Part]:
    sweep, origin = variant_rows()
    return [*origin, *([] if sweep is None else _sensitivity(sweep, draw=True))]


def _variant_rows(own: pd.DataFrame | None, results: Path) -> tuple[pd.DataFrame | None, list[str]]:
    """The report's own sweep, or else the one in the file beside it, and where that came from."""
    if own is not None:
        return own, []
    beside = results.with_name(SENSITIVITY_FILE)
    if not beside.exists():
        return None, [
            f"There is no {SENSITIVITY_FILE} beside these results. “cgbench study sensitivity” "
            "adds the grid of m and nr, other sizes, other readings of the paper and rounding "
            "noise."
        ]
    try:
        rows = open_report([beside], Options()).rows
        if not (candidates := rows["study"].isin([TABLE1, BASE]).sum()):
            raise CgbenchError(f"{beside} has no runs of the paper's own settings")
    except (CgbenchError, OSError) as error:
        return None, [f"This section is missing: {str(error).replace(str(beside), beside.name)}"]
    # A clone brings another machine's studies, so say when and where they ran.
    last = rows.dropna(subset="finished").sort_values("finished")[-1:].itertuples()
    made = "".join(f", made on {row.finished:%Y-%m-%d} ({row.processor})" for row in last)
    origin = (
        f"From {SENSITIVITY_FILE}{made}, against that file's own runs of the experiment. "
        "“cgbench study sensitivity” measures it again."
    )
    return rows, [origin, *shortfalls(experiment_rows(rows), candidates)]
