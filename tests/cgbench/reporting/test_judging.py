"""What counts as solved, and what a solved run is charged."""

import numpy as np
import pytest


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
def test_a_stop_above_the_lowest_f_is_doubtful(row, prepared, f0, low, high, differ):
    rows = [row("A", s, 5, f0=f0, f=f, trace_f=[f0, f, f]) for s, f in (("x", high), ("y", low))]
    runs = prepared(rows)
    assert runs.set_index("solver")["doubtful"].to_dict() == {"x": differ, "y": False}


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
def test_any_run_on_the_problem_casts_doubt(row, prepared, other, doubted):
    rows = [row("A", "x", 5, f=50.0, trace_f=[100.0, 60.0, 50.0]), row("A", "y", 5, **other)]
    assert prepared(rows, ["x"], ["x"]).query("solver == 'x'")["doubtful"].item() == doubted


@pytest.mark.parametrize("kind", ["bounded", "constrained"])
@pytest.mark.parametrize(("violation", "doubted"), [(0.0, True), (0.1, False)])
def test_only_a_feasible_point_casts_doubt(row, prepared, kind, violation, doubted):
    high = {"kind": kind, "f": 50.0, "trace_f": [100.0, 60.0, 50.0]}
    low = high | {"f": 0.0, "status": "failed", "violation": violation}
    runs = prepared([row("A", "x", 5, **high), row("A", "y", 5, **low)])
    assert runs.query("solver == 'x'")["doubtful"].item() == doubted


@pytest.mark.parametrize(("kind", "doubted"), [("unconstrained", True), ("constrained", False)])
def test_a_stop_above_the_start_is_doubtful_unless_feasibility_cost_it(
    row, prepared, kind, doubted
):
    alone = row("A", "x", 5, kind=kind, f0=12.1, f=12.1001, trace_f=[12.1] * 3)
    assert prepared([alone])["doubtful"].item() == doubted


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"xnorm": 1e9, "gnorm": 1.0}, True),
        ({"xnorm": 1e9, "gnorm": 1e-9}, False),  # far away, but stationary by any measure
        ({"xnorm": 1e9, "gnorm": 1.0, "xnorm0": 1e8}, False),
        ({"xnorm": 6e5, "gnorm": 0.05, "gnorm0": 4e12}, False),  # a distant minimiser
        ({"xnorm": 1e9, "gnorm": 1.0, "kind": "constrained"}, False),
        ({"xnorm": 1e9, "gnorm": 1.0, "n_bounds": 20}, False),  # a corner of a large box
        ({"xnorm": 20.0, "gnorm": 2e-6}, False),
        ({"xnorm": 1e9, "gnorm": 1e5, "status": "failed"}, False),
    ],
)
def test_running_away(row, prepared, changes, expected):
    judged = prepared([row("A", "x", 5, **changes)])
    assert (judged["ran_away"].item(), judged["doubtful"].item()) == (expected, expected)
