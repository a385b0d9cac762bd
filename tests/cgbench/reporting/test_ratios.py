import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cgbench.paper import cpu
from cgbench.paper.claims import mean_with_failures
from cgbench.reporting import head_to_head
from cgbench.reporting.ratios import Mean, mean_ratio, paired, score, sound_mean


@pytest.fixture
def duel(row, prepared):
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
    return paired(prepared(rows), "x", "y")


def test_the_mean_is_over_problems_that_both_solve(duel):
    assert mean_ratio(duel, "IF").count == 3
    assert mean_ratio(duel, "IF").value == pytest.approx((0.5 * 1 * 16) ** (1 / 3))


def test_a_failure_is_a_loss_and_a_missing_row_is_nothing(duel):
    assert score(duel, "IF") == (2, 1, 2)


def test_the_sound_mean_leaves_out_doubtful_stops(row, prepared):
    rows = [row("A", "x", 1, f=4.0), row("A", "y", 100), row("B", "x", 20), row("B", "y", 10)]
    assert sound_mean(paired(prepared(rows), "x", "y"), "IF").ratios.to_dict() == {"B": 2}


def test_giving_up_early_earns_no_credit(duel):
    ratios = mean_with_failures(duel, "IF").ratios.to_dict()
    assert ratios == pytest.approx({"WIN": 0.5, "TIE": 1, "LOSS": 16, "QUITS": 1, "ALONE": 0.125})


def test_a_start_that_is_already_optimal_gives_finite_ratios(row, prepared):
    rows = [row("A", solver, 1, CPU=0.0) for solver in "xy"]
    pair = paired(prepared(rows), "x", "y")
    assert [mean_ratio(pair, measure).value for measure in ("LIT", "IF", "CPU")] == [1, 1, 1]


def test_the_interval_agrees_with_scipy_and_ignores_row_order():
    ratios = pd.Series(np.random.default_rng(1).lognormal(0.2, 0.5, 35))
    theirs = stats.bootstrap((ratios,), stats.gmean, method="percentile", rng=2)
    assert Mean(ratios).interval == pytest.approx(theirs.confidence_interval, rel=0.01)
    assert Mean(ratios).interval == Mean(ratios[::-1]).interval


def test_the_formula_for_many_problems_gives_the_bootstrap_interval():
    skewed = pd.Series(np.exp(np.random.default_rng(1).exponential(1.0, 400)))
    theirs = stats.bootstrap((skewed,), stats.gmean, method="percentile", rng=2)
    assert Mean(skewed).interval == pytest.approx(theirs.confidence_interval, rel=0.003)


def test_too_few_ratios_get_no_interval():
    assert str(Mean(pd.Series([1.0, 4.0]))) == "2.00"
    assert str(Mean(pd.Series([], dtype=float))) == "–"


def test_the_ranking_flips_where_the_times_are_equal(row, prepared):
    # x: 1 s + 200 evaluations; y: 6 s + 100. At 0.01 s each, equal when they cost 5 times more.
    rows = [row("A", "x", 200, CPU=3.0, CPU_eval=2.0), row("A", "y", 100, CPU=7.0, CPU_eval=1.0)]
    model = cpu.price_model(paired(prepared(rows), "x", "y"))
    assert cpu.ratio_at(model, [0, 1, 1e12]) == pytest.approx([1 / 6, 3 / 7, 2])
    assert cpu.flip(model) == pytest.approx(5, rel=1e-4)
    assert model["price"].item() == pytest.approx(0.01)


def test_a_solver_that_is_cheaper_in_both_never_flips(row, prepared):
    pair = paired(prepared([row("A", "x", 100), row("A", "y", 200)]), "x", "y")
    assert np.isnan(cpu.flip(cpu.price_model(pair)))


def test_head_to_head_keeps_bounded_problems_apart_and_names_losses(row, subject):
    rows = [row("FREE", "lbfgsb", 10), row("FREE", "x", 30, f=9.0, xnorm=1e9, gnorm=1.0)]
    rows += [row("BOX", "lbfgsb", 10, n_bounds=2), row("BOX", "x", 5, n_bounds=2)]
    rows += [row("FREE", "z", None, status="error")]
    rows += [row("BOX", "z", None, n_bounds=2, status="unsupported")]
    found = subject(rows)
    tables = {
        table.title: [[cell.text for cell in line] for line in table.rows]
        for table in head_to_head.comparison(found.rows, found.options, "IF")[0]
    }
    assert tables["Outcomes on 1 unconstrained problem"][1] == ["x", "1 of 1", "1", "1", "0"]
    assert tables["Head to head, unconstrained"][0][1:] == ["1", "3.00", "–", "3.00", "0-0-1"]
    assert tables["Where each solver loses, unconstrained"] == [
        ["x / lbfgsb:m=5", "worst in IF", "FREE 3.00×"],
        ["x / lbfgsb:m=5", "doubtful stop", "FREE"],
        ["z / lbfgsb:m=5", "fails alone", "FREE"],
    ]
    assert tables["Outcomes on 1 bound-constrained problem"][2] == ["z", "0 of 1", "0", "1"]
    assert tables["Head to head, bound-constrained"] == [
        ["x / lbfgsb:m=5", "1", "0.50", "0.50", "1-0-0"]
    ]
