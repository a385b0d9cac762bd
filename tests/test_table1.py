"""The solvers on the built-in problems, against the paper's Table 1."""

import numpy as np
import pytest

import cglbfgs
from cgbench import load_problem, run
from cgbench.paper.table1 import AS_RUN, table1

PAPER = {spec.name: spec.paper for spec in table1()}
ALGORITHMS = ("cg-lbfgs-1", "cg-lbfgs-2")

# The counts that equal the paper's, and stay so when f and g are disturbed in their last digits.
BOTH = "BRYBND DQDRTIC DQRTIC LIARWHD MANCINO NONDIA QUARTC SROSENBR TOINTGSS TQUARTIC WOODS"
STABLE = [
    *((name, method) for name in BOTH.split() for method in ALGORITHMS),
    ("MOREBV", "cg-lbfgs-1"),
    ("VAREIGVL", "cg-lbfgs-1"),
    ("BROWNAL", "cg-lbfgs-2"),
    ("SENSORS", "cg-lbfgs-2"),
]


@pytest.mark.parametrize("noise", [0, 1e-15])
@pytest.mark.parametrize(("name", "method"), STABLE)
def test_the_papers_count_exactly(name, method, noise):
    problem, rng = load_problem(name, source="builtin"), np.random.default_rng(0)

    def fun(x):
        f, g = problem.value_and_gradient(x)
        return f * (1 + noise * rng.uniform(-1, 1)), g * (1 + noise * rng.uniform(-1, 1, g.size))

    result = cglbfgs.minimize(fun, problem.x0, jac=True, method=method)
    assert result.success
    assert result.nfev == PAPER[name][method].IF


def test_the_papers_baseline_has_the_counts_of_m_3():
    names = ["DQDRTIC", "LIARWHD", "MOREBV", "NONDIA", "SCHMVETT", "TOINTGSS", "TQUARTIC"]
    frame = run(names, [AS_RUN, "lbfgsb"], source="builtin", repeat=False)
    exact = frame["IF"] == frame["paper_IF"]
    assert exact.groupby(frame["solver"]).sum().to_dict() == {AS_RUN: len(names), "lbfgsb": 0}


@pytest.mark.parametrize("method", ALGORITHMS)
def test_morebv_is_exact_from_a_start_of_9_digits(method):
    problem = load_problem("MOREBV", source="builtin")
    x0 = np.array([float(f"{value:.8e}") for value in problem.x0])
    result = cglbfgs.minimize(problem.value_and_gradient, x0, jac=True, method=method, tol=1e-7)
    assert result.nfev == PAPER["MOREBV"][method].IF


@pytest.mark.parametrize("method", ALGORITHMS)
def test_all_35_converge_and_most_counts_are_within_a_factor_of_2(method):
    close = 0
    for name, figures in PAPER.items():
        problem = load_problem(name, source="builtin")
        result = cglbfgs.minimize(
            problem.value_and_gradient, problem.x0, method=method, maxfun=200_000
        )
        assert result.success, name
        close += 0.5 <= result.nfev / figures[method].IF <= 2
    assert close >= 31
