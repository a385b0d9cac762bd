"""cg-lbfgs-plus against its peers on a folder of SIF files, with the held-out families apart."""

import sys
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from cgbench.collection.sets import LARGE, PERTURBATIONS, TOO_SLOW, is_held_out
from cgbench.errors import CgbenchError
from cgbench.problem_list import ProblemSpec
from cgbench.reporting.families import family
from cgbench.reporting.judging import worse_f
from cgbench.reporting.options import Options
from cgbench.reporting.ratios import Mean
from cgbench.reporting.report import open_report, save_page
from cgbench.results.schema import CONVERGED
from cgbench.results.store import write_results
from cgbench.results.studies import COLLECTION
from cgbench.running.execution import execute
from cgbench.running.machine import physical_cores
from cgbench.running.settings import Settings
from cgbench.sources import resolve

SOLVER = "cg-lbfgs-plus"
PEERS = ("lbfgsb:m=10", "cg-descent")
# Each set by its budget of evaluations. The first has the files' own sizes, the rest are `LARGE`.
SETS = {10_000: "small", 5_000: "n ≈ 1,000", 2_000: "n ≈ 10,000"}
# A run is a collapse if it takes more than FACTOR times the peer's evaluations, plus SLACK.
FACTOR, SLACK = 3, 10
CASE = ["problem", "params", "perturb"]

INTRODUCTION = f"""\
# {SOLVER} on CUTEst

- **IF ratio** is our evaluations over the peer's, in geometric mean over the runs that both solve,
  with each family weighted once. The brackets hold a 95% bootstrap interval over families.
- **Only ours** and **only the peer's** count the runs that one alone solves within the budget.
- **Worse f** and **better f** count the runs that both solve at clearly different values.
- A **collapse** is a run that the peer solves, and on which we take more than {FACTOR} times its
  evaluations, plus {SLACK}. **Worst** is the run that comes nearest to that or passes it furthest.
- The **held-out** families had no say in the diagonal, the pairs or the first search. The treatment
  of bounds and the weak step condition were chosen on all families.
"""


def problems_in(folder: Path) -> list[ProblemSpec]:
    """Each SIF file in the folder, at its own default size."""
    if not folder.is_dir():
        raise CgbenchError(f"{folder} is not a folder")
    files = sorted(path.absolute() for path in folder.iterdir() if path.suffix.upper() == ".SIF")
    if not files:
        raise CgbenchError(f"{folder} holds no .SIF files")
    return [ProblemSpec(path.stem, {}, path) for path in files if family(path.stem) != TOO_SLOW]


def batches(
    problems: Sequence[ProblemSpec], timeout: float | None = None
) -> Iterator[tuple[list[ProblemSpec], Settings]]:
    """The problems of each set and start, with their settings."""
    small, *large = SETS
    settings = partial(Settings, timeout=timeout, repeat=False, pin_blas=True, exact_trace=False)
    yield list(problems), settings(max_evals=small)
    for size, budget in enumerate(large):
        enlarged = [
            ProblemSpec(problem.name, dict(parameters), problem.path)
            for problem in problems
            for parameters in LARGE.get(problem.name, [])[size : size + 1]
        ]
        for perturb in PERTURBATIONS if enlarged else ():
            yield enlarged, settings(max_evals=budget, perturb=perturb)


def collection(
    folder: Path,
    out: Path,
    *,
    source: str = "sif",
    jobs: int | None = None,
    timeout: float | None = None,
) -> dict[str, Path]:
    """Write results.parquet and report.html in `out`/all, `out`/tuning and `out`/held-out.

    The tables of ratios go to `out`/summary.md. Returns the results files. Rows already in
    the first are not run again.
    """
    problems, peers = problems_in(folder), list(PEERS)
    if find_spec("pycgdescent") is None:
        print("Leaving out cg-descent, which needs the extra of that name.", file=sys.stderr)
        peers.remove("cg-descent")
    written = {"all": out / "all" / "results.parquet"}
    workers = physical_cores() if jobs is None else jobs
    run = partial(execute, jobs=workers, out=written["all"], study=COLLECTION)
    frame = pd.concat(
        [
            run(resolve(batch, source), [SOLVER, *peers], how)
            for batch, how in batches(problems, timeout)
        ],
        ignore_index=True,
    )
    held_out = frame["problem"].map(is_held_out)
    tables = [INTRODUCTION, *(_section("all", frame, peer) for peer in peers)]
    for half, rows in (("held-out", frame[held_out]), ("tuning", frame[~held_out])):
        if len(rows):
            written[half] = out / half / "results.parquet"
            write_results(rows, written[half])
            tables += [_section(half, rows, peer) for peer in peers]
    (out / "summary.md").write_text("\n".join(tables), encoding="utf-8")
    for results in written.values():
        save_page(open_report([results], Options([SOLVER], peers)), results.parent)
    return written


def _section(families: str, rows: pd.DataFrame, peer: str) -> str:
    return f"## {families}, against {peer}\n\n{summary(rows, peer)}\n"


def paired(rows: pd.DataFrame, solver: str, peer: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each set and kind, a row for each start, with the peer's columns ending in `_peer`."""
    rows = rows[rows["status"] != "unsupported"].assign(solved=rows["status"] == CONVERGED)
    ours, theirs = (rows[rows["solver"] == name] for name in (solver, peer))
    both = ours.merge(theirs, on=CASE, suffixes=("", "_peer"))
    for kind, bounded in (("Unconstrained", False), ("Bounded", True)):
        for budget, size in SETS.items():
            chosen = both[(both["max_evals"] == budget) & ((both["n_bounds"] > 0) == bounded)]
            if len(chosen):
                yield f"{kind}, {size}", chosen


def excess(cases: pd.DataFrame) -> pd.Series:
    """Our evaluations over the most allowed, where the peer solves. Above 1 is a collapse."""
    rivals = cases[cases["solved_peer"]]
    return rivals["IF"] / (FACTOR * rivals["IF_peer"] + SLACK)


def mean_ratio(cases: pd.DataFrame) -> Mean:
    """Over the starts that both solve, with each family weighted once."""
    both = cases[cases["solved"] & cases["solved_peer"]]
    ratios = (both["IF"] / both["IF_peer"]).astype(float)
    return Mean.over(ratios, both["problem"]).by_family


def summary(rows: pd.DataFrame, peer: str) -> str:
    """A Markdown table of cg-lbfgs-plus against one peer."""
    lines = [
        "| | Families | Runs | IF ratio | Only ours | Only the peer's | Worse f, better f "
        "| Collapses | Worst |",
        "|---|--:|--:|--:|--:|--:|--:|--:|---|",
    ]
    for title, cases in paired(rows, SOLVER, peer):
        ours, theirs = cases["solved"], cases["solved_peer"]
        both, shares = cases[ours & theirs], excess(cases)
        worst = cases.loc[shares.idxmax()] if len(shares) else None
        cells = [
            title,
            cases["problem"].map(family).nunique(),
            len(cases),
            mean_ratio(cases),
            (ours & ~theirs).sum(),
            (theirs & ~ours).sum(),
            f"{worse_f(both['f'], both['f_peer'], both['f0']).sum()}, "
            f"{worse_f(both['f_peer'], both['f'], both['f0']).sum()}",
            (shares > 1).sum(),
            "" if worst is None else "{problem}, {IF:,.0f} to {IF_peer:,.0f}".format(**worst),
        ]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)
