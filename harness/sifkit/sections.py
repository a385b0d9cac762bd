"""What the cards of each data section do: they fill tables of variables, groups and elements.

`Linear` has the variables, groups, linear and quadratic terms, constants and ranges, `Box` the
bounds and the start point, and `Nonlinear` the element types and group types, and their uses.

A section may hold several named vectors. As in CUTEst, the first is used, and it ends at the first
card that names another.
"""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sifkit import limits
from sifkit.cards import Card
from sifkit.conventions import INFINITY
from sifkit.errors import Fault
from sifkit.interpreter import Name, Names, Parameters, Step, Value
from sifkit.model import BINARY, INTEGER, Vector

DEFAULT = "'DEFAULT'"
_SCALE = "'SCALE'"
_MARKER = "'MARKER'"
_VARIABLE_TYPES = {"ZERO-ONE": BINARY, "INTEGER": INTEGER}
_GROUP_CODES = {prefix + kind: kind for prefix in ("", "X", "Z", "D") for kind in "NELG"}


def is_array(card: Card) -> bool:
    """Whether the names on a card may have indices."""
    return card.code.startswith(("X", "Z"))


def wrong_code(card: Card, section: str) -> Fault:
    what = f"the code {card.code!r}" if card.code else "a card with no code in columns 2-3"
    return Fault(f"{what} has no meaning in {section}", card.line)


@dataclass
class Defaulted:
    """A vector in which most entries have one value."""

    default: float
    given: dict[int, float] = field(default_factory=dict)

    def vector(self, size: int) -> Vector:
        values = np.full(size, self.default)
        values[list(self.given)] = list(self.given.values())
        return values


@dataclass
class Entries:
    """A sparse matrix, in the order in which the file gives it."""

    rows: "array[int]" = field(default_factory=lambda: array("i"))
    columns: "array[int]" = field(default_factory=lambda: array("i"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def adder(
        self, rows: Names[int], row: Name, columns: Names[int], column: Name, value: Value
    ) -> Step:
        add_row, add_column, add_value = self.rows.append, self.columns.append, self.values.append

        def step() -> None:
            add_row(rows.setdefault(row(), len(rows)))
            add_column(columns[column()])
            add_value(value())

        return step


class Linear:
    def __init__(self, parameters: Parameters, with_terms: bool = True) -> None:
        self._parameters = parameters
        self._with_terms = with_terms
        self.variables: Names[int] = Names("variable")
        self.groups: Names[int] = Names("group")
        # The letter N, E, L or G from the first card of each group.
        self._senses = bytearray()
        # The variables that are not real, and those of them whose type has its quotes.
        self.types, self.quoted_types = Defaulted(0), Defaulted(0)
        # A file gives its linear terms either by group or by variable.
        self.by_group = Entries()
        self.by_variable = Entries()
        # Groups whose linear terms are a combination of those of earlier groups.
        self.combinations: dict[int, list[tuple[int, float]]] = {}
        self.quadratic = Entries()
        self.scales = Defaulted(1.0)
        self.constants = Defaulted(0.0)
        self.ranges = Defaulted(INFINITY)
        self._vector_names: dict[str, str] = {}

    @property
    def senses(self) -> np.ndarray:
        return np.frombuffer(bytes(self._senses), "S1")

    def read_variable(self, card: Card) -> Iterator[Step]:
        if card.code and not is_array(card):
            raise wrong_code(card, "VARIABLES")
        if card.name3 == _MARKER:
            return
        variable = self._first_name(card, self.variables)
        if card.name3.strip("'") in _VARIABLE_TYPES and card.name3 not in self.groups:
            yield partial(self._set_type, variable, card.name3)
            return
        # A variable's scale is advice to a solver, and no part of the function.
        pairs = [pair for pair in self._parameters.pairs(card) if pair[0].strip() != _SCALE]
        if not (pairs and self._with_terms):
            variables = self.variables
            yield lambda: variables.setdefault(variable(), len(variables))
            return
        for text, value in pairs:
            group = self._parameters.name(text, is_array(card))
            yield self.by_variable.adder(self.variables, variable, self.groups, group, value)

    def read_group(self, card: Card) -> Iterator[Step]:
        if card.code not in _GROUP_CODES:
            raise wrong_code(card, "GROUPS")
        if card.name3 == _MARKER:
            return
        groups, group = self.groups, self._first_name(card, self.groups)
        senses, sense = self._senses, ord(_GROUP_CODES[card.code])

        def declare() -> None:
            if groups.setdefault(group(), len(senses)) == len(senses):
                senses.append(sense)

        yield declare
        for text, value in self._parameters.pairs(card):
            if text.strip() == _SCALE:
                yield partial(self._scale, group, value)
            elif card.code[0] == "D":
                yield partial(self._combine, group, text, value)
            elif self._with_terms:
                variable = self._parameters.name(text, is_array(card))
                yield self.by_group.adder(groups, group, self.variables, variable, value)

    def read_constant(self, card: Card) -> Iterator[Step]:
        return self._read_by_group(card, "CONSTANTS", self.constants)

    def read_range(self, card: Card) -> Iterator[Step]:
        return self._read_by_group(card, "RANGES", self.ranges)

    def _read_by_group(self, card: Card, section: str, vector: Defaulted) -> Iterator[Step]:
        if card.code and not is_array(card):
            raise wrong_code(card, section)
        if self._vector_names.setdefault(section, card.name2) != card.name2:
            return
        for text, value in self._parameters.pairs(card):
            if text == DEFAULT:
                yield partial(self._set_default, vector, value)
            else:
                group = self._parameters.name(text, is_array(card))
                yield partial(self._set_entry, vector, group, value)

    def read_quadratic(self, card: Card) -> Iterator[Step]:
        if card.code not in ("", "X", "Z"):
            raise wrong_code(card, "QUADRATIC")
        variables, row = self.variables, self._first_name(card, self.variables)
        yield lambda: variables[row()]
        for text, value in self._parameters.pairs(card):
            column = self._parameters.name(text, is_array(card))
            yield self.quadratic.adder(variables, row, variables, column, value)

    def _first_name(self, card: Card, table: Names[int]) -> Name:
        if not card.name2:
            raise Fault(f"the name of the {table.kind} is missing from columns 5-14")
        return self._parameters.name(card.name2, is_array(card))

    def _set_type(self, variable: Name, word: str) -> None:
        j = self.variables.setdefault(variable(), len(self.variables))
        self.types.given[j] = _VARIABLE_TYPES[word.strip("'")]
        if word.startswith("'"):
            self.quoted_types.given[j] = self.types.given[j]

    def _scale(self, group: Name, value: Value) -> None:
        scale = value()
        if scale == 0:
            raise Fault(f"group {group()!r} has a scale of 0")
        self.scales.given[self.groups[group()]] = scale

    def _combine(self, group: Name, other: str, value: Value) -> None:
        source, target = self.groups[other], self.groups[group()]
        if source >= target:
            raise Fault(f"group {group()!r} must come after {other!r}, from which it is formed")
        self.combinations.setdefault(target, []).append((source, value()))

    @staticmethod
    def _set_default(vector: Defaulted, value: Value) -> None:
        vector.default = value()

    def _set_entry(self, vector: Defaulted, group: Name, value: Value) -> None:
        vector.given[self.groups[group()]] = value()


_BOUND_CODES = {
    **{code: code for code in ("LO", "UP", "FX", "FR", "MI", "PL")},
    **{"XL": "LO", "XU": "UP", "XX": "FX", "XR": "FR", "XM": "MI", "XP": "PL"},
    **{"ZL": "LO", "ZU": "UP", "ZX": "FX"},
}
_START_CODES = {prefix + kind for prefix in ("", "X", "Z") for kind in ("", "V", "M")}
_INITIAL = (0.0, INFINITY)


def _bounded(bounds: tuple[float, float], kind: str, value: float) -> tuple[float, float]:
    """Apply one card. MI, or UP with 0, turns the initial bounds into x <= 0, as in MPS."""
    if bounds == _INITIAL and (kind == "MI" or (kind == "UP" and value == 0)):
        return -INFINITY, 0.0
    lower = value if kind in ("LO", "FX") else -INFINITY if kind in ("FR", "MI") else bounds[0]
    upper = value if kind in ("UP", "FX") else INFINITY if kind in ("FR", "PL") else bounds[1]
    return lower, upper


class _FirstVector:
    """Tells the cards of a section's first vector from the rest."""

    def __init__(self) -> None:
        self._name: str | None = None
        self._ended = False

    def holds(self, card: Card) -> bool:
        if self._name is None:
            self._name = card.name2
        self._ended = self._ended or card.name2 != self._name
        return not self._ended


class Box:
    def __init__(self, parameters: Parameters, linear: Linear) -> None:
        self._parameters = parameters
        self._variables = linear.variables
        self._groups = linear.groups
        self._bound_vector = _FirstVector()
        self._start_vector = _FirstVector()
        self._default_bounds = _INITIAL
        self._bounds: dict[int, tuple[float, float]] = {}
        self._bound_lines: dict[int, int] = {}
        self._default_bounds_line: int | None = None
        self._declared = 0
        self._start = Defaulted(0.0)
        # One for each group.
        self.multipliers = Defaulted(0.0)

    def read_bound(self, card: Card) -> Iterator[Step]:
        if card.code not in _BOUND_CODES:
            raise wrong_code(card, "BOUNDS")
        if not self._bound_vector.holds(card):
            return
        kind = _BOUND_CODES[card.code]
        value = self._parameters.value(card) if kind in ("LO", "UP", "FX") else float
        if card.name3 == DEFAULT:
            # CUTEst passes over PL here, though not over XP.
            if card.code != "PL":
                yield partial(self._set_default_bounds, kind, value, card.line)
        else:
            variable = self._parameters.name(card.name3, is_array(card))
            yield partial(self._set_bounds, variable, kind, value, card.line)

    def read_start(self, card: Card) -> Iterator[Step]:
        if card.code not in _START_CODES:
            # CUTEst passes over a default with any other code, and the BRAINPC files have one.
            if card.name3 == DEFAULT:
                return
            raise wrong_code(card, "START POINT")
        if not self._start_vector.holds(card):
            return
        self._declared = len(self._variables)
        # V cards give variables, M cards give multipliers, and the others give either.
        only = card.code.lstrip("XZ")
        for text, value in self._parameters.pairs(card):
            if text == DEFAULT:
                yield partial(self._set_default_start, value, only)
            else:
                name = self._parameters.name(text, is_array(card))
                yield partial(self._set_start, name, value, only)

    def vectors(self) -> tuple[Vector, Vector, Vector]:
        """The start point and the bounds of all variables."""
        n = len(self._variables)
        # A variable that only ELEMENT USES names has the default bounds, but starts at 0.
        x0 = np.zeros(n)
        x0[: self._declared] = self._start.vector(self._declared)
        bounds = np.tile(self._default_bounds, (n, 1))
        if self._bounds:
            bounds[list(self._bounds)] = list(self._bounds.values())
        lower, upper = bounds.T
        for j in np.flatnonzero((lower > upper) | (lower >= INFINITY) | (upper <= -INFINITY))[:1]:
            raise Fault(
                f"no value of {list(self._variables)[j]!r} lies between its lower bound "
                f"{lower[j]:g} and its upper bound {upper[j]:g}",
                self._bound_lines.get(j, self._default_bounds_line),
            )
        return x0, lower, upper

    def _set_default_bounds(self, kind: str, value: Value, line: int) -> None:
        if self._bounds:
            raise Fault(f"{DEFAULT} must come before the bounds of single variables")
        lower, upper = _bounded(self._default_bounds, kind, value())
        self._default_bounds = (lower, 0.0 if kind == "MI" else upper)
        self._default_bounds_line = line

    def _set_bounds(self, variable: Name, kind: str, value: Value, line: int) -> None:
        j = self._variables[variable()]
        self._bounds[j] = _bounded(self._bounds.get(j, self._default_bounds), kind, value())
        self._bound_lines[j] = line

    def _set_default_start(self, value: Value, only: str) -> None:
        if self._start.given:
            raise Fault(f"{DEFAULT} must come before the start values of single variables")
        if only != "M":
            self._start.default = value()
        if only != "V":
            self.multipliers.default = value()

    def _set_start(self, name: Name, value: Value, only: str) -> None:
        key = name()
        if only == "M" or (not only and key not in self._variables and key in self._groups):
            self.multipliers.given[self._groups[key]] = value()
        else:
            self._start.given[self._variables[key]] = value()


_FORTRAN_NAME = re.compile(r"[A-Za-z]\w*", re.A)
UNSET = -1


def fortran_name(text: str) -> str:
    if not _FORTRAN_NAME.fullmatch(text.strip()):
        raise Fault(f"{text!r} is not a Fortran name")
    return text.strip().upper()


@dataclass(eq=False)
class Kind:
    """An element type or a group type, with the arguments of each of its uses."""

    name: str
    line: int
    variables: Names[int]
    internals: Names[int]
    parameters: Names[int]
    # For each use: the number of the element or group, and the line that first names it.
    members: "array[int]" = field(default_factory=lambda: array("i"))
    lines: "array[int]" = field(default_factory=lambda: array("i"))
    # A row for each use, holding UNSET or NaN until a card fills it in.
    variable_rows: "array[int]" = field(default_factory=lambda: array("i"))
    parameter_rows: "array[float]" = field(default_factory=lambda: array("d"))


class Uses:
    """The types of one family, elements or groups, and which member has which type."""

    def __init__(self, family: str, names: Names[int], parameters: Parameters) -> None:
        self.family = family
        self.names = names
        self.kinds: Names[Kind] = Names(f"{family} type")
        self.default: Kind | None = None
        self.default_line = 0
        # The type of each member that has one, and its row in that type.
        self.places: dict[int, tuple[Kind, int]] = {}
        self._parameters = parameters
        self._arguments = 0

    def read_type(self, card: Card) -> Iterator[Step]:
        codes = ("EV", "IV", "EP") if self.family == "element" else ("GV", "GP")
        if card.code not in codes:
            raise wrong_code(card, f"{self.family.upper()} TYPE")
        if card.name2 not in self.kinds:
            self.kinds[card.name2] = Kind(
                card.name2,
                card.line,
                variables=Names(f"{card.name2} variable"),
                internals=Names(f"{card.name2} internal variable"),
                parameters=Names(f"{card.name2} parameter"),
            )
        kind = self.kinds[card.name2]
        table = {"IV": kind.internals, "EP": kind.parameters, "GP": kind.parameters}.get(
            card.code, kind.variables
        )
        for text in filter(None, (card.name3, card.name5)):
            name = fortran_name(text)
            # An internal variable may take the name of an elemental one, and then hides it.
            others = (kind.variables, kind.internals) if table is kind.parameters else (table,)
            if any(name in other for other in (kind.parameters, *others)):
                raise Fault(f"type {kind.name} already has the name {name}")
            table[name] = len(table)
        if self.family == "group" and len(kind.variables) > 1:
            raise Fault(f"group type {kind.name} has more than one variable")
        if max(len(kind.variables) + len(kind.parameters), len(table)) > limits.TYPE_ARGUMENTS:
            raise Fault(f"type {kind.name} has more than {limits.TYPE_ARGUMENTS} arguments")
        yield from ()

    def add(self, member: int, kind: Kind, line: int) -> tuple[Kind, int]:
        self.places[member] = place = kind, len(kind.members)
        kind.members.append(member)
        kind.lines.append(line)
        kind.variable_rows.extend([UNSET] * len(kind.variables))
        kind.parameter_rows.extend([math.nan] * len(kind.parameters))
        self._arguments += len(kind.variables) + len(kind.parameters)
        if self._arguments > limits.ARGUMENTS:
            raise Fault(f"the {self.family}s have more than {limits.ARGUMENTS:,} arguments", line)
        return place

    def read_use(self, card: Card) -> Iterator[Step]:
        """A card that gives a member its type or its parameters."""
        member = self._parameters.name(card.name2, is_array(card))
        if card.code in ("", "T", "XT") and card.name2 == DEFAULT:
            yield partial(self._set_default, self.kinds[card.name3], card.line)
        elif card.code in ("T", "XT"):
            yield partial(self._set_kind, member, self.kinds[card.name3], card.line)
        elif card.code in ("P", "XP", "ZP"):
            for text, value in self._parameters.pairs(card):
                yield partial(self._set_parameter, member, fortran_name(text), value, card.line)
        else:
            raise wrong_code(card, f"{self.family.upper()} USES")

    def place(self, name: str, line: int) -> tuple[Kind, int]:
        member = self._number(name)
        if member in self.places:
            return self.places[member]
        if self.default is None:
            raise Fault(f"{self.family} {name!r} has no type, and there is no {DEFAULT} type")
        return self.add(member, self.default, line)

    def _number(self, name: str) -> int:
        if self.family == "element" and name:
            return self.names.setdefault(name, len(self.names))
        return self.names[name]

    def _set_default(self, kind: Kind, line: int) -> None:
        if self.default not in (None, kind):
            raise Fault(f"a second {DEFAULT} {self.family} type")
        self.default, self.default_line = kind, line

    def _set_kind(self, name: Name, kind: Kind, line: int) -> None:
        member = self._number(name())
        if member not in self.places:
            self.add(member, kind, line)
        elif self.places[member][0] is not kind:
            raise Fault(f"{self.family} {name()!r} already has type {self.places[member][0].name}")

    def _set_parameter(self, name: Name, parameter: str, value: Value, line: int) -> None:
        kind, row = self.place(name(), line)
        at = row * len(kind.parameters) + kind.parameters[parameter]
        if not math.isnan(kind.parameter_rows[at]):
            raise Fault(f"{self.family} {name()!r} already has a value for {parameter}")
        kind.parameter_rows[at] = value()


class Nonlinear:
    def __init__(self, parameters: Parameters, linear: Linear) -> None:
        self._parameters = parameters
        self._variables = linear.variables
        self.elements = Uses("element", Names("element"), parameters)
        self.groups = Uses("group", linear.groups, parameters)
        # The weight of each element in each group.
        self.weights = Entries()
        # How many of them were given while there was no default group type.
        self._early_weights = 0

    def apply_default_group_type(self) -> None:
        """As in CUTEst, it misses a group that had all its elements before the default was set."""
        uses, rows = self.groups, self.weights.rows
        if uses.default:
            missed = set(rows[: self._early_weights]).difference(rows[self._early_weights :])
            for group in range(len(uses.names)):
                if group not in uses.places and group not in missed:
                    uses.add(group, uses.default, uses.default_line)

    def is_linear(self) -> np.ndarray:
        """Which groups have no element and no type, once all cards have run."""
        self.apply_default_group_type()
        linear = np.ones(len(self.groups.names), bool)
        for groups in (self.weights.rows, *(kind.members for kind in self.groups.kinds.values())):
            linear[np.asarray(groups)] = False
        return linear

    def read_element_variable(self, card: Card) -> Iterator[Step]:
        """Only declare the variable on a card, as this may be the first to name it."""
        if card.code in ("V", "XV", "ZV") and card.name5:
            variables, name = self._variables, self._parameters.name(card.name5, is_array(card))
            yield lambda: variables.setdefault(name(), len(variables))

    def read_element_use(self, card: Card) -> Iterator[Step]:
        if card.code not in ("V", "XV", "ZV"):
            yield from self.elements.read_use(card)
            return
        if not card.name5:
            raise Fault("the name of the variable is missing from columns 40-49")
        element = self._parameters.name(card.name2, is_array(card))
        variable = self._parameters.name(card.name5, is_array(card))
        argument, line = fortran_name(card.name3), card.line
        place, variables = self.elements.place, self._variables

        def step() -> None:
            kind, row = place(element(), line)
            at = row * len(kind.variables) + kind.variables[argument]
            if kind.variable_rows[at] != UNSET:
                raise Fault(f"element {element()!r} already has a variable for {argument}")
            kind.variable_rows[at] = variables.setdefault(variable(), len(variables))

        yield step

    def read_group_use(self, card: Card) -> Iterator[Step]:
        if card.code not in ("E", "XE", "ZE"):
            if self.groups.default is None:
                self._early_weights = len(self.weights.rows)
            yield from self.groups.read_use(card)
            return
        groups, group = self.groups.names, self._parameters.name(card.name2, is_array(card))
        yield lambda: groups[group()]
        for text, value in self._parameters.pairs(card, blank=1.0):
            element = self._parameters.name(text, is_array(card))
            yield self.weights.adder(groups, group, self.elements.names, element, value)
