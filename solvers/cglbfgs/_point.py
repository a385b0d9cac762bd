"""The current iterate: trials from it, the move to the next, and the best point seen."""

import math
import sys
from dataclasses import dataclass

import numpy as np

from cglbfgs._kernels import Mask, Vector, box, steps
from cglbfgs._objective import Objective
from cglbfgs._vectors import Sweeps, TrialStorage, vector

# A change in f below this share of |f| may be rounding error: what a sum of 10,000 terms can
# gather. A longer sum, as there is when n is larger, can gather more.
NOISE = 1e-12

SINGLE_NOISE = 5e-7  # the same for an f in single precision: a few units in its last place
# f can be far noisier, as when it is a small sum of large terms. A trial shows that if its slope is
# within STRAIGHT of the first, and yet f stands still or changes by SURPRISE times the slopes' sum.
STRAIGHT, SURPRISE = 0.1, 100.0
LOUDEST = 1e-5  # the most that is put down to noise, as a share of |f| or of min(1, |f₀|)
HEADROOM = 10.0  # noise may be this many times what was seen of it

CLEAR = 1e3  # a fall in f of this many times the noise has digits enough for a cubic fit
BACK = 1.0 / 64.0  # the step of a difference along d, as a share of the trial step

_NOT_FINITE = (math.nan, math.nan)


class Point:
    """x, with f and g there.

    Attributes
    ----------
    xx, gg, yg
        xᵀx, gᵀg and (g − g⁻)ᵀg, where g is the `reduced` gradient.
    reduced, free
        The gradient in the variables that may move, and which those are (None for all).
    residual, rr
        The vector that the stopping rule measures, and its squared norm.
    step, slope
        α at the last trial, and the slope of f there.
    bent
        How many variables a bound stopped on the way to the last trial.
    theta
        sᵀy / yᵀy of the last step with positive curvature, or 0.
    cornered
        Whether a trial along d found f rising again before it had changed visibly.
    shortfall
        How far short of the least f the bias of forward differences would end, by the last step.
    noise, noise_seen
        The change in f that may be rounding error, and the least that trials have shown it to be.
    """

    free: Mask | None = None
    bent = 0

    def __init__(self, objective: Objective, x0: Vector, sweeps: Sweeps) -> None:
        self.objective = objective
        self.n = x0.size
        self.x, self.g = vector(self.n), vector(self.n)
        self.x[:] = x0
        self.reduced = self.residual = self.g
        self.f = self.xx = self.gg = self.rr = math.nan
        self._new_f = math.nan
        self.yg = self.theta = self.step = self.slope = self.noise = self.noise_seen = 0.0
        self.precision = NOISE * max(1.0, self.n / 10_000)
        self.overflowed = False  # whether f was ever −∞
        self.cornered, self.shortfall = False, math.inf
        self.dot = sweeps.bind(steps.dot)
        self._storage = TrialStorage(self.n)
        self._trial = sweeps.bind(steps.trial)
        self._advance = sweeps.bind(steps.advance)
        self._new_g: Vector | None = None
        self._best_step = 0.0  # the trial along d, if any, that is the best point seen
        self._record: tuple[Vector, float, Vector] | None = None  # the best point, if it is not x

    def start(self) -> bool:
        """Evaluate at x₀, and say whether f and g are finite there."""
        x = self._storage.take()
        x[:], self.g[:] = self.x, math.nan
        self.f, g = self.objective.evaluate(x)
        if g is not None:
            self.g[:] = g
        self._lowest, self._scale = self.f, min(1.0, abs(self.f))
        if self.objective.single:
            self.precision = SINGLE_NOISE
        self._measure()
        return math.isfinite(self.f) and steps.within(self.g, sys.float_info.max)

    def select_face(self) -> bool:
        """Choose the variables that may move, and say whether conjugacy is lost by that."""
        return False

    def fix_active(self, d: Vector) -> None:
        """Set d to the step that takes each active variable to its bound, and moves no other."""
        d.fill(0.0)

    def is_hemmed_in(self) -> bool:
        """Whether a bound lies ahead of every variable that −g moves."""
        return False

    def aim(self, d: Vector, y: Vector, gd: float, dd: float, step: float) -> tuple[float, float]:
        """Take d as the direction, with y as scratch space. Returns gᵀd and dᵀd of the d taken."""
        self._d, self._y, self._gd, self.cornered = d, y, gd, False
        self.noise = self.precision * abs(self.f) + self.noise_seen
        return gd, dd

    def probe(self, step: float) -> tuple[float, float]:
        """The change in f and the slope at α = `step`, or two NaNs where either is not finite."""
        if self._new_g is not None:
            self._release_gradient()
        self.step = step
        f, g = self.objective.evaluate(self._locate(step), self.f + self.noise)
        self._new_f, self._new_g = f, g
        if g is None:
            self.overflowed |= f == -math.inf
            return self._without_gradient(f) if math.isfinite(f) else _NOT_FINITE
        self.slope, estimate = self._slope(g)
        if not math.isfinite(estimate):
            return _NOT_FINITE
        if f < self._lowest:
            self._lowest, self._best_step, self._record = f, step, None
        change = f - self.f
        if -self.noise <= change <= self.noise:
            change = min(max(estimate, -self.noise), self.noise)
            self.cornered |= self.slope >= 0.0
        return change, self.slope

    def turned_corner(self, change: float, slope: float, flat: float) -> bool:
        """Whether the last trial is acceptable by a test for paths that a bound has bent."""
        return False

    def found_noise(self) -> bool:
        """Whether the last trial shows f to be noisier than was thought. If so, `noise` grows."""
        change, expected = abs(self._new_f - self.f), abs(self.step * self._gd)
        if self.bent or abs(self.slope - self._gd) > STRAIGHT * abs(self._gd):
            return False
        seen = expected if change == 0.0 else change if change > SURPRISE * expected else 0.0
        if not self.noise < seen <= LOUDEST * max(abs(self.f), self._scale):
            return False
        self.noise = self.noise_seen = HEADROOM * seen
        return True

    def curvature_ratio(self) -> float:
        """The curvature at the last trial over the mean curvature up to it, from a cubic fit.

        It is 1 on a quadratic, and where f or the slopes are too inexact to tell.
        """
        fall, bend = self.f - self._new_f, self.step * (self.slope - self._gd)
        if self.bent or self.objective.coarse or not (fall > CLEAR * self.noise and bend > 0.0):
            return 1.0
        return 6.0 * (fall + self.step * self.slope) / bend - 2.0

    def accept(self, scale: float) -> tuple[float, float]:
        """Move to the last trial. Unless `scale` is 0, (d, y) becomes the pair (s, scale·y) / α.

        Returns the two products dᵀy and yᵀy.
        """
        if self._new_f > self._lowest and self._record is None:
            self._record = self._best_seen()
        if self.objective.coarse:
            self.shortfall = self._shortfall()
        factor = scale / self.step
        dy, yy = self._move(self._new_g, factor)
        self.f, self._new_g, self._best_step = self._new_f, None, 0.0
        if dy > 0.0 and yy > 0.0:
            self.theta = self.step * dy / yy
        return factor * dy, factor * factor * yy

    @property
    def gain(self) -> float:
        """How far below f the best trial along d is, if that is the best point seen."""
        return self.f - self._lowest if self._best_step else 0.0

    def abandon_search(self) -> bool:
        """End a failed search. If one of its trials beat every point, move there and say so."""
        self._release_gradient()
        if moved := self._best_step > 0.0:
            self._jump(*self._best_seen())
        return moved

    def sharpen(self) -> bool:
        """If g comes from forward differences, take it again by central ones and say so."""
        if not self.objective.coarse:
            return False
        central = self.objective.sharpen(self.x, self.f)
        np.copyto(self.g, central, where=np.isfinite(central))  # a step back may leave f's domain
        self._measure()
        return True

    def return_to_best(self) -> None:
        """Move to the point with the lowest f of the whole run."""
        self.abandon_search()
        if self._record is not None:
            self._jump(*self._record)

    def _without_gradient(self, f: float) -> tuple[float, float]:
        """`probe` where f is higher, and not worth n differences. One along d gives the slope."""
        back = BACK * self.step
        self.slope = (f - self.objective.value(self._locate(self.step - back))) / back
        return (f - self.f, self.slope) if math.isfinite(self.slope) else _NOT_FINITE

    def _shortfall(self) -> float:
        """A constant error b in the slope moves the minimum of a parabola, and costs b² / 2f″."""
        error = (self._new_f - self.f) / self.step - 0.5 * (self._gd + self.slope)
        curvature = (self.slope - self._gd) / self.step
        return 0.5 * error * error / curvature if curvature > 0.0 else math.inf

    def _release_gradient(self) -> None:
        """Let go of the last trial's gradient, whose memory the user's function may reuse."""
        if self._new_g is not None and self._best_step == self.step:
            self._y[:] = self._new_g
        self._new_g = None

    def _best_seen(self) -> tuple[Vector, float, Vector]:
        if self._best_step:
            return self._locate(self._best_step), self._lowest, self._y.copy()
        return self.x.copy(), self.f, self.g.copy()

    def _jump(self, x: Vector, f: float, g: Vector) -> None:
        self.x[:], self.f, self.g[:] = x, f, g
        self._best_step, self._record = 0.0, None
        self._measure()

    def _locate(self, step: float) -> Vector:
        """The trial point, in an array that the user's function may keep or change."""
        out = self._storage.take()
        self._trial(self.x, step, self._d, out)
        return out

    def _slope(self, g: Vector) -> tuple[float, float]:
        """The slope at the last trial, and the change in f by the trapezoidal rule."""
        slope = self.dot(g, self._d)
        return slope, 0.5 * self.step * (self._gd + slope)

    def _move(self, g: Vector | None, factor: float) -> tuple[float, float]:
        self.xx, self.gg, self.yg, dy, yy = self._advance(
            self.x, self.g, self.step, self._d, g, self._y, factor
        )
        self.rr = self.gg
        return dy, yy

    def _measure(self) -> None:
        self.xx = self.dot(self.x, self.x)
        self.rr = self.gg = self.dot(self.g, self.g)


@dataclass(frozen=True)
class FaceRule:
    """How a method treats the variables at its bounds.

    Attributes
    ----------
    foresight
        A variable is active if this share of the step −θg would take it to a bound.
    whole_pairs
        Whether y includes the variables that a step held on their bounds.
    """

    foresight: float = 1.0
    whole_pairs: bool = False


class BoxPoint(Point):
    """The current iterate inside a box, after Pytlak (1998), the paper's reference [26].

    A variable is active when it lies on or near a bound and the gradient pushes it outward. The
    method works on the free variables, while the active ones go straight to their bounds. The step
    is sought along the projected path P[x + αd], so many bounds can be met or left in one iteration
    and f is never evaluated outside the box. Conjugate gradients restart whenever the active set
    changes.
    """

    def __init__(
        self,
        objective: Objective,
        x0: Vector,
        sweeps: Sweeps,
        bounds: tuple[Vector, Vector],
        mu: float,
        rule: FaceRule,
    ) -> None:
        super().__init__(objective, x0, sweeps)
        self._bounds, self._mu, self._rule = bounds, mu, rule
        np.clip(self.x, *bounds, out=self.x)
        self.free = np.ones(self.n, dtype=np.bool_)
        # One vector serves both: the rule is tested before the face is selected.
        self.reduced = self.residual = vector(self.n)
        self.bent = self._held = 0
        self._trial = sweeps.bind(box.trial)
        self._slopes = sweeps.bind(box.slopes)
        self._advance = sweeps.bind(box.advance)
        self._project = sweeps.bind(box.projected_gradient)
        self._select = sweeps.bind(box.select_face)
        self._to_bounds = sweeps.bind(box.to_bounds)
        self._confine = sweeps.bind(box.confine)

    def select_face(self) -> bool:
        theta = self._rule.foresight * self.theta
        self.gg, unsettled = self._select(
            self.x, self.g, theta, *self._bounds, self.free, self.reduced
        )
        return bool(unsettled or self.bent or self._held)

    def fix_active(self, d: Vector) -> None:
        self._to_bounds(self.x, self.g, *self._bounds, self.free, d)

    def is_hemmed_in(self) -> bool:
        ahead = np.where(self.g > 0.0, *self._bounds)
        return bool((np.isfinite(ahead) | (self.g == 0.0)).all())

    def aim(self, d: Vector, y: Vector, gd: float, dd: float, step: float) -> tuple[float, float]:
        gd, dd, self._held = self._confine(self.x, self.g, step, *self._bounds, self.free, d)
        return super().aim(d, y, gd, dd, step)

    def turned_corner(self, change: float, slope: float, flat: float) -> bool:
        # The slope jumps where a variable meets its bound, so only (2.8) itself can be asked for.
        return self.bent > 0 and change <= self._mu * self._predicted < 0.0 and slope >= -flat

    def _locate(self, step: float) -> Vector:
        out = self._storage.take()
        self._trial(self.x, step, self._d, *self._bounds, out)
        return out

    def _slope(self, g: Vector) -> tuple[float, float]:
        slope, self._predicted, after, self.bent = self._slopes(
            self.x, self.g, self.step, self._d, *self._bounds, g
        )
        return slope, 0.5 * (self._predicted + after)

    def _move(self, g: Vector | None, factor: float) -> tuple[float, float]:
        whole = self._rule.whole_pairs
        self.xx, self.yg, dy, yy = self._advance(
            self.x, self.g, self.step, self._d, *self._bounds, g, self._y, factor, whole
        )
        self.rr = self._project(self.x, self.g, *self._bounds, self.residual)
        return dy, yy

    def _measure(self) -> None:
        self.xx = self.dot(self.x, self.x)
        self.rr = self._project(self.x, self.g, *self._bounds, self.residual)
