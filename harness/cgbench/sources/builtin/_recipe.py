"""How a built-in problem is declared: its SIF parameters, their valid values, and its kernel."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real as Number
from typing import Any

import numba
import numpy as np
import psutil
from numba.extending import is_jitted

from cgbench.errors import CgbenchError, unknown
from cgbench.problem import MAX_N, Params, Vector
from sifkit.conventions import as_written

# A kernel cannot be interrupted, so no problem has more terms than take it some tens of seconds.
MAX_TERMS = 10**10


def single(value: float) -> float:
    """`value` as a Fortran literal without a D exponent gives it: in single precision."""
    return float(np.float32(value))


def written_number(value: float) -> float:
    """`value` to the 11 digits that CUTEst keeps of a start, coefficient, constant or weight."""
    return float(as_written(value))


def _is_number(value: Any) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool)


@dataclass(frozen=True)
class Integer:
    """An integer SIF parameter."""

    default: int
    least: int = 1
    multiple_of: int = 1

    def parse(self, label: str, value: Any) -> int:
        if not (_is_number(value) and abs(value) < math.inf and value == int(value)):
            raise CgbenchError(f"{label} must be an integer, not {value!r}")
        if value < self.least:
            raise CgbenchError(f"{label} must be at least {self.least}, not {value}")
        if value % self.multiple_of:
            raise CgbenchError(f"{label} must be a multiple of {self.multiple_of}, not {value}")
        return int(value)


@dataclass(frozen=True)
class Real:
    """A real SIF parameter."""

    default: float

    def parse(self, label: str, value: Any) -> float:
        if not (_is_number(value) and abs(value) <= sys.float_info.max):
            raise CgbenchError(f"{label} must be a finite number, not {value!r}")
        return float(value)


@dataclass(frozen=True, eq=False)
class Built:
    """A problem at one size.

    ``kernel(x, g, *constants)`` fills g and returns f. If `work` gives a shape, an uninitialised
    array of that shape follows g. It is new on each call, so that threads can share a problem.
    """

    x0: Vector
    kernel: Any
    constants: tuple[Any, ...] = ()
    work: tuple[int, int] | None = None

    def evaluator(self) -> Callable[[Vector], tuple[float, Vector]]:
        """The function from x to (f, g), compiled now so that no run pays for it."""
        kernel, constants, work = self.kernel, self.constants, self.work
        n, empty = self.x0.size, np.empty
        if is_jitted(kernel):
            arrays = (empty(1), empty(1), empty((1, 1))) if work else (empty(1), empty(1))
            kernel.compile(tuple(numba.typeof(argument) for argument in arrays + constants))

        def evaluate(x: Vector) -> tuple[float, Vector]:
            g = empty(n)
            if work is None:
                return kernel(x, g, *constants), g
            return kernel(x, g, empty(work), *constants), g

        return evaluate


@dataclass(frozen=True, eq=False)
class Recipe:
    """A problem at any size. The first parameter sets the size.

    Attributes
    ----------
    build
        Gives a `Built`. It and the three functions below take the parameters in their order.
    n
        The number of variables, from the first parameter alone.
    objection
        Why values that are valid one by one are not valid together, or None.
    terms
        The work in one evaluation, where that is not a small multiple of n.
    vectors
        At most how many vectors of length n are alive in building and evaluating the problem.
    """

    build: Callable[..., Built]
    parameters: dict[str, Integer | Real]
    n: Callable[[Any], int] = lambda size: size
    objection: Callable[..., str | None] = lambda *_: None
    terms: Callable[..., int] = lambda *_: 0
    vectors: Callable[..., int] = lambda *_: 12

    @property
    def name(self) -> str:
        return self.build.__name__.upper()

    def complete(self, params: Params) -> dict[str, int | float]:
        """Every parameter's value, checked, with defaults for those not in `params`."""
        for key in params:
            if key not in self.parameters:
                raise unknown(f"{self.name} parameter", key, self.parameters)
        values = {
            key: parameter.parse(f"{self.name}: {key}", params.get(key, parameter.default))
            for key, parameter in self.parameters.items()
        }
        if reason := self.objection(*values.values()) or self._excess(*values.values()):
            shown = ",".join(f"{key}={params[key]}" for key in params)
            raise CgbenchError(f"{self.name}:{shown}: {reason}")
        return values

    def _excess(self, *values: int | float) -> str | None:
        n = self.n(values[0])
        if n > MAX_N:
            return f"too large: the limit is {MAX_N:,} variables"
        if self.terms(*values) > MAX_TERMS:
            return f"too large: one evaluation would sum more than {MAX_TERMS:,} terms"
        needed, installed = 8 * n * self.vectors(*values), psutil.virtual_memory().total
        if needed > installed:
            return (
                f"too large: it needs about {needed / 1e9:.1f} GB of memory, "
                f"and this machine has {installed / 1e9:.1f} GB"
            )
        return None


def problem(
    parameters: dict[str, Integer | Real], **limits: Callable[..., Any]
) -> Callable[[Callable[..., Built]], Recipe]:
    """Declare the problem that the decorated function builds, under its name in capitals."""
    return lambda build: Recipe(build, parameters, **limits)
