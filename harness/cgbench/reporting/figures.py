"""Which figures a comparison gets, with their layout, file names and captions."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cgbench.errors import CgbenchError, unknown
from cgbench.reporting import costs
from cgbench.reporting.blocks import Chart
from cgbench.reporting.cases import (
    KINDS,
    described,
    first_starts,
    group_name,
    groups,
    solver_names,
)
from cgbench.reporting.charts import profiles, ratios, style
from cgbench.reporting.charts.style import Key
from cgbench.reporting.options import Options
from cgbench.reporting.profiles import ACCURACIES, descents
from cgbench.reporting.ratios import mean_ratio
from cgbench.reporting.summaries import duels
from cgbench.reporting.wording import shorten

Draw = Callable[[Axes], Key]

USUAL_COSTS = ("IF", "LIT", "CPU")
PANEL_HEIGHT, BARS_HEIGHT = 2.6, 3.7  # inches


def compose(
    heading: str, panels: Sequence[Draw], height: float, width: float, stacked: bool = False
) -> Figure:
    """Panels side by side or stacked, each `height` inches tall, with one key for them all."""
    stacked = stacked or width < style.NARROWEST_PANEL * len(panels)
    shape = (len(panels), 1) if stacked else (1, len(panels))
    figure = style.new_figure(heading, height * shape[0], width)
    entries, notes = dict[str, Artist](), list[str]()
    for axes, draw in zip(figure.subplots(*shape, squeeze=False).flat, panels, strict=True):
        key = draw(axes)
        entries |= {name: handle for handle, name in key.entries}
        notes += key.notes
    if not stacked and len({axes.get_ylabel() for axes in figure.axes}) == 1:
        for axes in figure.axes:
            axes.label_outer()
    style.key_below(figure, Key([(handle, name) for name, handle in entries.items()], notes))
    return figure


def ratio_figure(
    pairs: pd.DataFrame,
    names: tuple[str, str],
    cost: str | None = None,
    detail: str = "",
    width: float | None = None,
) -> Figure:
    """The bars of `cost`, or of the usual three. With many problems, LIT only stands in for IF."""
    heading = " / ".join(shorten(name, 36) for name in names) + (f": {detail}" if detail else "")
    width = width or style.WIDTH
    crowded = ratios.is_crowded(pairs, width)
    if cost is None and crowded:
        known = [name for name in USUAL_COSTS if mean_ratio(pairs, name).count] or ["IF"]
        shown = [[name] for name in known if name != "LIT" or "IF" not in known]
    else:
        shown = [[cost] if cost else ["LIT", "IF", "CPU"]]
    draw = partial(ratios.draw_ratios, pairs=pairs, names=names, crowded=crowded)
    panels = [partial(draw, measures=measures) for measures in shown]
    return compose(heading, panels, PANEL_HEIGHT + 0.2 if crowded else BARS_HEIGHT, width, True)


def pair_ratios(rows: pd.DataFrame, options: Options) -> list[Chart]:
    """A chart for each solver and baseline. A pair's first group has the plain file name."""
    charts, seen, cost = [], set(), _one_cost(rows, options)
    names, aliases = solver_names(rows), solver_names(rows, "alias")
    for group in groups(rows):
        for (top, bottom), pairs in duels(group, options).items():
            file = f"ratio-{aliases[top][-55:]}-vs-{aliases[bottom][-55:]} {cost or ''}"
            file += f" {group_name(group) if (top, bottom) in seen else ''} {_accuracy(options)}"
            seen.add((top, bottom))
            detail = _subject(group[group["case"].isin(pairs.index)])
            shown = (names[top], names[bottom])
            draw = partial(ratio_figure, pairs, shown, cost, detail, options.width)
            charts.append(Chart(file, f"{shown[0]} over {shown[1]}, on {detail}.", draw))
    return charts


def performance(rows: pd.DataFrame, options: Options) -> list[Chart]:
    """For each group, the profile of one cost in a column's width, or of the usual three."""
    charts, cost = [], _one_cost(rows, options)
    for group, suffix in _groups_with_file_names(rows, options, "solved"):
        shown = [cost] if cost else [c for c in USUAL_COSTS if group[c].notna().any()] or ["IF"]
        panels = [partial(profiles.draw_performance, group=group, cost=name) for name in shown]
        heading = f"Performance {'profile' if cost else 'profiles'}: {_subject(group)}"
        caption = (
            f"The share of the {described(group)} that each solver solves within a factor of the "
            "cheapest. Failed runs stay in the denominator."
        )
        name = f"performance-profile-{cost}" if cost else "performance-profiles"
        width = options.width or (style.COLUMN if cost else style.WIDTH)
        draw = partial(compose, heading, panels, PANEL_HEIGHT + 0.2, width)
        charts.append(Chart(f"{name}-{suffix}", caption, draw))
    return charts


def data(rows: pd.DataFrame, options: Options) -> list[Chart]:
    """For each group, the data profile at the accuracy asked for, or at the usual three."""
    charts, accuracies = [], [options.solved_at] if options.solved_at else ACCURACIES
    for group, suffix in _groups_with_file_names(rows, options, "traced"):
        without_gradients = not (group["ng"] > 0).any() and costs.derivative_free(group)
        cost = options.cost or ("IF/(n+1)" if without_gradients else "IF")
        draw = partial(profiles.draw_data, group=group, cost=cost, titled=len(accuracies) > 1)
        panels = [partial(draw, accuracy=tau) for tau in accuracies]
        caption = (
            f"The share of the {described(group)} on which f has made all but τ of the greatest "
            "descent that any solver found, by the cost spent."
        )
        heading = f"Data {'profile' if options.solved_at else 'profiles'}: {_subject(group)}"
        width = options.width or (style.COLUMN if options.solved_at else style.WIDTH)
        figure = partial(compose, heading, panels, PANEL_HEIGHT + 0.2, width)
        charts.append(Chart(f"data-profiles-{suffix}", caption, figure))
    return charts


def curves(rows: pd.DataFrame, options: Options) -> list[Chart]:
    charts = []
    for case in (case for name in options.curves for case in traced_cases(rows, name)):
        panel = partial(profiles.draw_convergence, rows=rows, case=case)
        heading = profiles.case_title(rows, case)
        figure = partial(compose, heading, [panel], PANEL_HEIGHT + 0.3, options.width or 5.0)
        charts.append(Chart(f"curve-{case}", case, figure))
    return charts


def traced_cases(rows: pd.DataFrame, problem: str) -> list[str]:
    """The first start of each size and setting of ``GENROSE`` or ``GENROSE:N=500``."""
    rows = first_starts(rows)
    spelt = (rows["problem"] + ":" + rows["params"], rows["problem"])
    named = next((m for s in spelt if (m := s.str.casefold() == problem.casefold()).any()), None)
    if named is None:
        raise unknown("problem", problem, rows["problem"])
    if not (found := list(descents(rows[named]))):
        raise CgbenchError(f"the results hold no trace for {problem!r}")
    return found


def _one_cost(rows: pd.DataFrame, options: Options) -> str | None:
    """The one cost to draw, or None for the usual three."""
    cost = options.cost or costs.usual(rows)
    return cost if options.cost or options.solved_at or cost not in USUAL_COSTS else None


def _subject(group: pd.DataFrame) -> str:
    tau = group["solved_at"].max()
    return described(group) + ("" if pd.isna(tau) else f", solved at τ = {tau:g}")


def _accuracy(options: Options) -> str:
    return f"tau {options.solved_at:g}" if options.solved_at else ""


def _groups_with_file_names(
    rows: pd.DataFrame, options: Options, needed: str
) -> Iterator[tuple[pd.DataFrame, str]]:
    """The groups in which some row is `needed`. Each kind's first has the plain file name."""
    seen = set()
    for group in groups(rows):
        kind = group["kind"].iloc[0]
        name = group_name(group) if kind in seen else KINDS[kind]
        seen.add(kind)
        if group[needed].any():
            yield group, f"{name} {_accuracy(options)}".strip()
