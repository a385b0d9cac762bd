"""Each peer takes the steps that it takes for any of its users, and only goes on for longer."""

from importlib import metadata
from itertools import groupby

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize
from scipy.optimize import rosen as f
from scipy.optimize import rosen_der as g
from scipy.optimize import rosen_hess as h

from cgbench import CgbenchError, Problem, extras, load_problem
from cgbench.solvers import parse_solver

X0 = np.array([-1.2, 1.0, 0.5, -0.3])
BOX = Bounds([-2.0, -2, -2, -2], [0.8, 2, 0.9, 2])
BALL = NonlinearConstraint(
    lambda x: x @ x, -np.inf, 2, lambda x: 2 * x[None], lambda x, u: 2 * u[0] * np.eye(4)
)
PLANE = LinearConstraint([[1.0, 1, 1, 1]], 1, 1)


def recording(function, points):
    return lambda x: (points.append(x.copy()), function(x))[1]


def distinct(points):
    return [point for point, _ in groupby(map(tuple, points))]


@pytest.fixture
def path(solve):
    """The row of a solver in the harness, and the points at which it asked for f."""

    def run(solver, fun=f, x0=X0, jac=g, hess=h, tol=1e-300, budget=300, **restrictions):
        points = []
        problem = Problem.from_functions("P", fun, x0, jac, hess, **restrictions)
        with pytest.MonkeyPatch.context() as patch:
            adapter = type(parse_solver(solver).solver)
            unwatched = adapter.solve

            def watched(self, oracle, start, options):
                points.clear()
                return unwatched(self, Watched(oracle, points), start, options)

            patch.setattr(adapter, "solve", watched)
            return solve(solver, problem, tol=tol, max_evals=budget), distinct(points)

    return run


class Watched:
    def __init__(self, oracle, points):
        vars(self).update(oracle=oracle, value=recording(oracle.value, points))

    def __getattr__(self, name):
        return getattr(self.oracle, name)

    def __setattr__(self, name, value):
        setattr(self.oracle, name, value)


@pytest.mark.filterwarnings("ignore:Constraint options")
@pytest.mark.parametrize(
    ("solver", "method", "arguments", "restrictions"),
    [
        ("lbfgsb:m=10", "L-BFGS-B", {"jac": g}, {"bounds": BOX}),
        ("scipy-cg", "CG", {"jac": g}, {}),
        ("scipy-bfgs", "BFGS", {"jac": g}, {}),
        ("scipy-tnc", "TNC", {"jac": g}, {"bounds": BOX}),
        ("scipy-nelder-mead", "Nelder-Mead", {}, {}),
        ("scipy-slsqp", "SLSQP", {"jac": g}, {"bounds": BOX, "constraints": [BALL]}),
        ("scipy-trust-constr", "trust-constr", {"jac": g, "hess": h}, {"constraints": [BALL]}),
        ("scipy-cobyqa", "COBYQA", {"options": {"maxfev": 40}}, {"constraints": [PLANE, BALL]}),
    ],
)
def test_scipy_takes_its_default_steps(path, solver, method, arguments, restrictions):
    expected = []
    minimize(recording(f, expected), X0, method=method, **arguments, **restrictions)
    expected = distinct(expected)[:-1][:250]  # the last may be a point that it stops at early
    _, points = path(solver, budget=len(expected) + 20, **restrictions)
    assert len(expected) > 10
    np.testing.assert_allclose(points[: len(expected)], expected, rtol=1e-6, atol=1e-9)


def test_tnc_releases_bounds_as_it_does_by_default_and_goes_on_to_the_rule(path):
    """Each variable of this chain is free to leave its bound only once the one before has."""

    def chain(x):
        return (x[0] - 1) ** 2 + np.sum(np.diff(x) ** 2) + (1 - x[-1]) ** 2

    def slope(x):
        steps = np.diff(np.r_[1, x, 1])
        return 2 * (steps[:-1] - steps[1:])

    box, expected = Bounds(np.zeros(10), np.r_[np.full(9, 0.9), np.inf]), []
    minimize(recording(chain, expected), np.zeros(10), jac=slope, method="TNC", bounds=box)
    row, points = path("scipy-tnc", chain, np.zeros(10), slope, None, 1e-7, 1000, bounds=box)
    assert row["status"] == "converged"
    shared = min(len(points), len(distinct(expected)) - 1)
    assert shared > 30
    assert points[:shared] == distinct(expected)[:shared]


def test_slsqp_stops_at_the_first_iterate_that_meets_the_rule(path):
    iterates = []
    minimize(f, X0, jac=recording(g, iterates), method="SLSQP", tol=1e-30)
    first = next(
        k for k, x in enumerate(iterates) if np.abs(g(x)).max() <= 1e-5 * np.hypot.reduce(x)
    )
    row, points = path("scipy-slsqp", tol=1e-5)
    assert (row["status"], row["LIT"]) == ("converged", first)
    assert points[-1] == tuple(iterates[first])


def test_slsqp_stops_at_a_solution_that_its_line_search_found(path):
    """On this quadratic, the first trial point overshoots and the second is the minimiser."""
    row, _ = path("scipy-slsqp", lambda x: 2 * x @ x, X0, lambda x: 4 * x, None, 1e-7)
    assert (row["status"], row["IF"], row["LIT"]) == ("converged", 3, 1)


def test_cobyqa_uses_no_derivatives_and_reports_its_own_iterations(path):
    row, _ = path("scipy-cobyqa", lambda x: x @ x, X0, lambda x: 2 * x, None, 1e-6, bounds=BOX)
    assert (row["status"], row["ng"], row["nh"]) == ("converged", 0, 0)
    assert 0 < row["LIT"] < row["IF"]


def test_ipopt_keeps_its_default_least_barrier_parameter(solve, sif_root):
    pytest.importorskip("ipyopt")
    problem = load_problem(sif_root / "general" / "HS57.SIF", source="sif")
    row = solve("ipopt:hessian=lbfgs", problem)
    assert row["status"] == "converged"
    assert row["f"] == pytest.approx(0.02845966, abs=1e-7)
    assert row["IF"] < 29  # 23, and 35 when its mu_min follows our tol


def test_ipopt_still_detects_that_a_problem_is_infeasible(path):
    pytest.importorskip("ipyopt")
    far = LinearConstraint([[1.0, 2, 3, 4]], 20, np.inf)
    row, _ = path("ipopt", tol=1e-7, constraints=[BALL, far])
    assert row["status"] == "failed"
    assert "Infeasible_Problem_Detected" in row["message"]


def test_nlopt_names_its_result(path):
    pytest.importorskip("nlopt")
    row, _ = path("nlopt-lbfgs", jac=lambda x: -g(x), tol=1e-7)
    assert "NLopt's result is FAILURE" in row["message"]
    assert "10 trials" in row["message"]


def test_a_package_that_is_too_old_is_refused_before_anything_runs(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda package: object())
    monkeypatch.setattr(metadata, "version", lambda package: "2.6.2")
    with pytest.raises(CgbenchError, match=r"nlopt 2.6.2 is too old; .*'nlopt>=2.10'.*conda-forge"):
        parse_solver("nlopt-lbfgs")
