"""The solvers known by name, under the harness's rule, budget and clocks."""

import subprocess
import sys
import time
from importlib.util import find_spec

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, OptimizeResult, minimize, rosen, rosen_der, rosen_hess

from cgbench import Problem
from cgbench.errors import UnsupportedProblem
from cgbench.running import clocks
from cgbench.running.noise import starting_point
from cgbench.running.rule import Rule
from cgbench.running.worker import ENOUGH_SOLVES
from cgbench.solvers.named import ipopt

NEEDS_CG_DESCENT = pytest.mark.skipif(not find_spec("pycgdescent"), reason="needs pycgdescent")
UNBOUNDED = [
    "scipy-cg",
    pytest.param("cg-descent", marks=NEEDS_CG_DESCENT),
    pytest.param("cg-descent:memory=0", marks=NEEDS_CG_DESCENT),
]
BOUNDED = ["cg-lbfgs-2", "lbfgsb"]


@pytest.mark.parametrize("solver", BOUNDED + UNBOUNDED)
class TestEverySolver:
    def test_converges_and_is_recorded(self, solve, solver):
        row = solve(solver)
        assert (row["status"], row["message"]) == ("converged", "")
        assert row["gnorm"] <= 1e-7 * row["xnorm"]
        assert 0 < row["LIT"] < row["IF"] == row["trace_IF"][-1]
        assert row["trace_f"][0] == row["f0"] == rosen([-1.2, 1, -1.2, 1])
        assert 0 < row["CPU_eval"] <= row["CPU"]

    def test_needs_exactly_the_evaluations_counted(self, solve, solver):
        needed = solve(solver)["IF"]
        assert solve(solver, max_evals=needed)["status"] == "converged"
        for budget in (1, needed - 1):
            row = solve(solver, max_evals=budget)
            assert (row["status"], row["IF"]) == ("max-evals", budget)

    def test_stops_sooner_at_a_looser_tolerance(self, solve, solver):
        row = solve(solver, tol=1e-2, norm="2")
        assert 1e-7 * row["xnorm"] < row["gnorm"] <= 1e-2 * row["xnorm"]
        assert row["IF"] < solve(solver)["IF"]

    def test_a_start_that_meets_the_rule_costs_one_evaluation(self, solve, toy, solver):
        row = solve(solver, toy(x0=[1 + 1e-12, 1, 1, 1]))
        assert (row["status"], row["LIT"], row["IF"]) == ("converged", 0, 1)

    def test_a_nan_objective_is_never_a_success(self, solve, toy, solver):
        row = solve(solver, toy(lambda x: (np.nan, np.zeros(4))), max_evals=500)
        assert row["status"] in ("failed", "max-evals")

    def test_general_constraints_are_unsupported(self, solve, toy, solver):
        row = solve(solver, toy(n_constraints=2))
        assert (row["status"], row["n"]) == ("unsupported", 4)
        assert "IF" not in row


@pytest.mark.parametrize("m", [3, 5])
def test_lbfgsb_counts_are_those_of_scipy_alone(solve, m):
    def stop(intermediate_result):
        x = intermediate_result.x
        if np.abs(rosen_der(x)).max() <= 1e-7 * max(1, np.linalg.norm(x)):
            raise StopIteration

    options = {"maxcor": m, "ftol": 0, "gtol": 0}
    start = [-1.2, 1, -1.2, 1]
    alone = minimize(rosen, start, jac=rosen_der, method="L-BFGS-B", callback=stop, options=options)
    row = solve("lbfgsb" if m == 5 else f"lbfgsb:m={m}")
    assert (row["LIT"], row["IF"], row["f"]) == (alone.nit, alone.nfev, alone.fun)


def test_lbfgsb_goes_on_when_a_step_leaves_f_unchanged(solve, toy):
    assert solve("lbfgsb", toy(lambda x: (1e6 + rosen(x), rosen_der(x))))["status"] == "converged"


@pytest.mark.parametrize("solver", BOUNDED)
def test_bounds_are_passed_and_the_projected_gradient_decides(solve, toy, solver):
    centre = np.array([2.0, -3.0, 0.5])
    problem = toy(lambda x: ((x - centre) @ (x - centre), 2 * (x - centre)), [9, 0, 0], -1, 1)
    row = solve(solver, problem)
    assert (row["status"], row["n_bounds"]) == ("converged", 6)
    assert row["f"] == pytest.approx(1 + 4)
    assert row["f0"] == 1 + 9 + 0.25  # the start is moved into the box


@pytest.mark.parametrize("solver", UNBOUNDED)
def test_bounds_are_never_dropped(solve, toy, solver):
    row = solve(solver, toy(upper=5))
    assert row["status"] == "unsupported"
    assert "bounds" in row["message"]


def test_a_problem_that_its_source_cannot_give_is_unsupported(solve):
    row = solve("lbfgsb", UnsupportedProblem("it has equations"))
    assert row == {"status": "unsupported", "message": "it has equations"}


def test_noise_is_seeded_tiny_and_inside_the_box(toy):
    problem = toy(x0=[0, 1e6, -3] * 50, lower=-3)
    assert np.array_equal(starting_point(problem, 0), problem.x0)
    x = starting_point(problem, 1)
    assert np.array_equal(x, starting_point(problem, 1))
    assert not np.array_equal(x, starting_point(problem, 2))
    assert (np.abs(x - problem.x0) <= 1.2e-15 * np.maximum(1, np.abs(problem.x0))).all()
    assert x[::3].all()
    assert x.min() == -3
    change = (starting_point(problem, 1, 0.01) - problem.x0)[1::3] / 1e6
    assert 0.009 < np.abs(change).max() <= 0.01


@pytest.mark.parametrize("waits_for_it", [True, False])
def test_a_child_process_counts_in_cpu(solve, waits_for_it):
    work = "import time\nwhile time.process_time() < 0.3: pass\nprint(flush=True); input()"
    children = []

    def method(fun, x0, **_):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        children.append(subprocess.Popen([sys.executable, "-S", "-c", work], **pipes))
        children[0].stdout.readline()
        if waits_for_it:
            children[0].communicate(b"\n")

    cpu = solve(method)["CPU"]
    if not waits_for_it:
        children[0].communicate(b"\n")
    assert cpu > 0.25


class TestClocks:
    """On clocks that move only when the test moves them."""

    @pytest.fixture
    def spend(self, monkeypatch):
        now = [0.0]
        for name in ("process_time", "perf_counter"):
            monkeypatch.setattr(time, name, lambda: now[0])
        monkeypatch.setattr("cgbench.running.referee.perf_counter", lambda: now[0])
        return lambda seconds: now.__setitem__(0, now[0] + seconds)

    @pytest.fixture
    def costing(self, toy, spend):
        return lambda seconds: toy(lambda x: (spend(seconds), (rosen(x), rosen_der(x)))[1])

    @pytest.mark.parametrize("unit", [1e-6, 1.0], ids=["wall clock", "process clock"])
    def test_the_harness_is_not_charged_to_the_solver(
        self, solve, spend, costing, unit, monkeypatch
    ):
        monkeypatch.setattr(Rule, "holds", lambda *_: spend(50 * unit))

        def method(fun, x0, jac, callback, **_):
            for k in range(10):
                fun(x0 + k), jac(x0 + k)
                spend(7 * unit)
                callback(x0 + k + 0.5)  # a point that only the harness evaluates
            return OptimizeResult(x=x0)

        row = solve(method, costing(2 * unit))
        assert (row["LIT"], row["IF"]) == (10, 10)
        assert (row["CPU"], row["CPU_eval"]) == pytest.approx((90 * unit, 20 * unit))

    def test_a_fit_of_multipliers_counts_for_neither_cpu_nor_timeout(
        self, solve, spend, monkeypatch
    ):
        monkeypatch.setattr(Rule, "holds", lambda *_: spend(50))

        def method(fun, x0, constraints, callback, **_):
            for k in range(3):
                spend(7)
                callback(x0 + k)
            return x0

        line = {"type": "eq", "fun": np.sum, "jac": np.ones_like}
        problem = Problem.from_functions("LINE", rosen, [0, 0], jac=rosen_der, constraints=line)
        row = solve(method, problem, timeout=30)
        assert (row["status"], row["CPU"]) == ("failed", pytest.approx(21))

    @pytest.mark.skipif(not find_spec("ipyopt"), reason="needs ipyopt")
    def test_the_adapter_is_not_charged_to_ipopt(self, solve, spend, monkeypatch):
        def slowly(pattern, out, matrix, fill=ipopt._Pattern.fill):
            spend(50)
            fill(pattern, out, matrix)

        monkeypatch.setattr(ipopt._Pattern, "fill", slowly)
        line = LinearConstraint([1, 1], 1, 1)
        given = {"jac": rosen_der, "hess": rosen_hess, "constraints": line}
        row = solve("ipopt", Problem.from_functions("LINE", rosen, [0, 0], **given))
        assert (row["status"], row["CPU"]) == ("converged", 0)
        assert min(row["nj"], row["nh"]) > 0

    def test_f_alone_costs_f_and_with_its_gradient_costs_one_evaluation(self, solve, spend):
        fun, jac = (lambda x: spend(1) or rosen(x)), (lambda x: spend(10) or rosen_der(x))

        def method(fun, x0, jac, **_):
            fun(x0 + 1), fun(x0 + 2), jac(x0 + 2)

        row = solve(method, Problem.from_functions("ROSEN", fun, [0, 0], jac=jac))
        assert (row["CPU"], row["CPU_eval"]) == pytest.approx((1 + 11, 1 + 11))

    @pytest.mark.parametrize(
        ("costs", "cpu", "repeats"),
        [
            ([0.3, 0.03, 0.05, 0.04], 0.04, 3),  # a warm-up, then the median
            ([1e-4] * 99, 1e-4, ENOUGH_SOLVES),
            ([2.0], 2.0, 1),
        ],
    )
    def test_short_runs_are_repeated(self, solve, spend, costs, cpu, repeats):
        left = iter(costs)
        row = solve(lambda fun, x0, **_: (spend(next(left)), x0)[1], repeat=True)
        assert (row["CPU"], row["repeats"]) == (pytest.approx(cpu), repeats)

    @pytest.mark.parametrize(("wait", "solves"), [(1.5, 1), (0.3, 5)])
    def test_repeats_end_by_the_wall_clock_too(self, solve, spend, monkeypatch, wait, solves):
        monkeypatch.setattr(time, "process_time", lambda: 0.0)
        calls = []
        solve(lambda fun, x0, **_: calls.append(spend(wait)), repeat=True)
        assert len(calls) == solves

    def test_a_users_compilation_counts_for_neither_cpu_nor_timeout(self, solve, spend):
        def kernel():
            raise NotImplementedError

        @numba.extending.overload(kernel)
        def slow_to_compile():
            spend(100)
            return lambda: 1

        def method(fun, x0, **_):
            spend(numba.njit(lambda: kernel())())
            fun(x0)
            return x0

        row = solve(method, timeout=5)
        assert (row["status"], row["CPU"]) == ("failed", pytest.approx(1))

    @pytest.mark.parametrize("solver", BOUNDED)
    def test_a_timeout_keeps_the_counts(self, solve, costing, solver):
        row = solve(solver, costing(1.0), timeout=4.5)
        assert (row["status"], row["IF"], row["trace_IF"][-1]) == ("timeout", 5, 5)
        assert row["f"] < row["f0"]

    def test_an_interruption_is_not_taken_for_an_evaluation(self, solve, toy, spend):
        def evaluate(x):
            spend(10 * clocks.INTERRUPTED if x[0] == 3 else 1e-6)
            return 1.0, np.ones(4)

        row = solve(lambda fun, x0, **_: [fun(np.full(4, k)) for k in range(5)], toy(evaluate))
        assert row["CPU_eval"] == pytest.approx(5e-6)
