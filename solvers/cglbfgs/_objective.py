"""The user's function: counted, kept within its budget, and checked before any kernel sees it."""

import math
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from cglbfgs._differences import COST, Differences
from cglbfgs._kernels import Vector
from cglbfgs._options import MethodOptions
from cglbfgs._status import Status, Stop

_FLOAT = np.dtype(np.float64)

# Unless `maxfun` is given, a run may take this many gradients, and so many more for each variable.
GRADIENTS, GRADIENTS_PER_VARIABLE = 100_000, 1000


class Objective:
    """Gives (f, g) at an array that it may spoil. g is valid until the next call.

    Attributes
    ----------
    coarse
        Whether g comes from forward differences that have yet to turn central.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Any,
        args: tuple[Any, ...],
        n: int,
        bounds: tuple[Vector, Vector] | None,
        options: MethodOptions,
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
        self._shape = (n,)
        self._bounds, self._options = bounds, options
        self._differences: Differences | None = None
        self._maxfun = options.maxfun or GRADIENTS + GRADIENTS_PER_VARIABLE * n
        self._buffer: Vector | None = None
        self._gave_single = self.coarse = False
        self.nfev = self.njev = 0
        self.first_value = math.nan  # f(x₀), in case the budget ends before its differences do

    @property
    def estimates(self) -> bool:
        """Whether g comes from differences, and not from the user."""
        return self._differences is not None

    @property
    def single(self) -> bool:
        """Whether f has shown itself to be in single precision."""
        return self._gave_single or (self._differences is not None and self._differences.single)

    def evaluate(self, x: Vector, ceiling: float = math.inf) -> tuple[float, Vector | None]:
        """g is None where f is not finite, or is above `ceiling` and g would take differences."""
        if self.nfev >= self._maxfun:
            raise self._spent()
        self.nfev += 1
        if self._jac is not True:
            return self._separately(x, ceiling)
        self.njev += 1
        return self._unpack(self._fun(x, *self._args) if self._args else self._fun(x))

    def sharpen(self, x: Vector, f: float) -> list[float]:
        """Turn to central differences for good, and give the gradient at x by them."""
        assert self._differences is not None
        self.coarse, self._differences.scheme = False, "3-point"
        g = self._differences.gradient(x, f)
        self.njev += 1
        return g

    def _unpack(self, both: Any) -> tuple[float, Vector | None]:
        try:
            f, g = both if type(both) is tuple and len(both) == 2 else islice(both, 2)
        except (TypeError, ValueError):
            raise ValueError(
                "with jac=True, fun must return two things: f and its gradient"
            ) from None
        if type(f) is not float:
            f = self._scalar(f)
        return f, self._checked(g) if math.isfinite(f) else None

    def _separately(self, x: Vector, ceiling: float) -> tuple[float, Vector | None]:
        value = self._fun(x.copy(), *self._args)
        if self._jac is None and isinstance(value, tuple) and len(value) >= 2:
            self._jac, self.njev = True, 1
            return self._unpack(value)
        f = self._scalar(value)
        if self.nfev == 1:
            self.first_value = f
        if not math.isfinite(f) or (f > ceiling and self.estimates):
            return f, None
        g = self._jac(x, *self._args) if callable(self._jac) else self._by_differences(x, f)
        self.njev += 1
        return f, self._checked(g)

    def _by_differences(self, x: Vector, f: float) -> list[float]:
        options, differences = self._options, self._differences
        if differences is None:
            steps = options.eps, options.finite_diff_rel_step
            # Steps that adapt need one central difference, which shows how f bends.
            adapting = steps[0] is None and steps[1] is None
            scheme = self._jac or ("3-point" if adapting else "2-point")
            differences = Differences(scheme, self.value, x.size, self._bounds, *steps)
            self._differences = differences
            calls = COST[self._jac or "3-point"] * x.size
            self._maxfun = options.maxfun or self._maxfun * (1 + calls)
        if self.nfev + COST[differences.scheme] * x.size > self._maxfun:
            raise self._spent()
        g = differences.gradient(x, f)
        if self._jac is None and not self.njev and (differences.scheme == "2-point" or any(g)):
            self.coarse, differences.scheme = True, "2-point"
        return g

    def value(self, x: Any) -> Any:
        """f alone, for a difference."""
        if self.nfev >= self._maxfun:
            raise self._spent()
        self.nfev += 1
        value = self._fun(x, *self._args)
        return np.asarray(value).item() if x.dtype.kind == "c" else self._scalar(value)

    def _scalar(self, value: Any) -> float:
        if isinstance(value, float):
            return float(value)
        entries = real_array(value, "the value of fun")
        if entries.size != 1:
            raise ValueError(f"fun must return a scalar, not an array of shape {entries.shape}")
        self._gave_single = entries.dtype == np.float32
        return float(entries.item())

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
