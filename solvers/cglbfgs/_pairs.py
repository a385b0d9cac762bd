"""The stored pairs (s, y) of section 4."""

import numpy as np

from cglbfgs._kernels import steps
from cglbfgs._vectors import Sweeps, Vector, rows

# A step depends on newer ones if the sine of its angle to their span is below this.
DEPENDENT = 1e-3
# A pair is made conjugate only if its sᵀy keeps this share, and f is this near to a quadratic.
CANCELLATION, ASYMMETRY = 1e-6, 0.1


class Pairs:
    """A ring of slots, each a row of `S` and a row of `Y`.

    The BFGS update does not change when a pair is scaled, so a slot holds (d, y/α) in place of
    (αd, y). The direction is built in the slot where its pair would go, and is never copied.

    Attributes
    ----------
    held
        The slots in use, oldest first.
    fresh
        How many of them are new since the preconditioner was last built.
    gamma
        The γ of B₀ = γI, from the newest pair.
    """

    def __init__(self, capacity: int, sweeps: Sweeps) -> None:
        self.n = sweeps.n
        self.S, self.Y = rows(capacity, sweeps.n), rows(capacity, sweeps.n)
        self.s: list[Vector] = list(self.S[:, : sweeps.n])
        self.y: list[Vector] = list(self.Y[:, : sweeps.n])
        self._dot = sweeps.bind(steps.dot)
        self._products = sweeps.bind(steps.products)
        self._subtract = sweeps.bind(steps.subtract)
        self.clear()

    def clear(self) -> None:
        self.held: list[int] = []
        self._spare = list(range(len(self.s)))
        self.fresh = 0
        self.gamma = 1.0

    def vectors(self) -> list[tuple[Vector, Vector]]:
        return [(self.s[slot], self.y[slot]) for slot in self.held]

    def next_slot(self) -> int:
        """The slot for this iteration. When none is spare, the oldest pair gives up its own."""
        if not self._spare:
            self._spare.append(self.held.pop(0))
        return self._spare[-1]

    def push(self, gamma: float) -> None:
        """Hold the pair that is in this iteration's slot."""
        self.held.append(self._spare.pop())
        self.fresh += 1
        self.gamma = gamma

    def conjugate_newest(self, sy: float) -> None:
        """Make the newest pair conjugate to the one before, after Vlček and Lukšan (2013).

        On a quadratic this gives the pair that exact line searches would have, at no evaluation.
        Elsewhere the two cross products differ, and the pair is left alone if they differ much.
        """
        if len(self.held) < 2:
            return
        old, new = self.held[-2:]
        s, y, u, v = self.s[new], self.y[new], self.s[old], self.y[old]
        sv, uy, uv = self._products(s, y, u, v)
        if uv > 0.0 and sv * uy > 0.0:
            left = sy - sv * (uy / uv)  # sᵀy afterwards
            if left > CANCELLATION * sy and (sv - uy) * ((sv - uy) / uv) < ASYMMETRY * left:
                self._subtract(s, y, sv / uv, u, uy / uv, v)

    def keep_newest(self, count: int) -> None:
        while len(self.held) > count:
            self._spare.append(self.held.pop(0))

    def drop_dependent(self) -> None:
        """Drop each pair whose step lies in the span of the newer steps, as section 7 suggests.

        The test is on the diagonal of R in S = QR, found as the Cholesky factor of SᵀS.
        """
        kept: list[int] = []
        factor = np.zeros((len(self.held), len(self.held)))
        for slot in reversed(self.held):
            s, column = self.s[slot], factor[len(kept)]
            column[:] = 0.0
            for i, newer in enumerate(kept):
                column[i] = (self._dot(self.s[newer], s) - factor[i] @ column) / factor[i, i]
            ss = self._dot(s, s)
            outside = ss - column @ column
            if outside > DEPENDENT**2 * ss:
                column[len(kept)] = np.sqrt(outside)
                kept.append(slot)
            else:
                self._spare.append(slot)
        self.held = kept[::-1]
