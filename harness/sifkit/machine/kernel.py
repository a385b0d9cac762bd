"""A finished program, and the built-in functions through which Python calls it.

One piece of machine code serves every such function. It reads a table that says which arguments to
expect, which loops to run, and which results to build:

    1. Check the arguments. If one is not a contiguous float64 vector of its length, or a float,
       hand them all to a Python function, which converts them or raises.
    2. Allocate the results.
    3. Point the loops at the arguments and the results. Where that cannot be done, copy them.
    4. Run the loops.
"""

import math
import sys
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from sifkit.machine.emitter import Code
from sifkit.model import Vector
from sifkit.native import python
from sifkit.native.ir import DOUBLE, INTEGER, POINTER, Value, Writer, where
from sifkit.native.jit import compile_function
from sifkit.native.python import field

# A kernel with fewer trips keeps the GIL, since releasing it would take much of the time.
_FEWEST_TRIPS_WITHOUT_GIL = 5_000
# Up to this length, memset clears a result sooner than NumPy, which releases the GIL to do it.
_MOST_CLEARED = 4096
_FLOAT64 = np.dtype(np.float64)
# The entries at the start of a function's table, and those of each of its ports.
_LISTS = ("input", "output", "idle_output", "step")
_HEAD = (*(name for item in _LISTS for name in (f"{item}s", f"{item}_count")), "lock")
_PORT = (
    "cells",
    "size",
    "is_copied",
    "pointers",
    "pointer_count",
    "places",
    "length",
    "ndim",
    "rows",
    "columns",
)


class Range(NamedTuple):
    """The cells of the work array that hold an argument or a result.

    If the loops can work on another array in their place, `pointers` has a row for each pointer
    into them: its own address, and its offset in bytes from the first cell.
    """

    view: Vector
    pointers: np.ndarray | None = None


class Port(NamedTuple):
    """How an argument or a result maps to cells of the work array.

    Its `shape` is () for a float. Cell k holds the entry ``places[k]`` of the flattened array, or
    without `places`, entry k. An entry of a result that has no cell is 0.
    """

    cells: Range
    shape: tuple[int, ...]
    places: np.ndarray | None = None


class Kernel:
    """Loops over a work array, of which `inputs` and `outputs` are parts.

    `calls` holds the code and the table of each loop, and `in_use` all that those point to.
    """

    def __init__(
        self,
        inputs: dict[str, Range],
        outputs: dict[str, Range],
        calls: list[tuple[Code, np.ndarray]],
        trips: int,
        in_use: object,
    ) -> None:
        self.inputs, self.outputs, self._in_use = inputs, outputs, (calls, in_use)
        self._steps = np.array([(code, table.ctypes.data) for code, table in calls], np.int64)
        # Calls take turns at the work array: by this lock, or if there is none, by the GIL.
        self._lock = 0
        has_gil = getattr(sys, "_is_gil_enabled", lambda: True)()
        if trips >= _FEWEST_TRIPS_WITHOUT_GIL or not has_gil:
            self._lock = python.allocate_lock()
            weakref.finalize(self, python.free_lock, self._lock).atexit = False

    def function(
        self, inputs: Sequence[Port], outputs: Sequence[Port], convert: Callable[..., Sequence[Any]]
    ) -> Callable[..., Any]:
        """Return a function with these arguments, and this result or tuple of results.

        `convert` gets any arguments that do not fit, and returns ones that do.
        """
        # An earlier call may have pointed the loops at an array that is gone. So each output that
        # this function does not return gets a port too, which points them back at the work array.
        returned = {id(port.cells) for port in outputs}
        idle = [Port(cells, ()) for cells in self.outputs.values() if id(cells) not in returned]
        ports = [*map(_checked, (*inputs, *outputs)), *idle]
        rows = np.array([[*_port_entries(port)] for port in ports], np.int64)
        head, first = [], 0
        for kind in (inputs, outputs, idle):
            head += [rows[first:].ctypes.data, len(kind)]
            first += len(kind)
        table = np.array([*head, self._steps.ctypes.data, len(self._steps), self._lock], np.int64)
        in_use = (self, ports, rows)
        strict = python.builtin_function(_entry(), (table, _refuse, in_use))
        return python.builtin_function(
            _entry(), (table, lambda *arguments: strict(*convert(*arguments)), in_use)
        )


def _refuse(*arguments: Any) -> None:
    raise TypeError("the arguments do not fit the kernel")


def _checked(port: Port) -> Port:
    """Make sure that no copy can leave its array."""
    size, places = math.prod(port.shape), port.places
    if places is None:
        fits = port.cells.view.size == size
    else:
        places = np.array(places, np.int64)
        fits = places.shape == port.cells.view.shape and bool(
            ((places >= 0) & (places < size)).all()
        )
        if places.size == size and np.array_equal(places, np.arange(size)):
            places = None
    if not fits:
        raise ValueError("a port does not fit its cells")
    return port._replace(places=places)


def _port_entries(port: Port) -> Iterator[int]:
    view, pointers = port.cells
    yield from (view.ctypes.data, view.size, pointers is None or port.places is not None)
    yield from (0, 0) if pointers is None else (pointers.ctypes.data, len(pointers))
    yield 0 if port.places is None else port.places.ctypes.data
    yield math.prod(port.shape)
    yield from (len(port.shape), *port.shape, 0, 0)[:3]


class _Entries:
    """Reads the entries of a table by name, in compiled code."""

    def __init__(self, table: Value, names: tuple[str, ...]) -> None:
        self._table, self._names = table, names

    def address(self, name: str) -> Value:
        return self._table.at(self._names.index(name), INTEGER)

    def integer(self, name: str) -> Value:
        return self.address(name).load(INTEGER)

    def pointer(self, name: str) -> Value:
        return self.address(name).load(POINTER)

    def ports(self, kind: str) -> Iterator[tuple[Value, "_Entries"]]:
        """Write a loop over the ports of one kind."""
        with self._table.writer.loop(0, self.integer(f"{kind}_count")) as (k, _):
            yield k, _Entries(self.pointer(f"{kind}s").at(k * len(_PORT), INTEGER), _PORT)


@cache
def _entry() -> Code:
    writer = Writer(POINTER, POINTER, INTEGER)
    state, arguments, count = writer.arguments
    call = partial(python.call, writer)
    head = _Entries(field(python.tuple_items(state).item(0, POINTER), "data"), _HEAD)

    def hand_over_if(unfit: Value) -> None:
        writer.return_if(unfit, partial(_hand_over, state, arguments, count))

    hand_over_if(count.differs(head.integer("input_count")))
    for k, port in head.ports("input"):
        hand_over_if(_is_unfit(arguments.item(k, POINTER), port))

    results = call("PyTuple_New", head.integer("output_count"))
    writer.return_if(python.is_null(results), lambda: results)
    items = python.tuple_items(results)
    for k, port in head.ports("output"):
        result = _allocate(port)
        writer.return_if(python.is_null(result), partial(_releasing, results, result))
        items.at(k, POINTER).store(result)

    lock, has_lock = head.pointer("lock"), head.integer("lock").differs(0)
    with writer.when(has_lock, [lock]) as thread:
        thread[0] = call("PyEval_SaveThread")
        call("PyThread_acquire_lock", lock, writer.constant(1, "i32"), returns="i32")
    for k, port in head.ports("input"):
        data = _data(arguments.item(k, POINTER), port)
        _point(data, port)
        _copy(data, port, inward=True)
    for k, port in head.ports("output"):
        _point(_data(items.item(k, POINTER), port), port)
    for _, port in head.ports("idle_output"):
        _point(port.pointer("cells"), port)
    with writer.loop(0, head.integer("step_count")) as (k, _):
        step = head.pointer("steps").at(k * 2, POINTER)
        writer.call(step.item(0, POINTER), [step.item(1, POINTER)], "void")
    for k, port in head.ports("output"):
        _copy(_data(items.item(k, POINTER), port), port, inward=False)
    with writer.when(has_lock):
        call("PyThread_release_lock", lock, returns="void")
        call("PyEval_RestoreThread", thread[0], returns="void")

    writer.return_if(head.integer("output_count") > 1, lambda: results)
    only = items.item(0, POINTER)
    call("Py_IncRef", only, returns="void")
    return compile_function(writer, _releasing(results, only))


def _is_unfit(argument: Value, port: _Entries) -> Value:
    writer, is_number = argument.writer, port.integer("ndim").equals(0)
    kind = field(argument, "type")
    is_array = kind.equals(id(np.ndarray)) & ~is_number
    with writer.when(is_array, [is_number & kind.equals(id(float))]) as fits:
        is_vector = field(argument, "ndim").equals(1)
        with writer.when(is_vector, [is_vector]) as vector_fits:
            length = field(argument, "shape").load(INTEGER)
            vector_fits[0] = (
                length.equals(port.integer("rows"))
                & (field(argument, "strides").load(INTEGER).equals(8) | (length < 2))
                & field(argument, "dtype").equals(id(_FLOAT64))
            )
        fits[:] = vector_fits
    return ~fits[0]


def _hand_over(state: Value, arguments: Value, count: Value) -> Value:
    """Call the function's Python fallback with the same arguments."""
    writer = state.writer
    call = partial(python.call, writer)
    given = call("PyTuple_New", count)
    writer.return_if(python.is_null(given), lambda: given)
    with writer.loop(0, count) as (k, _):
        call("Py_IncRef", arguments.item(k, POINTER), returns="void")
        python.tuple_items(given).at(k, POINTER).store(arguments.item(k, POINTER))
    fallback = python.tuple_items(state).item(1, POINTER)
    return _releasing(given, call("PyObject_Call", fallback, given, writer.constant(0, POINTER)))


def _releasing(owned: Value, result: Value) -> Value:
    python.call(owned.writer, "Py_DecRef", owned, returns="void")
    return result


def _allocate(port: _Entries) -> Value:
    """Return a new float or array, or a null pointer if there is no memory for it."""
    ndim = port.integer("ndim").cast("trunc", "i32")
    writer = ndim.writer
    call, dtype = partial(python.call, writer), writer.constant(id(_FLOAT64), POINTER)
    with writer.when(ndim.equals(0), [dtype]) as result:
        result[0] = call("PyFloat_FromDouble", writer.constant(0, DOUBLE))
    with writer.when(ndim > 0, result) as result:
        zeros, empty = (python.address(writer, f"PyArray_{how}") for how in ("Zeros", "Empty"))
        # Both functions take over a reference to the dtype.
        call("Py_IncRef", dtype, returns="void")
        has_gaps, length = port.integer("places").differs(0), port.integer("length")
        is_long = length > _MOST_CLEARED
        arguments = [ndim, port.address("rows"), dtype, ndim.like(0)]
        result[0] = writer.call(where(has_gaps & is_long, zeros, empty), arguments, POINTER)
        with writer.when(has_gaps & ~is_long & ~python.is_null(result[0])):
            call("memset", field(result[0], "data"), ndim.like(0), length * 8)
    return result[0]


def _data(instance: Value, port: _Entries) -> Value:
    """Return the address of a float's value, or of an array's entries."""
    is_array = port.integer("ndim") > 0
    with instance.writer.when(is_array, [python.field_address(instance, "value")]) as data:
        data[0] = field(instance, "data")
    return data[0]


def _point(data: Value, port: _Entries) -> None:
    """Point the loops at `data`, or back at the work array if this port copies."""
    start = where(port.integer("is_copied").equals(0), data, port.pointer("cells"))
    with data.writer.loop(0, port.integer("pointer_count")) as (k, _):
        row = port.pointer("pointers").at(k * 2, INTEGER)
        row.item(0, POINTER).store(start.at(row.item(1, INTEGER), "i8"))


def _copy(data: Value, port: _Entries, inward: bool) -> None:
    writer, cells, size = data.writer, port.pointer("cells"), port.integer("size")
    has_places = port.integer("places").differs(0)
    with writer.when(~has_places & port.integer("is_copied").differs(0)):
        ends = (cells, data) if inward else (data, cells)
        python.call(writer, "memmove", *ends, size * 8)
    places = port.pointer("places")
    with writer.when(has_places), writer.loop(0, size) as (k, _):
        cell, entry = cells.at(k), data.at(places.item(k, INTEGER))
        target, source = (cell, entry) if inward else (entry, cell)
        target.store(source.load())
