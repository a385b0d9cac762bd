"""Write a function in LLVM's text form.

Arithmetic on a `Value` adds an instruction to its `Writer`, so a formula reads as it would in
NumPy. No instruction has a fast-math flag. LLVM therefore neither reorders nor fuses anything, and
the function gives the same bits on every processor.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, wraps
from itertools import count
from typing import NamedTuple

DOUBLE, INTEGER, FLAG, POINTER = "double", "i64", "i1", "ptr"


def type_of(scalar: str, lanes: int) -> str:
    return scalar if lanes == 1 else f"<{lanes} x {scalar}>"


def _arithmetic(
    real: str, whole: str, reflected: bool = False
) -> Callable[[Value, Value | float], Value]:
    def method(self: Value, other: Value | float) -> Value:
        a, b = (self.like(other), self) if reflected else (self, self.like(other))
        return self.new(f"{real if self.scalar == DOUBLE else whole} {a}, {b.name}")

    return method


def _comparison(real: str, whole: str) -> Callable[[Value, Value | float], Value]:
    def method(self: Value, other: Value | float) -> Value:
        test = f"fcmp {real}" if self.scalar == DOUBLE else f"icmp {whole}"
        return self.new(f"{test} {self}, {self.like(other).name}", FLAG)

    return method


class Value:
    """A number, flag or pointer, or a vector with one in each of several *lanes*.

    Integers are signed. As in Python, every comparison with NaN is false but `differs`.
    """

    __slots__ = ("lanes", "name", "scalar", "writer")

    def __init__(self, writer: Writer, name: str, scalar: str, lanes: int = 1) -> None:
        self.writer, self.name, self.scalar, self.lanes = writer, name, scalar, lanes

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    @property
    def type(self) -> str:
        return type_of(self.scalar, self.lanes)

    __add__, __radd__ = _arithmetic("fadd", "add"), _arithmetic("fadd", "add", True)
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", True)
    __mul__, __rmul__ = _arithmetic("fmul", "mul"), _arithmetic("fmul", "mul", True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", ""), _arithmetic("fdiv", "", True)
    __and__, __or__, __xor__ = _arithmetic("", "and"), _arithmetic("", "or"), _arithmetic("", "xor")
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "ashr")
    __lt__, __le__ = _comparison("olt", "slt"), _comparison("ole", "sle")
    __gt__, __ge__ = _comparison("ogt", "sgt"), _comparison("oge", "sge")
    equals, differs = _comparison("oeq", "eq"), _comparison("une", "ne")

    def __neg__(self) -> Value:
        return self.new(f"fneg {self}")

    def __invert__(self) -> Value:
        return self ^ -1

    def __abs__(self) -> Value:
        return intrinsic("fabs", self)

    def new(self, instruction: str, scalar: str | None = None) -> Value:
        """Add an instruction whose result has as many lanes as this value."""
        return self.writer.emit(instruction, scalar or self.scalar, self.lanes)

    def like(self, other: Value | float) -> Value:
        """Turn a Python number into a constant of this value's type."""
        if isinstance(other, Value):
            return other
        return self.writer.constant(other, self.scalar, self.lanes)

    def cast(self, how: str, scalar: str) -> Value:
        return self.new(f"{how} {self} to {type_of(scalar, self.lanes)}", scalar)

    def bits(self) -> Value:
        return self.cast("bitcast", INTEGER)

    def as_double(self) -> Value:
        """Return the double that has these bits."""
        return self.cast("bitcast", DOUBLE)

    def any(self) -> Value:
        """Return whether this flag is set in any lane."""
        whole = f"i{self.lanes}"
        return self.writer.emit(f"bitcast {self} to {whole}", whole).differs(0)

    def unpack(self) -> list[Value]:
        if self.lanes == 1:
            return [self]
        lanes = range(self.lanes)
        return [self.writer.emit(f"extractelement {self}, i32 {k}", self.scalar) for k in lanes]

    def at(self, index: Value | int, scalar: str = DOUBLE) -> Value:
        """Return the address of an item of the array to which this points."""
        if isinstance(index, int):
            index = self.writer.constant(index)
        return self.new(f"getelementptr {scalar}, {self}, {index}")

    def load(self, scalar: str = DOUBLE, lanes: int = 1) -> Value:
        return self.writer.emit(f"load {type_of(scalar, lanes)}, {self}, align 1", scalar, lanes)

    def item(self, index: Value | int, scalar: str = DOUBLE) -> Value:
        return self.at(index, scalar).load(scalar)

    def store(self, value: Value) -> None:
        self.writer.lines.append(f"store {value}, {self}, align 1")


def pack(parts: Sequence[Value]) -> Value:
    """Return the vector that has these lanes."""
    if len(parts) == 1:
        return parts[0]
    vector = Value(parts[0].writer, "poison", parts[0].scalar, len(parts))
    for lane, part in enumerate(parts):
        vector = vector.new(f"insertelement {vector}, {part}, i32 {lane}")
    return vector


def where(flag: Value, a: Value | float, b: Value | float) -> Value:
    """Choose lane by lane. Two Python numbers are taken for doubles."""
    model = next((v for v in (a, b) if isinstance(v, Value)), None)
    model = model or flag.writer.constant(0, DOUBLE, flag.lanes)
    return model.new(f"select {flag}, {model.like(a)}, {model.like(b)}")


def intrinsic(name: str, *operands: Value | float) -> Value:
    """Apply one of LLVM's own functions of doubles. Use only those that IEEE 754 defines."""
    model = next(operand for operand in operands if isinstance(operand, Value))
    suffix = "f64" if model.lanes == 1 else f"v{model.lanes}f64"
    arguments = [model.like(operand) for operand in operands]
    return model.writer.call(f"llvm.{name}.{suffix}", arguments, DOUBLE, model.lanes)


def fma(a: Value | float, b: Value | float, c: Value | float) -> Value:
    """Return ab + c, rounded once. A processor with no such instruction gets the same, slowly."""
    return intrinsic("fma", a, b, c)


class Loop(NamedTuple):
    """A loop's index, and the values that it carries. The body puts in each one's next value."""

    trip: Value
    carried: list[Value]


class Writer:
    """Writes one function, whose arguments have the given scalar types."""

    def __init__(self, *scalars: str, lanes: int = 1) -> None:
        self.arguments = [Value(self, f"%a{k}", scalar, lanes) for k, scalar in enumerate(scalars)]
        self.lines = ["entry:"]
        self.results: tuple[Value, ...] = ()
        # The subroutines that this function calls, by name.
        self.subroutines: dict[str, Writer] = {}
        self._declarations: dict[str, str] = {}
        self._block = "entry"
        self._numbers = count()
        # The results of the subroutines called in the current block, by name and arguments.
        self._called: dict[tuple[str, ...], tuple[Value, ...]] = {}

    def emit(self, instruction: str, scalar: str, lanes: int = 1) -> Value:
        name = f"%v{next(self._numbers)}"
        self.lines.append(f"{name} = {instruction}")
        return Value(self, name, scalar, lanes)

    def constant(self, number: float, scalar: str = INTEGER, lanes: int = 1) -> Value:
        if scalar == POINTER:
            text = f"inttoptr (i64 {number} to ptr)"
        else:
            text = "0x" + struct.pack(">d", number).hex() if scalar == DOUBLE else str(number)
        return Value(self, text if lanes == 1 else f"splat ({scalar} {text})", scalar, lanes)

    def data(self, name: str, content: bytes) -> Value:
        """Return a pointer to constant bytes."""
        text = "".join(f"\\{byte:02x}" for byte in content)
        self._declarations[name] = f'@{name} = private constant [{len(content)} x i8] c"{text}"'
        return Value(self, f"@{name}", POINTER)

    def call(
        self, function: str | Value, arguments: Sequence[Value], scalar: str, lanes: int = 1
    ) -> Value:
        """Call a function by name or by address. `scalar` is its result's type, or ``void``."""
        kind = type_of(scalar, lanes)
        if isinstance(function, str):
            types = ", ".join(argument.type for argument in arguments)
            self._declarations[function] = f"declare {kind} @{function}({types}) nounwind"
        target = f"@{function}" if isinstance(function, str) else function.name
        instruction = f"call {kind} {target}({', '.join(map(str, arguments))})"
        if scalar == "void":
            self.lines.append(instruction)
            return Value(self, "", scalar)
        return self.emit(instruction, scalar, lanes)

    def call_subroutine(
        self, name: str, body: Writer, arguments: Sequence[Value]
    ) -> tuple[Value, ...]:
        key = (name, *(argument.name for argument in arguments))
        if key not in self._called:
            self.subroutines[name] = body
            results = self.call(name, arguments, body._result_type())
            self._called[key] = tuple(
                self.emit(f"extractvalue {results}, {k}", result.scalar, result.lanes)
                for k, result in enumerate(body.results)
            )
        return self._called[key]

    @contextmanager
    def loop(
        self, start: Value | int, stop: Value, step: int = 1, carried: Sequence[Value] = ()
    ) -> Iterator[Loop]:
        """``for trip in range(start, stop, step)``. Afterwards, `carried` holds the last values."""
        firsts, before = [stop.like(start), *carried], self._block
        inside, after = self._branch(firsts[0] < stop)
        head = len(self.lines)
        running = [Value(self, f"%v{next(self._numbers)}", v.scalar, v.lanes) for v in firsts]
        loop = Loop(running[0], running[1:])
        yield loop
        following = loop.trip.new(f"add nsw {loop.trip}, {step}")
        merges = self._merges(firsts, before, [following, *loop.carried])
        self.lines[head:head] = [f"{v.name} = {m}" for v, m in zip(running, merges, strict=True)]
        self._leave(f"br {following < stop}, label %{inside}, label %{after}", after)
        loop.carried[:] = map(Value.new, carried, merges[1:])

    @contextmanager
    def when(self, flag: Value, carried: Sequence[Value] = ()) -> Iterator[list[Value]]:
        """``if flag``. The body may replace the items of the list, which then holds the outcome."""
        before, values = self._block, list(carried)
        _, after = self._branch(flag)
        yield values
        merges = self._merges(carried, before, values)
        self._leave(f"br label %{after}", after)
        values[:] = map(Value.new, carried, merges)

    def return_if(self, flag: Value, result: Callable[[], Value]) -> None:
        """Leave early from a function that has one result. `result` writes the code for it."""
        _, after = self._branch(flag)
        self._leave(f"ret {result()}", after)

    def text(self, name: str, result: Value | None = None) -> str:
        """Return a module that defines this function, and declares what it calls."""
        lines, kind, returned = list(self.lines), "void", "void"
        if result is not None:
            kind, returned = result.type, str(result)
        elif self.results:
            kind, whole = self._result_type(), "poison"
            for k, part in enumerate(self.results):
                lines.append(f"%r{k} = insertvalue {kind} {whole}, {part}, {k}")
                whole = f"%r{k}"
            returned = f"{kind} {whole}"
        head = f"define {kind} @{name}({', '.join(map(str, self.arguments))}) nounwind {{"
        return "\n".join([head, *lines, f"ret {returned}", "}", *self._declarations.values()])

    def needed(self) -> dict[str, Writer]:
        """Return the subroutines that this function needs, each after those that it calls."""
        found: dict[str, Writer] = {}
        for name, body in self.subroutines.items():
            found |= {**body.needed(), name: body}
        return found

    def _result_type(self) -> str:
        return "{" + ", ".join(result.type for result in self.results) + "}"

    def _merges(self, old: Sequence[Value], before: str, new: Sequence[Value]) -> list[str]:
        return [
            f"phi {a.type} [{a.name}, %{before}], [{b.name}, %{self._block}]"
            for a, b in zip(old, new, strict=True)
        ]

    def _branch(self, flag: Value) -> tuple[str, str]:
        inside, after = f"b{next(self._numbers)}", f"b{next(self._numbers)}"
        self._leave(f"br {flag}, label %{inside}, label %{after}", inside)
        return inside, after

    def _leave(self, instruction: str, next_block: str) -> None:
        self.lines += [instruction, f"{next_block}:"]
        self._block = next_block
        self._called.clear()


def subroutine(formula: Callable[..., Sequence[Value]]) -> Callable[..., tuple[Value, ...]]:
    """Make a formula of doubles into a function that is compiled once, however often it is used.

    Two calls in a row with the same arguments are made once, so sin x and cos x cost one call.
    """

    @cache
    def body(arity: int, lanes: int) -> Writer:
        writer = Writer(*[DOUBLE] * arity, lanes=lanes)
        writer.results = tuple(formula(*writer.arguments))
        return writer

    @wraps(formula)
    def call(*arguments: Value) -> tuple[Value, ...]:
        writer, lanes = arguments[0].writer, arguments[0].lanes
        name = f"sifkit{formula.__name__}_{lanes}"
        return writer.call_subroutine(name, body(len(arguments), lanes), arguments)

    return call
