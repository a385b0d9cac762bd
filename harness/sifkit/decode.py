"""From the content of a file to its model: run the sections, and lay out what they collect."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sifkit import limits
from sifkit.cards import Card, read_deck, split_lines
from sifkit.conventions import as_written, is_fixed, with_infinities
from sifkit.errors import Fault, on_line
from sifkit.functions import (
    HALF_SQUARE,
    IDENTITY,
    PRODUCT,
    Functions,
    build_formula,
    read_functions,
)
from sifkit.header import Params, apply_overrides
from sifkit.interpreter import Interpreter, Parameters, Reader, Step
from sifkit.kernel import row_shapes, split_by_shape
from sifkit.model import ElementBlock, Formula, GroupBlock, Indices, Model, Vector
from sifkit.sections import (
    UNSET,
    Box,
    Entries,
    Kind,
    Linear,
    Nonlinear,
    Uses,
    first_constraint,
    wrong_code,
)


def decode(name: str, content: bytes, params: Params, step_budget: int | None = None) -> Model:
    """Raises `Fault`, or `StepBudgetSpent` if the loops run more than `step_budget` cards."""
    lines = split_lines(content)
    deck = read_deck(lines)
    if constraint := first_constraint(deck):
        raise constraint
    overrides: dict[int, int | float] = {}
    if params:
        lines, overrides = apply_overrides(name, lines, params)
        deck = read_deck(lines)
    element_functions, group_functions = read_functions(deck.elements), read_functions(deck.groups)

    parameters = Parameters(overrides)
    linear = Linear(parameters)
    box = Box(parameters, linear)
    nonlinear = Nonlinear(parameters, linear)
    readers: dict[str, Reader] = {
        "NAME": _preamble,
        "GROUPS": linear.read_group,
        "VARIABLES": linear.read_variable,
        "CONSTANTS": linear.read_constant,
        "RANGES": _ignore,
        "BOUNDS": box.read_bound,
        "START POINT": box.read_start,
        "QUADRATIC": linear.read_quadratic,
        "ELEMENT TYPE": nonlinear.elements.read_type,
        "ELEMENT USES": nonlinear.read_element_use,
        "GROUP TYPE": nonlinear.groups.read_type,
        "GROUP USES": nonlinear.read_group_use,
        "OBJECT BOUND": _ignore,
    }
    tables = (linear.variables, linear.groups, nonlinear.elements.names)
    interpreter = Interpreter(parameters, tables, step_budget)
    for section in deck.data:
        interpreter.run(section, readers[section.name])
    # What is wrong with the problem as a whole is blamed on its NAME card.
    with on_line(deck.data[0].line), np.errstate(all="ignore"):
        return Assembler(linear, box, nonlinear).model(element_functions, group_functions)


def _preamble(card: Card) -> Iterator[Step]:
    """Only parameters belong here. CUTEst passes over a stray word, and some files have one."""
    if card.text[14:]:
        raise wrong_code(card, "the parameters before the first section")
    return iter(())


def _ignore(card: Card) -> Iterator[Step]:
    """Ranges apply to constraints, and a bound on the objective is only a remark."""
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
    def __init__(self, linear: Linear, box: Box, nonlinear: Nonlinear) -> None:
        self._linear = linear
        self._box = box
        self._nonlinear = nonlinear
        self._elements: list[ElementBlock] = []
        self._width = len(linear.variables)
        self._types = 0
        self._operations = 0

    def model(self, element_functions: Functions, group_functions: Functions) -> Model:
        x0, lower, upper = map(as_written, self._box.vectors())
        free = ~is_fixed(lower, upper)
        if not free.any():
            raise Fault("every variable is fixed" if free.size else "the problem has no variables")
        position = np.argsort(np.argsort(~free, kind="stable")).astype(np.int32)
        terms = join(
            [
                self._linear_terms(position),
                self._element_terms(position, element_functions),
                self._quadratic_terms(position),
            ]
        )
        return Model(
            x0=x0[free],
            lower=with_infinities(lower)[free],
            upper=with_infinities(upper)[free],
            fixed=lower[~free],
            elements=tuple(self._elements),
            groups=self._group_blocks(terms, group_functions),
        )

    def _linear_terms(self, position: Indices) -> Triples:
        variables, groups, values = Triples.of(self._linear.by_variable)
        terms = join([Triples.of(self._linear.by_group), Triples(groups, variables, values)])
        if self._linear.combinations:
            terms = with_combinations(terms, self._linear.combinations)
        terms = terms.merged()
        return terms._replace(columns=position[terms.columns])

    def _element_terms(self, position: Indices, functions: Functions) -> Triples:
        uses, terms = self._nonlinear.elements, Triples.of(self._nonlinear.weights)
        # An element that no group uses is left out: its NaN must not reach the gradient.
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
                block = ElementBlock(formula, position[variables[rows]], parameters)
                column[members[rows]] = self._add_elements(block)
        return terms._replace(columns=column[terms.columns])

    def _quadratic_terms(self, position: Indices) -> Triples:
        """The terms of x'Hx / 2 are the elements of one more group, the last."""
        entries = Triples.of(self._linear.quadratic)
        entries = entries.take(entries.values != 0)
        pairs = position[np.column_stack([entries.rows, entries.columns])]
        diagonal = entries.rows == entries.columns
        columns = np.zeros(diagonal.size, np.int32)
        for formula, which, arity in ((HALF_SQUARE, diagonal, 1), (PRODUCT, ~diagonal, 2)):
            if which.any():
                variables = np.ascontiguousarray(pairs[which, :arity])
                block = ElementBlock(formula, variables, np.empty((len(variables), 0)))
                columns[which] = self._add_elements(block)
        return Triples(np.full_like(columns, len(self._linear.groups)), columns, entries.values)

    def _add_elements(self, block: ElementBlock) -> np.ndarray:
        self._elements.append(block)
        self._width += len(block.variables)
        return np.arange(self._width - len(block.variables), self._width)

    def _group_blocks(self, terms: Triples, functions: Functions) -> tuple[GroupBlock, ...]:
        linear = self._linear
        named = len(linear.groups)
        count = named + bool(linear.quadratic.rows)
        if count == 0:
            raise Fault("the problem has no objective function")
        constants, scales = np.zeros(count), np.ones(count)
        constants[:named] = linear.default_constant
        constants[list(linear.constants)] = list(linear.constants.values())
        scales[list(linear.scales)] = list(linear.scales.values())

        terms = terms.by_row()
        starts = terms.starts(count)
        shapes, lengths = row_shapes(starts, terms.columns), np.diff(starts)
        blocks = [
            (members[rows], formula, parameters[rows])
            for members, formula, parameters in self._group_types(count, functions)
            for rows in split_by_shape(shapes[members], lengths[members])
        ]
        # Number the groups block by block, so that each block's entries lie together.
        rank = np.argsort(np.concatenate([members for members, _, _ in blocks])).astype(np.int32)
        terms = terms._replace(rows=rank[terms.rows]).by_row()
        starts = terms.starts(count)
        result = []
        for members, formula, parameters in blocks:
            own = starts[rank[members[0]] :][: members.size + 1]
            entries = slice(own[0], own[-1])
            numbers = (terms.values[entries], constants[members], 1 / scales[members])
            weights, offsets, factors = map(as_written, numbers)
            columns = terms.columns[entries]
            result.append(
                GroupBlock(formula, own - own[0], columns, weights, offsets, factors, parameters)
            )
        return tuple(result)

    def _group_types(
        self, count: int, functions: Functions
    ) -> list[tuple[np.ndarray, Formula, Vector]]:
        """The groups of each type, with its formula and their parameters."""
        uses = self._nonlinear.groups
        if uses.default:
            for group in range(len(uses.names)):
                if group not in uses.places:
                    uses.add(group, uses.default, uses.default_line)
        blocks = []
        trivial = np.ones(count, bool)
        for kind in uses.kinds.values():
            if kind.members:
                rows = np.argsort(kind.members)
                members = np.asarray(kind.members)[rows]
                trivial[members] = False
                blocks.append((members, *self._formula(uses, kind, rows, functions)))
        if trivial.any():
            blocks.append((np.flatnonzero(trivial), IDENTITY, np.empty((trivial.sum(), 0))))
        return blocks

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
            self._operations += len(formula.operations) + len(formula.outputs)
            if self._types > limits.TYPES:
                raise Fault(f"more than the limit of {limits.TYPES} types are in use")
            if self._operations > limits.OPERATIONS:
                raise Fault(f"the types have more than {limits.OPERATIONS:,} operations in all")
        return formula, np.ascontiguousarray(values[:, varies])


def _require_all(uses: Uses, kind: Kind, missing: np.ndarray, arguments: list[str]) -> None:
    for row, column in np.argwhere(missing)[:1]:
        name = list(uses.names)[kind.members[row]]
        raise Fault(f"{uses.family} {name!r} is given no {arguments[column]}", kind.lines[row])
