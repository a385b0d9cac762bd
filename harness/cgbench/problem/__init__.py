"""A loaded test problem, whatever its source.

`Problem` holds the data, and its methods check their arguments before they evaluate. The module
`operations` has the evaluations without those checks, `functions` adapts functions that were
written for SciPy, and `derivatives` compares a user's derivatives with differences.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cgbench.errors import CgbenchError, UnsupportedProblem, unknown
from cgbench.problem import functions
from cgbench.problem.operations import (
    Operations,
    ValueAndGradient,
    Vector,
    first_order,
    least_squares,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Params = Mapping[str, int | float]
Kind = Literal["unconstrained", "bounded", "constrained", "equations", "least-squares"]

# No source builds a larger problem: one vector of this length takes 800 MB.
MAX_N = 100_000_000
# The source of a problem that the user wrote in Python.
OWN_SOURCE = "python"

# The words for each operation in an error message.
_OPERATIONS = {
    "value": "f",
    "value_and_gradient": "gradient",
    "hessian": "Hessian",
    "hessian_product": "Hessian-vector products",
    "constraints": "values of its constraints",
    "constraints_and_jacobian": "Jacobian of its constraints",
    "residuals": "residuals",
    "residuals_and_jacobian": "residuals",
}


def format_params(params: Params) -> str:
    """Return SIF parameters as results store them, sorted by name: ``M=3,N=500``."""
    return ",".join(f"{key}={params[key]}" for key in sorted(params))


def kind_of(m: int, n_equalities: int, has_objective: bool, bounded: bool) -> Kind:
    """The kind of a problem with `m` general constraints."""
    if m:
        return "equations" if n_equalities == m and not has_objective else "constrained"
    return "bounded" if bounded else "unconstrained"


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise f(x) subject to ``lower <= x <= upper`` and ``c_lower <= c(x) <= c_upper``.

    `cgbench.load_problem` gives one of CUTEst's, and `Problem.from_functions` makes your own.
    Every problem has f and its gradient; `offers` says what else it has. A method that is not
    offered raises a `CgbenchError` that says how to get it.

    ===================================  ====================================
    Mathematics                          Method
    ===================================  ====================================
    f(x)                                 ``value(x)``
    f(x) and ∇f(x)                       ``value_and_gradient(x)``
    c(x)                                 ``constraints(x)``
    c(x) and its Jacobian                ``constraints_and_jacobian(x)``
    ∇²f(x)                               ``hessian(x)``
    ∇²f(x) v                             ``hessian_product(x, v)``
    σ∇²f(x) + Σ uᵢ∇²cᵢ(x)                ``hessian(x, u, weight=σ)``
    (σ∇²f(x) + Σ uᵢ∇²cᵢ(x)) v            ``hessian_product(x, v, u, σ)``
    min ½‖r(x)‖², where r(x) = c(x) − b  ``as_least_squares()``
    r(x), in that form                   ``residuals(x)``
    r(x) and its Jacobian                ``residuals_and_jacobian(x)``
    ===================================  ====================================

    Vectors are float64 arrays, and matrices are `scipy.sparse.csr_array`.

    Attributes
    ----------
    name, params, source
        What was loaded, with which SIF parameters, and from where.
    x0, lower, upper
        The start and the bounds, read-only. A missing bound is ±inf, where CUTEst writes ±1e20.
        A CUTEst problem's fixed variables are dropped.
    n_fixed
        The number of variables that were dropped for that reason.
    n_constraints
        The number of general constraints, which `value` and `value_and_gradient` leave out.
    c_lower, c_upper, is_linear
        Each constraint's bounds, which are equal for an equality, and whether it is linear.
    has_objective
        False if there are only constraints. Then f is 0.
    operations
        The methods from `value` to `residuals_and_jacobian` without their checks, for contiguous
        float64 vectors. One that is not offered is None.

    Examples
    --------
    >>> from cgbench import Problem
    >>> problem = Problem.from_functions("BOWL", lambda x: x @ x, [3, 4], jac=lambda x: 2 * x)
    >>> problem.kind, problem.value(problem.x0), problem.offers("hessian")
    ('unconstrained', 25.0, False)
    """

    name: str
    params: Params
    source: str
    x0: Vector = field(repr=False)
    lower: Vector = field(repr=False)
    upper: Vector = field(repr=False)
    # All the operations, or `value_and_gradient` alone.
    _evaluate: Operations | ValueAndGradient = field(repr=False)
    n_constraints: int = 0
    _: KW_ONLY
    c_lower: Vector = field(default_factory=lambda: np.empty(0), repr=False)
    c_upper: Vector = field(default_factory=lambda: np.empty(0), repr=False)
    is_linear: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, bool), repr=False)
    has_objective: bool = field(default=True, repr=False)
    n_fixed: int = field(default=0, repr=False)
    operations: Operations = field(init=False, repr=False)

    def __post_init__(self) -> None:
        given = self._evaluate
        operations = given if isinstance(given, Operations) else first_order(given)
        object.__setattr__(self, "operations", operations)
        for name, if_unstated in (("c_lower", -np.inf), ("c_upper", np.inf), ("is_linear", False)):
            if getattr(self, name).size != self.n_constraints:
                object.__setattr__(self, name, np.full(self.n_constraints, if_unstated))
        for vector in (self.x0, self.lower, self.upper, self.c_lower, self.c_upper, self.is_linear):
            vector.flags.writeable = False

    @classmethod
    def from_functions(
        cls,
        name: str,
        fun: Callable[..., Any] | None,
        x0: ArrayLike,
        jac: Callable[..., Any] | bool | str | None = None,
        hess: Callable[..., Any] | None = None,
        hessp: Callable[..., Any] | None = None,
        bounds: Any = None,
        constraints: Any = (),
        args: Any = (),
    ) -> Problem:
        """Your own problem, from the arguments that `scipy.optimize.minimize` takes.

        Parameters
        ----------
        name
            What results and reports call it.
        fun
            ``fun(x, *args)``. None makes a system that has only `constraints`.
        x0
            The starting point.
        jac
            ``jac(x, *args)``, or True if `fun` returns ``(f, gradient)``. Without it, the gradient
            is a central difference. Its 2n calls of `fun` are timed, but count as one gradient.
        hess, hessp
            ``hess(x, *args)``, dense or sparse, and ``hessp(x, v, *args)``. `hess` serves for both.
        bounds
            A `scipy.optimize.Bounds`, or a ``(min, max)`` for each variable, with None for none.
        constraints
            One or more of `LinearConstraint`, `NonlinearConstraint` and SLSQP's dicts. Second
            derivatives are offered only if each nonlinear one has its `hess`.
        args
            Further arguments of `fun`, `jac`, `hess` and `hessp`.

        Returns
        -------
        Problem
            `cgbench.run` takes it. It first compares the derivatives with differences near `x0`,
            for at most five seconds each, and warns of a wrong one. It says nothing if the
            differences are too unreliable to tell, as they are for a noisy function.

        Raises
        ------
        CgbenchError
            For an argument of the wrong type or length.

        Examples
        --------
        >>> from cgbench import Problem
        >>> from scipy.optimize import rosen, rosen_der
        >>> problem = Problem.from_functions(
        ...     "ROSEN", rosen, [-1.2, 1], jac=rosen_der, bounds=[(None, 0.5), (0, None)]
        ... )
        >>> problem.kind, problem.n, problem.n_bounds
        ('bounded', 2, 2)
        """
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise CgbenchError(f"the first argument is the problem's name, not {name!r:.60}")
        try:
            start = functions.starting_point(x0)
            vectors = (start, *functions.box(bounds, start.size))
            given = functions.Functions(fun, jac, hess, hessp, constraints, args, vectors)
        except CgbenchError as error:
            raise CgbenchError(f"problem {name}: {error}") from None
        c_lower, c_upper, is_linear = given.constraint_vectors()
        return cls(
            name.strip(),
            {},
            OWN_SOURCE,
            *vectors,
            given.operations(),
            c_lower.size,
            c_lower=c_lower,
            c_upper=c_upper,
            is_linear=is_linear,
            has_objective=fun is not None,
        )

    @property
    def n(self) -> int:
        """The number of variables."""
        return self.x0.size

    @property
    def n_bounds(self) -> int:
        """The number of finite bounds."""
        return int(np.isfinite(self.lower).sum() + np.isfinite(self.upper).sum())

    @property
    def kind(self) -> Kind:
        """The class of the problem, which decides what solvers can take it.

        It is "unconstrained", "bounded", "constrained", "equations" (only equalities, and no
        objective) or "least-squares". A problem of the last three kinds may have bounds too.
        """
        if self.offers("residuals"):
            return "least-squares"
        n_equalities = int(np.sum(self.c_lower == self.c_upper))
        return kind_of(self.n_constraints, n_equalities, self.has_objective, self.n_bounds > 0)

    def offers(self, operation: str) -> bool:
        """Whether the method with this name, such as ``"hessian"``, works for this problem."""
        if operation not in _OPERATIONS:
            raise unknown("operation", operation, _OPERATIONS)
        return getattr(self.operations, operation) is not None

    def value(self, x: ArrayLike) -> float:
        """f(x)."""
        return self.operations.value(self._point(x))

    def value_and_gradient(self, x: ArrayLike) -> tuple[float, Vector]:
        """f(x) and a new array that holds its gradient."""
        return self.operations.value_and_gradient(self._point(x))

    def hessian(self, x: ArrayLike, u: ArrayLike | None = None, weight: float = 1.0) -> csr_array:
        """The sparse Hessian of ``weight·f + uᵀc``, with both triangles. By default, that of f."""
        return require(self, "hessian")(self._point(x), self._multipliers(u), float(weight))

    def hessian_product(
        self, x: ArrayLike, v: ArrayLike, u: ArrayLike | None = None, weight: float = 1.0
    ) -> Vector:
        """``hessian(x, u, weight) @ v``, without forming the matrix."""
        product = require(self, "hessian_product")
        return product(self._point(x), self._point(v, "v"), self._multipliers(u), float(weight))

    def constraints(self, x: ArrayLike) -> Vector:
        """c(x)."""
        return require(self, "constraints")(self._point(x))

    def constraints_and_jacobian(self, x: ArrayLike) -> tuple[Vector, csr_array]:
        """c(x) and its sparse Jacobian, with a row for each constraint."""
        return require(self, "constraints_and_jacobian")(self._point(x))

    def residuals(self, x: ArrayLike) -> Vector:
        """r(x), for a problem in least-squares form."""
        return require(self, "residuals")(self._point(x))

    def residuals_and_jacobian(self, x: ArrayLike) -> tuple[Vector, csr_array]:
        """r(x) and its sparse Jacobian, for a problem in least-squares form."""
        return require(self, "residuals_and_jacobian")(self._point(x))

    def as_least_squares(self) -> Problem:
        """The system c(x) = b as: minimise f = ½‖r‖², where r = c(x) − b, within the same bounds.

        Examples
        --------
        >>> from cgbench import Problem
        >>> circle = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}
        >>> problem = Problem.from_functions("CIRCLE", None, [2, 1], constraints=circle)
        >>> problem.kind, problem.as_least_squares().value([2, 1])
        ('equations', 8.0)
        """
        if self.kind == "least-squares":
            return self
        if self.kind != "equations":
            raise UnsupportedProblem(_not_a_system(self))
        require(self, "constraints_and_jacobian")
        operations = least_squares(self.operations, self.c_lower)
        return replace(self, _evaluate=operations, n_constraints=0, has_objective=True)

    def _point(self, x: ArrayLike, name: str = "x") -> Vector:
        return self._vector(x, name, self.n, "variables")

    def _multipliers(self, u: ArrayLike | None) -> Vector | None:
        if u is None:
            return None
        multipliers = self._vector(u, "u", self.n_constraints, "constraints")
        return multipliers if multipliers.size else None

    def _vector(self, given: ArrayLike, name: str, size: int, counted: str) -> Vector:
        vector = np.ascontiguousarray(given, dtype=np.float64)
        if vector.shape != (size,):
            raise CgbenchError(
                f"{self.name} has {size} {counted}, but {name} has shape {vector.shape}"
            )
        return vector if vector.flags.writeable else vector.copy()


def require(problem: Problem, operation: str) -> Callable[..., Any]:
    """Return the unchecked operation, or raise `UnsupportedProblem` and say how to get it."""
    if problem.offers(operation):
        return getattr(problem.operations, operation)
    name, lacks = problem.name, _OPERATIONS[operation]
    if operation.startswith("residuals"):
        if problem.kind != "equations":
            raise UnsupportedProblem(_not_a_system(problem))
        raise UnsupportedProblem(f"{name} has residuals only in its form as_least_squares()")
    if operation.startswith("constraints") and not problem.n_constraints:
        raise UnsupportedProblem(f"{name} has no general constraints")
    if problem.source != OWN_SOURCE:
        raise UnsupportedProblem(
            f"the source {problem.source} gives {name} no {lacks}; use the source sif or pycutest, "
            "after `cgbench fetch` or with MASTSIF set"
        )
    argument = "hess" if operation == "hessian" else "hess or hessp"
    remedy = f"give Problem.from_functions {argument}"
    if not problem.is_linear.all() or problem.kind == "least-squares":
        remedy += ", and each nonlinear constraint as a NonlinearConstraint with its hess"
    raise UnsupportedProblem(f"{name} has no {lacks}; {remedy}")


def _not_a_system(problem: Problem) -> str:
    return (
        f"{problem.name} has no least-squares form: that is for a system of equations with no "
        f"objective, and its kind is {problem.kind}"
    )


def warm_up(problem: Problem, *operations: str) -> None:
    """Call these operations once, so that their compilation is not timed as part of a solve."""
    x = np.clip(problem.x0, problem.lower, problem.upper)
    multipliers = [None, np.ones(problem.n_constraints)] if problem.n_constraints else [None]
    with np.errstate(all="ignore"):
        for name in operations:
            operation = require(problem, name)
            if name.startswith("hessian"):
                direction = [np.ones(problem.n)] if name == "hessian_product" else []
                for u in multipliers:
                    operation(x, *direction, u, 1.0)
            else:
                operation(x)
