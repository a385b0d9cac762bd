"""The values of the column `study`, what makes rows the paper's, and how old files get theirs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from cgbench.results.identity import NOISE, with_defaults

if TYPE_CHECKING:  # `cgbench.load_problem` imports this module, and never needs pandas
    import pandas as pd

NO_STUDY = ""  # a plain `cgbench run`
TABLE1 = "table1"  # the paper's experiment
BASE = "sensitivity/base"  # that experiment again, for the variants below to be compared with
GRID = "sensitivity/grid"  # other values of m and n_r
SIZE = "sensitivity/size"  # other sizes of the problems
READING = "sensitivity/reading"  # other readings of the paper's text
PERTURBED = "sensitivity/noise"  # starts perturbed in their last digits
ROUNDING = "rounding"  # the ensemble in which f and g are rounded differently
COLLECTION = "collection"

ALGORITHMS = ("cg-lbfgs-1", "cg-lbfgs-2")
BENCHMARK = "lbfgsb"  # with m = 5, as the paper's text says
UNPRECONDITIONED = "cg"
SOLVERS = (*ALGORITHMS, BENCHMARK, UNPRECONDITIONED)  # those that the paper names
# What the authors ran under each name. Our default way to apply H rounds differently from theirs,
# and their column for L-BFGS-B has the counts of m = 3.
RUN_AS = {
    "cg-lbfgs-1": "cg-lbfgs-1:apply=qr",
    "cg-lbfgs-2": "cg-lbfgs-2:apply=qr",
    BENCHMARK: "lbfgsb:m=3",
}
CONTROL = "lbfgs"  # plain L-BFGS on our kernels, for CPU times
EVERY_SOLVER = (*SOLVERS, *RUN_AS.values(), CONTROL)
STOPPING = {"rule": "paper", "tol": 1e-7}

_FEWEST_PROBLEMS = 5
_OLD_BUDGET, _OLD_VARIANT_BUDGET = 200_000, 80_000


def is_experiment(listed: int, problems: int, solvers: Iterable[str]) -> bool:
    """Whether a run is the paper's experiment, given how many of its problems are in Table 1.

    Most must be, and there must be five of them or else all four of the paper's solvers.
    """
    fewest = 1 if set(SOLVERS) <= set(solvers) else _FEWEST_PROBLEMS
    return listed >= max(fewest, problems / 2)


def studies_of_old_rows(rows: pd.DataFrame) -> np.ndarray:
    """Recognise the rows that earlier releases wrote for the experiment and its studies."""
    rows = with_defaults(rows)
    solver = rows["solver"]
    printed = rows["paper_IF"].notna() & solver.isin(ALGORITHMS)
    names = rows["problem"][printed].unique()
    if not is_experiment(len(names), rows["problem"].nunique(), solver):
        return np.full(len(rows), NO_STUDY)

    instance = rows["problem"] + ":" + rows["params"]
    same_size = instance.isin(instance[printed])
    usual = solver.isin(EVERY_SOLVER) & rows["max_evals"].eq(_OLD_BUDGET)
    variant = solver.str.match("cg-lbfgs-[12]:") & rows["max_evals"].eq(_OLD_VARIANT_BUDGET)
    seeded = (rows["noise_seed"] > 0) & (rows["noise_seed"].nunique() > 1)  # one of several starts
    euclidean = rows["norm"] == "2"
    is_sweep = variant.any()  # only the sensitivity studies ran such rows
    tests = {
        BASE if is_sweep else TABLE1: usual & same_size & ~seeded & ~euclidean,
        PERTURBED: usual & same_size & rows["perturb"].eq(NOISE) & ~euclidean,
        SIZE: usual & ~same_size & ~seeded & ~euclidean,
        GRID: variant & same_size & ~seeded & solver.str.contains(":m="),
        READING: (variant | (usual & euclidean)) & same_size & ~seeded,
    }
    same_rule = rows[list(STOPPING)].eq(STOPPING).all(axis="columns")
    as_in_paper = same_rule & rows["problem"].isin(names)
    study = np.select([test & as_in_paper for test in tests.values()], list(tests), NO_STUDY)
    if not np.isin(study, [TABLE1, BASE]).any():  # the experiment under other settings
        return np.where(solver.isin(EVERY_SOLVER) & same_size & ~seeded, TABLE1, study)
    return study
