"""Storage for vectors, and sweeps over them that give the same bits on any number of threads."""

import operator
import sys
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial, reduce
from typing import Any

import numpy as np

from cglbfgs._kernels import CHUNK, Vector

_LINE = 8  # doubles in a cache line
_GAP = 72  # doubles between rows, so that like entries of them do not compete for one cache set


def rows(count: int, n: int) -> Vector:
    """`count` zeroed rows, aligned to cache lines, whose first n entries each hold a vector."""
    stride = -(-n // _LINE) * _LINE + _GAP
    memory = np.zeros(count * stride + _GAP + _LINE)
    start = _GAP + -(memory.__array_interface__["data"][0] // memory.itemsize) % _LINE
    return memory[start : start + count * stride].reshape(count, stride)


def vector(n: int) -> Vector:
    """One zeroed, aligned vector."""
    return rows(1, n)[0, :n]


class TrialStorage:
    """Arrays for trial points, which the user's function may keep or change.

    Memory is used again only when nothing refers to it any more. At large n that saves the page
    faults of a new array, which cost more than filling it.
    """

    def __init__(self, n: int) -> None:
        self._memory = np.empty(n)
        self._alone = sys.getrefcount(self._memory)

    def take(self) -> Vector:
        if sys.getrefcount(self._memory) > self._alone:  # every view of it holds a reference
            self._memory = np.empty(self._memory.size)
        return self._memory.view()


class Sweeps:
    """Runs kernels over vectors of length n, chunk by chunk.

    A kernel takes ``(lo, hi, ...)``, works on that range, and returns a sum or a tuple of sums.
    The chunks depend on n alone and their sums are added in order, so threads change no result.
    """

    def __init__(self, n: int, pool: Executor | None = None, threads: int = 1) -> None:
        self.n = n
        ranges = [(lo, min(lo + CHUNK, n)) for lo in range(0, n, CHUNK)]
        self.chunks = len(ranges)
        share = -(-self.chunks // threads) if pool else self.chunks
        self._shares = [ranges[i : i + share] for i in range(0, self.chunks, share)]
        self._pool = pool

    def bind(self, kernel: Callable[..., Any]) -> Callable[..., Any]:
        """The kernel as a function of whole vectors."""
        return partial(kernel, 0, self.n) if self.chunks == 1 else partial(self._run, kernel)

    def _run(self, kernel: Callable[..., Any], *args: Any) -> Any:
        def work(share: list[tuple[int, int]]) -> list[Any]:
            return [kernel(lo, hi, *args) for lo, hi in share]

        others = [self._pool.submit(work, s) for s in self._shares[1:]] if self._pool else []
        parts = work(self._shares[0])
        for other in others:
            parts += other.result()
        # Not by `sum`, which rounds differently from Python 3.12 on.
        if isinstance(parts[0], tuple):
            return tuple(reduce(operator.add, column) for column in zip(*parts, strict=True))
        return None if parts[0] is None else reduce(operator.add, parts)
