"""A problem written as `scipy.optimize.minimize` takes it, brought to the form of `Operations`.

The user's functions get a copy of x, and what they return is copied and its shape checked. So one
that works in place, or returns the same array each time, cannot corrupt a solver. Everything here
is a class rather than a closure, so that a pickle holds the user's code and none of ours.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cgbench.errors import CgbenchError
from cgbench.problem.operations import Operations, Vector, csr

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The relative step that balances rounding against truncation in a difference of second order.
STEP = float(np.finfo(np.float64).eps) ** (1 / 3)
_DIFFERENCES = ("2-point", "3-point", "cs")


def starting_point(x0: Any) -> Vector:
    """`x0` as a new vector."""
    x = np.atleast_1d(_real(x0, "x0"))
    if x.ndim != 1 or x.size == 0:
        raise CgbenchError(f"x0 must be a vector of at least one number, not of shape {x.shape}")
    if not np.isfinite(x).all():
        raise CgbenchError("x0 must be finite")
    return x


def box(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """Return the lower and upper bounds, from None, a `Bounds`, or n pairs that may hold None."""
    if bounds is None:
        return _limits(-np.inf, np.inf, n, "bounds")
    if hasattr(bounds, "lb"):
        return _limits(bounds.lb, bounds.ub, n, "bounds")
    try:
        pairs = [(low, high) for low, high in bounds]
    except (TypeError, ValueError):
        raise CgbenchError("bounds must be a Bounds, or a (min, max) for each variable") from None
    lower = [-np.inf if low is None else low for low, _ in pairs]
    upper = [np.inf if high is None else high for _, high in pairs]
    return _limits(lower, upper, n, "bounds")


def _limits(lower: Any, upper: Any, size: int, what: str) -> tuple[Vector, Vector]:
    sides = [_real(side, what).ravel() for side in (lower, upper)]
    for side in sides:
        if side.size not in (1, size):
            raise CgbenchError(f"{what} must have length {size}, not {side.size}")
    low, high = (np.broadcast_to(side, size).copy() for side in sides)
    if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
        raise CgbenchError(f"{what} leave no room: each lower one must be at most the upper one")
    return low, high


def _real(value: Any, what: str) -> Vector:
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise CgbenchError(f"{what} must be real numbers, not {value!r:.60}") from None


def _vector(value: Any, size: int, what: str) -> Vector:
    vector = _real(value, what)
    if vector.size != size:
        raise CgbenchError(f"{what} must have length {size}, but has shape {vector.shape}")
    return vector.reshape(size)


def _scalar(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, tuple):
        raise CgbenchError("fun returned a tuple; if that is (f, gradient), pass jac=True")
    return float(_vector(value, 1, "what fun returns")[0])


def _matrix(value: Any, shape: tuple[int, int], what: str) -> csr_array:
    """Convert an array, a sparse matrix or a `LinearOperator`, and check its shape."""
    if hasattr(value, "matvec"):
        value = value @ np.eye(value.shape[1])
    if not hasattr(value, "tocsr"):
        value = np.atleast_2d(_real(value, what))
    if value.shape != shape:
        raise CgbenchError(f"{what} must have shape {shape}, not {value.shape}")
    return csr(value, copy=True)


def _derivative(given: Any, what: str) -> Any:
    """The user's function, or None where SciPy would approximate it."""
    if callable(given):
        return given
    named = isinstance(given, str) and given in _DIFFERENCES
    if given is None or given is False or named or hasattr(given, "get_matrix"):  # quasi-Newton
        return None
    raise CgbenchError(f"{what} must be a function, not {given!r:.60}")


def _arguments(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def differences(function: Callable[[Vector], Any], x: Vector, lower: Vector, upper: Vector) -> Any:
    """Return a row of second-order differences for each variable, staying inside the bounds."""
    centre = function(x)
    rows = np.zeros((x.size, *np.shape(centre)))
    moved = x.copy()

    def change(i: int, step: float) -> Any:
        moved[i] = x[i] + step
        value = function(moved)
        moved[i] = x[i]
        return value - centre

    for i in range(x.size):
        step = STEP * max(1.0, abs(x[i]))
        below, above = x[i] - lower[i], upper[i] - x[i]
        if min(below, above) >= step:
            rows[i] = (change(i, step) - change(i, -step)) / (2 * step)
        elif (room := max(below, above)) > 0:
            step = min(step, room / 2) * (1 if above > below else -1)
            rows[i] = (4 * change(i, step) - change(i, 2 * step)) / (2 * step)
    return rows


@dataclass(frozen=True)
class _Constraint:
    """One of SciPy's constraints, ``lower <= c(x) <= upper``. A linear one has only `matrix`."""

    lower: Vector
    upper: Vector
    matrix: csr_array | None = None
    fun: Any = None
    jac: Any = None
    hess: Any = None
    args: tuple[Any, ...] = ()

    def values(self, x: Vector) -> Vector:
        if self.matrix is not None:
            return self.matrix @ x
        return _vector(self.fun(x.copy(), *self.args), self.lower.size, "a constraint's value")

    def jacobian(self, x: Vector, lower: Vector, upper: Vector) -> csr_array:
        if self.matrix is not None:
            return self.matrix
        if self.jac is None:
            return csr(differences(self.values, x, lower, upper).T)
        shape = (self.lower.size, x.size)
        return _matrix(self.jac(x.copy(), *self.args), shape, "a constraint's Jacobian")


def _constraint(given: Any, x0: Vector) -> _Constraint:
    """Convert one of SciPy's constraints. A nonlinear one is evaluated, to learn its length."""
    if hasattr(given, "A"):
        shape = (given.A.shape[0], x0.size)
        matrix = _matrix(given.A, shape, "a LinearConstraint's matrix")
        return _Constraint(*_limits(given.lb, given.ub, shape[0], "a constraint's bounds"), matrix)
    if isinstance(given, Mapping):
        upper = {"eq": 0.0, "ineq": np.inf}.get(str(given.get("type")).lower())
        if upper is None:
            raise CgbenchError(f"a constraint's type is 'eq' or 'ineq', not {given.get('type')!r}")
        fun, jac, hess, lower = given.get("fun"), given.get("jac"), None, 0.0
        args = tuple(given.get("args", ()))
    elif hasattr(given, "fun"):
        fun, jac, hess, args = given.fun, given.jac, given.hess, ()
        lower, upper = given.lb, given.ub
    else:
        raise CgbenchError(
            f"a constraint is a dict, LinearConstraint or NonlinearConstraint, not {given!r:.60}"
        )
    if not callable(fun):
        raise CgbenchError(f"a constraint's fun must be a function, not {fun!r:.60}")
    size = _real(fun(x0.copy(), *args), "a constraint's value").size
    limits = _limits(lower, upper, size, "a constraint's bounds")
    jac, hess = _derivative(jac, "a constraint's jac"), _derivative(hess, "a constraint's hess")
    return _Constraint(*limits, None, fun, jac, hess, args)


class Functions:
    """The user's functions, with the methods of `Operations`."""

    def __init__(
        self,
        fun: Any,
        jac: Any,
        hess: Any,
        hessp: Any,
        constraints: Any,
        args: Any,
        vectors: tuple[Vector, Vector, Vector],
    ) -> None:
        x0, self.lower, self.upper = vectors
        if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
            constraints = [constraints] if constraints else []
        inside = np.clip(x0, self.lower, self.upper)
        self.parts = [_constraint(given, inside) for given in constraints]
        if not callable(fun) and not (fun is None and self.parts):
            raise CgbenchError(f"fun must be a function, not {fun!r:.60}")
        self.fun, self.args = fun, _arguments(args)
        self.jac: Any = True if jac is True else _derivative(jac, "jac")
        self.hess, self.hessp = _derivative(hess, "hess"), _derivative(hessp, "hessp")
        self._last_hessian: tuple[bytes, Any] = (b"", None)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the stored Hessian: the pickle is the problem's version, and must not vary."""
        return vars(self) | {"_last_hessian": (b"", None)}

    def operations(self) -> Operations:
        """Second derivatives are offered only if the objective and each constraint have them."""
        curved = all(part.matrix is not None or part.hess for part in self.parts)
        has_matrix = curved and (self.fun is None or self.hess is not None)
        has_product = has_matrix or (curved and self.hessp is not None)
        nonlinear = [part for part in self.parts if part.matrix is None]
        lacks = {
            "gradient": self.fun is not None and self.jac is None,
            "Jacobian": any(part.jac is None for part in nonlinear),
        }
        owners: list[Any] = [self, *nonlinear]
        code = [item for one in owners for item in (one.fun, one.jac, one.hess, *one.args)]
        return Operations(
            self.value,
            self.value_and_gradient,
            self.hessian if has_matrix else None,
            self.hessian_product if has_product else None,
            self.constraints if self.parts else None,
            self.constraints_and_jacobian if self.parts else None,
            has_cheap_value=self.jac is not True,
            by_differences=tuple(name for name in lacks if lacks[name]),
            users_code=(*code, self.hessp),
        )

    def constraint_vectors(self) -> tuple[Vector, Vector, NDArray[np.bool_]]:
        """The constraints' two bounds, and which are linear."""
        linear = [np.full(part.lower.size, part.matrix is not None) for part in self.parts]
        return (
            np.concatenate([np.empty(0), *(part.lower for part in self.parts)]),
            np.concatenate([np.empty(0), *(part.upper for part in self.parts)]),
            np.concatenate([np.empty(0, bool), *linear]),
        )

    def value(self, x: Vector) -> float:
        if self.fun is None:
            return 0.0
        return _scalar(self._pair(x)[0] if self.jac is True else self.fun(x.copy(), *self.args))

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        if self.fun is None:
            return 0.0, np.zeros(x.size)
        if self.jac is None:
            return self.value(x), differences(self.value, x, self.lower, self.upper)
        if self.jac is True:
            f, g = self._pair(x)
        else:
            f, g = self.fun(x.copy(), *self.args), self.jac(x.copy(), *self.args)
        return _scalar(f), _vector(g, x.size, "the gradient")

    def _pair(self, x: Vector) -> tuple[Any, Any]:
        result = self.fun(x.copy(), *self.args)
        if not isinstance(result, tuple | list) or len(result) < 2:
            raise CgbenchError("with jac=True, fun must return (f, gradient)")
        return result[0], result[1]

    def hessian(self, x: Vector, u: Vector | None = None, weight: float = 1.0) -> csr_array:
        shape = (x.size, x.size)
        total = csr(shape)
        if self.fun is not None and weight:
            total = weight * _matrix(self.hess(x.copy(), *self.args), shape, "the Hessian")
        for term in self._constraint_hessians(x, u):
            total = total + _matrix(term, shape, "a constraint's Hessian")
        return total

    def hessian_product(
        self, x: Vector, v: Vector, u: Vector | None = None, weight: float = 1.0
    ) -> Vector:
        total = np.zeros(x.size)
        if self.fun is not None and weight:
            if self.hessp is None:
                product = self._kept_hessian(x) @ v
            else:
                product = self.hessp(x.copy(), v.copy(), *self.args)
            total += weight * _vector(product, x.size, "the Hessian's product")
        for term in self._constraint_hessians(x, u):
            total += _vector(_multiplier(term) @ v, x.size, "a constraint Hessian's product")
        return total

    def _kept_hessian(self, x: Vector) -> Any:
        """Return the Hessian at x. As in SciPy, many products there cost one call of `hess`."""
        key, last = x.tobytes(), self._last_hessian
        if last[0] != key:
            last = self._last_hessian = (key, _multiplier(self.hess(x.copy(), *self.args)))
        return last[1]

    def _constraint_hessians(self, x: Vector, u: Vector | None) -> Iterable[Any]:
        start = 0
        for part in self.parts:
            stop = start + part.lower.size
            if u is not None and part.matrix is None:
                yield part.hess(x.copy(), u[start:stop].copy())
            start = stop

    def constraints(self, x: Vector) -> Vector:
        return np.concatenate([part.values(x) for part in self.parts])

    def constraints_and_jacobian(self, x: Vector) -> tuple[Vector, csr_array]:
        from scipy.sparse import vstack

        blocks = [part.jacobian(x, self.lower, self.upper) for part in self.parts]
        return self.constraints(x), csr(vstack(blocks), copy=True)


def _multiplier(matrix: Any) -> Any:
    """Return the matrix in a form that `@` takes. An operator or a sparse matrix stays as it is."""
    if hasattr(matrix, "matvec") or hasattr(matrix, "tocsr"):
        return matrix
    return np.atleast_2d(_real(matrix, "a Hessian"))
