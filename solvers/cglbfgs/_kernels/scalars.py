"""Functions of one number, in plain arithmetic.

The C library's `log` and `pow` round differently on different processors, so nothing that steers a
solve may call them. That includes ``**`` on Python's floats.
"""

import math
from functools import lru_cache

from cglbfgs._jit import inlined

_LOG_2 = 0.6931471805599453


@inlined
def log(x: float) -> float:
    """The natural logarithm of a positive, finite x, to about 1e-15."""
    fraction, exponent = math.frexp(x)
    if fraction < math.sqrt(0.5):
        fraction, exponent = 2.0 * fraction, exponent - 1
    s = (fraction - 1.0) / (fraction + 1.0)  # log(fraction) = 2 (s + s³/3 + s⁵/5 + ...)
    series = 0.0
    for k in range(19, 0, -2):
        series = series * (s * s) + 1.0 / k
    return exponent * _LOG_2 + 2.0 * s * series


@lru_cache(maxsize=8)  # differences ask for the same few, once for each variable
def cube_root(x: float) -> float:
    """The cube root of a positive, finite x, by Newton's method."""
    root = math.ldexp(1.0, math.frexp(x)[1] // 3)
    for _ in range(7):
        root -= (root - x / (root * root)) / 3.0
    return root
