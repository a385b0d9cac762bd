"""What CUTEst and pycutest do to a problem's numbers, which every source of problems must do too.

CUTEst passes the numbers through a text file with 11 significant digits. That rounding is part of
the problem: at MOREBV's start point it decides the leading digits of f. A bound of 1e20 or more is
infinite, and pycutest drops the variables whose bounds coincide.
"""

import numpy as np
from numpy.typing import ArrayLike

from sifkit.model import Vector

INFINITY = 1e20
# pycutest takes a variable to be fixed when its bounds are this close.
_FIXED_WIDTH = 1e-15
_CHUNK = 1 << 16
# The powers of ten that a double holds exactly.
_POWERS = np.array([float(10**k) for k in range(23)])


def with_infinities(bounds: Vector) -> Vector:
    """A copy in which ±1e20 and beyond are ±inf."""
    return np.where(abs(bounds) >= INFINITY, np.copysign(np.inf, bounds), bounds)


def is_fixed(lower: Vector, upper: Vector) -> np.ndarray:
    """Which variables are dropped. Each then keeps the value of its lower bound."""
    return abs(upper - lower) <= _FIXED_WIDTH


def as_written(values: ArrayLike) -> Vector:
    """A copy in which each value is ``float(f"{value:.10e}")``."""
    result = np.array(values, dtype=np.float64, order="C")
    flat = result.reshape(-1)
    with np.errstate(all="ignore"):
        for start in range(0, flat.size, _CHUNK):
            _round(flat[start : start + _CHUNK])
    return result


def _round(values: Vector) -> None:
    at = np.flatnonzero(((values != np.rint(values)) | (abs(values) >= 1e11)) & np.isfinite(values))
    inexact = values[at]
    shift = 10 - np.floor(np.log10(abs(inexact))).astype(int)
    power = _POWERS[np.clip(shift, 0, _POWERS.size - 1)]
    scaled = inexact * power
    digits = np.rint(scaled)
    values[at] = digits / power
    # The quotient is correctly rounded. Near a tie, or out of range, the digits may be wrong.
    doubtful = (abs(scaled - digits) > 0.499) | (abs(scaled) < 1e10) | (abs(scaled) >= 1e11)
    distinct, back = np.unique(inexact[doubtful], return_inverse=True)
    values[at[doubtful]] = np.array([float(f"{value:.10e}") for value in distinct.tolist()])[back]
