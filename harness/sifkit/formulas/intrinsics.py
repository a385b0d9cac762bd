"""Fortran's intrinsic functions, each as a term in the operations of a `Graph`.

A term is an operation's name followed by its operands, a number, or one of the arguments a and b.
"""

import math
from typing import NamedTuple


class Intrinsic(NamedTuple):
    """`result` names the type of the result, if that is not the type of the arguments."""

    term: object
    takes_integers: bool = False
    result: str | None = None


def _in_turns(function: str, half_turn: float) -> object:
    """Return the sine or cosine of an angle in degrees or half turns, exact at right angles.

    With a = k quarter turns + r, the result is ±sin r or ±cos r, chosen by k mod 4.
    """
    angle = ("fmod", "a", 2 * half_turn)
    k = ("round", ("div", angle, half_turn / 2))
    r = ("mul", ("sub", angle, ("mul", k, half_turn / 2)), math.pi / half_turn)
    quadrant = ("fmod", ("add", k, 4 if function == "sin" else 5), 4)
    size = ("select", ("fmod", quadrant, 2), ("cos", r), ("sin", r))
    return ("select", ("lt", quadrant, 2), size, ("sub", 0, size))


def _scaled(value: object, exponent: object) -> object:
    """Multiply by a power of 2 in two steps, since the power itself may be out of range."""
    half = ("trunc", ("mul", exponent, 0.5))
    return ("mul", ("mul", value, ("powi", 2, half)), ("powi", 2, ("sub", exponent, half)))


_REMAINDER = ("fmod", "a", "b")
_WRONG_SIGN = ("lt", ("mul", _REMAINDER, ("copysign", 1, "b")), 0)
_EXPONENT = ("select", "a", ("add", ("logb", "a"), 1), 0)
_ELEMENTARY = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
_UNITS = {"D": 180, "PI": 1}

# Each table is by a function's spellings, which include those of Fortran 77 and of gfortran.
_OF_ONE = {
    **{f"{f} D{f}".upper(): Intrinsic((f, "a")) for f in f"{_ELEMENTARY} erf erfc".split()},
    "ALOG": Intrinsic(("log", "a")),
    "ALOG10": Intrinsic(("log10", "a")),
    "ABS DABS IABS": Intrinsic(("fabs", "a"), True),
    "AINT DINT": Intrinsic(("trunc", "a"), True),
    "INT IFIX IDINT": Intrinsic(("trunc", "a"), True, "INTEGER"),
    "ANINT DNINT": Intrinsic(("round", "a")),
    "NINT IDNINT": Intrinsic(("round", "a"), result="INTEGER"),
    "FLOOR": Intrinsic(("floor", "a"), result="INTEGER"),
    "CEILING": Intrinsic(("ceil", "a"), result="INTEGER"),
    "REAL FLOAT SNGL": Intrinsic("a", True, "SINGLE"),
    "DBLE DFLOAT": Intrinsic("a", True, "DOUBLE"),
    "EXPONENT": Intrinsic(_EXPONENT, result="INTEGER"),
    "FRACTION": Intrinsic(_scaled("a", ("neg", _EXPONENT))),
    "ERFC_SCALED": Intrinsic(("erfcx", "a")),
    "GAMMA DGAMMA": Intrinsic(("tgamma", "a")),
    "LOG_GAMMA LGAMMA ALGAMA DLGAMA": Intrinsic(("lgamma", "a")),
    **{
        f"BESSEL_{kind}{n} BES{kind}{n} DBES{kind}{n}": Intrinsic((f"{kind.lower()}v", n, "a"))
        for kind in "JY"
        for n in (0, 1)
    },
    **{
        f"{f.upper()}{unit}": Intrinsic(term)
        for unit, half_turn in _UNITS.items()
        for f, term in {
            "sin": _in_turns("sin", half_turn),
            "cos": _in_turns("cos", half_turn),
            "tan": ("div", _in_turns("sin", half_turn), _in_turns("cos", half_turn)),
            **{f: ("mul", ("div", (f, "a"), math.pi), half_turn) for f in ("asin", "acos", "atan")},
        }.items()
    },
}
_OF_TWO = {
    "ATAN2 DATAN2 ATAN": Intrinsic(("atan2", "a", "b")),
    **{
        f"ATAN2{unit} ATAN{unit}": Intrinsic(("mul", ("div", ("atan2", "a", "b"), math.pi), half))
        for unit, half in _UNITS.items()
    },
    "MOD AMOD DMOD": Intrinsic(_REMAINDER, True),
    "MODULO": Intrinsic(("select", _WRONG_SIGN, ("add", _REMAINDER, "b"), _REMAINDER), True),
    "SIGN DSIGN ISIGN": Intrinsic(("copysign", "a", "b"), True),
    "DIM DDIM IDIM": Intrinsic(("max", ("sub", "a", "b"), 0), True),
    "HYPOT": Intrinsic(("hypot", "a", "b")),
    "DPROD": Intrinsic(("mul", "a", "b"), result="DOUBLE"),
    "SCALE": Intrinsic(_scaled("a", "b")),
    "NEAREST": Intrinsic(("nextafter", "a", ("copysign", math.inf, "b"))),
    "BESSEL_JN BESJN DBESJN": Intrinsic(("jv", "a", "b")),
    "BESSEL_YN BESYN DBESYN": Intrinsic(("yv", "a", "b")),
    "MAX MAX0 AMAX1 DMAX1": Intrinsic(("max", "a", "b"), True),
    "MIN MIN0 AMIN1 DMIN1": Intrinsic(("min", "a", "b"), True),
    "MAX1": Intrinsic(("max", "a", "b"), True, "INTEGER"),
    "MIN1": Intrinsic(("min", "a", "b"), True, "INTEGER"),
    "AMAX0": Intrinsic(("max", "a", "b"), True, "SINGLE"),
    "AMIN0": Intrinsic(("min", "a", "b"), True, "SINGLE"),
}
# By name and number of arguments. MAX and MIN also take more than two.
INTRINSICS = {
    (name, arity): intrinsic
    for arity, table in ((1, _OF_ONE), (2, _OF_TWO))
    for names, intrinsic in table.items()
    for name in names.split()
}
