"""Emit the kernel ``double evaluate(x, g, table)``, which has one loop for each block.

It makes three passes over z (see `model`) and dz, the derivatives of f with respect to z:

1. each element's value goes into z, and its derivatives are kept;
2. each group sums its row of z, adds to f, and spreads its derivative back over that row;
3. each element spreads its derivative over its variables.

Sizes and addresses are read from `table`, so the code does not grow with n.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import reduce

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir

from sifkit.emitter import DOUBLE, INT32, INT64, Emitter, emit_formula
from sifkit.model import ElementBlock, GroupBlock, Indices, Model, Vector, validate

# A shape is one of these two, or else the length of a short row.
ANY, RUN = -1, -2
_LONGEST_SHORT_ROW = 6
_SHORTEST_RUN = 32
# A shape that saves less work than this is not worth a loop of its own.
_FEWEST_ENTRIES = 900


def row_shapes(starts: Indices, columns: Indices) -> np.ndarray:
    """A row is a RUN if it is long and its columns are consecutive."""
    lengths = np.diff(starts)
    shapes = np.where(lengths <= _LONGEST_SHORT_ROW, lengths, ANY)
    long = np.flatnonzero(lengths >= _SHORTEST_RUN)
    if long.size:
        breaks = np.flatnonzero(np.diff(columns) != 1)
        first, last = starts[long], starts[long + 1] - 1
        shapes[long[np.searchsorted(breaks, first) == np.searchsorted(breaks, last)]] = RUN
    return shapes


def split_by_shape(shapes: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
    """Sets of rows to evaluate together."""
    shapes = shapes.copy()
    for shape in np.unique(shapes):
        if (lengths[shapes == shape] + 1).sum() < _FEWEST_ENTRIES:
            shapes[shapes == shape] = ANY
    return [np.flatnonzero(shapes == shape) for shape in np.unique(shapes)]


# The same on every processor, so that the order of summation is too.
_LANES = 8
_PACK = ir.VectorType(DOUBLE, _LANES)

# Adds a multiple of the row to dz.
Scatter = Callable[[ir.Value], None]
# Takes a group's number and a value. Gives that value plus the row's sum, and the row's Scatter.
Row = Callable[[ir.Value, ir.Value], tuple[ir.Value, Scatter]]


def row_code(emit: Emitter, block: GroupBlock, z: ir.Value, dz: ir.Value) -> Row:
    """The fastest code that suits every row of the block."""
    shapes = row_shapes(block.starts, block.columns)
    shape = int(shapes[0]) if (shapes == shapes[0]).all() else ANY
    if shape == ANY:
        return _any_row(emit, block, z, dz)
    if shape == RUN:
        return _run(emit, block, z, dz)
    return _short_row(emit, block, z, dz, shape)


def _extent(emit: Emitter, starts: ir.Value, i: ir.Value) -> list[ir.Value]:
    return [emit.index(emit.at(starts, k)) for k in (i, emit.add(i, INT64(1)))]


def _any_row(emit: Emitter, block: GroupBlock, z: ir.Value, dz: ir.Value) -> Row:
    starts, columns = emit.address(block.starts), emit.address(block.columns)
    weight = emit.reader(block.weights)

    def cell(vector: ir.Value, k: ir.Value) -> ir.Value:
        return emit.at(vector, emit.index(emit.at(columns, k)))

    def gather(k: ir.Value, total: ir.Value) -> ir.Value:
        return emit.fadd(total, emit.fmul(weight(k), emit.load(cell(z, k))))

    def row(i: ir.Value, total: ir.Value) -> tuple[ir.Value, Scatter]:
        start, stop = _extent(emit, starts, i)

        def scatter(factor: ir.Value) -> None:
            emit.each(start, stop, lambda k: emit.add_to(cell(dz, k), emit.fmul(factor, weight(k))))

        return emit.loop(start, stop, gather, total), scatter

    return row


def _short_row(emit: Emitter, block: GroupBlock, z: ir.Value, dz: ir.Value, length: int) -> Row:
    """Rows of one length need no inner loop."""
    shape = (block.constants.size, length)
    column = emit.cells(block.columns.reshape(shape))
    weights = [emit.reader(vector) for vector in block.weights.reshape(shape).T]

    def row(i: ir.Value, total: ir.Value) -> tuple[ir.Value, Scatter]:
        entries = [(emit.index(column(i, k)), weight(i)) for k, weight in enumerate(weights)]
        for at, weight in entries:
            total = emit.fadd(total, emit.fmul(weight, emit.get(z, at)))

        def scatter(factor: ir.Value) -> None:
            for at, weight in entries:
                emit.add_to(emit.at(dz, at), emit.fmul(factor, weight))

        return total, scatter

    return row


def _run(emit: Emitter, block: GroupBlock, z: ir.Value, dz: ir.Value) -> Row:
    """Consecutive columns are taken eight at a time, as eight partial sums."""
    starts, columns = emit.address(block.starts), emit.address(block.columns)
    weights = emit.address(block.weights)

    def cell(base: ir.Value, k: ir.Value, kind: ir.Type) -> ir.Value:
        return emit.bitcast(emit.at(base, k), kind.as_pointer())

    def row(i: ir.Value, total: ir.Value) -> tuple[ir.Value, Scatter]:
        start, stop = _extent(emit, starts, i)
        first, length = emit.index(emit.at(columns, start)), emit.sub(stop, start)
        packed = emit.and_(length, INT64(-_LANES))
        own, values, slopes = emit.at(weights, start), emit.at(z, first), emit.at(dz, first)

        def times_weight(k: ir.Value, value: ir.Value) -> ir.Value:
            return emit.fmul(emit.load(cell(own, k, value.type), align=8), value)

        def gather(k: ir.Value, partial: ir.Value) -> ir.Value:
            value = emit.load(cell(values, k, partial.type), align=8)
            return emit.fadd(partial, times_weight(k, value))

        def scatter(factor: ir.Value) -> None:
            def adder(by: ir.Value) -> Callable[[ir.Value], None]:
                return lambda k: emit.add_to(cell(slopes, k, by.type), times_weight(k, by))

            factors = _PACK(None)
            for lane in range(_LANES):
                factors = emit.insert_element(factors, factor, INT32(lane))
            emit.each(INT64(0), packed, adder(factors), _LANES)
            emit.each(packed, length, adder(factor))

        sums = emit.loop(INT64(0), packed, gather, _PACK(None), _LANES)
        lanes = [emit.extract_element(sums, INT32(lane)) for lane in range(_LANES)]
        return emit.loop(packed, length, gather, reduce(emit.fadd, lanes, total)), scatter

    return row


ENTRY = "evaluate"
_SIGNATURE = ir.FunctionType(DOUBLE, [kind.as_pointer() for kind in (DOUBLE, DOUBLE, INT64)])


def emit_kernel(model: Model) -> Emitter:
    emit = Emitter(ir.Function(ir.Module(), _SIGNATURE, ENTRY))
    x, g, _ = emit.function.args
    n, first = model.x0.size, model.x0.size + model.fixed.size
    z, dz = np.zeros(model.width), np.zeros(model.width)
    z[n:first] = model.fixed
    emit.copy(emit.address(z), x, n)
    emit.clear(dz)
    third_pass = []
    for block in model.elements:
        third_pass.append(_elements(emit, block, z, dz, first))
        first += len(block.variables)
    f = DOUBLE(0)
    for group in model.groups:
        f = _groups(emit, group, z, dz, f)
    for spread in third_pass:
        spread()
    emit.copy(g, emit.address(dz), n)
    emit.ret(f)
    return emit


def _elements(
    emit: Emitter, block: ElementBlock, z: Vector, dz: Vector, first: int
) -> Callable[[], None]:
    """Emit pass 1 for a block whose values start at ``z[first]``. The result emits its pass 3."""
    count, arity = block.variables.shape
    outputs = block.formula.outputs
    # Variables often share a derivative, which is then kept once.
    kept = {position: k for k, position in enumerate(dict.fromkeys(outputs[1:]))}
    slopes = np.zeros((count, len(kept)))
    point, values = emit.address(z), emit.address(z[first:])
    variable, parameter = emit.cells(block.variables), emit.cells(block.parameters)
    slope = emit.cells(slopes)

    def evaluate(i: ir.Value) -> None:
        def load_input(k: int) -> ir.Value:
            if k < arity:
                return emit.get(point, emit.index(variable(i, k)))
            return emit.load(parameter(i, k - arity))

        results = dict(zip(outputs, emit_formula(emit, block.formula, load_input), strict=True))
        emit.store(results[outputs[0]], emit.at(values, i))
        for position, k in kept.items():
            emit.store(results[position], slope(i, k))

    def third_pass() -> None:
        gradient, factors = emit.address(dz), emit.address(dz[first:])
        variable, slope = emit.cells(block.variables), emit.cells(slopes)

        def spread(i: ir.Value) -> None:
            factor = emit.get(factors, i)
            terms = {at: emit.fmul(factor, emit.load(slope(i, k))) for at, k in kept.items()}
            for k, position in enumerate(outputs[1:]):
                emit.add_to(emit.at(gradient, emit.index(variable(i, k))), terms[position])

        emit.each(INT64(0), emit.number(count), spread)

    emit.each(INT64(0), emit.number(count), evaluate)
    return third_pass


def _groups(emit: Emitter, block: GroupBlock, z: Vector, dz: Vector, f: ir.Value) -> ir.Value:
    """Emit pass 2 for a block. The result is f with its groups added."""
    row = row_code(emit, block, emit.address(z), emit.address(dz))
    constant, scale = emit.reader(block.constants), emit.reader(block.scales)
    parameter = emit.cells(block.parameters)

    def group(i: ir.Value, total: ir.Value) -> ir.Value:
        argument, scatter = row(i, emit.fneg(constant(i)))
        value, slope = emit_formula(
            emit, block.formula, lambda k: emit.load(parameter(i, k - 1)) if k else argument
        )
        factor = scale(i)
        scatter(emit.fmul(factor, slope))
        return emit.fadd(total, emit.fmul(factor, value))

    return emit.loop(INT64(0), emit.number(block.constants.size), group, f)


# PYFUNCTYPE holds the GIL during the call, so threads cannot mix up the kernel's work arrays.
_DOUBLES = ctypes.POINTER(ctypes.c_double)
_C_SIGNATURE = ctypes.PYFUNCTYPE(ctypes.c_double, _DOUBLES, _DOUBLES, ctypes.c_void_p)
_first_of = ctypes.c_double.from_buffer
_LOCK = threading.Lock()


def _this_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every platform
        cpu, features = "", ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=2, jit=True)


class Evaluator:
    """f and its gradient. All compilation is done by the time that this is constructed."""

    def __init__(self, model: Model) -> None:
        validate(model)
        emitted = emit_kernel(model)
        table = np.array(emitted.table, np.int64)
        with _LOCK:
            module = llvm.parse_assembly(str(emitted.module))
            engine = llvm.create_mcjit_compiler(module, _this_machine())
            engine.finalize_object()
        self._kernel = _C_SIGNATURE(engine.get_function_address(ENTRY))
        self._table = ctypes.c_void_p(table.ctypes.data)
        self._in_use = (engine, table, emitted.arrays)
        self.model = model
        self._n = model.x0.size

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        g = np.empty(self._n)
        return self._kernel(_first_of(x), _first_of(g), self._table), g  # type: ignore[arg-type]

    def __reduce__(self) -> tuple[type, tuple[Model]]:
        return Evaluator, (self.model,)
