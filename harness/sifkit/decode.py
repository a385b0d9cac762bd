"""From the content of a file to its model: run the sections, and lay out what they collect."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sifkit import limits
from sifkit.cards import Card, Deck, read_deck, split_lines
from sifkit.conventions import as_written, with_infinities
from sifkit.errors import Fault, on_line
from sifkit.functions import HALF_SQUARE, PRODUCT, Functions, build_formula, read_functions
from sifkit.header import Params, apply_overrides
from sifkit.interpreter import Interpreter, Parameters, Reader, Step
from sifkit.model import (
    Constraints,
    ElementBlock,
    Formula,
    GroupBlock,
    Groups,
    Indices,
    Model,
    Variables,
    Vector,
    packed,
)
from sifkit.sections import UNSET, Box, Entries, Kind, Linear, Nonlinear, Uses, wrong_code


class Tables:
    """What the data cards of a file say. An `outline` has only the variables, groups and bounds."""

    def __init__(self, name: str, content: bytes, params: Params, outline: bool = False) -> None:
        lines = split_lines(content)
        self.deck: Deck = read_deck(lines)
        overrides: dict[int, int | float] = {}
        if params:
            lines, overrides = apply_overrides(name, lines, params)
            self.deck = read_deck(lines)
        self._outline = outline
        self._parameters = Parameters(overrides)
        self.linear = Linear(self._parameters, with_terms=not outline)
        self.box = Box(self._parameters, self.linear)
        self.nonlinear = Nonlinear(self._parameters, self.linear)

    def fill(self, step_budget: int | None = None) -> None:
        linear, box, nonlinear = self.linear, self.box, self.nonlinear
        readers: dict[str, Reader] = {
            "NAME": _preamble,
            "GROUPS": linear.read_group,
            "VARIABLES": linear.read_variable,
            "CONSTANTS": linear.read_constant,
            "RANGES": linear.read_range,
            "BOUNDS": box.read_bound,
            "START POINT": box.read_start,
            "QUADRATIC": linear.read_quadratic,
            "ELEMENT TYPE": nonlinear.elements.read_type,
            "ELEMENT USES": nonlinear.read_element_use,
            "GROUP TYPE": nonlinear.groups.read_type,
            "GROUP USES": nonlinear.read_group_use,
        }
        if self._outline:
            readers = {name: readers[name] for name in ("NAME", "GROUPS", "VARIABLES", "BOUNDS")}
            readers["ELEMENT USES"] = nonlinear.read_element_variable
        tables = (linear.variables, linear.groups, nonlinear.elements.names)
        interpreter = Interpreter(self._parameters, tables, step_budget)
        for section in self.deck.data:
            if self._outline and section.name == "GROUP USES":
                break
            interpreter.run(section, readers.get(section.name, _ignore))

    def variables(self) -> Variables:
        linear, n = self.linear, len(self.linear.variables)
        if n == 0:
            raise Fault("the problem has no variables", self.deck.data[0].line)
        start, lower, upper = map(as_written, self.box.vectors())
        types = (kind.vector(n).astype(np.int32) for kind in (linear.types, linear.quoted_types))
        bounds = map(with_infinities, (lower, upper))
        return Variables._make([start, *bounds, *types, packed(list(linear.variables))])


def decode(name: str, content: bytes, params: Params, step_budget: int | None = None) -> Model:
    """Raises `Fault`, or `StepBudgetSpent` if the loops run more than `step_budget` cards."""
    tables = Tables(name, content, params)
    functions = read_functions(tables.deck.elements), read_functions(tables.deck.groups)
    tables.fill(step_budget)
    # What is wrong with the problem as a whole is blamed on its NAME card.
    with on_line(tables.deck.data[0].line), np.errstate(all="ignore"):
        return Assembler(tables).model(*functions)


def _preamble(card: Card) -> Iterator[Step]:
    """Only parameters belong here. CUTEst passes over a stray word, and some files have one."""
    if card.text[14:]:
        raise wrong_code(card, "the parameters before the first section")
    return iter(())


def _ignore(card: Card) -> Iterator[Step]:
    """For a section that is not wanted. OBJECT BOUND never is: it is only a remark."""
    return iter(())


class Triples(NamedTuple):
    rows: Indices
    columns: Indices
    values: Vector

    @classmethod
    def of(cls, entries: Entries) -> "Triples":
        return cls(
            np.asarray(entries.rows), np.asarray(entries.columns), np.asarray(entries.values)
        )

    def take(self, which: np.ndarray) -> "Triples":
        if which.dtype == bool and which.all():
            return self
        return Triples(self.rows[which], self.columns[which], self.values[which])

    def by_row(self) -> "Triples":
        if (self.rows[1:] >= self.rows[:-1]).all():
            return self
        return self.take(np.argsort(self.rows, kind="stable"))

    def starts(self, count: int) -> Indices:
        """Where each of `count` sorted rows starts, and where the last ends."""
        return np.searchsorted(self.rows, np.arange(count + 1, dtype=np.int32)).astype(np.int32)

    def merged(self) -> "Triples":
        """Add each repeated entry to its first occurrence, and drop zeros."""
        keys = self.rows.astype(np.int64) << 32 | self.columns
        merged = self
        if not (keys[1:] > keys[:-1]).all():
            _, first, back = np.unique(keys, return_index=True, return_inverse=True)
            sums = np.bincount(back, self.values).astype(np.float64)
            merged = Triples(self.rows[first], self.columns[first], sums).take(np.argsort(first))
        return merged.take(merged.values != 0)


def join(parts: Sequence[Triples]) -> Triples:
    parts = [part for part in parts if part.rows.size] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    return Triples(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def with_combinations(terms: Triples, recipes: dict[int, list[tuple[int, float]]]) -> Triples:
    """Add the rows that are combinations of earlier rows."""
    terms = terms.by_row()
    starts = terms.starts(max(recipes) + 1)
    formed: dict[int, Triples] = {}
    size = 0

    def row(i: int) -> Triples:
        return formed.get(i) or terms.take(np.arange(starts[i], starts[i + 1]))

    for target in sorted(recipes):
        parts = [row(target)]
        for source, factor in recipes[target]:
            rows, columns, values = row(source)
            parts.append(Triples(np.full_like(rows, target), columns, factor * values))
            size += rows.size
            if size > limits.NAMES:
                raise Fault(f"DN cards form more than the limit of {limits.NAMES:,} terms")
        formed[target] = join(parts).merged()
    return join([terms.take(~np.isin(terms.rows, list(formed))), *formed.values()])


class Assembler:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._linear = tables.linear
        self._nonlinear = tables.nonlinear
        self._elements: list[ElementBlock] = []
        self._width = len(self._linear.variables)
        self._types = 0
        self._operations = 0

    def model(self, element_functions: Functions, group_functions: Functions) -> Model:
        variables = self._tables.variables()
        terms = [self._linear_terms(), self._element_terms(element_functions)]
        groups = self._groups(join([*terms, self._quadratic_terms()]))
        group_blocks = tuple(self._group_blocks(group_functions))
        constraints = self._constraints()
        return Model(variables, constraints, groups, tuple(self._elements), group_blocks)

    def _linear_terms(self) -> Triples:
        variables, groups, values = Triples.of(self._linear.by_variable)
        terms = join([Triples.of(self._linear.by_group), Triples(groups, variables, values)])
        if self._linear.combinations:
            terms = with_combinations(terms, self._linear.combinations)
        return terms.merged()

    def _element_terms(self, functions: Functions) -> Triples:
        uses, terms = self._nonlinear.elements, Triples.of(self._nonlinear.weights)
        # An element that no group uses is left out: its type need not even be defined.
        used = np.zeros(len(uses.names), bool)
        used[terms.columns] = True
        column = np.zeros(used.size, np.int32)
        for kind in uses.kinds.values():
            members = np.asarray(kind.members)
            variables = np.asarray(kind.variable_rows).reshape(members.size, len(kind.variables))
            _require_all(uses, kind, variables == UNSET, list(kind.variables))
            rows = np.flatnonzero(used[members])
            if rows.size:
                formula, parameters = self._formula(uses, kind, rows, functions)
                lines = np.asarray(kind.lines)[rows]
                block = ElementBlock(formula, variables[rows], parameters, lines)
                column[members[rows]] = self._add_elements(block)
        return terms._replace(columns=column[terms.columns])

    def _quadratic_terms(self) -> Triples:
        """The terms of x'Hx / 2 are the elements of one more group, the last."""
        entries = Triples.of(self._linear.quadratic)
        entries = entries.take(entries.values != 0)
        pairs = np.column_stack([entries.rows, entries.columns])
        diagonal = entries.rows == entries.columns
        # Diagonal by diagonal, a band is regular.
        offsets = entries.columns - entries.rows
        columns = np.zeros(diagonal.size, np.int32)
        for formula, which, arity in ((HALF_SQUARE, diagonal, 1), (PRODUCT, ~diagonal, 2)):
            if which.any():
                variables = np.ascontiguousarray(pairs[which, :arity])
                parameters = np.empty((len(variables), 0))
                block = ElementBlock(formula, variables, parameters, offsets[which])
                columns[which] = self._add_elements(block)
        return Triples(np.full_like(columns, len(self._linear.groups)), columns, entries.values)

    def _add_elements(self, block: ElementBlock) -> np.ndarray:
        self._elements.append(block)
        self._width += len(block.variables)
        return np.arange(self._width - len(block.variables), self._width)

    def _groups(self, terms: Triples) -> Groups:
        linear = self._linear
        named = len(linear.groups)
        count = named + bool(linear.quadratic.rows)
        if count == 0:
            raise Fault("the problem has no objective function and no constraints")
        constants = linear.constants.vector(count)
        constants[named:] = 0
        is_constraint = np.zeros(count, bool)
        is_constraint[:named] = linear.senses != b"N"
        terms = terms.by_row()
        return Groups(
            starts=terms.starts(count),
            columns=terms.columns,
            weights=as_written(terms.values),
            constants=as_written(constants),
            scales=as_written(1 / linear.scales.vector(count)),
            functions=(is_constraint * np.cumsum(is_constraint)).astype(np.int32),
        )

    def _constraints(self) -> Constraints:
        """A range r makes 0 <= c <= |r| of a G group, and -|r| <= c <= 0 of an L group."""
        linear, count = self._linear, len(self._linear.groups)
        groups = np.flatnonzero(linear.senses != b"N").astype(np.int32)
        senses, names = linear.senses[groups], list(linear.groups)
        ranges = with_infinities(as_written(abs(linear.ranges.vector(count)[groups])))
        return Constraints(
            groups=groups,
            multipliers=as_written(self._tables.box.multipliers.vector(count)[groups]),
            lower=np.where(senses == b"L", -ranges, 0.0),
            upper=np.where(senses == b"G", ranges, 0.0),
            is_equality=senses == b"E",
            is_linear=self._nonlinear.is_linear()[groups],
            names=packed([names[i] for i in groups.tolist()]),
        )

    def _group_blocks(self, functions: Functions) -> Iterator[GroupBlock]:
        self._nonlinear.apply_default_group_type()
        uses = self._nonlinear.groups
        for kind in uses.kinds.values():
            if kind.members:
                rows = np.argsort(kind.members)
                formula, parameters = self._formula(uses, kind, rows, functions)
                yield GroupBlock(formula, np.asarray(kind.members)[rows], parameters)

    def _formula(
        self, uses: Uses, kind: Kind, rows: np.ndarray, functions: Functions
    ) -> tuple[Formula, Vector]:
        """A type's formula, and those parameters of `rows` that are not the same in all."""
        if not kind.variables:
            raise Fault(f"{uses.family} type {kind.name} has no variable", kind.line)
        values = np.asarray(kind.parameter_rows).reshape(len(kind.members), len(kind.parameters))
        _require_all(uses, kind, np.isnan(values), list(kind.parameters))
        values = as_written(values[rows])
        varies = (values != values[0]).any(axis=0)
        shared = [None if varies[k] else value for k, value in enumerate(values[0].tolist())]
        with on_line(kind.line):
            formula = build_formula(uses.family, kind, functions, shared)
            self._types += 1
            self._operations += len(formula.operations) + len(formula.slopes)
            if self._types > limits.TYPES:
                raise Fault(f"more than the limit of {limits.TYPES} types are in use")
            if self._operations > limits.OPERATIONS:
                raise Fault(f"the types have more than {limits.OPERATIONS:,} operations in all")
        return formula, np.ascontiguousarray(values[:, varies])


def _require_all(uses: Uses, kind: Kind, missing: np.ndarray, arguments: list[str]) -> None:
    for row, column in np.argwhere(missing)[:1]:
        name = list(uses.names)[kind.members[row]]
        raise Fault(f"{uses.family} {name!r} is given no {arguments[column]}", kind.lines[row])
