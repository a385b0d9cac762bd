"""Which solvers a reader wants compared with which."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.reporting.runs import Runs, tidy
from cgbench.reporting.wording import listing, printable

BASELINE = "lbfgsb"


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: Runs  # every row, or the rows of the solvers that the user chose
    pairs: list[tuple[str, str]]  # (solver, baseline)
    chosen: bool = False  # whether the user asked for this comparison and no other

    @classmethod
    def of(
        cls, frame: pd.DataFrame, solvers: Sequence[str] = (), baselines: Sequence[str] = ()
    ) -> "Comparison":
        rows = tidy(frame)
        runs = Runs.from_rows(rows)
        chosen, against = _present(solvers, runs), _present(baselines, runs)
        if not (chosen or against):
            return cls(runs, _pairs(runs.solvers, [_usual_baseline(runs, [])]))
        against = against or [_usual_baseline(runs, chosen)]
        chosen = chosen or runs.solvers
        kept = Runs.from_rows(rows[rows["solver"].isin([*chosen, *against])])
        return cls(kept, _pairs(chosen, against), chosen=True)


def _present(names: Sequence[str], runs: Runs) -> list[str]:
    wanted = list(dict.fromkeys(map(printable, names)))
    for name in wanted:
        if name not in runs.solvers:
            raise CgbenchError(
                f"solver {name!r} is not in the results, which have {listing(runs.solvers, 20)}"
            )
    return wanted


def _usual_baseline(runs: Runs, chosen: Sequence[str]) -> str:
    """L-BFGS-B, else the first solver; but never the only one chosen, if there is another."""
    ranked = sorted(runs.solvers, key=lambda solver: ([solver] == chosen, solver != BASELINE))
    return ranked[0]


def _pairs(solvers: Sequence[str], baselines: Sequence[str]) -> list[tuple[str, str]]:
    return [(solver, base) for base in baselines for solver in solvers if solver != base]
