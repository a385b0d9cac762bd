"""Cut from a model the groups that one operation needs, and order them for speed.

In a `Submodel`, z holds the variables that the caller gives, then the fixed ones, then the elements
that its groups use. The groups are sorted by type, those with no type first, and then by the line
that declares them, since groups from one line usually read z with constant strides.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sifkit.machine.program import term_order
from sifkit.model import (
    ElementBlock,
    GroupBlock,
    Indices,
    Mask,
    Model,
    Vector,
    row_entries,
)

# A submodel that uses at most this share of the variables is given only those.
_NARROW_SHARE = 0.25
_FEWEST_REORDERED = 128


class Submodel(NamedTuple):
    """Some functions of a problem. Entry k adds ``weights[k] * z[columns[k]]`` to ``rows[k]``."""

    # The problem's number for each variable that the caller gives.
    variables: Indices
    fixed: Vector
    element_blocks: tuple[ElementBlock, ...]
    group_blocks: tuple[GroupBlock, ...]
    rows: Indices
    columns: Indices
    weights: Vector
    constants: Vector
    scales: Vector
    # The function to which each group belongs, and how many there are.
    functions: Indices
    function_count: int


class Cutter:
    """Makes the submodels of a model in which only the variables `free` vary."""

    def __init__(self, model: Model, free: Indices) -> None:
        self._model = model
        self._free = free
        self._element_starts = model.element_starts
        self._numbers = np.full(model.variables.start.size, -1, np.int32)
        self._numbers[free] = np.arange(free.size)
        # The block of each group, counted from 1 with 0 for none, and its row in that block.
        self._blocks = np.zeros(model.groups.scales.size, np.int32)
        self._block_rows = np.zeros_like(self._blocks)
        for k, block in enumerate(model.group_blocks, 1):
            self._blocks[block.members] = k
            self._block_rows[block.members] = np.arange(block.members.size)

    def objective(self) -> Submodel:
        groups = np.flatnonzero(self._model.groups.functions == 0)
        return self._cut(groups, first_function=0, function_count=1)

    def constraints(self) -> Submodel:
        groups = np.flatnonzero(self._model.groups.functions > 0)
        return self._cut(groups, first_function=1, function_count=groups.size)

    def constraint(self, i: int) -> Submodel:
        groups = self._model.constraints.groups[i : i + 1]
        return self._cut(groups, first_function=i + 1, function_count=1)

    def everything(self) -> Submodel:
        groups = np.arange(self._model.groups.functions.size)
        count = 1 + self._model.constraints.groups.size
        return self._cut(groups, first_function=0, function_count=count)

    def curved(self, with_objective: bool, with_constraints: bool) -> Submodel:
        """The groups that can have second derivatives."""
        functions = self._model.groups.functions
        wanted = self._nonlinear_groups() & np.where(
            functions == 0, with_objective, with_constraints
        )
        count = 1 + self._model.constraints.groups.size if with_constraints else 1
        return self._cut(np.flatnonzero(wanted), first_function=0, function_count=count)

    def uses(self, groups: Mask, nonlinear: bool) -> Mask:
        """Which free variables these groups use: at all, or in an element or a typed group."""
        table, first = self._model.groups, self._numbers.size
        entries = np.repeat(groups, np.diff(table.starts))
        if nonlinear:
            entries &= np.repeat(self._blocks > 0, np.diff(table.starts)) | (table.columns >= first)
        used = np.zeros(self._element_starts[-1], bool)
        used[table.columns[entries]] = True
        for start, block in zip(self._element_starts, self._model.element_blocks, strict=False):
            used[block.variables[used[start : start + len(block.variables)]]] = True
        return used[self._free]

    def _nonlinear_groups(self) -> Mask:
        table = self._model.groups
        elements = np.concatenate([[0], np.cumsum(table.columns >= self._numbers.size)])
        return (self._blocks > 0) | (np.diff(elements[table.starts]) > 0)

    def _cut(self, groups: np.ndarray, first_function: int, function_count: int) -> Submodel:
        table, all_variables = self._model.groups, self._numbers.size
        groups = self._in_order(groups)
        rows, entries = row_entries(table.starts, groups)
        columns = table.columns[entries]
        linear = columns < all_variables
        blocks, element_numbers = self._elements(rows, columns, ~linear)

        used = np.concatenate([columns[linear], *(block.variables.ravel() for block in blocks)])
        numbers = self._numbers[used]
        fixed = np.unique(used[numbers < 0])
        is_used = np.zeros(self._free.size, bool)
        is_used[numbers[numbers >= 0]] = True
        narrow = np.count_nonzero(is_used) <= _NARROW_SHARE * is_used.size
        variables = np.flatnonzero(is_used | (not narrow))

        def places(originals: np.ndarray) -> Indices:
            """Return the index in z of each of these variables of the model."""
            own = self._numbers[originals]
            held = own < 0
            if narrow:
                own = np.searchsorted(variables, own).astype(np.int32)
            own[held] = variables.size + np.searchsorted(fixed, originals[held])
            return own

        columns[linear] = places(columns[linear])
        columns[~linear] = variables.size + fixed.size + element_numbers
        return Submodel(
            variables=variables.astype(np.int32),
            fixed=self._model.variables.lower[fixed],
            element_blocks=tuple(b._replace(variables=places(b.variables)) for b in blocks),
            group_blocks=self._group_blocks(groups),
            rows=rows,
            columns=columns,
            weights=table.weights[entries],
            constants=table.constants[groups],
            scales=table.scales[groups],
            functions=table.functions[groups] - first_function,
            function_count=function_count,
        )

    def _in_order(self, groups: np.ndarray) -> np.ndarray:
        """Sort groups by type and line, and within those in the file's order or by variable.

        A file may walk a grid across the order of its variables. Sorting by each group's first
        variable then turns long strides into adjacent cells.
        """
        keys = [self._model.groups.lines[groups], self._blocks[groups]]
        orders = [groups[np.lexsort(keys)]]
        if groups.size >= _FEWEST_REORDERED:
            orders.append(groups[np.lexsort([self._first_variables[groups], *keys])])
            plain, by_variable = (np.sum(np.diff(self._first_variables[o]) == 1) for o in orders)
            if by_variable > max(2 * plain, groups.size / 2):
                return orders[1]
        return orders[0]

    @cached_property
    def _first_variables(self) -> np.ndarray:
        """The first variable that each group names, itself or through an element."""
        model, table = self._model, self._model.groups
        of_elements = [block.variables[:, 0] for block in model.element_blocks]
        of_z = np.concatenate([np.arange(self._numbers.size), *of_elements])
        return np.append(of_z[table.columns], 0)[table.starts[:-1]]

    def _elements(
        self, rows: Indices, columns: Indices, is_element: Mask
    ) -> tuple[list[ElementBlock], np.ndarray]:
        """The blocks of the elements in use, and the new number of each entry's element.

        The elements from one line of the file are put in the order in which the groups read them.
        """
        if not is_element.any():
            return [], columns[:0]
        reading = np.concatenate(term_order(rows, columns))
        used, first_read = np.unique(columns[reading[is_element[reading]]], return_index=True)
        bounds = np.searchsorted(used, self._element_starts)
        blocks, numbers = [], np.empty(used.size, np.int32)
        for k in np.flatnonzero(np.diff(bounds)):
            block, start, stop = self._model.element_blocks[k], bounds[k], bounds[k + 1]
            own = used[start:stop] - self._element_starts[k]
            order = np.lexsort([first_read[start:stop], block.lines[own]])
            numbers[start + order] = np.arange(start, stop)
            blocks.append(ElementBlock(block.formula, *(array[own[order]] for array in block[1:])))
        return blocks, numbers[np.searchsorted(used, columns[is_element])]

    def _group_blocks(self, groups: np.ndarray) -> tuple[GroupBlock, ...]:
        blocks = []
        for k in np.unique(self._blocks[groups]):
            if k > 0:
                block = self._model.group_blocks[k - 1]
                members = np.flatnonzero(self._blocks[groups] == k).astype(np.int32)
                parameters = block.parameters[self._block_rows[groups[members]]]
                blocks.append(GroupBlock(block.formula, members, parameters))
        return tuple(blocks)
