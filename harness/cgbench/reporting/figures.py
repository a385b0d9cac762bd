"""Which charts a results file gets, with their file names and captions."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from cgbench.errors import CgbenchError, unknown
from cgbench.reporting.charts import profiles, ratios
from cgbench.reporting.charts.style import Chart
from cgbench.reporting.profiles import traces
from cgbench.reporting.ratios import Pair
from cgbench.reporting.runs import Runs

_FORMATS = ("png", "pdf")


def save(charts: Sequence[Chart], out: Path) -> list[Path]:
    """Write each chart as PNG and PDF."""
    if not charts:
        raise CgbenchError("there is nothing to draw: no problem in the results was loaded")
    out.mkdir(parents=True, exist_ok=True)
    paths, taken = [], set()
    for chart in charts:
        name = re.sub(r"[^A-Za-z0-9]+", "-", chart.name)[:120].strip("-")
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        for suffix, image in zip(_FORMATS, chart.export(*_FORMATS), strict=True):
            paths.append(out / f"{name}.{suffix}")
            paths[-1].write_bytes(image)
    return paths


def pair_ratios(pairs: Sequence[Pair]) -> list[Chart]:
    charts = []
    for pair in pairs:
        names = (pair.solver, pair.baseline)
        ran = (pair.top["status"] != "missing") | (pair.bottom["status"] != "missing")
        caption = f"{pair.solver} over {pair.baseline}"
        draw = partial(ratios.ratio_chart, pair.where(ran), names)
        charts.append(Chart("ratio-{}-vs-{}".format(*(n[-55:] for n in names)), caption, draw))
    return charts


def performance(runs: Runs) -> list[Chart]:
    caption = (
        "The share of the {} problems that each solver solves within a factor of the cheapest. "
        "Failed and missing runs stay in the denominator. The axis is stretched near 1."
    )
    return _for_each_kind(runs, "performance-profiles", caption, profiles.performance_chart)


def data(runs: Runs) -> list[Chart]:
    caption = (
        "The share of the {} problems on which f has made all but τ of the greatest descent that "
        "any solver found, by evaluations spent."
    )
    charts = _for_each_kind(runs, "data-profiles", caption, profiles.data_chart)
    return charts if traces(runs) else []


def _for_each_kind(runs: Runs, name: str, caption: str, draw: Callable[..., Figure]) -> list[Chart]:
    return [
        Chart(f"{name}-{kind}", caption.format(kind), partial(draw, part, kind, runs.solvers))
        for kind, part in runs.by_kind().items()
    ]


def curves(runs: Runs, names: Sequence[str]) -> list[Chart]:
    charts, problems, traced = [], runs.cases["problem"], traces(runs)
    for name in names:
        cases = problems.index[problems.str.casefold() == name.casefold()]
        if cases.empty:
            raise unknown("problem", name, problems)
        if not any(case in traced for case in cases):
            raise CgbenchError(f"the results hold no trace for {name!r}")
        charts += [
            Chart(f"curve-{case}", case, partial(profiles.curve_chart, runs, case, runs.solvers))
            for case in cases
            if case in traced
        ]
    return charts
