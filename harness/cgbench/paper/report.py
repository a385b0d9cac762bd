"""The paper's sections, added to a general report by the studies that its rows come from.

Those that draw import `figures` when they are called, so that a table never waits for Matplotlib.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.paper import agreement, claims, cpu, ensemble, variants
from cgbench.paper.experiment import experiment_rows, shortfalls, tabulated
from cgbench.reporting import costs, judging, sections
from cgbench.reporting.blocks import Findings, Folded, Heading, Part, Table
from cgbench.reporting.cases import first_starts
from cgbench.reporting.cautions import cautions
from cgbench.reporting.options import Options
from cgbench.reporting.report import Report, open_report
from cgbench.reporting.sections import PAGE, PLOT, SUMMARY, TABLE, Section
from cgbench.reporting.wording import listing, sentences
from cgbench.results.studies import BASE, CONTROL, GRID, PERTURBED, READING, ROUNDING, SIZE, TABLE1

SENSITIVITY_FILE = "sensitivity.parquet"
VARIANTS = [GRID, SIZE, READING, ROUNDING]
VERDICT = "Verdict"

_TOPIC = (
    "A reproduction of Pytlak and Tarnawski, “Preconditioned conjugate gradient algorithms for "
    "nonconvex problems”, Pacific Journal of Optimization 2(1), 2006"
)


def with_paper(report: Report) -> Report:
    """Lead a general report with the paper's sections, if it has rows of the experiment."""
    rows, options, study = report.rows, report.options, report.rows["study"]
    is_sweep = study.isin(VARIANTS).any()
    starts = Section("Runs", [PAGE, PLOT], partial(_perturbed_starts, rows, options.width))
    if not (candidates := study.isin([TABLE1, BASE]).sum()):
        return replace(report, sections=[*report.sections, starts])
    experiment = experiment_rows(rows)
    sweep, origin = (rows, []) if is_sweep else _sweep_beside(report.files[0])
    members = ensemble.members(rows if sweep is None else sweep, experiment)
    spreads, found = ensemble.spreads(members, experiment), claims.every_claim(experiment, members)
    headline = claims.headline(experiment, found)
    findings = claims.findings(experiment, found, spreads)
    # A sweep's variants have sections of their own, and would swamp the general ones.
    is_only_sweep = is_sweep and study.isin([TABLE1, BASE, *VARIANTS, PERTURBED]).all()
    plain = experiment if is_only_sweep or len(rows) == len(experiment) else rows

    chosen = [
        Section(VERDICT, [PAGE], partial(_verdict, found, findings)),
        Section("Table 1", [PAGE], partial(_table1, experiment)),
        Section("Rounding", [PAGE], partial(_rounding, spreads)),
        Section("Figures 2-4", [PAGE], partial(_figures, experiment)),
        Section("CPU", [PAGE], partial(_cpu, experiment)),
        Section("Sensitivity", [PAGE], partial(_sensitivity_page, sweep, origin)),
    ]
    if plain is rows or options.cost or options.labels:
        chosen += sections.comparing(plain, options, "Head to head")
    if is_sweep:
        chosen += [
            Section("Sensitivity", [SUMMARY], partial(_sensitivity_in_brief, rows, spreads)),
            Section("Rounding", [TABLE], partial(ensemble.blocks, spreads)),
            Section("Rounding", [PLOT], partial(_rounding, spreads, options.width)),
            Section("Sensitivity", [TABLE], partial(_sensitivity, rows)),
            Section("Sensitivity", [PLOT], partial(_sensitivity, rows, True, options.width)),
        ]
    else:
        chosen.append(starts)
    if (study == TABLE1).any() or not is_sweep:
        chosen += [
            Section("Table 1", [SUMMARY], partial(_brief, experiment)),
            Section("Table 1", [TABLE], partial(_in_full, experiment, found, options)),
            Section(VERDICT, [SUMMARY], partial(_answer, headline, findings, brief=True)),
            Section(VERDICT, [TABLE], partial(_answer, headline, findings)),
            Section("Figures", [PLOT], partial(_figure_files, experiment, found, options.width)),
        ]
    notes = shortfalls(experiment, candidates) + cautions(plain, options.cost or costs.usual(plain))
    return replace(
        report,
        topic=_TOPIC,
        headline=headline,
        cautions=notes,
        sections=[*chosen, *sections.closing(plain, options, report.files)],
    )


def _brief(rows: pd.DataFrame) -> list[Part]:
    matches = replace(agreement.agreement_table(rows), note="")
    scored = rows[rows["solver"].isin(tabulated(rows))]
    return [agreement.table1(scored, ("IF", "paper_IF", "CPU")), matches]


def _in_full(rows: pd.DataFrame, found: pd.DataFrame, options: Options) -> list[Part]:
    return [
        agreement.table1(rows, options.columns or agreement.MEASURES),
        agreement.agreement_table(rows),
        agreement.departures(rows),
        *agreement.totals(rows),
        claims.claims_table(found),
        *cpu.tables(rows),
    ]


def _answer(headline: str, findings: dict[str, list[str]], brief: bool = False) -> list[Part]:
    texts = {topic: said[0] if brief else sentences(*said) for topic, said in findings.items()}
    return [headline, *(f"{topic}: {text}" for topic, text in texts.items())]


def _figure_files(rows: pd.DataFrame, found: pd.DataFrame, width: float | None) -> list[Part]:
    from cgbench.paper import figures

    numbered, verdict = figures.numbered(rows, width), figures.verdict(found, width)
    return [*numbered, *verdict, *figures.agreement(rows, width)]


def _verdict(found: pd.DataFrame, findings: dict[str, list[str]]) -> list[Part]:
    from cgbench.paper import figures

    texts = Findings([(topic, sentences(*said)) for topic, said in findings.items()])
    return [*figures.verdict(found), texts, claims.claims_table(found)]


def _rounding(spreads: pd.DataFrame, width: float | None = None) -> list[Part]:
    from cgbench.paper import figures

    if spreads.empty:
        return [
            "There is no rounding ensemble for these solvers and this source, so each ratio is "
            "from a single run. “cgbench study sensitivity” runs one."
        ]
    method = (
        "Each count is run again with f and g multiplied by a factor within 5e-13 of 1, which "
        "changes the rounding and keeps the problem's symmetry. The number of runs is fixed."
    )
    answer, *tables = ensemble.blocks(spreads)
    charts = [*figures.ranks(ensemble.ranked(spreads), width), *figures.noise(spreads, width)]
    return [method, answer, *charts, *tables]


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
    """The studies of a sweep, each under the question that it answers."""
    experiment = experiment_rows(rows)
    grids = variants.grid(rows, experiment)
    grid: list[Part] = [*variants.grid_blocks(grids)]
    if draw:
        from cgbench.paper import figures

        folded = [Folded(part.title, part) for part in grid if isinstance(part, Table)]
        grid = [*(part for part in grid if isinstance(part, str)), *figures.grid(grids, width)]
        grid += folded
    answers: dict[str, Sequence[Part]] = {
        "Are the paper's m and nr the best?": grid,
        "Does the pattern hold at other sizes?": variants.size_blocks(rows, experiment),
        "Does another reading of the paper fit better?": variants.reading_blocks(rows, experiment),
    }
    parts: list[Part] = []
    for question, answer in answers.items():
        parts += [Heading(question), *(answer or ["No rows for this study."])]
    budgets = rows["max_evals"][rows["study"].isin([GRID, READING])]
    if budgets.min() < experiment["max_evals"].max():
        parts.append("A variant and the paper's settings are held to the smaller of their budgets.")
    return parts + (_perturbed_starts(rows, width) if draw else [])


def _perturbed_starts(rows: pd.DataFrame, width: float | None) -> list[Part]:
    """The chart of the experiment under ``--seeds``, which early sweeps had for an ensemble."""
    from cgbench.paper import figures

    if (seeded := rows[rows["study"] == PERTURBED]).empty:
        return []
    parts: list[Part] = [Heading("Starts perturbed in their last digits")]
    if not rows["study"].isin([TABLE1, BASE]).any():
        rows = first_starts(seeded).assign(study=TABLE1)
        parts.append("The first seed stands in for the plain run.")
    experiment = experiment_rows(rows)
    spreads = ensemble.spreads(ensemble.members(seeded, experiment, PERTURBED), experiment)
    return [*parts, *figures.noise(spreads, width)] if len(spreads) else []


def _sensitivity_in_brief(rows: pd.DataFrame, spreads: pd.DataFrame) -> list[Part]:
    parts = [*ensemble.blocks(spreads), *_sensitivity(rows)]
    return [part for part in parts if not isinstance(part, Table)]


def _sensitivity_page(sweep: pd.DataFrame | None, origin: list[str]) -> list[Part]:
    return [*origin, *([] if sweep is None else _sensitivity(sweep, draw=True))]


def _sweep_beside(results: Path) -> tuple[pd.DataFrame | None, list[str]]:
    """The rows of the sensitivity studies beside a results file, and sentences on their origin."""
    beside = results.with_name(SENSITIVITY_FILE)
    if not beside.exists():
        return None, [
            f"There is no {SENSITIVITY_FILE} beside these results. “cgbench study sensitivity” "
            "adds the grid of m and nr, other sizes and other readings of the paper."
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
