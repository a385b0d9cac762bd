"""The values of the column `study`, and how a file from before that column gets them."""

import numpy as np
import pandas as pd

from cgbench.results.identity import with_defaults

NO_STUDY = ""  # a plain `cgbench run`
TABLE1 = "table1"  # the paper's experiment
BASE = "sensitivity/base"  # that experiment again, for the variants below to be compared with
GRID = "sensitivity/grid"  # other values of m and n_r
SIZE = "sensitivity/size"  # other sizes of the problems
READING = "sensitivity/reading"  # other readings of the paper's text
PERTURBED = "sensitivity/noise"  # starts perturbed in their last digits
ROUNDING = "rounding"  # the ensemble in which f and g are rounded differently
COLLECTION = "collection"

# The four solvers that the paper names, then those that its authors ran, and our control.
PAPER_SOLVERS = ["cg-lbfgs-1", "cg-lbfgs-2", "lbfgsb", "cg", "lbfgsb:m=3", "lbfgs"]
PAPER_SOLVERS += ["cg-lbfgs-1:apply=qr", "cg-lbfgs-2:apply=qr"]
FEWEST_PROBLEMS = 5  # with fewer, rows are not taken for the paper's experiment
_OLD_VARIANT_BUDGET = 80_000


def studies_of_old_rows(rows: pd.DataFrame) -> pd.Series:
    """Recognise the rows that earlier releases of `reproduce` and `study sensitivity` wrote.

    A file holds the paper's experiment if most of its problems carry the paper's figures, and it
    has five such problems or all four of the paper's solvers.
    """
    rows = with_defaults(rows)
    solver = rows["solver"]
    printed = rows["paper_IF"].notna() & solver.isin(PAPER_SOLVERS[:2])
    names = rows["problem"][printed].unique()
    enough = len(names) >= FEWEST_PROBLEMS or set(PAPER_SOLVERS[:4]) <= set(solver)
    is_papers = enough and 2 * len(names) >= rows["problem"].nunique()

    instance = rows["problem"] + ":" + rows["params"]
    same_size = instance.isin(instance[printed])
    usual = solver.isin(PAPER_SOLVERS) & rows["max_evals"].eq(200_000)
    variant = solver.str.match("cg-lbfgs-[12]:") & rows["max_evals"].eq(_OLD_VARIANT_BUDGET)
    seeded, euclidean = rows["noise_seed"] > 0, rows["norm"] == "2"
    is_sweep = variant.any()  # only the sensitivity studies ran such rows
    tests = {
        BASE if is_sweep else TABLE1: usual & same_size & ~seeded & ~euclidean,
        PERTURBED: usual & same_size & rows["perturb"].eq(1e-15) & ~euclidean,
        SIZE: usual & ~same_size & ~seeded & ~euclidean,
        GRID: variant & same_size & ~seeded & solver.str.contains(":m="),
        READING: (variant | (usual & euclidean)) & same_size & ~seeded,
    }
    study = pd.Series(np.select(list(tests.values()), list(tests), NO_STUDY), rows.index)
    as_in_paper = rows["rule"].eq("paper") & rows["tol"].eq(1e-7) & rows["problem"].isin(names)
    study = study.where(as_in_paper & is_papers, NO_STUDY)
    if is_papers and not study.isin([TABLE1, BASE]).any():  # the experiment under other settings
        return study.mask(solver.isin(PAPER_SOLVERS) & same_size & ~seeded, TABLE1)
    return study
