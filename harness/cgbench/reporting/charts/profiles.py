"""Performance profiles, data profiles and convergence curves, each drawn on axes it is given."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from cgbench.reporting import costs, profiles
from cgbench.reporting.charts import style
from cgbench.reporting.charts.style import Key
from cgbench.reporting.profiles import Profile
from cgbench.reporting.runs import Group, Runs
from cgbench.reporting.wording import counted, listing, shorten, size

_MARKERS_A_CURVE = 4
_MARGIN = 1.3  # the axis runs on by this factor after the last step
# Beyond this factor the axis is stretched near 1, so that one outlier does not squash the rest.
_PLAIN_RANGE = 64


def draw_performance(axes: Axes, group: Group, cost: str, solvers: Sequence[str]) -> Key:
    """`solvers` are all those in the results, so that each looks the same in every picture."""
    profile = profiles.performance(group.runs, cost)
    end = _end(profile)
    if end <= _PLAIN_RANGE:
        _log_axis(axes, end)
    else:
        _stretched_axis(axes, end)
    axes.set_xlabel(f"{cost} over the best solver's")
    key = _draw_profile(axes, profile, end, solvers)
    rows = group.runs.rows
    if doubts := rows["solver"][rows["doubtful"]].value_counts().to_dict():
        each = listing((f"{count} by {solver}" for solver, count in doubts.items()), 6)
        return Key(key.entries, [*key.notes, f"Doubtful stops counted as solved: {each}."])
    return key


def draw_data(axes: Axes, group: Group, accuracy: float, solvers: Sequence[str]) -> Key:
    profile = profiles.data(group.runs, accuracy)
    end = _end(profile)
    _log_axis(axes, end)
    axes.set_xlabel(costs.noun("IF"))
    return _draw_profile(axes, profile, end, solvers)


def draw_convergence(axes: Axes, runs: Runs, case: str) -> Key:
    """The descent of each solver on one problem. A cross ends a run that did not converge."""
    paths = profiles.traces(runs.only([case]))[case]
    gaps = profiles.gaps(paths)
    axes.set(xscale="log", yscale="log", xlabel=costs.noun("IF"))
    axes.set_ylabel("(f − lowest f) / (f₀ − lowest f)")
    axes.set_title(f"{shorten(case, 40)} ({size(runs.cases['n'][case])})", parse_math=False)
    failed = False
    for turn, (solver, (evaluations, _)) in enumerate(paths.items()):
        look = style.marked_line_style(runs.solvers.index(solver))
        at = np.searchsorted(evaluations, evaluations[-1] ** _staggered(turn, len(paths)))
        axes.plot(evaluations, gaps[solver], markevery=[*np.unique(at)], **look)
        if not runs.of(solver)["solved"][case]:
            axes.plot(evaluations[-1], gaps[solver][-1], "x", color=look["color"], markersize=7)
            failed = True
    style.log_ticks(axes.xaxis, *axes.get_xlim(), most=6)
    style.log_ticks(axes.yaxis, *axes.get_ylim(), most=7)
    axes.grid(True)
    notes = ["A cross ends a run that did not converge."] if failed else []
    if absent := listing((solver for solver in runs.solvers if solver not in paths), 4):
        notes.append(f"No trace: {absent}.")
    return Key(_entries([s for s in runs.solvers if s in paths], runs.solvers), notes)


def _draw_profile(axes: Axes, profile: Profile, end: float, solvers: Sequence[str]) -> Key:
    axes.set(xlim=(1, end), ylim=(-0.02, 1.02))
    axes.set_ylabel(f"share of {counted(profile.n_problems, 'problem')}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(True)
    shown = list(profile.levels.columns) if profile.n_problems else []
    scale = axes.xaxis.get_transform()
    left, right = scale.transform(np.array([1.0, end]))
    for turn, solver in enumerate(shown):
        levels, shares = profile.steps(solver)
        marks = scale.inverted().transform(left + (right - left) * _staggered(turn, len(shown)))
        x = np.unique([1, *levels, *marks, end])
        y = np.append(0, shares)[np.searchsorted(levels, x, side="right")]
        look = style.marked_line_style(solvers.index(solver))
        axes.plot(x, y, drawstyle="steps-post", markevery=[*np.searchsorted(x, marks)], **look)
    return Key(_entries(shown, solvers), profile.notes)


def _staggered(turn: int, turns: int) -> np.ndarray:
    """Places from 0 to 1 for one curve's markers, clear of the other curves'."""
    return (np.arange(_MARKERS_A_CURVE) + (turn + 0.5) / turns) / _MARKERS_A_CURVE


def _end(profile: Profile) -> float:
    levels = profile.levels.to_numpy(float)
    return _MARGIN * levels[np.isfinite(levels)].max(initial=2.0)


def _log_axis(axes: Axes, end: float) -> None:
    axes.set_xscale("log")
    style.log_ticks(axes.xaxis, 1, end, most=6)


def _stretched_axis(axes: Axes, end: float) -> None:
    def forward(factor: np.ndarray) -> np.ndarray:
        return np.log1p(np.log2(np.fmax(factor, 0.6)))

    axes.set_xscale("function", functions=(forward, lambda place: 2 ** np.expm1(place)))
    ticks = [tick for tick in (1, 1.5, 2, 4, 10, 100, 10_000) if tick <= end]
    axes.set_xticks(ticks, [f"{tick:,g}" if tick < 1000 else "10⁴" for tick in ticks])


def _entries(shown: Sequence[str], solvers: Sequence[str]) -> list[tuple[Line2D, str]]:
    return [(Line2D([], [], **style.marked_line_style(solvers.index(s))), s) for s in shown]
