"""What a problem source provides, and what the sources share.

Each source is a module with the functions of `Source`. CUTEst writes ±1e20 for a missing bound and
keeps fixed variables. A source that follows it calls `assemble`, which gives ±inf and drops them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cgbench.errors import CgbenchError, UnsupportedProblem
from cgbench.problem import Params, Problem, kind_of
from cgbench.problem.operations import Operations, Vector, restricted
from cgbench.problem_list import ProblemSpec
from sifkit import SifError, UnsupportedFileError
from sifkit.conventions import is_fixed, with_infinities

KINDS = ("unconstrained", "bounded", "constrained", "equations", "integer")


class Outline(NamedTuple):
    """The sizes and kind of a problem. `n` and `bounded` ignore its fixed variables."""

    n: int | None  # None if it would take too long to find out
    m: int = 0
    n_equalities: int = 0
    bounded: bool = False
    has_objective: bool = True
    has_integers: bool = False
    n_fixed: int = 0

    def has_size(self, n: int) -> bool:
        """Whether it has n variables, with or without the fixed ones."""
        return self.n is not None and n in (self.n, self.n + self.n_fixed)

    @property
    def kind(self) -> str:
        """One of `KINDS`: that of the `Problem`, or "integer" for one that cannot be loaded."""
        if self.has_integers:
            return "integer"
        return kind_of(self.m, self.n_equalities, self.has_objective, self.bounded)


class Source(Protocol):
    def unavailable(self) -> str | None:
        """Return why the source does not work on this machine, or None if it does."""

    def names(self) -> list[str]:
        """Return the names of its problems."""

    def outline(self, name: str, params: Params) -> Outline:
        """Return a problem's sizes, if possible without building its functions."""

    def check(self, name: str, params: Params) -> None:
        """Raise `CgbenchError` for an unknown problem or parameter, or an invalid size.

        This is quick: it runs on every problem before the first is solved.
        """

    def load(self, name: str, params: Params) -> Problem:
        """Check and build a problem."""


def check_size(spec: ProblemSpec, n: int | None, n_fixed: int = 0) -> None:
    """Refuse a problem whose size is not the one that its list states."""
    if spec.n is not None and n is not None and spec.n not in (n, n + n_fixed):
        raise located(
            spec.origins.get("n", spec.origin),
            f"{spec} has {n} variables, but the list says n: {spec.n}; "
            "correct n, or set the size in params",
        )


def located(origin: str, error: object) -> CgbenchError:
    """Return the error with `origin`, the ``file:line`` that caused it, in front if known."""
    return CgbenchError(f"{origin}: {error}" if origin else str(error))


@contextmanager
def harness_errors() -> Iterator[None]:
    """Turn sifkit's errors into the harness's."""
    try:
        yield
    except UnsupportedFileError as error:
        raise UnsupportedProblem(str(error)) from None
    except SifError as error:
        raise CgbenchError(str(error)) from None


class Stated(NamedTuple):
    """A problem's data as CUTEst states them: with its fixed variables, and ±1e20 for infinity."""

    x0: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    c_lower: ArrayLike
    c_upper: ArrayLike
    is_linear: ArrayLike
    has_objective: bool
    has_integers: bool

    def vectors(self) -> list[Vector]:
        """The start and the four bounds, flat and with true infinities."""
        x0, *bounds = (np.array(vector, dtype=np.float64).ravel() for vector in self[:5])
        return [x0, *map(with_infinities, bounds)]


def assemble(
    name: str, params: Params, source: str, stated: Stated, operations: Operations
) -> Problem:
    """Return the problem without its fixed variables. The given `operations` include them."""
    if stated.has_integers:
        raise UnsupportedProblem(f"{name} has integer variables, which no solver here can handle")
    x0, lower, upper, c_lower, c_upper = stated.vectors()
    if np.any(lower > upper):
        raise CgbenchError(f"{name} has a lower bound above its upper bound")
    free = np.flatnonzero(~is_fixed(lower, upper))
    if free.size == 0:
        raise CgbenchError(f"{name} has no free variables with these parameters")
    if free.size < x0.size:
        operations = restricted(operations, free, lower)
    return Problem(
        name,
        dict(params),
        source,
        x0[free],
        lower[free],
        upper[free],
        operations,
        c_lower.size,
        c_lower=c_lower,
        c_upper=c_upper,
        is_linear=np.array(stated.is_linear, dtype=bool),
        has_objective=stated.has_objective or not c_lower.size,
        n_fixed=x0.size - free.size,
    )
