"""Performance profiles, data profiles and convergence curves."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from cgbench.reporting import profiles
from cgbench.reporting.charts import style
from cgbench.reporting.runs import Runs
from cgbench.reporting.wording import counted, shorten


def performance_chart(runs: Runs, kind: str, solvers: Sequence[str]) -> Figure:
    panels = {m: profiles.performance_ratios(runs, m) for m in ("IF", "LIT", "CPU")}
    heading = f"Performance profiles: {counted(len(runs.cases), f'{kind} problem')}"
    return _profiles(panels, heading, "factor of the best solver's cost", solvers, _factor_axis)


def data_chart(runs: Runs, kind: str, solvers: Sequence[str]) -> Figure:
    panels = {f"τ = {tau:g}": profiles.evaluations_needed(runs, tau) for tau in profiles.ACCURACIES}
    heading = f"Data profiles: {counted(len(runs.cases), f'{kind} problem')}"
    return _profiles(panels, heading, "evaluations of f and g", solvers, _count_axis)


def curve_chart(runs: Runs, case: str, solvers: Sequence[str]) -> Figure:
    """The descent of each solver on one problem. A cross ends a run that did not converge."""
    paths = profiles.traces(runs.only([case]))[case]
    gaps = profiles.gaps(paths)
    figure = style.new_figure(3.2, width=5)
    figure.suptitle(shorten(case, 44))
    axes = figure.subplots()
    axes.set(xscale="log", yscale="log", xlabel="evaluations of f and g")
    axes.set_ylabel("(f − lowest f) / (f₀ − lowest f)")
    for solver, (evaluations, _) in paths.items():
        look = style.line_style(solvers.index(solver))
        end = "o" if runs.of(solver)["solved"][case] else "x"
        axes.plot(evaluations, gaps[solver], linewidth=1.2, marker=end, markevery=[-1], **look)
    style.log_ticks(axes.xaxis, *axes.get_xlim(), most=7)
    style.log_ticks(axes.yaxis, *axes.get_ylim())
    axes.grid()
    _key(figure, [solver for solver in solvers if solver in paths], solvers)
    return figure


def _profiles(
    panels: dict[str, pd.DataFrame],
    heading: str,
    unit: str,
    solvers: Sequence[str],
    scale: Callable[[Axes, float], None],
) -> Figure:
    figure = style.new_figure(3.0)
    figure.suptitle(heading)
    row = figure.subplots(1, len(panels), sharey=True)
    row[0].set(ylim=(-0.02, 1.02), ylabel="share of problems solved")
    row[0].yaxis.set_major_formatter(PercentFormatter(1))
    for axes, (name, values) in zip(row, panels.items(), strict=True):
        end = max(2.0, values[np.isfinite(values)].fillna(1).max(axis=None)) * 1.3
        axes.set(title=name, xlabel=unit, xlim=(1, end))
        scale(axes, end)
        axes.grid()
        for solver in values.columns:
            levels, shares = profiles.steps(values[solver])
            x, y = [1, *levels, end], [0, *shares, shares.max(initial=0)]
            look = style.line_style(solvers.index(solver))
            axes.plot(x, y, drawstyle="steps-post", linewidth=1.1, **look)
    _key(figure, list(values.columns), solvers)
    return figure


def _count_axis(axes: Axes, end: float) -> None:
    axes.set_xscale("log")
    style.log_ticks(axes.xaxis, 1, end, most=5)


def _factor_axis(axes: Axes, end: float) -> None:
    """Doubly logarithmic, so that one outlier does not squash the factors near 1."""
    forward = lambda factor: np.log1p(np.log2(np.fmax(factor, 0.6)))  # noqa: E731
    axes.set_xscale("function", functions=(forward, lambda place: 2 ** np.expm1(place)))
    ticks = [tick for tick in (1, 1.5, 2, 4, 10, 100, 10_000) if tick <= end]
    axes.set_xticks(ticks, [f"{tick:,g}" if tick < 1000 else "10⁴" for tick in ticks])


def _key(figure: Figure, shown: Sequence[str], solvers: Sequence[str]) -> None:
    lines = [(Line2D([], [], **style.line_style(solvers.index(s))), s) for s in shown]
    style.legend_below(figure, lines)
