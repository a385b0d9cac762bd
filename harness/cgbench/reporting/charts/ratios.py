"""The paper's bar chart: for each problem, one solver's costs over another's.

Bars start at 1 on a log axis. A run that failed has none: a hatched column fills the
side that favours the other solver. Up to `MOST_NAMED` problems stand in order of name. More are
sorted by their ratio, and only the extremes are named.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cgbench.reporting import costs
from cgbench.reporting.cases import MISSING
from cgbench.reporting.charts import style
from cgbench.reporting.charts.style import Key
from cgbench.reporting.ratios import BASE, ratio_bars
from cgbench.reporting.wording import counted, factor, listing, shorten

MOST_NAMED = 50  # names that fit across a page
_EXTREMES = 5
_NAME_SIZE = 7  # points
_FAILURE: dict[str, Any] = {
    "facecolor": "#f4f5f7",
    "edgecolor": "#9aa3ae",
    "hatch": "//////",
    "linewidth": 0.4,
}
_EITHER_FAILS = "failure, favouring the other"
_DOUBT: dict[str, Any] = {
    "marker": "*",
    "ls": "",
    "ms": 6,
    "mfc": "white",
    "mew": 0.5,
    "c": style.INK,
}


class Series(NamedTuple):
    name: str
    colour: str
    bars: pd.DataFrame  # from `ratio_bars`


def is_crowded(pairs: pd.DataFrame, inches: float = style.WIDTH) -> bool:
    """Whether there are too many problems to name across a figure."""
    return pairs["instance"].nunique() > MOST_NAMED * min(1, inches / style.WIDTH)


def draw_ratios(
    axes: Axes, pairs: pd.DataFrame, measures: Sequence[str], names: tuple[str, str], crowded: bool
) -> Key:
    """A crowded chart shows only the first of the costs `measures`."""
    colours = dict.fromkeys(measures, style.MEASURE_COLOURS["IF"]) | style.MEASURE_COLOURS
    series = [Series(costs.in_words(c), colours[c], ratio_bars(pairs, c)) for c in measures]
    if crowded:
        return _draw_sorted(axes, pairs, series[0], names)
    known = [each for each in series if len(each.bars)]
    key = draw_named(axes, known, [pairs], names)
    if known and (lacking := [each.name for each in series if each.bars.empty]):
        return Key(key.entries, [*key.notes, f"No comparable {listing(lacking)}."])
    return key


def draw_named(
    axes: Axes, series: Sequence[Series], paired: Sequence[pd.DataFrame], names: tuple[str, str]
) -> Key:
    """Bars under the problems' names. `paired` gives the failures: one frame, or one a series."""
    instances = paired[0]["instance"]
    shown = pd.Index(instances.unique())
    doubted = set(instances[paired[0]["doubted"]])
    margin = max(0, 6 - len(shown)) / 2  # a few bars should not be as wide as the page
    _frame(axes, series, names, (-0.6 - margin, len(shown) - 0.4 + margin))
    labels = [f"{shorten(name, 30)} *" if name in doubted else shorten(name, 30) for name in shown]
    axes.set_xticks(range(len(shown)), labels, rotation=90, size=_NAME_SIZE, parse_math=False)
    axes.tick_params(axis="x", length=0)
    stripes = [_box(x - 0.5, x + 0.5, *axes.get_ylim()) for x in range(1, len(shown), 2)]
    axes.add_collection(PolyCollection(stripes, color="#f3f5f8", lw=0, zorder=0), autolim=False)
    for lane, each in zip(_lanes(len(series)), series, strict=True):
        _draw_bars(axes, each, shown, lane, whiskers=True)
    failed = set()
    for lane, pairs in zip(_lanes(len(paired)), paired, strict=True):
        for name, side, edge in zip(names, ("", BASE), axes.get_ylim()[::-1], strict=True):
            if _mark_failures(axes, pairs, side, edge, shown, lane, explain=len(paired) == 1):
                failed.add(name)
    priced = {name for each in series for name in each.bars.index}
    for name in sorted(set(instances[paired[0]["both_solved"]]) - priced):
        _write_upright(axes, shown.get_loc(name), axes.get_ylim()[1] ** 0.5, "no cost")

    entries: list[tuple[Artist, str]] = [(Patch(color=each.colour), each.name) for each in series]
    if failed:
        who = f"not solved: {shorten(min(failed), 20)}"
        entries.append((Patch(**_FAILURE), who if len(failed) == 1 else _EITHER_FAILS))
    if doubted:
        asterisk = Line2D([], [], marker=(6, 2, 0), ls="", ms=4, mew=0.6, color=style.INK)
        entries.append((asterisk, "doubtful stop"))
    seeds = "A bar is the mean over the seeds, and its line their range."
    return Key(entries, [] if instances.is_unique else [seeds])


def _draw_sorted(axes: Axes, pairs: pd.DataFrame, series: Series, names: tuple[str, str]) -> Key:
    instances, ratios = pairs["instance"], series.bars["mean"].sort_values(kind="stable")
    unpriced = ~instances.isin(ratios.index)
    won = list(instances[unpriced & (pairs["alone"] > 0)].unique())
    lost = list(instances[unpriced & (pairs["alone"] < 0) & ~instances.isin(won)].unique())
    shown = pd.Index([*won, *ratios.index, *lost])
    _frame(axes, [series], names, (-0.5, max(1, len(shown)) - 0.5))
    axes.set_xticks([])
    axes.set_xlabel(f"{len(shown):,} problems, in order of the ratio")
    axes.set_ylabel(f"ratio of {series.name}\n(log scale)")
    _draw_bars(axes, series, shown, (-0.5, 0.5), whiskers=False)
    low, high = axes.get_ylim()
    spans = [
        (-0.5, len(won) - 0.5, 1, low),
        (len(shown) - len(lost) - 0.5, len(shown) - 0.5, 1, high),
    ]
    boxes = [_box(*span) for span in spans if span[0] < span[1]]
    axes.add_collection(PolyCollection(boxes, **_FAILURE), autolim=False)

    doubted = set(instances[pairs["doubted"]])
    entries: list[tuple[Artist, str]] = [(Patch(color=series.colour), series.name)]
    if len(marked := ratios[ratios.index.isin(doubted)]):
        axes.plot(shown.get_indexer(marked.index), marked, **_DOUBT)
        entries.append((Line2D([], [], **_DOUBT), "doubtful stop"))
    # Bars fall on the left and rise on the right, which leaves two corners empty.
    corners = (
        ("Highest", ratios[ratios > 1][::-1], len(lost), (0.02, 0.97), "left", "top"),
        ("Lowest", ratios[ratios < 1], len(won), (0.98, 0.03), "right", "bottom"),
    )
    for (word, extremes, failures, at, ha, va), name in zip(corners, names, strict=True):
        lines = [
            f"{shorten(problem, 22)}{' *' if problem in doubted else ''} {factor(ratio)}"
            for problem, ratio in extremes[:_EXTREMES].items()
        ]
        lines = [f"{word}:", *lines] if lines else []
        lines += [f"Only {shorten(name, 22)} fails: {failures}"] if failures else []
        look: dict[str, Any] = {"ha": ha, "va": va, "size": 6.5, "parse_math": False}
        axes.text(*at, "\n".join(lines), transform=axes.transAxes, **look)
    if boxes:
        entries.append((Patch(**_FAILURE), _EITHER_FAILS))
    reasons = {
        "that both fail": pairs["shared"] & ~pairs["both_solved"],
        "with a missing row": ~pairs["shared"],
        f"with no comparable {series.name}": pairs["both_solved"],
    }
    rest = ~instances.isin(shown)
    counts = {reason: instances[rest & applies].nunique() for reason, applies in reasons.items()}
    left_out = listing(f"{counted(n, 'problem')} {reason}" for reason, n in counts.items() if n)
    return Key(entries, [f"Not shown: {left_out}."] if left_out else [])


def _frame(
    axes: Axes, series: Sequence[Series], names: tuple[str, str], span: tuple[float, float]
) -> None:
    """The ratio axis, with each side saying whom it favours."""
    values = np.concatenate([[1.0], *(each.bars.to_numpy(float).ravel() for each in series)])
    low, high = values.min(), values.max()
    # Each side is tall enough for its caption, and for the reason of a failure.
    low, high = min(low, high**-0.6, 0.5) / 1.15, max(high, low**-0.6, 2.0) * 1.15
    axes.set(yscale="log", ylim=(low, high), xlim=span, ylabel="ratio (log scale)")
    style.log_ticks(axes.yaxis, low, high, most=10)
    axes.grid(True, axis="y")
    axes.axhline(1, color=style.INK, linewidth=0.7)
    for name, middle, side in ((names[1], high**0.5, "above"), (names[0], low**0.5, "below")):
        axes.annotate(
            f"{side} 1 favours\n{shorten(name, 20)}",
            (1, middle),
            (4, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            rotation=90,
            va="center",
            multialignment="center",
            size=7,
            parse_math=False,
        )


def _draw_bars(
    axes: Axes, series: Series, shown: pd.Index, lane: tuple[float, float], whiskers: bool
) -> None:
    bars = series.bars.reindex(shown).assign(x=range(len(shown))).dropna().sort_values("x")
    boxes = [_box(x + lane[0], x + lane[1], 1, top) for x, top in bars[["x", "mean"]].values]
    look: dict[str, Any] = {"facecolor": series.colour, "linewidth": 0, "antialiased": whiskers}
    axes.add_collection(PolyCollection(boxes, **look), autolim=False)
    if whiskers and len(spread := bars[bars["min"] < bars["max"]]):
        x = spread["x"] + sum(lane) / 2
        axes.vlines(x, spread["min"], spread["max"], color="white", linewidth=1.3)
        axes.vlines(x, spread["min"], spread["max"], color=style.INK, linewidth=0.6)


def _mark_failures(
    axes: Axes,
    pairs: pd.DataFrame,
    side: str,
    edge: float,
    shown: pd.Index,
    lane: tuple[float, float],
    explain: bool,
) -> bool:
    """Draw a column where one side failed from every start, and a count where from only some.

    Returns whether there is such a column.
    """
    status, boxes = pairs["status" + side], []
    starts = pairs["instance"][status != MISSING].value_counts()
    for name, statuses in status[~pairs["solved" + side]].groupby(pairs["instance"]):
        x, failures = shown.get_loc(name), statuses[statuses != MISSING]
        if name not in starts:
            _write_upright(axes, x + sum(lane) / 2, edge**0.5, "no row")
        elif len(failures) == starts[name]:
            boxes.append(_box(x + lane[0], x + lane[1], 1, edge))
            if explain:
                _write_upright(axes, x, edge**0.5, shorten(failures.mode()[0], 13))
        elif len(failures):
            _write_upright(axes, x, edge**0.68, f"{len(failures)} failed")
    axes.add_collection(PolyCollection(boxes, **_FAILURE), autolim=False)
    return bool(boxes)


def _write_upright(axes: Axes, x: float, y: float, text: str) -> None:
    white = {"facecolor": "white", "linewidth": 0, "pad": 0.4}
    axes.text(
        x, y, text, rotation=90, ha="center", va="center", size=6, bbox=white, parse_math=False
    )


def _lanes(count: int) -> list[tuple[float, float]]:
    edges = np.linspace(-0.42, 0.42, count + 1)
    return [(edges[i], edges[i + 1]) for i in range(count)]


def _box(left: float, right: float, start: float, end: float) -> list[tuple[float, float]]:
    return [(left, start), (left, end), (right, end), (right, start)]
