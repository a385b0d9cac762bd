"""The studies that the paper only mentions: m and n_r, other sizes, other readings, and rounding.

Each row differs from the paper's experiment in one way, from which the report tells its study.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cgbench.paper.report import open_report
from cgbench.paper.staging import Stage
from cgbench.paper.studies import CHOICES, SENSITIVITY_FILE
from cgbench.paper.table1 import resized, resolve, table1
from cgbench.problem_list import ProblemSpec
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
SEEDS = 20
# Twice the paper's largest count. A poor reading would spend the usual budget on most problems.
VARIANT_BUDGET = 80_000


class Batch(NamedTuple):
    title: str
    problems: list[ProblemSpec]
    solvers: list[str]
    settings: dict[str, Any]


def batches() -> list[Batch]:
    problems, ours = table1(), list(CHOICES)
    four = [*ours, "cg", "lbfgsb"]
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
        Batch("The paper's experiment", problems, four, {}),
        Batch("The grid of m and n_r", problems, grid, variant),
        Batch("Other sizes", sizes, four, {}),
        Batch("Other readings", problems, [*readings, "cg-lbfgs-1:carry=false"], variant),
        Batch("The Euclidean norm", problems, ours, {"norm": "2"}),
        *(
            Batch(f"Rounding noise, seed {seed}", problems, ours, {"noise_seed": seed})
            for seed in range(1, SEEDS + 1)
        ),
    ]


def sensitivity(
    out: Path, *, source: str = "auto", jobs: int | None = None
) -> tuple[pd.DataFrame, Path]:
    """Write `out`/results/sensitivity.parquet and the report. Returns the rows and the report."""
    stage = Stage(out / "results" / SENSITIVITY_FILE)
    jobs = physical_cores() if jobs is None else jobs
    frames = []
    for number, batch in enumerate(plan := batches(), 1):
        print(f"Study {number} of {len(plan)}: {batch.title}", file=sys.stderr)
        problems = resolve(batch.problems, source)
        settings = Settings(repeat=False, **batch.settings)
        frames.append(execute(problems, batch.solvers, settings, jobs=jobs, out=stage.partial))
    frame = pd.concat(frames, ignore_index=True)
    stage.publish(frame)
    experiment = stage.results.with_name("table1.parquet")
    subject = experiment if experiment.exists() else stage.results
    report = open_report(subject).save_page(subject.parent)
    stage.clear()
    return frame, report
