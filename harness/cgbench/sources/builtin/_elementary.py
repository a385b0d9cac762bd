"""sifkit's elementary functions, for the built-in problems. They give the same bits everywhere.

Kernels and plain Python can both call `sincos`, `exp` and `log`, which work in place on a
contiguous vector, and `power`. For set-up code, ``evaluate("sin", values)`` returns a new array.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

from cgbench.problem import Vector
from sifkit import elementary, native
from sifkit.elementary import evaluate
from sifkit.native.ir import DOUBLE, Value, Writer

# A digest of the code that a kernel takes in from here, for the key of its cache.
CODE_DIGEST = hashlib.sha256(
    b"".join(
        path.read_bytes()
        for package in (elementary, native)
        for path in sorted(Path(str(package.__file__)).parent.glob("*.py"))
    )
    + Path(__file__).read_bytes()
).hexdigest()
_LANES = 8


def sincos(a: Vector, cosines: Vector) -> None:
    """Replace `a` by its sines, and put its cosines at the start of `cosines`."""
    cosines[: a.size], a[:] = evaluate("cos", a), evaluate("sin", a)


def exp(a: Vector) -> None:
    """Replace `a` by its exponentials."""
    a[:] = evaluate("exp", a)


def log(a: Vector) -> None:
    """Replace `a` by its natural logarithms."""
    a[:] = evaluate("log", a)


def power(x: float, y: float) -> float:
    """Return xʸ. Use it in place of ``**`` with a real exponent, which calls the C library."""
    return elementary.on_numbers("pow", 2)(x, y)


def _offer_in_place(function: Callable[..., None], *names: str) -> None:
    """Let kernels call `function`: its k-th vector receives ``names[k]`` of the first vector."""

    @extending.type_callable(function)
    def _type(context: Any) -> Callable[..., Any]:
        def typer(a: Any, cosines: Any = None) -> Any:
            arrays = (a, cosines)[: len(names)]
            return types.none if all(array == types.float64[::1] for array in arrays) else None

        return typer if len(names) == 2 else lambda a: typer(a)

    @extending.lower_builtin(function, *[types.Array] * len(names))
    def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, *others = (
            context.make_array(kind)(context, builder, argument)
            for kind, argument in zip(signature.args, arguments, strict=True)
        )
        values = [first.nitems, first.data, first.data, *(array.data for array in others)]
        loop = elementary.array_loop(names, 1, _LANES)
        _call(context, builder, function.__name__, loop, None, values)
        return context.get_dummy_value()


_offer_in_place(sincos, "sin", "cos")
_offer_in_place(exp, "exp")
_offer_in_place(log, "log")


@extending.type_callable(power)
def _type_power(context: Any) -> Callable[..., Any]:
    return lambda x, y: types.float64 if x == y == types.float64 else None


@extending.lower_builtin(power, types.float64, types.float64)
def _lower_power(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    writer = Writer(DOUBLE, DOUBLE)
    result = elementary.FUNCTIONS["pow"](*writer.arguments)
    return _call(context, builder, "power", writer, result, arguments)


def _call(
    context: Any, builder: Any, name: str, writer: Writer, result: Value | None, arguments: Any
) -> Any:
    """Link a function of sifkit's into the kernel that Numba is compiling, and call it."""
    name = f"sifkit_{name}_{CODE_DIGEST[:8]}"
    module = binding.parse_assembly(writer.text(name, result))
    for needed, body in writer.needed().items():
        module.link_in(binding.parse_assembly(body.text(needed)))
    for needed in writer.needed():
        module.get_function(needed).linkage = "internal"
    library = context.codegen().create_library(name)
    module.triple, module.data_layout = builder.module.triple, builder.module.data_layout
    library.add_llvm_module(module)
    context.add_linking_libs([library])
    returned = ir.VoidType() if result is None else ir.DoubleType()
    kind = ir.FunctionType(returned, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
