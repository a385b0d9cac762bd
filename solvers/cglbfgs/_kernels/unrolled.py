"""Operations on tuples for use inside kernels, written out entry by entry.

LLVM vectorises a loop over i only if nothing inside it loops, and it gives up unrolling a loop over
eight pairs or more by itself.
"""

from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cglbfgs._jit import VECTORISE

_FLAGS = tuple(sorted(VECTORISE))


def _column(typing: Any, V: Any, rows: Any, i: Any) -> Any:
    """The tuple of V[row, i] for each row."""
    result = types.UniTuple(V.dtype, len(rows))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(V)(context, builder, args[0])
        entries = [
            builder.load(cgutils.get_item_pointer(context, builder, V, array, [row, args[2]]))
            for row in cgutils.unpack_tuple(builder, args[1])
        ]
        return context.make_tuple(builder, result, entries)

    return result(V, rows, i), emit


def _gather(typing: Any, v: Any, like: Any) -> Any:
    """The first entries of v, in a tuple as long as `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(v)(context, builder, args[0]).data
        entries = [builder.load(cgutils.gep(builder, data, j)) for j in range(len(like))]
        return context.make_tuple(builder, signature.return_type, entries)

    return types.UniTuple(v.dtype, len(like))(v, like), emit


def _zeros(typing: Any, like: Any) -> Any:
    """A tuple of zeros as long as `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant_null(signature.return_type)

    return types.UniTuple(types.float64, len(like))(like), emit


def _add_multiple(typing: Any, sums: Any, terms: Any, factor: Any) -> Any:
    """The tuple sums + terms·factor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entries = [
            builder.fadd(total, builder.fmul(term, args[2], flags=_FLAGS), flags=_FLAGS)
            for total, term in _side_by_side(builder, args[0], args[1])
        ]
        return context.make_tuple(builder, sums, entries)

    return sums(sums, terms, factor), emit


def _add_dot(typing: Any, start: Any, a: Any, b: Any) -> Any:
    """start + aᵀb."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = args[0]
        for left, right in _side_by_side(builder, args[1], args[2]):
            total = builder.fadd(total, builder.fmul(left, right, flags=_FLAGS), flags=_FLAGS)
        return total

    return start(start, a, b), emit


def _side_by_side(builder: Any, a: Any, b: Any) -> Any:
    return zip(cgutils.unpack_tuple(builder, a), cgutils.unpack_tuple(builder, b), strict=True)


def _either(compiled: Any, interpreted: Any) -> Any:
    return interpreted if numba.config.DISABLE_JIT else intrinsic(compiled)  # type: ignore[attr-defined]


column = _either(_column, lambda V, rows, i: V[rows, i])
gather = _either(_gather, lambda v, like: v[: len(like)])
zeros = _either(_zeros, lambda like: (0.0,) * len(like))
add_multiple = _either(_add_multiple, lambda sums, terms, factor: sums + terms * factor)
add_dot = _either(_add_dot, lambda start, a, b: start + a @ b)
