"""The preconditioners of cg-lbfgs-plus."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator

from cglbfgs._kernels import dense, diagonal
from cglbfgs._pairs import Pairs
from cglbfgs._point import Point
from cglbfgs._preconditioners import InverseHessian, QuasiNewton
from cglbfgs._vectors import Sweeps, Vector, vector


class UpdatedDiagonal(QuasiNewton):
    """L-BFGS on an updated diagonal in place of γI, after Gilbert and Lemaréchal (1989).

    Each pair updates b to the diagonal of the BFGS update of diag(b), so b remembers the scale of
    each variable long after the pair is gone. Before the update b is scaled so that sᵀBs = yᵀB⁻¹y,
    and after it H₀ = θ diag(b)⁻¹ is scaled so that yᵀH₀y = sᵀy, as γ is in (4.17).

    A diagonal does harm where the curvature is not aligned with the variables. sᵀBs · yᵀB⁻¹y is
    least when Bs is parallel to y, so it scores B on a pair that B has not seen. When the identity
    scores better, b is replaced by its square root, which is halfway to the identity.
    """

    def __init__(self, pairs: Pairs, m: int, sweeps: Sweeps, soften: bool) -> None:
        self._pairs, self._b = pairs, vector(sweeps.n)
        self._order = np.zeros(m, dtype=np.intp)
        chunks, slots = sweeps.chunks, len(pairs.s)
        self._work = (
            np.zeros((chunks, m, 3)),
            np.zeros((chunks, slots, slots)),
            np.zeros((chunks, m)),
        )
        self._project, self._reduce, self._expand = map(sweeps.bind, diagonal.sweeps_for(m))
        self._soften = sweeps.bind(diagonal.soften) if soften else None
        self.reset()

    def reset(self) -> None:
        self._b[:] = self._theta = 1.0

    def solve(self, point: Point, scale: float, d: Vector) -> tuple[float, float]:
        pairs, order, b, g = self._pairs, self._order, self._b, point.reduced
        count = len(pairs.held)
        if not count:
            np.multiply(g, scale, out=d)
            return scale * point.gg, scale * scale * point.gg
        order[:] = pairs.held + pairs.held[-1:] * (order.size - count)
        s, y = pairs.s[pairs.held[-1]], pairs.y[pairs.held[-1]]

        sy, ss, yy, sbs, yhy = self._project(pairs.S, order, b, y, g, self._work[0])
        if pairs.fresh and self._soften and sbs * yhy > ss * yy:
            sbs, yhy = self._soften(b, s, y)
        t = math.sqrt(yhy / sbs) if pairs.fresh and sbs > 0.0 and sy > 0.0 else 0.0
        pairs.fresh = 0
        yhy = self._reduce(pairs.Y, order, count, b, s, t, sbs, sy, g, d, *self._work)
        self._theta = sy / yhy if yhy else math.nan
        return self._expand(pairs.S, order, count, self._theta, scale, g, d, *self._work)

    def inverse_hessian(self) -> LinearOperator:
        with np.errstate(all="ignore"):
            return InverseHessian(self._pairs.n, self._pairs.vectors(), self._theta / self._b)


LEAST_SCALE = 0.5  # the most that one update scales B down by


class Dense(QuasiNewton):
    """The whole BFGS matrix, for so few variables that it takes no more room than m pairs would.

    It forgets nothing, which is what ill-conditioned fits of a few parameters need. B is scaled
    down before an update that finds less curvature than B predicts, since BFGS corrects that error
    slowly. With bounds, the direction comes from the block of B that belongs to the free variables.
    """

    def __init__(self, pairs: Pairs, n: int) -> None:
        self._pairs = pairs
        self._all = np.ones(n, dtype=np.bool_)
        self.reset()

    def reset(self) -> None:
        self._M = np.eye(self._all.size + 1, self._all.size)
        self._blank = True

    def rebuild(self) -> None:
        pairs = self._pairs
        if pairs.fresh:
            least = LEAST_SCALE
            if self._blank:
                self._M *= pairs.gamma
                self._blank, least = False, 1.0
            dense.update(self._M, pairs.s[pairs.held[-1]], pairs.y[pairs.held[-1]], least)
            pairs.fresh = 0

    def solve(self, point: Point, scale: float, d: Vector) -> tuple[float, float]:
        free = self._all if point.free is None else point.free
        return dense.solve(self._M, free, scale, point.reduced, d)

    def inverse_hessian(self) -> LinearOperator:
        H = np.empty((self._all.size,) * 2)
        for unit, row in zip(np.eye(len(H)), H, strict=True):
            dense.solve(self._M, self._all, 1.0, unit, row)
        return InverseHessian(len(H), [], H)
