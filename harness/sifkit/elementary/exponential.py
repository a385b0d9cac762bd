"""Exponentials, logarithms, powers and hyperbolic functions.

    exp x = 2ᵏ exp r,               where x = k log 2 + r and |r| ≤ ½ log 2
    log x = k log 2 + 2 atanh s,    where x = 2ᵏ (1 + u), s = u / (2 + u) and |s| < 0.172
    xʸ    = exp(y log x),           with the logarithm and the product held as pairs

exp r and atanh s come from their Taylor series.
"""

import math
import struct
from fractions import Fraction

from sifkit.elementary.precision import (
    LOG_2,
    LOG_10,
    ROUNDER,
    Pair,
    doubles,
    polynomial,
    precise_polynomial,
)
from sifkit.native.ir import Value, fma, intrinsic, subroutine, where

_EXP = [Fraction(1, math.factorial(k)) for k in range(16)]
_TWICE_ATANH = [Fraction(2, 2 * k + 1) for k in range(14)]
_LOG_2_HIGH, _LOG_2_LOW = doubles(LOG_2)
# Beyond this, exp x is 0 or infinite.
_EXP_RANGE = 750.0
# Below this, sinh x and tanh x round to x.
_LINEAR_RANGE = 2.0**-28
_EXPONENT_BIAS, _FRACTION_BITS = 1023, 52
(_SQRT_HALF_BITS,) = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))


def exp(x: Value) -> Value:
    return _exp(x)[0]


def log(x: Value) -> Value:
    return _log(x)[0]


def precise_log(x: Value) -> Value:
    """Slower than `log`, but correctly rounded for nearly every x."""
    return _precise_log(x)[0]


def log10(x: Value) -> Value:
    natural = Pair(*_precise_log(x))
    common = (natural * natural.like(1 / LOG_10)).rounded()
    return where(abs(natural.high) < math.inf, common, natural.high)


def power(x: Value, y: Value) -> Value:
    """Powers of one x share its logarithm. The special cases are those of C's ``pow``."""
    return _power(x, y, *_log_of_size(x))[0]


def sinh(x: Value) -> Value:
    return _hyperbolic(x)[0]


def cosh(x: Value) -> Value:
    return _hyperbolic(x)[1]


def tanh(x: Value) -> Value:
    return _hyperbolic(x)[2]


@subroutine
def _exp(x: Value) -> list[Value]:
    return [_exp_of_sum(x)]


def _exp_of_sum(x: Value, low: Value | None = None) -> Value:
    k, head, tail = _reduced_exponent(x)
    if low is not None:
        tail = tail + where(abs(x) < _EXP_RANGE, low, 0.0)
    r = head + tail
    first = Pair.ordered_sum(x.like(1.0), head)
    rest = fma(r * r, polynomial(r, _EXP[2:14]), first.low + tail)
    return _times_two_to_the(k, first.high + rest)


def _reduced_exponent(x: Value) -> tuple[Value, Value, Value]:
    """Return the integer k, and r as an exact head and a small tail."""
    x = where(x < -_EXP_RANGE, -_EXP_RANGE, x)
    x = where(x > _EXP_RANGE, _EXP_RANGE, x)
    rounded = fma(x, float(1 / LOG_2), ROUNDER)
    k = rounded - ROUNDER
    return rounded.bits() - x.like(ROUNDER).bits(), fma(k, -_LOG_2_HIGH, x), k * -_LOG_2_LOW


def _two_to_the(k: Value) -> Value:
    return ((k + _EXPONENT_BIAS) << _FRACTION_BITS).as_double()


def _times_two_to_the(k: Value, value: Value) -> Value:
    """Multiply by two factors, since 2ᵏ itself may be out of range."""
    half = k >> 1
    return value * _two_to_the(half) * _two_to_the(k - half)


@subroutine
def _hyperbolic(x: Value) -> list[Value]:
    """With exp |x| = 2ᵏ m, sinh |x| and cosh x are 2ᵏ⁻¹ (m ∓ 4⁻ᵏ / m)."""
    k, head, tail = _reduced_exponent(abs(x))
    m = precise_polynomial(Pair.sum(head, tail), _EXP, in_pairs=4)
    # For k over 100 the second term does not count, and 4⁻ᵏ might be out of range.
    second = Pair.of(_two_to_the(where(k > 100, 100, k) * -2)) / m
    odd, even = m - second, m + second

    def signed(size: Value) -> Value:
        return where(abs(x) < _LINEAR_RANGE, x, intrinsic("copysign", size, x))

    return [
        signed(_times_two_to_the(k - 1, odd.high)),
        _times_two_to_the(k - 1, even.high),
        signed((odd / even).rounded()),
    ]


@subroutine
def _log(x: Value) -> list[Value]:
    """Since 2s = u − u²/2 + s u²/2, the rounding error of s touches only small terms."""
    k, u = _reduced_logarithm(x)
    s = u / (2.0 + u)
    z, half_square = s * s, 0.5 * u * u
    rest = fma(s, fma(z, polynomial(z, _TWICE_ATANH[1:11]), half_square), k * _LOG_2_LOW)
    return [_with_limits_of_log(x, fma(k, _LOG_2_HIGH, u - (half_square - rest)))]


@subroutine
def _precise_log(x: Value) -> list[Value]:
    return _log_as_pair(x)


@subroutine
def _log_of_size(x: Value) -> list[Value]:
    return _log_as_pair(abs(x))


def _log_as_pair(x: Value) -> list[Value]:
    """Return log x to about 68 bits."""
    k, u = _reduced_logarithm(x)
    s = Pair.of(u) / Pair.ordered_sum(u.like(2.0), u)
    fraction = s * precise_polynomial(s * s, _TWICE_ATANH, in_pairs=3)
    whole = Pair.product(k, _LOG_2_HIGH)
    total = Pair(whole.high, fma(k, _LOG_2_LOW, whole.low)).plus_smaller(fraction)
    total = Pair.ordered_sum(total.high, total.low)
    return [_with_limits_of_log(x, total.high), total.low]


def _reduced_logarithm(x: Value) -> tuple[Value, Value]:
    """Return k and u, with 1 + u in [√½, √2). A subnormal x is first scaled by 2¹⁰⁰."""
    tiny = x < 1e-300
    bits = where(tiny, x * 2.0**100, x).bits()
    exponent = (bits - _SQRT_HALF_BITS) >> _FRACTION_BITS
    k = (x.like(ROUNDER).bits() + exponent).as_double() - where(tiny, ROUNDER + 100, ROUNDER)
    return k, (bits - (exponent << _FRACTION_BITS)).as_double() - 1.0


def _with_limits_of_log(x: Value, value: Value) -> Value:
    value = where(x < math.inf, value, x)
    return where(x < 0.0, math.nan, where(x.equals(0.0), -math.inf, value))


@subroutine
def _power(x: Value, y: Value, log_high: Value, log_low: Value) -> list[Value]:
    product = Pair.product(log_high, y)
    size = _exp_of_sum(product.high, fma(log_low, y, product.low))
    size = where(y.equals(0.0) | abs(x).equals(1.0), 1.0, size)
    is_whole = intrinsic("floor", y).equals(y)
    is_odd = is_whole & intrinsic("floor", 0.5 * y).differs(0.5 * y)
    signed = where(is_odd, intrinsic("copysign", size, x), size)
    return [where(is_whole, signed, where((x < 0.0) & (x > -math.inf), math.nan, size))]
