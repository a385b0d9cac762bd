"""The stopping rule, as the harness applies it to every solver.

Without general constraints it gives the same bits on every processor: its only sums are those of
`sum_of_squares`. The multipliers of general constraints come from LAPACK, so they may vary.
"""

import math
from typing import NamedTuple

import numpy as np

from cgbench.problem import Problem, Vector
from cgbench.problem.operations import sum_of_squares
from cgbench.running.multipliers import kkt_residual

# A point may pass a bound by this relative amount: x + αd can round to the wrong side of it.
ROUNDING = 4 * np.finfo(float).eps
# Multipliers need not bring the residual below this share of the tolerance.
NEGLIGIBLE = 0.01


class Solution(NamedTuple):
    """A point where the rule held, with the f and g that it was tested on."""

    x: Vector
    f: float
    g: Vector


class Rule:
    """A finite, feasible point is a solution if its first-order residual is at most a limit.

    The limit is tol · max(1, ‖x‖₂) under the rule "paper", tol under "absolute", and tol times the
    residual at `x0` under "relative". Without general constraints the residual is x − P(x − g),
    where P projects onto the box, and x must be in the box.

    With them it is `kkt_residual`, and no bound or constraint may be broken by more than tol. The
    scale is then ‖g‖∞, the size of what the multipliers must cancel, and at least 1: that at `x0`
    for "relative", and for "paper" the smaller of those at `x0` and x. A large ‖x‖ would pass
    points far from a solution, as on HS54, and the residual at an infeasible `x0` is often 0.

    Attributes
    ----------
    start
        The columns that describe `x0`.
    factor
        The limit, or under the paper's rule its part that does not depend on x.
    solved_start
        The start, if the rule holds there already.
    """

    def __init__(self, problem: Problem, x0: Vector, name: str, tol: float, norm: str) -> None:
        self.tol, self.norm, self.is_papers = tol, norm, name == "paper"
        self.bounded, self.constrained = problem.n_bounds > 0, problem.n_constraints > 0
        self.x0, self._problem = x0, problem
        # The latest point at which multipliers were fitted, and its residual.
        self._fitted = (b"", x0)
        if self.bounded:
            self._floor = problem.lower - ROUNDING * np.maximum(1, np.abs(problem.lower))
            self._ceiling = problem.upper + ROUNDING * np.maximum(1, np.abs(problem.upper))
        f0, g0 = problem.value_and_gradient(x0)
        gnorm0, xnorm0 = self.norms(x0, g0)
        self.start = {"f0": float(f0), "gnorm0": gnorm0, "xnorm0": xnorm0}
        self.factor, self._first_gradient = tol, float(np.abs(g0).max())
        if name == "relative":
            first = max(self._first_gradient, 1.0) if self.constrained else gnorm0
            self.factor = tol * first if math.isfinite(first) else 0.0
        self.solved_start = Solution(x0, f0, g0) if self.holds(x0, f0, g0) else None

    def norms(self, x: Vector, g: Vector) -> tuple[float, float]:
        """The norm of the first-order residual, and ‖x‖₂."""
        problem = self._problem
        if self.constrained:
            if (key := x.tobytes()) != self._fitted[0]:
                c, jacobian = problem.constraints_and_jacobian(x)
                self._fitted = key, kkt_residual(problem, x, g, c, jacobian, NEGLIGIBLE * self.tol)
            g = self._fitted[1]
        elif self.bounded:  # x − P(x − g), without cancellation
            g = np.clip(g, x - problem.upper, x - problem.lower)
        gnorm = float(np.abs(g).max(initial=0.0)) if self.norm == "inf" else _length(g)
        return gnorm, _length(x)

    def violation(self, x: Vector) -> float:
        """The most by which `x` breaks a bound or a constraint."""
        problem = self._problem
        excess = [problem.lower - x, x - problem.upper]
        if self.constrained:
            c = problem.constraints(x)
            excess += [problem.c_lower - c, c - problem.c_upper]
        return float(np.concatenate(excess).max(initial=0.0)) + 0.0  # never −0

    def outside(self, x: Vector) -> bool:
        """Whether `x` is outside the box."""
        return self.bounded and bool((x < self._floor).any() or (x > self._ceiling).any())

    def feasible(self, x: Vector) -> bool:
        """Whether `x` is as feasible as a solution has to be."""
        return self.violation(x) <= self.tol if self.constrained else not self.outside(x)

    def holds(self, x: Vector, f: float, g: Vector) -> bool:
        """Whether `x`, with value `f` and gradient `g`, counts as a solution."""
        if self.constrained and not self.feasible(x):
            return False  # checked first, because fitting multipliers is slow
        gnorm, xnorm = self.norms(x, g)
        scale = min(np.abs(g).max(), self._first_gradient) if self.constrained else xnorm
        limit = self.factor * max(1.0, scale) if self.is_papers else self.factor
        small = math.isfinite(xnorm) and bool(gnorm <= limit)
        return small and math.isfinite(f) and (self.constrained or self.feasible(x))


def _length(v: Vector) -> float:
    return math.sqrt(sum_of_squares(v))
