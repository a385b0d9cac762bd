"""Sine, cosine, tangent and their inverses.

    x = k π/2 + r, where |r| ≤ π/4,         and k mod 4 chooses among ±sin r and ±cos r
    atan t = atan c + atan s,               where s = (t − c) / (1 + ct), and c is 0, ½ or 1

sin r, cos r and atan s come from their Taylor series.
"""

import math
from fractions import Fraction

from sifkit.elementary.precision import (
    ATAN_HALF,
    PI,
    ROUNDER,
    Pair,
    doubles,
    polynomial,
    precise_polynomial,
)
from sifkit.native.ir import DOUBLE, INTEGER, Value, fma, intrinsic, pack, subroutine, where

_SIN = [Fraction((-1) ** k, math.factorial(2 * k + 1)) for k in range(10)]
_COS = [Fraction((-1) ** k, math.factorial(2 * k)) for k in range(10)]
_ATAN = [Fraction((-1) ** k, 2 * k + 1) for k in range(14)]
_HALF_PI = doubles(PI / 2, 3)
# Up to here, three doubles hold enough of π/2. A larger angle is reduced in integer arithmetic.
_HUGE_ANGLE = 2.0**30
# The bits of 2/π, lowest first, down to 2^-_LAST_BIT, and how many are used for one angle.
_LAST_BIT, _WINDOW = 1166, 192
_TWO_OVER_PI = int(2 / PI * 2**_LAST_BIT).to_bytes(160, "little")


def sin(x: Value) -> Value:
    return _sin_and_cos(x)[0]


def cos(x: Value) -> Value:
    return _sin_and_cos(x)[1]


def tan(x: Value) -> Value:
    return _tan(x)[0]


def asin(x: Value) -> Value:
    return _angle(x, x.like(0.0), *_other_leg(x))[0]


def acos(x: Value) -> Value:
    return _angle(*_other_leg(x), x, x.like(0.0))[0]


def atan(x: Value) -> Value:
    return atan2(x, x.like(1.0))


def atan2(y: Value, x: Value) -> Value:
    return _angle(y, y.like(0.0), x, x.like(0.0))[0]


@subroutine
def _sin_and_cos(x: Value) -> list[Value]:
    k, r, tail = _reduced_angle(x)
    z = r * r
    near = 1.0 - 0.5 * z
    sine = r + fma(r * z, polynomial(z, _SIN[1:9]), tail * near)
    # `near` is 1 − r²/2 rounded, and this is what it leaves out, with the effect of the tail.
    correction = fma(-r, tail, fma(-0.5 * r, r, 1.0 - near))
    cosine = near + fma(z * z, polynomial(z, _COS[2:9]), correction)
    swapped = (k << 63) < 0
    sine, cosine = where(swapped, cosine, sine), where(swapped, sine, cosine)
    sine = (sine.bits() ^ ((k & 2) << 62)).as_double()
    cosine = (cosine.bits() ^ (((k + 1) & 2) << 62)).as_double()
    return [where(x.equals(0.0), x, sine), cosine]


@subroutine
def _tan(x: Value) -> list[Value]:
    k, head, tail = _reduced_angle(x)
    r = Pair.sum(head, tail)
    z = r * r
    sine, cosine = r * precise_polynomial(z, _SIN, 2), precise_polynomial(z, _COS, 3)
    swapped = (k << 63) < 0
    ratio = Pair.where(swapped, -cosine, sine) / Pair.where(swapped, sine, cosine)
    return [where(x.equals(0.0), x, ratio.rounded())]


def _reduced_angle(x: Value) -> tuple[Value, Value, Value]:
    """Return an integer whose last two bits are those of k, and r as a head and a small tail."""
    rounded = fma(x, float(2 / PI), ROUNDER)
    minus_k = ROUNDER - rounded
    first, second = fma(minus_k, _HALF_PI[0], x), Pair.product(minus_k, _HALF_PI[1])
    # This is exact even if `first` is the smaller, since it is a multiple of 2⁻⁵³.
    r = Pair.ordered_sum(first, second.high)
    usual = [rounded, r.high, r.low + fma(minus_k, _HALF_PI[2], second.low)]
    is_huge = abs(x) > _HUGE_ANGLE
    with x.writer.when(is_huge.any(), usual) as reduced:
        by_lane = [_reduced_huge_angle(lane) for lane in x.unpack()]
        for part, lanes in enumerate(zip(*by_lane, strict=True)):
            reduced[part] = where(is_huge, pack(lanes), usual[part])
    return reduced[0].bits(), reduced[1], reduced[2]


@subroutine
def _reduced_huge_angle(x: Value) -> list[Value]:
    """Payne and Hanek's method: multiply x by only those bits of 2/π that decide x · 2/π mod 4."""
    wide, bits = f"i{_WINDOW}", abs(x).bits()
    # |x| = digits · 2^exponent. A small angle from another lane must stay within the table.
    exponent = where(abs(x) > _HUGE_ANGLE, (bits >> 52) - 1075, 0)
    digits = ((bits & (2**52 - 1)) | 2**52) << (exponent & 7)
    first_byte = (_LAST_BIT - (_WINDOW - 2)) // 8 - (exponent >> 3)
    window = x.writer.data("two_over_pi", _TWO_OVER_PI).at(first_byte, "i8").load(wide)
    turns = where(x < 0.0, 0 - window, window) * digits.cast("zext", wide)

    # The top two bits of `turns` count quarter turns. Read with a sign, the others are r / (π/2).
    k = (turns + 2 ** (_WINDOW - 3)) >> (_WINDOW - 2)
    pieces = [((turns << 2) >> (_WINDOW - 53 * j)).cast("trunc", INTEGER) for j in (1, 2, 3)]
    first, second, third = (
        (piece if j == 1 else piece & (2**53 - 1)).cast("sitofp", DOUBLE) * 0.5 ** (53 * j)
        for j, piece in enumerate(pieces, 1)
    )
    fraction = Pair.sum(first, second) + Pair.of(third)
    r = fraction * fraction.like(PI / 2)
    head = where(abs(x) < math.inf, r.high, math.nan)
    return [k.cast("trunc", INTEGER).as_double(), head, r.low]


@subroutine
def _other_leg(x: Value) -> list[Value]:
    """Return √(1 − x²) as a pair."""
    leg = (Pair.of(x.like(1.0)) - Pair.product(x, x)).sqrt()
    return [leg.high, leg.low]


@subroutine
def _angle(y: Value, y_low: Value, x: Value, x_low: Value) -> list[Value]:
    """Return the angle of the point (x, y). A negative coordinate must have no low part."""
    rise, run = Pair(abs(y), y_low), Pair(abs(x), x_low)
    is_steep = rise.high > run.high
    t = _slope(Pair.where(is_steep, run, rise), Pair.where(is_steep, rise, run))

    past_half, past_zero = t.high > 0.72, t.high >= 0.25
    c = where(past_half, 1.0, where(past_zero, 0.5, 0.0))
    start = Pair.where(
        past_half, t.like(PI / 4), Pair.where(past_zero, t.like(ATAN_HALF), t.like(0))
    )
    s = Pair.sum(t.high - c, t.low) / t.like(1).plus_smaller(t.scaled(c))
    angle = start.plus_smaller(s * precise_polynomial(s * s, _ATAN, in_pairs=1))

    angle = Pair.where(is_steep, t.like(PI / 2).plus_smaller(-angle), angle)
    angle = Pair.where(x.bits() < 0, t.like(PI).plus_smaller(-angle), angle)
    return [intrinsic("copysign", angle.rounded(), y)]


def _slope(small: Pair, large: Pair) -> Pair:
    """Return small / large, with 0/0 = 0 and ∞/∞ = 1."""
    # Scaling keeps the remainder of the division from underflowing.
    scale = where(large.high < 2.0**800, 2.0**200, 1.0)
    t = small.scaled(scale) / large.scaled(scale)
    high = where(small.high.equals(large.high), where(large.high > 0.0, 1.0, 0.0), t.high)
    return Pair(high, where(abs(t.low) < math.inf, t.low, 0.0))
