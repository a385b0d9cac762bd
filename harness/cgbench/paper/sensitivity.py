"""The studies that the paper only mentions: m and n_r, other sizes and readings, and rounding."""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cgbench.paper.report import SENSITIVITY_FILE, with_paper
from cgbench.paper.staging import Stage
from cgbench.paper.table1 import resized, resolve_experiment, table1
from cgbench.paper.variants import CHOICES
from cgbench.problem_list import ProblemSpec
from cgbench.reporting.options import Options
from cgbench.reporting.report import open_report, save_page
from cgbench.results.studies import ALGORITHMS, BASE, GRID, READING, ROUNDING, RUN_AS, SIZE, SOLVERS
from cgbench.running.execution import execute
from cgbench.running.machine import physical_cores
from cgbench.running.settings import Settings

MEMORIES, CYCLES = (2, 3, 4, 5, 7), (2, 3, 5, 10, 20)
READINGS = (
    "gamma=ss",
    "first_step=unit",
    "eta=0.5",
    "beta=fr",
    "clip=false",
    "mu=0.001",
    "apply=qr",
)
SIZE_FACTORS = (0.2, 2.0)
# The size of the rounding ensemble. A count from the same distribution as these falls outside their
# range with probability 2 / (19 + 1), one time in ten.
ROUNDINGS = 19
# Twice the paper's largest count. A poor reading would spend the usual budget on most problems.
VARIANT_BUDGET = 80_000


class Batch(NamedTuple):
    title: str
    study: str
    problems: list[ProblemSpec]
    solvers: list[str]
    settings: dict[str, Any]


def batches() -> list[Batch]:
    problems, ours = table1(), list(ALGORITHMS)
    four, as_run = list(SOLVERS), list(RUN_AS.values())
    grid = [
        f"{solver}:m={m},nr={nr}"
        for solver, choice in CHOICES.items()
        for m in MEMORIES
        for nr in CYCLES
        if (m, nr) != choice and (m < nr or solver == "cg-lbfgs-2")
    ]
    readings = [f"{solver}:{reading}" for solver in ours for reading in READINGS]
    sizes = [resized(problem, factor) for factor in SIZE_FACTORS for problem in problems]
    variant = {"max_evals": VARIANT_BUDGET}
    return [
        Batch("The rounding ensemble", ROUNDING, problems, as_run, {"roundings": ROUNDINGS}),
        Batch("The paper's experiment", BASE, problems, [*four, *as_run], {}),
        Batch("The grid of m and n_r", GRID, problems, grid, variant),
        Batch("Other sizes", SIZE, sizes, four, {}),
        Batch("Other readings", READING, problems, [*readings, "cg-lbfgs-1:carry=false"], variant),
        Batch("The Euclidean norm", READING, problems, ours, {"norm": "2"}),
    ]


def sensitivity(
    out: Path, *, source: str = "auto", jobs: int | None = None
) -> tuple[pd.DataFrame, Path]:
    """Write `out`/results/sensitivity.parquet and the report. Returns the rows and the report."""
    stage = Stage(out / "results" / SENSITIVITY_FILE)
    jobs = physical_cores() if jobs is None else jobs

    def measure(batch: Batch) -> pd.DataFrame:
        print(batch.title, file=sys.stderr)
        problems = resolve_experiment(batch.problems, source)
        settings = Settings(repeat=False, pin_blas=True, exact_trace=False, **batch.settings)
        return execute(
            problems, batch.solvers, settings, jobs=jobs, out=stage.partial, study=batch.study
        )

    frame = pd.concat([measure(batch) for batch in batches()], ignore_index=True)
    stage.publish(frame)
    experiment = stage.results.with_name("table1.parquet")
    subject = experiment if experiment.exists() else stage.results
    report = save_page(with_paper(open_report([subject], Options())), subject.parent)
    stage.clear()
    return frame, report
