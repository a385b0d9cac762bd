"""Convergence curves as coordinates for the page's own SVG.

Matplotlib would take half a minute over 300 problems, and its grid would not reflow on a phone.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from cgbench.reporting import profiles
from cgbench.reporting.blocks import Curves
from cgbench.reporting.cases import first_starts, solver_names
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


def lay_out(rows: pd.DataFrame) -> Curves:
    """A panel for the first start of each instance that has traces."""
    names, rows = solver_names(rows), first_starts(rows)
    sizes = rows.groupby("case")["n"].first()
    doubted = set(rows["case"][rows["doubtful"]])
    solved = rows.set_index(["case", "solver"])["solved"].to_dict()
    panels = []
    for case, traces in profiles.descents(rows).items():
        wide = max(1.0, *(math.log10(counts.max()) for counts, _ in traces.values()))
        deep = max(1.0, *(-math.log10(gaps.min()) for _, gaps in traces.values()))
        lines, crosses = [], []
        for solver, (counts, gaps) in traces.items():
            x = np.rint(LEFT + (RIGHT - LEFT) * np.log10(counts) / wide).astype(int)
            y = np.rint(TOP - (BOTTOM - TOP) * np.log10(gaps) / deep).astype(int)
            index = list(names).index(solver)
            lines.append(Line(index, _path(x, y)))
            if not solved[case, solver]:
                crosses.append(Line(index, f"M{x[-1] - 7} {y[-1] - 7}l14 14m0-14l-14 14"))
        across = [(at, f"{10**p:,}" if p < 4 else f"1e{p}") for at, p in _ticks(wide, LEFT, RIGHT)]
        down = [(at, f"1e-{p}" if p else "1") for at, p in _ticks(deep, TOP, BOTTOM)]
        panels.append(Panel(case, size(sizes[case]), case in doubted, lines, crosses, across, down))
    return Curves(list(names.values()), panels)


def _path(x: np.ndarray, y: np.ndarray) -> str:
    """An SVG path through points, without the moves that are too small to see."""
    moves = np.column_stack([np.diff(x), np.diff(y)])
    text = " ".join(map(str, moves[moves.any(axis=1)].flat))
    return f"M{x[0]} {y[0]}l{text or '0 0'}".replace(" -", "-")


def _ticks(decades: float, start: int, end: int) -> list[tuple[int, int]]:
    """Up to four (position, power of ten) along an axis that spans so many decades."""
    powers = range(0, int(decades) + 1, int(decades) // 4 + 1)
    return [(round(start + (end - start) * power / decades), power) for power in powers]
