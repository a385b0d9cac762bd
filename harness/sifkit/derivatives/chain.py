"""The steps of the chain rule over one `Submodel`, from which every operation is put together.

With z(x) the variables and the elements' values, the groups' arguments are t = Az − b, and a
function is a sum of terms s·G(t). Let Z be the Jacobian of z, y the multiplier of each group's
function, and D₁ = diag(y·s·G′) and D₂ = diag(y·s·G″). The chain rule gives every operation:

    gradient            Zᵀ a, where a = Aᵀ D₁ 1 is the *adjoint* of z
    Jacobian            D₁ B, where B = A Z holds the gradients of the arguments
    Jacobian times v    D₁ A (Z v)
    Hessian             Bᵀ D₂ B + Σₑ aₑ ∇²zₑ
    Hessian times v     Zᵀ Aᵀ D₂ A (Z v) + Σₑ aₑ ∇²zₑ v

A group with no type has G′ = 1 and G″ = 0, so its t is computed only when its value is wanted.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sifkit import limits
from sifkit.derivatives.repeats import SLOW, tabulate
from sifkit.derivatives.submodel import Submodel
from sifkit.errors import Fault
from sifkit.formulas.graph import needed
from sifkit.machine.loops import Cells, Loop
from sifkit.machine.program import Program
from sifkit.model import (
    ElementBlock,
    Formula,
    GroupBlock,
    Indices,
    Mask,
    Operation,
    Vector,
    row_entries,
)

# The value of a group that has no type. Its derivatives need no code.
_IDENTITY = Formula((Operation("input"),), 0, ())


class _Products(NamedTuple):
    """Numbers that are each a constant weight times the value of a cell."""

    weights: Vector
    cells: Cells

    def read(self, loop: Loop, span: slice) -> int:
        return loop.graph.product(loop.numbers(self.weights[span]), loop.read(self.cells[span]))


class HessianTerms(NamedTuple):
    """Each adds ``weight * adjoint * curvature`` to an entry of the upper triangle."""

    rows: np.ndarray
    columns: np.ndarray
    weights: Vector
    adjoints: Cells
    curvatures: Cells


class Chain:
    """The steps of the chain rule. Each adds loops to `program`, and `evaluate` comes first."""

    def __init__(self, sub: Submodel) -> None:
        self.sub, self.program, self.n = sub, Program(), sub.variables.size
        sizes = [len(block.variables) for block in sub.element_blocks]
        self._first_element = self.n + sub.fixed.size
        self.x = self.program.cells(self.n)
        others = self.program.cells(sub.fixed.size + sum(sizes), sub.fixed)
        self.z = np.concatenate([self.x, others])
        # Which entries of z change with x.
        self.varies = np.ones(self.z.size, bool)
        self.varies[self.n : self._first_element] = False
        starts = np.cumsum([self._first_element, *sizes])
        self.elements = [
            _Elements(self, block, slice(start, start + len(block.variables)))
            for block, start in zip(sub.element_blocks, starts, strict=False)
        ]
        # Which groups have a type, and which have a G″ that is not always 0.
        self.typed, self.curved = np.zeros((2, sub.scales.size), bool)
        for block in sub.group_blocks:
            self.typed[block.members] = True
            self.curved[block.members] = bool(block.formula.curvatures)

    def is_read_by(self, groups: Mask) -> Mask:
        """Which entries of z these groups read."""
        read = np.zeros(self.z.size, bool)
        read[self.sub.columns[groups[self.sub.rows]]] = True
        return read

    def evaluate(
        self,
        order: int,
        with_values: bool = False,
        multipliers: Cells | None = None,
        keep_all: bool = False,
    ) -> None:
        """The elements and groups, with derivatives up to `order`. Sets `values`, `d1` and `d2`.

        `keep_all` gives every derivative of the elements a cell, as a matrix needs.
        """
        sub, program = self.sub, self.program
        formulas = [block.formula for block in sub.element_blocks]
        for formula in formulas + [block.formula for block in sub.group_blocks]:
            if order == 2 and formula.curvature_fault:
                raise Fault(*formula.curvature_fault)
        wanted = self.typed | with_values
        read = self.is_read_by(wanted)
        for elements in self.elements:
            elements.evaluate(order, bool(read[elements.span].any()), keep_all)

        count = sub.scales.size
        y = np.full(count, program.one) if multipliers is None else multipliers[sub.functions]
        self.values = program.cells(sub.function_count)
        self.d1 = _Products(
            np.where(self.typed, 1.0, sub.scales), np.where(self.typed, program.cells(count), y)
        )
        self.d2 = program.cells(count)
        shared = count > sub.function_count
        if with_values and shared:
            program.fill(self.values, np.zeros(sub.function_count))
            # The loops that add up f decide its rounding, so f alone uses those of f and g.
            order = max(order, 1)
        blocks = list(sub.group_blocks)
        if with_values:
            plain = np.flatnonzero(~self.typed).astype(np.int32)
            blocks.insert(0, GroupBlock(_IDENTITY, plain, np.empty((plain.size, 0))))
        for formula, members, parameters in blocks:
            outputs = [formula.value, *_derivatives(formula, order)]
            for loop, own, argument in self._argument_loops(members):
                graph, rows = loop.graph, members[own]
                scale = loop.numbers(sub.scales[rows])
                inputs = [argument, *map(loop.numbers, parameters[own].T)]
                value, *derivatives = graph.inline(formula.operations, outputs, inputs.__getitem__)
                if with_values:
                    results = self.values[sub.functions[rows]]
                    loop.write(results, graph.product(scale, value), adds=shared)
                if multipliers is not None:
                    scale = graph.product(loop.read(y[rows]), scale)
                for cells, derivative in zip((self.d1.cells, self.d2), derivatives, strict=False):
                    loop.write(cells[rows], graph.product(scale, derivative))

    def gradient(self) -> Cells:
        """Zᵀ Aᵀ D₁ 1"""
        adjoints = self.spread(*self._adjoint_terms(self.varies))
        for elements in self.elements:
            elements.add_gradient(adjoints)
        return adjoints.cells[: self.n]

    def spread(
        self, columns: np.ndarray, weights: Vector, factors: Cells, to_variables: bool = True
    ) -> _Products:
        """Add up the terms ``weights * factors`` for each entry of z that `columns` names.

        With `to_variables`, the elements' loops will add to the sums of their variables. A sum of
        one term for an element is not stored: the result holds that term's weight and cell.
        """
        added_to = np.zeros(self.z.size, bool)
        for block in self.sub.element_blocks:
            added_to[block.variables] = to_variables
        single = (np.bincount(columns)[columns] == 1) & (columns >= self._first_element)
        terms = (array[~single] for array in (columns, weights, factors))
        cells = self.program.sums(np.zeros(self.z.size), *terms, added_to=added_to)
        sums = _Products(np.ones(self.z.size), cells)
        sums.weights[columns[single]], cells[columns[single]] = weights[single], factors[single]
        return sums

    def element_adjoints(self) -> _Products:
        """Return the adjoints a of the elements that have second derivatives."""
        wanted = np.zeros(self.z.size, bool)
        for elements in self.elements:
            wanted[elements.span] = bool(elements.formula.curvatures)
        return self.spread(*self._adjoint_terms(wanted), to_variables=False)

    def argument_changes(self, groups: Mask) -> tuple[Cells, Cells]:
        """Cells for Zv, whose first n take the input v, and A Z v for these groups."""
        changes, read = self.program.cells(self.z.size), self.is_read_by(groups)
        for elements in self.elements:
            if read[elements.span].any():
                elements.write_changes(changes)
        sub, entries = self.sub, groups[self.sub.rows]
        terms = sub.rows[entries], sub.weights[entries], changes[sub.columns[entries]]
        return changes, self.program.sums(np.zeros(groups.size), *terms)

    def argument_gradients(self, groups: Mask) -> tuple[np.ndarray, np.ndarray, Vector, Cells]:
        """The terms of B for these groups: each one's group, variable, weight and slope."""
        sub, own = self.sub, np.arange(self.n)
        terms = [(own, own, np.ones(self.n), np.full(self.n, self.program.one))]
        terms += [term for elements in self.elements for term in elements.gradient_terms()]
        rows, variables, weights, slopes = map(np.concatenate, zip(*terms, strict=True))
        order = np.flatnonzero(variables < self.n)
        order = order[np.argsort(rows[order], kind="stable")]
        starts = np.searchsorted(rows[order], np.arange(self.z.size + 1))
        entries = np.flatnonzero(groups[sub.rows])
        owners, found = row_entries(starts, sub.columns[entries])
        entries, found = entries[owners], order[found]
        weights = sub.weights[entries] * weights[found]
        return sub.rows[entries], variables[found], weights, slopes[found]

    def element_hessians(self) -> HessianTerms:
        """The terms of Σₑ aₑ ∇²zₑ."""
        adjoints, none = self.element_adjoints(), np.zeros(0, np.int32)
        terms = [HessianTerms(none, none, np.zeros(0), none, none)]
        size = 0
        for elements in self.elements:
            for term in elements.hessian_terms(adjoints):
                terms.append(term)
                size += term.rows.size
                check_hessian_size(size)
        return HessianTerms(*map(np.concatenate, zip(*terms, strict=True)))

    def _argument_loops(self, members: Indices) -> Iterator[tuple[Loop, np.ndarray, int]]:
        """Loops over t for these groups, which are consecutive."""
        if members.size:
            sub = self.sub
            own = slice(*np.searchsorted(sub.rows, [members[0], members[-1] + 1]))
            terms = sub.rows[own] - members[0], sub.weights[own], self.z[sub.columns[own]]
            yield from self.program.loops_over_sums(-sub.constants[members], *terms)

    def _adjoint_terms(self, wanted: Mask) -> tuple[np.ndarray, Vector, Cells]:
        sub = self.sub
        entries = wanted[sub.columns]
        rows = sub.rows[entries]
        weights = sub.weights[entries] * self.d1.weights[rows]
        return sub.columns[entries], weights, self.d1.cells[rows]


class _Elements:
    """The loops over one block of elements, whose values are the entries `span` of z."""

    def __init__(self, chain: Chain, block: ElementBlock, span: slice) -> None:
        self.formula, self.span = block.formula, span
        self._program, self._z, self._n = chain.program, chain.z, chain.n
        self._variables, self._parameters = block.variables.T, block.parameters.T
        self._count = len(block.variables)
        self._has_fixed = bool((block.variables >= chain.n).any())
        # The cells of the derivatives that the first pass keeps, by their place in the formula.
        self._kept: dict[int, Cells] = {}
        # The same for the operations whose values come from a table.
        self._tabulated: dict[int, Cells] = {}

    def evaluate(self, order: int, with_value: bool, keep_all: bool) -> None:
        """Compute the values, and store the derivatives that later loops should not recompute."""
        operations, written = self.formula.operations, {}
        derivatives = _derivatives(self.formula, order)
        outputs = [self.formula.value] * with_value + derivatives
        self._tabulated = tabulate(self._program, operations, outputs, self._z[self._variables])
        for at in dict.fromkeys(derivatives):
            name, _, number = operations[at]
            if name == "input" and number < len(self._variables):
                self._kept[at] = self._z[self._variables[int(number)]]
            elif name != "constant" and (keep_all or (with_value and self._is_slow(at))):
                written[at] = self._program.cells(self._count)
        if with_value:
            written[self.formula.value] = self._z[self.span]
        with self._program.loop() as loop:
            for cells, value in zip(written.values(), self._values(loop, [*written]), strict=True):
                loop.write(cells, value)
        self._kept |= written

    def add_gradient(self, adjoints: _Products) -> None:
        with self._program.loop() as loop:
            adjoint, slopes = (
                adjoints.read(loop, self.span),
                self._values(loop, self.formula.slopes),
            )
            self._add_to_variables(
                loop, adjoints.cells, [[loop.graph.product(adjoint, slope)] for slope in slopes]
            )

    def write_changes(self, changes: Cells) -> None:
        with self._program.loop() as loop:
            slopes, moves = self._values(loop, self.formula.slopes), self._moves(loop, changes)
            terms = [self._times(loop, *pair) for pair in zip(slopes, moves, strict=True)]
            loop.write(changes[self.span], loop.graph.sum(terms))

    def add_hessian_product(
        self, result: _Products, adjoints: _Products, v: Cells, read: Mask
    ) -> None:
        """Add aₑ ∇²zₑ v to `result`, and ``result[e]`` ∇zₑ for each element e that is `read`."""
        formula = self.formula
        with self._program.loop() as loop:
            graph, moves = loop.graph, self._moves(loop, v)
            derivatives = self._values(loop, _derivatives(formula, 2))
            slopes, curvatures = derivatives[: len(moves)], derivatives[len(moves) :]
            rows: list[list[int]] = [[] for _ in moves]
            for (i, j, _), curvature in zip(formula.curvatures, curvatures, strict=True):
                for row, column in dict.fromkeys([(i, j), (j, i)]):
                    rows[row].append(self._times(loop, curvature, moves[column]))
            adjoint = adjoints.read(loop, self.span)
            terms = [[graph.product(adjoint, graph.sum(row))] if row else [] for row in rows]
            if read[self.span].any():
                factor = result.read(loop, self.span)
                for own, slope in zip(terms, slopes, strict=True):
                    own.append(graph.product(factor, slope))
            self._add_to_variables(loop, result.cells, terms)

    def gradient_terms(self) -> Iterator[tuple[np.ndarray, np.ndarray, Vector, Cells]]:
        """The terms of these rows of Z: each one's row, variable, weight and slope."""
        rows = np.arange(self.span.start, self.span.stop)
        for at, argument in zip(self.formula.slopes, self.formula.arguments, strict=True):
            factor, cells = self._as_cells(at)
            for k, weight in argument:
                yield rows, self._variables[k], np.full(self._count, weight * factor), cells

    def hessian_terms(self, adjoints: _Products) -> Iterator[HessianTerms]:
        arguments, own = self.formula.arguments, adjoints.cells[self.span]
        for i, j, at in self.formula.curvatures:
            factor, cells = self._as_cells(at)
            for first, (k, left) in enumerate(arguments[i]):
                for second, (l, right) in enumerate(arguments[j]):  # noqa: E741
                    if i == j and second < first:
                        continue
                    a, b = self._variables[k], self._variables[l]
                    # Two mirror images meet on the diagonal when a variable is given twice.
                    copies = np.where((a == b) & ((i, k) != (j, l)), 2.0, 1.0)
                    weights = copies * (factor * left * right) * adjoints.weights[self.span]
                    terms = (np.minimum(a, b), np.maximum(a, b), weights, own, cells)
                    free = terms[1] < self._n
                    yield HessianTerms(*(array[free] for array in terms))

    def _values(self, loop: Loop, outputs: Sequence[int]) -> list[int]:
        """Outputs of the formula: read if the first pass kept them, and else computed."""
        formula, arity = self.formula, len(self._variables)

        @cache
        def given(k: int) -> int:
            if k < arity:
                return loop.read(self._z[self._variables[k]])
            if k < arity + len(self._parameters):
                return loop.numbers(self._parameters[k - arity])
            terms = formula.internals[k - arity - len(self._parameters)]
            return loop.graph.combination((given(j), weight) for j, weight in terms)

        missing = [at for at in outputs if at not in self._kept]
        known = {at: loop.read(cells) for at, cells in self._tabulated.items()}
        values = loop.graph.inline(formula.operations, missing, given, known)
        found = dict(zip(missing, values, strict=True))
        found |= {at: loop.read(self._kept[at]) for at in dict.fromkeys(outputs) if at not in found}
        return [found[at] for at in outputs]

    def _is_slow(self, at: int) -> bool:
        """Such a derivative is computed along with the value, and kept."""
        operations = self.formula.operations
        return any(operations[k].name in SLOW for k in needed(operations, [at]))

    def _as_cells(self, at: int) -> tuple[float, Cells]:
        """Return a derivative as a constant factor and the cells that it multiplies."""
        if at in self._kept:
            return 1.0, self._kept[at]
        return self.formula.operations[at].value, np.full(self._count, self._program.one)

    def _moves(self, loop: Loop, v: Cells) -> list[int]:
        """How far each argument of the formula moves along v."""
        moves = [loop.read(v[variables]) for variables in self._variables]
        return [
            loop.graph.combination((moves[k], weight) for k, weight in argument)
            for argument in self.formula.arguments
        ]

    def _times(self, loop: Loop, derivative: int, move: int) -> int:
        """Multiply, but give 0 for a fixed variable even where its derivative is infinite."""
        graph = loop.graph
        product = graph.product(derivative, move)
        if self._has_fixed and graph.value(derivative) is None:
            return graph.apply("select", graph.apply("eq", move, graph.constant(0)), move, product)
        return product

    def _add_to_variables(self, loop: Loop, cells: Cells, terms: list[list[int]]) -> None:
        """Add the terms of each argument of the formula to the variables that it is made of."""
        shares: list[list[tuple[int, float]]] = [[] for _ in self._variables]
        for argument, own in zip(self.formula.arguments, terms, strict=True):
            for k, weight in argument if own else ():
                shares[k].append((loop.graph.sum(own), weight))
        for variables, share in zip(self._variables, shares, strict=True):
            if share:
                loop.add(cells[variables], loop.graph.combination(share))


def _derivatives(formula: Formula, order: int) -> list[int]:
    """The positions of the slopes and then the curvatures, as far as `order` goes."""
    by_order = (formula.slopes, [at for _, _, at in formula.curvatures])
    return [at for positions in by_order[:order] for at in positions]


def check_hessian_size(entries: int) -> None:
    if entries > limits.HESSIAN_ENTRIES:
        raise Fault(
            f"the Hessian has more than the limit of {limits.HESSIAN_ENTRIES:,} entries; "
            "hprod gives products with it at any size"
        )
