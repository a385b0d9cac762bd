"""What the runner needs of a solver."""

import inspect
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from scipy.optimize import Bounds

from cgbench.errors import CgbenchError, unknown
from cgbench.problem import Vector
from cgbench.user_code import digest_files, package_version

Options = Mapping[str, Any]


class Oracle(Protocol):
    """The problem as a solver sees it. The runner counts and times each call, and may end it."""

    bounds: Bounds | None
    tol: float
    norm: str
    budget: int
    must_stay_inside: bool  # set it to have a step outside the bounds end the solve

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]: ...
    def value(self, x: Any, *args: Any) -> float: ...
    def gradient(self, x: Any, *args: Any) -> Vector: ...
    def callback(self, xk: Any = None, *state: Any, intermediate_result: Any = None) -> None: ...
    def scipy_callback(self, intermediate_result: Any) -> None: ...


class Solver:
    """A method. Instances are pickled and sent to worker processes."""

    name: str
    takes_bounds = False
    is_users = False
    captured = ""  # for a closure: a digest of its values, a space, and the short ones as text
    packages: tuple[str, ...] = ()  # the distributions that it runs on, besides NumPy
    counts: Mapping[str, tuple[int, int]] = {}  # its whole-number options and their ranges

    def check(self, options: Options) -> None:
        """Raise `CgbenchError` for a bad option or a missing package. Runs none of its code."""
        for key, value in options.items():
            if not self.counts:
                raise CgbenchError(f"{self.name} takes no options")
            if key not in self.counts:
                raise unknown("option", key, self.counts)
            low, high = self.counts[key]
            if type(value) is not int or not low <= value <= high:
                raise CgbenchError(f"{key} must be a whole number from {low} to {high}")

    def version(self) -> str:
        """Text that changes whenever the code that runs does."""
        adapter = digest_files(Path(inspect.getfile(type(self))))
        return " ".join([*(f"{p}-{package_version(p)}" for p in self.packages), adapter])

    def loaded(self, options: Options) -> AbstractContextManager[object]:
        """Import the solver's code, off the clock. `solve` is called inside this context."""
        return nullcontext()

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        """Minimise from `x0`, which it may overwrite, and return an object with a field `x`.

        The stopping rule is either `oracle.callback` or the solver's own test with
        `oracle.tol`. The fields `nit`, `success` and `message` are used if present.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class SolverSpec:
    """A solver with its options, checked and ready to send to a worker."""

    label: str  # the `solver` column: "cg-lbfgs-2:m=5,nr=10"
    solver: Solver
    options: Options
    version: str

    @property
    def name(self) -> str:
        """The label without its options."""
        return self.solver.name
