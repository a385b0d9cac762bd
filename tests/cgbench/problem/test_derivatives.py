"""The check of a user's derivatives: it finds mistakes, and raises no false alarm."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint, rosen, rosen_der, rosen_hess, rosen_hess_prod

from cgbench import Problem
from cgbench.problem.derivatives import mistakes

X0 = np.tile([-1.2, 1.0], 3)
SCALES = 10.0 ** np.arange(-12, 13, 4)


def check(fun, x0, jac, **more):
    return mistakes(Problem.from_functions("P", fun, x0, jac=jac, **more))


def scaled_rosenbrock(x_scale, f_scale, offset, error=1.0):
    def fun(x):
        return f_scale * (offset + rosen(x / x_scale))

    return check(fun, X0 * x_scale, lambda x: error * f_scale * rosen_der(x / x_scale) / x_scale)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


X_SCALES = st.lists(powers_of_ten(-12, 12), min_size=6, max_size=6).map(np.array)


@settings(max_examples=40)
@given(X_SCALES, powers_of_ten(-30, 30), powers_of_ten(0, 20))
def test_no_scaling_makes_a_right_gradient_wrong(x_scale, f_scale, offset):
    assert scaled_rosenbrock(x_scale, f_scale, offset) == []


@settings(max_examples=40)
@given(X_SCALES, powers_of_ten(-30, 30), powers_of_ten(0, 8), st.integers(0, 5))
def test_no_scaling_hides_one_percent_in_one_component(x_scale, f_scale, offset, i):
    (found,) = scaled_rosenbrock(x_scale, f_scale, offset, np.where(np.arange(6) == i, 1.01, 1))
    assert f"gradient is wrong: for x[{i}]" in found


NOISE = np.random.default_rng(0)
RIGHT = {
    "terms far apart": (lambda x: SCALES**2 @ x**2, np.ones(7), lambda x: 2 * SCALES**2 * x),
    "far from 0": (lambda x: np.sum((x - 1.7e9) ** 2), [1.7e9 + 3], lambda x: 2 * (x - 1.7e9)),
    "single precision": (lambda x: np.float32(1000 + x @ x), [2, 1e-3], lambda x: 2 * x),
    "rounded": (lambda x: round(x @ x, 3), [4, -1], lambda x: 2 * x),
    "noisy": (lambda x: rosen(x) + 1e-3 * NOISE.standard_normal(), X0, rosen_der),
    "kinks at the start": (lambda x: np.abs(x).sum(), np.zeros(3), np.sign),
    "flat beside a kink": (lambda x: 1 + max(x[0] - 1e-9, 0), [1e-10], lambda x: 1.0 * (x > 1e-9)),
    "ripples": (lambda x: x[0] + np.sin(1e7 * x[0]) / 1e7, [1], lambda x: 1 + np.cos(1e7 * x)),
    "a narrow domain": (lambda x: math.log(x[0] - 0.9999), [1], lambda x: 1 / (x - 0.9999)),
    "steep": (lambda x: np.exp(600 * x[0]), [1], lambda x: 600 * np.exp(600 * x)),
    "a variable that cancels": (lambda x: x[0], [1, 1], lambda x: [1, 1e-17]),
}  # fmt: skip


@pytest.mark.parametrize("case", RIGHT)
def test_awkward_functions_raise_no_alarm(case):
    assert check(*RIGHT[case]) == []


WRONG = {
    "a factor, at a start where it vanishes": (lambda x: x @ x, np.zeros(3), lambda x: x),
    "the sign": (rosen, X0, lambda x: -rosen_der(x)),
    "zero": (rosen, X0, np.zeros_like),
    "a variable that f lacks": (lambda x: x[0] ** 2, [1, 1], lambda x: 2 * x),
    "the last of many": (lambda x: x @ x, np.ones(50_000), lambda x: np.append(2 * x[:-1], 0)),
    "zero, beside a large constant": (lambda x: 1e9 + x[0] + x[1] / 5, [1, 1], lambda x: [1, 0]),
    "single precision": (lambda x: np.float32(x @ x), [2, 1], lambda x: 3 * x),
}


@pytest.mark.parametrize("case", WRONG)
def test_usual_mistakes_are_found(case):
    (found,) = check(*WRONG[case])
    assert found.startswith("its gradient is wrong: for x[")


def test_the_message_has_both_numbers_and_the_check_stays_in_the_box():
    def fun(x):
        assert 0 <= x[0] <= 1e-3
        assert x[1] == 2
        return 3 * x[0]

    assert check(fun, [0, 2], lambda x: [4, 0], bounds=[(0, 1e-3), (2, 2)]) == [
        "its gradient is wrong: for x[0], near x0, it gives 4 where differences give 3"
    ]


@pytest.mark.parametrize("wrong", [None, "Jacobian", "Hessian", "Hessian product"])
def test_the_other_derivatives_are_checked_too(wrong):
    def factor(what):
        return 1.1 if what == wrong else 1.0

    sphere = NonlinearConstraint(
        lambda x: x @ x,
        0,
        1,
        jac=lambda x: 2 * factor("Jacobian") * x,
        hess=lambda x, u: 2 * u[0] * np.eye(x.size),
    )
    found = check(
        rosen,
        X0,
        rosen_der,
        hess=lambda x: factor("Hessian") * rosen_hess(x),
        hessp=lambda x, v: factor("Hessian product") * rosen_hess_prod(x, v),
        constraints=sphere,
    )
    assert [text.partition(" is wrong")[0] for text in found] == ([f"its {wrong}"] if wrong else [])
