"""The line search, against SciPy's port of MINPACK-2 and on the cases that it adds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cglbfgs._line_search import StepRule, search
from cglbfgs._objective import Objective
from cglbfgs._options import MethodOptions
from cglbfgs._point import Point
from cglbfgs._vectors import Sweeps


# The test functions of Moré and Thuente (1994), section 5.
def rational(a):
    return -a / (a * a + 2), (a * a - 2) / (a * a + 2) ** 2


def quintic(a):
    t = a + 0.004
    return t**5 - 2 * t**4, 5 * t**4 - 8 * t**3


def wiggly(a):
    f, g = (
        (abs(a - 1), np.sign(a - 1))
        if abs(a - 1) >= 0.01
        else ((a - 1) ** 2 / 0.02 + 0.005, (a - 1) / 0.01)
    )
    w = 39 * np.pi / 2
    return f + 0.99 / w * np.sin(w * a), g + 0.99 * np.cos(w * a)


def valley(b1, b2):
    def phi(a):
        left, right = np.hypot(1 - a, b2), np.hypot(a, b1)
        c1, c2 = np.hypot(1, b1) - b1, np.hypot(1, b2) - b2
        return c1 * left + c2 * right, c1 * (a - 1) / left + c2 * a / right

    return phi


def run(phi, step, mu=1e-4, eta=0.9, **more):
    steps = []

    def fun(x):
        steps.append(x[0])
        f, slope = phi(x[0])
        return f, [slope]

    point = Point(Objective(fun, True, (), 1, None, MethodOptions()), np.zeros(1), Sweeps(1))
    point.start()
    point.aim(np.ones(1), np.zeros(1), point.g[0], 1.0, step)
    return search(point, step, -point.g[0], 1e20, StepRule(mu, eta, 100, **more)), steps[1:]


@pytest.mark.parametrize("step", [1e-3, 1e-1, 1e1, 1e3])
@pytest.mark.parametrize(("mu", "eta"), [(1e-4, 0.9), (1e-4, 0.1), (1e-3, 2e-3), (0.3, 0.4)])
@pytest.mark.parametrize(
    "phi", [rational, quintic, wiggly, valley(1e-3, 1e-3), valley(1e-2, 1e-3), valley(1e-3, 1e-2)]
)
def test_trials_are_those_of_minpack(phi, mu, eta, step):
    oracle = pytest.importorskip("scipy.optimize._dcsrch")
    expected = []

    def value(a):
        expected.append(a)
        return phi(a)[0]

    minpack = oracle.DCSRCH(value, lambda a: phi(a)[1], mu, eta, 1e-16, 0.0, 1e20)
    assert minpack(step, *phi(0.0))[0] is not None
    cause, steps = run(phi, step, mu=mu, eta=eta)
    assert cause is None
    assert_allclose(steps, expected, rtol=1e-6)


@pytest.mark.parametrize("bad", [(np.nan, np.nan), (np.inf, 1.0), (-np.inf, 1.0), (0.0, np.inf)])
@pytest.mark.parametrize("step", [1e-3, 0.9, 1e6])
def test_a_wall_shortens_the_step(bad, step):
    def phi(a):
        return (-100 * a - np.log(1 - a), 1 / (1 - a) - 100) if a < 1 else bad

    cause, steps = run(phi, step, eta=0.1)
    assert cause is None
    assert abs(phi(steps[-1])[1]) <= 9.9


@pytest.mark.parametrize("step", [1e-3, 1e3])
def test_slopes_decide_where_f_is_lost_in_rounding(step):
    cause, steps = run(lambda a: (1.0 + 4e-16 * (a > 0), 1e-22 * (a - 3)), step, eta=0.1)
    assert cause is None
    assert abs(steps[-1] - 3) <= 0.3


@pytest.mark.parametrize(("step", "trials"), [(3.0, 2), (0.3, 3)], ids=["back", "ahead"])
def test_a_weak_step_is_taken_only_inside_a_bracket(step, trials):
    def kink(a):
        return abs(a - 1), np.sign(a - 1)

    cause, steps = run(kink, step, strong_trials=1)
    assert cause is None
    assert 1 <= steps[-1] < 1.5  # the extrapolation to 1.5 lowers f, and is passed over
    assert trials <= len(steps) <= trials + 2


def test_a_huge_value_does_not_stall_the_search():
    cause, steps = run(lambda a: (np.exp(a) - 5 * a, np.exp(a) - 5), 700.0, eta=0.1)
    assert cause is None
    assert abs(np.exp(steps[-1]) - 5) <= 0.4
