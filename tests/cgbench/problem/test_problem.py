"""`Problem`, on functions whose derivatives are known."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse.linalg import aslinearoperator

from cgbench import CgbenchError, Problem
from cgbench.errors import UnsupportedProblem
from cgbench.problem import warm_up

X, V = np.array([0.5, -1.0, 2.0]), np.array([1.0, 2.0, -3.0])


def rosenbrock(**arguments):
    return Problem.from_functions("ROSEN", rosen, X, **{"jac": rosen_der} | arguments)


def sphere(lower=1.0, upper=1.0):
    return NonlinearConstraint(
        lambda x: x @ x, lower, upper, jac=lambda x: 2 * x, hess=lambda x, u: 2 * u[0] * np.eye(3)
    )


def test_the_constructor_takes_one_function():
    box = np.full(3, -np.inf), np.full(3, np.inf)
    problem = Problem("Q", {}, "builtin", X.copy(), *box, lambda x: (x @ x, 2 * x))
    assert (problem.value(V), problem.kind) == (14, "unconstrained")
    assert replace(problem, _evaluate=lambda x: (1.0, x)).value(V) == 1
    assert replace(problem, n_constraints=2).kind == "constrained"
    assert problem.operations.hessian is None
    with pytest.raises(UnsupportedProblem, match="builtin gives Q no Hessian; use the source sif"):
        problem.hessian(X)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix, aslinearoperator])
def test_a_hessian_in_any_form_gives_both_operations(form):
    problem = rosenbrock(hess=lambda x: form(rosen_hess(x)))
    assert_allclose(problem.hessian(X, weight=2).toarray(), 2 * rosen_hess(X))
    for x in (X, X, V):
        assert_allclose(problem.hessian_product(x, V), rosen_hess(x) @ V)


def test_products_alone_give_no_matrix():
    problem = rosenbrock(hess=BFGS(), hessp=rosen_hess_prod)
    assert_allclose(problem.hessian_product(X, V), rosen_hess(X) @ V)
    with pytest.raises(UnsupportedProblem, match=r"give Problem\.from_functions hess$"):
        problem.hessian(X)


def test_f_alone_does_not_call_the_gradient():
    assert rosenbrock(jac=lambda x: 1 / 0).value(X) == rosen(X)


def test_a_function_that_works_in_place_harms_nothing():
    def both(x, shift):
        x -= shift
        buffer[:] = 2 * x
        return x @ x, buffer

    buffer, x = np.empty(3), V.copy()
    problem = Problem.from_functions("Q", both, X, jac=True, args=1.0)
    f, g = problem.value_and_gradient(x)
    problem.value(X)
    assert (f, g.tolist(), x.tolist()) == (17, [0, 2, -8], V.tolist())


def test_differences_stay_inside_the_bounds():
    def fun(x):
        assert x[0] >= 0.5
        assert x[1] <= -1
        return rosen(x)

    problem = Problem.from_functions("R", fun, X, bounds=[(0.5, None), (None, -1), (None, None)])
    assert_allclose(problem.value_and_gradient(X)[1], rosen_der(X), rtol=1e-8)


def test_constraints_of_every_form_are_stacked_in_order():
    product = {"type": "ineq", "fun": lambda x, a: a * x[0] * x[1], "args": (3,)}
    problem = rosenbrock(
        hess=rosen_hess, constraints=[LinearConstraint([[1, 2, 3]], ub=4), sphere(), product]
    )
    c, jacobian = problem.constraints_and_jacobian(X)
    assert c.tolist() == problem.constraints(X).tolist() == [4.5, 5.25, -1.5]
    assert_allclose(jacobian.toarray(), [[1, 2, 3], 2 * X, [-3, 1.5, 0]], atol=1e-9)
    assert problem.c_lower.tolist() == [-np.inf, 1, 0]
    assert problem.c_upper.tolist() == [4, 1, np.inf]
    assert problem.is_linear.tolist() == [True, False, False]
    assert not problem.offers("hessian")  # a dict has no second derivatives


def test_second_derivatives_are_the_lagrangians():
    problem = rosenbrock(hess=rosen_hess, constraints=[LinearConstraint(np.eye(3), 0), sphere()])
    u, expected = [1, 2, 3, 4], 0.5 * rosen_hess(X) + 8 * np.eye(3)
    assert_allclose(problem.hessian(X, u, 0.5).toarray(), expected)
    assert_allclose(problem.hessian_product(X, V, u, 0.5), expected @ V)
    assert_allclose(problem.hessian(X).toarray(), rosen_hess(X))


def test_kinds():
    def system(constraint):
        return Problem.from_functions("S", None, X, constraints=constraint)

    assert rosenbrock(bounds=Bounds(0, np.inf), constraints={}).kind == "bounded"
    assert rosenbrock(constraints=sphere()).kind == "constrained"
    assert system(sphere(upper=2)).kind == "constrained"
    assert system(sphere()).kind == "equations"
    with pytest.raises(UnsupportedProblem, match="no least-squares form"):
        rosenbrock(constraints=sphere()).as_least_squares()


def test_the_least_squares_form_has_exact_derivatives_and_keeps_the_bounds():
    equations = [sphere(), LinearConstraint([[1, 0, 0]], 2, 2)]
    system = Problem.from_functions("S", None, X, bounds=Bounds(-5, 5), constraints=equations)
    problem = system.as_least_squares()
    r, jacobian = np.array([4.25, -1.5]), np.array([2 * X, [1, 0, 0]])
    hessian = jacobian.T @ jacobian + 2 * r[0] * np.eye(3)
    assert (problem.kind, problem.n_constraints, problem.n_bounds) == ("least-squares", 0, 6)
    assert problem.value(X) == problem.value_and_gradient(X)[0] == r @ r / 2
    assert_allclose(problem.residuals(X), r)
    assert_allclose(problem.residuals_and_jacobian(X)[1].toarray(), jacobian)
    assert_allclose(problem.value_and_gradient(X)[1], jacobian.T @ r)
    assert_allclose(problem.hessian(X, weight=2).toarray(), 2 * hessian)
    assert_allclose(problem.hessian_product(X, V), hessian @ V)


def test_use_does_not_change_the_pickle():
    problem = rosenbrock(hess=rosen_hess)
    before = pickle.dumps(problem)
    warm_up(problem, "value", "hessian", "hessian_product")
    assert pickle.dumps(problem) == before
    assert pickle.loads(before).value(X) == rosen(X)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: Problem.from_functions(rosen, X, X), "first argument is the problem's name"),
        (lambda: Problem.from_functions("R", None, X), "fun must be a function"),
        (lambda: Problem.from_functions("R", rosen, [[1, 2]]), r"R: x0 .* shape \(1, 2\)"),
        (lambda: Problem.from_functions("R", rosen, [1, np.nan]), "x0 must be finite"),
        (lambda: Problem.from_functions("R", lambda x: (1, x), X).value(X), "pass jac=True"),
        (lambda: Problem.from_functions("R", lambda x: None, X).value(X), "not None"),
        (lambda: rosenbrock(jac=True).value(X), r"must return \(f, gradient\)"),
        (lambda: rosenbrock(jac=X), "jac must be a function"),
        (lambda: rosenbrock(jac=lambda x: x[1:]).value_and_gradient(X), "length 3, but"),
        (lambda: rosenbrock(hess=rosen_der).hessian(X), r"shape \(3, 3\), not \(1, 3\)"),
        (lambda: rosenbrock(bounds=[(0, 1)] * 2), "length 3, not 2"),
        (lambda: rosenbrock(bounds=(0, 1)), r"a \(min, max\) for each"),
        (lambda: rosenbrock(bounds=[(1, 0)] * 3), "leave no room"),
        (lambda: rosenbrock(constraints={"type": "le", "fun": sum}), "'eq' or 'ineq'"),
        (lambda: rosenbrock(constraints=sum), "a constraint is a dict"),
        (lambda: rosenbrock().value([1, 2]), r"3 variables, but x has shape \(2,\)"),
        (lambda: rosenbrock(hess=rosen_hess).hessian(X, [1]), "0 constraints, but u"),
        (lambda: rosenbrock().constraints(X), "no general constraints"),
        (lambda: rosenbrock().offers("hesian"), "did you mean 'hessian'"),
    ],
)
def test_mistakes_are_named(act, message):
    with pytest.raises(CgbenchError, match=message):
        act()
