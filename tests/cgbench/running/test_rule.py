"""The three rules, and the first-order residual of a constrained problem."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

from cgbench import Problem
from cgbench.running import multipliers
from cgbench.running.rule import Rule


def rule(problem, tol=1e-7, norm="inf", name="paper"):
    return Rule(problem, problem.x0, name, tol, norm)


def test_the_projected_gradient_by_hand(toy):
    x, g = np.array([0.0, 3.0, 4.0]), np.array([7.0, -5.0, 2.0])
    assert rule(toy(x0=x)).norms(x, g) == (7, 5)
    box = toy(x0=x, lower=0, upper=4.5)  # x − P(x − g) = (0, −1.5, 2)
    assert rule(box, norm="2").norms(x, g) == (2.5, 5)
    assert rule(box, 0.4).holds(x, 0.0, g)
    assert not rule(box, 0.4, "2").holds(x, 0.0, g)
    assert not rule(box, 9).holds(x - 1e-12, 0.0, g)
    with np.errstate(over="ignore"):
        assert not rule(toy(x0=x), 1).holds(1e200 * x, 0.0, g)


@pytest.mark.parametrize("solver", ["cg-lbfgs-2", "lbfgsb"])
@pytest.mark.parametrize("name", ["paper", "absolute", "relative"])
def test_a_solver_stops_at_the_first_iterate_under_the_limit(solve, toy, solver, name):
    problem = toy(lambda x: (((x - 50) ** 4).sum(), 4 * (x - 50) ** 3), [1, 2, 3, 4])
    row = solve(solver, problem, rule=name)
    limit = 1e-7 * {"paper": row["xnorm"], "absolute": 1, "relative": row["gnorm0"]}[name]
    assert row["status"] == "converged"
    assert limit / 90 < row["gnorm"] <= limit


def test_an_infinite_first_gradient_does_not_make_every_point_a_solution(toy):
    problem = toy(lambda x: (1.0, np.full(4, np.inf)))
    assert not rule(problem, name="relative").holds(np.ones(4), 1.0, np.ones(4))


def linear(g, matrix, low, high, bounds=None):
    constraints = LinearConstraint(matrix, low, high)
    return Problem.from_functions(
        "LP", g.__matmul__, 0 * g, jac=lambda x: g, bounds=bounds, constraints=constraints
    )


@pytest.fixture(params=["dense", "sparse"])
def residual(request, monkeypatch):
    """Its 2-norm at x = 0, by either fit."""
    monkeypatch.setattr(multipliers, "DENSE_ENTRIES", 10**9 if request.param == "dense" else 0)
    return lambda *data: rule(linear(*data), 1e-13, "2").start["gnorm0"]


@pytest.mark.parametrize(
    ("g", "low", "high", "expected"),
    [
        ([3, 0], 0, np.inf, 0),
        ([-3, 0], 0, np.inf, 3),  # the multiplier would have the wrong sign
        ([-3, 0], -np.inf, 0, 0),
        ([-3, 4], 0, 0, 4),
        ([3, 0], -1, 5, 3 / np.sqrt(2)),  # (3 − y, y·1) is shortest at y = 1.5
        ([3, 0], -1e-9, 5, 3e-9),  # as an interior-point method ends
        ([3, 4], -np.inf, np.inf, 5),
    ],
)
@pytest.mark.parametrize("scale", [1, 1e-8, 1e8])
def test_the_kkt_residual_by_hand(residual, g, low, high, expected, scale):
    found = residual(np.array(g, float), [[scale, 0]], scale * low, scale * high)
    assert found == pytest.approx(expected, rel=1e-2, abs=1e-14)


@pytest.mark.parametrize("seed", range(10))
def test_multipliers_are_found_for_degenerate_constraints_and_bounds(residual, seed):
    random = np.random.default_rng(seed)
    n, m = 30, 40
    matrix = sparse.random_array((m, n), density=0.15, rng=random).toarray()
    matrix[-5:] = matrix[:5]
    matrix *= 10.0 ** random.uniform(-3, 3, (m, 1))
    active, equal = random.random(m) < 0.6, np.arange(m) % 7 == 0
    y = np.where(equal, random.normal(size=m), active * random.random(m) * (random.random(m) < 0.7))
    at_bound = random.random(n) < 0.3
    g = matrix.T @ y - at_bound * random.random(n)
    limits = np.where(active | equal, 0, -1), np.where(equal, 0, np.inf)
    bounds = [(-1, 0 if held else 2) for held in at_bound]
    assert residual(g, matrix, *limits, bounds) < 1e-11 * np.linalg.norm(g)


@pytest.mark.parametrize(
    ("name", "g", "holds"),
    [
        ("paper", [1e3, 9e-5], True),
        ("paper", [1e9, 2e-4], False),  # neither a gradient that has grown nor ‖x‖ loosens it
        ("paper", [1, 9e-5], False),
        ("relative", [1, 9e-5], True),
        ("absolute", [1e3, 9e-5], False),
    ],
)
def test_with_constraints_the_gradient_sets_the_scale(name, g, holds):
    problem = linear(np.array([1e3, 0]), [[1, 0]], 0, np.inf)
    assert rule(problem, name=name).holds(np.array([0, 1e9]), 0.0, np.array(g)) == holds


def test_multipliers_far_larger_than_the_gradient_are_found():
    n = 2000
    differences = sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    g = 1e6 * differences.T @ (np.sin(np.linspace(0, 2 * np.pi, n - 2)).clip(min=0) ** 3)
    assert rule(linear(g, differences, 0, np.inf)).solved_start


def test_a_violation_is_never_excused_by_a_large_x():
    problem = linear(np.zeros(2), [[1, 0]], 1, 1)
    x = np.array([1.001, 1e9])
    assert rule(problem).violation(x) == pytest.approx(0.001)
    assert not rule(problem).holds(x, 0.0, np.zeros(2))
    assert rule(problem, tol=0.01).holds(x, 0.0, np.zeros(2))
    assert not rule(problem).holds(np.array([np.nan, 0]), 0.0, np.zeros(2))
