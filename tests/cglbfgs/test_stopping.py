"""cg-lbfgs-plus under L-BFGS-B's options: no false success, and a prompt end."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import rosen, rosen_der
from scipy.special import expit

import cglbfgs

_rng = np.random.default_rng(0)
A = _rng.standard_normal((200, 30))
B = A @ _rng.standard_normal(30) + _rng.standard_t(2, 200)
ORIGIN = np.zeros(30)


def plus(fun, x0, jac=True, **keywords):
    return optimize.minimize(fun, x0, jac=jac, method=cglbfgs.cg_lbfgs_plus, **keywords)


def test_tol_does_not_divide_by_a_large_variable():
    centre = np.array([1e6, 3])
    result = plus(lambda x: (np.sum((x - centre) ** 2), 2 * (x - centre)), [1e6, 0], tol=1e-5)
    assert (result.success, result.rule) == (True, "tol")
    assert result.fun < 1e-10


def test_ftol_and_gtol_take_precedence_over_tol(rosenbrock, x0):
    options = {"ftol": 0, "gtol": 1e-8}
    result = plus(rosenbrock, x0, tol=1e-1, options=options)
    assert result.rule == "gtol"
    assert result.nfev == plus(rosenbrock, x0, options=options).nfev


@pytest.mark.parametrize("keywords", [{"options": {"gtol": 1e-10}}, {"tol": 1e-12}, {"tol": 0}])
def test_a_tolerance_below_rounding_is_a_prompt_success(keywords):
    result = plus(
        lambda x: (1e4 * np.sum((A @ x - B) ** 2), 2e4 * A.T @ (A @ x - B)), ORIGIN, **keywords
    )
    assert (result.success, result.rule) == (True, "precision")
    assert "precision of f" in result.message
    assert result.nfev < 30
    assert_allclose(result.x, np.linalg.lstsq(A, B)[0], atol=1e-6)


def test_a_loss_in_single_precision_ends_promptly():
    def loss(x):
        errors = np.float32(A) @ np.float32(x) - np.float32(B)
        return np.log1p(errors**2).sum(), np.float32(A).T @ (2 * errors / (1 + errors**2))

    result = plus(loss, ORIGIN, tol=1e-8)
    assert result.success
    assert "single precision" in result.message
    assert result.nfev < 55


@pytest.mark.parametrize("n", [8, 30], ids=["whole matrix", "pairs"])
@pytest.mark.parametrize("quantile", [0.5, 0.8])
def test_a_minimum_at_a_kink_is_a_success(quantile, n):
    def loss(x):
        errors = B - A[:, :n] @ x
        weights = np.where(errors > 0, quantile, quantile - 1)
        return weights @ errors, -A[:, :n].T @ weights

    dual = optimize.linprog(-B, A_eq=A[:, :n].T, b_eq=np.zeros(n), bounds=(quantile - 1, quantile))
    result = plus(loss, np.zeros(n))
    assert (result.success, result.rule, "kink" in result.message) == (True, "kink", True)
    assert_allclose(result.fun, -dual.fun, rtol=3e-3)
    assert result.nfev < 800


@pytest.mark.parametrize("seed", range(16))
def test_a_kink_is_a_success_without_a_gradient(seed):
    rng = np.random.default_rng(seed)
    data, target = rng.standard_normal((50, 5)), rng.standard_normal(50)

    def loss(x):  # its sums are exact, so that every processor takes one path
        return math.fsum(abs(math.fsum(row) - b) for row, b in zip(data * x, target, strict=True))

    dual = optimize.linprog(-target, A_eq=data.T, b_eq=np.zeros(5), bounds=(-1, 1))
    result = plus(loss, np.zeros(5), None)
    assert result.success
    assert_allclose(result.fun, -dual.fun, rtol=3e-3)


@pytest.mark.parametrize("scale", [1e6, 1e8])
@pytest.mark.parametrize("least", [1, 2, 3, 4])
def test_differences_stop_once_f_has_no_digits_left(scale, least):
    weights, centre = np.linspace(1, 3, 20), np.linspace(-1, 2, 20)
    values = []
    result = plus(
        lambda x: scale * (least + math.fsum(weights * (x - centre) ** 2)),
        np.zeros(20),
        None,
        callback=lambda intermediate_result: values.append(intermediate_result.fun),
    )
    assert result.success
    idle = sum(value < scale * least * (1 + 1e-14) for value in values)
    assert idle <= 12  # the rule needs four values of f whose falls do not grow, twice
    assert_allclose(result.x, centre, atol=1e-6)


@pytest.mark.parametrize("maxls", [2, 3, 5])
def test_a_search_that_runs_out_of_trials_keeps_its_fall(maxls):
    weights = np.linspace(1, 3, 20)
    result = plus(
        lambda x: (weights @ (x - 1e6) ** 2, 2 * weights * (x - 1e6)),
        np.zeros(20),
        options={"maxls": maxls},
    )
    assert result.success
    assert_allclose(result.x, 1e6, atol=1e-4, rtol=0)


def test_a_start_that_a_kink_blocks_is_no_success():
    def loss(x):  # it falls along x[0], but rises along the subgradient that it gives at 0
        return np.sum((x - 1) ** 2) + 9 * abs(x[1]), 2 * (x - 1) + [0, 9 * np.sign(x[1])]

    result = plus(loss, [0, 0])
    assert not result.success or result.fun < 1.001


def test_one_poor_step_does_not_meet_ftol():
    scales = np.array([1e10, 1.0])
    result = plus(
        lambda x: (1 + scales @ x**2, 2 * scales * x), [1e-8, 1], options={"ftol": 1e-5, "gtol": 0}
    )
    assert result.success
    assert result.fun < 1 + 1e-5


def test_ftol_looks_at_three_steps():
    values = []
    result = plus(
        lambda x: (5 + np.sum(x**4), 4 * x**3),
        np.arange(1.0, 31),
        options={"ftol": 1e-4, "gtol": 0},
        callback=lambda intermediate_result: values.append(intermediate_result.fun),
    )
    assert result.rule == "ftol"
    assert values[-4] - values[-1] < 5e-4 < values[-9] - values[-6]


@pytest.mark.parametrize(("shift", "scale"), [(1e8, 1), (0, 1e-12)])
def test_neither_a_constant_nor_a_tiny_f_meets_ftol(shift, scale):
    options = {"ftol": 2.2e-9, "gtol": 0}
    result = plus(
        lambda x: (shift + scale * rosen(x), scale * rosen_der(x)), [-1.2, 1], options=options
    )
    assert result.success
    assert rosen(result.x) < 1e-4


def test_a_large_constant_does_not_look_like_a_stall():
    result = plus(lambda x: (1e12 + rosen(x), rosen_der(x)), [-1.2, 1])
    assert result.success
    assert rosen(result.x) < 1e-3


def test_a_central_difference_that_leaves_the_domain_does_not_spoil_the_end():
    def loss(x):
        return x[0] ** 2 if x[0] >= 0 else np.nan

    result = plus(loss, [0.0], None, options={"eps": 1e-7, "gtol": 1e-5})
    assert result.success
    assert_allclose(result.jac, 1e-7)


def test_a_loss_whose_infimum_is_far_away_is_not_called_unbounded():
    def loss(x):
        return 1 + 1 / np.hypot(1, x[0]), [-x[0] / np.hypot(1, x[0]) ** 3]

    assert plus(loss, [1.0], tol=0).success


def test_a_clipped_loss_is_left_behind():
    def clipped(w):  # the gradient is that of the loss without the clipping
        z = 100 * A[:, :5] @ w * np.sign(B)
        return -np.log(np.maximum(expit(z), 1e-16)).mean(), -100 * (expit(-z) * np.sign(B)) @ A[
            :, :5
        ] / len(z)

    best = plus(clipped, np.zeros(5)).fun
    starts = np.random.default_rng(1).standard_normal((10, 5))
    assert sum(plus(clipped, w).fun < best + 1e-6 for w in starts) >= 8


@pytest.mark.parametrize("keywords", [{"tol": 1e-5}, {"options": {"ftol": 2.2e-9, "maxls": 20}}])
@pytest.mark.parametrize("wrong", [lambda g: -g, lambda g: g + 10, lambda g: g[::-1]])
def test_a_tolerance_does_not_hide_a_wrong_gradient(wrong, keywords, x0):
    result = plus(rosen, x0, lambda x: wrong(rosen_der(x)), **keywords)
    assert result.status == 5


def test_the_bare_rule_is_the_papers():
    def far(x):
        return (x[0] - 1e9) ** 2, 2 * (x - 1e9)

    assert plus(far, [1e9 + 3], tol=1e-7, options={"check_runaway": False}).nfev == 1
