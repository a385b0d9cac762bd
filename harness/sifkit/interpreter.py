"""Run the data part of a file: its parameters, its indexed names and its DO loops.

A card is read once and becomes a `Step`, a closure that a loop may then call many times. What a
data card does is up to the reader of its section, in `sections`.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar

import numpy as np

from sifkit import limits
from sifkit.cards import Card, Section, integer, real
from sifkit.errors import Fault, on_line, unknown

T = TypeVar("T")
Step = Callable[[], object]
Name = Callable[[], str]
Value = Callable[[], float]

ASSIGNMENTS = frozenset(
    [f"I{how}" for how in "ERASMD=+-*/"]
    + [f"{kind}{how}" for kind in "RA" for how in "EIASMDF=+-*/("]
)

_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "ABS": abs,
    "SQRT": math.sqrt,
    "EXP": math.exp,
    "LOG": math.log,
    "LOG10": math.log10,
    "SIN": math.sin,
    "COS": math.cos,
    "TAN": math.tan,
    "ARCSIN": math.asin,
    "ARCCOS": math.acos,
    "ARCTAN": math.atan,
    "HYPSIN": math.sinh,
    "HYPCOS": math.cosh,
    "HYPTAN": math.tanh,
}
# A, S, M and D cards combine a number with a parameter, in that order.
_SIGNS = {"A": "+", "S": "-", "M": "*", "D": "/"}
_INTEGER_BOUND = 2**63


class Names(dict[str, T]):
    """Things of one kind by name. Looking up a name that is missing is a fault."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind

    def __missing__(self, name: str) -> NoReturn:
        if not name:
            raise Fault(f"the name of the {self.kind} is missing")
        raise Fault(unknown(self.kind, name, self if len(self) <= 20 else ()))


def _quotient(a: int, b: int) -> int:
    return a // b if (a < 0) == (b < 0) else -(-a // b)


def _to_real(value: int) -> float:
    """CUTEst converts an integer parameter by way of single precision."""
    return float(value if abs(value) <= 2**24 else np.float32(value))


_REAL_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_INTEGER_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {**_REAL_OPERATORS, "/": _quotient}


class Parameters:
    def __init__(self, overrides: Mapping[int, int | float]) -> None:
        self.integers: Names[int] = Names("integer parameter")
        self.reals: Names[float] = Names("real parameter")
        self._overrides = overrides

    def name(self, text: str, indexed: bool) -> Name:
        """On an array card, X(I,J) stands for X3,4 while I is 3 and J is 4."""
        stem, bracket, rest = text.partition("(")
        if not (indexed and bracket):
            return lambda: text
        inside, bracket, _ = rest.partition(")")
        if not bracket:
            raise Fault(f"{text!r} has no closing bracket within its field of 10 columns")
        at = self.integers
        match [index.rstrip() for index in inside.split(",") if index]:
            case []:
                return lambda: stem
            case [i]:
                return lambda: f"{stem}{at[i]}"
            case [i, j]:
                return lambda: f"{stem}{at[i]},{at[j]}"
            case [i, j, k]:
                return lambda: f"{stem}{at[i]},{at[j]},{at[k]}"
        raise Fault(f"{text!r} has more than three indices")

    def value(self, card: Card, blank: float = 0.0) -> Value:
        """The number in field 4, or on a Z card the parameter in field 5."""
        if card.code.startswith("Z"):
            return self._lookup(card.name5, indexed=True)
        number = real(card.field4, blank)
        return lambda: number

    def pairs(self, card: Card, blank: float = 0.0) -> list[tuple[str, Value]]:
        """The names on a card, in fields 3 and 5, with their values."""
        pairs = [(card.name3, self.value(card, blank))] if card.name3 else []
        if pairs and card.name5 and not card.code.startswith("Z"):
            number = real(card.field6, blank)
            pairs.append((card.name5, lambda: number))
        return pairs

    def assignment(self, card: Card) -> Step:
        if not card.name2:
            raise Fault("the name of the parameter is missing")
        if card.code[0] == "I":
            integers, name, whole = self.integers, card.name2, self._integer(card)

            def set_integer() -> None:
                integers[name] = value = whole()
                if abs(value) >= _INTEGER_BOUND:
                    raise OverflowError

            return set_integer
        reals, compute = self.reals, self._real(card)
        target = self.name(card.name2, indexed=card.code[0] == "A")

        def set_real() -> None:
            reals[target()] = value = compute()
            if value - value:
                raise OverflowError

        return set_real

    def _integer(self, card: Card) -> Callable[[], int]:
        at, how, a, b = self.integers, card.code[1], card.name3, card.name5
        if how == "=":
            return lambda: at[a]
        if how == "R":
            return lambda: int(self.reals[a])
        if how in _INTEGER_OPERATORS:
            combine = _INTEGER_OPERATORS[how]
            return lambda: combine(at[a], at[b])
        number = int(self._overrides.get(card.line, integer(card.field4)))
        if how == "E":
            return lambda: number
        combine = _INTEGER_OPERATORS[_SIGNS[how]]
        return lambda: combine(number, at[a])

    def _real(self, card: Card) -> Value:
        indexed, how = card.code[0] == "A", card.code[1]
        if how == "E":
            number = float(self._overrides.get(card.line, real(card.field4)))
            return lambda: number
        if how == "I":
            at, name = self.integers, card.name3
            return lambda: _to_real(at[name])
        if how in "F(":
            if card.name3 not in _FUNCTIONS:
                raise Fault(unknown("function", card.name3, _FUNCTIONS))
            function = _FUNCTIONS[card.name3]
            argument = self.value(card) if how == "F" else self._lookup(card.name5, indexed)
            return lambda: function(argument())
        a = self._lookup(card.name3, indexed)
        if how == "=":
            return a
        combine = _REAL_OPERATORS[_SIGNS.get(how, how)]
        if how in _SIGNS:
            number = real(card.field4)
            return lambda: combine(number, a())
        b = self._lookup(card.name5, indexed)
        return lambda: combine(a(), b())

    def _lookup(self, text: str, indexed: bool) -> Value:
        reals = self.reals
        if not (indexed and "(" in text):
            return lambda: reals[text]
        name = self.name(text, indexed)
        return lambda: reals[name()]


# Reads a data card of one section, and gives what it does.
Reader = Callable[[Card], Iterable[Step]]


class StepBudgetSpent(Exception):
    """The file takes more steps than the caller cares to wait for."""


@dataclass
class _Loop:
    card: Card
    stride: str | None = None
    body: list[tuple[int, Step]] = field(default_factory=list)


class Interpreter:
    """Runs sections one after another, and counts the steps that they take."""

    def __init__(
        self, parameters: Parameters, tables: Sequence[Names[Any]], step_budget: int | None = None
    ) -> None:
        self._parameters = parameters
        self._tables = [*tables, parameters.reals]
        self._step_budget = step_budget
        self._steps = 0
        # How often the loops now running would repeat an inner loop.
        self._repeats = 1

    def run(self, section: Section, read: Reader) -> None:
        loops: list[_Loop] = []
        for card in section.cards:
            with on_line(card.line):
                code = card.code
                if code == "DO":
                    if len(loops) == limits.LOOP_DEPTH:
                        raise Fault(f"loops nest more than {limits.LOOP_DEPTH} deep")
                    loops.append(_Loop(card))
                elif code == "DI":
                    if not loops or loops[-1].card.name2 != card.name2:
                        raise Fault(f"DI {card.name2} does not follow DO {card.name2}")
                    loops[-1].stride = card.name3
                elif code in ("OD", "ND"):
                    # As in CUTEst, OD closes the innermost loop whatever name it gives.
                    for _ in range(len(loops) if code == "ND" else min(len(loops), 1)):
                        loop = loops.pop()
                        self._place(loops, loop.card.line, [self._loop_step(loop)])
                elif code in ASSIGNMENTS:
                    self._place(loops, card.line, [self._parameters.assignment(card)])
                else:
                    self._place(loops, card.line, read(card))
        if loops:
            card = loops[-1].card
            raise Fault(f"DO {card.name2} has no OD or ND in its section", card.line)

    def _place(self, loops: list[_Loop], line: int, steps: Iterable[Step]) -> None:
        """Add steps to the open loop, or run them if there is none."""
        body = [(line, step) for step in steps]
        if loops:
            loops[-1].body += body
        else:
            _repeat(body, {}, "", range(1))

    def _loop_step(self, loop: _Loop) -> Step:
        integers = self._parameters.integers
        counter, first, last = loop.card.name2, loop.card.name3, loop.card.name5

        def step() -> None:
            start, stop = integers[first], integers[last]
            stride = 1 if loop.stride is None else integers[loop.stride]
            if stride == 0:
                raise Fault(f"DO {counter} has an increment of 0")
            trips = (stop - start) // stride + 1
            if trips <= 0:
                return
            self._charge(counter, trips, max(len(loop.body), 1))
            outer = self._repeats
            self._repeats *= trips
            values = range(start, start + trips * stride, stride)
            if self._step_budget is not None and self._steps > self._step_budget:
                # One trip is enough to reach a loop inside this one that is over the limit.
                _repeat(loop.body, integers, counter, values[:1])
                raise StepBudgetSpent
            _repeat(loop.body, integers, counter, values)
            self._repeats = outer

        return step

    def _charge(self, counter: str, trips: int, cards: int) -> None:
        """Refuse a loop before its first trip, if it or the nest around it is too long."""
        if trips > limits.LOOP_TRIPS:
            raise Fault(f"DO {counter} has {trips:,} trips; the limit is {limits.LOOP_TRIPS:,}")
        self._steps += trips * cards
        if max(self._steps, self._repeats * trips * cards) > limits.STEPS:
            raise Fault(f"the loops would run more than the limit of {limits.STEPS:,} cards")
        if self._steps > limits.NAMES:
            for table in self._tables:
                if len(table) > limits.NAMES:
                    raise Fault(f"more than the limit of {limits.NAMES:,} {table.kind}s")


def _repeat(
    body: list[tuple[int, Step]], integers: dict[str, int], counter: str, values: range
) -> None:
    line = 0
    try:
        for integers[counter] in values:
            for line, step in body:  # noqa: B007
                step()
    except Fault as fault:
        fault.line = fault.line or line
        raise
    except ZeroDivisionError:
        raise Fault("division by zero", line) from None
    except OverflowError:
        raise Fault("the result is too large", line) from None
    except ValueError:
        raise Fault("the argument lies outside the domain of the function", line) from None
