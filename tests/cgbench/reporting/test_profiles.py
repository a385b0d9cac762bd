"""Profiles against small cases worked out on paper."""

import numpy as np
import pytest

from cgbench.reporting import profiles


def curve(profile, solver):
    levels, shares = profiles.steps(profile[0][solver])
    return dict(zip(levels.tolist(), shares.tolist(), strict=True))


def performance(found, cost="IF"):
    return profiles.performance(found.rows, cost)


def test_performance_profile_keeps_failures_in_the_denominator(row, subject):
    #      x      y        x's ratio  y's ratio
    # A    10     20       1          2
    # B    30     10       3          1
    # C    fails  40       ∞          1          x gave up after 1, which is not the best cost
    # D    fails  fails    ∞          ∞
    # E    7      no row                         x must not lead for lack of a rival
    rows = [row("A", "x", 10), row("A", "y", 20), row("B", "x", 30), row("B", "y", 10)]
    rows += [row("C", "x", 1, status="failed"), row("C", "y", 40), row("E", "x", 7)]
    rows += [row("D", solver, None, status="timeout") for solver in "xy"]
    profile = performance(subject(rows))
    assert curve(profile, "x") == {1: 0.25, 3: 0.5}
    assert curve(profile, "y") == {1: 0.5, 2: 0.75}
    assert profile[1] == ["Left out: 1 case with no row for y."]


def test_each_cost_has_its_own_profile(row, subject):
    rows = [
        row("A", "x", 10, LIT=9, CPU=4.0, nf=10, ng=1),
        row("A", "y", 20, LIT=3, CPU=1.0, nf=2, ng=2),
    ]
    expected = {"LIT": [3, 1], "CPU": [4, 1], "nf+2*ng": [2, 1]}
    found = {cost: performance(subject(rows), cost)[0].iloc[0].tolist() for cost in expected}
    assert found == expected


def test_the_seeds_of_a_problem_share_its_weight(row, subject):
    rows = [row("A", "x", 10), row("A", "y", 20)]
    for seed in range(1, 5):
        rows += [row("B", "x", 10 * seed, noise_seed=seed), row("B", "y", 10, noise_seed=seed)]
    assert curve(performance(subject(rows)), "x") == {1: 0.625, 2: 0.75, 3: 0.875, 4: 1}


def test_a_solver_with_no_iteration_count_is_left_out_of_that_profile(row, subject):
    profile = performance(subject([row("A", "x", 10, LIT=None), row("A", "y", 20)]), "LIT")
    assert (list(profile[0]), profile[1]) == (["y"], ["Not shown (no LIT): x."])


def test_a_cost_that_is_missing_once_leaves_that_case_out_for_all(row, subject):
    rows = [row("A", "x", 10, LIT=None), row("A", "y", 20), row("B", "x", 10), row("B", "y", 20)]
    profile = performance(subject(rows), "LIT")
    assert (curve(profile, "x"), curve(profile, "y")) == ({1: 1}, {2: 1})
    assert profile[1] == ["Left out: 1 case with no LIT for x."]


def test_solvers_with_no_problem_in_common_are_not_drawn_together(row, subject):
    profile = performance(subject([row("A", "x", 1), row("B", "x", 1), row("C", "y", 1)]))
    assert (list(profile[0]), len(profile[0])) == (["x"], 2)
    assert "no problem in common" in profile[1][0]


@pytest.mark.parametrize(
    ("accuracy", "x", "y"),
    [
        # On A, f0 = 110 and f_L = 10, so the targets are 20, 10.1 and 10.00001.
        (1e-1, {4: 1 / 3}, {2: 1 / 3, 6: 2 / 3}),
        (1e-3, {9: 1 / 3}, {6: 1 / 3, 50: 2 / 3}),
        (1e-7, {9: 1 / 3}, {6: 1 / 3}),
    ],
)
def test_data_profile(row, subject, accuracy, x, y):
    rows = [
        row("A", "x", 9, f0=110.0, f=10.0, trace_IF=[1, 4, 9], trace_f=[110.0, 20.0, 10.0]),
        row("A", "y", 50, f0=110.0, f=10.05, trace_IF=[1, 2, 50], trace_f=[110.0, 15.0, 10.05]),
        # On B the lowest f is that of a run that did not converge.
        row("B", "x", 3, f0=1.0, f=0.5, trace_IF=[1, 3], trace_f=[1.0, 0.5]),
        row("B", "y", 6, f0=1.0, trace_IF=[1, 6], trace_f=[1.0, 0.0], status="max-evals"),
        row("C", "x", None, status="crashed"),
        row("C", "y", 1, f=np.nan, trace_IF=[1], trace_f=[np.nan], status="failed"),
    ]
    profile = profiles.data(subject(rows).rows, "IF", accuracy)
    assert curve(profile, "x") == pytest.approx(x)
    assert curve(profile, "y") == pytest.approx(y)


@pytest.mark.parametrize(
    ("f", "expected"),
    [([110.0, 20.0, 10.0], [1, 0.1, 0.01]), ([5.0], [1]), ([1e308, 0.0, -1e308], [1, 0.5, 0.05])],
)
def test_curves_start_at_one_and_stay_on_a_log_axis(row, prepared, f, expected):
    rows = prepared([row("A", "x", len(f), trace_IF=np.arange(len(f)) + 1, trace_f=f)])
    assert profiles.descents(rows)["A"]["x"][1] == pytest.approx(expected)
