"""Arithmetic beyond a double's precision: exact constants, pairs of doubles, and polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from sifkit.native.ir import Value, fma, intrinsic, where

# Adding this rounds a number below 2⁵¹ to an integer, which the low bits of the sum then hold.
ROUNDER = 1.5 * 2.0**52
# Enough bits of π to reduce the largest double to an angle.
_CONSTANT_BITS = 1300


def _arctangent(inverse: int, hyperbolic: bool = False) -> Fraction:
    """Return atan(1 / inverse), or atanh, from its Taylor series."""
    total, power = 0, (1 << _CONSTANT_BITS) // inverse
    for k in count():
        if not power:
            break
        total += (1 if hyperbolic else (-1) ** k) * (power // (2 * k + 1))
        power //= inverse * inverse
    return Fraction(total, 1 << _CONSTANT_BITS)


PI = 16 * _arctangent(5) - 4 * _arctangent(239)
ATAN_HALF = _arctangent(2)
LOG_2 = 2 * _arctangent(3, hyperbolic=True)
LOG_10 = 3 * LOG_2 + 2 * _arctangent(9, hyperbolic=True)


def doubles(exact: Fraction, number: int = 2) -> list[float]:
    """Split a constant into doubles whose sum is nearest to it, the largest first."""
    parts = []
    for _ in range(number):
        parts.append(float(exact))
        exact -= Fraction(parts[-1])
    return parts


@dataclass
class Pair:
    """The number high + low, where low is far smaller. It has about 100 significant bits."""

    high: Value
    low: Value

    @classmethod
    def of(cls, value: Value) -> Pair:
        return cls(value, value.like(0.0))

    @classmethod
    def sum(cls, a: Value, b: Value) -> Pair:
        """Return a + b exactly, by Knuth's method."""
        high = a + b
        from_b = high - a
        return cls(high, (a - (high - from_b)) + (b - from_b))

    @classmethod
    def ordered_sum(cls, a: Value, b: Value) -> Pair:
        """Return a + b exactly, by Dekker's shorter method. It needs |a| ≥ |b|, or a = 0."""
        high = a + b
        return cls(high, (a - high) + b)

    @classmethod
    def product(cls, a: Value, b: Value | float) -> Pair:
        high = a * b
        return cls(high, fma(a, b, -high))

    @classmethod
    def where(cls, flag: Value, a: Pair, b: Pair) -> Pair:
        return cls(where(flag, a.high, b.high), where(flag, a.low, b.low))

    def like(self, exact: Fraction | int) -> Pair:
        return Pair(*map(self.high.like, doubles(Fraction(exact))))

    def rounded(self) -> Value:
        return self.high + self.low

    def scaled(self, power_of_two: Value | float) -> Pair:
        return Pair(self.high * power_of_two, self.low * power_of_two)

    def plus_smaller(self, other: Pair) -> Pair:
        """Add a number that is smaller in size, or add to 0. This is faster than ``+``."""
        total = Pair.ordered_sum(self.high, other.high)
        return Pair(total.high, total.low + (self.low + other.low))

    def __neg__(self) -> Pair:
        return Pair(-self.high, -self.low)

    def __add__(self, other: Pair) -> Pair:
        total = Pair.sum(self.high, other.high)
        return Pair.sum(total.high, total.low + (self.low + other.low))

    def __sub__(self, other: Pair) -> Pair:
        return self + -other

    def __mul__(self, other: Pair) -> Pair:
        main = Pair.product(self.high, other.high)
        return Pair(main.high, fma(self.low, other.high, fma(self.high, other.low, main.low)))

    def __truediv__(self, other: Pair) -> Pair:
        high = self.high / other.high
        remainder = fma(-high, other.low, fma(-high, other.high, self.high) + self.low)
        return Pair(high, remainder / other.high)

    def sqrt(self) -> Pair:
        high = intrinsic("sqrt", self.high)
        remainder = fma(-high, high, self.high) + self.low
        return Pair(high, where(high > 0.0, remainder / (high + high), 0.0))


def polynomial(z: Value, coefficients: Sequence[Fraction]) -> Value:
    """Return Σ coefficients[k] zᵏ. Odd and even terms form two chains that can run side by side."""
    square = z * z

    def horner(own: Sequence[Fraction]) -> Value:
        result = z.like(float(own[-1]))
        for coefficient in reversed(own[:-1]):
            result = fma(result, square, float(coefficient))
        return result

    rest = fma(horner(coefficients[2::2]), z, horner(coefficients[1::2]))
    return fma(rest, z, float(coefficients[0]))


def precise_polynomial(z: Pair, coefficients: Sequence[Fraction], in_pairs: int) -> Pair:
    """The same, with the first few terms added as pairs. The terms must fall in size."""
    result = Pair.of(z.high * polynomial(z.high, coefficients[in_pairs:]))
    for coefficient in reversed(coefficients[1:in_pairs]):
        result = z * z.like(coefficient).plus_smaller(result)
    return z.like(coefficients[0]).plus_smaller(result)
