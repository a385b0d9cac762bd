"""What a reader asks for, and the rows that answer it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.reporting import costs
from cgbench.reporting.cases import IMPORTED, labelled, tidy
from cgbench.reporting.judging import judge
from cgbench.reporting.wording import listing, printable
from cgbench.results.identity import with_memory

BASELINE = "lbfgsb"
_FIRST_SOLVERS = ["cg-lbfgs-plus", "cg-lbfgs-1", "cg-lbfgs-2", "lbfgsb", "cg", "lbfgs"]


@dataclass(frozen=True)
class Options:
    """The options of `cgbench table`, `plot` and `report`."""

    solvers: Sequence[str] = ()
    baselines: Sequence[str] = ()
    cost: str | None = None
    labels: Mapping[str, str] | Sequence[str] = ()  # the second as SOLVER=TEXT
    without_doubtful: bool = False
    solved_at: float | None = None
    success: Sequence[str] = ()
    only: str | None = None
    columns: Sequence[str] = ()
    caption: str | None = None
    latex_label: str | None = None
    curves: Sequence[str] = ()
    width: float | None = None

    def __post_init__(self) -> None:
        if self.cost is not None:
            object.__setattr__(self, "cost", costs.checked(self.cost))
        tau = self.solved_at
        if tau is not None and not (isinstance(tau, Real) and 0 < float(tau) < 1):
            raise CgbenchError(f"solved-at must lie between 0 and 1, as 1e-3 does, not {tau!r}")


def prepare(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Return the judged and labelled rows of the solvers that the reader chose.

    Every row is evidence in judging, whichever solvers are chosen. Each solver gets its `order`,
    the `name` that a reader sees, and the `alias` that file names, CSV and `compare` use. The
    columns `compared` and `baseline` say on which sides of a ratio it stands.
    """
    if frame.empty:
        raise CgbenchError("the results have no rows")
    rows = judge(tidy(frame), options.solved_at, options.without_doubtful)
    if options.solved_at is not None and rows["solved_at"].isna().all():
        raise CgbenchError(
            "solved-at needs f0 and f on problems without general constraints, and no row has them"
        )
    solvers = _solvers(sorted(rows["solver"].unique(), key=_usual_order), options)
    if len(solvers) < rows["solver"].nunique():
        rows = rows[rows["solver"].isin(solvers.index)]
    rows = rows.assign(**solvers.loc[rows["solver"]].set_axis(rows.index))
    needed = costs.columns(options.cost) if options.cost else ()
    if lacking := sorted(column for column in needed if rows[column].isna().all()):
        raise CgbenchError(f"the cost {options.cost} needs {listing(lacking)}, which no row has")
    return labelled(rows)


def _solvers(present: Sequence[str], options: Options) -> pd.DataFrame:
    """A line for each solver to be shown, with its names and its part in the comparison."""
    chosen, against = _found(options.solvers, present), _found(options.baselines, present)
    # The usual baseline is L-BFGS-B, or else the first solver. A solver that was chosen alone is
    # not made its own baseline if there is another.
    against = against or [min((*chosen, *present), key=lambda s: ([s] == chosen, s != BASELINE))]
    labels = _labels(options.labels, present)
    shown = list(dict.fromkeys([*chosen, *against])) if chosen else present
    usual = {solver: _with_memory(solver, present) for solver in shown}
    if all(solver.endswith(IMPORTED) for solver in present):  # then the suffix tells nothing
        usual = {solver: solver.removesuffix(IMPORTED) for solver in shown}
    return pd.DataFrame(
        {
            "order": range(len(shown)),
            "name": [labels.get(solver, usual[solver]) for solver in shown],
            "alias": [labels.get(solver, solver) for solver in shown],
            "compared": [solver in (chosen or present) for solver in shown],
            # 1 for the first baseline, 2 for the second, and 0 for a solver that is none.
            "baseline": [against.index(s) + 1 if s in against else 0 for s in shown],
        },
        index=shown,
    )


def _usual_order(solver: str) -> tuple[int, list[str]]:
    """The paper's solvers first, and m=3 before m=10."""
    name = solver.partition(":")[0]
    first = _FIRST_SOLVERS.index(name) if name in _FIRST_SOLVERS else len(_FIRST_SOLVERS)
    parts = re.split(r"(\d+)", solver)
    return first, [part.zfill(20) if part.isdigit() else part for part in parts]


def _with_memory(solver: str, present: Sequence[str]) -> str:
    """The solver with its m, told apart from one that was given that m."""
    spelt = solver if solver.endswith(IMPORTED) else with_memory(solver)
    return f"{spelt} (default)" if spelt != solver and spelt in present else spelt


def _spellings(present: Sequence[str]) -> dict[str, str]:
    """Each way in which a reader may name a solver, and the solver meant."""
    bare = {solver.removesuffix(IMPORTED): solver for solver in present}
    shown = {_with_memory(solver, present): solver for solver in present}
    return bare | shown | {solver: solver for solver in present}


def _found(names: Iterable[str], present: Sequence[str]) -> list[str]:
    spellings, found = _spellings(present), []
    for name in (printable(str(name)) for name in names):
        if name not in spellings:
            raise CgbenchError(
                f"solver {name!r} is not in the results, which have {listing(present, 20)}"
            )
        found.append(spellings[name])
    return list(dict.fromkeys(found))


def _labels(given: Mapping[str, str] | Sequence[str], present: Sequence[str]) -> dict[str, str]:
    if not isinstance(given, Mapping):
        given = dict(_split(text, present) for text in given)
    labels = {_found([s], present)[0]: printable(str(text)).strip() for s, text in given.items()}
    for solver, text in labels.items():
        others = [s for s in present if s != solver]
        if not text:
            raise CgbenchError(f"the label for {solver} is empty")
        if any(text in (labels.get(s, s), labels.get(s, _with_memory(s, present))) for s in others):
            raise CgbenchError(f"two solvers would be called {text!r}")
    return labels


def _split(text: str, present: Sequence[str]) -> tuple[str, str]:
    """SOLVER=TEXT, where either may hold an equals sign."""
    fitting = [name for name in _spellings(present) if text.startswith(f"{name}=")]
    if not fitting:
        raise CgbenchError(
            f"the label {text!r} is not SOLVER=TEXT for one of {listing(present, 20)}"
        )
    solver = max(fitting, key=len)
    return solver, text[len(solver) + 1 :]
