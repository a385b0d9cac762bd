"""Read the types of elements and groups, and which element or group has which type."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sifkit import limits
from sifkit.data.parameters import Names, pairs, parse_name
from sifkit.data.records import UNSET, Action, Numbering, Records, Symbols, Triples, first_places
from sifkit.data.sections import DEFAULT, Linear, first_name, wrong_code
from sifkit.errors import Fault, on_line
from sifkit.model import Indices, Mask, Vector
from sifkit.text.cards import Card

_FORTRAN_NAME = re.compile(r"[A-Za-z]\w*", re.A)
_VARIABLE_CODES = ("V", "XV", "ZV")


@lru_cache(1 << 10)
def fortran_name(text: str) -> str:
    if not _FORTRAN_NAME.fullmatch(text.strip()):
        raise Fault(f"{text!r} is not a Fortran name")
    return text.strip().upper()


@dataclass(eq=False)
class Kind:
    """An element type or a group type, with the place of each of its arguments."""

    name: str
    line: int
    number: int
    variables: Names[int]
    internals: Names[int]
    parameters: Names[int]


class Members(NamedTuple):
    """The elements or groups of one type, with the line that first names each.

    Each has a row of variables and a row of parameters, with NaN where no card gives one.
    """

    kind: Kind
    numbers: np.ndarray
    lines: Indices
    variables: Vector
    parameters: Vector


class TypeTable:
    """The types of one family, elements or groups, and which member has which type."""

    def __init__(self, family: str, names: Numbering) -> None:
        self.family = family
        self.names = names
        self.members: list[Members] = []
        self._kinds: Names[Kind] = Names(f"{family} type")

    def read_type(self, card: Card) -> Iterator[Action]:
        codes = ("EV", "IV", "EP") if self.family == "element" else ("GV", "GP")
        if card.code not in codes:
            raise wrong_code(card, f"{self.family.upper()} TYPE")
        if card.name2 not in self._kinds:
            self._kinds[card.name2] = Kind(
                card.name2,
                card.line,
                len(self._kinds),
                variables=Names(f"{card.name2} variable"),
                internals=Names(f"{card.name2} internal variable"),
                parameters=Names(f"{card.name2} parameter"),
            )
        kind = self._kinds[card.name2]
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

    def read_use(self, card: Card) -> Iterator[Action]:
        """Read a card that gives a member its type or its parameters."""
        member = first_name(card, self.family)
        if card.code in ("", "T", "XT") and card.name2 == DEFAULT:
            yield Action("default", card.line, detail=self._kinds[card.name3])
        elif card.code in ("T", "XT"):
            yield Action("type", card.line, member, detail=self._kinds[card.name3])
        elif card.code in ("P", "XP", "ZP"):
            for text, value in pairs(card):
                yield Action(
                    "parameters", card.line, member, value=value, detail=fortran_name(text)
                )
        else:
            raise wrong_code(card, f"{self.family.upper()} USES")

    def take(self, records: Records, by_default: Mask, variables: Numbering | None = None) -> None:
        """`by_default` marks the members that get the default type even if no card names them."""
        types, lines = self._types(records, by_default)
        kinds = list(self._kinds.values())
        sizes = np.array([len(k.variables) + len(k.parameters) for k in kinds] + [0])[types]
        starts = np.cumsum(sizes) - sizes
        if sizes.sum() > limits.ARGUMENTS:
            cause = f"the {self.family}s have more than {limits.ARGUMENTS:,} arguments"
            raise Fault(cause, records.action(0).line)

        given = records.of("variables", "parameters")
        members, values = self.names.find(given.first), given.values.copy()
        if variables is not None:
            is_variable = given.are("variables")
            values[is_variable] = variables.declare(given.second[is_variable])
        places = starts[members] + self._slots(given, types[members])
        arguments = np.full(sizes.sum(), np.nan)
        arguments[places] = values
        repeated = first_places(places, arguments.size)[places] != np.arange(places.size)
        if repeated.any():
            at = repeated.argmax()
            action, name = given.action(at), self.names.name(members[at])
            what = "variable" if action.what == "variables" else "value"
            cause = f"{self.family} {name!r} already has a {what} for {action.detail}"
            raise Fault(cause, action.line)

        for kind in (kinds[k] for k in np.unique(types[types != UNSET])):
            own, arity = np.flatnonzero(types == kind.number), len(kind.variables)
            table = arguments[starts[own, None] + np.arange(arity + len(kind.parameters))]
            self.members.append(Members(kind, own, lines[own], table[:, :arity], table[:, arity:]))

    def _types(self, records: Records, by_default: Mask) -> tuple[Indices, Indices]:
        """Return each member's type number, or UNSET, and the line that gives it the type."""
        card_lines = records.column(action.line for action in records.actions)
        card_types = records.column(
            getattr(action.detail, "number", UNSET) for action in records.actions
        )
        types, lines = np.full((2, len(self.names)), UNSET, np.int32)
        is_default, is_type = records.are("default"), records.are("type")
        if is_default.any():
            start = is_default.argmax()
            if (differs := is_default & (card_types != card_types[start])).any():
                line = int(card_lines[differs.argmax()])
                raise Fault(f"a second {DEFAULT} {self.family} type", line)
            types[by_default], lines[by_default] = card_types[start], card_lines[start]
            card_types[start:][~is_type[start:]] = card_types[start]

        # The first record that names a member decides its type.
        naming = np.flatnonzero(records.are("type", "variables", "parameters"))
        members = self.names.look_up(
            records.of("type", "variables", "parameters"), records.first[naming]
        )
        firsts = first_places(members, types.size)
        named = firsts != UNSET
        types[named], lines[named] = (c[naming[firsts[named]]] for c in (card_types, card_lines))
        own = types[members]
        if (wrong := (own == UNSET) | (is_type[naming] & (own != card_types[naming]))).any():
            k = wrong.argmax()
            cause = f"has no type, and there is no {DEFAULT} type"
            if own[k] != UNSET:
                cause = f"already has type {list(self._kinds)[own[k]]}"
            name = self.names.name(members[k])
            raise Fault(f"{self.family} {name!r} {cause}", int(card_lines[naming[k]]))
        return types, lines

    def _slots(self, records: Records, types: Indices) -> np.ndarray:
        """Return each argument's index among the variables and parameters of its type."""
        kinds = list(self._kinds.values())
        names: dict[tuple[str, object], int] = {}
        keys = records.column(
            names.setdefault((a.what, a.detail), len(names)) for a in records.actions
        )
        _, firsts, back = np.unique(
            keys * np.int64(len(kinds)) + types, return_index=True, return_inverse=True
        )
        slots = np.zeros(firsts.size, int)
        for k in np.argsort(firsts):
            action, kind = records.action(firsts[k]), kinds[types[firsts[k]]]
            with on_line(action.line):
                if action.what == "variables":
                    slots[k] = kind.variables[action.detail]
                else:
                    slots[k] = len(kind.variables) + kind.parameters[action.detail]
        return slots[back]


class Nonlinear:
    def __init__(self, symbols: Symbols, linear: Linear) -> None:
        self._variables = linear.variables
        self.elements = TypeTable("element", Numbering("element", symbols))
        self.groups = TypeTable("group", linear.groups)
        # The weight of each element in each group.
        self.weights = Triples()

    def is_linear(self) -> Mask:
        """Which groups have no element and no type."""
        linear = np.ones(len(self.groups.names), bool)
        for groups in (self.weights.rows, *(members.numbers for members in self.groups.members)):
            linear[groups] = False
        return linear

    def read_element_variable(self, card: Card) -> Iterator[Action]:
        """Read only the variable on a card, since no earlier card may have declared it."""
        if card.code in _VARIABLE_CODES and card.name5:
            yield Action("name", card.line, parse_name(card.name5, card.is_array))

    def read_element_use(self, card: Card) -> Iterator[Action]:
        if card.code not in _VARIABLE_CODES:
            yield from self.elements.read_use(card)
            return
        if not card.name5:
            raise Fault("the name of the variable is missing from columns 40-49")
        element, variable = first_name(card, "element"), parse_name(card.name5, card.is_array)
        yield Action("variables", card.line, element, variable, detail=fortran_name(card.name3))

    def take_element_uses(self, records: Records) -> None:
        names = self.elements.names
        names.declare(records.first[~records.are("default")])
        self.elements.take(records, np.zeros(len(names), bool), self._variables)

    def read_group_use(self, card: Card) -> Iterator[Action]:
        if card.code not in ("E", "XE", "ZE"):
            yield from self.groups.read_use(card)
            return
        group = first_name(card, "group")
        for text, value in pairs(card, blank=1.0):
            yield Action("weight", card.line, group, parse_name(text, card.is_array), value)

    def take_group_uses(self, records: Records) -> None:
        is_weight = records.are("weight")
        weights = records.take(is_weight)
        groups = self.groups.names.look_up(weights, weights.first)
        elements = self.elements.names.look_up(weights, weights.second)
        self.weights = Triples(groups, elements, weights.values)
        # As in CUTEst, the default type misses a group that had all its elements before it was set.
        late = np.logical_or.accumulate(records.are("default"))[is_weight]
        by_default = np.ones(len(self.groups.names), bool)
        by_default[groups[~late]] = False
        by_default[groups[late]] = True
        self.groups.take(records, by_default)
