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


@pytest.mark.parametrize(
    ("low", "violation", "doubted"),
    [(0.9932, 4e-8, False), (0.9932, 0.0, True), (0.25, 4e-8, True)],
)
def test_a_lower_f_bought_with_violation_casts_no_doubt(row, prepared, low, violation, doubted):
    # HS13 has f* = 1 at a cusp, where a violation v allows an f that is lower by 2·v^(1/3).
    rows = [row("HS13", "x", 5, kind="constrained", f=0.9998, violation=6e-13)]
    rows += [row("HS13", "y", 5, kind="constrained", f=low, violation=violation)]
    assert prepared(rows)["doubtful"].tolist() == [doubted, False]


@pytest.fixture
def descents(row):
    """f0 = 110 and f_L = 10. Only the run that ends highest meets the stopping rule."""

    def run(solver, counts, values, **changes):
        trace = {"trace_IF": counts, "trace_f": values, "trace_exact": True}
        calls = {"nf": counts[-1], "ng": 0}
        return row("A", solver, counts[-1], f0=110.0, f=values[-1], **trace | calls | changes)

    return [
        run("best", [1, 7, 30, 100], [110.0, 20.0, 10.1, 10.0], status="max-evals"),
        run("quick", [1, 3, 9], [110.0, 15.0, 10.5], ng=4, trace_ng=[1, 2, 4]),
    ]


@pytest.mark.parametrize(
    ("tau", "IF", "ng", "statuses"),
    [
        (1e-1, [7, 3], [0, 2], ["solved", "solved"]),
        (1e-3, [30, 9], [0, 4], ["solved", "stopped short"]),
        (1e-7, [100, 9], [0, 4], ["solved", "stopped short"]),
    ],
)
def test_solved_at_charges_the_cost_of_first_getting_there(
    descents, prepared, tau, IF, ng, statuses
):
    judged = prepared(descents, solved_at=tau)
    assert [judged[name].tolist() for name in ("IF", "ng", "status")] == [IF, ng, statuses]
    assert judged["solved"].tolist() == [status == "solved" for status in statuses]
    assert not judged["doubtful"].any()


def test_choosing_solvers_does_not_move_the_lowest_f(descents, prepared):
    assert not prepared(descents, ["quick"], ["quick"], solved_at=1e-3)["solved"].item()


def test_the_lowest_f_of_another_budget_is_not_the_target(descents, prepared):
    descents[0]["max_evals"] = 100
    assert prepared(descents, solved_at=1e-3)["solved"].all()


def test_what_solved_at_cannot_do_exactly_is_noted(descents, row, subject):
    assert subject(descents, solved_at=0.1, cost="nf+n*ng").notes == []
    descents[0]["trace_exact"] = None
    descents += [row("A", "blind", 40, f0=110.0, f=11.0, trace_IF=None, trace_f=None)]
    descents += [
        row("HS71", solver, 5, kind="constrained") for solver in ("best", "quick", "blind")
    ]
    found = subject(descents, solved_at=0.1, cost="LIT")
    for words in ("thinned", "do not hold LIT", "in full: blind.", "still judges: HS71."):
        assert words in " ".join(found.notes)
    assert found.rows["solved"].all()
    assert found.rows["LIT"][:3].tolist() == pytest.approx([50 * 7 / 100, 20, 4 * 3 / 9])


def test_free_gradients_and_an_unfair_rule_are_noted(descents, subject):
    free, unfair = subject(descents).notes
    assert free.startswith("IF does not count the gradients used by quick.")
    assert unfair.startswith("No gradient was used by best")
    assert "--solved-at" in unfair
    assert subject(descents, cost="nf+n*ng").notes == [unfair]


@pytest.mark.parametrize(("f", "noted"), [(4393.2, True), (6e5, False)])
def test_a_fit_that_fails_the_rule_at_the_best_f_is_noted(row, subject, f, noted):
    fit = {"kind": "least-squares", "f0": 1.5e6, "ng": 9, "trace_f": None}
    rows = [row("RAT43", "x", 9, f=f, status="failed", **fit), row("RAT43", "y", 9, f=5e5, **fit)]
    notes = " ".join(subject(rows).notes)
    assert ("at the lowest f found (RAT43). --solved-at" in notes) == noted
