"""Gradients by differences, with steps that follow each variable's scale and the precision of f.

A central difference is best with a step of ε^⅓·L, where ε is the relative error of f, and L the
distance over which f bends by its own size. L starts at max(1, |xᵢ|). The three values of a
difference also give the bend, so they show when L is far out, and the difference is taken again.
A forward difference is best with a step of √ε·L, and keeps the L that central ones found.
"""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from cglbfgs._kernels import Vector
from cglbfgs._kernels.scalars import cube_root

DOUBLE, SINGLE = sys.float_info.epsilon, float(np.finfo(np.float32).eps)

# Evaluations for each entry of the gradient, unless its step has to change.
COST = {"2-point": 1, "3-point": 2, "cs": 1}

SLACK = 100.0  # a step may be this many times too long or too short before it is changed
SHRINK = 1e-6  # and is cut to no less than this share of itself at once
ATTEMPTS = 8  # differences for one entry
RESOLVED = 30.0  # f must change by this many times its error for a difference to mean something
GROWTH = 10.0  # a step that is rather short grows by this factor for the next gradient
SHORTEST = 1e3 * DOUBLE  # the least step, as a share of |xᵢ|
LOUDEST = 1e-3  # the most that is put down to noise, as a share of the size of f
LONG_STEPS = (1e-1, 1e-2, 1e-3)  # as shares of max(1, |xᵢ|): they check a gradient of zero
IMAGINARY_STEP = 1e-30


def is_single(value: float) -> bool:
    """Whether `value` has no more digits than single precision holds."""
    return math.ldexp(math.frexp(value)[0], 24).is_integer()


class Differences:
    """Estimates gradients from `value`, which is never called outside the bounds.

    `absolute` or `relative` fixes the steps. Otherwise they adapt, and a slope that the error of f
    could account for is given as 0. `scheme` may change between "2-point" and "3-point".
    """

    def __init__(
        self,
        scheme: str,
        value: Callable[[Any], Any],
        n: int,
        bounds: tuple[Vector, Vector] | None,
        absolute: Vector | None,
        relative: Vector | None,
    ) -> None:
        self.scheme, self._value = scheme, value
        lower, upper = bounds or (np.full(n, -np.inf), np.full(n, np.inf))
        self._lower, self._upper = lower.tolist(), upper.tolist()
        self._absolute = _for_each("eps", absolute, n)
        self._relative = _for_each("finite_diff_rel_step", relative, n)
        self._sees_bend = scheme == "3-point"  # whether the lengths come from how f bends
        self._known: dict[tuple[int, complex], Any] = {}  # values beside the last x
        self._last_x = b""
        self._lengths = [math.nan] * n  # L, where it is not the default
        self._noise = 0.0  # the relative error of f, where it was found to exceed rounding
        self._scale = math.nan  # min(1, |f₀|), the least size of f
        self._double = False  # whether any value had more digits than single precision
        self.single = False  # whether a whole difference was taken, and none had

    def gradient(self, x: Vector, f: float) -> list[float]:
        if math.isnan(self._scale):
            self._scale = min(1.0, abs(f)) or 1.0
            if self.scheme == "2-point":  # it cannot see the bend, so x₀ has to give the scale
                self._lengths = [abs(xi) if 0.0 < abs(xi) < 1.0 else math.nan for xi in x.tolist()]
        if (key := x.tobytes()) != self._last_x:
            self._known, self._last_x = {}, key
        self._double = self._double or not is_single(f)
        g = [self._derivative(x, f, i) for i in range(x.size)]
        if any(g) or self.scheme != "3-point" or self._absolute or self._relative:
            return g
        return [self._from_afar(x, f, i) for i in range(x.size)]

    def _derivative(self, x: Vector, f: float, i: int) -> float:
        if self.scheme == "cs":
            return float(self._at(x, i, complex(x[i], IMAGINARY_STEP)).imag) / IMAGINARY_STEP
        size = abs(float(x[i]))
        if self._absolute:
            return self._difference(x, f, i, max(self._absolute[i], SHORTEST * size))[0]
        if self._relative:
            return self._difference(x, f, i, max(self._relative[i], SHORTEST) * (size or 1.0))[0]
        return self._adapting(x, f, i, size)

    def _adapting(self, x: Vector, f: float, i: int, size: float) -> float:
        """∂f/∂xᵢ, from a step that is changed until it suits."""
        default, magnitude = max(1.0, size), max(abs(f), self._scale)
        length = default if math.isnan(self._lengths[i]) else self._lengths[i]
        if not self._sees_bend:
            length = max(length, size)
        root = math.sqrt if self.scheme == "2-point" else cube_root
        longer, its_bend = 0.0, math.inf  # the last attempt that bent too much
        for _ in range(ATTEMPTS):
            single = self.single
            share = root(max(SINGLE if single else DOUBLE, self._noise))
            ideal = share * share * magnitude  # the bend of the best step
            slope, bend, h = self._difference(x, f, i, max(share * length, SHORTEST * size))
            self.single = not self._double
            if self.single != single:
                continue
            clear_of_zero = SLACK * h < size or size == 0.0  # where f may have a pole
            if not math.isfinite(slope):  # the step left the domain of f
                length = min(length / SLACK, size or math.inf)
            elif clear_of_zero and its_bend * length < bend * longer and bend < LOUDEST * magnitude:
                self._noise = max(self._noise, bend / magnitude)  # a true bend falls as h²
                length, longer, its_bend = longer, 0.0, math.inf
            elif bend > min(SLACK * SLACK * ideal, magnitude) and h > SHORTEST * size:
                longer, its_bend = length, bend
                length *= max(math.sqrt(ideal / bend), SHRINK)
            elif longer or length >= default:
                break
            elif max(abs(slope) * h, bend) <= RESOLVED * self._error(f):
                length = min(SLACK * length, default)
            else:
                if self.scheme == "3-point" and SLACK * bend < ideal:
                    length = min(GROWTH * length, default)  # for next time
                break
        self._lengths[i] = math.nan if length == default else length
        return 0.0 if 2.0 * abs(slope) * h <= self._error(f) else slope

    def _from_afar(self, x: Vector, f: float, i: int) -> float:
        """The slope over a long step that lowers f, if there is one. f may have been rounded."""
        for share in LONG_STEPS:
            slope, bend, h = self._difference(x, f, i, share * max(1.0, abs(x[i])))
            downhill_room = x[i] - self._lower[i] if slope > 0.0 else self._upper[i] - x[i]
            if h <= downhill_room and RESOLVED * self._error(f) < abs(slope) * h - 0.5 * bend:
                return slope
        return 0.0

    def _error(self, f: float) -> float:
        rounding = (SINGLE if self.single else DOUBLE) * abs(f)
        return max(rounding, self._noise * max(abs(f), self._scale))

    def _difference(self, x: Vector, f: float, i: int, h: float) -> tuple[float, float, float]:
        """The slope, |f″|h² if the scheme gives it, and the h that the bounds had room for."""
        centre, lower, upper = float(x[i]), self._lower[i], self._upper[i]
        if self.scheme == "3-point" and lower <= centre - h and centre + h <= upper:
            ahead, behind = self._at(x, i, centre + h), self._at(x, i, centre - h)
            slope = (ahead - behind) / ((centre + h) - (centre - h))
            return slope, abs((ahead - f) + (behind - f)), h

        reach = COST[self.scheme] * h
        forward = centre + reach <= upper or upper - centre >= centre - lower
        far = min(centre + reach, upper) if forward else max(centre - reach, lower)
        middle = 0.5 * (centre + far)
        if far == centre:
            return 0.0, 0.0, 0.0
        slope = (self._at(x, i, far) - f) / (far - centre)
        if self.scheme == "2-point" or middle in (centre, far):
            return slope, 0.0, abs(far - centre)
        near_slope = (self._at(x, i, middle) - f) / (middle - centre)
        bend, h = abs((slope - near_slope) * (far - centre)), abs(middle - centre)
        return near_slope - (slope - near_slope) * (middle - centre) / (far - middle), bend, h

    def _at(self, x: Vector, i: int, entry: complex) -> Any:
        if (i, entry) in self._known:  # as when a forward difference is made central
            return self._known[i, entry]
        moved = x.astype(type(entry))
        moved[i] = entry
        value = self._known[i, entry] = self._value(moved)
        if not self._double and self.scheme != "cs" and math.isfinite(value):
            self._double = not is_single(value)
        return value


def _for_each(name: str, steps: Vector | None, n: int) -> list[float]:
    if steps is not None and steps.size not in (1, n):
        raise ValueError(f"{name} has {steps.size} entries, but x0 has {n}")
    return [] if steps is None else np.broadcast_to(steps.ravel(), n).tolist()
