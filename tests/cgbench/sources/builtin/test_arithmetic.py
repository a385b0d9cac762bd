"""Kernels get the bits of sifkit's elementary functions, whose accuracy is tested there."""

import numba
import numpy as np
from numpy.testing import assert_array_equal

from cgbench.sources.builtin._elementary import evaluate, exp, log, power, sincos


def every_function(a):
    sincos(a[0], a[1])
    exp(a[2])
    log(a[3])
    for i in range(a.shape[1]):
        a[4, i] = power(a[4, i], 1.5)


def test_compiled_and_plain_calls_give_the_same_bits():
    x = np.append([0.0, 1e300, np.inf, np.nan], np.random.default_rng(0).uniform(-9, 99, 1001))
    expected = [evaluate(name, x) for name in ("sin", "cos", "exp", "log")]
    for function in (every_function, numba.njit(every_function)):
        found = np.tile(x, (5, 1))
        function(found)
        assert_array_equal(found, [*expected, evaluate("pow", x, 1.5)])
