"""The paper's figures, with their file names and captions. `width` is in inches."""

from functools import partial

import pandas as pd

from cgbench.paper import charts
from cgbench.paper.agreement import factors
from cgbench.paper.experiment import FIGURES, as_run, printed, tabulated, title
from cgbench.reporting.blocks import Chart
from cgbench.reporting.charts.ratios import Series, draw_named
from cgbench.reporting.charts.style import MEASURE_COLOURS, WIDTH
from cgbench.reporting.figures import BARS_HEIGHT, compose, ratio_figure
from cgbench.reporting.ratios import paired, ratio_bars


def numbered(rows: pd.DataFrame, width: float | None = None) -> list[Chart]:
    """Figures 2-4, each followed by its twin for the solvers as they were run."""
    found = []
    for number, stated in FIGURES.items():
        for solvers in dict.fromkeys([stated, (as_run(rows, stated[0]), as_run(rows, stated[1]))]):
            if (pairs := paired(rows, *solvers))["shared"].any():
                top, bottom = (title(rows, solver) for solver in solvers)
                file, name = f"figure{number}", f"Figure {number}"
                if solvers != stated:
                    file, name = f"{file}-as-run", f"{name}, as it was run"
                caption = f"{name}: {top} over {bottom}. Bars above 1 favour {bottom}."
                draw = partial(ratio_figure, pairs, (top, bottom), width=width)
                found.append(Chart(file, caption, draw))
    return found


def printed_ratios(rows: pd.DataFrame) -> list[Chart]:
    """The IF ratios of Figures 2 and 3, beside those of the paper's own table."""
    found, (*algorithms, baseline) = [], tabulated(rows)
    for number, solver in enumerate(algorithms, 2):
        ours = paired(rows, solver, baseline)
        theirs = paired(printed(rows), solver, baseline)
        if theirs["shared"].any():
            series = [
                Series("IF ratio here", MEASURE_COLOURS["IF"], ratio_bars(ours, "IF")),
                Series("IF ratio in the paper", "#e69f00", ratio_bars(theirs, "IF")),
            ]
            names = (title(rows, solver), title(rows, baseline))
            panel = partial(draw_named, series=series, paired=[ours, theirs], names=names)
            heading = f"{' / '.join(names)}: here and in the paper"
            caption = f"The IF ratios of Figure {number}, beside those of the paper's own table."
            draw = partial(compose, heading, [panel], BARS_HEIGHT, WIDTH)
            found.append(Chart(f"figure{number}-paper", caption, draw))
    return found


def verdict(claims: pd.DataFrame, width: float | None = None) -> list[Chart]:
    """The ratios of evaluations for which the paper has a figure of its own."""
    in_paper = claims["printed"].map(lambda mean: mean.count > 0)
    shown = claims[(claims["measure"] == "IF") & in_paper]
    caption = "Mean evaluations relative to L-BFGS-B, here and in the paper, on the same problems."
    chart = Chart("verdict", caption, partial(charts.verdict_chart, shown, width))
    return [chart] if len(shown) else []


def agreement(rows: pd.DataFrame, width: float | None = None) -> list[Chart]:
    caption = (
        "Our IF against the paper's, on log axes. The band is a factor of 2, and a cross is a run "
        "that failed here or in the paper."
    )
    chart = Chart("agreement", caption, partial(charts.agreement_chart, rows, width))
    return [chart] if len(factors(rows, *tabulated(rows))) else []


def price(models: dict[str, pd.DataFrame]) -> list[Chart]:
    caption = "The mean CPU ratio as evaluations get dearer. A dot marks where a ranking flips."
    return [Chart("price", caption, partial(charts.price_chart, models))] if models else []


def grid(grids: dict[str, pd.DataFrame], width: float | None = None) -> list[Chart]:
    caption = "IF and CPU over the grid, as ratios to the paper's choice, which is boxed."
    return [Chart("grid", caption, partial(charts.grid_chart, grids, width))] if grids else []


def noise(spreads: pd.DataFrame, width: float | None = None) -> list[Chart]:
    caption = "The range of our counts under rounding noise, and our plain run, over the paper's."
    chart = Chart("noise", caption, partial(charts.noise_chart, spreads, width))
    return [chart] if len(spreads) else []


def ranks(ranked: pd.DataFrame, width: float | None = None) -> list[Chart]:
    caption = (
        "The rank of the paper's count in the ensemble, for the counts that vary and are not "
        "exact. If only rounding differs, the bars scatter about the dashed line."
    )
    chart = Chart("ranks", caption, partial(charts.ranks_chart, ranked, width))
    return [chart] if len(ranked) else []
