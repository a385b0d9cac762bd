"""Ways to apply H, the approximation to the inverse Hessian, and what the driver asks of each."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import LbfgsInvHessProduct
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from cglbfgs._kernels import Vector, compact, steps
from cglbfgs._pairs import Pairs
from cglbfgs._point import Point
from cglbfgs._vectors import Sweeps, vector


class Preconditioner(ABC):
    """H = (DᵀD)⁻¹. Here g is the point's reduced gradient, and h = H g."""

    scaled = False  # whether H has the size of the inverse Hessian from the start

    def rebuild(self) -> None:  # noqa: B027
        """Build H from the pairs now held."""

    def reset(self) -> None:
        """Start again after the pairs were cleared."""
        self.rebuild()

    @abstractmethod
    def prepare(self, point: Point) -> tuple[float, float]:
        """Take in a new gradient. Returns gᵀh and (g − g⁻)ᵀh, for use while H is unchanged."""

    def rescale(self, d: Vector, sigma: float) -> float:
        """‖D d‖² with the present D, equation (2.4), given its value `sigma` with the last."""
        return sigma

    @abstractmethod
    def combine(
        self, point: Point, a: float, b: float, old: Vector, d: Vector
    ) -> tuple[float, float]:
        """Set d = a·h + b·old. Returns gᵀd and dᵀd."""

    def inverse_hessian(self) -> LinearOperator | None:
        """The estimate of the inverse Hessian for the result, if the method makes one."""
        return None


class Identity(Preconditioner):
    """H = I."""

    def __init__(self, sweeps: Sweeps) -> None:
        self._blend = sweeps.bind(steps.blend)

    def prepare(self, point: Point) -> tuple[float, float]:
        return point.gg, point.yg

    def combine(
        self, point: Point, a: float, b: float, old: Vector, d: Vector
    ) -> tuple[float, float]:
        return self._blend(a, point.reduced, b, old, point.reduced, d)


class Explicit(Preconditioner):
    """A preconditioner that forms the vector h."""

    def __init__(self, sweeps: Sweeps) -> None:
        self.h, self._last_g = vector(sweeps.n), vector(sweeps.n)
        self._blend = sweeps.bind(steps.blend)

    @abstractmethod
    def apply(self, point: Point) -> float:
        """Set h, and return gᵀh."""

    def prepare(self, point: Point) -> tuple[float, float]:
        gh = self.apply(point)
        yh = point.dot(np.subtract(point.reduced, self._last_g, out=self._last_g), self.h)
        self._last_g[:] = point.reduced
        return gh, yh

    def combine(
        self, point: Point, a: float, b: float, old: Vector, d: Vector
    ) -> tuple[float, float]:
        return self._blend(a, self.h, b, old, point.reduced, d)


class Compact(Identity):
    """The limited-memory BFGS inverse in compact form: two sweeps over the 2m stored vectors.

    The first sweep finds Sᵀg and Yᵀg. They give the weights of h on the stored vectors, and so gᵀh
    and β, before h exists. The second sweep then writes the direction itself.
    """

    def __init__(self, pairs: Pairs, m: int, sweeps: Sweeps) -> None:
        super().__init__(sweeps)  # H is the identity over γ while there is no pair
        self._pairs = pairs
        m += -m % compact.GROUP
        self._order = np.zeros(m, dtype=np.intp)
        self._gram = np.zeros((2, len(pairs.s), len(pairs.s)))
        self._sums = np.zeros((sweeps.chunks, m + 1, m, 2))
        self._products, self._weights = np.zeros((2, m, 2))
        self._one_chunk = sweeps.chunks == 1
        self._project = sweeps.bind(compact.project)
        self._combine = sweeps.bind(compact.combine)
        self.rebuild()

    def rebuild(self) -> None:
        pairs = self._pairs
        self._count = len(pairs.held)
        if pairs.held:
            self._order[:] = pairs.held + pairs.held[-1:] * (self._order.size - self._count)
        self._fresh, pairs.fresh = min(pairs.fresh, self._count), 0
        self._theta = 1.0 / pairs.gamma

    def prepare(self, point: Point) -> tuple[float, float]:
        pairs, order, count, theta = self._pairs, self._order, self._count, self._theta
        if not count:
            return theta * point.gg, theta * point.yg
        fresh, self._fresh = self._fresh, 0
        gram, products, weights, sums = self._gram, self._products, self._weights, self._sums
        if self._one_chunk:
            gv, yv = compact.project_and_solve(
                pairs.S, pairs.Y, order, count, fresh, point.reduced, sums,
                theta, gram, products, weights,
            )  # fmt: skip
        else:
            self._project(pairs.S, pairs.Y, order, count, fresh, point.reduced, sums)
            gv, yv = compact.solve_weights(
                sums, order, count, fresh, theta, gram, products, weights
            )
        return theta * point.gg + gv, theta * point.yg + yv

    def combine(
        self, point: Point, a: float, b: float, old: Vector, d: Vector
    ) -> tuple[float, float]:
        pairs = self._pairs
        if not self._count:
            return super().combine(point, a * self._theta, b, old, d)
        return self._combine(
            pairs.S, pairs.Y, self._order, self._count, self._weights, self._theta,
            a, b, old, point.reduced, d,
        )  # fmt: skip

    def inverse_hessian(self) -> LinearOperator:
        return InverseHessian(self._pairs.n, self._pairs.vectors(), 1.0 / self._pairs.gamma)


def supplied(H: Any, sweeps: Sweeps) -> Preconditioner:
    """The preconditioner for the option of that name."""
    if isinstance(H, LinearOperator) or issparse(H) or (not callable(H) and np.ndim(H) == 2):
        return Operator(H, sweeps)
    return Diagonal(H, sweeps)


class Operator(Explicit):
    """A fixed, symmetric positive definite H: a `LinearOperator`, or a sparse or dense matrix."""

    scaled = True

    def __init__(self, H: Any, sweeps: Sweeps) -> None:
        super().__init__(sweeps)
        if np.shape(H) != (sweeps.n, sweeps.n):
            raise ValueError(
                f"the preconditioner has shape {np.shape(H)}, but x0 has {sweeps.n} entries"
            )
        self._multiply = _product_with(H)

    def apply(self, point: Point) -> float:
        self._multiply(point.reduced, self.h)
        gh = point.dot(point.reduced, self.h)
        if point.gg > 0.0 and not gh > 0.0:
            raise ValueError(f"the preconditioner is not positive definite: g @ H @ g is {gh}")
        return gh


def _product_with(H: Any) -> Callable[[Vector, Vector], None]:
    """The function that sets out = H v. Unlike BLAS, our kernels round alike on every processor."""
    if isinstance(H, LinearOperator):
        return lambda v, out: np.copyto(out, H.matvec(v.copy()))
    if issparse(H):
        H = csr_array(H, dtype=np.float64)
        return partial(steps.sparse_product, H.data, H.indices, H.indptr)
    return partial(steps.dense_product, np.ascontiguousarray(H, dtype=np.float64))


class Diagonal(Explicit):
    """A diagonal H, either fixed or a function of x. The latter is the paper's sequence Dₖ."""

    scaled = True

    def __init__(self, H: Vector | Callable[[Vector], Vector], sweeps: Sweeps) -> None:
        super().__init__(sweeps)
        self._dot = sweeps.bind(steps.dot)
        self._at = H if callable(H) else None
        if self._at is None:
            self._set(H)

    def _set(self, diagonal: Any) -> None:
        entries = np.asarray(diagonal)
        if entries.dtype.kind not in "iuf" or entries.shape not in ((), self.h.shape):
            raise ValueError(f"a diagonal preconditioner must be {self.h.size} real numbers")
        if not (entries.min() > 0.0 and np.isfinite(entries.max())):
            raise ValueError("a diagonal preconditioner must be positive and finite")
        self._diagonal = entries.astype(np.float64)

    def apply(self, point: Point) -> float:
        if self._at is not None:
            self._set(self._at(point.x.copy()))
        np.multiply(self._diagonal, point.reduced, out=self.h)
        return point.dot(point.reduced, self.h)

    def rescale(self, d: Vector, sigma: float) -> float:
        return sigma if self._at is None else self._dot(d, d / self._diagonal)


class InverseHessian(LbfgsInvHessProduct):
    """The BFGS inverse from pairs and an initial number or diagonal, applied without forming it.

    It has the attributes of SciPy's class, which would copy the pairs and start from the identity.
    """

    def __init__(self, n: int, pairs: list[tuple[Vector, Vector]], initial: float | Vector) -> None:
        LinearOperator.__init__(self, np.float64, (n, n))
        self._pairs, self._initial, self.n_corrs = pairs, initial, len(pairs)

    @property
    def sk(self) -> Vector:
        return np.array([s for s, _ in self._pairs]).reshape(-1, self.shape[0])

    @property
    def yk(self) -> Vector:
        return np.array([y for _, y in self._pairs]).reshape(-1, self.shape[0])

    @property
    def rho(self) -> Vector:
        return np.array([1.0 / (s @ y) for s, y in self._pairs])

    def _matmat(self, X: Vector) -> Vector:
        V = np.array(X, dtype=np.float64)
        weights = []
        for s, y in reversed(self._pairs):
            weights.append(s @ V / (s @ y))
            V -= np.outer(y, weights[-1])
        V *= np.reshape(self._initial, (-1, 1))
        for s, y in self._pairs:
            V += np.outer(s, weights.pop() - y @ V / (s @ y))
        return V

    def _matvec(self, x: Vector) -> Vector:
        return self._matmat(np.reshape(x, (-1, 1)))

    def _adjoint(self) -> LinearOperator:
        return self

    def todense(self) -> Vector:
        """The n × n matrix."""
        return self._matmat(np.eye(self.shape[0]))
