"""The two sides of a solve: `Solver` is a method, and `Oracle` is the problem that it calls."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from scipy.optimize import Bounds, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator

from cgbench import extras
from cgbench.errors import CgbenchError, UnsupportedProblem, unknown
from cgbench.problem import Problem, Vector, require
from cgbench.user_code import digest_files, package_version

Options = Mapping[str, Any]

# The most variables for a method that keeps n × n matrices. SLSQP then needs 2 GB.
MAX_DENSE_N = 5000


class Oracle(Protocol):
    """The problem as a solver sees it. The runner counts and times each call, and may end it."""

    problem: Problem  # for sizes and bounds. Do not evaluate through it: that is not counted
    bounds: Bounds | None
    tol: float
    norm: str
    stopping: dict[str, Any]  # the stopping rule as options of `cglbfgs`
    budget: int
    must_stay_inside: bool  # an adapter sets it to end the solve at a step outside the bounds
    sparse: bool  # an adapter sets it to get matrices as `csr_array` and not as arrays

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]: ...
    def value(self, x: Any, *args: Any) -> float: ...
    def gradient(self, x: Any, *args: Any) -> Vector: ...
    def residuals(self, x: Any, *args: Any) -> Vector: ...
    def residual_jacobian(self, x: Any, *args: Any) -> Any: ...
    def constraints(self, x: Any) -> Vector: ...
    def jacobian(self, x: Any) -> Any: ...
    def hessian(self, x: Any, u: Any = None, weight: float = 1.0) -> Any: ...
    def hessian_product(self, x: Any, v: Any, u: Any = None, weight: float = 1.0) -> Vector: ...
    def callback(self, xk: Any = None, *state: Any, intermediate_result: Any = None) -> None: ...
    def scipy_callback(self, intermediate_result: Any) -> None: ...
    def test(self, point: Any) -> None: ...
    # These two keep an adapter's own work out of the solver's time. The first is for set-up. The
    # second costs far less, and is for work at each step that does not call the oracle.
    def untimed(self) -> AbstractContextManager[None]: ...
    def off_the_clock(self, function: Callable[..., Any], *args: Any) -> Any: ...


def scipy_constraints(oracle: Oracle, with_hessian: bool = True) -> list[NonlinearConstraint]:
    """The general constraints, as `scipy.optimize.minimize` takes them."""
    problem = oracle.problem
    if not problem.n_constraints:
        return []

    def operator(x: Vector, u: Vector) -> LinearOperator:
        product = partial(oracle.hessian_product, x.copy(), u=u.copy(), weight=0.0)
        return LinearOperator((x.size, x.size), product, dtype=float)

    second: dict[str, Any] = {}
    if with_hessian and problem.offers("hessian"):
        second["hess"] = partial(oracle.hessian, weight=0.0)
    elif with_hessian and problem.offers("hessian_product"):
        second["hess"] = operator
    limits = problem.c_lower.copy(), problem.c_upper.copy()
    return [NonlinearConstraint(oracle.constraints, *limits, jac=oracle.jacobian, **second)]


class Solver:
    """A method. Instances are pickled and sent to worker processes."""

    name: str
    takes_bounds = False
    takes_constraints = False
    needs: tuple[str, ...] = ()  # operations of `Problem` besides f, g and the constraints
    asks_for_f_alone = False  # False if it always wants g with f, so both are computed at once
    is_dense = False  # whether it keeps n × n matrices
    is_users = False  # whether it is a user's own method
    # Tells apart closures that share their code: a digest of the values that this one captured,
    # then a space, and then those values that are short enough to show in its label.
    captured = ""
    packages: tuple[str, ...] = ()  # the distributions that it runs on, besides NumPy
    allowed: Mapping[str, range | Sequence[str | bool]] = {}  # the values of each option

    def check(self, options: Options) -> None:
        """Raise `CgbenchError` for a bad option or a missing package. Runs none of its code."""
        for key, value in options.items():
            if not self.allowed:
                raise CgbenchError(f"{self.name} takes no options")
            if key not in self.allowed:
                raise unknown("option", key, self.allowed)
            values = self.allowed[key]
            if type(value) is type(values[0]) and value in values:
                continue
            if isinstance(values, range):
                raise CgbenchError(f"{key} must be a whole number from {values[0]} to {values[-1]}")
            raise CgbenchError(f"{key} must be {' or '.join(str(v).lower() for v in values)}")
        for package in self.packages:
            if obstacle := extras.obstacle(package):
                raise CgbenchError(f"{obstacle}; {extras.advice(package)}")

    def version(self) -> str:
        """Return text that changes whenever the adapter or its packages do."""
        adapter = digest_files(Path(inspect.getfile(type(self))))
        return " ".join([*(f"{p}-{package_version(p)}" for p in self.packages), adapter])

    @contextmanager
    def loaded(self, options: Options) -> Iterator[None]:
        """Import the solver's code before timing starts. `accept` and `solve` run inside this."""
        for package in self.packages:
            import_module(package)
        yield

    def accept(self, problem: Problem, options: Options) -> None:
        """Raise `UnsupportedProblem`, saying what would work, unless it can take the problem."""
        if problem.n_constraints and not self.takes_constraints:
            raise constraints_refused(problem, f"{self.name} does not take")
        if problem.n_bounds and not self.takes_bounds:
            raise UnsupportedProblem(
                f"{self.name} does not take bounds; lbfgsb, scipy-tnc and scipy-trust-constr do"
            )
        if self.is_dense and problem.n > MAX_DENSE_N:
            raise UnsupportedProblem(
                f"{self.name} keeps dense matrices, so it is run only up to n = {MAX_DENSE_N:,}; "
                "choose a smaller size, or lbfgsb or scipy-trust-constr"
            )
        for operation in self.needs:
            require(problem, operation)

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        """Minimise from `x0`, which it may overwrite, and return an object with a field `x`.

        The stopping rule is either `oracle.callback` or the solver's own test, set by
        `oracle.stopping`. The fields `nit`, `success` and `message` are used if present.
        """
        raise NotImplementedError


def require_or(problem: Problem, operation: str, alternative: str) -> None:
    """Like `require`, but the error also names a form of the solver that does without it."""
    try:
        require(problem, operation)
    except UnsupportedProblem as error:
        raise UnsupportedProblem(f"{error}; or run {alternative}") from None


def constraints_refused(problem: Problem, who_does_not: str) -> UnsupportedProblem:
    """The error for a solver without general constraints on a problem with them."""
    remedy = "scipy-slsqp, scipy-trust-constr and ipopt take them"
    if problem.kind == "equations":
        remedy = "they are a system of equations, so --least-squares would make it minimise ½‖r‖²"
    return UnsupportedProblem(
        f"{who_does_not} general constraints, and the problem has {problem.n_constraints}; {remedy}"
    )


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
