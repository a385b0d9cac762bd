"""Second derivatives, constraints and least squares: what solvers get, and what is counted."""

from collections import Counter
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    NonlinearConstraint,
    least_squares,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)

from cgbench import Problem


def optional(solver, package):
    missing = pytest.mark.skipif(not find_spec(package), reason=f"needs {package}")
    return pytest.param(solver, marks=missing)


IPOPT = [optional(solver, "ipyopt") for solver in ("ipopt", "ipopt:hessian=lbfgs")]
CONSTRAINED = ["scipy-slsqp", "scipy-trust-constr", "scipy-trust-constr:hessian=bfgs", *IPOPT]
BOUNDED = ["scipy-tnc", optional("nlopt-lbfgs", "nlopt"), *CONSTRAINED]
NEWTON = ["scipy-newton-cg", "scipy-trust-krylov"]


def rosenbrock(x0=(-1.2, 1), **more):
    return Problem.from_functions("ROSEN", rosen, x0, jac=rosen_der, **{"hess": rosen_hess} | more)


def on_disc(x0=(0.2, 0.1), **more):
    """x + y over the unit disc, with the minimum −√2."""
    disc = NonlinearConstraint(
        lambda x: x @ x, -np.inf, 1, lambda x: 2 * x, lambda x, v: 2 * v[0] * np.eye(2)
    )
    functions = {"jac": np.ones_like, "hess": lambda x: np.zeros((2, 2)), "constraints": disc}
    return Problem.from_functions("DISC", np.sum, x0, **functions | more)


def system():
    def jacobian(x):
        return [[-20 * x[0], 10], [-1, 0]]

    equations = {
        "type": "eq",
        "fun": lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]],
        "jac": jacobian,
    }
    return Problem.from_functions("SYSTEM", None, [-1.2, 1], constraints=equations)


@pytest.mark.parametrize("solver", ["scipy-bfgs", "scipy-nelder-mead", *NEWTON, *BOUNDED])
def test_a_named_solver_is_stopped_by_the_rule_or_the_budget(solve, solver):
    row = solve(solver, rosenbrock(), tol=1e-6)
    assert (row["status"], row["message"], row["kind"]) == ("converged", "", "unconstrained")
    assert row["f"] < 1e-10
    assert (row["nh"] > 0) == (solver in [*NEWTON, "scipy-trust-constr", "ipopt"])
    assert (row["ng"] == 0) == (solver == "scipy-nelder-mead")
    assert solve(solver, rosenbrock(), tol=1e-2)["IF"] < row["IF"]
    short = solve(solver, rosenbrock(), max_evals=5)
    assert (short["status"], short["IF"]) == ("max-evals", 5)
    at_once = solve(solver, rosenbrock([1, 1]))
    assert (at_once["status"], at_once["IF"], at_once["LIT"]) == ("converged", 1, 0)


@pytest.mark.parametrize("solver", ["scipy-nelder-mead", *BOUNDED])
def test_a_named_solver_keeps_to_bounds(solve, solver):
    row = solve(solver, rosenbrock(bounds=[(None, 0.5), (None, None)]), tol=1e-6)
    assert (row["status"], row["kind"], row["violation"]) == ("converged", "bounded", 0)
    assert row["f"] == pytest.approx(0.25, abs=1e-5)


@pytest.mark.parametrize("solver", CONSTRAINED)
def test_a_named_solver_keeps_to_constraints(solve, solver):
    row = solve(solver, on_disc((-3, -2)), tol=1e-6)
    assert (row["status"], row["kind"], row["m"]) == ("converged", "constrained", 1)
    assert row["f"] == pytest.approx(-np.sqrt(2), abs=1e-5)
    assert max(row["violation"], row["gnorm"]) <= 1.1e-6
    assert 0 < row["nj"] <= row["nc"]
    assert np.isnan(row["trace_f"][0])  # f is −5 at the start, but that is not feasible
    assert np.nanmin(row["trace_f"]) == pytest.approx(row["f"], abs=1e-5)


def test_a_solver_that_cannot_get_past_a_nan_is_soon_stopped(solve):
    def method(fun, x0, constraints, callback):
        constraints[0].fun(np.nan * x0)
        while True:
            callback(x0)

    row = solve(method, on_disc())
    assert (row["status"], row["LIT"]) == ("failed", 101)
    assert "NaN" in row["message"]


def test_counts_are_those_of_scipy_alone(solve):
    alone = {}

    def method(fun, x0, jac, hessp, **_):
        alone.update(minimize(fun, x0, jac=jac, hessp=hessp, method="Newton-CG"))
        return alone

    row = solve(method, rosenbrock(hess=None, hessp=rosen_hess_prod))
    assert (row["nf"], row["ng"], row["nh"]) == (alone["nfev"], alone["njev"], alone["nhev"])


def test_a_call_for_f_alone_computes_no_gradient(solve):
    computed = Counter()

    def jac(x):
        computed["g"] += 1
        return rosen_der(x)

    def method(fun, x0, jac, **_):
        computed.clear()
        for k in range(10):
            fun(x0 + k)
        jac(x0 + 9), jac(x0)
        computed["in the solve"] = computed["g"]

    row = solve(method, Problem.from_functions("ROSEN", rosen, [0, 3], jac=jac))
    assert (row["IF"], row["nf"], row["ng"], computed["in the solve"]) == (11, 10, 2, 2)


class TestOwnSolver:
    def test_what_it_does_not_name_is_as_without_second_derivatives(self, solve):
        got = {}
        solve(lambda fun, x0, **others: got.update(others), rosenbrock())
        assert set(got) == {"args", "jac", "hess", "hessp", "bounds", "constraints", "callback"}
        assert (got["hess"], got["hessp"], got["constraints"]) == (None, None, ())

    @pytest.mark.parametrize("wants_sparse", [False, True])
    def test_it_gets_the_hessians_that_it_names(self, solve, wants_sparse):
        def newton(fun, x, jac, hess, hessp, callback):
            while True:
                matrix = hess(x)
                assert sparse.issparse(matrix) == wants_sparse
                assert hessp(x, x) == pytest.approx(matrix @ x)
                x = x - np.linalg.solve(matrix @ np.eye(2), jac(x))
                callback(x)

        if wants_sparse:
            newton.sparse = True
        row = solve(newton, rosenbrock())
        assert (row["status"], row["nf"], row["nh"]) == ("converged", 0, 2 * row["LIT"])

    @pytest.mark.parametrize(
        ("method", "status"), [("BFGS", "converged"), ("trust-exact", "unsupported")]
    )
    def test_without_a_hessian_only_a_method_that_needs_one_is_unsupported(
        self, solve, method, status
    ):
        def wrapper(fun, x0, jac, hess, callback, **_):
            return minimize(fun, x0, jac=jac, hess=hess, method=method, callback=callback, tol=0)

        row = solve(wrapper)
        assert row["status"] == status
        assert ("source sif" in row["message"]) == (status == "unsupported")

    @pytest.mark.parametrize("method", ["SLSQP", "trust-constr"])
    @pytest.mark.filterwarnings("ignore")
    def test_scipy_takes_the_constraints_as_they_come(self, solve, method):
        def wrapper(fun, x0, constraints, **others):
            return minimize(fun, x0, method=method, constraints=constraints, tol=1e-14, **others)

        row = solve(wrapper, on_disc(bounds=[(-0.6, 5), (-5, 5)]), tol=1e-3)
        assert (row["status"], row["f"]) == ("converged", pytest.approx(-1.4, abs=1e-2))

    @pytest.mark.parametrize(
        ("x", "message"), [([-1, -1], "x is not feasible"), ([0.6, 0.8], "rule does not hold")]
    )
    def test_a_claim_is_not_believed(self, solve, x, message):
        row = solve(lambda fun, x0, constraints: {"x": x, "success": True}, on_disc())
        assert (row["status"], row["violation"]) == ("failed", pytest.approx(np.dot(x, x) - 1))
        assert message in row["message"]

    def test_a_maximum_is_not_a_solution(self, solve):
        row = solve(lambda fun, x0, constraints: np.sqrt([0.5, 0.5]), on_disc())
        assert (row["status"], row["gnorm"]) == ("failed", pytest.approx(1))

    @pytest.mark.parametrize("call", ["hessp(x, x)", "constraints[0].fun(x := x + 1)"])
    def test_no_kind_of_call_goes_on_for_ever(self, solve, call):
        code = compile(call, "call", "eval")

        def method(fun, x, hessp, constraints):
            constraints[0].fun(x)
            variables = locals()
            while True:
                eval(code, variables)

        assert solve(method, on_disc(), max_evals=50)["status"] in ("failed", "max-evals")

    def test_it_gets_the_residuals_that_it_names(self, solve):
        alone = {}

        def method(fun, x0, residuals, residual_jac):
            alone.update(least_squares(residuals, x0, residual_jac))
            return alone

        row = solve(method, system(), least_squares=True)
        assert (row["status"], row["nf"], row["ng"]) == ("converged", alone["nfev"], alone["njev"])


@pytest.mark.parametrize(
    "solver", ["scipy-least-squares", "scipy-least-squares:method=dogbox", "cg-lbfgs-2", "lbfgsb"]
)
def test_a_system_in_least_squares_form(solve, solver):
    row = solve(solver, system(), least_squares=True)
    assert (row["status"], row["kind"], row["m"]) == ("converged", "least-squares", 0)
    assert row["f0"] == row["trace_f"][0] == pytest.approx(24.2 / 2)
    assert row["f"] < 1e-12


def test_a_system_as_it_is_and_other_kinds_under_least_squares(solve):
    row = solve("scipy-slsqp", system())
    assert (row["status"], row["kind"], row["gnorm"]) == ("converged", "equations", 0)
    assert solve("lbfgsb", least_squares=True)["kind"] == "unconstrained"


@pytest.mark.parametrize(
    ("solver", "problem", "remedy"),
    [
        ("lbfgsb", on_disc(), "scipy-slsqp"),
        ("lbfgsb", system(), "--least-squares"),
        ("scipy-least-squares", system(), "--least-squares"),
        ("scipy-least-squares", rosenbrock(), "lbfgsb"),
        ("scipy-bfgs", rosenbrock(bounds=[(0, 1)] * 2), "lbfgsb"),
        ("scipy-bfgs", rosenbrock(np.zeros(5001)), "smaller size"),
        ("scipy-newton-cg", None, "source sif"),
        ("scipy-trust-krylov", rosenbrock(hess=None), "hess or hessp"),
        ("scipy-trust-constr", system(), "hessian=bfgs"),
        (lambda fun, x0, **_: x0, on_disc(), "`constraints`"),
        (lambda fun, x0, constraints: [fun(x0 + 1), fun(x0)], on_disc(), "never evaluated"),
        (lambda fun, x0, residuals: x0, rosenbrock(), "--least-squares"),
    ],
)
def test_an_unsupported_row_says_what_would_work(solve, solver, problem, remedy):
    row = solve(solver, problem)
    assert (row["status"], "IF" in row) == ("unsupported", False)
    assert remedy in row["message"]
