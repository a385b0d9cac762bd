"""From the description of a loop to machine code, by way of LLVM's text form.

A `Routine` says what one trip of a loop reads, computes and writes, and how each address moves from
trip to trip. It holds no size and no address: those are in the table that its code is called with.
So the code does not grow with n, and problems that need the same routine share it.

The table starts with the number of segments. A row for each follows: its trips, the first address
of each stream, and the address of each list of indices.

No fast-math flag is set, so LLVM reorders no arithmetic.
"""

import ctypes
import hashlib
import struct
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from itertools import count
from typing import NamedTuple

from llvmlite import binding as llvm

from sifkit.model import ARITY, Operation

# Trips that a vector loop takes at once. It is the same on every processor, so that the order of
# summation is too.
LANES = 4

_INSTRUCTIONS = {"neg": "fneg", "add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}
# LLVM knows these: it has instructions for some, and joins sin and cos into one call.
_INTRINSICS = {"trunc", "round", "floor", "ceil", "fabs", "sqrt", "sin", "cos", "copysign"}
# Operations that are a call to the C library, or a loop: slow, and no faster on vectors.
CALLS = frozenset(ARITY) - {
    *_INSTRUCTIONS,
    *_COMPARISONS,
    *(_INTRINSICS - {"sin", "cos"}),
    *("input", "constant", "single", "select", "min", "max"),
}
_LOCK = threading.Lock()
# The code compiled so far, by the digest of its text. It lasts as long as the process.
_CODES: dict[str, int] = {}


class Stream(NamedTuple):
    """A series of cells. Each is `stride` after the last, unless a list of indices places them."""

    stride: int = 0
    index_list: int | None = None


class Output(NamedTuple):
    """The operation at `position` replaces each cell of a stream, or is added to it.

    Terms that are all added to one cell go into partial sums, unless they must be `in_order`.
    """

    stream: int
    position: int
    adds: bool
    in_order: bool = False


class Routine(NamedTuple):
    """Input k of the operations is stream k. No output may change a cell that an input reads."""

    operations: tuple[Operation, ...]
    outputs: tuple[Output, ...]
    streams: tuple[Stream, ...]
    vectorised: bool


# The address of a function ``void run(table)``.
Code = int


def compile_routine(routine: Routine) -> Code:
    return _compiled(_Writer().routine(routine))


def compile_outer_products() -> Code:
    return _compiled(_Writer().outer_products())


@cache
def driver() -> Callable[[ctypes.c_void_p], None]:
    """``run(steps)`` calls routines: `steps` holds their number, then each one and its table."""
    return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(_compiled(_Writer().driver()))


def _compiled(text: str) -> Code:
    name = "run" + hashlib.sha256(text.encode()).hexdigest()
    with _LOCK:
        if name not in _CODES:
            engine, module = _engine(), llvm.parse_assembly(text.replace("@run(", f"@{name}("))
            engine.add_module(module)
            engine.finalize_object()
            _CODES[name] = engine.get_function_address(name)
            # The machine code stays.
            engine.remove_module(module)
        return _CODES[name]


@cache
def _engine() -> llvm.ExecutionEngine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every platform
        cpu, features = "", ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(cpu, features, opt=2, jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


def _type(lanes: int, scalar: str = "double") -> str:
    return scalar if lanes == 1 else f"<{lanes} x {scalar}>"


def _literal(value: float, lanes: int) -> str:
    bits = "0x" + struct.pack(">d", value).hex()
    return bits if lanes == 1 else f"splat (double {bits})"


class _Counter(NamedTuple):
    """A loop's index, and the sums that it carries. The body replaces each with its next value."""

    trip: str
    sums: list[str]


class _Writer:
    """Writes one function. Each method adds instructions, and returns the name of its result."""

    def __init__(self) -> None:
        self._lines = ["define void @run(ptr %table) nounwind {", "entry:"]
        self._block = "entry"
        self._declarations: dict[str, str] = {}
        self._numbers = count()

    def routine(self, routine: Routine) -> str:
        streams = routine.streams
        lists = len({stream.index_list for stream in streams} - {None})
        width = 1 + len(streams) + lists
        with self._loop("0", self._load("i64", "%table", "0")) as segment:
            row = self._at("i64", "%table", self._emit(f"mul i64 {segment.trip}, {width}"))
            trips = self._load("i64", row, "1")
            addresses = [self._load("ptr", row, str(k + 1)) for k in range(1, width)]
            done = "0"
            if routine.vectorised:
                done = self._emit(f"and i64 {trips}, {-LANES}")
                self._trips(routine, addresses, "0", done, LANES)
            self._trips(routine, addresses, done, trips, 1)
        return self._text()

    def outer_products(self) -> str:
        """The upper triangle of H += B'DB, row by row, for the patterns that the table gives.

        For row j, `places` maps a column to its entry of H. Each entry k of B in column j then adds
        a multiple of the rest of its own row.
        """
        n = self._load("i64", "%table", "0")
        h, places, b, scaled, h_diagonals, h_ends, h_columns, b_columns, starts, entries, ends = (
            self._load("ptr", "%table", str(k)) for k in range(1, 12)
        )
        with self._loop("0", n) as (j, _):
            with self._loop(self._index(h_diagonals, j), self._index(h_ends, j)) as (p, _):
                place = self._at("ptr", places, self._index(h_columns, p))
                self._lines.append(f"store ptr {self._at('double', h, p)}, ptr {place}")
            following = self._emit(f"add i64 {j}, 1")
            with self._loop(self._index(starts, j), self._index(starts, following)) as (q, _):
                k = self._index(entries, q)
                factor = self._load("double", scaled, k)
                with self._loop(k, self._index(ends, q)) as (rest, _):
                    term = self._emit(f"fmul double {factor}, {self._load('double', b, rest)}")
                    cell = self._load("ptr", places, self._index(b_columns, rest))
                    self._put(cell, term, 1, adds=True)
        return self._text()

    def driver(self) -> str:
        steps = self._at("i64", "%table", "1")
        with self._loop("0", self._load("i64", "%table", "0")) as (i, _):
            step = self._at("[2 x ptr]", steps, i)
            function, table = self._load("ptr", step, "0"), self._load("ptr", step, "1")
            self._lines.append(f"call void {function}(ptr {table})")
        return self._text()

    def _trips(
        self, routine: Routine, addresses: list[str], start: str, stop: str, lanes: int
    ) -> None:
        """One loop over a segment. What a stride of 0 reads or adds to stays in a register."""
        streams, still = routine.streams, Stream(0)
        values = {
            at: self._pack([self._load("double", addresses[int(number)], "0")] * lanes)
            for at, (name, _, number) in enumerate(routine.operations)
            if name == "input" and streams[int(number)] == still
        }
        totals = [out for out in routine.outputs if out.adds and streams[out.stream] == still]
        firsts = [
            (_type(1), self._load("double", addresses[out.stream], "0"))
            if out.in_order
            else (_type(lanes), _literal(0, lanes))
            for out in totals
        ]
        with self._loop(start, stop, lanes, firsts) as (i, sums):
            offsets: dict[Stream, list[str]] = {}

            def cells(k: int) -> list[str]:
                if streams[k] not in offsets:
                    offsets[streams[k]] = self._offsets(
                        streams[k], addresses[len(streams) :], i, lanes
                    )
                return [self._at("double", addresses[k], at) for at in offsets[streams[k]]]

            for at, (name, operands, number) in enumerate(routine.operations):
                if name == "constant":
                    values[at] = _literal(number, lanes)
                elif name != "input":
                    values[at] = self._operation(name, [values[k] for k in operands], lanes)
                elif at not in values:
                    values[at] = self._gather(cells(int(number)), lanes)
            for output in routine.outputs:
                if output not in totals:
                    self._scatter(cells(output.stream), values[output.position], lanes, output.adds)
            for k, output in enumerate(totals):
                if output.in_order:
                    sums[k] = self._sum([sums[k], *self._unpack(values[output.position], lanes)])
                else:
                    sums[k] = self._operation("add", [sums[k], values[output.position]], lanes)
        for output, total in zip(totals, sums, strict=True):
            total = total if output.in_order else self._sum(self._unpack(total, lanes))
            self._put(addresses[output.stream], total, 1, adds=not output.in_order)

    def _sum(self, terms: list[str]) -> str:
        return reduce(lambda a, b: self._operation("add", [a, b], 1), terms)

    def _offsets(self, stream: Stream, lists: list[str], i: str, lanes: int) -> list[str]:
        """Where each lane lies in a stream, or only the first if the lanes are adjacent."""
        if stream == Stream(1):
            return [i]
        trips = [self._emit(f"add i64 {i}, {lane}") for lane in range(lanes)]
        if stream.index_list is None:
            return [self._emit(f"mul i64 {trip}, {stream.stride}") for trip in trips]
        return [self._index(lists[stream.index_list], trip) for trip in trips]

    def _gather(self, cells: list[str], lanes: int) -> str:
        kind = _type(lanes // len(cells))
        return self._pack([self._emit(f"load {kind}, ptr {cell}, align 8") for cell in cells])

    def _scatter(self, cells: list[str], value: str, lanes: int, adds: bool) -> None:
        for cell, part in zip(cells, self._unpack(value, len(cells)), strict=True):
            self._put(cell, part, lanes // len(cells), adds)

    def _put(self, cell: str, value: str, lanes: int, adds: bool) -> None:
        if adds:
            value = self._operation("add", [self._gather([cell], lanes), value], lanes)
        self._lines.append(f"store {_type(lanes)} {value}, ptr {cell}, align 8")

    def _pack(self, parts: list[str]) -> str:
        if len(parts) == 1:
            return parts[0]
        vector, kind = "poison", _type(len(parts))
        for lane, part in enumerate(parts):
            vector = self._emit(f"insertelement {kind} {vector}, double {part}, i32 {lane}")
        return vector

    def _unpack(self, value: str, parts: int) -> list[str]:
        if parts == 1:
            return [value]
        return [self._emit(f"extractelement {_type(parts)} {value}, i32 {k}") for k in range(parts)]

    def _operation(self, name: str, operands: list[str], lanes: int) -> str:
        kind, flags, listed = _type(lanes), _type(lanes, "i1"), ", ".join(operands)
        if name in _INSTRUCTIONS:
            return self._emit(f"{_INSTRUCTIONS[name]} {kind} {listed}")
        if name in _COMPARISONS:
            flag = self._emit(f"fcmp {_COMPARISONS[name]} {kind} {listed}")
            return self._emit(f"uitofp {flags} {flag} to {kind}")
        if name == "single":
            single = _type(lanes, "float")
            short = self._emit(f"fptrunc {kind} {listed} to {single}")
            return self._emit(f"fpext {single} {short} to {kind}")
        if name in ("select", "min", "max"):
            a, b = operands[-2:]
            if name == "select":
                flag = self._emit(f"fcmp one {kind} {operands[0]}, {_literal(0, lanes)}")
            else:
                # NaN in either operand gives NaN.
                wins = self._emit(f"fcmp {'olt' if name == 'min' else 'ogt'} {kind} {listed}")
                flag = self._emit(f"or {flags} {wins}, {self._emit(f'fcmp une {kind} {a}, {a}')}")
            return self._emit(f"select {flags} {flag}, {kind} {a}, {kind} {b}")
        return self._call(name, operands, lanes)

    def _call(self, name: str, operands: list[str], lanes: int) -> str:
        kind = _type(lanes)
        if name in _INTRINSICS:
            name = f"llvm.{name}.f64" if lanes == 1 else f"llvm.{name}.v{lanes}f64"
        if name == "powi":
            self._declarations |= _INTEGER_POWER
        else:
            self._declarations[name] = (
                f"declare {kind} @{name}({', '.join([kind] * len(operands))})"
            )
        arguments = ", ".join(f"{kind} {operand}" for operand in operands)
        return self._emit(f"call {kind} @{name}({arguments})")

    @contextmanager
    def _loop(
        self, start: str, stop: str, lanes: int = 1, sums: Sequence[tuple[str, str]] = ()
    ) -> Iterator[_Counter]:
        """``for index in range(start, stop, lanes)``, given each sum's type and first value.

        Afterwards, the counter holds the final sums.
        """
        before, inside, after = self._block, self._name(), self._name()
        self._branch(self._emit(f"icmp slt i64 {start}, {stop}"), inside, after, inside)
        head = len(self._lines)
        index, *running = (f"%{self._name()}" for _ in range(1 + len(sums)))
        counter = _Counter(index, list(running))
        yield counter
        following, last = self._emit(f"add nsw i64 {index}, {lanes}"), self._block
        merges = [
            f"phi {kind} [{first}, %{before}], [{new}, %{last}]"
            for (kind, first), new in zip(sums, counter.sums, strict=True)
        ]
        self._lines[head:head] = [
            f"{index} = phi i64 [{start}, %{before}], [{following}, %{last}]",
            *(f"{name} = {merge}" for name, merge in zip(running, merges, strict=True)),
        ]
        self._branch(self._emit(f"icmp slt i64 {following}, {stop}"), inside, after, after)
        counter.sums[:] = map(self._emit, merges)

    def _branch(self, flag: str, then: str, otherwise: str, next_block: str) -> None:
        self._lines += [f"br i1 {flag}, label %{then}, label %{otherwise}", f"{next_block}:"]
        self._block = next_block

    def _at(self, kind: str, base: str, offset: str) -> str:
        return self._emit(f"getelementptr {kind}, ptr {base}, i64 {offset}")

    def _load(self, kind: str, base: str, offset: str) -> str:
        return self._emit(f"load {kind}, ptr {self._at(kind, base, offset)}")

    def _index(self, indices: str, offset: str) -> str:
        return self._emit(f"sext i32 {self._load('i32', indices, offset)} to i64")

    def _name(self) -> str:
        return f"v{next(self._numbers)}"

    def _emit(self, instruction: str) -> str:
        name = f"%{self._name()}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def _text(self) -> str:
        return "\n".join([*self._lines, "ret void", "}", *self._declarations.values()])


# x ** n by repeated squaring, for a whole number n that is known only at run time.
_INTEGER_POWER = {
    "pow": "declare double @pow(double, double)",
    "llvm.fabs.f64": "declare double @llvm.fabs.f64(double)",
    "powi": """
define internal double @powi(double %x, double %n) nounwind {
  %size = call double @llvm.fabs.f64(double %n)
  %fits = fcmp olt double %size, 2147483648.0
  br i1 %fits, label %start, label %huge
huge:
  %power = call double @pow(double %x, double %n)
  ret double %power
start:
  %whole = fptosi double %size to i32
  br label %loop
loop:
  %bits = phi i32 [%whole, %start], [%rest, %loop]
  %base = phi double [%x, %start], [%square, %loop]
  %result = phi double [1.0, %start], [%product, %loop]
  %odd = trunc i32 %bits to i1
  %times = fmul double %base, %result
  %product = select i1 %odd, double %times, double %result
  %square = fmul double %base, %base
  %rest = lshr i32 %bits, 1
  %more = icmp ne i32 %rest, 0
  br i1 %more, label %loop, label %done
done:
  %negative = fcmp olt double %n, 0.0
  %inverse = fdiv double 1.0, %product
  %answer = select i1 %negative, double %inverse, double %product
  ret double %answer
}""",
}
