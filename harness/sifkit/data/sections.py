"""Read the data sections up to QUADRATIC.

Each section has two methods. ``read_...`` turns one card into actions, and ``take_...`` stores the
records that running those actions gave. `Linear` holds the variables, groups, linear and quadratic
terms, constants and ranges. `Box` holds the bounds and the start point.

A section may hold several named vectors. As in CUTEst, only the first is used.
"""

from collections.abc import Iterator

import numpy as np

from sifkit.conventions import INFINITY
from sifkit.data.parameters import Name, card_value, pairs, parse_name
from sifkit.data.records import (
    UNSET,
    Action,
    Defaulted,
    Numbering,
    Records,
    Symbols,
    Triples,
    first_places,
    join,
)
from sifkit.errors import Fault
from sifkit.model import BINARY, INTEGER, Remark, Vector
from sifkit.text.cards import MARKER, Card

DEFAULT = "'DEFAULT'"
_SCALE = "'SCALE'"
_VARIABLE_TYPES = {"ZERO-ONE": BINARY, "INTEGER": INTEGER}
_GROUP_CODES = {prefix + kind: ord(kind) for prefix in ("", "X", "Z", "D") for kind in "NELG"}


def wrong_code(card: Card, section: str) -> Fault:
    what = f"the code {card.code!r}" if card.code else "a card with no code in columns 2-3"
    return Fault(f"{what} has no meaning in {section}", card.line)


def first_name(card: Card, kind: str) -> Name:
    if not (text := card.name2):
        raise Fault(f"the name of the {kind} is missing from columns 5-14")
    return parse_name(text, card.is_array)


class Linear:
    def __init__(self, symbols: Symbols, with_terms: bool) -> None:
        self._with_terms = with_terms
        self.variables = Numbering("variable", symbols)
        self.groups = Numbering("group", symbols)
        # The letter N, E, L or G from the first card of each group, and that card's line.
        self.senses, self.lines = np.zeros(0, "S1"), np.zeros(0, np.int32)
        # The type of each variable, and its type for CUTEst, which sees only marks in quotes.
        self.types, self.quoted_types = Defaulted(0), Defaulted(0)
        self.terms = Triples()
        # Groups whose linear terms are a combination of those of earlier groups.
        self.combinations: dict[int, list[tuple[int, float]]] = {}
        self.quadratic = Triples()
        self.scales = Defaulted(1.0)
        self.constants = Defaulted(0.0)
        self.ranges = Defaulted(INFINITY)
        self.remarks: list[Remark] = []
        self._vector_names: dict[str, str] = {}
        # MPS encloses integer variables in a pair of marker cards.
        self._between_markers = False

    def read_variable(self, card: Card) -> Iterator[Action]:
        if card.code and not card.is_array:
            raise wrong_code(card, "VARIABLES")
        if MARKER in card.text:
            self._between_markers = "'INTORG'" in card.text
            return
        variable, word = first_name(card, "variable"), card.name3
        if self._between_markers:
            yield Action("type", card.line, variable, value=INTEGER)
        if (kind := _VARIABLE_TYPES.get(word.strip("'"))) and word not in self.groups:
            yield Action("quoted type" if "'" in word else "type", card.line, variable, value=kind)
            return
        # A variable's scale is advice to a solver, and no part of the function.
        terms = [pair for pair in pairs(card) if pair[0].strip() != _SCALE and self._with_terms]
        for text, value in terms:
            yield Action("term", card.line, variable, parse_name(text, card.is_array), value)
        if not terms:
            yield Action("name", card.line, variable)

    def take_variables(self, records: Records) -> None:
        numbers = self.variables.declare(records.first)
        typed, quoted, is_term = (
            records.are("type", "quoted type"),
            records.are("quoted type"),
            records.are("term"),
        )
        self.types.give(numbers[typed], records.values[typed])
        self.quoted_types.give(numbers[quoted], records.values[quoted])
        terms = records.take(is_term)
        groups = self.groups.look_up(terms, terms.second)
        self.terms = join([self.terms, Triples(groups, numbers[is_term], terms.values)])

    def read_group(self, card: Card) -> Iterator[Action]:
        if (sense := _GROUP_CODES.get(card.code)) is None:
            raise wrong_code(card, "GROUPS")
        if card.name3 == MARKER:
            return
        group, given = first_name(card, "group"), pairs(card) if self._with_terms else []
        for text, value in given:
            if text.strip() == _SCALE:
                yield Action("scale", card.line, group, value=value, detail=sense)
            else:
                what = "combination" if card.code[0] == "D" else "term"
                yield Action(what, card.line, group, parse_name(text, card.is_array), value, sense)
        if not given:
            yield Action("name", card.line, group, detail=sense)

    def take_groups(self, records: Records) -> None:
        groups = self.groups
        numbers = groups.declare(records.first)
        senses = records.column((action.detail for action in records.actions), np.uint8)
        firsts = first_places(numbers, len(groups))
        self.senses = senses[firsts].view("S1")
        self.lines = records.column(action.line for action in records.actions)[firsts]
        terms, scales, sums = (records.of(what) for what in ("term", "scale", "combination"))
        variables = self.variables.look_up(terms, terms.second)
        self.terms = join([self.terms, Triples(groups.find(terms.first), variables, terms.values)])

        scaled = groups.find(scales.first)
        if (is_zero := scales.values == 0).any():
            at = is_zero.argmax()
            name = groups.name(scaled[at])
            raise Fault(f"group {name!r} has a scale of 0", scales.action(at).line)
        self.scales.give(scaled, scales.values)

        targets, sources = groups.find(sums.first), groups.look_up(sums, sums.second)
        if (too_early := sources >= targets).any():
            at = too_early.argmax()
            target, source = groups.name(targets[at]), groups.name(sources[at])
            cause = f"group {target!r} must come after {source!r}, from which it is formed"
            raise Fault(cause, sums.action(at).line)
        for i, j, factor in zip(targets.tolist(), sources.tolist(), sums.values, strict=True):
            self.combinations.setdefault(i, []).append((j, factor))

    def read_by_group(self, section: str, card: Card) -> Iterator[Action]:
        """A card of CONSTANTS or RANGES."""
        if card.code and not card.is_array:
            raise wrong_code(card, section)
        if self._vector_names.setdefault(section, card.name2) == card.name2:
            for text, value in pairs(card):
                what = "default" if text == DEFAULT else "entry"
                yield Action(what, card.line, parse_name(text, card.is_array), value=value)

    def take_by_group(self, vector: Defaulted, records: Records) -> None:
        entries = records.of("entry")
        groups = self.groups.look_up(entries, entries.first)
        vector.give(groups, entries.values, records.of("default").values)
        if vector is self.ranges and (on_equality := self.senses[groups] == b"E").any():
            cause = "a range on an equality is not used, as in CUTEst, so it stays an equality"
            self.remarks.append((cause, entries.action(on_equality.argmax()).line))

    def read_quadratic(self, card: Card) -> Iterator[Action]:
        if card.code not in ("", "X", "Z"):
            raise wrong_code(card, "QUADRATIC")
        row = first_name(card, "variable")
        for text, value in pairs(card):
            yield Action("term", card.line, row, parse_name(text, card.is_array), value)

    def take_quadratic(self, records: Records) -> None:
        i, j = (self.variables.look_up(records, names) for names in (records.first, records.second))
        self.quadratic = Triples(i, j, records.values)
        size = np.int64(len(self.variables))
        upper, lower = np.unique((i * size + j)[i < j]), np.unique((j * size + i)[i > j])
        if upper.size and np.array_equal(upper, lower):
            cause = (
                "both triangles are given, and as in CUTEst each entry also stands for its mirror "
                "image, so the off-diagonal terms are doubled; give one triangle"
            )
            self.remarks.append((cause, records.action((i > j).argmax()).line))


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
    """Recognises the cards of a section's first vector, which ends when a card names another."""

    def __init__(self) -> None:
        self._name: str | None = None
        self._ended = False

    def holds(self, card: Card) -> bool:
        if self._name is None:
            self._name = card.name2
        self._ended = self._ended or card.name2 != self._name
        return not self._ended


class Box:
    def __init__(self, linear: Linear) -> None:
        self._variables = linear.variables
        self._groups = linear.groups
        self._bound_vector = _FirstVector()
        self._start_vector = _FirstVector()
        # The bounds, and the line that last set them. UNSET stands for every other variable.
        self._bounds: dict[int, tuple[float, float]] = {UNSET: _INITIAL}
        self._lines: dict[int, int] = {}
        self._start = np.zeros(0)
        # The starting multiplier of each group.
        self.multipliers = Defaulted(0.0)

    def read_bound(self, card: Card) -> Iterator[Action]:
        if card.code not in _BOUND_CODES:
            raise wrong_code(card, "BOUNDS")
        if not self._bound_vector.holds(card):
            return
        kind = _BOUND_CODES[card.code]
        value = card_value(card) if kind in ("LO", "UP", "FX") else 0.0
        if card.name3 != DEFAULT:
            variable = parse_name(card.name3, card.is_array)
            yield Action("entry", card.line, variable, value=value, detail=kind)
        elif card.code != "PL":  # CUTEst passes over PL here, though not over XP
            yield Action("default", card.line, value=value, detail=kind)

    def take_bounds(self, records: Records) -> None:
        is_entry, bounds = records.are("entry"), self._bounds
        _require_defaults_first(records, ~is_entry, is_entry, "bounds")
        entries, numbers = records.take(is_entry), np.full(is_entry.size, UNSET)
        numbers[is_entry] = self._variables.look_up(entries, entries.first)
        for k, j, value in zip(
            records.which.tolist(), numbers.tolist(), records.values.tolist(), strict=True
        ):
            _, self._lines[j], _, _, _, kind = records.actions[k]
            bounds[j] = _bounded(bounds.get(j) or bounds[UNSET], kind, value)
            if j == UNSET and kind == "MI":
                bounds[j] = -INFINITY, 0.0

    def read_start(self, card: Card) -> Iterator[Action]:
        if card.code not in _START_CODES:
            # CUTEst passes over a default with any other code, and the BRAINPC files have one.
            if card.name3 == DEFAULT:
                return
            raise wrong_code(card, "START POINT")
        if self._start_vector.holds(card):
            # V cards give variables, M cards give multipliers, and the others give either.
            what = card.code.lstrip("XZ") or "either"
            for text, value in pairs(card):
                name = parse_name(text, card.is_array)
                yield Action(what, card.line, name, value=value, detail=text == DEFAULT)

    def take_start(self, records: Records) -> None:
        is_default = records.column((action.detail for action in records.actions), bool)
        is_group = (self._variables.find(records.first) == UNSET) & (
            self._groups.find(records.first) != UNSET
        )
        is_multiplier = records.are("M") | (records.are("either") & is_group)
        _require_defaults_first(records, is_default, ~is_default & ~is_multiplier, "start values")
        start, defaults = Defaulted(0.0), records.take(is_default)
        for vector, table, own, what in (
            (start, self._variables, ~is_multiplier, "V"),
            (self.multipliers, self._groups, is_multiplier, "M"),
        ):
            entries = records.take(own & ~is_default)
            numbers = table.look_up(entries, entries.first)
            vector.give(numbers, entries.values, defaults.of(what, "either").values)
        self._start = start.vector(len(self._variables))

    def vectors(self) -> tuple[Vector, Vector, Vector]:
        """The start point and the bounds of all variables."""
        n = len(self._variables)
        # A variable that only ELEMENT USES names has the default bounds, but starts at 0.
        x0 = np.pad(self._start, (0, n - self._start.size))
        bounds = np.tile(self._bounds[UNSET], (n + 1, 1))
        bounds[list(self._bounds)] = list(self._bounds.values())
        lower, upper = bounds[:n].T
        is_empty = (lower > upper) | (lower >= INFINITY) | (upper <= -INFINITY)
        if is_empty.any():
            j = int(is_empty.argmax())
            raise Fault(
                f"no value of {self._variables.name(j)!r} lies between its lower bound "
                f"{lower[j]:g} and its upper bound {upper[j]:g}",
                self._lines.get(j) or self._lines[UNSET],
            )
        return x0, lower, upper


def _require_defaults_first(
    records: Records, defaults: np.ndarray, entries: np.ndarray, what: str
) -> None:
    if (too_late := defaults & np.logical_or.accumulate(entries)).any():
        cause = f"{DEFAULT} must come before the {what} of single variables"
        raise Fault(cause, records.action(too_late.argmax()).line)
