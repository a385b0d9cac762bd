"""What can be computed of a problem, as plain functions that check nothing.

A source fills in the operations that it has. Each takes writable, contiguous float64 vectors of the
right lengths, leaves them unchanged, and returns new arrays. `Problem` has a method of the same
name for each, which checks its arguments first; a solver's inner loop calls these directly.

With f the objective and c the m general constraints, second derivatives are those of the
Lagrangian ``weight·f + uᵀc``, in full and not as one triangle. A `u` of None stands for zeros.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Vector = NDArray[np.float64]
ValueAndGradient = Callable[[Vector], tuple[float, Vector]]
VectorAndJacobian = Callable[[Vector], tuple[Vector, "csr_array"]]

_OF_OBJECTIVE = ("value", "value_and_gradient", "hessian", "hessian_product")
_OF_CONSTRAINTS = (
    "constraints",
    "constraints_and_jacobian",
    "jacobian_product",
    "transposed_product",
)


class Hessian(Protocol):
    def __call__(self, x: Vector, u: Vector | None = None, weight: float = 1.0) -> csr_array: ...


class HessianProduct(Protocol):
    def __call__(
        self, x: Vector, v: Vector, u: Vector | None = None, weight: float = 1.0
    ) -> Vector: ...


@dataclass(frozen=True)
class Operations:
    """A problem's operations. One that is not offered is None.

    Attributes
    ----------
    jacobian_product, transposed_product
        J·v and Jᵀ·u, where a source has them without forming J. They speed up `least_squares`.
    has_cheap_value
        False if `value` costs as much as `value_and_gradient`, because it calls that.
    by_differences
        Which of "gradient" and "Jacobian" are only approximated, in whole or in part.
    users_code
        The user's functions and arguments. Their modules are sent to a worker with the problem.
    reload
        Loads these operations again. It is pickled in their place, as machine code cannot be.
    """

    value: Callable[[Vector], float]
    value_and_gradient: ValueAndGradient
    hessian: Hessian | None = None
    hessian_product: HessianProduct | None = None
    constraints: Callable[[Vector], Vector] | None = None
    constraints_and_jacobian: VectorAndJacobian | None = None
    residuals: Callable[[Vector], Vector] | None = None
    residuals_and_jacobian: VectorAndJacobian | None = None
    jacobian_product: Callable[[Vector, Vector], Vector] | None = None
    transposed_product: Callable[[Vector, Vector], Vector] | None = None
    has_cheap_value: bool = True
    by_differences: tuple[str, ...] = ()
    users_code: tuple[Any, ...] = ()
    reload: Callable[[], Operations] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self.reload is not None:
            return self.reload, ()
        return Operations, tuple(getattr(self, field.name) for field in fields(self))


def first_order(value_and_gradient: ValueAndGradient) -> Operations:
    """The operations of a problem that computes f only together with its gradient."""
    value = _FirstOfPair(value_and_gradient)
    return Operations(
        value, value_and_gradient, has_cheap_value=False, users_code=(value_and_gradient,)
    )


@dataclass(frozen=True)
class _FirstOfPair:
    function: ValueAndGradient

    def __call__(self, x: Vector) -> float:
        return self.function(x)[0]


def offered_by(evaluator: object, constrained: bool) -> Operations:
    """Collect the methods of `evaluator` that have an operation's name and apply to the problem."""
    names = [*_OF_OBJECTIVE, *(_OF_CONSTRAINTS if constrained else ())]
    methods: dict[str, Any] = {name: getattr(evaluator, name, None) for name in names}
    return Operations(**methods)


def csr(*arguments: Any, **options: Any) -> csr_array:
    """Make a `scipy.sparse.csr_array`. SciPy is imported late, so that listing starts quickly."""
    from scipy.sparse import csr_array

    return csr_array(*arguments, dtype=np.float64, **options)


def sum_of_squares(v: Vector) -> float:
    """vᵀv, added up in the order that `cglbfgs` uses, which is the same on every processor."""
    v = np.ascontiguousarray(v, dtype=np.float64)
    v = v if v.flags.writeable else v.copy()  # Numba would compile the kernel again for it
    return _dot()(0, v.size, v, v)


@cache
def _dot() -> Callable[..., float]:
    from cglbfgs._kernels.steps import dot  # listing and checking problems do not wait for Numba

    return dot


def restricted(whole: Operations, free: NDArray[np.intp], fixed_values: Vector) -> Operations:
    """The operations on the variables `free` alone, with the others at their `fixed_values`."""
    part = _Restricted(whole, free, fixed_values)
    offered = (name for name in _OF_OBJECTIVE + _OF_CONSTRAINTS if getattr(whole, name))
    return replace(whole, **{name: getattr(part, name) for name in offered})


@dataclass(frozen=True)
class _Restricted:
    whole: Any  # `Operations`, of which only those that are offered are called
    free: NDArray[np.intp]
    fixed_values: Vector

    def _point(self, x: Vector) -> Vector:
        full = self.fixed_values.copy()
        full[self.free] = x
        return full

    def _direction(self, v: Vector) -> Vector:
        full = np.zeros(self.fixed_values.size)
        full[self.free] = v
        return full

    def value(self, x: Vector) -> float:
        return self.whole.value(self._point(x))

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        f, g = self.whole.value_and_gradient(self._point(x))
        return f, g[self.free]

    def hessian(self, x: Vector, u: Vector | None = None, weight: float = 1.0) -> csr_array:
        return self.whole.hessian(self._point(x), u, weight)[self.free][:, self.free]

    def hessian_product(
        self, x: Vector, v: Vector, u: Vector | None = None, weight: float = 1.0
    ) -> Vector:
        return self.whole.hessian_product(self._point(x), self._direction(v), u, weight)[self.free]

    def constraints(self, x: Vector) -> Vector:
        return self.whole.constraints(self._point(x))

    def constraints_and_jacobian(self, x: Vector) -> tuple[Vector, csr_array]:
        c, jacobian = self.whole.constraints_and_jacobian(self._point(x))
        return c, jacobian[:, self.free]

    def jacobian_product(self, x: Vector, v: Vector) -> Vector:
        return self.whole.jacobian_product(self._point(x), self._direction(v))

    def transposed_product(self, x: Vector, u: Vector) -> Vector:
        return self.whole.transposed_product(self._point(x), u)[self.free]


def least_squares(system: Operations, target: Vector) -> Operations:
    """The operations of f = ½‖r‖², where r = c − `target` and c is the system's."""
    form = _LeastSquares(system, target)
    return Operations(
        form.value,
        form.value_and_gradient,
        hessian=system.hessian and form.hessian,
        hessian_product=system.hessian_product and form.hessian_product,
        residuals=form.residuals,
        residuals_and_jacobian=form.residuals_and_jacobian,
        by_differences=("gradient",) if system.by_differences else (),
        users_code=system.users_code,
    )


@dataclass(frozen=True)
class _LeastSquares:
    """∇f = Jᵀr, and ∇²f = JᵀJ + Σ rᵢ∇²cᵢ. There are no constraints, so `u` is empty."""

    system: Any  # `Operations`, of which only those that are offered are called
    target: Vector

    def residuals(self, x: Vector) -> Vector:
        return self.system.constraints(x) - self.target

    def residuals_and_jacobian(self, x: Vector) -> tuple[Vector, csr_array]:
        c, jacobian = self.system.constraints_and_jacobian(x)
        return c - self.target, jacobian

    def value(self, x: Vector) -> float:
        r = self.residuals(x)
        return 0.5 * sum_of_squares(r)

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        if self.system.transposed_product is None:
            r, jacobian = self.residuals_and_jacobian(x)
            return 0.5 * sum_of_squares(r), jacobian.T @ r
        r = self.residuals(x)
        return 0.5 * sum_of_squares(r), self.system.transposed_product(x, r)

    def hessian(self, x: Vector, u: Vector | None = None, weight: float = 1.0) -> csr_array:
        r, jacobian = self.residuals_and_jacobian(x)
        return csr(weight * (jacobian.T @ jacobian + self.system.hessian(x, r, 0.0)))

    def hessian_product(
        self, x: Vector, v: Vector, u: Vector | None = None, weight: float = 1.0
    ) -> Vector:
        system = self.system
        if system.jacobian_product is None:
            r, jacobian = self.residuals_and_jacobian(x)
            gauss_newton = jacobian.T @ (jacobian @ v)
        else:
            r = self.residuals(x)
            gauss_newton = system.transposed_product(x, system.jacobian_product(x, v))
        return weight * (gauss_newton + system.hessian_product(x, v, r, 0.0))
