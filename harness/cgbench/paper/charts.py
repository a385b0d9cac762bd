"""Pictures of the verdict, of our counts against the paper's, and of the studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from cgbench.paper.claims import Claim, every_comparison
from cgbench.paper.cpu import PriceModel
from cgbench.paper.experiment import Experiment, title
from cgbench.paper.studies import CHOICES, EXACT, EXPLAINED, INSIDE, OUTSIDE, Studies
from cgbench.paper.variants import timed_mean
from cgbench.reporting.charts import style
from cgbench.reporting.wording import factor, shorten

_MARKERS = ("o", "s", "^")
_PRINTED: dict[str, Any] = {
    "marker": "D",
    "markersize": 4,
    "markerfacecolor": "white",
    "color": style.MUTED,
}

_PLACES = {
    EXACT: ("#009e73", "D"),
    INSIDE: ("#0072b2", "o"),
    EXPLAINED: ("#e69f00", "^"),
    OUTSIDE: ("#d55e00", "s"),
}


def verdict_chart(experiment: Experiment) -> Figure:
    """The agreement of the counts on the left, and the mean ratio of each claim on the right."""
    figure = style.new_figure(3.7, width=9.0)
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.75), squeeze=False).flat
    agreement = experiment.agreement(*experiment.tabulated)
    left.suptitle(
        f"{agreement.exact} of {agreement.count} counts exact,\n"
        f"{agreement.within(2)} within a factor of 2",
        size=9,
    )
    _scatter(left.subplots(), experiment, named=False)
    right.suptitle(
        "Cost ratios over the problems both solve:\ngeometric mean, 95% interval", size=9
    )
    _forest(right.subplots(), every_comparison(experiment))
    return figure


def agreement_chart(experiment: Experiment) -> Figure:
    """Our IF against the paper's, one panel for each solver, large departures named."""
    solvers = [solver for solver in experiment.tabulated if experiment.agreement(solver).count]
    figure = style.new_figure(3.1)
    figure.suptitle("Evaluations here against the paper's Table 1")
    panels = figure.subplots(1, len(solvers), sharey=True, squeeze=False).flat
    for axes, solver in zip(panels, solvers, strict=True):
        _scatter(axes, experiment, named=True, only=solver)
        agreement = experiment.agreement(solver)
        axes.set_title(
            f"{title(solver)}\n{agreement.exact} of {agreement.count} exact, "
            f"{agreement.within(2)} within 2×"
        )
        axes.label_outer()
    return figure


def _scatter(axes: Axes, experiment: Experiment, named: bool, only: str = "") -> None:
    counts = experiment.runs.rows.dropna(subset="paper_IF")[["IF", "paper_IF"]].clip(lower=1)
    ends = np.array([counts.min().min() / 2, counts.max().max() * 2])
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    axes.set(xlabel="IF in the paper", ylabel="IF here")
    axes.fill_between(ends, ends / 2, ends * 2, color="#e9eef4", linewidth=0)
    axes.plot(ends, ends, color=style.MUTED, linewidth=0.6)
    for axis in (axes.xaxis, axes.yaxis):
        style.log_ticks(axis, ends[0], ends[1], most=5)
    for index, solver in enumerate(experiment.tabulated):
        if only not in ("", solver):
            continue
        rows = experiment.runs.of(solver).dropna(subset=["IF", "paper_IF"])
        sound = rows["solved"] & rows["paper_converged"].eq(True)
        look = {"color": style.line_style(index)["color"], "linestyle": "", "markersize": 3.6}
        x, y = rows["paper_IF"], rows["IF"]
        axes.plot(x[sound], y[sound], marker=_MARKERS[index], alpha=0.75, mew=0, **look)
        axes.plot(x[~sound], y[~sound], marker="x", **look)
        if named:
            _name_departures(axes, x[~sound | (x > 2 * y) | (y > 2 * x)].to_dict(), y.to_dict())
        else:
            axes.plot([], [], marker=_MARKERS[index], label=title(solver), **look)
    if not named:
        rows = experiment.runs.rows.dropna(subset=["IF", "paper_IF"])
        if not (rows["solved"] & rows["paper_converged"]).all():
            axes.plot([], [], "x", color=style.MUTED, markersize=3.6, label="a run failed")
        axes.legend(loc="upper left", handletextpad=0, borderaxespad=0.1, fontsize=7)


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


def _forest(axes: Axes, rows: list[Claim]) -> None:
    values = np.array([[c.mean.value, *c.mean.interval, c.printed_mean.value] for c in rows])
    low, high = np.nanmin([*values.flat, 0.7]) / 1.2, np.nanmax([*values.flat, 1.5]) * 1.2
    axes.set(xscale="log", xlim=(low, high), ylim=(len(rows) - 0.5, -0.6))
    style.log_ticks(axes.xaxis, low, high, most=7)
    axes.set_xlabel("below 1, the first is cheaper;  ◇ the paper's own table")
    axes.axvline(1, color=style.INK, linewidth=0.7)
    axes.grid(axis="y")
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0, labelsize=7.5)
    names = []
    for y, claim in enumerate(rows):
        colour = style.MEASURE_COLOURS[claim.measure]
        axes.plot(claim.mean.interval, (y, y), color=colour, linewidth=2, solid_capstyle="butt")
        axes.plot(claim.mean.value, y, "o", color=colour, markersize=5.5)
        axes.plot(claim.printed_mean.value, y - 0.27, **_PRINTED)
        remark = "control: same kernels" if claim.kind == "control" else claim.ruling.words
        axes.annotate(
            f"{factor(claim.mean.value)}  {remark}",
            (1, y),
            (3, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            va="center",
            size=7.5,
        )
        names.append(f"{claim.measure}: {title(claim.pair.solver)} / {title(claim.pair.baseline)}")
    axes.set_yticks(range(len(rows)), names)


def grid_chart(studies: Studies) -> Figure:
    """For each algorithm, a map of the IF ratio and one of the CPU ratio."""
    figure = style.new_figure(0.4 + 2.3 * len(studies.grid))
    figure.suptitle("Cost relative to the paper's m and nr (blue is cheaper)")
    rows = figure.subplots(len(studies.grid), 2, squeeze=False)
    for (left, right), (algorithm, cells) in zip(rows, studies.grid.items(), strict=True):
        lost = {c: int(p.only_baseline.sum() - p.only_solver.sum()) for c, p in cells.items()}
        for axes, measure in ((left, "IF"), (right, "CPU")):
            means = {
                c: p.mean("IF") if measure == "IF" else timed_mean(p) for c, p in cells.items()
            }
            _map(axes, pd.Series({c: m.value for c, m in means.items()}), lost, CHOICES[algorithm])
            axes.set_title(f"{title(algorithm)}, {measure}")
    if any(
        p.only_baseline.sum() > p.only_solver.sum()
        for c in studies.grid.values()
        for p in c.values()
    ):
        figure.supxlabel("† solves fewer problems than the paper's choice", size=7.5)
    return figure


def _map(axes: Axes, ratios: pd.Series, lost: dict, choice: tuple[int, int]) -> None:
    table = ratios.unstack().sort_index().sort_index(axis=1)
    axes.imshow(np.log2(table), cmap="RdBu_r", vmin=-1.6, vmax=1.6, aspect="auto", origin="lower")
    axes.set_xticks(range(table.shape[1]), table.columns)
    axes.set_yticks(range(table.shape[0]), table.index)
    axes.set(xlabel="nr", ylabel="m")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for (m, nr), ratio in ratios.items():
        x, y = table.columns.get_loc(nr), table.index.get_loc(m)
        colour = "white" if abs(np.log2(ratio)) > 1 else style.INK
        text = f"{factor(ratio)}†" if lost[m, nr] > 0 else factor(ratio)
        axes.text(x, y, text, ha="center", va="center", color=colour, size=7.5)
        if (m, nr) == choice:
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, clip_on=False))


def noise_chart(spreads: pd.DataFrame) -> Figure:
    """Each count's spread as a line and the plain run as a point, over the paper's count."""
    solvers, problems = spreads["solver"].unique(), sorted(set(spreads["problem"]))
    figure = style.new_figure(1.0 + 1.9 * len(solvers))
    figure.suptitle("Rounding noise: our counts over the paper's")
    scaled = spreads[["low", "ours", "high"]].div(spreads["paper"], axis=0)
    low, high = np.nanmin([*scaled["low"], 0.5]) / 1.2, np.nanmax([*scaled["high"], 2]) * 1.2
    panels = figure.subplots(len(solvers), sharex=True, squeeze=False).flat
    for axes, solver in zip(panels, solvers, strict=True):
        axes.set(yscale="log", ylim=(low, high), xlim=(-1, len(problems)), ylabel=title(solver))
        style.log_ticks(axes.yaxis, low, high, most=7)
        axes.set_xticks(range(len(problems)), problems, rotation=90)
        axes.grid()
        axes.axhline(1, color=style.INK, linewidth=0.7)
        for place, rows in spreads[spreads["solver"] == solver].groupby("place"):
            colour, marker = _PLACES.get(place, (style.MUTED, "x"))
            x, y = rows["problem"].map(problems.index), scaled.loc[rows.index]
            axes.vlines(x, y["low"], y["high"], color=colour, linewidth=2, alpha=0.6)
            axes.plot(x, y["ours"], marker, color=colour, markersize=3.5)
    key = [
        (Line2D([], [], color=c, marker=m, markersize=4), p)
        for p, (c, m) in _PLACES.items()
        if (spreads["place"] == p).any()
    ]
    style.key_below(figure, style.Key(key))
    return figure


def price_chart(models: dict[tuple[str, str], PriceModel]) -> Figure:
    """Each mean CPU ratio as evaluations go from almost free to dominant."""
    figure = style.new_figure(2.8)
    figure.suptitle("The CPU ratio depends on the price of an evaluation")
    axes = figure.subplots()
    multiples = np.geomspace(0.01, 1e4, 61)
    key = []
    for index, (names, model) in enumerate(models.items()):
        look = style.line_style(index)
        (line,) = axes.plot(multiples, [model.ratio(k) for k in multiples], **look)
        axes.plot(model.flip(), 1, "o", color=look["color"], markersize=4.5, zorder=3)
        key.append((line, " / ".join(map(title, names))))
    axes.set(xscale="log", yscale="log", xlim=multiples[[0, -1]], ylabel="mean CPU ratio")
    axes.set_xlabel("price of an evaluation, as a multiple of the price measured here")
    axes.axhline(1, color=style.INK, linewidth=0.7)
    axes.axvline(1, color=style.MUTED, linewidth=0.7)
    style.log_ticks(axes.xaxis, *axes.get_xlim())
    style.log_ticks(axes.yaxis, *axes.get_ylim())
    axes.grid()
    style.key_below(figure, style.Key(key))
    return figure
