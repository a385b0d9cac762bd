"""The paper's own way to apply the preconditioner, which the option ``apply="qr"`` selects."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from cglbfgs._kernels import Vector, householder
from cglbfgs._pairs import Pairs
from cglbfgs._point import Point
from cglbfgs._preconditioners import InverseHessian, Preconditioner
from cglbfgs._vectors import Sweeps, rows, vector


class Factored(Preconditioner):
    """B = DᵀD by Householder QR and Cholesky, equations (4.27)-(4.34).

    B = γI − M W Mᵀ with M = [γS Y]. If Q M = R, then Q B Qᵀ differs from γI only in a leading block
    CᵀC of order min(n, 2m), so D = diag(C, √γ I) Q.
    """

    def __init__(self, pairs: Pairs, m: int, sweeps: Sweeps) -> None:
        self._pairs = pairs
        size = min(sweeps.n, 2 * m)
        self._U, self._z = rows(size, sweeps.n), vector(sweeps.n)
        self._T, self._C = np.zeros((2, size, size))
        self._R = np.zeros((2 * m, size))
        self._head, self._w, self._uz = np.zeros((3, size))
        self._slots: list[int] = []  # of the pairs in Q
        self._unscale = sweeps.bind(householder.unscale)
        self.rebuild()

    def rebuild(self) -> None:
        pairs = self._pairs
        self._size, self._gamma = min(pairs.n, 2 * len(pairs.held)), pairs.gamma
        only_added = pairs.held[: max(len(pairs.held) - pairs.fresh, 0)] == self._slots
        known = len(self._slots) if only_added else 0
        self._slots, pairs.fresh = pairs.held.copy(), 0
        householder.factorise(
            pairs.S, pairs.Y, np.array(pairs.held, dtype=np.intp), known, pairs.n, pairs.gamma,
            self._U, self._T, self._R, self._C, self._w, self._uz,
        )  # fmt: skip

    def prepare(self, point: Point) -> tuple[float, float]:
        return householder.scale(
            self._U, self._T, self._C, self._size, self._gamma,
            point.reduced, self._head, self._z, self._w, self._uz,
        )  # fmt: skip

    def combine(
        self, point: Point, a: float, b: float, old: Vector, d: Vector
    ) -> tuple[float, float]:
        return self._unscale(
            self._U, self._size, self._uz, self._z, a / self._gamma, b, old, point.reduced, d
        )

    def inverse_hessian(self) -> LinearOperator:
        return InverseHessian(self._pairs.n, self._pairs.vectors(), 1.0 / self._pairs.gamma)
