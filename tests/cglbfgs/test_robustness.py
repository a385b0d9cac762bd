"""What users of other solvers run into."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, rosen, rosen_der

import cglbfgs

pytestmark = pytest.mark.filterwarnings("error")


def read_only(x):
    x = np.array(x, dtype=float)
    x.flags.writeable = False
    return x


def strided(x):
    return np.repeat(np.asarray(x, dtype=float), 2)[::2]


def big_endian(x):
    return np.asarray(x, dtype=">f8")


@pytest.mark.parametrize("form", [list, np.array, np.float32, read_only, strided, big_endian])
def test_forms_of_x0(form, rosenbrock):
    x0 = form([-1, 2, 0])
    result = cglbfgs.minimize(rosenbrock, x0)
    assert_array_equal(x0, [-1, 2, 0])
    assert_array_equal(result.x, cglbfgs.minimize(rosenbrock, np.array([-1.0, 2, 0])).x)
    assert result.x.dtype == np.float64


@pytest.mark.parametrize("x0", [5.0, [5], np.array([5.0])])
def test_one_variable(method, x0):
    result = cglbfgs.minimize(lambda x: (np.exp(x) - 2 * x, np.exp(x[0]) - 2), x0, method=method)
    assert result.success
    assert_allclose(result.x, [np.log(2)], atol=1e-7)


@pytest.mark.parametrize("x0", [[], [[1.0, 2.0]], [1.0, np.nan], [np.inf], [1j], "one", None])
def test_bad_x0(x0, rosenbrock):
    with pytest.raises(ValueError, match="x0 must"):
        cglbfgs.minimize(rosenbrock, x0)


@pytest.mark.parametrize("form", [list, read_only, strided, big_endian, lambda g: g[:, None]])
def test_forms_of_the_gradient(form, rosenbrock, x0):
    result = cglbfgs.minimize(rosen, x0, jac=lambda x: form(rosen_der(x)))
    assert_array_equal(result.x, cglbfgs.minimize(rosenbrock, x0).x)


def test_a_float32_gradient(method, x0):
    result = cglbfgs.minimize(rosen, x0, method=method, jac=lambda x: np.float32(rosen_der(x)))
    assert result.success
    assert_allclose(result.x, 1, atol=1e-5)


@pytest.mark.parametrize("maxfun", [9, 20, None])
@pytest.mark.parametrize("separate", [False, True])
def test_a_function_that_reuses_and_spoils_arrays(method, separate, maxfun, rosenbrock, x0):
    buffer, kept = np.empty(6), []

    def value(x):
        f = rosen(x)
        x[:] = np.nan
        return f

    def gradient(x):
        buffer[:] = rosen_der(x)
        x[:] = -len(kept)
        kept.append(x)
        return buffer

    fun, jac = (value, gradient) if separate else (lambda x: (rosen(x), gradient(x)), True)
    result = cglbfgs.minimize(fun, x0, method=method, jac=jac, maxfun=maxfun)
    buffer[:] = np.nan
    clean = cglbfgs.minimize(rosenbrock, x0, method=method, maxfun=maxfun)
    assert_array_equal([result.x, result.jac], [clean.x, clean.jac])
    assert [x[0] for x in kept] == [-i for i in range(result.njev)]


def test_the_gradient_may_be_x_itself(method, x0):
    assert_allclose(cglbfgs.minimize(lambda x: (0.5 * x @ x, x), x0, method=method).x, 0, atol=1e-7)


@pytest.mark.parametrize("good_calls", [0, 3])
@pytest.mark.parametrize(
    "bad", [np.ones(5), np.ones(7), np.ones((2, 3)), 1.0, None, np.ones(6) * 1j]
)
def test_a_malformed_gradient_is_an_error(bad, good_calls, x0):
    calls = iter(range(100))
    with pytest.raises(ValueError, match="the gradient"):
        cglbfgs.minimize(rosen, x0, jac=lambda x: rosen_der(x) if next(calls) < good_calls else bad)


@pytest.mark.parametrize(
    ("fun", "jac", "message"),
    [
        (rosen, True, "two things"),
        (lambda x: x, None, "scalar"),
        (lambda x: None, None, "real numbers"),
    ],
)
def test_a_malformed_value_is_an_error(fun, jac, message, x0):
    with pytest.raises(ValueError, match=message):
        cglbfgs.minimize(fun, x0, jac=jac)


def test_a_log_barrier(method):
    c = np.geomspace(1, 1e3, 30)

    def fun(x):
        with np.errstate(all="ignore"):
            return c @ x - np.log(x).sum(), c - 1 / x

    result = cglbfgs.minimize(fun, np.ones(30), method=method)
    assert result.success
    assert_allclose(result.x, 1 / c, rtol=1e-5)


def test_an_overflow(method, recorded):
    @recorded
    def fun(x):
        with np.errstate(all="ignore"):
            return np.cosh(2000 * x).sum(), 2000 * np.sinh(2000 * x)

    assert cglbfgs.minimize(fun, [1e-3, 2e-3], method=method).success
    assert np.inf in [f for _, f in fun.calls]


@pytest.mark.parametrize("value", [(np.nan, np.ones(6)), (np.inf, None), (1.0, np.full(6, np.inf))])
def test_not_finite_at_the_start(value, x0):
    result = cglbfgs.minimize(lambda x: value, x0, jac=True)
    assert (result.success, result.status, result.nfev) == (False, 3, 1)
    assert "at x0" in result.message
    assert_array_equal(result.x, x0)


def test_a_slope_that_ends_in_nan(method):
    result = cglbfgs.minimize(lambda x: (-x[0] if x[0] < 2 else np.nan, [-1.0]), [0], method=method)
    assert (result.status, "not finite" in result.message) == (3, True)
    assert 1.99 < result.x[0] < 2


UNBOUNDED = {
    "linear": lambda x: (x.sum(), np.ones(2)),
    "concave": lambda x: (-x @ x, -2 * x),
    "trough": lambda x: (x[0] ** 2 - x[1], np.array([2 * x[0], -1])),
    "steep trough": lambda x: (1e6 * x[0] ** 2 - x[1], np.array([2e6 * x[0], -1])),
    "gentle": lambda x: (1e-6 * x.sum(), np.full(2, 1e-6)),
    "root": lambda x: (-((1 + x @ x) ** 0.25), -0.5 * x * (1 + x @ x) ** -0.75),
    "log": lambda x: (-np.log(1 + x @ x), -2 * x / (1 + x @ x)),
    "exponential": lambda x: (-np.exp(x).sum(), -np.exp(x)),
    "cubic": lambda x: (-np.sum(x**3), -3 * x**2),
}


@pytest.mark.parametrize("name", UNBOUNDED)
def test_an_unbounded_function_fails_promptly(method, name):
    with np.errstate(all="ignore"):
        result = cglbfgs.minimize(UNBOUNDED[name], [1.0, 2.0], method=method, maxfun=1000)
    assert (result.success, result.status) == (False, 4)
    assert "unbounded" in result.message


@pytest.mark.parametrize("seed", range(12))
def test_a_trough_in_any_direction_is_never_a_success(method, seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([2, 3, 8])
    weights = np.append(10 ** rng.uniform(0, 3, n - 1), 0)
    Q = np.linalg.qr(rng.standard_normal((n, n)))[0]

    def fun(x):
        z = Q @ x
        return 0.5 * weights @ z**2 - z[-1], Q.T @ (weights * z) - Q[-1]

    assert cglbfgs.minimize(fun, rng.standard_normal(n), method=method, maxfun=5000).status == 4


def test_the_bare_rule_comes_true_down_a_slope():
    assert cglbfgs.minimize(UNBOUNDED["log"], [1.0, 2.0], check_runaway=False).success


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: (np.sum((x - 1e9) ** 2), 2 * (x - 1e9)),
        lambda x: (np.exp(-x).sum(), -np.exp(-x)),
        lambda x: (1 / (1 + x @ x), -2 * x / (1 + x @ x) ** 2),
    ],
)
def test_a_far_minimum_is_not_called_unbounded(method, fun):
    assert cglbfgs.minimize(fun, [1.0, 2.0], method=method).success


@pytest.mark.parametrize(
    "wrong",
    [
        lambda g: -g,
        lambda g: g[::-1],
        lambda g: g + 10,
        lambda g: g * [1, 1, -1, 1, 1, 1],
        lambda g: np.ones(6),
    ],
    ids=["sign", "order", "offset", "one sign", "constant"],
)
def test_a_wrong_gradient_fails_promptly(method, wrong, x0, recorded):
    fun = recorded(rosen)
    result = cglbfgs.minimize(
        fun, x0, method=method, jac=lambda x: wrong(rosen_der(x)), maxfun=1000
    )
    assert (result.success, result.status) == (False, 5)
    assert "gradient is probably wrong" in result.message
    assert result.fun == min(f for _, f in fun.calls)


@pytest.mark.parametrize("bounds", [None, Bounds(-2, 1.5)])
def test_a_failure_returns_the_best_point_seen(method, bounds, recorded):
    def bumpy(x):
        return np.sum(x**2 + 3 * np.sin(7 * x)), 2 * x + 21 * np.cos(7 * x)

    for maxfun in [*range(1, 40), 300]:
        fun = recorded(bumpy)
        result = cglbfgs.minimize(
            fun, np.linspace(-2, 1.5, 5), method=method, bounds=bounds, maxfun=maxfun, tol=0
        )
        assert result.success or result.fun == min(f for _, f in fun.calls)
        assert result.fun == bumpy(result.x)[0]
        assert_array_equal(result.jac, bumpy(result.x)[1])


def test_an_impossible_bare_tolerance_ends_and_says_so(method, quadratic):
    problem = quadratic(np.geomspace(1, 100, 30))
    options = {"tol": 1e-30, "maxfun": 50_000, "check_runaway": False}
    result = cglbfgs.minimize(problem.fun, np.zeros(30), method=method, **options)
    assert (result.status, "rounding" in result.message) == (2, True)
    assert_allclose(result.x, problem.x, atol=1e-6)


def test_no_hidden_limit_ends_a_long_run(rosenbrock):
    result = cglbfgs.minimize(rosenbrock, np.full(3000, -1.0))
    assert result.success
    assert result.nfev > 15_000  # SciPy's default for L-BFGS-B


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize(("shift", "scale"), [(1e8, 1), (-1e8, 1), (0, 1e8), (0, 1e-8)])
def test_shifted_and_scaled_functions(method, shift, scale, n, rosenbrock):
    def fun(x):
        f, g = rosenbrock(x)
        return shift + scale * f, scale * g

    result = cglbfgs.minimize(fun, np.zeros(n), method=method, gtol=1e-7 * scale)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-4)


def test_solves_in_threads_do_not_disturb_each_other(method, rosenbrock):
    def solve(seed):
        x0 = np.random.default_rng(seed).uniform(-1, 1, 5 + 5 * seed)
        return cglbfgs.minimize(rosenbrock, x0, method=method).x.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(8))) == [solve(seed) for seed in range(8)]


def test_a_solve_inside_another(method, rosenbrock, x0):
    def outer(x):
        assert cglbfgs.minimize(rosenbrock, -x, method=method, maxfun=5).nfev == 5
        return rosenbrock(x)

    nested = cglbfgs.minimize(outer, x0, method=method)
    assert_array_equal(nested.x, cglbfgs.minimize(rosenbrock, x0, method=method).x)


@pytest.mark.parametrize("bounds", [None, Bounds(-0.5, 0.9)])
def test_threads_change_no_bit(method, bounds, rosenbrock):
    x0 = np.random.default_rng(0).uniform(-1, 1, 131_100)
    one, three = (
        cglbfgs.minimize(rosenbrock, x0, method=method, bounds=bounds, maxiter=12, threads=threads)
        for threads in (1, 3)
    )
    assert one.nit == 12
    assert_array_equal(one.x, three.x)


@pytest.mark.parametrize("n", [3, 9, 17, 33])
def test_results_do_not_depend_on_where_arrays_lie(method, n, rosenbrock):
    clutter, results = [], set()
    for size in range(1, 12):
        clutter.append(np.empty(size * 3))
        results.add(
            cglbfgs.minimize(rosenbrock, np.zeros(n), method=method, maxiter=30).x.tobytes()
        )
    assert len(results) == 1


def test_peak_memory_is_within_2m_plus_10_vectors():
    n = 200_000
    weights, x0 = np.linspace(1, 1e3, n), np.ones(n)

    def fun(x):
        g = weights * x
        return 0.5 * (x @ g), g

    cglbfgs.minimize(fun, x0, maxiter=7)  # compiles
    tracemalloc.start()
    cglbfgs.minimize(fun, x0, maxfun=60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= (2 * 3 + 10) * x0.nbytes
