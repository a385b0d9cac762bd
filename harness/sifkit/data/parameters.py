"""The parameters of a file's data part, and the names that they index.

A card that sets a parameter is read once and becomes a `Step`, a closure that a loop may call many
times. It acts on a `Frame`, in which a value is a number, or an array with one for each trip.
"""

import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn, Protocol, TypeVar

import numpy as np

from sifkit import elementary
from sifkit.errors import MOST_CHOICES, Fault, unknown
from sifkit.text.cards import Card, integer, real

T = TypeVar("T")

ASSIGNMENTS = frozenset(
    [f"I{how}" for how in "ERASMD=+-*/"]
    + [f"{kind}{how}" for kind in "RA" for how in "EIASMDF=+-*/("]
)


def _elementary(name: str) -> Callable[[float], float]:
    """Return sifkit's own function, whose bits no machine changes, with the errors of `math`."""

    def function(x: float) -> float:
        result = elementary.on_numbers(name)(x)
        if math.isnan(result) or (x == 0 and math.isinf(result)):
            raise ValueError
        return result

    return function


_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "ABS": abs,
    "SQRT": math.sqrt,
    # A file may truncate a quotient of logarithms to get a size, so these must round correctly.
    "LOG": _elementary("precise_log"),
    **{name.upper(): _elementary(name) for name in ("log10", "exp", "sin", "cos", "tan")},
    **{f"ARC{name.upper()}": _elementary(f"a{name}") for name in ("sin", "cos", "tan")},
    **{f"HYP{name.upper()}": _elementary(f"{name}h") for name in ("sin", "cos", "tan")},
}
# A, S, M and D cards combine a number with a parameter, in that order.
_SIGNS = {"A": "+", "S": "-", "M": "*", "D": "/"}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Names(dict[str, T]):
    """Things of one kind by name. Looking up a name that is missing is a fault."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind

    def __missing__(self, name: str) -> NoReturn:
        if not name:
            raise Fault(f"the name of the {self.kind} is missing")
        raise Fault(unknown(self.kind, name, self if len(self) <= MOST_CHOICES else ()))


class Name(NamedTuple):
    """On an array card, X(I,J) stands for X3,4 while I is 3 and J is 4."""

    stem: str
    indices: tuple[str, ...] = ()


class Frame(Protocol):
    """The parameters, during one trip of the loops or during many at once."""

    @property
    def integers(self) -> Mapping[str, Any]: ...
    def real(self, name: Name) -> Any: ...
    def set_integer(self, name: str, value: Any) -> None: ...
    def set_real(self, name: Name, value: Any) -> None: ...
    def apply(self, function: Callable[..., Any], *values: Any) -> Any:
        """A function of numbers, for each trip."""


Step = Callable[[Frame], None]
_Value = Callable[[Frame], Any]


@lru_cache(1 << 14)
def parse_name(text: str, indexed: bool) -> Name:
    stem, bracket, rest = text.partition("(")
    if not (indexed and bracket):
        return Name(text)
    inside, bracket, _ = rest.partition(")")
    if not bracket:
        raise Fault(f"{text!r} has no closing bracket within its field of 10 columns")
    indices = tuple(index.rstrip() for index in inside.split(",") if index)
    if len(indices) > 3:
        raise Fault(f"{text!r} has more than three indices")
    return Name(stem, indices)


def card_value(card: Card, blank: float = 0.0) -> float | Name:
    """The number in field 4, or on a Z card the parameter in field 5."""
    return parse_name(card.name5, True) if card.code[:1] == "Z" else real(card.field4, blank)


def pairs(card: Card, blank: float = 0.0) -> list[tuple[str, float | Name]]:
    """The names on a card, in fields 3 and 5, with their values."""
    if not (first := card.name3):
        return []
    if (second := card.name5) and card.code[:1] != "Z":
        return [(first, real(card.field4, blank)), (second, real(card.field6, blank))]
    return [(first, card_value(card, blank))]


def assignment(card: Card, override: int | float | None) -> Step:
    """What a parameter card does. The user's `override` takes the place of its number."""
    if not card.name2:
        raise Fault("the name of the parameter is missing")
    if card.code[0] == "I":
        name, whole = card.name2, _integer(card, override)
        return lambda frame: frame.set_integer(name, whole(frame))
    target, compute = parse_name(card.name2, card.code[0] == "A"), _real(card, override)
    return lambda frame: frame.set_real(target, compute(frame))


def _integer(card: Card, override: int | float | None) -> _Value:
    how, a, b = card.code[1], card.name3, card.name5
    if how == "=":
        return lambda frame: frame.integers[a]
    if how == "R":
        name = Name(a)
        return lambda frame: frame.apply(int, frame.real(name))
    if how == "/":
        return lambda frame: frame.apply(_quotient, frame.integers[a], frame.integers[b])
    if how in _OPERATORS:
        combine = _OPERATORS[how]
        return lambda frame: combine(frame.integers[a], frame.integers[b])
    number = integer(card.field4) if override is None else int(override)
    if how == "E":
        return lambda frame: number
    if how == "D":
        return lambda frame: frame.apply(_quotient, number, frame.integers[a])
    combine = _OPERATORS[_SIGNS[how]]
    return lambda frame: combine(number, frame.integers[a])


def _real(card: Card, override: int | float | None) -> _Value:
    indexed, how, text = card.code[0] == "A", card.code[1], card.name3
    if how == "E":
        number = real(card.field4) if override is None else float(override)
        return lambda frame: number
    if how == "I":
        return lambda frame: _to_real(frame.integers[text])
    if how in "F(":
        if text not in _FUNCTIONS:
            raise Fault(unknown("function", text, _FUNCTIONS))
        function = _FUNCTIONS[text]
        if how == "F":
            number = real(card.field4)
            return lambda frame: function(number)
        argument = parse_name(card.name5, indexed)
        return lambda frame: frame.apply(function, frame.real(argument))
    a = parse_name(text, indexed)
    if how == "=":
        return lambda frame: frame.real(a)
    combine = _OPERATORS[_SIGNS.get(how, how)]
    if how in _SIGNS:
        number = real(card.field4)
        return lambda frame: combine(number, frame.real(a))
    b = parse_name(card.name5, indexed)
    return lambda frame: combine(frame.real(a), frame.real(b))


def _quotient(a: int, b: int) -> int:
    return a // b if (a < 0) == (b < 0) else -(-a // b)


def _to_real(value: Any) -> Any:
    """CUTEst converts an integer parameter by way of single precision."""
    if isinstance(value, np.ndarray):
        return value.astype(np.float32).astype(np.float64)
    return float(value if abs(value) <= 2**24 else np.float32(value))
