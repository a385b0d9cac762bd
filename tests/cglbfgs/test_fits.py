"""The defaults on ordinary fits, beside L-BFGS-B: no success at a wrong point, and no worse f."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import rosen, rosen_der
from scipy.special import expit, gammaln

import cglbfgs


def solve(fun, x0, method="cg-lbfgs-plus", **keywords):
    with np.errstate(all="ignore"):
        return optimize.minimize(fun, x0, method=cglbfgs.METHODS.get(method, method), **keywords)


def assert_no_worse_than_lbfgsb(fun, x0, **keywords):
    ours, peer = solve(fun, x0, **keywords), solve(fun, x0, "L-BFGS-B", **keywords)
    assert ours.success, ours.message
    assert not ours.fun > peer.fun + 1e-7 * max(1, abs(peer.fun))
    return ours


@pytest.mark.parametrize(
    ("n", "gradient"), [(6, True), (6, False), (40, True)], ids=["small", "differences", "large"]
)
@pytest.mark.parametrize("seed", range(3))
def test_logistic_regression_with_unscaled_features(seed, n, gradient):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-3, 5, n)
    X = (rng.standard_normal((300, n)) + rng.uniform(0, 2, n)) * scale
    labels = rng.random(300) < expit(X @ (rng.standard_normal(n) / scale) / np.sqrt(n))

    def loss(w):
        return np.sum(np.logaddexp(0, X @ w) - labels * (X @ w))

    def jac(w):
        return X.T @ (expit(X @ w) - labels)

    ours = assert_no_worse_than_lbfgsb(loss, np.zeros(n), jac=jac if gradient else None)
    best = solve(
        lambda z: loss(z / scale), np.zeros(n), "BFGS", jac=lambda z: jac(z / scale) / scale
    )
    assert_allclose(ours.fun, best.fun, rtol=1e-7)


@pytest.mark.parametrize("logarithms", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_bounded_hyperparameters_of_a_gaussian_process(seed, logarithms):
    rng = np.random.default_rng(seed)
    t = rng.uniform(0, 5, 25)
    data = np.sin(2 * t) + 0.05 * rng.standard_normal(25)

    def loss(parameters):
        height, length, noise = np.exp(parameters) if logarithms else parameters
        K = height * np.exp(-0.5 * ((t[:, None] - t) / length) ** 2) + noise * np.eye(25)
        factor = cho_factor(K)
        return 0.5 * data @ cho_solve(factor, data) + np.log(np.diag(factor[0])).sum()

    form = np.log if logarithms else np.array
    assert_no_worse_than_lbfgsb(loss, form([1, 0.7, 0.1]), bounds=form([[1e-5, 1e3]] * 3))


@pytest.mark.parametrize("bounds", [None, [(1e-14, None)]])
@pytest.mark.parametrize("rate", [1e5, 1e9])
def test_a_tiny_parameter_and_no_gradient(method, rate, bounds):
    result = solve(lambda p: 500 * (rate * p[0] - np.log(p[0])), [1e-3], method, bounds=bounds)
    assert result.success
    assert_allclose(result.x, 1 / rate, rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_gamma_likelihood_with_a_tiny_scale_and_no_gradient(seed):
    data = np.random.default_rng(seed).gamma(3, 1e-6, 400)

    def loss(p):
        return np.sum(gammaln(p[0]) + p[0] * np.log(p[1]) - (p[0] - 1) * np.log(data) + data / p[1])

    result = assert_no_worse_than_lbfgsb(loss, [1, 1e-4], bounds=[(1e-12, None)] * 2)
    assert_allclose(result.x.prod(), data.mean(), rtol=1e-5)


@pytest.mark.parametrize("form", [np.float32, lambda f: float(np.float32(f))])
def test_differences_follow_the_precision_of_f(method, form):
    result = solve(lambda x: form(1000 + np.sum((x - 3) ** 2)), [2, 2], method)
    assert result.success
    assert_allclose(result.x, 3, atol=1e-2)


@pytest.mark.parametrize("options", [{"eps": 1e-2}, {"finite_diff_rel_step": [1e-2, 2e-2]}, {}])
def test_a_rounded_function(method, options):
    result = solve(lambda x: round(np.sum((x - [1, 2]) ** 2), 3), [4, -1], method, options=options)
    assert result.fun < 0.01
    assert "gradient is probably wrong" not in result.message


def test_given_steps_are_the_steps_taken(recorded):
    for options, step in [({"eps": 0.25}, 0.25), ({"finite_diff_rel_step": 0.25}, 2)]:
        fun = recorded(lambda x: x[0] ** 2)
        cglbfgs.minimize(fun, [8], jac="3-point", maxiter=0, **options)
        assert [x[0] for x, _ in fun.calls] == [8, 8 + step, 8 - step]
    with pytest.raises(ValueError, match="eps has 2 entries"):
        cglbfgs.minimize(fun, [8], eps=[1, 1])


def test_differences_are_forward_until_the_end():
    costs = []
    result = solve(
        rosen,
        np.zeros(10),
        callback=lambda intermediate_result: costs.append(intermediate_result.nfev),
    )
    assert np.median(np.diff(costs)) == 11
    assert result.success
    assert_allclose(result.jac, rosen_der(result.x), atol=1e-7)  # forward ones are out by 1e-5


@pytest.mark.parametrize(("eps", "central"), [(1e-2, True), (1e-8, False)])
def test_forward_differences_are_enough_if_their_bias_is_within_ftol(eps, central, recorded):
    fun = recorded(lambda x: np.sum(np.cosh(x - [1, 2])))
    result = solve(fun, [0, 0], options={"eps": eps, "ftol": 2.2e-9, "gtol": 1e-5})
    assert result.success
    assert result.fun < 2 + 1e-8
    assert any(x[0] == result.x[0] - eps for x, _ in fun.calls) == central


def test_a_trial_with_a_higher_f_costs_two_calls():
    result = solve(lambda x: x @ x, np.full(30, 1e-3), options={"eps": 1e-9, "maxiter": 1})
    assert (result.njev, result.nfev) == (2, 31 + 2 + 31)


@pytest.mark.parametrize("level", [1e-10, 1e-6])
def test_a_noisy_function_and_no_gradient(level):
    rng = np.random.default_rng(0)
    result = solve(lambda x: 1 + rosen(x) + level * rng.standard_normal(), [-1.2, 1])
    assert result.success
    assert rosen(result.x) < 1e3 * level
    assert result.nfev < 3000


@pytest.mark.parametrize("gradient", [True, False])
def test_one_large_variable_does_not_end_the_run(method, gradient):
    c = np.array([1.7e9, 1.7e9])
    jac = (lambda x: 2 * (x - c)) if gradient else None
    result = solve(lambda x: np.sum((x - c) ** 2), c + np.array([3, -2]), method, jac=jac)
    assert result.success
    assert result.fun < 1e-10


def test_a_peak_at_a_large_time_and_no_gradient():
    t = 1.7e9 + np.linspace(-5, 5, 50)

    def peak(p):
        return p[0] * np.exp(-((t - p[1]) ** 2))

    result = solve(lambda p: np.sum((peak(p) - peak([2, 1.7e9])) ** 2), [1, 1.7e9 + 0.5])
    assert result.success
    assert result.fun < 1e-9


@pytest.mark.parametrize("method", ["cg-lbfgs-1", "cg-lbfgs-2", "cg", "lbfgs"])
def test_a_given_tol_is_the_papers_rule(method):
    result = solve(
        lambda x: ((x[0] - 1e9) ** 2, 2 * (x - 1e9)), [1e9 + 3], method, jac=True, tol=1e-7
    )
    assert (result.success, result.nfev) == (True, 1)


def test_a_tiny_function_is_not_solved_at_the_start():
    result = solve(lambda x: 1e-12 * rosen(x), [-1.2, 1], jac=lambda x: 1e-12 * rosen_der(x))
    assert result.success
    assert result.nit > 0


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_a_start_at_the_solution_is_a_prompt_success(method, jac):
    first = solve(rosen, [-1.2, 1], method, jac=jac)
    again = solve(rosen, first.x, method, jac=jac)
    assert again.success
    assert again.njev < 100


@pytest.mark.parametrize("x0", [np.zeros(5), np.full(5, -1.2), np.full(30, 0.5)])
@pytest.mark.parametrize("name", ["cg-lbfgs-plus", "cg-lbfgs-2"])
def test_a_minimum_in_single_precision_is_a_success(name, x0):
    def fun(x):
        x = np.float32(x) + np.float32(0.1)
        return rosen(x), rosen_der(x)

    result = solve(fun, x0, name, jac=True)
    assert result.success
    assert result.fun < 1e-7
    assert "single precision" in result.message or not result.jac.any()


def test_a_small_sum_of_large_terms():
    def arrowhead(x):
        squares = x[:-1] ** 2 + x[-1] ** 2
        g = np.append(4 * x[:-1] * squares - 4, 4 * x[-1] * squares.sum())
        return np.sum(squares**2) - np.sum(4 * x[:-1] - 3), g

    for seed in range(5):
        x0 = 1 + 1e-2 * np.random.default_rng(seed).uniform(-1, 1, 1000)
        result = solve(arrowhead, x0, jac=True, options={"gtol": 1e-9})
        assert result.success
        assert result.nfev < 50


STOPS_EARLY = pytest.mark.xfail(reason="its default tolerance at a kink ends at 2e-5", strict=True)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((name, {}) for name in cglbfgs.METHODS if name != "cg-lbfgs-plus"),
        ("cg-lbfgs-plus", {"ftol": 0}),
        pytest.param("cg-lbfgs-plus", {}, marks=STOPS_EARLY),
    ],
)
def test_a_kink_that_leads_downhill_is_not_called_a_minimum(method, options):
    def fun(x):
        side = np.sign(x[1] - x[0] * x[0]) or 1.0
        g = [-200 * side * x[0] + 2 * (x[0] - 1), 100 * side]
        return 100 * abs(x[1] - x[0] * x[0]) + (x[0] - 1) * (x[0] - 1), g

    result = solve(fun, [-1.2, 1], method, jac=True, options={"maxfun": 3000, **options})
    assert not result.success or result.fun < 1e-6


def test_an_endless_run_ends(monkeypatch):
    monkeypatch.setattr(cglbfgs._objective, "GRADIENTS", 0)
    monkeypatch.setattr(cglbfgs._objective, "GRADIENTS_PER_VARIABLE", 5)
    result = cglbfgs.minimize(rosen, [-1.2, 1], jac=rosen_der)
    assert (result.status, result.nfev) == (1, 10)
    assert cglbfgs.minimize(rosen, [-1.2, 1]).nfev == 49  # the next gradient would pass 50
    assert cglbfgs.minimize(rosen, [-1.2, 1], maxfun=np.inf).success


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "keywords",
    [
        {"constraints": {}},
        {"tol": np.array(1e-8)},
        {"options": {"maxcor": 10, "ftol": 1e-14, "gtol": 1e-7, "iprint": -1, "maxfun": 1e4}},
        {"options": {"maxiter": 100.1, "maxfun": 999.5, "workers": map}},
    ],
)
def test_it_accepts_what_lbfgsb_accepts(keywords):
    result = solve(lambda x: (rosen(x), rosen_der(x), "extra"), [-1.2, 1], jac=True, **keywords)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-5)


def test_ftol_ends_a_run_only_when_it_is_given():
    result = solve(rosen, [-1.2, 1], jac=rosen_der, options={"ftol": 1e-3})
    assert (result.success, result.rule) == (True, "ftol")
    assert result.nit < solve(rosen, [-1.2, 1], jac=rosen_der).nit


@pytest.mark.parametrize("size", [1e-15, 1e-6])
def test_many_like_blocks_take_no_longer_than_one(size):
    def powell(x):
        a, b, c, d = x.reshape(4, -1)
        p, q, r, s = a + 10 * b, c - d, b - 2 * c, a - d
        g = [2 * p + 40 * s**3, 20 * p + 4 * r**3, 10 * q - 8 * r**3, -10 * q - 40 * s**3]
        return np.sum(p**2 + 5 * q**2 + r**4 + 10 * s**4), np.ravel(g)

    noise = size * np.random.default_rng(1).uniform(-1, 1, 10_000)
    result = solve(powell, np.repeat([3, -1, 0, 1], 2500) * (1 + noise), jac=True, tol=1e-7)
    assert result.success
    assert result.nfev < 200


def test_a_curve_fit_whose_first_trial_overflows_and_no_gradient():
    t = np.linspace(80, 800, 14)
    data = 240 * (1 - np.exp(-5.5e-4 * t)) + 0.1 * np.random.default_rng(0).standard_normal(14)
    assert_no_worse_than_lbfgsb(
        lambda p: np.sum((p[0] * (1 - np.exp(-p[1] * t)) - data) ** 2), [500, 1e-4]
    )


def test_the_whole_matrix_pays_on_a_few_strongly_coupled_variables(quadratic):
    options = {"jac": True, "gtol": 1e-5, "maxfun": 1500, "check_runaway": False}
    whole, pairs = (
        cglbfgs.cg_lbfgs_plus(quadratic(np.geomspace(1, 1e8, n)).fun, np.zeros(n), **options)
        for n in (20, 21)
    )
    assert whole.success
    assert 10 * whole.nfev < pairs.nfev
