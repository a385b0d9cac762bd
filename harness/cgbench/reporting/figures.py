"""Which figures a comparison gets, with their layout, file names and captions."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cgbench.errors import CgbenchError, unknown
from cgbench.reporting.charts import profiles, ratios, style
from cgbench.reporting.charts.style import Chart, Key
from cgbench.reporting.profiles import ACCURACIES, traces
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import MISSING, Group, Runs
from cgbench.reporting.wording import shorten

Draw = Callable[[Axes], Key]

USUAL_COSTS = ("IF", "LIT", "CPU")
PANEL_HEIGHT, BARS_HEIGHT = 2.6, 3.7  # inches
_FORMATS = ("png", "pdf")


def save(charts: Sequence[Chart], out: Path) -> list[Path]:
    """Write each chart as PNG and PDF."""
    if not charts:
        raise CgbenchError("there is nothing to draw: no such figure applies to these results")
    out.mkdir(parents=True, exist_ok=True)
    paths, taken = [], set()
    for chart in charts:
        name = re.sub(r"[^A-Za-z0-9]+", "-", chart.name)[:150].strip("-")
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        for suffix, image in zip(_FORMATS, chart.export(*_FORMATS), strict=True):
            paths.append(out / f"{name}.{suffix}")
            paths[-1].write_bytes(image)
    return paths


def compose(
    heading: str, panels: Mapping[str, Draw], height: float, width: float, stacked: bool = False
) -> Figure:
    """Panels under their titles, side by side or stacked, with one key for them all."""
    figure = style.new_figure(height, width)
    if heading:
        wide = width >= style.WIDTH
        look = {} if wide else {"size": 8.5, "weight": "normal"}
        figure.suptitle(style.title_lines(heading, width, bold=wide), **look)
    shape = (len(panels), 1) if stacked else (1, len(panels))
    entries, notes = dict[str, Artist](), list[str]()
    for axes, (title, draw) in zip(
        figure.subplots(*shape, squeeze=False).flat, panels.items(), strict=True
    ):
        if len(panels) > 1 and not stacked:
            axes.set_title(title)
        key = draw(axes)
        entries |= {name: handle for handle, name in key.entries}
        notes += key.notes
    if not stacked and len({axes.get_ylabel() for axes in figure.axes}) == 1:
        for axes in figure.axes:
            axes.label_outer()
    style.key_below(figure, Key([(handle, name) for name, handle in entries.items()], notes))
    return figure


def ratio_figure(
    pair: Pair,
    names: tuple[str, str],
    cost: str | None = None,
    detail: str = "",
    width: float = style.WIDTH,
) -> Figure:
    heading = " / ".join(shorten(name, 36) for name in names) + (f": {detail}" if detail else "")
    if cost is None and ratios.is_crowded(pair):
        shown = [[name] for name in ("IF", "CPU") if pair.mean(name).count] or [["IF"]]
    else:
        shown = [[cost] if cost else ["LIT", "IF", "CPU"]]
    panels = {m[0]: partial(ratios.draw_ratios, pair=pair, measures=m, names=names) for m in shown}
    height = PANEL_HEIGHT * len(panels) + 0.3 if ratios.is_crowded(pair) else BARS_HEIGHT
    return compose(heading, panels, height, width, stacked=True)


def pair_ratios(
    duels: Sequence[tuple[Group, Pair]], cost: str | None = None, width: float | None = None
) -> list[Chart]:
    """A pair's first group has the plain file name."""
    charts, seen = [], set()
    for group, pair in duels:
        names = (pair.solver, pair.baseline)
        file = "ratio-{}-vs-{}".format(*(name[-55:] for name in names))
        file = "-".join(filter(None, (file, cost, str(group) if names in seen else "")))
        seen.add(names)
        ran = pair.where((pair.top["status"] != MISSING) | (pair.bottom["status"] != MISSING))
        detail = group.problems(ran.top["problem"].nunique())
        draw = partial(ratio_figure, ran, names, cost, detail, width or style.WIDTH)
        charts.append(Chart(file, f"{pair.solver} over {pair.baseline}, {group}", draw))
    return charts


def performance(runs: Runs, cost: str | None = None, width: float | None = None) -> list[Chart]:
    """For each group, the profile of `cost` alone in a column's width, or of the usual three."""
    charts = []
    for group in runs.groups:
        rows = group.runs.rows
        if not rows["solved"].any():
            continue
        shown = [cost] if cost else [c for c in USUAL_COSTS if rows[c].notna().any()] or ["IF"]
        draw = partial(profiles.draw_performance, group=group, solvers=runs.solvers)
        panels = {name: partial(draw, cost=name) for name in shown}
        heading = group.problems() if cost else f"Performance profiles: {group.problems()}"
        inches = width or (style.COLUMN if cost else style.WIDTH)
        caption = (
            f"The share of the {group.problems()} that each solver solves within a factor of the "
            "cheapest. Failed runs stay in the denominator."
        )
        name = f"performance-profile-{cost}" if cost else "performance-profiles"
        figure = partial(compose, heading, panels, PANEL_HEIGHT + 0.2, inches)
        charts.append(Chart(_file(name, group), caption, figure))
    return charts


def data(runs: Runs, width: float | None = None) -> list[Chart]:
    charts = []
    for group in filter(lambda group: traces(group.runs), runs.groups):
        draw = partial(profiles.draw_data, group=group, solvers=runs.solvers)
        panels = {f"τ = {tau:g}": partial(draw, accuracy=tau) for tau in ACCURACIES}
        caption = (
            f"The share of the {group.problems()} on which f has made all but τ of the greatest "
            "descent that any solver found, by evaluations spent."
        )
        heading = f"Data profiles: {group.problems()}"
        figure = partial(compose, heading, panels, PANEL_HEIGHT + 0.2, width or style.WIDTH)
        charts.append(Chart(_file("data-profiles", group), caption, figure))
    return charts


def curves(runs: Runs, names: Sequence[str], width: float | None = None) -> list[Chart]:
    charts = []
    for case in (case for name in names for case in traced_cases(runs, name)):
        panel = {case: partial(profiles.draw_convergence, runs=runs, case=case)}
        figure = partial(compose, "", panel, PANEL_HEIGHT + 0.3, width or 5.0)
        charts.append(Chart(f"curve-{case}", case, figure))
    return charts


def traced_cases(runs: Runs, problem: str) -> list[str]:
    """The first start of each size and setting of ``GENROSE`` or ``GENROSE:N=500``."""
    cases = runs.first_starts
    spelt = (cases["problem"] + ":" + cases["params"], cases["problem"])
    named = next((m for s in spelt if (m := s.str.casefold() == problem.casefold()).any()), None)
    if named is None:
        raise unknown("problem", problem, cases["problem"])
    if not (found := list(traces(runs.only(cases.index[named])))):
        raise CgbenchError(f"the results hold no trace for {problem!r}")
    return found


def _file(name: str, group: Group) -> str:
    """The setting with the most rows has the plain file name."""
    return f"{name}-{group if group.rank else group._replace(setting='')}"
