"""What the harness reads from a user's callable."""

import functools

import numpy as np
import pytest
from scipy.optimize import minimize

from cgbench import CgbenchError
from cgbench.solvers.users import UsersSolver


def drops(fun, x0, memory=3, **unused):
    return x0


def deletes(fun, x0, memory=3, **unused):
    del unused


def passes_on(fun, x0, memory=3, **options):
    return minimize(fun, x0, options=options)


def passes_on_later(fun, x0, memory=3, **options):
    return (lambda: minimize(fun, x0, options=options))()


class Drops:
    def __call__(self, fun, x0, memory=3, **unused):
        return x0


def decorated(method):
    @functools.wraps(method)
    def wrapper(*args, **options):
        options.pop("verbose", None)
        return method(*args, **options)

    return wrapper


def load(method, **options):
    solver = UsersSolver.from_callable(len)
    solver.code._target = method
    with solver.loaded(options):
        return True


@pytest.mark.parametrize(
    "method",
    [drops, deletes, Drops(), Drops().__call__, functools.partial(drops), decorated(drops)],
)
def test_an_option_that_the_method_would_drop_is_an_error(method):
    assert load(method, memory=1)
    with pytest.raises(CgbenchError, match="'memroy'; did you mean 'memory'"):
        load(method, memroy=1)


@pytest.mark.parametrize("method", [passes_on, passes_on_later, decorated(drops)])
def test_an_option_that_the_method_can_see_is_passed(method):
    assert load(method, verbose=1)


def by_closure(value):
    return lambda fun, x0: x0 + value


def by_default(value):
    return lambda fun, x0, value=value: x0 + value


class ByAttribute:
    def __init__(self, value):
        self.value = value

    def __call__(self, fun, x0):
        return x0 + self.value


def by_partial(value):
    return functools.partial(drops, value=value)


@pytest.mark.parametrize("factory", [by_closure, by_default, ByAttribute, by_partial])
def test_callables_with_one_code_differ_by_their_values(factory):
    def captured(value):
        return UsersSolver.from_callable(factory(value)).captured

    values = [1, 2, np.ones(2), np.zeros(2), drops, deletes, by_closure(1), by_closure(2), {"a": 1}]
    assert len(set(map(captured, values))) == len(values)
    assert captured(np.ones(2)) == captured(np.ones(2))
    assert captured(0.5).endswith(" [value=0.5]")


def test_a_plain_function_captures_nothing():
    assert not UsersSolver.from_callable(drops).captured
