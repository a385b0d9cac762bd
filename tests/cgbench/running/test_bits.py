"""What steers a run gives these very bits on every processor."""

import numpy as np
import pytest

from cgbench import Problem
from cgbench.running.noise import starting_point
from cgbench.running.rule import Rule

N = 1003
# Each entry is one correctly rounded division, so the input is the same everywhere.
X = (np.arange(N) * 37 % 101 - 50) / (np.arange(N) % 7 + 3)


def measured():
    bounded = Problem.from_functions("B", np.max, X, jac=lambda x: x / 3, bounds=[(-9, 11)] * N)
    system = {"type": "eq", "fun": lambda x: x / 7, "jac": lambda x: np.eye(N) / 7}
    fit = Problem.from_functions("S", None, X, constraints=system).as_least_squares()
    x0 = starting_point(bounded, 3, 0.1)
    start = Rule(bounded, x0, "paper", 1e-7, "2").start
    return {"x0": x0[1], "gnorm": start["gnorm0"], "xnorm": start["xnorm0"], "f": fit.value(X)}


def test_the_start_the_norms_and_a_sum_of_squares():
    assert {name: float(value).hex() for name, value in measured().items()} == {
        "x0": "-0x1.8a1a463b48879p+1",
        "gnorm": "0x1.c6b335e85ee57p+5",
        "xnorm": "0x1.5506686e472c0p+7",
        "f": "0x1.6a4136b0084cep+8",
    }


def test_the_sums_are_right():
    assert measured()["f"] == pytest.approx(X @ X / 98, rel=1e-13)
