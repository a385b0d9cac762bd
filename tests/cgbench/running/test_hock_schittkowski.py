"""The verdict on constrained problems whose optima are known."""

import os
from pathlib import Path

import numpy as np
import pytest

import cgbench
import sifkit
from cgbench.running.rule import Rule

FOLDER = os.environ.get("CGBENCH_TEST_SIF")
pytestmark = pytest.mark.skipif(not FOLDER, reason="CGBENCH_TEST_SIF is not set")


def path(name):
    return Path(FOLDER) / "general" / f"{name}.SIF"


@pytest.mark.parametrize("solver", ["scipy-slsqp", "scipy-trust-constr"])
@pytest.mark.parametrize("name", ["HS7", "HS22", "HS35", "HS43", "HS65", "HS71", "HS74", "HS118"])
def test_a_run_converges_at_the_stated_optimum_and_not_before(solve, name, solver):
    problem = cgbench.load_problem(path(name), source="sif")
    row = solve(solver, problem, tol=1e-6)
    assert row["status"] == "converged"
    assert row["f"] == pytest.approx(sifkit.stated_optimum(path(name)), rel=1e-5, abs=1e-5)
    assert solve(solver, problem, tol=1e-6, max_evals=row["IF"] // 2)["status"] == "max-evals"


@pytest.mark.parametrize(
    ("name", "solution"),
    [("HS7", [0, np.sqrt(3)]), ("HS35", [4 / 3, 7 / 9, 4 / 9]), ("HS43", [0, 1, 2, -1])],
)
def test_the_rule_holds_at_the_exact_solution_and_nowhere_near(name, solution):
    problem = cgbench.load_problem(path(name), source="sif")
    rule = Rule(problem, problem.x0, "absolute", 1e-12, "inf")
    x = np.array(solution, dtype=float)
    assert rule.holds(x, *problem.value_and_gradient(x))
    for near in x + 1e-9 * np.random.default_rng(0).normal(size=(20, x.size)):
        assert not rule.holds(near, *problem.value_and_gradient(near))
