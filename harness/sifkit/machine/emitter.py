"""From the description of a loop to machine code.

A `Routine` says what one trip of a loop reads, computes and writes, and how each address moves from
trip to trip. It holds no size and no address: those are in the table that its code is called with.
So the code does not grow with n, and problems that need the same routine share it.

The table starts with the number of segments. A row for each follows: its trips, the first address
of each stream, and the address of each list of indices.

The order of every sum depends on the problem alone. A loop that adds to one cell keeps a partial
sum in each lane, and adds those from left to right. `loops` chooses the number of lanes.
"""

import operator
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import NamedTuple

from sifkit.elementary import FUNCTIONS
from sifkit.formulas.graph import needed
from sifkit.machine.special import SPECIAL_FUNCTIONS
from sifkit.model import Operation
from sifkit.native.ir import DOUBLE, INTEGER, POINTER, Value, Writer, intrinsic, pack, where
from sifkit.native.jit import compile_function

# The trips that a vector loop takes at once, on every processor.
LANES = 4
# The address of a function ``void run(table)``.
Code = int


class Stream(NamedTuple):
    """A series of cells. Each is `stride` after the last, unless a list of indices places them."""

    stride: int = 0
    index_list: int | None = None


class Output(NamedTuple):
    """The operation at `position` replaces each cell of a stream, or is added to it."""

    stream: int
    position: int
    adds: bool


class Routine(NamedTuple):
    """Input k of the operations is stream k. No output may change a cell that an input reads."""

    operations: tuple[Operation, ...]
    outputs: tuple[Output, ...]
    streams: tuple[Stream, ...]
    lanes: int


def compile_routine(routine: Routine) -> Code:
    # Tuples take 0.0 and -0.0 for equal, so the key of the cache also spells out the constants.
    return _compile_routine(routine, tuple(float(op.value).hex() for op in routine.operations))


@cache
def _compile_routine(routine: Routine, constants: tuple[str, ...]) -> Code:
    writer, streams = Writer(POINTER), routine.streams
    (table,) = writer.arguments
    width = 1 + len(streams) + len({stream.index_list for stream in streams} - {None})
    with writer.loop(0, table.item(0, INTEGER)) as (segment, _):
        row = table.at(segment * width + 1, INTEGER)
        trips = row.item(0, INTEGER)
        addresses = [row.item(k, POINTER) for k in range(1, width)]
        done = trips.like(0)
        if routine.lanes > 1:
            done = trips & -routine.lanes
            _write_trips(routine, addresses, trips.like(0), done, routine.lanes)
        _write_trips(routine, addresses, done, trips, 1)
    return compile_function(writer)


def _write_trips(
    routine: Routine, addresses: list[Value], start: Value, stop: Value, lanes: int
) -> None:
    """Write one loop over a segment. What a stride of 0 reads or adds to stays in a register."""
    writer, streams, still = start.writer, routine.streams, Stream(0)
    values = {
        at: pack([addresses[int(number)].load()] * lanes)
        for at, (name, _, number) in enumerate(routine.operations)
        if name == "input" and streams[int(number)] == still
    }
    totals = [out for out in routine.outputs if out.adds and streams[out.stream] == still]
    zeros = [writer.constant(0, DOUBLE, lanes)] * len(totals)
    with writer.loop(start, stop, lanes, zeros) as (i, sums):
        offsets = cache(partial(_offsets, addresses[len(streams) :], i, lanes))

        def cells(k: int) -> list[Value]:
            return [addresses[k].at(offset) for offset in offsets(streams[k])]

        def compute(at: int) -> Value:
            name, operands, number = routine.operations[at]
            if name == "constant":
                return writer.constant(number, DOUBLE, lanes)
            if name != "input":
                return _OPERATIONS[name](*(values[k] for k in operands))
            own = cells(int(number))
            return pack([cell.load(DOUBLE, lanes // len(own)) for cell in own])

        # Each output is stored as soon as it is known. Its store may have to wait for that of a
        # neighbouring cell, and the processor can meanwhile work on the next output.
        for output in routine.outputs:
            for at in needed(routine.operations, [output.position], values):
                if at not in values:
                    values[at] = compute(at)
            if output not in totals:
                own, value = cells(output.stream), values[output.position]
                for cell, part in zip(own, value.unpack() if own[1:] else [value], strict=True):
                    _put(cell, part, output.adds)
        for k, output in enumerate(totals):
            sums[k] += values[output.position]
    for output, total in zip(totals, sums, strict=True):
        _put(addresses[output.stream], reduce(operator.add, total.unpack()), adds=True)


def _offsets(lists: list[Value], i: Value, lanes: int, stream: Stream) -> list[Value]:
    """Return where each lane lies in a stream, or only the first if the lanes are adjacent."""
    if stream == Stream(1):
        return [i]
    trips = [i + lane for lane in range(lanes)]
    if stream.index_list is None:
        return [trip * stream.stride for trip in trips]
    return [_index(lists[stream.index_list], trip) for trip in trips]


def _index(indices: Value, at: Value) -> Value:
    return indices.item(at, "i32").cast("sext", INTEGER)


def _put(cell: Value, value: Value, adds: bool) -> None:
    cell.store(cell.load(DOUBLE, value.lanes) + value if adds else value)


@cache
def compile_outer_products() -> Code:
    """The upper triangle of H += BᵀDB, row by row, for the patterns that the table gives.

    For row j, `places` maps a column to its entry of H. Each entry k of B in column j then adds a
    multiple of the rest of its own row.
    """
    writer = Writer(POINTER)
    (table,) = writer.arguments
    h, places, b, scaled, h_diagonals, h_ends, h_columns, b_columns, starts, entries, ends = (
        table.item(k, POINTER) for k in range(1, 12)
    )
    with writer.loop(0, table.item(0, INTEGER)) as (j, _):
        with writer.loop(_index(h_diagonals, j), _index(h_ends, j)) as (p, _):
            places.at(_index(h_columns, p), POINTER).store(h.at(p))
        with writer.loop(_index(starts, j), _index(starts, j + 1)) as (q, _):
            k = _index(entries, q)
            factor = scaled.item(k)
            with writer.loop(k, _index(ends, q)) as (rest, _):
                cell = places.item(_index(b_columns, rest), POINTER)
                _put(cell, factor * b.item(rest), adds=True)
    return compile_function(writer)


def _as_number(comparison: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    return lambda a, b: comparison(a, b).cast("uitofp", DOUBLE)


def _extremum(wins: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    """NaN in either operand gives NaN."""
    return lambda a, b: where(wins(a, b) | a.differs(a), a, b)


_OPERATIONS: dict[str, Callable[..., Value]] = {
    **FUNCTIONS,
    **SPECIAL_FUNCTIONS,
    **{name: getattr(operator, name) for name in ("neg", "add", "sub", "mul")},
    **{
        name: partial(intrinsic, name)
        for name in ("trunc", "round", "floor", "ceil", "fabs", "sqrt", "copysign")
    },
    "div": operator.truediv,
    "single": lambda a: a.cast("fptrunc", "float").cast("fpext", DOUBLE),
    "lt": _as_number(operator.lt),
    "le": _as_number(operator.le),
    "eq": _as_number(Value.equals),
    "ne": _as_number(Value.differs),
    "min": _extremum(operator.lt),
    "max": _extremum(operator.gt),
    "select": lambda flag, a, b: where(abs(flag) > 0.0, a, b),
}
# These operations call a function, and take far longer than the others.
CALLS = frozenset({*FUNCTIONS, *SPECIAL_FUNCTIONS})
