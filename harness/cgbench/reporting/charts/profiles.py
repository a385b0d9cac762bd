"""Performance profiles, data profiles and convergence curves, each drawn on axes it is given."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from cgbench.reporting import costs, profiles
from cgbench.reporting.cases import solver_names
from cgbench.reporting.charts import style
from cgbench.reporting.charts.style import Key
from cgbench.reporting.wording import counted, listing, shorten, size

_MARKERS_A_CURVE = 4
_MARGIN = 1.3  # the axis runs on by this factor after the last step
_MOST_TICKS = 7
_LABEL_WIDTH = 42  # characters


def draw_performance(axes: Axes, group: pd.DataFrame, cost: str) -> Key:
    levels, notes = profiles.performance(group, cost)
    end = _MARGIN * _finite(levels).max(initial=2.0)
    axes.set_xscale("log", base=2)
    powers = range(0, int(math.log2(end)) + 1, int(math.log2(end)) // _MOST_TICKS + 1)
    axes.set_xticks([2.0**p for p in powers], [_power_of_two(p) for p in powers])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel(f"{_axis_name(cost)}\nrelative to the best (log₂ scale)")
    if doubts := group["name"][group["doubtful"]].value_counts().to_dict():
        each = listing((f"{count} by {name}" for name, count in doubts.items()), 6)
        notes.append(f"Doubtful stops counted as solved: {each}.")
    return Key(_draw_profile(axes, levels, (1, end), group, "solved"), notes)


def draw_data(axes: Axes, group: pd.DataFrame, cost: str, accuracy: float, titled: bool) -> Key:
    levels, notes = profiles.data(group, cost, accuracy)
    finite = _finite(levels)
    span = (finite.min(initial=1.0), _MARGIN * finite.max(initial=finite.min(initial=1.0) * 2))
    axes.set_xscale("log")
    style.log_ticks(axes.xaxis, *span, most=6)
    axes.set_xlabel(_axis_name(cost))
    if titled:
        axes.set_title(f"τ = {accuracy:g}")
    # "Solved" keeps one meaning in a report, which is this one only under `solved_at`.
    done = "solved" if group["solved_at"].notna().any() else "within τ"
    return Key(_draw_profile(axes, levels, span, group, done), notes)


def draw_convergence(axes: Axes, rows: pd.DataFrame, case: str) -> Key:
    """The descent of each solver on one problem. A cross ends a run that did not solve it."""
    runs = rows[rows["case"] == case]
    descents, runs = profiles.descents(runs)[case], runs.set_index("solver")
    axes.set(xscale="log", yscale="log", xlabel=costs.noun("IF"))
    axes.set_ylabel("(f − lowest f) / (f₀ − lowest f)")
    entries = []
    for turn, (solver, (evaluations, gaps)) in enumerate(descents.items()):
        look = style.marked_line_style(runs["order"][solver])
        at = np.searchsorted(evaluations, evaluations[-1] ** _staggered(turn, len(descents)))
        axes.plot(evaluations, gaps, markevery=[*np.unique(at)], **look)
        entries.append((Line2D([], [], **look), runs["name"][solver]))
        if not runs["solved"][solver]:
            axes.plot(evaluations[-1], gaps[-1], "x", color=look["color"], markersize=7)
    if not runs["solved"][list(descents)].all():
        entries.append((Line2D([], [], marker="x", ls="", color=style.INK), "not solved"))
    style.log_ticks(axes.xaxis, *axes.get_xlim(), most=6)
    style.log_ticks(axes.yaxis, *axes.get_ylim(), most=7)
    axes.grid(True)
    absent = listing((name for s, name in solver_names(rows).items() if s not in descents), 4)
    return Key(entries, [f"No trace: {absent}."] if absent else [])


def case_title(rows: pd.DataFrame, case: str) -> str:
    return f"{shorten(case, 40)} ({size(rows['n'][rows['case'] == case].iloc[0])})"


def _draw_profile(
    axes: Axes, levels: pd.DataFrame, span: tuple[float, float], group: pd.DataFrame, done: str
) -> list[tuple[Line2D, str]]:
    """A solver's look follows its `order`, so that it is the same in every picture."""
    problems = levels.index.get_level_values(0).nunique()
    axes.set(xlim=span, ylim=(-0.02, 1.02))
    axes.set_ylabel(f"share of {counted(problems, 'problem')} {done}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(True)
    solvers, entries = group.drop_duplicates("solver").set_index("solver"), []
    for turn, solver in enumerate(levels.columns if problems else []):
        rises, shares = profiles.steps(levels[solver])
        marks = span[0] * (span[1] / span[0]) ** _staggered(turn, len(levels.columns))
        x = np.unique([*span, *rises, *marks])
        y = np.append(0, shares)[np.searchsorted(rises, x, side="right")]
        look = style.marked_line_style(solvers["order"][solver])
        axes.plot(x, y, drawstyle="steps-post", markevery=[*np.searchsorted(x, marks)], **look)
        entries.append((Line2D([], [], **look), solvers["name"][solver]))
    return entries


def _staggered(turn: int, turns: int) -> np.ndarray:
    """Places from 0 to 1 for one curve's markers, clear of the other curves'."""
    return (np.arange(_MARKERS_A_CURVE) + (turn + 0.5) / turns) / _MARKERS_A_CURVE


def _finite(levels: pd.DataFrame) -> np.ndarray:
    values = levels.to_numpy(float)
    return values[np.isfinite(values)]


def _axis_name(cost: str) -> str:
    lines = costs.in_words(cost).split(": ")
    return "\n".join(textwrap.fill(line, _LABEL_WIDTH) for line in lines)


def _power_of_two(power: int) -> str:
    superscripts = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    return f"{2**power:,}" if power < 14 else f"2{str(power).translate(superscripts)}"
