"""The vectorised elementary functions."""

import numba
import numpy as np
import pytest

from cgbench.sources.builtin._elementary import exp, log, sincos

RNG = np.random.default_rng(0)
SPECIAL = [0.0, 1.0, -1.0, 5e-324, 2e-308, 1.7e308, -1.7e308, np.inf, -np.inf, np.nan]
EVERY_SCALE = 10.0 ** RNG.uniform(-320, 308, 20_000) * RNG.choice([-1, 1], 20_000)


def assert_accurate(found, function, x):
    """Within one unit in the last place of the result in extended precision, where there is one."""
    with np.errstate(all="ignore"):
        exact = function(x.astype(np.longdouble))
        rounded = exact.astype(np.float64)
    finite = np.isfinite(rounded)
    np.testing.assert_array_equal(found[~finite], rounded[~finite])
    assert (np.abs(found[finite] - exact[finite]) <= np.spacing(np.abs(rounded[finite]))).all()


def test_sincos():
    near_zeros = np.pi / 2 * np.rint(10.0 ** RNG.uniform(0, 15, 20_000))
    moderate = 10.0 ** RNG.uniform(-1, 15, 50_000) * RNG.choice([-1, 1], 50_000)
    x = np.concatenate([SPECIAL, EVERY_SCALE, near_zeros, moderate])
    sines, cosines = x.copy(), np.empty_like(x)
    numba.njit(lambda a, c: sincos(a, c))(sines, cosines)
    assert_accurate(sines, np.sin, x)
    assert_accurate(cosines, np.cos, x)


@pytest.mark.parametrize(("function", "reference"), [(exp, np.exp), (log, np.log)])
def test_exp_and_log(function, reference):
    near_one = 1 + RNG.normal(size=20_000) * 10.0 ** RNG.uniform(-16, 0, 20_000)
    x = np.concatenate([SPECIAL, EVERY_SCALE, near_one, RNG.uniform(-760, 760, 50_000)])
    found = x.copy()
    numba.njit(lambda a: function(a))(found)
    assert_accurate(found, reference, x)
