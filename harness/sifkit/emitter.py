"""The pieces of which a kernel is built: formulas, loops, and access to NumPy arrays.

No fast-math flag is set, so LLVM reorders no arithmetic.
"""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir

from sifkit.model import ARITY, Formula

DOUBLE = ir.DoubleType()
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)

_INSTRUCTIONS = {"neg": "fneg", "add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "=="}
# LLVM knows these: it has instructions for some, and joins sin and cos into one call.
_INTRINSICS = {"trunc", "round", "floor", "ceil", "fabs", "sqrt", "sin", "cos", "copysign"}
_SYMBOLS = {name: f"llvm.{name}.f64" if name in _INTRINSICS else name for name in ARITY}


def emit_formula(
    builder: ir.IRBuilder, formula: Formula, load_input: Callable[[int], ir.Value]
) -> list[ir.Value]:
    """The formula's outputs."""
    values: list[ir.Value] = []
    for name, operands, value in formula.operations:
        if name == "input":
            values.append(load_input(int(value)))
        elif name == "constant":
            values.append(DOUBLE(float(value)))
        else:
            values.append(_emit(builder, name, [values[at] for at in operands]))
    return [values[at] for at in formula.outputs]


def _emit(builder: ir.IRBuilder, name: str, operands: Sequence[ir.Value]) -> ir.Value:
    if name in _INSTRUCTIONS:
        return getattr(builder, _INSTRUCTIONS[name])(*operands)
    if name in _COMPARISONS:
        return builder.uitofp(builder.fcmp_ordered(_COMPARISONS[name], *operands), DOUBLE)
    if name == "ne":
        return builder.uitofp(builder.fcmp_unordered("!=", *operands), DOUBLE)
    if name == "single":
        return builder.fpext(builder.fptrunc(operands[0], ir.FloatType()), DOUBLE)
    if name == "select":
        return builder.select(builder.fcmp_ordered("!=", operands[0], DOUBLE(0)), *operands[1:])
    if name in ("min", "max"):
        a, b = operands
        first = builder.fcmp_ordered("<" if name == "min" else ">", a, b)
        # NaN in either operand gives NaN.
        return builder.select(builder.or_(first, builder.fcmp_unordered("!=", a, a)), a, b)
    if name == "powi":
        return builder.call(_integer_power(builder.module), operands)
    return builder.call(_declare(builder.module, _SYMBOLS[name], len(operands)), operands)


def _declare(module: ir.Module, symbol: str, arity: int) -> ir.Function:
    if symbol not in module.globals:
        ir.Function(module, ir.FunctionType(DOUBLE, [DOUBLE] * arity), symbol)
    return module.globals[symbol]


def _integer_power(module: ir.Module) -> ir.Function:
    """x ** n by repeated squaring, for a whole number n that is known only at run time."""
    function = _declare(module, "integer_power", 2)
    if function.blocks:
        return function
    function.linkage = "internal"
    x, n = function.args
    entry, huge, start, loop, done = (function.append_basic_block() for _ in range(5))
    builder = ir.IRBuilder(entry)
    size = _emit(builder, "fabs", [n])
    builder.cbranch(builder.fcmp_ordered("<", size, DOUBLE(2.0**31)), start, huge)
    builder.position_at_end(huge)
    builder.ret(_emit(builder, "pow", [x, n]))
    builder.position_at_end(start)
    whole = builder.fptosi(size, INT32)
    builder.branch(loop)

    builder.position_at_end(loop)
    bits, base, result = builder.phi(INT32), builder.phi(DOUBLE), builder.phi(DOUBLE)
    odd = builder.trunc(bits, ir.IntType(1))
    product = builder.select(odd, builder.fmul(base, result), result)
    rest = builder.lshr(bits, INT32(1))
    for phi, first, following in (
        (bits, whole, rest),
        (base, x, builder.fmul(base, base)),
        (result, DOUBLE(1), product),
    ):
        phi.add_incoming(first, start)
        phi.add_incoming(following, loop)
    builder.cbranch(builder.icmp_unsigned("!=", rest, INT32(0)), loop, done)

    builder.position_at_end(done)
    negative = builder.fcmp_ordered("<", n, DOUBLE(0))
    builder.ret(builder.select(negative, builder.fdiv(DOUBLE(1), product), product))
    return function


_BYTES = ir.IntType(8).as_pointer()
_NOT_VOLATILE = ir.IntType(1)(0)


class Emitter(ir.IRBuilder):
    """Builds one function, whose last argument is a table of sizes and addresses."""

    def __init__(self, function: ir.Function) -> None:
        super().__init__(function.append_basic_block())
        self.table: list[int] = []
        # The arrays whose addresses are in the table. They must outlive the function's last call.
        self.arrays: list[np.ndarray] = []

    def loop(
        self,
        start: ir.Value,
        stop: ir.Value,
        body: Callable[[ir.Value, ir.Value], ir.Value],
        total: ir.Value,
        step: int = 1,
    ) -> ir.Value:
        """``for i in range(start, stop, step): total = body(i, total)``"""
        before, inside, after = self.block, self.append_basic_block(), self.append_basic_block()
        self.cbranch(self.icmp_signed("<", start, stop), inside, after)
        self.position_at_end(inside)
        i, running = self.phi(INT64), self.phi(total.type)
        updated, following = body(i, running), self.add(i, INT64(step), flags=["nsw"])
        last = self.block
        self.cbranch(self.icmp_signed("<", following, stop), inside, after)
        self.position_at_end(after)
        result = self.phi(total.type)
        flows = ((i, start, following), (running, total, updated), (result, total, updated))
        for phi, old, new in flows:
            phi.add_incoming(old, before)
            phi.add_incoming(new, last)
        return result

    def each(
        self, start: ir.Value, stop: ir.Value, body: Callable[[ir.Value], None], step: int = 1
    ) -> None:
        """``for i in range(start, stop, step): body(i)``"""

        def visit(i: ir.Value, unused: ir.Value) -> ir.Value:
            body(i)
            return unused

        self.loop(start, stop, visit, DOUBLE(0), step)

    def number(self, value: int) -> ir.Value:
        self.table.append(value)
        return self.get(self.function.args[-1], INT64(len(self.table) - 1))

    def address(self, array: np.ndarray) -> ir.Value:
        self.arrays.append(array)
        cell = INT32 if array.dtype == np.int32 else DOUBLE
        return self.inttoptr(self.number(array.ctypes.data), cell.as_pointer())

    def cells(self, matrix: np.ndarray) -> Callable[[ir.Value, int], ir.Value]:
        """Gives the address of ``matrix[i, k]``."""
        base, width = self.address(matrix), INT64(matrix.shape[1])
        return lambda i, k: self.at(self.at(base, self.mul(i, width)), INT64(k))

    def reader(self, vector: np.ndarray) -> Callable[[ir.Value], ir.Value]:
        """Gives ``vector[i]``, with no load if all its values are the same."""
        if vector.size and vector.min() == vector.max():
            value = DOUBLE(float(vector[0]))
            return lambda i: value
        base = self.address(np.ascontiguousarray(vector))
        return lambda i: self.get(base, i)

    def at(self, base: ir.Value, i: ir.Value) -> ir.Value:
        return self.gep(base, [i], inbounds=True)

    def get(self, base: ir.Value, i: ir.Value) -> ir.Value:
        return self.load(self.at(base, i))

    def index(self, address: ir.Value) -> ir.Value:
        return self.zext(self.load(address), INT64)

    def add_to(self, address: ir.Value, term: ir.Value) -> None:
        self.store(self.fadd(self.load(address, align=8), term), address, align=8)

    def copy(self, target: ir.Value, source: ir.Value, doubles: int) -> None:
        memcpy = self.module.declare_intrinsic("llvm.memcpy", [_BYTES, _BYTES, INT64])
        ends = [self.bitcast(address, _BYTES) for address in (target, source)]
        self.call(memcpy, [*ends, self.number(8 * doubles), _NOT_VOLATILE])

    def clear(self, vector: np.ndarray) -> None:
        memset = self.module.declare_intrinsic("llvm.memset", [_BYTES, INT64])
        start = self.bitcast(self.address(vector), _BYTES)
        self.call(memset, [start, ir.IntType(8)(0), self.number(vector.nbytes), _NOT_VOLATILE])
