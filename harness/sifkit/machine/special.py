"""The operations that run one lane at a time: a loop, or a call to the C library or to SciPy.

`powi`, `fmod`, `logb` and `nextafter` give the same bits everywhere. The last bits of the others
depend on the library.
"""

import re
from collections.abc import Callable
from functools import cache, partial

from sifkit.elementary import FUNCTIONS
from sifkit.native.ir import DOUBLE, INTEGER, POINTER, Value, pack, subroutine, where
from sifkit.native.python import opened

_IN_C = "fmod logb nextafter hypot asinh acosh atanh erf erfc tgamma lgamma".split()  # noqa: SIM905
_IN_SCIPY = ("erfcx", "psi", "jv", "yv")


def _in_c(name: str, *operands: Value) -> Value:
    return operands[0].writer.call(name, operands, DOUBLE)


def _in_scipy(name: str, *operands: Value) -> Value:
    writer = operands[0].writer
    function = writer.constant(_scipy_address(name, len(operands)), POINTER)
    # Cython gives every such function a last argument, which it does not use.
    return writer.call(function, [*operands, writer.constant(0, "i32")], DOUBLE)


@cache
def _scipy_address(name: str, arity: int) -> int:
    """Find the version for doubles among the C functions that SciPy exports for Cython."""
    from scipy.special import cython_special

    for key, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_\d+)?{name}", key):
            signature, address = opened(capsule)
            if signature.startswith(b"double (" + b"double, " * arity + b"int"):
                return address
    raise ImportError(f"this version of SciPy does not export {name} for doubles")


@subroutine
def _whole_power(x: Value, n: Value) -> list[Value]:
    """Return xⁿ by repeated squaring, for a whole number n that is known only at run time."""
    writer, fits = x.writer, abs(n) < 2.0**31
    bits = where(fits, abs(n), 0.0).cast("fptosi", INTEGER)
    length = 64 - writer.call("llvm.ctlz.i64", [bits, writer.constant(0, "i1")], INTEGER)
    with writer.loop(0, length, carried=[x, x.like(1.0)]) as (k, carried):
        base, product = carried
        carried[:] = base * base, where(((bits >> k) & 1).equals(1), base * product, product)
    power = where(n < 0.0, 1.0 / carried[1], carried[1])
    with writer.when(~fits, [power]) as result:
        result[0] = FUNCTIONS["pow"](x, n)
    return result


def _by_lane(function: Callable[..., Value], *operands: Value) -> Value:
    return pack([function(*lane) for lane in zip(*map(Value.unpack, operands), strict=True)])


SPECIAL_FUNCTIONS: dict[str, Callable[..., Value]] = {
    "powi": partial(_by_lane, lambda x, n: _whole_power(x, n)[0]),
    **{name: partial(_by_lane, partial(_in_c, name)) for name in _IN_C},
    **{name: partial(_by_lane, partial(_in_scipy, name)) for name in _IN_SCIPY},
}
