"""What compiled code needs of Python and NumPy, in order to be called as a built-in function.

A call through ctypes, with the checks and copies around it in Python, costs about 3 µs. A built-in
function costs a tenth of that. This uses only what a C extension would: functions of Python's and
NumPy's C APIs, and the layouts of a float, a tuple and an array on a 64-bit system.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

from numpy._core import _multiarray_umath  # type: ignore[attr-defined]

from sifkit.native.ir import POINTER, Value, Writer

_HEADER = object.__basicsize__
# The offset in bytes and the type of each field: of any object, of a float, and of an array.
_FIELDS = {
    "type": (_HEADER - 8, POINTER),
    "value": (_HEADER, "double"),
    "data": (_HEADER, POINTER),
    "ndim": (_HEADER + 8, "i32"),
    "shape": (_HEADER + 16, POINTER),
    "strides": (_HEADER + 24, POINTER),
    "dtype": (_HEADER + 40, POINTER),
}
# The place of each function in NumPy's table.
_IN_NUMPY = {"PyArray_Zeros": 183, "PyArray_Empty": 184}
_IN_C = ("memmove", "memset")
_METH_FASTCALL = 0x80


def field(instance: Value, name: str) -> Value:
    """Read a field of a Python object."""
    return field_address(instance, name).load(_FIELDS[name][1])


def field_address(instance: Value, name: str) -> Value:
    return instance.at(_FIELDS[name][0], "i8")


def tuple_items(instance: Value) -> Value:
    """Return a pointer to the items of a tuple."""
    return instance.at(tuple.__basicsize__, "i8")


def is_null(pointer: Value) -> Value:
    return pointer.equals(0)


def call(writer: Writer, name: str, *arguments: Value, returns: str = POINTER) -> Value:
    """Call a function of Python's or NumPy's C API."""
    return writer.call(address(writer, name), arguments, returns)


def address(writer: Writer, name: str) -> Value:
    if name in _IN_NUMPY:
        table = ctypes.cast(
            opened(_multiarray_umath._ARRAY_API)[1], ctypes.POINTER(ctypes.c_size_t)
        )
        return writer.constant(table[_IN_NUMPY[name]], POINTER)
    function: Any = getattr(ctypes, name) if name in _IN_C else ctypes.pythonapi[name]
    return writer.constant(ctypes.cast(function, ctypes.c_void_p).value or 0, POINTER)


def _api(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


def opened(capsule: object) -> tuple[bytes, int]:
    """Return the name of a capsule, and the address that it holds."""
    name = _api("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    pointer = _api("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return name, pointer(capsule, name)


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("code", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


@cache
def _definition(code: int) -> _MethodDefinition:
    definition = _MethodDefinition(b"kernel", code, _METH_FASTCALL, None)
    # Functions point to it without owning it, so it must outlast even the clean-up at exit.
    _api("Py_IncRef", None, ctypes.py_object)(definition)
    return definition


allocate_lock = _api("PyThread_allocate_lock", ctypes.c_void_p)
free_lock = _api("PyThread_free_lock", None, ctypes.c_void_p)
_new_function = _api(
    "PyCFunction_NewEx", ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
)


def builtin_function(code: int, state: object) -> Callable[..., Any]:
    """Wrap ``PyObject *code(state, PyObject **arguments, count)``, which keeps `state` alive."""
    return _new_function(ctypes.addressof(_definition(code)), state, None)
