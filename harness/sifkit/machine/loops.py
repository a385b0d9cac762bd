"""Find the regular stretches of a loop, and compile the loop into steps.

A `Loop` is written as in NumPy, with an array of cell numbers for each thing that it reads or
writes. Trips over which every cell number moves by a fixed stride form a *segment*, which needs no
indices and runs on vector instructions. The other trips go through lists of indices.

Every cell number is checked against the work array here, before any code is run.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sifkit.elementary import FUNCTIONS
from sifkit.formulas.graph import Graph
from sifkit.machine import emitter
from sifkit.machine.emitter import Code, Output, Routine, Stream
from sifkit.model import Indices, Mask, Operation, Vector

Cells = Indices

CELL_BYTES = 8
SHORTEST_SEGMENT = 12
# Segments get code for their strides if they have this many trips, and this share of the loop's.
FEWEST_STRIDED = 128
_LEAST_STRIDED_SHARE = 0.04
# A loop with fewer trips is not examined for regularity.
_FEWEST_EXAMINED = 64
# A segment ends where a constant number changes, if it does so at most once in this many trips.
_SHORTEST_CONSTANT_RUN = 200
_NEAR_CELLS = 4 * emitter.LANES
# A longer formula is not compiled a second time for vectors, or split into passes.
_MOST_VECTOR_OPERATIONS = 2000
_MOST_REPEATED_OPERATIONS = 400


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


class Step(NamedTuple):
    """A call of `code` with `table`, which points to `arrays`.

    The entries of the table that are `in_work` count bytes from the start of the work array, until
    the program is finished. For each, a row of `reach` has the first and last cell that it touches.
    """

    code: Code
    table: np.ndarray
    in_work: Mask
    reach: np.ndarray
    arrays: list[np.ndarray]


def compile_loop(loop: Loop, work_size: int) -> Iterator[Step]:
    for wanted in _passes(loop):
        operations, outputs, streams = _without_unused(loop, wanted)
        trips = streams[0].size
        for stream in streams:
            if stream.shape != (trips,) or (
                _is_cells(stream) and not 0 <= stream.min() <= stream.max() < work_size
            ):
                raise ValueError("a loop would leave the work array")
        rest = np.ones(trips, bool)
        if trips >= FEWEST_STRIDED and len(operations) + len(outputs) <= _MOST_VECTOR_OPERATIONS:
            for starts, lengths in _segments(streams):
                taken = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
                taken += np.arange(taken.size)
                rest[taken] = False
                yield _step(operations, outputs, [s[taken] for s in streams], lengths, True)
        if rest.any():
            streams = streams if rest.all() else [stream[rest] for stream in streams]
            yield _step(operations, outputs, streams, np.array([streams[0].size]), False)


def _step(
    operations: tuple[Operation, ...],
    outputs: tuple[Output, ...],
    streams: list[np.ndarray],
    lengths: np.ndarray,
    strided: bool,
) -> Step:
    """Compile a call for segments of these lengths. Unless they are `strided` there is only one."""
    firsts = np.cumsum(lengths) - lengths
    examined = streams[0].size >= _FEWEST_EXAMINED
    shapes, columns, in_work, reach = [], [lengths], [False], []
    arrays: list[np.ndarray] = []
    lists: dict[bytes, tuple[int, np.ndarray]] = {}
    for stream in streams:
        in_work.append(_is_cells(stream))
        if not _is_cells(stream):
            uniform = examined and (stream == np.repeat(stream[firsts], lengths)).all()
            arrays.append(stream[firsts] if uniform else np.ascontiguousarray(stream))
            offsets = np.arange(firsts.size) if uniform else firsts
            shapes.append(Stream(0 if uniform else 1))
            columns.append(arrays[-1].ctypes.data + CELL_BYTES * offsets)
            continue
        columns.append(CELL_BYTES * stream[firsts].astype(np.int64))
        reach.append([np.minimum.reduceat(stream, firsts), np.maximum.reduceat(stream, firsts)])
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
    by_entry: np.ndarray = np.array(reach).transpose(2, 0, 1).reshape(-1, 2)
    return Step(code, table, np.array([False, *in_work * lengths.size]), by_entry, arrays)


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
    if len(operations) + len(outputs) > _MOST_VECTOR_OPERATIONS or length < SHORTEST_SEGMENT - 1:
        return 1
    is_sum = len(outputs) == 1 and streams[outputs[0].stream] == Stream(0) and len(streams) <= 3
    if is_sum or any(operation.name in FUNCTIONS for operation in operations):
        return emitter.LANES * (2 if length >= FEWEST_STRIDED else 1)
    return emitter.LANES if strided else 1


def _is_cells(stream: np.ndarray) -> bool:
    return stream.dtype.kind == "i"


def _passes(loop: Loop) -> list[list[Output]]:
    """The outputs, in as few passes as keep apart those that add to neighbouring cells.

    A vector that is loaded while it overlaps one just stored stalls the processor for longer than
    most formulas take to compute again.
    """
    trips = loop.streams[0].size
    if trips < FEWEST_STRIDED or len(loop.graph.operations) > _MOST_REPEATED_OPERATIONS:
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
    long = np.diff(edges) >= SHORTEST_SEGMENT - 1
    starts, lasts = edges[:-1][long], edges[1:][long]
    starts[1:] += starts[1:] == lasts[:-1]
    lengths = lasts + 1 - starts
    strides = np.column_stack([s[starts + 1] - s[starts] for s in streams if _is_cells(s)])
    _, firsts, kinds = np.unique(strides, axis=0, return_index=True, return_inverse=True)
    kinds = kinds.ravel()
    totals = np.bincount(kinds, lengths)
    for kind in np.argsort(firsts):
        if totals[kind] >= max(FEWEST_STRIDED, _LEAST_STRIDED_SHARE * trips):
            yield starts[kinds == kind], lengths[kinds == kind]
