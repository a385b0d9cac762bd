"""Operations on the entries of several stored vectors at once, for the body of a `sweep`.

They work on tuples, whose length is known to the compiler, so that a sweep can keep one sum for
each vector.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cglbfgs._jit import INTERPRETED, inlined
from cglbfgs._kernels import Vector
from cglbfgs._kernels.lanes import Lanes, Span, broadcast, doubles


@inlined
def _entries(V: Vector, row: int, i: Span) -> Lanes:
    return V[np.uintp(row)][i]


def _column(typing: Any, V: Any, rows: Any, i: Any) -> Any:
    """The tuple of V[row][i] for each row."""
    callee = typing.resolve_value_type(_entries)
    call = typing.resolve_function_type(callee, (V, rows[0], i), {})

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        load = context.get_function(callee, call)
        indices = cgutils.unpack_tuple(builder, args[1])
        entries = [load(builder, [args[0], row, args[2]]) for row in indices]
        return context.make_tuple(builder, signature.return_type, entries)

    return types.UniTuple(doubles, len(rows))(V, rows, i), emit


def _times(typing: Any, entries: Any, factor: Any) -> Any:
    """The tuple of each entry times `factor`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        products = [builder.fmul(e, args[1]) for e in cgutils.unpack_tuple(builder, args[0])]
        return context.make_tuple(builder, entries, products)

    return entries(entries, factor), emit


def _add_weighted(typing: Any, start: Any, weights: Any, entries: Any) -> Any:
    """start + Σ weights[j]·entries[j], added from the left. `weights` is an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, data = args[0], context.make_array(weights)(context, builder, args[1]).data
        for j, entry in enumerate(cgutils.unpack_tuple(builder, args[2])):
            weight = broadcast(builder, builder.load(cgutils.gep(builder, data, j)))
            total = builder.fadd(total, builder.fmul(weight, entry))
        return total

    return start(start, weights, entries), emit


def _either(compiled: Any, interpreted: Any) -> Any:
    return interpreted if INTERPRETED else intrinsic(compiled)


column = _either(_column, lambda V, rows, i: V[np.ix_(rows, i)])
times = _either(_times, np.multiply)
add_weighted = _either(
    _add_weighted, lambda start, weights, entries: sum(map(np.multiply, weights, entries), start)
)
