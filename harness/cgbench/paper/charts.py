"""Pictures of the verdict, of our counts against the paper's, and of the studies."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from cgbench.paper import cpu
from cgbench.paper.agreement import factors, within
from cgbench.paper.ensemble import EXACT, INSIDE, OUTSIDE, STEADY
from cgbench.paper.experiment import tabulated, title
from cgbench.reporting.charts import style
from cgbench.reporting.wording import factor, shorten

_MARKERS = ("o", "s", "^")
_HERE, _PAPER = "#0072b2", "#d55e00"
_PLACES = {
    EXACT: ("#009e73", "D", "exact"),
    INSIDE: (_HERE, "o", "the paper's count is inside our range"),
    OUTSIDE: (_PAPER, "s", "outside it"),
    STEADY: (style.INK, "^", "ours never varies, and differs"),
}
RANK_BINS = 5


def _panels(
    heading: str, shape: tuple[int, int], height: float, width: float | None, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure with rows and columns of axes, or one column if they would be too narrow."""
    rows, columns = shape
    if (width or style.WIDTH) < style.NARROWEST_PANEL * columns:
        rows, columns, height = rows * columns, 1, 0.8 * height * columns
    figure = style.new_figure(heading, height, width)
    return figure, list(figure.subplots(rows, columns, sharey=sharey, squeeze=False).flat)


def verdict_chart(claims: pd.DataFrame, width: float | None) -> Figure:
    """Each algorithm's mean ratio of evaluations to L-BFGS-B, here and in the paper."""
    lines = list(claims.itertuples())
    means = [mean.value for line in lines for mean in (line.mean, line.printed)]
    if min(means) > 1:
        point = "As in the paper, the methods need more evaluations than L-BFGS-B"
    else:
        point = "Evaluations relative to L-BFGS-B, here and in the paper"
    figure = style.new_figure(point, 2.5, width)
    axes = figure.subplots()

    def mark(value: float, y: float, whose: str, colour: str, marker: str, above: bool) -> None:
        axes.plot(value, y, marker, color=colour, markersize=8, mec="white", zorder=3)
        place: dict[str, Any] = {"ha": "center", "va": "bottom" if above else "top"}
        text, offset = f"{whose} {factor(value)}×", (0, 7 if above else -8)
        axes.annotate(text, (value, y), offset, textcoords="offset points", color=colour, **place)

    for y, line in enumerate(lines):
        axes.plot(line.roundings, [y] * len(line.roundings), "|", color=_HERE, markersize=8)
        mark(line.mean.value, y, "here", _HERE, "o", above=True)
        mark(line.printed.value, y, "the paper", _PAPER, "D", above=False)
    values = [1.0, *means, *(value for line in lines for value in line.roundings)]
    margin = 0.1 * (max(values) - min(values)) + 0.02
    axes.set(xlim=(min(values) - margin, max(values) + margin), ylim=(len(lines) - 0.45, -0.55))
    axes.set_yticks(range(len(lines)), [line.name for line in lines], size=8.5)
    axes.axvline(1, color=style.INK, linewidth=0.9)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    first = lines[0]
    label = f"Evaluations over those of {first.name_base}: geometric mean of {first.mean.count} "
    label += "problems" + (". Each tick is one rounding." if first.roundings else "")
    axes.set_xlabel(style.title_lines(label, figure.get_figwidth() - 1.2))
    return figure


def agreement_chart(rows: pd.DataFrame, width: float | None) -> Figure:
    """Our IF against the paper's, one panel for each solver, large departures named."""
    solvers = [solver for solver in tabulated(rows) if len(factors(rows, solver))]
    heading = "Evaluations here against the paper's Table 1"
    figure, panels = _panels(heading, (1, len(solvers)), 3.1, width, sharey=True)
    for axes, solver in zip(panels, solvers, strict=True):
        _scatter(axes, rows, solver)
        counts = factors(rows, solver)
        exact, near = within(counts, 1), within(counts, 2)
        axes.set_title(f"{title(rows, solver)}\n{exact} of {len(counts)} exact, {near} within 2×")
        axes.label_outer()
    return figure


def _scatter(axes: Axes, rows: pd.DataFrame, solver: str) -> None:
    """One solver's counts, on axes that would hold any solver's."""
    index, rows = tabulated(rows).index(solver), rows.dropna(subset="paper_IF").set_index("case")
    counts = rows[["IF", "paper_IF"]].clip(lower=1)
    ends = np.array([counts.min().min() / 2, counts.max().max() * 2])
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    axes.set(xlabel="evaluations in the paper", ylabel="evaluations here")
    axes.fill_between(ends, ends / 2, ends * 2, color="#e9eef4", linewidth=0)
    axes.plot(ends, ends, color=style.MUTED, linewidth=0.6)
    for axis in (axes.xaxis, axes.yaxis):
        style.log_ticks(axis, ends[0], ends[1], most=5)
    own = rows[rows["solver"] == solver].dropna(subset="IF")
    x, y, sound = own["paper_IF"], own["IF"], own["solved"] & own["paper_converged"]
    look: dict[str, Any] = {"color": style.line_style(index)["color"], "markersize": 3.6}
    axes.plot(x[sound], y[sound], _MARKERS[index], alpha=0.75, mew=0, **look)
    axes.plot(x[~sound], y[~sound], "x", **look)
    _name_departures(axes, x[~sound | (x > 2 * y) | (y > 2 * x)].to_dict(), y.to_dict())


def _name_departures(axes: Axes, x: dict, y: dict) -> None:
    """Name the furthest points in the empty space on their side of the diagonal."""
    low, high = np.log(axes.get_xlim())
    furthest = sorted(x, key=lambda case: -abs(np.log(max(y[case], 1) / x[case])))[:10]
    for above in (True, False):
        height = -np.inf
        for case in sorted((c for c in furthest if (y[c] > x[c]) == above), key=y.__getitem__):
            across, up = (np.log([x[case], max(y[case], 1)]) - low) / (high - low)
            wanted = min(up + 0.17, 0.92) if above else min(up - 0.13, 0.52)
            height = max(height + 0.06, wanted, 0.04)
            axes.annotate(
                shorten(case, 12),
                (x[case], y[case]),
                (
                    max(height - 0.18, 0.29) if above else min(max(across, height + 0.14), 0.72),
                    height,
                ),
                textcoords="axes fraction",
                ha="right" if above else "left",
                va="center",
                size=6,
                arrowprops={"arrowstyle": "-", "color": "#9aa3ae", "linewidth": 0.4},
            )


def grid_chart(grids: dict[str, pd.DataFrame], width: float | None) -> Figure:
    """For each algorithm, a map of the IF ratio and one of the CPU ratio."""
    heading = "Cost relative to the paper's m and nr (blue is cheaper)"
    figure, panels = _panels(heading, (len(grids), 2), 0.4 + 2.3 * len(grids), width)
    for axes, (name, measure) in zip(panels, product(grids, ("IF", "CPU")), strict=True):
        _map(axes, grids[name].assign(ratio=[mean.value for mean in grids[name][measure]]))
        axes.set_title(f"{name}, {measure}")
    if any((cells["lost"] > 0).any() for cells in grids.values()):
        dagger = "† solves fewer problems than the paper's choice"
        if figure.get_figwidth() <= style.WIDEST_COLUMN:
            figure.set_label(f"{figure.get_label()} {dagger}.")
        else:
            figure.supxlabel(dagger, size=7.5)
    return figure


def _map(axes: Axes, cells: pd.DataFrame) -> None:
    table = cells.pivot(index="m", columns="nr", values="ratio")
    axes.imshow(np.log2(table), cmap="RdBu_r", vmin=-1.6, vmax=1.6, aspect="auto", origin="lower")
    axes.set_xticks(range(table.shape[1]), table.columns)
    axes.set_yticks(range(table.shape[0]), table.index)
    axes.set(xlabel="nr", ylabel="m")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for cell in cells.itertuples():
        x, y = table.columns.get_loc(cell.nr), table.index.get_loc(cell.m)
        colour = "white" if abs(np.log2(cell.ratio)) > 1 else style.INK
        text = f"{factor(cell.ratio)}†" if cell.lost > 0 else factor(cell.ratio)
        axes.text(x, y, text, ha="center", va="center", color=colour, size=7.5)
        if not cell.change:
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, clip_on=False))


def noise_chart(spreads: pd.DataFrame, width: float | None) -> Figure:
    """Each count's range as a line and the plain run as a point, over the paper's count."""
    solvers, problems = spreads["name"].unique(), sorted(set(spreads["problem"]))
    figure = style.new_figure(
        "Rounding noise: our counts over the paper's", 1.0 + 1.9 * len(solvers), width
    )
    scaled = spreads[["low", "ours", "high"]].div(spreads["paper"], axis=0)
    low, high = np.nanmin([*scaled["low"], 0.5]) / 1.2, np.nanmax([*scaled["high"], 2]) * 1.2
    size = min(7, 50 * figure.get_figwidth() / len(problems))  # points, so that the names fit
    panels = figure.subplots(len(solvers), sharex=True, squeeze=False).flat
    for axes, solver in zip(panels, solvers, strict=True):
        axes.set(yscale="log", ylim=(low, high), xlim=(-1, len(problems)), ylabel=solver)
        style.log_ticks(axes.yaxis, low, high, most=7)
        axes.set_xticks(range(len(problems)), problems, rotation=90, size=size)
        axes.grid()
        axes.axhline(1, color=style.INK, linewidth=0.7)
        for place, rows in spreads[spreads["name"] == solver].groupby("place"):
            colour, marker = _PLACES[place][:2]
            x, y = rows["problem"].map(problems.index), scaled.loc[rows.index]
            axes.vlines(x, y["low"], y["high"], color=colour, linewidth=2, alpha=0.6)
            axes.plot(x, y["ours"], marker, color=colour, markersize=3.5)
    key = [(Line2D([], [], color=c, marker=m, markersize=4), w) for c, m, w in _PLACES.values()]
    style.key_below(figure, style.Key(key))
    return figure


def ranks_chart(ranked: pd.DataFrame, width: float | None) -> Figure:
    """For each solver, a histogram of the ranks of the paper's counts, with chance as a line."""
    heading = "Where the paper's count falls among ours"
    solvers = ranked.groupby("name", sort=False)
    figure, panels = _panels(heading, (1, len(solvers)), 2.4, width, sharey=True)
    top = ranked["tried"].max() + 1
    for axes, (name, own) in zip(panels, solvers, strict=True):
        # A count with failed runs has fewer ranks, which are spread over the same axis.
        ranks = 0.5 + (own["rank"] - 0.5) * top / (own["runs"] + 1)
        axes.hist(ranks, RANK_BINS, range=(0.5, top + 0.5), color=_HERE, rwidth=0.9)
        axes.axhline(len(own) / RANK_BINS, color=style.INK, linewidth=0.9, dashes=(4, 2))
        axes.set_title(f"{name}, {len(own)} counts")
        axes.set(xticks=[1, top], xticklabels=["1: lowest", f"{top}: highest"], xlabel="rank")
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.set_ylabel("counts")
        axes.label_outer()
    return figure


def price_chart(models: dict[str, pd.DataFrame]) -> Figure:
    """Each mean CPU ratio as evaluations go from almost free to dominant."""
    figure = style.new_figure("The CPU ratio depends on the price of an evaluation", 2.8)
    axes = figure.subplots()
    multiples = np.geomspace(0.01, 1e4, 61)
    key = []
    for index, (name, model) in enumerate(models.items()):
        look = style.line_style(index)
        (line,) = axes.plot(multiples, cpu.ratio_at(model, multiples), **look)
        axes.plot(cpu.flip(model), 1, "o", color=look["color"], markersize=4.5, zorder=3)
        key.append((line, name))
    axes.set(xscale="log", yscale="log", xlim=multiples[[0, -1]], ylabel="mean CPU ratio")
    axes.set_xlabel("price of an evaluation, as a multiple of the price measured here")
    axes.axhline(1, color=style.INK, linewidth=0.7)
    axes.axvline(1, color=style.MUTED, linewidth=0.7)
    style.log_ticks(axes.xaxis, *axes.get_xlim())
    style.log_ticks(axes.yaxis, *axes.get_ylim())
    axes.grid()
    style.key_below(figure, style.Key(key))
    return figure
