"""SciPy's conventions."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize
from scipy.optimize import rosen, rosen_der

import cglbfgs


def test_every_way_in_gives_one_result(method, rosenbrock, x0):
    custom = cglbfgs.METHODS[method]
    results = [
        cglbfgs.minimize(rosenbrock, x0, jac=True, method=method),
        cglbfgs.minimize(rosenbrock, x0, method=method.upper()),
        cglbfgs.minimize(rosen, x0, (), custom, rosen_der),
        optimize.minimize(rosenbrock, x0, jac=True, method=custom),
        optimize.minimize(rosen, x0, jac=rosen_der, method=custom),
    ]
    for result in results:
        assert_array_equal(result.x, results[0].x)
        assert result.nfev == result.njev == results[0].nfev


def test_the_result_is_whole(method, rosenbrock, x0, recorded):
    fun = recorded(rosenbrock)
    result = pickle.loads(pickle.dumps(cglbfgs.minimize(fun, x0, jac=True, method=method)))
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status, result.rule) == (True, 0, "tol")
    assert result.nfev == len(fun.calls) > result.nit > 0
    assert_array_equal(result.x, fun.calls[-1][0])
    assert result.fun == rosen(result.x)
    assert_array_equal(result.jac, rosen_der(result.x))
    assert np.abs(result.jac).max() <= 1e-7 * np.linalg.norm(result.x)
    if method != "cg":
        assert np.linalg.eigvalsh(result.hess_inv.todense()).min() > 0


@pytest.mark.parametrize("n", [6, 30])
@pytest.mark.parametrize("name", ["cg-lbfgs-plus", "lbfgs"])
def test_hess_inv_has_scipys_attributes(name, n, rosenbrock):
    H = cglbfgs.minimize(rosenbrock, np.zeros(n), method=name, maxiter=25).hess_inv
    assert isinstance(H, optimize.LbfgsInvHessProduct)
    assert H.sk.shape == H.yk.shape == (H.n_corrs, n)
    assert_allclose(H.rho * np.sum(H.sk * H.yk, axis=1), 1)
    assert_allclose(H @ H.yk[-1], H.sk[-1], atol=1e-9 * np.abs(H.sk[-1]).max())


@pytest.mark.parametrize("args", [(3.0,), 3.0])
def test_args(args):
    result = cglbfgs.minimize(
        lambda x, a: np.sum((x - a) ** 2), [0, 0], args, jac=lambda x, a: 2 * (x - a)
    )
    assert_allclose(result.x, 3)


@pytest.mark.parametrize(
    ("jac", "tol"),
    [(None, 1e-7), (False, 1e-7), ("3-point", 1e-7), ("2-point", 1e-4), ("cs", 1e-7)],
)
def test_finite_differences(method, jac, tol, recorded):
    fun = recorded(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
    result = cglbfgs.minimize(fun, [-1.2, 1], method=method, jac=jac, gtol=tol)
    assert result.success
    assert result.nfev == len(fun.calls)
    assert_allclose(result.x, 1, atol=100 * tol)


@pytest.mark.parametrize(("jac", "cost"), [("2-point", 3), ("3-point", 5), ("cs", 3)])
def test_a_gradient_by_differences_has_its_stated_cost(method, jac, cost):
    """Every trial on the way down this bowl lowers f, so each takes a gradient."""
    result = cglbfgs.minimize(lambda x: x @ x, [30.0, 40.0], method=method, jac=jac, maxiter=1)
    assert result.nfev == cost * result.njev > cost


@pytest.mark.parametrize(
    ("options", "order", "limit", "rule"),
    [
        ({"tol": 1e-3}, np.inf, 1e-3 * 1000, "tol"),
        ({"tol": 1e-3, "norm": 2}, 2, 1e-3 * 1000, "tol"),
        ({"gtol": 1e-8}, np.inf, 1e-8, "gtol"),
        ({"gtol": 1e-3, "norm": np.inf}, np.inf, 1e-3, "gtol"),
        ({"gtol": 1e-3, "tol": 1e-12, "norm": "2"}, 2, 1e-3, "gtol"),
    ],
)
def test_the_run_stops_as_soon_as_its_rule_holds(options, order, limit, rule):
    weights, norms = np.linspace(1, 100, 100), []
    result = cglbfgs.minimize(
        lambda x: (0.5 * weights @ (x - 100) ** 2, weights * (x - 100)),
        np.full(100, 101.0),
        callback=lambda intermediate_result: norms.append(
            np.linalg.norm(intermediate_result.jac, order)
        ),
        options=options,
    )
    assert result.rule == rule
    assert norms[-1] <= limit < min(norms[:-1])


def test_scipy_passes_tol_and_options(rosenbrock, x0):
    through = optimize.minimize(
        rosenbrock, x0, jac=True, method=cglbfgs.cg_lbfgs_2, tol=1e-2, options={"m": 2}
    )
    assert_array_equal(through.x, cglbfgs.minimize(rosenbrock, x0, tol=1e-2, m=2).x)
    assert through.nit != cglbfgs.minimize(rosenbrock, x0).nit


@pytest.mark.parametrize("maxiter", [0, 1, 7])
def test_maxiter(method, maxiter, rosenbrock, x0):
    result = cglbfgs.minimize(rosenbrock, x0, method=method, maxiter=maxiter)
    assert (result.nit, result.status, result.success, result.rule) == (maxiter, 1, False, None)
    assert "maxiter" in result.message


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_maxfun_is_never_exceeded(method, jac, x0, recorded):
    for maxfun in range(1, 45):
        fun = recorded(rosen)
        result = cglbfgs.minimize(fun, x0, method=method, jac=jac, maxfun=maxfun)
        assert result.nfev == len(fun.calls) <= maxfun
        assert result.fun == rosen(result.x)
        assert (result.status, "maxfun" in result.message) == (1, True)


def test_both_callbacks_see_each_iterate(method, rosenbrock, x0):
    points, states = [], []

    def spoiling(xk):
        points.append(xk.copy())
        xk[:] = np.nan

    result = cglbfgs.minimize(rosenbrock, x0, method=method, callback=spoiling)
    cglbfgs.minimize(
        rosenbrock,
        x0,
        method=method,
        callback=lambda intermediate_result: states.append(intermediate_result),
    )
    assert len(points) == result.nit
    assert_array_equal(points, [state.x for state in states])
    assert [state.fun for state in states] == [rosen(x) for x in points]


def test_stop_iteration(rosenbrock, x0):
    seen = []

    def callback(xk):
        seen.append(xk)
        if len(seen) == 4:
            raise StopIteration

    result = optimize.minimize(
        rosenbrock, x0, jac=True, method=cglbfgs.cg_lbfgs_1, callback=callback
    )
    assert (result.nit, result.status, result.success) == (4, 99, False)
    assert_array_equal(result.x, seen[-1])


def test_unused_input_gets_a_warning(rosenbrock, x0):
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: maxcor") as caught:
        assert cglbfgs.minimize(rosenbrock, x0, options={"maxcor": 3}).success
    assert caught[0].filename == __file__
    with pytest.warns(RuntimeWarning, match="Hessian"):
        optimize.minimize(rosenbrock, x0, jac=True, hess=optimize.rosen_hess, method=cglbfgs.cg)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"constraints": {"type": "eq", "fun": sum}}, "not constraints"),
        ({"constraints": [optimize.LinearConstraint(np.ones(6), 0, 1)]}, "not constraints"),
        ({"method": "bfgs"}, "unknown method 'bfgs'"),
        ({"jac": "exact"}, "jac must be"),
        ({"m": 0}, "m must be a whole number"),
        ({"nr": 2.5}, "nr must be a whole number"),
        ({"tol": -1}, "tol must be"),
        ({"gtol": np.nan}, "gtol must be"),
        ({"maxfun": 0}, "maxfun must be"),
        ({"mu": 0.95}, "less than eta"),
        ({"clip": "no"}, "true or false"),
        ({"norm": 1}, "'inf' or '2'"),
        ({"method": "cg-lbfgs-1", "m": 11}, "m <= nr"),
    ],
)
def test_bad_input_is_named(keywords, message, rosenbrock, x0):
    with pytest.raises(ValueError, match=message):
        cglbfgs.minimize(rosenbrock, x0, **keywords)


def test_disp_prints_the_outcome(rosenbrock, x0, capsys):
    assert cglbfgs.minimize(rosenbrock, x0, disp=True).message in capsys.readouterr().out


def test_basinhopping(method):
    def fun(x):
        return np.sum(x**2 - 3 * np.cos(3 * x)), 2 * x + 9 * np.sin(3 * x)

    local = {"method": cglbfgs.METHODS[method], "jac": True}
    result = optimize.basinhopping(fun, [4.0, -4.0], 40, stepsize=2, minimizer_kwargs=local, rng=0)
    assert result.minimization_failures == 0
    assert_allclose(result.x, 0, atol=1e-6)


def test_import_leaves_out_the_harness():
    code = "import sys, cglbfgs; print({'cgbench', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
