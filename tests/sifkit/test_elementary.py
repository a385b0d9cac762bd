"""The elementary functions against mpmath, and their bits on vectors."""

import ctypes
import itertools
import math
import os

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sifkit.elementary import FUNCTIONS, array_loop, evaluate, on_numbers
from sifkit.native.jit import compile_function

SIZE = 20_000 if os.environ.get("CGBENCH_TEST_SLOW") == "1" else 300
SPECIAL = [0.0, 5e-324, 2e-308, 0.5, 1.0, 2.0, 3.0, 2.0**53, 1.7e308, np.inf]
SPECIAL = [*SPECIAL, *(-value for value in SPECIAL), np.nan]
# Of all doubles, this is the nearest to a multiple of π/2.
HARDEST_ANGLE = math.ldexp(6381956970095103, 797)
EXACT = {"precise_log": mpmath.log, "pow": mpmath.power}
NUMPY = {"precise_log": np.log}


def arguments(name, size):
    """Samples of the whole domain and of its hard parts, made with exact operations only."""
    rng = np.random.default_rng(0)

    def uniform(low, high):
        return low + (high - low) * rng.random(size)

    def scales(low, high):
        return np.ldexp(uniform(1, 2), rng.integers(low, high, size))

    def signed(*parts):
        return np.concatenate(parts) * rng.choice([-1, 1], sum(map(len, parts)))

    everything, near_one = scales(-1074, 1023), 1 + signed(scales(-53, -1))
    if name in ("sin", "cos", "tan"):
        near_zeros = np.pi / 2 * np.rint(scales(0, 52))
        return [signed(everything, scales(-2, 60), uniform(0, 7), near_zeros, [HARDEST_ANGLE])]
    if name in ("exp", "sinh", "cosh", "tanh"):
        return [
            signed(everything, scales(-60, 5), uniform(0, 2), uniform(0, 760), uniform(705, 746))
        ]
    if "log" in name:
        return [np.concatenate([everything, near_one, uniform(0.3, 3)])]
    if name in ("asin", "acos"):
        return [signed(scales(-1074, 0), 1 - scales(-53, -1), uniform(0, 1))]
    if name == "atan":
        return [signed(everything, scales(-30, 60), uniform(0, 4))]
    if name == "atan2":
        return [signed(scales(-1074, 1023), scales(-1074, -1000), uniform(0, 1)) for _ in "yx"]
    # The exponents take the result over the whole range of doubles, and beyond it.
    x = np.concatenate([everything, near_one, uniform(0.5, 2)])
    y = np.concatenate([uniform(-760, 720) for _ in range(3)]) / evaluate("log", x)
    y = np.concatenate(
        [np.where(np.isfinite(y), y, 1.0), uniform(-4, 4), np.rint(uniform(-99, 99))]
    )
    return [np.concatenate([x, uniform(0, 10), uniform(-10, 0)]), y]


def error_in_last_place(name, found, *point):
    if name in ("exp", "sinh", "cosh", "tanh"):
        point = [min(max(point[0], -1e4), 1e4)]
    with mpmath.workprec(120):
        exact = (EXACT.get(name) or getattr(mpmath, name))(*map(mpmath.mpf, point))
        if abs(exact) >= 2**1024:
            return 0.0 if found == math.inf * mpmath.sign(exact) else math.inf
        unit = mpmath.ldexp(1, max(mpmath.frexp(exact)[1] - 53, -1074) if exact else -1074)
        return float(abs(found - exact) / unit)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_right_to_one_unit_in_the_last_place(name):
    points = arguments(name, SIZE)
    rows = np.column_stack([evaluate(name, *points), *points]).tolist()
    assert np.max([error_in_last_place(name, *row) for row in rows]) < 1


@pytest.mark.parametrize("name", FUNCTIONS)
def test_special_values_are_those_of_c(name):
    arity = len(arguments(name, 1))
    points = np.array(list(itertools.product(SPECIAL, repeat=arity))).T
    found = evaluate(name, *points)
    with np.errstate(all="ignore"):
        expected = (NUMPY.get(name) or getattr(np, name))(*points)
    np.testing.assert_allclose(found, expected, rtol=1e-15, atol=0)
    numbers = ~np.isnan(expected)
    assert_array_equal(np.signbit(found[numbers]), np.signbit(expected[numbers]))


def test_results_that_a_file_may_rely_on_are_exact():
    assert (
        4 * on_numbers("atan")(1) == on_numbers("acos")(-1) == 2 * on_numbers("asin")(1) == math.pi
    )
    assert evaluate("log10", [float(10**k) for k in range(23)]).tolist() == list(range(23))
    bases, exponents = np.meshgrid(np.arange(1, 40), np.arange(10, dtype=np.int64))
    assert_array_equal(evaluate("pow", bases, exponents), bases**exponents)
    assert_array_equal(evaluate("pow", bases**2, 0.5), bases)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_vectors_give_the_same_bits(name):
    points = [np.random.default_rng(0).permutation([*SPECIAL, *a]) for a in arguments(name, 300)]
    found = np.empty_like(points[0])
    signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * (len(points) + 1))
    run = signature(compile_function(array_loop((name,), len(points), lanes=4)))
    run(found.size, *(array.ctypes.data for array in (*points, found)))
    assert_array_equal(found, evaluate(name, *points))
