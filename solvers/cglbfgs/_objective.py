"""The user's function: counted, kept within its budget, and checked before any kernel sees it."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from cglbfgs._status import Status, Stop
from cglbfgs._vectors import Vector

_FLOAT = np.dtype(np.float64)


class Objective:
    """Gives (f, g) at an array that it may spoil. g is None where f is not finite.

    g is valid until the next call.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Any,
        args: tuple[Any, ...],
        n: int,
        bounds: tuple[Vector, Vector] | None,
        maxfun: int | None,
    ) -> None:
        # For jac=True, scipy.optimize.minimize wraps fun in a cache that copies and compares x.
        if type(fun).__name__ == "MemoizeJac" and getattr(jac, "__self__", None) is fun:
            fun, jac = fun.fun, True  # type: ignore[attr-defined]
        if not callable(fun):
            raise TypeError(f"fun must be callable, not {type(fun).__name__}")
        if isinstance(jac, bool | np.bool_ | int):
            jac = bool(jac) or None
        if not (callable(jac) or jac is True or jac is None or str(jac) in COST):
            raise ValueError(
                f"jac must be True, a function, None, '2-point', '3-point' or 'cs', not {jac!r}"
            )
        self._fun, self._jac, self._args = fun, jac, args
        self._shape, self._bounds = (n,), bounds
        self._maxfun = math.inf if maxfun is None else maxfun
        self._buffer: Vector | None = None
        self.nfev = self.njev = 0
        self.first_value = math.nan  # f(x₀), in case the budget ends before its differences do

    def __call__(self, x: Vector) -> tuple[float, Vector | None]:
        if self.nfev >= self._maxfun:
            raise self._spent()
        self.nfev += 1
        if self._jac is not True:
            return self._separately(x)
        self.njev += 1
        return self._unpack(self._fun(x, *self._args))

    def _unpack(self, both: Any) -> tuple[float, Vector | None]:
        try:
            f, g = both
        except (TypeError, ValueError):
            raise ValueError(
                "with jac=True, fun must return two things: f and its gradient"
            ) from None
        f = float(f) if isinstance(f, float) else _scalar(f)
        return f, self._checked(g) if math.isfinite(f) else None

    def _separately(self, x: Vector) -> tuple[float, Vector | None]:
        value = self._fun(x.copy(), *self._args)
        if self._jac is None and isinstance(value, tuple) and len(value) == 2:
            self._jac, self.njev = True, 1
            return self._unpack(value)
        f = _scalar(value)
        if self.nfev == 1:
            self.first_value = f
        if not math.isfinite(f):
            return f, None
        g = self._jac(x, *self._args) if callable(self._jac) else self._by_differences(x, f)
        self.njev += 1
        return f, self._checked(g)

    def _by_differences(self, x: Vector, f: float) -> list[float]:
        # Forward differences are too coarse for the default tolerance.
        scheme = self._jac or "3-point"
        if self.nfev + COST[scheme] * x.size > self._maxfun:
            raise self._spent()

        def value(point: Vector) -> Any:
            self.nfev += 1
            result = self._fun(point, *self._args)
            return np.asarray(result).item() if scheme == "cs" else _scalar(result)

        lower, upper = self._bounds or (np.full(x.size, -np.inf), np.full(x.size, np.inf))
        return [
            derivative(scheme, value, x, f, i, float(lower[i]), float(upper[i]))
            for i in range(x.size)
        ]

    def _checked(self, g: Any) -> Vector:
        if (
            type(g) is np.ndarray
            and g.dtype is _FLOAT
            and g.shape == self._shape
            and g.flags.carray
        ):
            return g
        entries = real_array(g, "the gradient")
        if entries.size != self._shape[0] or entries.squeeze().ndim > 1:
            raise ValueError(
                f"the gradient has shape {entries.shape}, but x0 has shape {self._shape}"
            )
        if self._buffer is None:
            self._buffer = np.empty(self._shape)
        self._buffer[:] = entries.reshape(self._shape)
        return self._buffer

    def _spent(self) -> Stop:
        return Stop(Status.LIMIT, f"Reached the limit on evaluations, maxfun={self._maxfun}.")


def real_array(value: Any, name: str) -> Any:
    try:
        entries = np.asarray(value)
        if value is not None and entries.dtype.kind in "biufO":
            return entries.astype(np.float64) if entries.dtype.kind == "O" else entries
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be made of real numbers, not {value!r:.60}")


def _scalar(value: Any) -> float:
    entries = real_array(value, "the value of fun")
    if entries.size != 1:
        raise ValueError(f"fun must return a scalar, not an array of shape {entries.shape}")
    return float(entries.item())


EPSILON = sys.float_info.epsilon

# Evaluations for each entry of the gradient.
COST = {"2-point": 1, "3-point": 2, "cs": 1}


def derivative(
    scheme: str,
    value: Callable[[Any], Any],
    x: Vector,
    f: float,
    i: int,
    lower: float,
    upper: float,
) -> float:
    """∂f/∂xᵢ, or 0 for a variable with no room to move."""
    centre = float(x[i])

    def at(entry: complex) -> Any:
        moved = x.astype(type(entry))
        moved[i] = entry
        return value(moved)

    if scheme == "cs":
        return float(at(complex(centre, 1e-30)).imag) / 1e-30

    h = EPSILON ** (1 / 2 if scheme == "2-point" else 1 / 3) * max(1.0, abs(centre))
    if scheme == "3-point" and lower <= centre - h and centre + h <= upper:
        return (at(centre + h) - at(centre - h)) / ((centre + h) - (centre - h))

    reach = COST[scheme] * h
    forward = centre + reach <= upper or upper - centre >= centre - lower
    far = min(centre + reach, upper) if forward else max(centre - reach, lower)
    middle = 0.5 * (centre + far)
    if far == centre:
        return 0.0
    slope = (at(far) - f) / (far - centre)
    if scheme == "2-point" or middle in (centre, far):
        return slope
    near_slope = (at(middle) - f) / (middle - centre)
    return near_slope - (slope - near_slope) * (middle - centre) / (far - middle)
