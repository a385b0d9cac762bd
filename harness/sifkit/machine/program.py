"""A small language for kernels: loops that read and write the cells of one work array.

`Program.sums` builds sparse products from such loops, and `Program.finish` gives the kernel. The
order in which a sum takes its terms depends on the problem alone: `term_order` states it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sifkit import limits
from sifkit.errors import Fault
from sifkit.machine.emitter import Code
from sifkit.machine.kernel import Kernel, Range
from sifkit.machine.loops import (
    CELL_BYTES,
    FEWEST_STRIDED,
    SHORTEST_SEGMENT,
    Cells,
    Loop,
    Step,
    compile_loop,
)
from sifkit.model import Mask, Vector

_CELLS_PER_CACHE_LINE = 8
# Sums of one length up to this get a loop with no inner loop, if they have this share of the terms.
_LONGEST_UNROLLED_SUM = 40
_LEAST_UNROLLED_SHARE = 0.05
# A longer sum takes its terms in the order of their cells, and not in that of the file.
_LONGEST_ORDERED_SUM = 64
# Pointing a loop at the caller's array takes as long as copying this many numbers.
_CELLS_PER_POINTER = 16


class _Terms(NamedTuple):
    """The arguments of `Program.sums`."""

    initial: Vector
    targets: np.ndarray
    weights: Vector
    factors: list[Cells]

    @classmethod
    def of(
        cls,
        initial: Vector,
        targets: np.ndarray,
        weights: Vector,
        factors: Sequence[Cells],
        one: int,
    ) -> "_Terms":
        """Terms that never change are added once, here."""
        constant = np.logical_and.reduce([factor == one for factor in factors])
        initial = initial + np.bincount(targets[constant], weights[constant], initial.size)
        varying = [factor for factor in factors if (factor != one).any()]
        return cls(initial, targets, weights, varying).take(~constant)

    def take(self, mask: Mask) -> "_Terms":
        if mask.all():
            return self
        factors = [factor[mask] for factor in self.factors]
        return _Terms(self.initial, self.targets[mask], self.weights[mask], factors)

    def split(self) -> tuple[list[np.ndarray], "_Terms"]:
        """For each common short length, a table with a column of terms for each sum; the rest."""
        counts = np.bincount(self.targets)
        sums = np.bincount(counts)[: _LONGEST_UNROLLED_SUM + 1]
        shares = sums * np.arange(sums.size) / max(self.targets.size, 1)
        lengths = np.flatnonzero((sums >= FEWEST_STRIDED) & (shares >= _LEAST_UNROLLED_SHARE))
        if not lengths.size:
            return [], self
        order, starts = np.argsort(self.targets, kind="stable"), np.cumsum(counts) - counts
        tables = [order[starts[counts == k] + np.arange(k)[:, None]] for k in lengths]
        return tables, self.take(~np.isin(counts, lengths)[self.targets])

    def product(self, loop: Loop, terms: np.ndarray) -> int:
        values = [loop.read(factor[terms]) for factor in self.factors]
        return loop.graph.product(loop.numbers(self.weights[terms]), *values)

    def sum(self, loop: Loop, table: np.ndarray) -> int:
        """Each column's initial value plus its terms."""
        initial = self.initial[self.targets[table[0]]]
        start = [loop.numbers(initial)] if initial.any() else []
        return loop.graph.sum([*start, *(self.product(loop, terms) for terms in table)])


class Program:
    """Loops, in the order in which they run. `one` is a cell that always holds 1."""

    def __init__(self) -> None:
        self._size = 0
        self._initial: list[tuple[int, Vector]] = []
        self._steps: list[Step] = []
        self._trips = 0
        # The cells that a loop writes. A loop adds only to cells that an earlier one has written.
        self._written: list[np.ndarray] = []
        self.one = int(self.cells(1, np.ones(1))[0])

    def cells(self, size: int, initial: Vector | None = None) -> Cells:
        """New consecutive cells. Each holds its initial value, or 0, until a loop changes it."""
        first = self._size
        # There is always a gap, so that no segment runs from one range into the next.
        self._size += size + _CELLS_PER_CACHE_LINE - size % _CELLS_PER_CACHE_LINE
        if self._size > limits.CELLS:
            raise Fault(f"this operation needs more than the limit of {limits.CELLS:,} numbers")
        if initial is not None:
            self._initial.append((first, initial))
        return np.arange(first, first + size, dtype=np.int32)

    @contextmanager
    def loop(self) -> Iterator[Loop]:
        """Add a loop. Its trips may run in any order, so none may read what one of them writes."""
        loop = Loop()
        yield loop
        if loop.outputs and loop.streams[0].size:
            self._steps += compile_loop(loop, self._size)
            self._trips += loop.streams[0].size
            self._written += [loop.streams[out.stream] for out in loop.outputs if not out.adds]

    def fill(self, cells: Cells, values: Vector) -> None:
        with self.loop() as loop:
            loop.write(cells, loop.numbers(values))

    def sums(
        self,
        initial: Vector,
        targets: np.ndarray,
        weights: Vector,
        *factors: Cells,
        added_to: Mask | None = None,
    ) -> Cells:
        """New cells s, with ``s[i] = initial[i] + sum(weights[k] * each factor[k])``.

        The sum is over the terms k with ``targets[k] == i``. `added_to` marks the cells to which a
        later loop adds.
        """
        terms = _Terms.of(initial, targets, weights, factors, self.one)
        cells = self.cells(initial.size, terms.initial)
        if added_to is not None:
            stale = added_to.copy()
            stale[terms.targets] = False
            self.fill(cells[stale], terms.initial[stale])
        short, rest = terms.split()
        for table in short:
            with self.loop() as loop:
                loop.write(cells[terms.targets[table[0]]], terms.sum(loop, table))
        self._long_sums(cells, rest)
        return cells

    def loops_over_sums(
        self, initial: Vector, targets: np.ndarray, weights: Vector, *factors: Cells
    ) -> Iterator[tuple[Loop, np.ndarray, int]]:
        """Loops that between them visit each of `sums`, the short ones without storing them.

        Each comes with the numbers of its sums, and their value.
        """
        terms = _Terms.of(initial, targets, weights, factors, self.one)
        short, rest = terms.split()
        left = np.ones(initial.size, bool)
        for table in short:
            left[terms.targets[table[0]]] = False
            with self.loop() as loop:
                yield loop, terms.targets[table[0]], terms.sum(loop, table)
        if left.any():
            cells = self.cells(initial.size, terms.initial)
            self._long_sums(cells, rest)
            with self.loop() as loop:
                yield loop, np.flatnonzero(left), loop.read(cells[left])

    def _long_sums(self, cells: Cells, terms: "_Terms") -> None:
        if terms.targets.size:
            firsts, others = term_order(terms.targets, terms.factors[0])
            with self.loop() as loop:
                loop.write(cells[terms.targets[firsts]], terms.sum(loop, firsts[None]))
            with self.loop() as loop:
                loop.add(cells[terms.targets[others]], terms.product(loop, others))

    def call(self, code: Code, size: int, ranges: list[Cells], lists: list[np.ndarray]) -> None:
        """Add other code. Its table holds `size`, the ranges of cells, and the lists of indices.

        It may add to cells that a loop has written, and use ranges of its own as scratch space.
        """
        arrays = [np.ascontiguousarray(indices, np.int32) for indices in lists]
        reach = np.array([(cells[0], cells[-1]) for cells in ranges], np.int64)
        table = [size, *(CELL_BYTES * reach[:, 0]), *(array.ctypes.data for array in arrays)]
        in_work = np.repeat([False, True, False], [1, len(ranges), len(lists)])
        self._steps.append(Step(code, np.array(table, np.int64), in_work, reach, arrays))
        self._trips += sum(cells.size for cells in ranges)

    def finish(self, inputs: dict[str, Cells], outputs: dict[str, Cells]) -> Kernel:
        """Return the kernel that takes and gives the values of these ranges of cells."""
        work = np.zeros(self._size + _CELLS_PER_CACHE_LINE)
        work = work[-(work.ctypes.data // CELL_BYTES) % _CELLS_PER_CACHE_LINE :]
        for first, values in self._initial:
            work[first : first + values.size] = values
        is_written = np.zeros(self._size, bool)
        for cells in self._written:
            is_written[cells] = True
        for cells in outputs.values():
            # Writing the few constant entries of a result too spares it a copy.
            constant = cells[~is_written[cells]]
            if cells.size >= FEWEST_STRIDED and 4 * constant.size <= cells.size:
                later, self._steps = self._steps, []
                self.fill(constant, work[constant])
                self._steps += later
                is_written[constant] = True
        for step in self._steps:
            step.table[step.in_work] += work.ctypes.data
        return Kernel(
            {name: self._range(work, c, not is_written[c].any()) for name, c in inputs.items()},
            {name: self._range(work, c, is_written[c].all()) for name, c in outputs.items()},
            [(step.code, step.table) for step in self._steps],
            self._trips,
            in_use=(work, self._steps),
        )

    def _range(self, work: Vector, cells: Cells, may_move: bool | np.bool_) -> Range:
        """Describe consecutive cells, with the pointers into them if the loops can do without them.

        That is so if they are only read or all written, and no stream passes their ends.
        """
        first = int(cells[0]) if cells.size else 0
        view, stop = work[first : first + cells.size], first + cells.size
        if not may_move or cells.size < FEWEST_STRIDED:
            return Range(view)
        pointers = [np.zeros((0, 2), np.int64)]
        for step in self._steps:
            touches = (step.reach[:, 1] >= first) & (step.reach[:, 0] < stop)
            if ((step.reach[touches] < first) | (step.reach[touches] >= stop)).any():
                return Range(view)
            entries = np.flatnonzero(step.in_work)[touches]
            addresses = step.table.ctypes.data + step.table.itemsize * entries
            pointers.append(np.column_stack([addresses, step.table[entries] - view.ctypes.data]))
        found = np.concatenate(pointers)
        return Range(view, found if _CELLS_PER_POINTER * len(found) <= cells.size else None)


def term_order(targets: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order in which to add terms to sums: the first term of each sum, and the others.

    Every sum gets its second term, then every sum its third, and so on. So no addition waits for
    the one before, a band or a dense matrix gives long segments, and each sum keeps its order. When
    few sums have terms left, they are finished one by one.
    """
    by_target = np.argsort(targets, kind="stable")
    counts = np.bincount(targets)
    ranks = np.arange(targets.size) - np.repeat(np.cumsum(counts) - counts, counts)
    rounds = max(1, int((np.bincount(ranks) >= SHORTEST_SEGMENT).sum()))
    shared, tails = by_target[ranks < rounds], by_target[ranks >= rounds]
    # A stable sort of short integers is a radix sort.
    shared_ranks = ranks[ranks < rounds].astype(np.min_scalar_type(rounds))
    shared = shared[np.argsort(shared_ranks, kind="stable")]
    free = counts[targets[tails]] > _LONGEST_ORDERED_SUM
    tails = tails[np.lexsort([np.where(free, sources[tails], 0), targets[tails]])]
    firsts = np.count_nonzero(counts)
    return shared[:firsts], np.concatenate([shared[firsts:], tails])
