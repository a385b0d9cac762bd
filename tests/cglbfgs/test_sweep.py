"""Compiled sweeps against the same bodies in NumPy, bit for bit."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from cglbfgs._kernels import scalars, steps
from cglbfgs._kernels.lanes import sqrt, where
from cglbfgs._kernels.sweep import ordered_sum, sweep


def test_the_order_is_the_documented_one():
    t = np.array([1e16, 1.0, -1e16, 1.0, 3.0, 1e-3, 7.0])
    expected = ((t[0] + t[4]) + (t[2] + t[6])) + ((t[1] + t[5]) + t[3])
    assert ordered_sum(t) == steps.dot(0, t.size, t, np.ones(t.size)) == expected
    assert expected != math.fsum(t)


def test_a_product_is_rounded_before_it_is_added():
    a, out = np.full(9, 1 + 2.0**-30), np.empty(9)
    steps.trial(0, 9, np.full(9, -1 - 2.0**-29), a[0], a, out)
    assert not out.any()  # a fused operation leaves 2⁻⁶⁰


def body(i, x, flags, scale, out):
    chosen = ((x[i] > 0.0) & ~flags[i]) | ((x[i + 1] <= x[i]) != flags[i])
    out[i] = value = where(chosen, sqrt(abs(x[i])), -x[i + 1] / scale) * 3 - 1.0
    flags[i] = chosen
    return value * x[i], chosen


compiled = sweep(body)


@given(lo=st.integers(0, 9), count=st.integers(0, 40), seed=st.integers(0, 1000))
def test_a_sweep_equals_its_body_in_numpy_and_stays_in_range(lo, count, seed):
    rng, hi = np.random.default_rng(seed), lo + count
    x, flags, out = rng.standard_normal(hi + 9), rng.random(hi + 9) < 0.5, np.zeros(hi + 9)
    x[hi + 1 :] = np.nan
    their_flags, their_out = flags.copy(), out.copy()
    terms = body(np.arange(lo, hi), x, their_flags, 0.3, their_out)
    assert compiled(lo, hi, x, flags, 0.3, out) == tuple(map(ordered_sum, terms))
    assert_array_equal(out, their_out)
    assert_array_equal(flags, their_flags)


@given(st.floats(1e-300, 1e300))
def test_the_functions_of_one_number(x):
    assert scalars.log.py_func(x) == pytest.approx(math.log(x), rel=1e-15, abs=1e-15)
    assert scalars.cube_root(x) == pytest.approx(np.cbrt(x), rel=1e-15, abs=0)
