"""Profiles against small cases worked out on paper."""

import numpy as np
import pytest

from cgbench.reporting import profiles


def profile(values):
    levels, shares = profiles.steps(values)
    return dict(zip(levels.tolist(), shares.tolist(), strict=True))


def test_performance_profile_keeps_failures_in_the_denominator(row, subject):
    #      x      y        x's ratio  y's ratio
    # A    10     20       1          2
    # B    30     10       3          1
    # C    fails  40       ∞          1          x gave up after 1, which is not the best cost
    # D    fails  fails    ∞          ∞
    # E    7      no row   1          ∞
    rows = [row("A", "x", 10), row("A", "y", 20), row("B", "x", 30), row("B", "y", 10)]
    rows += [row("C", "x", 1, status="failed"), row("C", "y", 40), row("E", "x", 7)]
    rows += [row("D", solver, None, status="timeout") for solver in "xy"]
    ratios = profiles.performance_ratios(subject(rows).comparison.runs, "IF")
    assert profile(ratios["x"]) == {1: 0.4, 3: 0.6}
    assert profile(ratios["y"]) == {1: 0.4, 2: 0.6}


def test_each_measure_has_its_own_profile(row, subject):
    runs = subject(
        [row("A", "x", 10, LIT=9, CPU=4.0), row("A", "y", 20, LIT=3, CPU=1.0)]
    ).comparison.runs
    found = {m: profiles.performance_ratios(runs, m).loc["A"].tolist() for m in ("LIT", "CPU")}
    assert found == {"LIT": [3, 1], "CPU": [4, 1]}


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
        row("A", "x", 9, trace_IF=[1, 4, 9], trace_f=[110.0, 20.0, 10.0]),
        row("A", "y", 50, trace_IF=[1, 2, 50], trace_f=[110.0, 15.0, 10.05]),
        # On B the lowest f is that of a run that did not converge.
        row("B", "x", 3, trace_IF=[1, 3], trace_f=[1.0, 0.5]),
        row("B", "y", 6, trace_IF=[1, 6], trace_f=[1.0, 0.0], status="max-evals"),
        row("C", "x", None, status="crashed"),
        row("C", "y", 1, trace_IF=[1], trace_f=[np.nan], status="failed"),
    ]
    needed = profiles.evaluations_needed(subject(rows).comparison.runs, accuracy)
    assert profile(needed["x"]) == pytest.approx(x)
    assert profile(needed["y"]) == pytest.approx(y)


@pytest.mark.parametrize(
    ("f", "expected"),
    [([110.0, 20.0, 10.0], [1, 0.1, 0.01]), ([5.0], [1]), ([1e308, 0.0, -1e308], [1, 0.5, 0.05])],
)
def test_curves_start_at_one_and_stay_on_a_log_axis(f, expected):
    gaps = profiles.gaps({"x": (np.arange(len(f)) + 1, np.array(f))})
    assert gaps["x"] == pytest.approx(expected)
