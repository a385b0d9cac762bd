"""What each part of cg-lbfgs-plus is worth, on the tuning families in a folder of SIF files.

    python benchmarks/ablation.py [FOLDER]

It runs the small set, and the set at n ≈ 1,000 from the start that is perturbed by 1e-6.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
from ablation_variants import CHANGES

import cgbench
from cgbench.collection.sets import is_held_out
from cgbench.collection.study import SOLVER, batches, excess, mean_ratio, paired, problems_in
from cgbench.running.execution import execute
from cgbench.running.machine import physical_cores
from cgbench.solvers import parse_solver
from cgbench.sources import resolve

BUDGET = 2000
VARIANTS = Path(__file__).with_name("ablation_variants.py")
SOLVERS = {
    **{change.replace("-", " "): f"{VARIANTS}::variant:change={change}" for change in CHANGES},
    **{f"`{name}`": name for name in (f"{SOLVER}:m=5", "lbfgs:m=10")},
}


def main(folder):
    problems = [problem for problem in problems_in(folder) if not is_held_out(problem.name)]
    small, *large = batches(problems)
    options = {"jobs": physical_cores(), "out": "results/ablation.parquet", "study": "ablation"}
    frames = []
    for batch, settings in [small, *large[1:2]]:
        shorter = replace(settings, max_evals=BUDGET)
        frame = execute(resolve(batch, "sif"), [SOLVER, *SOLVERS.values()], shorter, **options)
        frames.append(frame.assign(max_evals=settings.max_evals))  # which names the set
    rows = pd.concat(frames, ignore_index=True)

    print(f"IF over {SOLVER}'s, the change in problems solved, and collapses beside it.\n")
    titles = [title for title, _ in paired(rows, SOLVER, SOLVER)]
    print(f"| | {' | '.join(titles)} |\n|---|{'--:|' * len(titles)}")
    for name, solver in SOLVERS.items():
        cells = [cell(cases) for _, cases in paired(rows, parse_solver(solver).label, SOLVER)]
        print(f"| {name} | {' | '.join(cells)} |")


def cell(cases):
    gained = cases["solved"].sum() - cases["solved_peer"].sum()
    return f"{mean_ratio(cases).value:.2f}, {gained:+d}, {(excess(cases) > 1).sum()}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", default=os.environ.get("MASTSIF"))
    if not (folder := parser.parse_args().folder):
        sys.exit("Error: name a folder of SIF files: make ablation SIF=FOLDER")
    try:
        main(Path(folder).expanduser())
    except cgbench.CgbenchError as error:
        sys.exit(f"Error: {error}")
