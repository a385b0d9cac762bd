"""Box constraints."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import Bounds, rosen

import cglbfgs


@pytest.mark.parametrize("name", cglbfgs.METHODS)
@settings(max_examples=20)
@given(n=st.integers(1, 40), seed=st.integers(0, 10_000))
def test_bounded_least_squares_matches_an_exact_method(name, recorded, n, seed):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((2 * n + 2, n)), 3 * rng.standard_normal(2 * n + 2)
    lower = np.where(rng.random(n) < 0.7, rng.uniform(-0.5, 0, n), -np.inf)
    upper = np.where(rng.random(n) < 0.7, rng.uniform(0.01, 0.5, n), np.inf)
    fun = recorded(lambda x: (0.5 * np.sum((A @ x - b) ** 2), A.T @ (A @ x - b)))
    result = cglbfgs.minimize(fun, rng.standard_normal(n), method=name, bounds=Bounds(lower, upper))
    assert result.success
    assert_allclose(result.x, optimize.lsq_linear(A, b, (lower, upper), "bvls", 1e-14).x, atol=1e-5)
    assert all((lower <= x).all() and (x <= upper).all() for x, _ in fun.calls)


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 0.5), (None, None)],
        ((-np.inf, 0.5), (-np.inf, np.inf)),
        np.array([[-9, 0.5], [-9, 9]]),
        [(0.5, 0.5), (0, None)],
        [(None, 0.5)],
        Bounds(ub=0.5),
        Bounds([0, 0], [0.5, 1], keep_feasible=True),
    ],
)
def test_scipys_forms_of_bounds(method, bounds, rosenbrock):
    custom = cglbfgs.METHODS[method]
    result = optimize.minimize(rosenbrock, [3, 3], jac=True, method=custom, bounds=bounds)
    assert result.success
    assert result.x[0] == 0.5
    assert_allclose(result.x[1], 0.25, atol=1e-7)
    assert_array_equal(result.jac, rosenbrock(result.x)[1])


@pytest.mark.parametrize("options", [{"apply": "qr"}, {"skip_dependent": True}, {"clip": False}])
def test_options_work_with_bounds(options, rosenbrock, x0):
    bounds = Bounds(0, [2, 2, 0.7, 2, 2, 2])
    result = cglbfgs.minimize(rosenbrock, x0, bounds=bounds, **options)
    peer = optimize.minimize(rosenbrock, x0, jac=True, bounds=bounds, tol=1e-14)
    assert result.success
    assert_allclose(result.x, peer.x, atol=1e-5)


def test_every_variable_fixed(method, rosenbrock):
    result = cglbfgs.minimize(rosenbrock, [0, 0], method=method, bounds=[(2, 2), (3, 3)])
    assert (result.success, result.nfev, result.x.tolist()) == (True, 1, [2, 3])


def test_a_linear_function_ends_in_a_corner(method):
    c = np.array([1e-3, -1.0, 1e3])
    result = cglbfgs.minimize(
        lambda x: (c @ x, c), np.zeros(3), method=method, bounds=Bounds(-7, 9)
    )
    assert (result.success, result.x.tolist()) == (True, [-7, 9, -7])


def test_unbounded_along_an_open_side(method):
    result = cglbfgs.minimize(
        lambda x: (x[0] - x[1], [1, -1]), [1, 1], method=method, bounds=Bounds(0)
    )
    assert result.status == 4


def test_an_infinite_slope_on_the_bound(method):
    c = np.linspace(-3, 5, 9)

    def entropy(x):
        with np.errstate(all="ignore"):
            return np.sum(x * np.log(x) + c * x), np.log(x) + 1 + c

    result = cglbfgs.minimize(entropy, np.ones(9), method=method, bounds=Bounds(0, 2))
    assert result.success
    assert_allclose(result.x, np.minimum(np.exp(-1 - c), 2), rtol=1e-5)


@pytest.mark.parametrize(("jac", "tol"), [("3-point", 1e-7), ("2-point", 1e-5)])
def test_differences_stay_inside(jac, tol, recorded):
    lower, upper = np.array([0, 0.3, 0.1, -1]), np.array([0.5, 0.3, 0.1 + 1e-9, 1])
    fun = recorded(rosen)
    result = cglbfgs.minimize(fun, np.zeros(4), jac=jac, bounds=Bounds(lower, upper), tol=tol)
    assert result.success
    assert_allclose(result.jac[[0, 3]], optimize.rosen_der(result.x)[[0, 3]], atol=tol)
    assert all((lower <= x).all() and (x <= upper).all() for x, _ in fun.calls)


def test_a_difference_gives_no_slope_at_a_fixed_variable(method):
    result = cglbfgs.minimize(rosen, [0, 0], method=method, bounds=[(0.5, 0.5), (None, None)])
    assert result.success
    assert np.isnan(result.jac).tolist() == [True, False]


def test_a_box_that_holds_nothing_leaves_plus_on_its_path(rosenbrock):
    x0 = np.linspace(-1, 1, 70_001)  # two chunks
    boxed, free = (
        cglbfgs.cg_lbfgs_plus(rosenbrock, x0, jac=True, bounds=box, maxiter=14)
        for box in (Bounds(-50), None)
    )
    assert_allclose(boxed.x, free.x, atol=1e-7)


def test_infinite_bounds_are_no_bounds(method, rosenbrock, x0):
    boxed = cglbfgs.minimize(rosenbrock, x0, method=method, bounds=[(None, None)] * 6)
    assert_array_equal(boxed.x, cglbfgs.minimize(rosenbrock, x0, method=method).x)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, 1), (2, 1)], r"x\[1\] are crossed"),
        ([(np.nan, 1), (0, 1)], r"x\[0\]"),
        ([(np.inf, None), (0, 1)], r"x\[0\]"),
        ([(0, 1)] * 3, "each of 2 variables"),
        (Bounds([0, 0, 0], 1), "each of 2 variables"),
        ((0, 1), "pairs"),
    ],
)
def test_bad_bounds(bounds, message, rosenbrock):
    with pytest.raises(ValueError, match=message):
        cglbfgs.minimize(rosenbrock, [0, 0], bounds=bounds)
