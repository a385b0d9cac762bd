import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cgbench.paper.cpu import PriceModel
from cgbench.reporting import head_to_head
from cgbench.reporting.ratios import Mean, Pair
from cgbench.reporting.stops import ran_away


@pytest.fixture
def duel(row, subject):
    failed = {"status": "max-evals"}
    rows = [
        *(row("WIN", "x", 10), row("WIN", "y", 20)),
        *(row("TIE", "x", 30), row("TIE", "y", 30)),
        *(row("LOSS", "x", 160), row("LOSS", "y", 10)),
        *(row("QUITS", "x", 2, status="failed"), row("QUITS", "y", 50)),
        *(row("ALONE", "x", 10), row("ALONE", "y", 80, **failed)),
        *(row("NEITHER", "x", 5, **failed), row("NEITHER", "y", 9, **failed)),
        row("UNPAIRED", "x", 1),
    ]
    return Pair.of(subject(rows).comparison.runs, "x", "y")


def test_the_mean_is_over_problems_that_both_solve(duel):
    assert duel.mean("IF").count == 3
    assert duel.mean("IF").value == pytest.approx((0.5 * 1 * 16) ** (1 / 3))


def test_a_failure_is_a_loss_and_a_missing_row_is_nothing(duel):
    assert duel.score("IF") == (2, 1, 2)


def test_the_sound_mean_leaves_out_doubtful_stops(row, subject):
    rows = [row("A", "x", 1, f=4.0), row("A", "y", 100), row("B", "x", 20), row("B", "y", 10)]
    assert Pair.of(subject(rows).comparison.runs, "x", "y").sound_mean("IF").ratios.to_dict() == {
        "B": 2
    }


def test_giving_up_early_earns_no_credit(duel):
    ratios = duel.mean_with_failures("IF").ratios.to_dict()
    assert ratios == pytest.approx({"WIN": 0.5, "TIE": 1, "LOSS": 16, "QUITS": 1, "ALONE": 0.125})


def test_a_start_that_is_already_optimal_gives_finite_ratios(row, subject):
    rows = [row("A", solver, 1, CPU=0.0) for solver in "xy"]
    pair = Pair.of(subject(rows).comparison.runs, "x", "y")
    assert [pair.mean(measure).value for measure in ("LIT", "IF", "CPU")] == [1, 1, 1]


def test_the_interval_agrees_with_scipy_and_ignores_row_order():
    ratios = pd.Series(np.random.default_rng(1).lognormal(0.2, 0.5, 35))
    theirs = stats.bootstrap((ratios,), stats.gmean, method="percentile", rng=2)
    assert Mean(ratios).interval == pytest.approx(theirs.confidence_interval, rel=0.01)
    assert Mean(ratios).interval == Mean(ratios[::-1]).interval


def test_too_few_ratios_get_no_interval():
    assert str(Mean(pd.Series([1.0, 4.0]))) == "2.00"
    assert str(Mean(pd.Series([], dtype=float))) == "–"


def test_the_ranking_flips_where_the_times_are_equal(row, subject):
    # x: 1 s + 200 evaluations; y: 6 s + 100. At 0.01 s each, equal when they cost 5 times more.
    rows = [row("A", "x", 200, CPU=3.0, CPU_eval=2.0), row("A", "y", 100, CPU=7.0, CPU_eval=1.0)]
    model = PriceModel.of(Pair.of(subject(rows).comparison.runs, "x", "y"))
    assert [model.ratio(k) for k in (0, 1, 1e12)] == pytest.approx([1 / 6, 3 / 7, 2])
    assert model.flip() == pytest.approx(5, rel=1e-4)
    assert model.median_price == pytest.approx(0.01)


def test_a_solver_that_is_cheaper_in_both_never_flips(row, subject):
    pair = Pair.of(subject([row("A", "x", 100), row("A", "y", 200)]).comparison.runs, "x", "y")
    assert np.isnan(PriceModel.of(pair).flip())


@pytest.mark.parametrize(
    ("f0", "low", "high", "differ"),
    [
        (100, 0.0, 3.99, True),
        (3.6e7, 1.0, 4.57, True),
        (2.6e12, 23168.0, 23175.0, True),
        (0.0, -1e9, -0.9e9, True),
        (1e-6, 0.0, 5e-7, True),  # a function whose whole range is small
        (100, 1e-20, 1e-9, False),  # both at a minimum of zero
        (2e19, 1.0, 40.0, False),  # lost in the rounding of the descent
        (0.0, -1e9, -1e9 + 1, False),
    ],
)
def test_a_stop_above_the_lowest_f_is_doubtful(row, subject, f0, low, high, differ):
    rows = [row("A", s, 5, f0=f0, f=f, trace_f=[f0, f, f]) for s, f in (("x", high), ("y", low))]
    runs = subject(rows).comparison.runs
    assert runs.rows.set_index("solver")["doubtful"].to_dict() == {"x": differ, "y": False}


@pytest.mark.parametrize(
    ("other", "doubted"),
    [
        ({"status": "failed"}, True),
        ({"status": "max-evals", "f": 90.0}, True),  # it passed through the lower point
        ({"tol": 1e-9}, True),
        ({"noise_seed": 3}, True),
        ({"fingerprint": "another"}, False),
        ({"status": "failed", "f": -np.inf, "trace_f": [100.0, 60.0, 50.0]}, False),
    ],
)
def test_any_run_on_the_problem_casts_doubt(row, subject, other, doubted):
    rows = [row("A", "x", 5, f=50.0, trace_f=[100.0, 60.0, 50.0]), row("A", "y", 5, **other)]
    assert subject(rows, ["x"], ["x"]).comparison.runs.of("x")["doubtful"].item() == doubted


@pytest.mark.parametrize("kind", ["bounded", "constrained"])
@pytest.mark.parametrize(("violation", "doubted"), [(0.0, True), (0.1, False)])
def test_only_a_feasible_point_casts_doubt(row, subject, kind, violation, doubted):
    high = {"kind": kind, "f": 50.0, "trace_f": [100.0, 60.0, 50.0]}
    low = high | {"f": 0.0, "status": "failed", "violation": violation}
    runs = subject([row("A", "x", 5, **high), row("A", "y", 5, **low)]).comparison.runs
    assert runs.of("x")["doubtful"].item() == doubted


@pytest.mark.parametrize(("kind", "doubted"), [("unconstrained", True), ("constrained", False)])
def test_a_stop_above_the_start_is_doubtful_unless_feasibility_cost_it(row, subject, kind, doubted):
    alone = row("A", "x", 5, kind=kind, f0=12.1, f=12.1001, trace_f=[12.1] * 3)
    assert subject([alone]).comparison.runs.rows["doubtful"].item() == doubted


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"xnorm": 1e9, "gnorm": 1.0}, True),
        ({"xnorm": 1e9, "gnorm": 1e-9}, False),  # far away, but stationary by any measure
        ({"xnorm": 1e9, "gnorm": 1.0, "xnorm0": 1e8}, False),
        ({"xnorm": 6e5, "gnorm": 0.05, "gnorm0": 4e12}, False),  # a distant minimiser
        ({"xnorm": 1e9, "gnorm": 1.0, "kind": "constrained"}, False),
        ({"xnorm": 20.0, "gnorm": 2e-6}, False),
        ({"xnorm": 1e9, "gnorm": 1e5, "status": "failed"}, False),
    ],
)
def test_running_away(row, subject, changes, expected):
    assert (
        ran_away(subject([row("A", "x", 5, **changes)]).comparison.runs.of("x")).item() == expected
    )


def test_head_to_head_keeps_bounded_problems_apart_and_names_losses(row, subject):
    rows = [row("FREE", "lbfgsb", 10), row("FREE", "x", 30, f=9.0, xnorm=1e9, gnorm=1.0)]
    rows += [row("BOX", "lbfgsb", 10, n_bounds=2), row("BOX", "x", 5, n_bounds=2)]
    rows += [row("FREE", "z", None, status="error")]
    rows += [row("BOX", "z", None, n_bounds=2, status="unsupported")]
    found = subject(rows)
    tables = {
        table.title: [[cell.text for cell in line] for line in table.rows]
        for table in head_to_head.tables(found.comparison)
    }
    assert tables["Outcomes on 1 unconstrained problem"][1] == ["x", "1 of 1", "1", "1", "0"]
    assert tables["Head to head, unconstrained"][0][1:] == ["1", "3.00", "–", "3.00", "0-0-1"]
    assert tables["Where each solver loses, unconstrained"] == [
        ["x / lbfgsb", "worst in IF", "FREE 3.00×"],
        ["x / lbfgsb", "doubtful stop", "FREE"],
        ["z / lbfgsb", "fails alone", "FREE"],
    ]
    assert tables["Outcomes on 1 bound-constrained problem"][2] == ["z", "0 of 1", "0", "1"]
    assert tables["Head to head, bound-constrained"] == [
        ["x / lbfgsb", "1", "0.50", "0.50", "1-0-0"]
    ]
