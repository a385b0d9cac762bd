"""cg-lbfgs-plus against its peers on a folder of SIF files, with the held-out half apart."""

import sys
from importlib.util import find_spec
from pathlib import Path

from cgbench.errors import CgbenchError
from cgbench.paper.report import open_report
from cgbench.problem_list import ProblemSpec
from cgbench.reporting.families import is_held_out
from cgbench.results.store import write_results
from cgbench.running.execution import execute
from cgbench.running.machine import physical_cores
from cgbench.running.settings import Settings
from cgbench.sources import resolve

SOLVER = "cg-lbfgs-plus"
PEERS = ("lbfgsb", "lbfgsb:m=10", "lbfgs", "cg-descent", "cg-lbfgs-1", "cg-lbfgs-2")
BUDGET = 10_000


def problems_in(folder: Path) -> list[ProblemSpec]:
    """Each SIF file in the folder, at its own default size."""
    if not folder.is_dir():
        raise CgbenchError(f"{folder} is not a folder")
    files = sorted(path.absolute() for path in folder.iterdir() if path.suffix.upper() == ".SIF")
    if not files:
        raise CgbenchError(f"{folder} holds no .SIF files")
    return [ProblemSpec(path.stem, {}, path) for path in files]


def collection(
    folder: Path,
    out: Path,
    *,
    source: str = "sif",
    jobs: int | None = None,
    timeout: float | None = None,
) -> dict[str, Path]:
    """Write results.parquet and report.html in `out`/all, `out`/tuning and `out`/held-out.

    Returns the results files. Rows already in the first are not run again.
    """
    problems, peers = problems_in(folder), list(PEERS)
    if find_spec("pycgdescent") is None:
        print("Leaving out cg-descent, which needs the extra of that name.", file=sys.stderr)
        peers.remove("cg-descent")
    written = {"all": out / "all" / "results.parquet"}
    frame = execute(
        resolve(problems, source),
        [SOLVER, *peers],
        Settings(timeout=timeout, max_evals=BUDGET),
        jobs=physical_cores() if jobs is None else jobs,
        out=written["all"],
    )
    held_out = frame["problem"].map(is_held_out)
    for half, rows in (("tuning", frame[~held_out]), ("held-out", frame[held_out])):
        if len(rows):
            written[half] = out / half / "results.parquet"
            write_results(rows, written[half])
    for results in written.values():
        open_report([results], [SOLVER], peers).save_page(results.parent)
    return written
