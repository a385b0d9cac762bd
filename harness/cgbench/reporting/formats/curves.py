"""Convergence curves as coordinates for the page's own SVG.

Matplotlib would take half a minute over 300 problems, and its grid would not reflow on a phone.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cgbench.reporting import profiles
from cgbench.reporting.runs import Runs
from cgbench.reporting.wording import size

# The plot area, in the units of the template's viewBox.
LEFT, RIGHT, TOP, BOTTOM = 72, 388, 12, 222


class Line(NamedTuple):
    solver: int  # its place in `Curves.solvers`
    path: str


class Panel(NamedTuple):
    name: str
    n: str
    doubtful: bool
    lines: list[Line]
    crosses: list[Line]
    x_ticks: list[tuple[int, str]]
    y_ticks: list[tuple[int, str]]


@dataclass(frozen=True)
class Curves:
    solvers: list[str]
    panels: list[Panel]

    @classmethod
    def of(cls, runs: Runs) -> "Curves":
        solvers = runs.solvers
        runs = runs.only(runs.first_starts.index)
        doubted = set(runs.rows["case"][runs.rows["doubtful"]])
        solved = runs.rows.set_index(["case", "solver"])["solved"].to_dict()
        panels = []
        for case, paths in profiles.traces(runs).items():
            gaps = {solver: np.log10(gap) for solver, gap in profiles.gaps(paths).items()}
            wide = max(1.0, *(math.log10(counts.max()) for counts, _ in paths.values()))
            deep = max(1.0, *(-gap.min() for gap in gaps.values()))
            lines, crosses = [], []
            for solver, (counts, _) in paths.items():
                x = np.rint(LEFT + (RIGHT - LEFT) * np.log10(counts) / wide).astype(int)
                y = np.rint(TOP - (BOTTOM - TOP) * gaps[solver] / deep).astype(int)
                moves = " ".join(
                    f"{a} {b}" for a, b in zip(np.diff(x), np.diff(y), strict=True) if a or b
                )
                index = solvers.index(solver)
                lines.append(Line(index, f"M{x[0]} {y[0]}l{moves or '0 0'}".replace(" -", "-")))
                if not solved[case, solver]:
                    crosses.append(Line(index, f"M{x[-1] - 7} {y[-1] - 7}l14 14m0-14l-14 14"))
            x_ticks = [
                (at, f"{10**p:,}" if p < 4 else f"1e{p}") for at, p in _ticks(wide, LEFT, RIGHT)
            ]
            y_ticks = [(at, f"1e-{p}" if p else "1") for at, p in _ticks(deep, TOP, BOTTOM)]
            panels.append(
                Panel(
                    case,
                    size(runs.cases["n"][case]),
                    case in doubted,
                    lines,
                    crosses,
                    x_ticks,
                    y_ticks,
                )
            )
        return cls(solvers, panels)


def _ticks(decades: float, start: int, end: int) -> list[tuple[int, int]]:
    """Up to four (position, power of ten) along an axis that spans so many decades."""
    powers = range(0, int(decades) + 1, int(decades) // 4 + 1)
    return [(round(start + (end - start) * power / decades), power) for power in powers]
