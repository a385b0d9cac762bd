"""The stored pairs (s, y) of section 4."""

import numpy as np

from cglbfgs._kernels import Vector, steps
from cglbfgs._vectors import Sweeps, rows

# A step depends on newer ones if the sine of its angle to their span is below this.
DEPENDENT = 1e-3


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
    gamma, sy
        The γ of B₀ = γI, and sᵀy, from the newest pair.
    """

    def __init__(self, capacity: int, sweeps: Sweeps) -> None:
        self.n = sweeps.n
        self.S, self.Y = rows(capacity, sweeps.n), rows(capacity, sweeps.n)
        self.s: list[Vector] = list(self.S[:, : sweeps.n])
        self.y: list[Vector] = list(self.Y[:, : sweeps.n])
        self._dot = sweeps.bind(steps.dot)
        self.clear()

    def clear(self) -> None:
        self.held: list[int] = []
        self._spare = list(range(len(self.s)))
        self.fresh = 0
        self.gamma = self.sy = 1.0

    def vectors(self) -> list[tuple[Vector, Vector]]:
        return [(self.s[slot], self.y[slot]) for slot in self.held]

    def next_slot(self) -> int:
        """The slot for this iteration. When none is spare, the oldest pair gives up its own."""
        if not self._spare:
            self._spare.append(self.held.pop(0))
        return self._spare[-1]

    def padded(self, length: int) -> tuple[tuple[int, ...], int]:
        """The slots in use after as many repeats of the oldest as make `length`, and how many."""
        held = self.held
        padding = length - len(held)
        return tuple(held[:1] * padding + held if padding else held), padding

    def push(self, gamma: float, sy: float) -> None:
        """Hold the pair that is in this iteration's slot."""
        self.held.append(self._spare.pop())
        self.fresh += 1
        self.gamma, self.sy = gamma, sy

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
                column[i] = self._dot(self.s[newer], s) - steps.dot(0, i, factor[i], column)
                column[i] /= factor[i, i]
            ss = self._dot(s, s)
            outside = ss - steps.dot(0, len(kept), column, column)
            if outside > DEPENDENT * DEPENDENT * ss:
                column[len(kept)] = np.sqrt(outside)
                kept.append(slot)
            else:
                self._spare.append(slot)
        self.held = kept[::-1]
