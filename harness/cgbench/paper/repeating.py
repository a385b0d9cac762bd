"""Whether a run of the experiment repeated the committed counts, and if not, the likely cause.

`counts.csv` holds the IF column of the committed `results/table1.parquet`. It is a file of its own
because `reproduce` replaces those results, and a wheel does not have them.
"""

import json
import platform
import sys
from pathlib import Path

import pandas as pd

from cgbench.reporting.wording import listing
from cgbench.results.identity import with_memory
from cgbench.running.blas import why_not_pinned

COUNTS = Path(__file__).with_name("counts.csv")
SCIPY = "1.17.1"  # the version that made them, as in constraints.txt


def committed() -> pd.Series:
    """IF by problem and solver."""
    return pd.read_csv(COUNTS, index_col="problem").rename_axis(columns="solver").stack()


def repeated(rows: pd.DataFrame) -> list[str]:
    """A sentence on how many counts the rows repeat, and one for each cause of a difference."""
    rows = rows.join(committed().rename("committed"), on=["problem", "solver"], how="inner")
    differing = rows[~(rows["IF"] == rows["committed"]).fillna(False)]
    lines = [f"Repeated {len(rows) - len(differing)} of the {len(rows)} committed counts."]
    causes = pd.Series([_cause(row) for _, row in differing.iterrows()], differing.index)
    for cause, own in differing.groupby(causes, sort=False):
        named = (
            f"{problem} ({', '.join(map(with_memory, solvers))})"
            if len(own) <= 12
            else str(problem)
            for problem, solvers in own.groupby("problem", sort=False)["solver"]
        )
        lines.append(f"{len(own)} not repeated, on {listing(named, 35)}. {cause}")
    return lines


def _cause(row: pd.Series) -> str:
    if row["status"] in ("timeout", "error", "crashed"):
        return f"Their status is {row['status']}."
    if row["source"] != "builtin":
        return f"The {row['source']} source rounds differently from the built-in problems."
    if not row["solver"].startswith("lbfgsb"):
        return (
            "These should be the same on every machine. Unless the code was changed, that is a "
            "fault: please report it."
        )
    if reason := why_not_pinned():
        return f"L-BFGS-B rounds as its BLAS does, which could not be pinned because {reason}."
    if (version := json.loads(row["versions"])["scipy"]) != SCIPY:
        return f"L-BFGS-B is from SciPy {version} here, and was from {SCIPY}."
    system = f"{sys.platform} on {platform.machine()}"
    return (
        f"This SciPy, for {system}, is most likely built differently from its x86-64 Linux wheel."
    )
