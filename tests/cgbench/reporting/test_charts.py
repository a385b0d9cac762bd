"""What the charts draw, read back from their artists."""

import io
from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.text import Text
from PIL import Image

from cgbench.paper.experiment import experiment_rows
from cgbench.paper.figures import numbered
from cgbench.reporting import figures
from cgbench.reporting.charts.style import MEASURE_COLOURS, export
from cgbench.reporting.options import Options
from cgbench.reporting.report import charts
from cgbench.results.studies import BASE, TABLE1


def drawn(chart):
    """The figure as it was when exported."""
    return export(chart, "png", dpi=50)[0]


def boxes(axes, wanted):
    """(problem's place, start, end) of each box in the collections that are wanted."""
    paths = [path for group in axes.collections if wanted(group) for path in group.get_paths()]
    return [(round(p.vertices[:4, 0].mean()), *p.vertices[:2, 1]) for p in paths]


def bars(axes, measure):
    return boxes(axes, lambda group: to_hex(group.get_facecolor()[0]) == MEASURE_COLOURS[measure])


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def test_figures_2_to_4_divide_as_the_paper_does(paper_rows, prepared):
    charts = numbered(experiment_rows(prepared(paper_rows()[:24])))
    assert [chart.name for chart in charts] == [
        "figure2",
        "figure2-as-run",
        "figure3",
        "figure3-as-run",
        "figure4",
        "figure4-as-run",
    ]
    # BROWNAL takes 30, 43 and 15 evaluations in the paper.
    favoured = ["L-BFGS-B m=5", "L-BFGS-B m=3"] * 2 + ["CG-LBFGS-2"]
    for chart, ratio, above in zip(
        charts[:5], (30 / 14, 30 / 15, 43 / 14, 43 / 15, 3), favoured, strict=True
    ):
        figure = chart.draw()
        (axes,) = figure.axes
        assert axes.get_yscale() == "log"
        assert [len(bars(axes, measure)) for measure in MEASURE_COLOURS] == [3] * 3
        assert bars(axes, "IF")[0] == pytest.approx((0, 1, ratio))
        assert f"above 1 favours\n{above}" in texts(figure)


def test_a_failure_is_marked_against_the_solver_and_has_no_bars(row, prepared):
    rows = [row("A", "x", 20, f=5.0), row("A", "lbfgsb", 10), row("D", "lbfgsb", 10)]
    rows += [row("B", "x", 2, status="failed"), row("B", "lbfgsb", 10)]
    rows += [row("C", "x", 10), row("C", "lbfgsb", None, status="timeout")]
    figure = drawn(figures.pair_ratios(prepared(rows), Options())[0])
    (axes,) = figure.axes
    low, high = axes.get_ylim()
    assert bars(axes, "IF") == [(0, 1, 2)]
    assert boxes(axes, lambda group: group.get_hatch()) == [(1, 1, high), (2, 1, low)]
    assert {"A *", "failed", "timeout", "no row", "failure, favouring the other"} <= set(
        texts(figure)
    )


@pytest.mark.parametrize("count", [1, 50])
def test_every_name_is_whole_and_clear_of_its_neighbours(row, prepared, count):
    names = [f"WWWWWWW{i:03}" for i in range(count)]
    rows = [row(name, solver, 10 + i) for name in names for i, solver in enumerate("xy")]
    figure = drawn(figures.pair_ratios(prepared(rows), Options())[0])
    renderer = FigureCanvasAgg(figure).get_renderer()
    labels = [t for t in figure.findobj(Text) if t.get_text() in names and t.get_visible()]
    assert [label.get_text() for label in labels] == names
    extents = [label.get_window_extent(renderer) for label in labels]
    assert not any(a.overlaps(b) for a, b in pairwise(extents))
    others = [part.get_window_extent(renderer) for part in (*figure.axes, *figure.legends)]
    assert not any(extent.count_overlaps(others) for extent in extents)
    assert all(figure.bbox.contains(*extent.min) for extent in extents)


def test_300_problems_are_sorted_in_one_panel_with_the_extremes_named(row, prepared):
    rows = [
        row(f"P{i}", s, 1000 if s == "lbfgsb" else 100 + 7 * i % 300 * 9)
        for i in range(300)
        for s in ("x", "lbfgsb")
    ]
    rows[2]["status"] = "failed"
    figure = drawn(figures.pair_ratios(prepared(rows), Options(cost="IF"))[0])
    (axes,) = figure.axes
    tops = [top for _, _, top in bars(axes, "IF")]
    assert (len(tops), tops) == (299, sorted(tops))
    assert figure.get_figheight() < 4
    lowest, highest = (next(t for t in texts(figure) if t.startswith(w)) for w in ("Low", "High"))
    assert lowest.startswith("Lowest:\nP0 0.10\n")
    assert highest.endswith("Only x fails: 1")


def test_seeds_make_one_bar_with_their_range(row, prepared):
    rows = [row("A", "x", IF, noise_seed=seed) for seed, IF in enumerate((10, 40, 5))]
    rows += [row("A", "lbfgsb", 10, noise_seed=seed) for seed in range(3)]
    rows[2]["status"] = "failed"
    figure = drawn(figures.pair_ratios(prepared(rows), Options(cost="IF"))[0])
    (axes,) = figure.axes
    polygons = [c for c in axes.collections if isinstance(c, PolyCollection)]
    assert polygons[1].get_paths()[0].vertices[1, 1] == pytest.approx(2)
    assert axes.collections[3].get_segments()[0][:, 1] == pytest.approx([1, 4])
    assert "1 failed" in texts(figure)


def test_another_tolerance_gets_a_profile_of_its_own(row, prepared):
    rows = [row(p, s, 10) for p in "AB" for s in "xy"] + [row(p, "z", 1, tol=1e-3) for p in "AB"]
    charts = figures.performance(prepared(rows), Options())
    assert [chart.name for chart in charts] == [
        "performance-profiles-unconstrained",
        "performance-profiles-unconstrained, tol=0.001",
    ]
    for chart, solvers, tol in zip(charts, (["x", "y"], ["z"]), ("1e-07", "0.001"), strict=True):
        figure = drawn(chart)
        assert [text.get_text() for text in figure.legends[0].get_texts()] == solvers
        assert f"2 unconstrained problems, tol={tol}" in figure.get_suptitle()


def test_what_a_profile_leaves_out_or_doubts_is_said_in_the_picture(row, prepared):
    rows = [row("A", "x", 10, LIT=None, f=50.0), row("A", "y", 20), row("B", "y", 5)]
    notes = drawn(figures.performance(prepared(rows), Options())[0]).legends[0].get_title()
    for words in (
        "no row for x",
        "Not shown (no LIT): x",
        "Doubtful stops counted as solved: 1 by x",
    ):
        assert words in " ".join(notes.get_text().split())


def test_twelve_solvers_differ_without_colour_in_a_columns_width(row, prepared):
    rows = [row(f"P{i}", f"solver-{k}", 10 + i * k) for i in range(5) for k in range(12)]
    figure = drawn(figures.performance(prepared(rows), Options(cost="IF"))[0])
    (axes,) = figure.axes
    looks = {(line.get_marker(), line.get_markerfacecolor() == "white") for line in axes.lines}
    assert (len(looks), figure.get_figwidth()) == (12, 3.4)
    key = figure.legends[0].get_window_extent(FigureCanvasAgg(figure).get_renderer())
    assert figure.bbox.contains(*key.min)
    assert not key.overlaps(axes.get_tightbbox())


def test_hostile_names_are_drawn_as_text(hostile_rows, prepared):
    figure = drawn(figures.performance(prepared(hostile_rows), Options())[0])
    key = figure.legends[0].get_texts()
    assert len(key) == 4
    assert "_first|pipe *bold* [link](x) `code`" in [text.get_text() for text in key]
    assert not any(text.get_parse_math() for text in key)


def test_a_profile_ends_at_the_share_solved(row, prepared):
    rows = [
        row("A", "x", 10),
        row("A", "y", 20),
        row("B", "x", 9, status="failed"),
        row("B", "y", 9),
    ]
    x, y = drawn(figures.performance(prepared(rows), Options())[0]).axes[0].lines
    assert (x.get_ydata()[-1], y.get_ydata()[-1]) == (0.5, 1)


def test_output_is_the_same_whatever_the_users_settings(row, prepared):
    (chart,) = figures.pair_ratios(prepared([row("A", "x", 10), row("A", "y", 20)]), Options())
    png, pdf = export(chart, "png", "pdf")[1]
    with mpl.rc_context({"text.usetex": True, "figure.facecolor": "black", "font.size": 30}):
        assert export(chart, "png", "pdf")[1] == [png, pdf]
    assert np.asarray(Image.open(io.BytesIO(png)))[0, 0].min() == 255
    assert b"/Type3" not in pdf


def test_the_highest_ratio_is_named_even_if_it_is_doubtful(row, prepared):
    rows = [row(f"P{i}", s, 10 + i * (s == "y")) for i in range(60) for s in "xy"]
    rows[1] |= {"IF": 12_000, "f": 50.0}
    figure = drawn(figures.pair_ratios(prepared(rows), Options(cost="IF"))[0])
    assert any(text.startswith("Highest:\nP0 * 1,200\nP59 6.90") for text in texts(figure))


def test_a_profile_for_a_column_has_a_log2_axis_and_leaves_its_words_to_the_caption(row, prepared):
    rows = [row("A", "x", 1), row("A", "y", 3000), row("B", "y", 5)]
    figure = drawn(figures.performance(prepared(rows), Options(cost="IF"))[0])
    (axes,) = figure.axes
    assert (axes.get_xscale(), list(axes.get_xticks())) == ("log", [1, 4, 16, 64, 256, 1024])
    assert axes.get_xlabel() == "evaluations\nrelative to the best (log₂ scale)"
    assert figure.get_suptitle() == axes.get_title() == figure.legends[0].get_title().get_text()
    assert figure.get_suptitle() == ""
    assert figure.get_label().endswith("Left out: 1 case with no row for x.")


@pytest.mark.parametrize(
    ("ng", "cost", "level", "axis"),
    [
        (20, None, 10, "evaluations"),
        (20, "nf+n*ng", 110, "calls for f + n × calls for g"),
        (20, "(nf+n*ng)/(n+1)", 10, "simplex gradients"),
        (0, None, 10 / 11, "simplex gradients"),
    ],
)
def test_a_data_profile_is_in_the_cost_asked_for(row, prepared, ng, cost, level, axis):
    rows = prepared([row("A", solver, 20, nf=20, ng=ng) for solver in "xy"], solved_at=0.1)
    (axes,) = drawn(figures.data(rows, Options(cost=cost, solved_at=0.1))[0]).axes
    x, y = axes.lines[0].get_data()
    assert x[y == 1][0] == pytest.approx(level)
    assert axes.get_xlabel().startswith(axis)


def test_a_crowded_chart_shows_iterations_where_there_are_no_evaluations(row, prepared):
    rows = [row(f"P{i}", s, 10 + i * (s == "y")) | {"IF": None} for i in range(60) for s in "xy"]
    figure = drawn(figures.pair_ratios(prepared(rows), Options())[0])
    shown = [axes.get_ylabel().splitlines()[0] for axes in figure.axes]
    assert shown == ["ratio of iterations", "ratio of CPU time"]


def test_a_chart_rounds_a_ratio_as_a_table_does(row, prepared):
    rows = [row(f"P{i}", s, 315 if (i, s) == (0, "y") else 4) for i in range(60) for s in "xy"]
    figure = drawn(figures.pair_ratios(prepared(rows), Options(cost="IF"))[0])
    assert "Highest:\nP0 78.8" in texts(figure)


def test_panels_are_stacked_in_a_narrow_figure(sweep_rows, subject):
    rows = [r | {"study": TABLE1} if r["study"] == BASE else r for r in sweep_rows]
    narrow, wider = ({c.name: c for c in charts(subject(rows, width=w))} for w in (3.4, 5))
    for chart in (narrow["grid"], wider["agreement"], wider["performance-profiles-unconstrained"]):
        figure = chart.draw()
        assert len(figure.axes) > 1
        assert {axes.get_subplotspec().colspan.stop for axes in figure.axes} == {1}
    assert not narrow["grid"].draw().texts
