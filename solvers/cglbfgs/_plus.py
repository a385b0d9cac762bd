"""The parts of cg-lbfgs-plus: L-BFGS with better pairs, a better H₀ and a better start."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.sparse.linalg import LinearOperator

from cglbfgs._driver import Parts, Periodic
from cglbfgs._kernels import Vector, dense, diagonal, face
from cglbfgs._line_search import StepRule
from cglbfgs._pairs import Pairs
from cglbfgs._point import FaceRule, Point
from cglbfgs._preconditioners import InverseHessian, Preconditioner
from cglbfgs._status import Status
from cglbfgs._vectors import Sweeps, rows, vector

ASYMMETRY = 0.1  # a pair is made conjugate only where f is this near to a quadratic
SHARES = (0.6, 0.3)  # of the misfit: the diagonal is taken up above one, put down below the other
LEAST_RATIO, GREATEST_RATIO = 0.5, 10.0  # beyond these a cubic's curvature is not trusted
LEAST_SCALE = 0.5  # the most that one update scales a whole B down by
SCALED_UPDATES = 10  # later ones do not scale it, since that would undo what B has learnt
REACH = 1e3  # how many times a trial step the next may be, where the slopes ask for it
PATIENCE = 4  # trials that a search may spend where f is lost in rounding
FIRST_ETA, FIRST_STRONG_TRIALS = 0.5, 4  # the first search is tighter: its pair sets the scale of H
# The step −θg overshoots where variables are coupled, and would hold too many of them at a bound.
FACES = FaceRule(foresight=0.3, whole_pairs=True)


def assemble(m: int, rule: StepRule, sweeps: Sweeps, bounded: bool) -> Parts:
    """cg-lbfgs-plus."""
    whole = sweeps.n <= 2 * m
    schedule = Periodic(1 if whole else m, 1)
    pairs = Pairs(schedule.slots, sweeps)
    H = Dense(pairs) if whole else (OnFace if bounded else LearntDiagonal)(pairs, m, sweeps)
    rule = replace(rule, reach=REACH, strong_trials=1, patience=PATIENCE, takes_last=True)
    eta = min(rule.eta, FIRST_ETA) if rule.mu < FIRST_ETA else rule.eta
    first_rule = replace(rule, eta=eta, strong_trials=FIRST_STRONG_TRIALS)
    return Parts(schedule, pairs, H, rule, first_rule, first_step, cubic, FACES)


def first_step(point: Point, dd: float, cause: Status | None) -> float:
    """Length 1. Towards bounds, the whole step −g up to length ‖x‖, to meet many of them at once.

    Where f has just contradicted g, as a clipped loss does, the whole step may leave that region.
    """
    length = math.sqrt(dd)
    if cause is Status.WRONG_GRADIENT:
        return max(1.0, 1.0 / length)
    reach = max(1.0, min(length, math.sqrt(point.xx))) if point.is_hemmed_in() else 1.0
    return reach / length


def cubic(point: Point) -> float:
    """The factor that gives y the curvature at the end of its step, after Biggs (1971)."""
    ratio = point.curvature_ratio()
    return (
        LEAST_RATIO if ratio < LEAST_RATIO else ratio if ratio < GREATEST_RATIO else GREATEST_RATIO
    )


class QuasiNewton(Preconditioner):
    """A preconditioner that is rebuilt at every iteration, so that `combine` gives only −h."""

    def prepare(self, point: Point) -> tuple[float, float]:
        return math.nan, math.nan  # they serve conjugate gradient steps only


class LearntDiagonal(QuasiNewton):
    """L-BFGS with conjugate pairs, on a diagonal H₀ for as long as that clearly beats θI.

    The diagonal h minimises Σ (sᵀ(s/h) + yᵀ(h∘y)) / sᵀy over past pairs. So it is exact after one
    pair if the Hessian is diagonal, and remembers each variable's scale long after a pair is gone.

    A diagonal does harm where the curvature is not aligned with the variables. If f has many like
    blocks, θI treats them alike, and the Hessian's eigenvalues stay in a few tight clusters. A
    learnt diagonal differs from block to block, which spreads each cluster. That makes the blocks'
    steps differ more, and so their diagonals. So h is always learnt, but used only while it
    explains most of the angle between s and y in pairs that it has not yet seen.
    """

    def __init__(
        self,
        pairs: Pairs,
        m: int,
        sweeps: Sweeps,
        asymmetry: float = ASYMMETRY,
        shares: tuple[float, float] = SHARES,
    ) -> None:
        self._pairs, self._length = pairs, max(m, 2)
        self._h, self._w = vector(sweeps.n), vector(sweeps.n)
        self._sums = np.zeros((sweeps.chunks, self._length, 2))
        self._R, self._p = np.zeros((len(pairs.s),) * 2), np.zeros(self._length)
        self._state = np.zeros(diagonal.STATE_SIZE)
        self._state[[diagonal.ASYMMETRY, diagonal.OPENS, diagonal.CLOSES]] = (asymmetry, *shares)
        self._one_chunk = sweeps.chunks == 1
        self._project = sweeps.bind(diagonal.project)
        self._reduce = sweeps.bind(diagonal.reduce)
        self._expand = sweeps.bind(diagonal.expand)
        self.reset()

    def reset(self) -> None:
        self._state[[diagonal.MISFIT, diagonal.EXPLAINED, diagonal.IN_USE]] = 0.0
        self._state[diagonal.THETA] = 1.0
        self._blank = True

    def combine(
        self, point: Point, a: float, b: float, old: Vector, d: Vector
    ) -> tuple[float, float]:
        pairs, g = self._pairs, point.reduced
        if not pairs.held:
            np.negative(g, out=d)
            return -point.gg, point.gg
        if self._blank:
            self._h[:], self._w[:], self._blank = 1.0 / pairs.gamma, 0.0, False
        order, first = pairs.padded(self._length)
        fresh, pairs.fresh = pairs.fresh > 0, 0
        return self._direction(point, order, first, fresh, d)

    def _direction(
        self, point: Point, order: diagonal.Order, first: int, fresh: bool, d: Vector
    ) -> tuple[float, float]:
        pairs, g, h = self._pairs, point.reduced, self._h
        S, Y, sums, R, p, state = pairs.S, pairs.Y, self._sums, self._R, self._p, self._state
        weight = 1.0 / pairs.sy
        if self._one_chunk:
            return diagonal.direction(
                S, Y, order, first, fresh, weight, pairs.gamma, h, self._w, g, d, sums, R, p, state
            )
        products = self._project(S, Y, order, weight, h, self._w, g, sums)
        diagonal.solve_p(order, first, fresh, products, sums, R, p, state)
        yhy = self._reduce(Y, order, h, g, d, sums, p, state)
        diagonal.solve_a(order, first, yhy, pairs.gamma, sums, R, p, state)
        return self._expand(S, order, g, d, p, state)

    def inverse_hessian(self) -> LinearOperator:
        state = self._state
        with np.errstate(all="ignore"):
            initial = state[diagonal.THETA] * (self._h if state[diagonal.IN_USE] else 1.0)
            curved = [(s, y) for s, y in self._pairs.vectors() if s @ y > 0.0]
        return InverseHessian(self._pairs.n, curved, initial)


class OnFace(LearntDiagonal):
    """The same matrix inside a box, where the step minimises the model over the free variables.

    The pairs stay whole. Cutting the active variables out of them would break the secant equation,
    and lose how the free variables respond when an active one moves.
    """

    def __init__(self, pairs: Pairs, m: int, sweeps: Sweeps, **settings: Any) -> None:
        super().__init__(pairs, m, sweeps, **settings)
        size = 2 * self._length
        self._system, self._v = np.zeros((sweeps.chunks, size, size + 1)), np.zeros(size)
        self._split = rows(2, sweeps.n)
        self._take_in = sweeps.bind(face.take_in)
        self._conjugate = sweeps.bind(face.conjugate)
        self._set_up = sweeps.bind(face.set_up)
        self._expand = sweeps.bind(face.expand)

    def _direction(
        self, point: Point, order: diagonal.Order, first: int, fresh: bool, d: Vector
    ) -> tuple[float, float]:
        if fresh:
            self._learn(order[-1], order[-2])
        S, Y, g, split = self._pairs.S, self._pairs.Y, point.reduced, self._split
        theta, in_use = self._state[diagonal.THETA], bool(self._state[diagonal.IN_USE])
        point.fix_active(d)
        self._set_up(
            S, Y, order, first, point.free, g, theta, self._h, in_use, d, split, self._system
        )
        face.solve(self._system, first, self._v)
        return self._expand(S, Y, order, self._v, split, g, d)

    def _learn(self, new: int, old: int) -> None:
        """Update h and θ, and make the new pair conjugate to the old and of size sᵀy = 1."""
        pairs, h, state = self._pairs, self._h, self._state
        both = pairs.s[new], pairs.y[new], pairs.s[old], pairs.y[old]
        sy, sv, uy, uv, *sizes = self._take_in(*both, 1.0 / pairs.sy, h, self._w)
        diagonal.judge(state, sy, *sizes)
        a, b = diagonal.conjugation(
            sy, sv, uy, uv if old != new else 0.0, state[diagonal.ASYMMETRY]
        )
        yy, yhy = self._conjugate(*both, a, b, 1.0 / math.sqrt(sy - a * uy if a else pairs.sy), h)
        if curvature := yhy if state[diagonal.IN_USE] else yy:
            state[diagonal.THETA] = 1.0 / curvature


class Dense(QuasiNewton):
    """The whole BFGS matrix, for so few variables that it takes no more room than m pairs would.

    It forgets nothing, which is what ill-conditioned fits of a few parameters need. Early on, B is
    scaled down before an update that finds less curvature than B predicts, since BFGS corrects that
    slowly.
    """

    def __init__(self, pairs: Pairs, asymmetry: float = ASYMMETRY) -> None:
        self._pairs, self._asymmetry = pairs, asymmetry
        self._all = np.ones(pairs.n, dtype=np.bool_)
        self._scratch = np.zeros((pairs.n + 1, pairs.n))
        self.reset()

    def reset(self) -> None:
        self._R = np.eye(self._all.size)
        self._s, self._y = vector(self._all.size), vector(self._all.size)  # the last update's pair
        self._updates = 0

    def rebuild(self) -> None:
        pairs = self._pairs
        if pairs.fresh:
            if not self._updates:
                self._R *= math.sqrt(pairs.gamma)
            least = LEAST_SCALE if 0 < self._updates <= SCALED_UPDATES else 1.0
            slot, self._updates = pairs.held[-1], self._updates + 1
            dense.conjugate(pairs.s[slot], pairs.y[slot], self._s, self._y, self._asymmetry)
            dense.update(self._R, self._s, self._y, least, self._scratch)
            pairs.fresh = 0

    def combine(
        self, point: Point, a: float, b: float, old: Vector, d: Vector
    ) -> tuple[float, float]:
        free = self._all if point.free is None else point.free
        point.fix_active(d)
        return dense.direction(self._R, free, point.reduced, d, self._scratch)

    def inverse_hessian(self) -> LinearOperator:
        self.rebuild()  # with the last step's pair
        # The columns of R⁻¹ and the rows of R are n conjugate pairs, whose BFGS matrix is B itself.
        R = self._R
        steps, _ = dtrtri(R)
        return InverseHessian(len(R), list(zip(steps.T, R, strict=True)), 1.0)
