"""Read the ELEMENTS or GROUPS part of a file, and turn each type's statements into its formula."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from sifkit import limits
from sifkit.data.sections import wrong_code
from sifkit.data.type_tables import Kind, fortran_name
from sifkit.errors import Fault, Unsupported, on_line, unknown
from sifkit.formulas.fortran import Expression, Fortran, Term, Type, parse_expression
from sifkit.formulas.graph import Graph
from sifkit.model import Formula, Operation
from sifkit.text.cards import Card, Section, real

_TYPES = {"R": Type.DOUBLE, "I": Type.INTEGER, "L": Type.LOGICAL}
ASSIGNING = ("A", "I", "E")
_ORDERS = {"F": 0, "G": 1, "H": 2}
_WITH_EXPRESSION = (*ASSIGNING, *_ORDERS)


class Statement(NamedTuple):
    """A card, with the expression that it and its continuation cards hold."""

    card: Card
    expression: Expression

    @property
    def target(self) -> str:
        """The name that an A, I or E card assigns."""
        with on_line(self.card.line):
            return fortran_name(self.card.name2 if self.card.code == "A" else self.card.name3)


@dataclass
class TypeBody:
    line: int
    statements: list[Statement] = field(default_factory=list)


@dataclass
class Functions:
    temporaries: dict[str, Type] = field(default_factory=dict)
    globals: list[Statement] = field(default_factory=list)
    definitions: dict[str, TypeBody] = field(default_factory=dict)

    @cached_property
    def reassigned(self) -> dict[str, int]:
        """The globals that a type assigns too, each with a line where it does."""
        lines = _targets(s for d in self.definitions.values() for s in d.statements)
        return {name: lines[name] for name in _targets(self.globals) if name in lines}


def _targets(statements: Iterable[Statement]) -> dict[str, int]:
    return {s.target: s.card.line for s in statements if s.card.code in ASSIGNING}


def read_functions(sections: list[Section]) -> Functions:
    functions = Functions()
    for section in sections:
        if section.name == "TEMPORARIES":
            functions.temporaries = _temporaries(section)
        elif section.name == "GLOBALS":
            functions.globals = _globals(section)
        elif section.name == "INDIVIDUALS":
            functions.definitions = _definitions(section)
        else:
            for card in section.cards:
                # Some files repeat their ELEMENT TYPE cards here, where CUTEst passes over them.
                if card.code not in ("EV", "IV", "EP"):
                    raise wrong_code(card, section.name)
    return functions


def _temporaries(section: Section) -> dict[str, Type]:
    for card in section.cards:
        if card.code == "F":
            raise Unsupported(f"external Fortran routines, such as {card.name2!r}", card.line)
    temporaries: dict[str, Type] = {}
    for card in section.cards:
        with on_line(card.line):
            if "(" in card.name2:
                raise Unsupported(f"arrays of temporaries, such as {card.name2!r}")
            if card.code in _TYPES:
                kind = _TYPES[card.code]
                if temporaries.setdefault(fortran_name(card.name2), kind) is not kind:
                    raise Fault(f"{card.name2} is declared with two types")
            elif card.code != "M":
                raise wrong_code(card, section.name)
    return temporaries


def _globals(section: Section) -> list[Statement]:
    """Every type runs these again, so they have a limit of their own."""
    statements = list(_statements(section, ASSIGNING))
    if sum(len(statement.expression) for statement in statements) > limits.OPERATIONS:
        raise Fault(f"GLOBALS has more than {limits.OPERATIONS:,} operations", section.line)
    return statements


def _definitions(section: Section) -> dict[str, TypeBody]:
    definitions: dict[str, TypeBody] = {}
    current = None
    for statement in _statements(section, ("T", "R", *_WITH_EXPRESSION)):
        card = statement.card
        if card.code == "T":
            if card.name2 in definitions:
                raise Fault(f"type {card.name2} is defined twice", card.line)
            current = definitions[card.name2] = TypeBody(card.line)
        elif current is None:
            raise Fault("INDIVIDUALS must start with a T card", card.line)
        else:
            current.statements.append(statement)
    return definitions


def _statements(section: Section, codes: tuple[str, ...]) -> Iterator[Statement]:
    runs: list[list[Card]] = []
    for card in section.cards:
        if card.code in codes:
            runs.append([card])
        elif card.code[1:] != "+" or card.code[0] not in _WITH_EXPRESSION:
            raise wrong_code(card, section.name)
        elif not runs or runs[-1][0].code != card.code[0]:
            raise Fault(f"{card.code} does not follow a card with code {card.code[0]}", card.line)
        elif len(runs[-1]) > limits.CONTINUATIONS:
            raise Fault(f"more than {limits.CONTINUATIONS} continuation cards", card.line)
        else:
            runs[-1].append(card)
    for run in runs:
        if run[0].code in _WITH_EXPRESSION:
            with on_line(run[0].line):
                expression = parse_expression("".join(map(_expression_text, run)))
            yield Statement(run[0], expression)
        else:
            yield Statement(run[0], [])


def _expression_text(card: Card) -> str:
    if card.code[0] in "AFG" and card.name3[:8].strip():
        raise Fault("the expression starts before column 25", card.line)
    return card.field7.partition("!")[0]


_X, _Y = Operation("input", (), 0.0), Operation("input", (), 1.0)
_ONE, _HALF = Operation("constant", (), 1.0), Operation("constant", (), 0.5)
# The two elements that quadratic terms become.
PRODUCT = Formula((_X, _Y, _ONE, Operation("mul", (0, 1))), 3, (1, 0), ((0, 1, 2),))
HALF_SQUARE = Formula(
    (_X, _HALF, _ONE, Operation("mul", (1, 0)), Operation("mul", (3, 0))), 4, (0,), ((0, 0, 2),)
)


def build_formula(
    family: str, kind: Kind, functions: Functions, parameters: Sequence[float | None]
) -> Formula:
    """`parameters` holds a value that every use shares, or None for one that is an input.

    Derivatives come from the G and H cards, among which a missing one is 0. A type that has no G
    card, or no H card, is differentiated.
    """
    if kind.name not in functions.definitions:
        raise Fault(
            f"{family} type {kind.name} has no definition under {family.upper()}S; "
            "is the file cut short?",
            kind.line,
        )
    definition = functions.definitions[kind.name]
    codes = {statement.card.code for statement in definition.statements}
    scope = _Scope(functions)
    graph, numbers = scope.graph, count()
    variables = [graph.input(next(numbers)) for _ in kind.variables]
    scope.bind(kind.variables, variables)
    scope.bind(
        kind.parameters,
        [graph.input(next(numbers)) if p is None else graph.constant(p) for p in parameters],
    )
    internals = _internal_variables(kind, definition)
    if codes.isdisjoint("GH"):
        # F may use the elemental variables too, so it is differentiated with respect to those.
        sums = [graph.combination((variables[j], w) for j, w in row) for row in internals]
        scope.bind(kind.internals, sums)
        internals = ()
    arguments = [graph.input(next(numbers)) for _ in internals] or variables
    if internals:
        scope.bind(kind.internals, arguments)

    cards = _run(family, kind, definition, scope)
    if () not in cards:
        raise Fault(f"type {kind.name} has no F card", definition.line)
    given = {key[0]: at for key, at in cards.items() if len(key) == 1}
    given = given or graph.gradients([cards[()]], arguments)[0]
    slopes = [given.get(k, graph.constant(0)) for k in range(len(arguments))]

    def formula(curvatures: dict[tuple[int, ...], int]) -> Formula:
        kept = sorted((i, j, at) for (i, j), at in curvatures.items() if graph.value(at) != 0)
        operations, moved = graph.extract([cards[()], *slopes, *(at for _, _, at in kept)])
        return Formula(
            operations,
            moved[cards[()]],
            tuple(moved[at] for at in slopes),
            tuple((i, j, moved[at]) for i, j, at in kept),
            internals,
        )

    first_order = formula({})
    try:
        if "H" in codes:
            return formula({key: at for key, at in cards.items() if len(key) == 2})
        rows = enumerate(graph.gradients(slopes, arguments))
        return formula({(i, j): at for i, row in rows for j, at in row.items() if i <= j})
    except Fault as fault:
        return first_order._replace(curvature_fault=(fault.cause, fault.line or definition.line))


def _run(family: str, kind: Kind, body: TypeBody, scope: "_Scope") -> dict[tuple[int, ...], int]:
    """The value of each F, G and H card, by the arguments of its derivative in rising order."""
    arguments = kind.internals or kind.variables
    results: dict[tuple[int, ...], int] = {}
    for statement in body.statements:
        card = statement.card
        with on_line(card.line):
            if card.code in ASSIGNING:
                scope.assign(statement)
            elif card.code in _ORDERS:
                names = (card.name2, card.name3)[: _ORDERS[card.code]]
                key = tuple(
                    sorted(arguments[fortran_name(n)] if family == "element" else 0 for n in names)
                )
                if key in results:
                    raise Fault(f"type {kind.name} has this {card.code} card twice")
                results[key] = scope.evaluate(statement, Type.DOUBLE).at
    return results


def _internal_variables(kind: Kind, body: TypeBody) -> tuple[tuple[tuple[int, float], ...], ...]:
    """Each one's terms. CUTEst keeps five decimals of a weight, in single precision."""
    rows: list[dict[int, float]] = [{} for _ in kind.internals]
    for card in (statement.card for statement in body.statements if statement.card.code == "R"):
        with on_line(card.line):
            row = rows[kind.internals[fortran_name(card.name2)]]
            for name, number in ((card.name3, card.field4), (card.name5, card.field6)):
                if name:
                    weight = float(np.float32(round(real(number), 5)))
                    row[kind.variables[fortran_name(name)]] = weight
    if rows and not any(rows):
        raise Fault(f"type {kind.name} has internal variables but no R cards", body.line)
    return tuple(tuple(term for term in sorted(row.items()) if term[1]) for row in rows)


class _Scope:
    """The value of each name, as the statements of one type run."""

    def __init__(self, functions: Functions) -> None:
        self.graph = Graph(limits.TYPE_OPERATIONS)
        self._fortran = Fortran(self.graph)
        self._types = dict(functions.temporaries)
        self._values: dict[str, int] = {}
        for statement in functions.globals:
            with on_line(statement.card.line):
                self.assign(statement)
        # In CUTEst, a change to a global would carry over from one element to the next.
        for name, line in functions.reassigned.items():
            fault = Unsupported(f"a global that a type both reads and changes, {name}", line)
            self._values[name] = self.graph.deferred_fault(fault)

    def bind(self, names: dict[str, int], values: list[int]) -> None:
        self._types.update(dict.fromkeys(names, Type.DOUBLE))
        self._values.update(zip(names, values, strict=True))

    def evaluate(self, statement: Statement, to: Type) -> Term:
        line = statement.card.line
        term = self._fortran.evaluate(statement.expression, lambda name: self._read(name, line))
        return self._fortran.convert(term, to)

    def assign(self, statement: Statement) -> None:
        card, name = statement.card, statement.target
        if name not in self._types:
            raise Fault(f"{name} is not declared in TEMPORARIES")
        value = self.evaluate(statement, self._types[name]).at
        if card.code != "A":
            condition = self._read(fortran_name(card.name2), card.line)
            if condition.type is not Type.LOGICAL:
                raise Fault(f"the condition {card.name2} is not a logical temporary")
            previous = self._values.get(name, self.graph.constant(math.nan))
            choices = (value, previous) if card.code == "I" else (previous, value)
            value = self.graph.apply("select", condition.at, *choices)
        self._values[name] = value

    def _read(self, name: str, line: int) -> Term:
        if name in self._values:
            return Term(self._values[name], self._types[name])
        if name in self._types:
            cause = f"{name} is used before it has a value"
        else:
            cause = unknown("name", name, islice(self._types, 100))
        return Term(
            self.graph.deferred_fault(Fault(cause, line)), self._types.get(name, Type.DOUBLE)
        )
