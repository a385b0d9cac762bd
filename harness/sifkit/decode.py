"""Stage 4: run the sections of a file, and assemble what they collect into its model."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sifkit import limits
from sifkit.conventions import as_written, with_infinities
from sifkit.data.interpreter import Interpreter, Reader
from sifkit.data.records import Action, Records, Triples, join, with_combinations
from sifkit.data.sections import Box, Linear, wrong_code
from sifkit.data.type_tables import Members, Nonlinear, TypeTable
from sifkit.errors import Fault, on_line
from sifkit.formulas.functions import HALF_SQUARE, PRODUCT, Functions, build_formula, read_functions
from sifkit.model import (
    Constraints,
    ElementBlock,
    Formula,
    GroupBlock,
    Groups,
    Model,
    Variables,
    Vector,
    packed,
)
from sifkit.text import unread
from sifkit.text.cards import Card, read_deck, split_lines
from sifkit.text.header import Params, apply_overrides


class Tables:
    """The variables, groups and elements of a file. They exist once `fill` has run its cards."""

    def __init__(self, name: str, content: bytes, params: Params) -> None:
        lines = split_lines(content)
        self._overrides: dict[int, int | float] = {}
        if params:
            lines, self._overrides = apply_overrides(name, lines, params)
        self.lines, self.deck = lines, read_deck(lines)

    def fill(self, step_budget: int | None = None, outline: bool = False) -> None:
        """Run the cards. An `outline` keeps only the variables, bounds and kinds of constraint."""
        interpreter = Interpreter(self._overrides, step_budget)
        self.linear = linear = Linear(interpreter.symbols, with_terms=not outline)
        self.box = box = Box(linear)
        self.nonlinear = nonlinear = Nonlinear(interpreter.symbols, linear)
        sections: dict[str, tuple[Reader, Callable[[Records], object] | None]] = {
            "NAME": (_preamble, None),
            "GROUPS": (linear.read_group, linear.take_groups),
            "VARIABLES": (linear.read_variable, linear.take_variables),
            "BOUNDS": (box.read_bound, box.take_bounds),
            "ELEMENT USES": (
                nonlinear.read_element_variable,
                lambda records: linear.variables.declare(records.first),
            ),
        }
        if not outline:
            for name, vector in (("CONSTANTS", linear.constants), ("RANGES", linear.ranges)):
                sections[name] = (
                    partial(linear.read_by_group, name),
                    partial(linear.take_by_group, vector),
                )
            sections |= {
                "START POINT": (box.read_start, box.take_start),
                "QUADRATIC": (linear.read_quadratic, linear.take_quadratic),
                "ELEMENT TYPE": (nonlinear.elements.read_type, None),
                "ELEMENT USES": (nonlinear.read_element_use, nonlinear.take_element_uses),
                "GROUP TYPE": (nonlinear.groups.read_type, None),
                "GROUP USES": (nonlinear.read_group_use, nonlinear.take_group_uses),
            }
        for section in self.deck.data:
            if outline and section.name == "GROUP USES":
                break
            read, take = sections.get(section.name, (_ignore, None))
            records = interpreter.run(section, read)
            if take:
                take(records)

    def variables(self) -> Variables:
        linear, n = self.linear, len(self.linear.variables)
        if n == 0:
            raise Fault("the problem has no variables", self.deck.data[0].line)
        start, lower, upper = map(as_written, self.box.vectors())
        types = (kind.vector(n).astype(np.int32) for kind in (linear.types, linear.quoted_types))
        bounds = map(with_infinities, (lower, upper))
        return Variables._make([start, *bounds, *types, packed(linear.variables.names())])


def decode(name: str, content: bytes, params: Params, step_budget: int | None = None) -> Model:
    """Raises `Fault`, or `StepBudgetSpent` if the loops run more than `step_budget` cards."""
    tables = Tables(name, content, params)
    functions = read_functions(tables.deck.elements), read_functions(tables.deck.groups)
    tables.fill(step_budget)
    # A fault of the whole problem is reported at the line of its NAME card.
    with on_line(tables.deck.data[0].line), np.errstate(all="ignore"):
        return Assembler(tables).model(*functions)


def _preamble(card: Card) -> Iterator[Action]:
    """Only parameters belong here. CUTEst passes over a stray word, and some files have one."""
    if card.text[14:]:
        raise wrong_code(card, "the parameters before the first section")
    return iter(())


def _ignore(card: Card) -> Iterator[Action]:
    """Skip a card of a section that is not needed, such as OBJECT BOUND, which is a remark."""
    return iter(())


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
        found = [*unread.remarks(self._tables.deck, self._tables.lines), *self._linear.remarks]
        remarks = tuple(sorted(found, key=lambda remark: remark[1]))
        return Model(variables, constraints, groups, tuple(self._elements), group_blocks, remarks)

    def _linear_terms(self) -> Triples:
        terms = self._linear.terms
        if self._linear.combinations:
            terms = with_combinations(terms, self._linear.combinations)
        return terms.merged()

    def _element_terms(self, functions: Functions) -> Triples:
        table, terms = self._nonlinear.elements, self._nonlinear.weights
        # An element that no group uses is left out: its type need not even be defined.
        used = np.zeros(len(table.names), bool)
        used[terms.columns] = True
        column = np.zeros(used.size, np.int32)
        for members in table.members:
            _require_all(table, members, members.variables, list(members.kind.variables))
            rows = np.flatnonzero(used[members.numbers])
            if rows.size:
                formula, parameters = self._formula(table, members, rows, functions)
                variables = members.variables[rows].astype(np.int32)
                block = ElementBlock(formula, variables, parameters, members.lines[rows])
                column[members.numbers[rows]] = self._add_elements(block)
        return terms._replace(columns=column[terms.columns])

    def _quadratic_terms(self) -> Triples:
        """The terms of x'Hx / 2 are the elements of one more group, the last."""
        entries = self._linear.quadratic
        entries = entries.take(entries.values != 0)
        pairs = np.column_stack([entries.rows, entries.columns])
        diagonal = entries.rows == entries.columns
        # Sorting by the distance from the diagonal gives a banded matrix constant strides.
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
        count = named + bool(linear.quadratic.rows.size)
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
            lines=np.pad(linear.lines, (0, count - named)),
        )

    def _constraints(self) -> Constraints:
        """A range r makes 0 <= c <= |r| of a G group, and -|r| <= c <= 0 of an L group."""
        linear, count = self._linear, len(self._linear.groups)
        groups = np.flatnonzero(linear.senses != b"N").astype(np.int32)
        senses = linear.senses[groups]
        ranges = with_infinities(as_written(abs(linear.ranges.vector(count)[groups])))
        return Constraints(
            groups=groups,
            multipliers=as_written(self._tables.box.multipliers.vector(count)[groups]),
            lower=np.where(senses == b"L", -ranges, 0.0),
            upper=np.where(senses == b"G", ranges, 0.0),
            is_equality=senses == b"E",
            is_linear=self._nonlinear.is_linear()[groups],
            names=packed(linear.groups.names(groups)),
        )

    def _group_blocks(self, functions: Functions) -> Iterator[GroupBlock]:
        table = self._nonlinear.groups
        for members in table.members:
            formula, parameters = self._formula(table, members, slice(None), functions)
            yield GroupBlock(formula, members.numbers.astype(np.int32), parameters)

    def _formula(
        self, table: TypeTable, members: Members, rows: np.ndarray | slice, functions: Functions
    ) -> tuple[Formula, Vector]:
        """Return a type's formula, and the parameters whose values differ among `rows`."""
        kind = members.kind
        if not kind.variables:
            raise Fault(f"{table.family} type {kind.name} has no variable", kind.line)
        _require_all(table, members, members.parameters, list(kind.parameters))
        values = as_written(members.parameters[rows])
        varies = (values != values[0]).any(axis=0)
        shared = [None if varies[k] else value for k, value in enumerate(values[0].tolist())]
        with on_line(kind.line):
            formula = build_formula(table.family, kind, functions, shared)
            self._types += 1
            self._operations += len(formula.operations) + len(formula.slopes)
            if self._types > limits.TYPES:
                raise Fault(f"more than the limit of {limits.TYPES} types are in use")
            if self._operations > limits.OPERATIONS:
                raise Fault(f"the types have more than {limits.OPERATIONS:,} operations in all")
        return formula, np.ascontiguousarray(values[:, varies])


def _require_all(table: TypeTable, members: Members, given: Vector, arguments: list[str]) -> None:
    if np.isnan(given).any():
        row, column = np.argwhere(np.isnan(given))[0]
        name, line = table.names.name(members.numbers[row]), int(members.lines[row])
        raise Fault(f"{table.family} {name!r} is given no {arguments[column]}", line)
