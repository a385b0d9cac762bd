"""What each part of cg-lbfgs-plus is worth, on the tuning half of a folder of SIF files.

    python benchmarks/ablation.py [FOLDER]

Most default sizes are tiny, so problems with a parameter N also run at N = 100. The DIAMON and
DMN fits are left out: they would take ten times as long as all the rest.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import cgbench
from cgbench.paper.collection import BUDGET, SOLVER, problems_in
from cgbench.reporting.families import family, is_held_out
from cgbench.running.machine import physical_cores

VARIANTS = Path(__file__).with_name("ablation_variants.py")
SOLVERS = {
    SOLVER: SOLVER,
    **{f"without {part}": f"{VARIANTS}::without:part={part}" for part in PLUS_PARTS},
    "with damped pairs": f"{VARIANTS}::damped",
    "lbfgs": "lbfgs",
    "lbfgs:skip_dependent=true": "lbfgs:skip_dependent=true",
    "CG while it pays, m = 5": f"{VARIANTS}::while_cg_pays",
    "cg-lbfgs-2:m=5": "cg-lbfgs-2:m=5",
    "cg-lbfgs-2": "cg-lbfgs-2",
    "cg-lbfgs-2:skip_dependent=true": "cg-lbfgs-2:skip_dependent=true",
    "lbfgsb": "lbfgsb",
}


def enlarged(problem):
    """The problem at N = 100, if that gives it 21 to 1,000 variables."""
    try:
        n = cgbench.load_problem(problem.path, {"N": 100}, source="sif").n
    except cgbench.CgbenchError:
        return []
    return [replace(problem, params={"N": 100})] if 20 < n <= 1000 else []


def main(folder):
    problems = [problem for problem in problems_in(folder) if not is_held_out(problem.name)]
    problems = [problem for problem in problems if family(problem.name) != "DIAM"]
    problems += [large for problem in problems for large in enlarged(problem)]
    options = {"source": "sif", "max_evals": BUDGET, "repeat": False, "jobs": physical_cores()}
    frame = cgbench.run(problems, SOLVERS.values(), out="results/ablation.parquet", **options)
    frame["variant"] = list(SOLVERS) * len(problems)
    frame["cost"] = frame["IF"].where(frame["status"] == "converged")
    sets = {
        "Unconstrained": frame[(frame["n_bounds"] == 0) & (frame["params"] == "")],
        "Bounded": frame[(frame["n_bounds"] > 0) & (frame["params"] == "")],
        "At N = 100": frame[frame["params"] != ""],
    }
    costs = {
        title: rows.pivot(index="problem", columns="variant", values="cost")
        for title, rows in sets.items()
        if len(rows)
    }
    print(f"Problems solved, and IF over {SOLVER}'s on those that both solve, in geometric mean.\n")
    print(f"| | {' | '.join(f'{title} ({len(cost)})' for title, cost in costs.items())} |")
    print(f"|---|{'--:|' * len(costs)}")
    for name in SOLVERS:
        cells = (
            f"{cost[name].count()}, {np.exp(np.log(cost[name] / cost[SOLVER]).mean()):.2f}"
            for cost in costs.values()
        )
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", default=os.environ.get("MASTSIF"))
    if not (folder := parser.parse_args().folder):
        sys.exit("Error: name a folder of SIF files: make ablation SIF=FOLDER")
    try:
        main(Path(folder).expanduser())
    except cgbench.CgbenchError as error:
        sys.exit(f"Error: {error}")
