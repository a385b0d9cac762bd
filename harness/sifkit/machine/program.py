"""A small language for kernels: loops that read and write the cells of one work array.

A `Loop` is written as in NumPy, with an array of cell numbers for each thing that it reads or
writes. The program then looks for regularity in those arrays. Trips over which every cell number
moves by a fixed stride form a *segment*, which needs no indices and runs on vector instructions.
The other trips go through lists of indices. `Program.sums` builds sparse products from such loops.

Every cell number is checked against the work array before any code is run.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from sifkit import limits
from sifkit.elementary import FUNCTIONS
from sifkit.errors import Fault
from sifkit.formulas.graph import Graph
from sifkit.machine import emitter
from sifkit.machine.emitter import Code, Output, Routine, Stream
from sifkit.machine.kernel import Kernel
from sifkit.model import Indices, Mask, Operation, Vector

Cells = Indices

_CELL_BYTES = 8
_CELLS_PER_CACHE_LINE = 8
_NEAR_CELLS = 4 * emitter.LANES
# A loop with fewer trips is not examined for regularity.
_FEWEST_EXAMINED = 64
_SHORTEST_SEGMENT = 12
# Segments get code for their strides if they have this many trips, and this share of the loop's.
_FEWEST_STRIDED = 128
_LEAST_STRIDED_SHARE = 0.04
# A longer formula is not compiled a second time for vectors, or split into passes.
_MOST_VECTOR_OPERATIONS = 2000
_MOST_REPEATED_OPERATIONS = 400
# Sums of one length up to this get a loop with no inner loop, if they have this share of the terms.
_LONGEST_UNROLLED_SUM = 40
_LEAST_UNROLLED_SHARE = 0.05
# A segment ends where a constant number changes, if it does so at most once in this many trips.
_SHORTEST_CONSTANT_RUN = 200
# The terms of a sum that is longer may be added in any order.
_LONGEST_ORDERED_SUM = 64


class Loop:
    """What one trip does. Each array has an entry for every trip, and a value is one of `graph`."""

    def __init__(self) -> None:
        self.graph = Graph()
        # Cell numbers, or constant numbers that are read where they are.
        self.streams: list[Cells | Vector] = []
        self.outputs: list[Output] = []

    def read(self, cells: Cells) -> int:
        self.streams.append(cells)
        return self.graph.input(len(self.streams) - 1)

    def numbers(self, values: Vector) -> int:
        if (values == 1).all():
            return self.graph.constant(1)
        self.streams.append(values)
        return self.graph.input(len(self.streams) - 1)

    def write(self, cells: Cells, value: int, adds: bool = False) -> None:
        self.streams.append(cells)
        self.outputs.append(Output(len(self.streams) - 1, value, adds))

    def add(self, cells: Cells, value: int) -> None:
        self.write(cells, value, adds=True)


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
        lengths = np.flatnonzero((sums >= _FEWEST_STRIDED) & (shares >= _LEAST_UNROLLED_SHARE))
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


class _Step(NamedTuple):
    """A call of `code`. The entries of `table` that are `in_work` count bytes from its start."""

    code: Code
    table: np.ndarray
    in_work: Mask
    arrays: list[np.ndarray]


class Program:
    """Loops, in the order in which they run. `one` is a cell that always holds 1."""

    def __init__(self) -> None:
        self._size = 0
        self._initial: list[tuple[int, Vector]] = []
        self._steps: list[_Step] = []
        self._trips = 0
        self.one = int(self.cells(1, np.ones(1))[0])

    def cells(self, size: int, initial: Vector | None = None) -> Cells:
        """New consecutive cells. Each holds its initial value, or 0, until a loop changes it."""
        first = self._size
        self._size += size + -size % _CELLS_PER_CACHE_LINE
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
            for outputs in _passes(loop):
                self._add_loop(loop, outputs)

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
        """Add other code. Its table holds `size`, the ranges of cells, and the lists of indices."""
        arrays = [np.ascontiguousarray(indices, np.int32) for indices in lists]
        table = [size, *(_CELL_BYTES * int(cells[0]) for cells in ranges)]
        table += [array.ctypes.data for array in arrays]
        in_work = np.repeat([False, True, False], [1, len(ranges), len(lists)])
        self._steps.append(_Step(code, np.array(table, np.int64), in_work, arrays))

    def finish(self, inputs: dict[str, Cells], outputs: dict[str, Cells]) -> Kernel:
        """The kernel that takes and gives the values of these ranges of cells."""
        work = np.zeros(self._size + _CELLS_PER_CACHE_LINE)
        work = work[-(work.ctypes.data // _CELL_BYTES) % _CELLS_PER_CACHE_LINE :]
        for first, values in self._initial:
            work[first : first + values.size] = values

        def views(ranges: dict[str, Cells]) -> dict[str, Vector]:
            return {name: work[c[0] if c.size else 0 :][: c.size] for name, c in ranges.items()}

        for step in self._steps:
            step.table[step.in_work] += work.ctypes.data
        calls = [(step.code, step.table) for step in self._steps]
        return Kernel(views(inputs), views(outputs), calls, self._trips, in_use=(work, self._steps))

    def _add_loop(self, loop: Loop, wanted: list[Output]) -> None:
        operations, outputs, streams = _without_unused(loop, wanted)
        trips = streams[0].size
        self._trips += trips
        for stream in streams:
            if stream.shape != (trips,) or (
                _is_cells(stream) and not 0 <= stream.min() <= stream.max() < self._size
            ):
                raise ValueError("a loop would leave the work array")
        rest = np.ones(trips, bool)
        if trips >= _FEWEST_STRIDED and len(operations) + len(outputs) <= _MOST_VECTOR_OPERATIONS:
            for starts, lengths in _segments(streams):
                taken = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
                taken += np.arange(taken.size)
                rest[taken] = False
                self._add_step(operations, outputs, [s[taken] for s in streams], lengths, True)
        if rest.any():
            streams = streams if rest.all() else [stream[rest] for stream in streams]
            self._add_step(operations, outputs, streams, np.array([streams[0].size]), False)

    def _add_step(
        self,
        operations: tuple[Operation, ...],
        outputs: tuple[Output, ...],
        streams: list[np.ndarray],
        lengths: np.ndarray,
        strided: bool,
    ) -> None:
        """A call for segments of these lengths. Unless they are `strided` there is only one."""
        firsts = np.cumsum(lengths) - lengths
        examined = streams[0].size >= _FEWEST_EXAMINED
        shapes, columns, in_work = [], [lengths], [False]
        arrays: list[np.ndarray] = []
        lists: dict[bytes, tuple[int, np.ndarray]] = {}
        for stream in streams:
            in_work.append(_is_cells(stream))
            if not _is_cells(stream):
                uniform = examined and (stream == np.repeat(stream[firsts], lengths)).all()
                arrays.append(stream[firsts] if uniform else np.ascontiguousarray(stream))
                offsets = np.arange(firsts.size) if uniform else firsts
                shapes.append(Stream(0 if uniform else 1))
                columns.append(arrays[-1].ctypes.data + _CELL_BYTES * offsets)
                continue
            columns.append(_CELL_BYTES * stream[firsts].astype(np.int64))
            if strided or (examined and not np.diff(stream, 2).any()):
                shapes.append(Stream(int(stream[1] - stream[0])))
            else:
                # Streams that differ by a constant share their list.
                indices = (stream - stream[0]).astype(np.int32, copy=False)
                number, _ = lists.setdefault(indices.tobytes(), (len(lists), indices))
                shapes.append(Stream(index_list=number))
        for _, indices in lists.values():
            arrays.append(indices)
            columns.append(np.array([indices.ctypes.data]))
            in_work.append(False)
        lanes = _lanes(operations, outputs, shapes, lengths.mean(), strided)
        code = emitter.compile_routine(Routine(operations, outputs, tuple(shapes), lanes))
        table = np.concatenate([[lengths.size], np.column_stack(columns).ravel()], dtype=np.int64)
        self._steps.append(_Step(code, table, np.array([False, *in_work * lengths.size]), arrays))


def term_order(targets: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order in which to add terms to sums: the first term of each sum, and the others.

    Every sum gets its second term, then every sum its third, and so on. So no addition waits for
    the one before, a band or a dense matrix gives long segments, and each sum keeps its order. When
    few sums have terms left, they are finished one by one.
    """
    by_target = np.argsort(targets, kind="stable")
    counts = np.bincount(targets)
    ranks = np.arange(targets.size) - np.repeat(np.cumsum(counts) - counts, counts)
    rounds = max(1, int((np.bincount(ranks) >= _SHORTEST_SEGMENT).sum()))
    shared, tails = by_target[ranks < rounds], by_target[ranks >= rounds]
    # A stable sort of short integers is a radix sort.
    shared_ranks = ranks[ranks < rounds].astype(np.min_scalar_type(rounds))
    shared = shared[np.argsort(shared_ranks, kind="stable")]
    free = counts[targets[tails]] > _LONGEST_ORDERED_SUM
    tails = tails[np.lexsort([np.where(free, sources[tails], 0), targets[tails]])]
    firsts = np.count_nonzero(counts)
    return shared[:firsts], np.concatenate([shared[firsts:], tails])


def _lanes(
    operations: tuple[Operation, ...],
    outputs: tuple[Output, ...],
    streams: list[Stream],
    length: float,
    strided: bool,
) -> int:
    """Return how many trips to run at once, in segments of this mean length.

    Two kinds of loop spend their time waiting for one result after another: those with elementary
    functions, and those that do little but add to one cell. More lanes help these, even if their
    cells come from lists of indices.
    """
    if len(operations) + len(outputs) > _MOST_VECTOR_OPERATIONS or length < _SHORTEST_SEGMENT - 1:
        return 1
    is_sum = len(outputs) == 1 and streams[outputs[0].stream] == Stream(0) and len(streams) <= 3
    if is_sum or any(operation.name in FUNCTIONS for operation in operations):
        return emitter.LANES * (2 if length >= _FEWEST_STRIDED else 1)
    return emitter.LANES if strided else 1


def _is_cells(stream: np.ndarray) -> bool:
    return stream.dtype.kind == "i"


def _passes(loop: Loop) -> list[list[Output]]:
    """The outputs, in as few passes as keep apart those that add to neighbouring cells.

    A vector that is loaded while it overlaps one just stored stalls the processor for longer than
    most formulas take to compute again.
    """
    trips = loop.streams[0].size
    if trips < _FEWEST_STRIDED or len(loop.graph.operations) > _MOST_REPEATED_OPERATIONS:
        return [loop.outputs]
    if any(operation.name in emitter.CALLS for operation in loop.graph.operations):
        return [loop.outputs]
    passes: list[list[Output]] = []
    middles = {out: loop.streams[out.stream][trips // 2 :][:2].tolist() for out in loop.outputs}

    def overlap(a: Output, b: Output) -> bool:
        (i, after_i), (j, after_j) = middles[a], middles[b]
        return a.adds and after_i - i == after_j - j == 1 and 0 < abs(i - j) < _NEAR_CELLS

    for output in loop.outputs:
        own = next((p for p in passes if not any(overlap(output, other) for other in p)), None)
        if own is None:
            passes.append(own := [])
        own.append(output)
    return passes


def _without_unused(
    loop: Loop, wanted: list[Output]
) -> tuple[tuple[Operation, ...], tuple[Output, ...], list[np.ndarray]]:
    code, moved = loop.graph.extract(output.position for output in wanted)
    used = [int(number) for name, _, number in code if name == "input"]
    used += [output.stream for output in wanted]
    numbers = {old: new for new, old in enumerate(used)}
    operations = tuple(
        op._replace(value=numbers[int(op.value)]) if op.name == "input" else op for op in code
    )
    outputs = tuple(
        out._replace(stream=numbers[out.stream], position=moved[out.position]) for out in wanted
    )
    return operations, outputs, [loop.streams[k] for k in used]


def _segments(streams: list[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each common set of strides, the first trip and the length of its segments."""
    trips = streams[0].size
    changes = np.zeros(trips - 2, bool)
    for stream in streams:
        if _is_cells(stream):
            changes |= np.diff(stream, 2) != 0
        elif (steps := stream[1:] != stream[:-1]).sum() * _SHORTEST_CONSTANT_RUN <= trips:
            changes |= steps[1:] | steps[:-1]
    # The trips from one edge to the next, both included, have the same strides.
    edges = np.concatenate([[0], np.flatnonzero(changes) + 1, [trips - 1]])
    long = np.diff(edges) >= _SHORTEST_SEGMENT - 1
    starts, lasts = edges[:-1][long], edges[1:][long]
    starts[1:] += starts[1:] == lasts[:-1]
    lengths = lasts + 1 - starts
    strides = np.column_stack([s[starts + 1] - s[starts] for s in streams if _is_cells(s)])
    _, firsts, kinds = np.unique(strides, axis=0, return_index=True, return_inverse=True)
    kinds = kinds.ravel()
    totals = np.bincount(kinds, lengths)
    for kind in np.argsort(firsts):
        if totals[kind] >= max(_FEWEST_STRIDED, _LEAST_STRIDED_SHARE * trips):
            yield starts[kinds == kind], lengths[kinds == kind]
