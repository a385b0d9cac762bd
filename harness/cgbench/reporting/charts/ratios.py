"""The paper's bar chart: for each problem, one solver's costs over another's."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from cgbench.reporting.charts import style
from cgbench.reporting.ratios import Pair
from cgbench.reporting.wording import shorten

PER_PANEL = 44  # names that fit across a page
_NAME_SIZE = 7  # points
_PANEL_HEIGHT = 2.5  # inches
_MEANINGS = {"LIT": "LIT (iterations)", "IF": "IF (evaluations)", "CPU": "CPU (time)"}
_FAILURE: dict[str, Any] = {
    "facecolor": "#f4f5f7",
    "edgecolor": "#9aa3ae",
    "hatch": "//////",
    "linewidth": 0.4,
}


def ratio_chart(pair: Pair, names: tuple[str, str]) -> Figure:
    """Bars from 1 on a log axis, in as many panels as the problems' names need.

    A run that did not converge has no bars. A hatched column fills the side that favours the
    other solver, and says why.
    """
    ratios = pd.DataFrame({m: pair.ratios(m) for m in _MEANINGS}, index=pair.top.index)
    ratios = ratios.dropna(axis=1, how="all")
    series = {_MEANINGS[m]: (ratios[m], style.MEASURE_COLOURS[m]) for m in ratios.columns}
    solver, baseline = (shorten(name, 36) for name in names)
    return _bars(series, [pair], (solver, baseline), f"{solver} / {baseline}")


def printed_chart(ours: Pair, printed: Pair, names: tuple[str, str]) -> Figure:
    """Our IF ratios beside those that the paper's own table gives."""
    series = {
        "IF ratio here": (ours.ratios("IF"), style.MEASURE_COLOURS["IF"]),
        "IF ratio in the paper": (printed.ratios("IF"), "#e69f00"),
    }
    return _bars(series, [ours, printed], names, f"{' / '.join(names)}: here and in the paper")


def _bars(
    series: dict[str, tuple[pd.Series, str]],
    pairs: Sequence[Pair],
    names: tuple[str, str],
    heading: str,
) -> Figure:
    """Draw (ratios, colour) series. `pairs` give the failures: one for all bars, or one each."""
    cases = pairs[0].top.index
    apart = pairs[0].different_minima()
    labels = pd.Series([shorten(c, 30) + " ≠" * bool(apart[c]) for c in cases], index=cases)
    values = np.concatenate([[1.0], *(ratios.dropna() for ratios, _ in series.values())])
    low, high = values.min(), values.max()
    # Each side is tall enough for its caption, and for the reason of a failure.
    low, high = min(low, high**-0.55, 0.5) / 1.15, max(high, low**-0.55, 2.0) * 1.15

    panels = np.array_split(np.arange(len(cases)), math.ceil(len(cases) / PER_PANEL))
    figure, stack = _layout([labels.iloc[panel] for panel in panels], heading)
    slots = max(len(panels[0]), 6)
    for axes, panel in zip(stack, panels, strict=True):
        shown = cases[panel]
        margin = (slots - len(shown)) / 2 if len(panels) == 1 else 0
        axes.set(yscale="log", ylim=(low, high), xlim=(-0.6 - margin, slots - 0.4 - margin))
        _name_problems(axes, labels[shown])
        _frame(axes, names)
        for (left, right), (ratios, colour) in zip(
            _lanes(len(series)), series.values(), strict=True
        ):
            tops = enumerate(ratios.reindex(shown))
            bars = [_box(x + left, x + right, 1, top) for x, top in tops if top > 0]
            axes.add_collection(PolyCollection(bars, facecolor=colour, linewidth=0), autolim=False)
        for lane, pair in zip(_lanes(len(pairs)), pairs, strict=True):
            _mark_failures(axes, pair, shown, lane, explain=len(pairs) == 1)

    key: list[tuple[Artist, str]] = [(Patch(color=c), name) for name, (_, c) in series.items()]
    sides = (side for pair in pairs for side in zip(names, (pair.top, pair.bottom), strict=True))
    if failed := {
        n for n, rows in sides if (~rows["solved"] & (rows["status"] != "missing")).any()
    }:
        alone = f"not converged: {shorten(min(failed), 13)}"
        key.append(
            (Patch(**_FAILURE), alone if len(failed) == 1 else "failure, favouring the other")
        )
    if apart.any():
        key.append((Line2D([], [], linestyle=""), "≠ different final f"))
    if key:
        handles, meanings = zip(*key, strict=True)
        figure.legend(
            handles, meanings, loc="lower center", ncols=len(key), columnspacing=1, handlelength=1.4
        )
    return figure


def _layout(panels: list[pd.Series], heading: str) -> tuple[Figure, list[Axes]]:
    """Axes with room for their names. Matplotlib's own layout is slow with hundreds of them."""
    font = FontProperties(size=_NAME_SIZE)
    feet = [
        0.15
        + max(text_to_path.get_text_width_height_descent(n, font, False)[0] for n in names) / 72
        for names in panels
    ]
    height = 0.6 + sum(_PANEL_HEIGHT + foot for foot in feet)
    figure = Figure(figsize=(style.WIDTH, height))
    figure.suptitle(heading, y=1 - 0.08 / height)
    stack, top = [], height - 0.33
    for foot in feet:
        stack.append(
            figure.add_axes((0.09, (top - _PANEL_HEIGHT) / height, 0.86, _PANEL_HEIGHT / height))
        )
        top -= _PANEL_HEIGHT + foot
    return figure, stack


def _name_problems(axes: Axes, names: pd.Series) -> None:
    axes.set_xticks([])
    look = {"rotation": 90, "ha": "center", "va": "top", "size": _NAME_SIZE}
    for x, name in enumerate(names):
        axes.text(x, -0.015, name, look, transform=axes.get_xaxis_transform())
    low, high = axes.get_ylim()
    stripes = [_box(x - 0.5, x + 0.5, low, high) for x in range(1, len(names), 2)]
    axes.add_collection(PolyCollection(stripes, color="#f3f5f8", lw=0, zorder=0), autolim=False)


def _frame(axes: Axes, names: tuple[str, str]) -> None:
    """The ratio axis, with each side saying whom it favours."""
    low, high = axes.get_ylim()
    style.log_ticks(axes.yaxis, low, high, most=10)
    axes.grid(axis="y")
    axes.axhline(1, color=style.INK, linewidth=0.7)
    axes.set_ylabel("ratio (log scale)")
    axes.yaxis.set_label_coords(-0.078, 0.5)
    for name, middle, side in ((names[1], high**0.5, "above"), (names[0], low**0.5, "below")):
        axes.annotate(
            f"{side} 1 favours\n{shorten(name, 18)}",
            (1, middle),
            (4, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            rotation=90,
            va="center",
            multialignment="center",
            size=7,
        )


def _mark_failures(
    axes: Axes, pair: Pair, shown: pd.Index, lane: tuple[float, float], explain: bool
) -> None:
    low, high = axes.get_ylim()
    boxes = []
    for rows, edge in ((pair.top, high), (pair.bottom, low)):
        for x, (case, status) in enumerate(rows["status"][shown].items()):
            if rows["solved"][case]:
                continue
            if status != "missing":
                boxes.append(_box(x + lane[0], x + lane[1], 1, edge))
            if explain or status == "missing":
                axes.text(
                    x + sum(lane) / 2,
                    edge**0.5,
                    "no row" if status == "missing" else shorten(status, 12),
                    rotation=90,
                    ha="center",
                    va="center",
                    size=6,
                    bbox={"facecolor": "white", "linewidth": 0, "pad": 0.4},
                )
    axes.add_collection(PolyCollection(boxes, **_FAILURE), autolim=False)


def _lanes(count: int) -> list[tuple[float, float]]:
    edges = np.linspace(-0.42, 0.42, count + 1)
    return [(edges[i], edges[i + 1]) for i in range(count)]


def _box(left: float, right: float, start: float, end: float) -> list[tuple[float, float]]:
    return [(left, start), (left, end), (right, end), (right, start)]
