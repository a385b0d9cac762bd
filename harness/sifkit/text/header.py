"""What a file says of itself, read without decoding it: its parameters, class and optimum.

A user may set the parameters on IE and RE cards that are marked ``$-PARAMETER``. A file lists their
other values on cards that are commented out. Each function takes the lines from `cards.read_lines`.
"""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from typing import NamedTuple

from sifkit import limits
from sifkit.errors import Fault, ParameterError, unknown
from sifkit.text.cards import NUMBER_WIDTH, Card, integer, real

Params = Mapping[str, int | float]

_MARKED = re.compile(r"[ *][IR]E \S.*\$-PARAMETER")
# S2MPJ's edition writes C-C before the code.
_CLASSIFICATION = re.compile(
    r"classification\W+(?:C-C)?((\w)(\w)(\w)(\d)-(\w)(\w)-(\w+)-(\w*))", re.IGNORECASE
)
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[ED]?[+-]\d+|[ED]\d+)?"
# Such as ``*LO SOLTN(100)  -4.9D-1`` or ``*XL SOLUTION  5.0 $ (N=50)``.
_SOLUTION = re.compile(
    rf"\* ?(?:LO|XL|ZL) +SOL(?:TN|UTION)?(?: ?\(([^)]*)\)|(\S+))? +({_NUMBER})(?!\S)(.*)", re.I
)
_SETTING = re.compile(rf"([A-Z][\w-]*) *= *({_NUMBER})", re.I)


class Classification(NamedTuple):
    """The parts of a code such as ``SUR2-AN-V-0``. `n` and `m` are None if they can vary.

    It is a comment, which may be wrong, and its `n` counts fixed variables.
    """

    code: str
    objective: str
    constraints: str
    regularity: str
    degree: int
    origin: str
    internal: str
    n: int | None
    m: int | None


def classification(lines: Iterable[str]) -> Classification | None:
    """The classification in a file's comments, if it has one."""
    found = _CLASSIFICATION.search("\n".join(lines))
    if found is None:
        return None
    code, objective, constraints, regularity, degree, origin, internal, *sizes = map(
        str.upper, found.groups()
    )
    n, m = (int(size) if size.isdecimal() else None for size in sizes)
    return Classification(
        code, objective, constraints, regularity, int(degree), origin, internal, n, m
    )


def parameter_cards(lines: Iterable[str]) -> dict[str, list[Card]]:
    """The marked cards of each parameter, in force or commented out, in the file's order."""
    marked: dict[str, list[Card]] = {}
    for number, text in enumerate(lines, 1):
        if "$-PARAMETER" in text and _MARKED.match(text):
            card = Card(number, text)
            marked.setdefault(card.name2, []).append(card)
    return marked


def card_value(card: Card) -> int | float:
    """The value on a parameter's card. If it is no number, 0: the decoder says what is wrong."""
    with suppress(Fault):
        return integer(card.field4) if card.code == "IE" else real(card.field4)
    return 0 if card.code == "IE" else 0.0


def _in_force(cards: list[Card]) -> list[Card]:
    """Return the cards that are not commented out, or the first card if all are."""
    return [card for card in cards if card.text[0] == " "] or cards[:1]


def declared_parameters(lines: Iterable[str]) -> dict[str, int | float]:
    """The default of each parameter. Its type is the parameter's."""
    return {
        name: card_value(_in_force(cards)[-1]) for name, cards in parameter_cards(lines).items()
    }


def listed_values(lines: Iterable[str]) -> dict[str, list[int | float]]:
    """The distinct values that the file lists for each parameter, in its order."""
    return {
        name: list(dict.fromkeys(map(card_value, cards)))
        for name, cards in parameter_cards(lines).items()
    }


def stated_optimum(lines: Iterable[str], parameters: Params) -> float | None:
    """The one optimal value that the comments give for these parameters, or else None.

    A value is labelled with the parameters by name, or in their order. In a file with parameters,
    one with no label is taken to hold at every size only if it is 0 or 1.
    """
    lines = list(lines)
    chosen = {**declared_parameters(lines), **parameters}
    by_name = {name.upper(): value for name, value in chosen.items()}
    found = set()
    for match in filter(None, map(_SOLUTION.match, lines)):
        with suppress(Fault):
            label, value = match[1] or match[2] or "", real(match[3])
            if settings := _SETTING.findall(f"{label} {match[4]}"):
                holds = all(by_name.get(name.upper()) == real(text) for name, text in settings)
            elif label and chosen:
                numbers = [real(text.strip()) for text in label.split(",")]
                holds = numbers == list(chosen.values())[: len(numbers)]
            else:
                holds = not chosen or value in (0, 1)
            if holds:
                found.add(value)
    return found.pop() if len(found) == 1 else None


def checked_parameters(problem: str, given: Params, declared: Params) -> dict[str, int | float]:
    """`given`, with the names and types that the problem declares."""
    by_case = {name.upper(): name for name in declared}
    # By the collection's custom the first whole-number parameter sets the size.
    size = next((name for name, default in declared.items() if isinstance(default, int)), None)
    result: dict[str, int | float] = {}
    for typed, value in given.items():
        name = typed if typed in declared else by_case.get(str(typed).upper())
        if name is None and not declared:
            raise ParameterError(f"{problem} has no parameters, so {typed} cannot be set")
        if name is None:
            raise ParameterError(unknown(f"{problem} parameter", typed, declared))
        if name in result:
            raise ParameterError(f"{problem}: {name} is given twice")
        if not (isinstance(value, Real) and abs(value) < math.inf):
            raise ParameterError(f"{problem}: {name} must be a finite number, not {value!r}")
        if isinstance(declared[name], int):
            if abs(value) > limits.PARAMETER:
                raise ParameterError(
                    f"{problem}: {name}={value} is over the limit of {limits.PARAMETER:,}"
                )
            if value != int(value):
                raise ParameterError(f"{problem}: {name} must be a whole number, not {value}")
            if name == size and value < 1 <= declared[name]:
                raise ParameterError(f"{problem}: {name} must be at least 1, not {value}")
            value = int(value)
        result[name] = value if isinstance(value, int) else float(value)
    return result


def apply_overrides(
    problem: str, lines: list[str], given: Params
) -> tuple[list[str], dict[int, int | float]]:
    """The lines to decode, and the value that replaces field 4 on some of them, by line number."""
    marked = parameter_cards(lines)
    for name in given:
        if str(name).upper() not in map(str.upper, marked):
            _refuse_unmarked(problem, name, lines)
    lines, values = list(lines), {}
    for name, value in checked_parameters(problem, given, declared_parameters(lines)).items():
        for card in _in_force(marked[name]):
            lines[card.line - 1] = f" {card.code} {name}"
            values[card.line] = value
    return lines, values


def with_parameters(problem: str, lines: list[str], given: Params) -> list[str]:
    """The file with these values written on its cards, for another decoder to read."""
    written, values = apply_overrides(problem, lines, given)
    for number, value in values.items():
        card = Card(number, written[number - 1])
        if len(str(value)) > NUMBER_WIDTH:
            raise ParameterError(
                f"{card.name2}={value} does not fit the {NUMBER_WIDTH} columns of a SIF number"
            )
        written[number - 1] = f"{card.text:<24}{value!s:<15}$-PARAMETER"
    return written


def _refuse_unmarked(problem: str, name: str, lines: list[str]) -> None:
    for number, text in enumerate(lines, 1):
        if text.startswith((" IE ", " RE ")) and Card(number, text).name2 == name:
            raise ParameterError(
                f"{problem}: {name} cannot be set, as its card on line {number} "
                "is not marked $-PARAMETER"
            )
