"""The sparsity patterns that CUTEst reports.

CUTEst's patterns come from which variables a term names, whatever its formula: the Hessian of an
element, or of a group that has a type, is a full block. sifkit leaves out the entries that are
always zero, so its patterns lie within these.
"""

import numpy as np
from scipy import sparse

from sifkit.derivatives.matrices import gram_pattern
from sifkit.model import Model


class Structure:
    """Patterns over some of a model's variables. Function 0 is f, and i + 1 is constraint i."""

    def __init__(self, model: Model, variables: np.ndarray) -> None:
        self._functions, self._constraints = model.groups.functions, model.constraints.groups
        self._n_full = n = model.variables.start.size
        # A term is a variable or an element. These say which terms a group has, and which
        # variables a term has.
        self._terms = _marks(model.groups.columns, model.groups.starts, model.element_starts[-1])
        tables: list[np.ndarray] = [np.arange(n, dtype=np.int32).reshape(n, 1)]
        tables += [block.variables for block in model.element_blocks]
        rows = [_marks(t.ravel(), t.shape[1] * np.arange(len(t) + 1), n) for t in tables]
        self._variables = sparse.vstack(rows, format="csr")[:, variables]
        self._is_typed = model.typed_groups

    def jacobian(self, constraints: np.ndarray) -> sparse.coo_array:
        """Its entries come column by column."""
        return (self._terms[self._constraints[constraints]] @ self._variables).tocsc().tocoo()

    def hessian(self, function: int | None) -> sparse.coo_array:
        """Of one function, or with None, of the Lagrangian. Its entries come row by row."""
        chosen = function is None or self._functions == function
        terms = np.unique(self._terms[np.flatnonzero(chosen & ~self._is_typed)].indices)
        groups = self._terms[np.flatnonzero(chosen & self._is_typed)] @ self._variables
        elements = self._variables[terms[terms >= self._n_full]]
        blocks = sparse.vstack([groups, elements], format="csr")
        return gram_pattern(blocks).sorted_indices().tocoo()


def _marks(columns: np.ndarray, starts: np.ndarray, width: int) -> sparse.csr_array:
    shape = starts.size - 1, width
    return sparse.csr_array((np.ones(columns.size, bool), columns, starts), shape, copy=True)
