"""The order in which every long sum is added up, which is the same on every processor.

A sum over lo ≤ i < hi keeps four partial sums. The k-th, pₖ, takes the terms lo + k, lo + k + 4,
... in turn. The result is (p₀ + p₂) + (p₁ + p₃).

A processor holds the four in one register or in two, which changes its speed and not the result.
More would be slower, since a sweep with many sums would run out of registers.
Where a vector is cut into blocks or chunks, their sums are added from first to last.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cglbfgs._jit import INTERPRETED, inlined, kernel
from cglbfgs._kernels import Vector, lanes
from cglbfgs._kernels.lanes import WIDTH

_TUPLES: Any = types.BaseTuple


def ordered_sum(terms: Vector) -> float:
    """Σ terms, in NumPy. The compiled sweeps give exactly this."""
    partial_sums = np.zeros(WIDTH)
    for start in range(0, terms.size, WIDTH):
        some = terms[start : start + WIDTH]
        partial_sums[: some.size] += some
    while partial_sums.size > 1:
        partial_sums = np.add(*np.split(partial_sums, 2))
    return partial_sums[0]


def sweep(body: Callable[..., Any]) -> Callable[..., Any]:
    """Make ``body(i, *args)`` into a kernel ``(lo, hi, *args)`` that runs it for lo ≤ i < hi.

    In the body, `i` stands for several indices at once, as in NumPy: see `lanes`. The body returns
    nothing, a term, or a tuple of terms, and the kernel returns the sum of each over i. A term that
    is a comparison counts 1 where it is true. No bounds are checked.
    """
    # The arguments are written out, because Numba is slow to pass *args.
    name, args = body.__name__, ", ".join(list(inspect.signature(body).parameters)[1:])
    source = f"def {name}(lo, hi, {args}): return loop(lo, hi, ({args},))"
    loop = _interpreted_loop(body) if INTERPRETED else _compiled_loop(inlined(body))
    scope: dict[str, Any] = {"__name__": body.__module__, "loop": loop}
    exec(compile(source, body.__code__.co_filename, "exec"), scope)
    scope[name].__doc__, scope[name].__qualname__ = body.__doc__, f"{body.__qualname__}_sweep"
    return kernel(scope[name])


def _interpreted_loop(body: Callable[..., Any]) -> Callable[..., Any]:
    def sums(terms: Any) -> Any:
        if terms is None:
            return None
        is_several = isinstance(terms, tuple) or terms.ndim == 2
        return tuple(map(sums, terms)) if is_several else ordered_sum(terms)

    return lambda lo, hi, args: sums(body(np.arange(lo, hi), *args))


def _compiled_loop(body: Any) -> Any:
    def loop(typing: Any, lo: Any, hi: Any, args: Any) -> Any:
        callee = typing.resolve_value_type(body)
        call = typing.resolve_function_type(callee, (lanes.span, *args), {})
        term_type = call.return_type

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            start, end, packed = values
            given = zip(cgutils.unpack_tuple(builder, packed), args, call.args[1:], strict=True)
            arguments = [context.cast(builder, *argument) for argument in given]
            partial_sums = _zeroed_sums(builder, term_type)

            def visit(first: Any, count: Any) -> None:
                span, inside = lanes.make_span(builder, first, count)
                terms = context.get_function(callee, call)(builder, [span, *arguments])
                _accumulate(builder, partial_sums, terms, term_type, inside)

            width = start.type(WIDTH)
            left_over = builder.urem(builder.sub(end, start), width)
            last = builder.sub(end, left_over)
            with cgutils.for_range_slice(builder, start, last, width) as (first, _):
                visit(first, width)
            with builder.if_then(builder.icmp_signed("<", last, end)):
                visit(last, left_over)
            return _fold(context, builder, partial_sums, signature.return_type)

        return _sum_type(term_type)(types.intp, types.intp, args), emit

    return intrinsic(loop)


def _sum_type(term_type: Any) -> Any:
    if isinstance(term_type, _TUPLES):
        return types.BaseTuple.from_types([_sum_type(part) for part in term_type])
    return types.none if term_type == types.none else types.float64


def _zeroed_sums(builder: Any, term_type: Any) -> Any:
    """Room for the partial sums of each term, nested as the terms are."""
    if isinstance(term_type, _TUPLES):
        return [_zeroed_sums(builder, part) for part in term_type]
    if term_type == types.none:
        return None
    return cgutils.alloca_once_value(builder, lanes.DOUBLES(0.0))


def _accumulate(builder: Any, partial_sums: Any, terms: Any, term_type: Any, inside: Any) -> None:
    if isinstance(partial_sums, list):
        for k, part in enumerate(partial_sums):
            _accumulate(builder, part, builder.extract_value(terms, k), term_type[k], inside)
    elif partial_sums is not None:
        if term_type == lanes.flags:
            terms = builder.select(terms, lanes.DOUBLES(1.0), lanes.DOUBLES(0.0))
        terms = builder.select(inside, terms, lanes.DOUBLES(0.0))
        builder.store(builder.fadd(builder.load(partial_sums), terms), partial_sums)


def _fold(context: Any, builder: Any, partial_sums: Any, sum_type: Any) -> Any:
    if partial_sums is None:
        return context.get_dummy_value()
    if isinstance(partial_sums, list):
        parts = [
            _fold(context, builder, *pair) for pair in zip(partial_sums, sum_type, strict=True)
        ]
        return context.make_tuple(builder, sum_type, parts)
    rest = builder.load(partial_sums)
    while (count := rest.type.count) > 1:
        low, high = range(count // 2), range(count // 2, count)
        rest = builder.fadd(lanes.pick(builder, rest, low), lanes.pick(builder, rest, high))
    return builder.extract_element(rest, cgutils.int32_t(0))
