"""The paper's bar chart: for each problem, one solver's costs over another's.

Bars start at 1 on a log axis. A run that did not converge has none: a hatched column fills the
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
from cgbench.reporting.charts import style
from cgbench.reporting.charts.style import Key
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import MISSING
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


class Series(NamedTuple):
    """One bar for each problem: the mean ratio over its seeds, with the least and the greatest."""

    name: str
    colour: str
    bars: pd.DataFrame

    @classmethod
    def of(cls, pair: Pair, cost: str, name: str = "", colour: str = "") -> "Series":
        logs = np.log(pair.ratios(cost)).groupby(pair.top["instance"])
        noun = costs.noun(cost)
        meaning = noun if noun.startswith(cost) else f"{cost} ({noun})"
        colour = colour or style.MEASURE_COLOURS.get(cost, style.MEASURE_COLOURS["IF"])
        return cls(name or meaning, colour, np.exp(logs.agg(["mean", "min", "max"])))


def is_crowded(pair: Pair) -> bool:
    return pair.top["instance"].nunique() > MOST_NAMED


def draw_ratios(axes: Axes, pair: Pair, measures: Sequence[str], names: tuple[str, str]) -> Key:
    """A crowded chart shows only the first of the costs `measures`."""
    series = {cost: Series.of(pair, cost) for cost in measures}
    known = [each for each in series.values() if len(each.bars)]
    if is_crowded(pair):
        return _draw_sorted(axes, pair, series[measures[0]], measures[0], names)
    key = _draw_named(axes, known, [pair], names)
    if known and (lacking := [cost for cost, each in series.items() if each.bars.empty]):
        return Key(key.entries, [*key.notes, f"No comparable {listing(lacking)}."])
    return key


def draw_beside(axes: Axes, pairs: dict[str, tuple[Pair, str]], names: tuple[str, str]) -> Key:
    """The IF ratios of several (pair, colour), each with its own failures."""
    series = [Series.of(pair, "IF", name, colour) for name, (pair, colour) in pairs.items()]
    return _draw_named(axes, series, [pair for pair, _ in pairs.values()], names)


def _draw_named(
    axes: Axes, series: Sequence[Series], pairs: Sequence[Pair], names: tuple[str, str]
) -> Key:
    """`pairs` give the failures: one for all the series, or one each."""
    instances = pairs[0].top["instance"]
    shown = pd.Index(instances.unique())
    doubted = set(instances[pairs[0].doubtful])
    margin = max(0, 6 - len(shown)) / 2  # a few bars should not be as wide as the page
    _frame(axes, series, names, (-0.6 - margin, len(shown) - 0.4 + margin))
    labels = [f"{shorten(name, 30)} *" if name in doubted else shorten(name, 30) for name in shown]
    axes.set_xticks(range(len(shown)), labels, rotation=90, size=_NAME_SIZE, parse_math=False)
    axes.tick_params(axis="x", length=0)
    stripes = [_box(x - 0.5, x + 0.5, *axes.get_ylim()) for x in range(1, len(shown), 2)]
    axes.add_collection(PolyCollection(stripes, color="#f3f5f8", lw=0, zorder=0), autolim=False)
    for lane, each in zip(_lanes(len(series)), series, strict=True):
        _draw_bars(axes, each, shown, lane, whiskers=True)
    for lane, pair in zip(_lanes(len(pairs)), pairs, strict=True):
        _mark_failures(axes, pair, shown, lane, explain=len(pairs) == 1)
    priced = {name for each in series for name in each.bars.index}
    for name in set(instances[pairs[0].both_solved]) - priced:
        _write_upright(axes, shown.get_loc(name), axes.get_ylim()[1] ** 0.5, "no cost")

    entries: list[tuple[Artist, str]] = [(Patch(color=each.colour), each.name) for each in series]
    notes = ["* marks a doubtful stop."] if doubted else []
    if not instances.is_unique:
        notes.append("A bar is the mean over the seeds, and its line their range.")
    return Key(entries + _failure_key(pairs, names), notes)


def _draw_sorted(axes: Axes, pair: Pair, series: Series, cost: str, names: tuple[str, str]) -> Key:
    instances, ratios = pair.top["instance"], series.bars["mean"].sort_values(kind="stable")
    unpriced = ~instances.isin(ratios.index)
    won, lost = (
        list(instances[unpriced & alone].unique())
        for alone in (pair.only_solver, pair.only_baseline)
    )
    lost = [name for name in lost if name not in won]
    shown = pd.Index([*won, *ratios.index, *lost])
    _frame(axes, [series], names, (-0.5, max(1, len(shown)) - 0.5))
    axes.set_xticks([])
    axes.set_xlabel(f"{len(shown):,} problems, in order of their {cost} ratio")
    _draw_bars(axes, series, shown, (-0.5, 0.5), whiskers=False)
    low, high = axes.get_ylim()
    spans = [
        (-0.5, len(won) - 0.5, 1, low),
        (len(shown) - len(lost) - 0.5, len(shown) - 0.5, 1, high),
    ]
    boxes = [_box(*span) for span in spans if span[0] < span[1]]
    axes.add_collection(PolyCollection(boxes, **_FAILURE), autolim=False)

    doubted = set(instances[pair.doubtful])
    entries: list[tuple[Artist, str]] = [(Patch(color=series.colour), series.name)]
    if len(marked := ratios[ratios.index.isin(doubted)]):
        look: dict[str, Any] = {"marker": "*", "ls": "", "ms": 6, "mfc": "white", "mew": 0.5}
        look["color"] = style.INK
        axes.plot(shown.get_indexer(marked.index), marked, **look)
        entries.append((Line2D([], [], **look), "doubtful stop"))
    # Bars fall on the left and rise on the right, which leaves two corners empty.
    sound = ratios[~ratios.index.isin(doubted)]
    corners = (
        ("Highest", sound[sound > 1][::-1], len(lost), (0.02, 0.97), "left", "top"),
        ("Lowest", sound[sound < 1], len(won), (0.98, 0.03), "right", "bottom"),
    )
    for (word, extremes, failures, at, ha, va), name in zip(corners, names, strict=True):
        lines = [f"{shorten(p, 22)} {factor(r)}" for p, r in extremes[:_EXTREMES].items()]
        lines = [f"{word}:", *lines] if lines else []
        lines += [f"Only {shorten(name, 22)} fails: {failures}"] if failures else []
        look = {"ha": ha, "va": va, "size": 6.5, "parse_math": False}
        axes.text(*at, "\n".join(lines), transform=axes.transAxes, **look)
    if boxes:
        entries.append((Patch(**_FAILURE), "failure, favouring the other"))
    rest = instances[~instances.isin(shown)]
    reasons = {
        "that both fail": pair.shared & ~pair.both_solved,
        "with a missing row": ~pair.shared,
        f"with no comparable {cost}": pair.both_solved,
    }
    counts = {reason: rest[mask[rest.index]].nunique() for reason, mask in reasons.items()}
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
            f"{side} 1 favours\n{shorten(name, 18)}",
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
    axes: Axes, pair: Pair, shown: pd.Index, lane: tuple[float, float], explain: bool
) -> None:
    """A column where a solver failed from every start, and a count where from only some."""
    low, high = axes.get_ylim()
    boxes = []
    for rows, edge in ((pair.top, high), (pair.bottom, low)):
        starts = rows["instance"][rows["status"] != MISSING].value_counts()
        for name, statuses in rows["status"][~rows["solved"]].groupby(rows["instance"]):
            x, failures = shown.get_loc(name), statuses[statuses != MISSING]
            if name not in starts:
                _write_upright(axes, x + sum(lane) / 2, edge**0.5, "no row")
            elif len(failures) == starts[name]:
                boxes.append(_box(x + lane[0], x + lane[1], 1, edge))
                if explain:
                    _write_upright(axes, x, edge**0.5, shorten(failures.mode()[0], 12))
            elif len(failures):
                _write_upright(axes, x, edge**0.68, f"{len(failures)} failed")
    axes.add_collection(PolyCollection(boxes, **_FAILURE), autolim=False)


def _failure_key(pairs: Sequence[Pair], names: tuple[str, str]) -> list[tuple[Artist, str]]:
    def has_column(rows: pd.DataFrame) -> bool:
        ran = rows[rows["status"] != MISSING]
        return not ran.groupby("instance")["solved"].any().all()

    sides = (side for pair in pairs for side in zip(names, (pair.top, pair.bottom), strict=True))
    failed = {name for name, rows in sides if has_column(rows)}
    if len(failed) == 1:
        return [(Patch(**_FAILURE), f"not converged: {shorten(min(failed), 20)}")]
    return [(Patch(**_FAILURE), "failure, favouring the other")] if failed else []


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
