"""What the body of a `sweep` computes with: 4 neighbouring entries of a vector, side by side.

The body reads like NumPy, and is NumPy when the compiler is switched off. It may use

    x[i], x[i + 1], x[i] = v      on contiguous vectors of doubles or of booleans; V[row][i]
    + − * /, abs, comparisons     between entries and numbers
    & | ~ !=                      between the results of comparisons
    where, sqrt                   as in NumPy

and plain numbers, loops and branches that do not depend on i. This module teaches Numba those
operations, each as one vector instruction of LLVM.
"""

import operator
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from cglbfgs._kernels import Indices, Mask, Vector

WIDTH = 4

Span = Indices  # the annotation of i
Lanes = Vector  # and of x[i]


def where(condition: Mask, a: Lanes | float, b: Lanes | float) -> Lanes:
    return np.where(condition, a, b)


def sqrt(a: Lanes) -> Lanes:
    return np.sqrt(a)


DOUBLES, _BITS, _BYTES, _POSITIONS = (
    ir.VectorType(entry, WIDTH)
    for entry in (ir.DoubleType(), ir.IntType(1), ir.IntType(8), ir.IntType(32))
)
_SPAN = ir.LiteralStructType([cgutils.intp_t, _BITS])  # the first index, and the lanes in range


class _Doubles(types.Type):
    in_llvm = DOUBLES


class _Flags(types.Type):
    in_llvm = _BITS


class _Span(types.Type):
    in_llvm = _SPAN


doubles, flags, span = _Doubles("lanes of doubles"), _Flags("lanes of flags"), _Span("span")


@register_model(_Doubles)
@register_model(_Flags)
@register_model(_Span)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.in_llvm)


def make_span(builder: Any, first: Any, count: Any) -> tuple[Any, Any]:
    """The span of `count` indices from `first`, and which of its lanes are in range."""
    limit = broadcast(builder, builder.trunc(count, cgutils.int32_t))
    inside = builder.icmp_signed("<", _POSITIONS(list(range(WIDTH))), limit)
    return cgutils.make_anonymous_struct(builder, [first, inside]), inside


def pick(builder: Any, vector: Any, positions: Iterable[int]) -> Any:
    """The vector of the entries at `positions`."""
    chosen = list(positions)
    return builder.shuffle_vector(
        vector, vector, ir.VectorType(cgutils.int32_t, len(chosen))(chosen)
    )


def broadcast(builder: Any, number: Any) -> Any:
    one = builder.insert_element(ir.VectorType(number.type, 1)(None), number, cgutils.int32_t(0))
    return pick(builder, one, [0] * WIDTH)


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    declared = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), args)


def _define(
    function: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]
) -> None:
    """Compile `function` by ``emit(builder, *values)``. A number may stand for `doubles`."""
    forms = product(*([_Doubles, types.Number] if o == doubles else [type(o)] for o in operands))
    accepted: list[Any] = [form for form in forms if set(form) != {types.Number}]

    def result_type(given: tuple[Any, ...]) -> Any:
        return result if any(all(map(isinstance, given, form)) for form in accepted) else None

    typers: dict[int, Any] = {
        1: lambda a: result_type((a,)),
        2: lambda a, b: result_type((a, b)),
        3: lambda a, b, c: result_type((a, b, c)),
    }
    type_callable(function)(lambda _: typers[len(operands)])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if isinstance(kind, types.Number):
                return broadcast(builder, context.cast(builder, value, kind, types.float64))
            return value

        return emit(builder, *map(spread, values, signature.args))

    for form in accepted:
        lower_builtin(function, *form)(lower)


def _comparison(sign: str) -> Callable[..., Any]:
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, sign, a, b)


def _of_llvm(name: str) -> Callable[..., Any]:
    return lambda builder, a: _call(builder, f"llvm.{name}.v{WIDTH}f64", DOUBLES, a)


for _name, _opcode in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, (doubles, doubles), doubles, getattr(ir.IRBuilder, _opcode))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), (doubles, doubles), flags, _comparison(_sign))
_define(operator.neg, (doubles,), doubles, ir.IRBuilder.fneg)
_define(abs, (doubles,), doubles, _of_llvm("fabs"))
_define(sqrt, (doubles,), doubles, _of_llvm("sqrt"))
_define(where, (flags, doubles, doubles), doubles, ir.IRBuilder.select)
_define(operator.and_, (flags, flags), flags, ir.IRBuilder.and_)
_define(operator.or_, (flags, flags), flags, ir.IRBuilder.or_)
_define(operator.ne, (flags, flags), flags, ir.IRBuilder.xor)
_define(operator.invert, (flags,), flags, lambda builder, a: builder.xor(a, _BITS(1)))


@type_callable(operator.add)
def _type_shift(_: Any) -> Callable[..., Any]:
    return lambda i, by: span if i == span and isinstance(by, types.Integer) else None


@lower_builtin(operator.add, _Span, types.Integer)
def _shift(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    by = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.insert_value(values[0], builder.add(builder.extract_value(values[0], 0), by), 0)


def _entries(array: Any, i: Any) -> Any:
    """The type of array[i], or None if this module does not define it."""
    if i == span and isinstance(array, types.Array) and (array.ndim, array.layout) == (1, "C"):
        return {types.float64: doubles, types.boolean: flags}.get(array.dtype)
    return None


@type_callable(operator.getitem)
def _type_load(_: Any) -> Callable[..., Any]:
    return _entries


@type_callable(operator.setitem)
def _type_store(_: Any) -> Callable[..., Any]:
    return lambda array, i, value: types.none if _entries(array, i) == value else None


def _access(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, str, list[Any]]:
    """The stored type, its name in LLVM, and the address, alignment and mask of array[i]."""
    is_double = signature.args[0].dtype == types.float64
    stored, name = (DOUBLES, "f64") if is_double else (_BYTES, "i8")
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    first, inside = (builder.extract_value(values[1], k) for k in range(2))
    address = builder.bitcast(builder.gep(data, [first]), stored.as_pointer())
    return stored, f"v{WIDTH}{name}.p0", [address, cgutils.int32_t(8 if is_double else 1), inside]


# A masked access leaves the lanes beyond the end alone. With a full mask it is a plain access.
@lower_builtin(operator.getitem, types.Array, _Span)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    stored, name, place = _access(context, builder, signature, values)
    loaded = _call(builder, f"llvm.masked.load.{name}", stored, *place, stored(None))
    return loaded if stored == DOUBLES else builder.icmp_unsigned("!=", loaded, _BYTES(None))


@lower_builtin(operator.setitem, types.Array, _Span, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    stored, name, place = _access(context, builder, signature, values)
    value = values[2] if stored == DOUBLES else builder.zext(values[2], _BYTES)
    _call(builder, f"llvm.masked.store.{name}", ir.VoidType(), value, *place)
    return context.get_dummy_value()
