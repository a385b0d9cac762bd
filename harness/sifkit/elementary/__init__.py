"""Elementary functions that give the same bits on every processor.

The results of the C library and of NumPy vary with the processor and the version. These are made
only of operations that IEEE 754 defines exactly. Each is right to one unit in the last place over
its whole range, runs on vectors, and treats zeros, infinities and NaN as C does.

`FUNCTIONS` write their instructions into code that is being compiled. `evaluate` serves Python.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sifkit.elementary import circular, exponential
from sifkit.native.ir import DOUBLE, INTEGER, POINTER, Value, Writer

FUNCTIONS: dict[str, Callable[..., Value]] = {
    "exp": exponential.exp,
    "log": exponential.log,
    "precise_log": exponential.precise_log,
    "log10": exponential.log10,
    "pow": exponential.power,
    "sinh": exponential.sinh,
    "cosh": exponential.cosh,
    "tanh": exponential.tanh,
    "sin": circular.sin,
    "cos": circular.cos,
    "tan": circular.tan,
    "asin": circular.asin,
    "acos": circular.acos,
    "atan": circular.atan,
    "atan2": circular.atan2,
}


def array_loop(names: tuple[str, ...], arity: int, lanes: int) -> Writer:
    """Write ``void f(size, inputs..., outputs...)``, with an output array for each named function.

    An output may be the same array as an input. The results do not depend on `lanes`.
    """
    writer = Writer(INTEGER, *[POINTER] * (arity + len(names)))
    size, *arrays = writer.arguments
    done = size.like(0)
    for width in dict.fromkeys((lanes, 1)):
        stop = size & -width
        with writer.loop(done, stop, width) as (i, _):
            arguments = [array.at(i).load(DOUBLE, width) for array in arrays[:arity]]
            for name, array in zip(names, arrays[arity:], strict=True):
                array.at(i).store(FUNCTIONS[name](*arguments))
        done = stop
    return writer


def evaluate(name: str, *arguments: ArrayLike) -> NDArray[np.float64]:
    """Apply one of `FUNCTIONS` to numbers or arrays, which broadcast. It never warns or raises."""
    inputs = [np.array(array, np.float64, order="C") for array in np.broadcast_arrays(*arguments)]
    result = inputs[0]
    _on_arrays(name, len(inputs))(result.size, *(a.ctypes.data for a in (*inputs, result)))
    return result


@cache
def on_numbers(name: str, arity: int = 1) -> Callable[..., float]:
    """Return one of `FUNCTIONS` as a function of Python numbers. It is quicker than `evaluate`."""
    from sifkit.native.jit import compile_function  # LLVM is imported when it is first needed

    writer = Writer(*[DOUBLE] * arity)
    address = compile_function(writer, FUNCTIONS[name](*writer.arguments))
    return ctypes.PYFUNCTYPE(*[ctypes.c_double] * (1 + arity))(address)


@cache
def _on_arrays(name: str, arity: int) -> Callable[..., None]:
    from sifkit.native.jit import compile_function

    signature = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * (arity + 1))
    return signature(compile_function(array_loop((name,), arity, lanes=1)))
