"""What a problem source provides, and what the sources share.

Each source is a module with the functions of `Source`. Those that start from a problem as CUTEst
states it end in `assemble`, so that all give true infinities and no fixed variables.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from cgbench.errors import CgbenchError, UnsupportedProblem
from cgbench.problem import Params, Problem
from cgbench.problem.operations import Operations, restricted
from cgbench.problem_list import ProblemSpec
from sifkit import SifError, UnsupportedFileError, header
from sifkit.conventions import is_fixed, with_infinities

_FIXING_CARDS = (" FX ", " XX ", " ZX ")


class Entry(NamedTuple):
    """A problem at its default size, as far as is known without building it."""

    name: str
    n: int | None
    bounded: bool | None
    constrained: bool | None


class Source(Protocol):
    def unavailable(self) -> str | None:
        """Why problems cannot be loaded by name here, or None if they can."""

    def names(self) -> list[str]:
        """The names of its problems."""

    def catalogue(self) -> list[Entry]:
        """Its problems, for `cgbench list`."""

    def check(self, name: str, params: Params) -> None:
        """Raise `CgbenchError` for an unknown problem or parameter, or an invalid size.

        This is quick: it runs on every problem before the first is solved.
        """

    def load(self, name: str, params: Params) -> Problem:
        """Check and build a problem."""


def check_size(spec: ProblemSpec, n: int) -> None:
    """Refuse a problem whose size is not the one that its list states."""
    if spec.n is not None and spec.n != n:
        raise located(
            spec.origins.get("n", spec.origin),
            f"{spec} has {n} variables, but the list says n: {spec.n}; "
            "correct n, or set the size in params",
        )


def located(origin: str, error: object) -> CgbenchError:
    """The error, after the ``file:line`` that caused it if there is one."""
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


def classified(name: str, lines: list[str]) -> Entry:
    """What the classification in a problem's comments, such as ``SUR2-AN-V-0``, says of it."""
    found = header.classification(lines)
    if found is None:
        return Entry(name, None, None, None)
    # The classification counts fixed variables, which are dropped.
    n = None if any(line.startswith(_FIXING_CARDS) for line in lines) else found.n
    if found.constraints in "UXB":  # nothing, only fixed variables, or bounds
        return Entry(name, n, bounded=found.constraints == "B", constrained=False)
    return Entry(name, n, bounded=None, constrained=True)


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


def assemble(
    name: str, params: Params, source: str, stated: Stated, operations: Operations
) -> Problem:
    """The problem on its free variables. `operations` cover all those in `stated`."""
    if stated.has_integers:
        raise UnsupportedProblem(f"{name} has integer variables, which no solver here can handle")
    x0, *bounds = (np.array(vector, dtype=np.float64).ravel() for vector in stated[:5])
    lower, upper, c_lower, c_upper = map(with_infinities, bounds)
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
    )
