"""The kernels that give Jacobians and Hessians, each with its pattern. `chain` has the notation."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from sifkit.derivatives.chain import Chain, check_hessian_size
from sifkit.derivatives.submodel import Submodel
from sifkit.machine import emitter
from sifkit.machine.kernel import Kernel
from sifkit.machine.loops import Cells
from sifkit.machine.program import Program

# The pattern of BᵀB is found in slices of rows that cost at most this many products each.
_PRODUCTS_PER_SLICE = 20_000_000


def values_and_jacobian(sub: Submodel, name: str) -> tuple[Kernel, sparse.csr_array]:
    """x -> the functions' values, and the entries of their Jacobian"""
    chain = Chain(sub)
    chain.evaluate(order=1, with_values=True, keep_all=True)
    groups, columns, weights, slopes = chain.argument_gradients(np.ones(sub.scales.size, bool))
    pattern, entries = _pattern(sub.functions[groups], columns, (sub.function_count, chain.n))
    weights = weights * chain.d1.weights[groups]
    jacobian = chain.program.sums(
        np.zeros(pattern.nnz), entries, weights, slopes, chain.d1.cells[groups]
    )
    return chain.program.finish({"x": chain.x}, {name: chain.values, "entries": jacobian}), pattern


def hessian(sub: Submodel) -> tuple[Kernel, sparse.csr_array]:
    """x, y₀, the other y -> the entries of H. Its upper triangle is copied to the lower."""
    chain = Chain(sub)
    program, y, n = chain.program, chain.program.cells(sub.function_count), chain.n
    chain.evaluate(order=2, multipliers=y, keep_all=True)
    groups, columns, weights, slopes = chain.argument_gradients(chain.curved)
    b_pattern, b_entries = _pattern(groups, columns, (chain.curved.size, n))
    outer = gram_pattern(b_pattern)

    terms = chain.element_hessians()
    ones = np.ones(terms.rows.size, bool)
    upper = sparse.csr_array((ones, (terms.rows, terms.columns)), (n, n))
    pattern = _canonical(outer + upper + upper.T)
    check_hessian_size(pattern.nnz)
    rows = np.repeat(np.arange(n), np.diff(pattern.indptr))
    entries = np.searchsorted(rows * n + pattern.indices, terms.rows * np.int64(n) + terms.columns)
    lower = pattern.indices < rows
    h = program.sums(
        np.zeros(pattern.nnz),
        entries,
        terms.weights,
        terms.adjoints,
        terms.curvatures,
        added_to=~lower if outer.nnz else None,
    )
    if outer.nnz:
        b = program.sums(np.zeros(b_pattern.nnz), b_entries, weights, slopes)
        db = program.cells(b.size)
        with program.loop() as loop:
            factors = loop.read(np.repeat(chain.d2, np.diff(b_pattern.indptr)))
            loop.write(db, loop.graph.product(factors, loop.read(b)))
        _add_outer_products(program, h, pattern, b, b_pattern, db)
    with program.loop() as loop:
        mirrors = _numbered(pattern).tocsc().data
        loop.write(h[lower], loop.read(h[mirrors[lower]]))
    inputs = {"x": chain.x, "objective": y[:1], "y": y[1:]}
    return program.finish(inputs, {"entries": h}), pattern


def _add_outer_products(
    program: Program,
    h: Cells,
    h_pattern: sparse.csr_array,
    b: Cells,
    pattern: sparse.csr_array,
    db: Cells,
) -> None:
    """Add the upper triangle of Bᵀ(DB) to H. `b` and `db` hold entries of the one `pattern`.

    The patterns have sorted indices, and that of H must include that of BᵀB.
    """
    n = pattern.shape[1]
    rows = np.repeat(np.arange(n), np.diff(h_pattern.indptr))
    diagonals = h_pattern.indptr[:-1] + np.bincount(rows[h_pattern.indices < rows], minlength=n)
    by_column = _numbered(pattern).tocsc()
    ends = pattern.indptr[by_column.indices + 1]
    lists = [diagonals, h_pattern.indptr[1:], h_pattern.indices]
    lists += [pattern.indices, by_column.indptr, by_column.data, ends]
    program.call(emitter.compile_outer_products(), n, [h, program.cells(n), b, db], lists)


def _numbered(pattern: sparse.csr_array) -> sparse.csr_array:
    """A matrix of this pattern in which each entry holds its own number."""
    numbers = np.arange(pattern.indices.size, dtype=np.int32)
    return sparse.csr_array((numbers, pattern.indices, pattern.indptr), pattern.shape)


def _canonical(matrix: sparse.sparray) -> sparse.csr_array:
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def _pattern(
    rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
) -> tuple[sparse.csr_array, np.ndarray]:
    """The pattern that has these entries, and the number in it of each."""
    keys, entries = np.unique(rows * np.int64(shape[1]) + columns, return_inverse=True)
    starts = np.searchsorted(keys, np.arange(shape[0] + 1) * shape[1])
    ones = np.ones(keys.size, bool)
    return _canonical(sparse.csr_array((ones, keys % max(shape[1], 1), starts), shape)), entries


def gram_pattern(b: sparse.csr_array) -> sparse.csr_array:
    """The pattern of BᵀB. One that is over the limit is refused before it fills the memory."""
    lengths = np.diff(b.indptr).astype(np.int64)
    check_hessian_size(int(lengths.max(initial=0)) ** 2)
    transposed = sparse.csr_array(b.T)
    slices = np.cumsum(transposed @ lengths) // _PRODUCTS_PER_SLICE
    edges = [0, *(np.flatnonzero(np.diff(slices)) + 1), b.shape[1]]
    pieces, size = [], 0
    for start, stop in pairwise(edges):
        pieces.append(transposed[start:stop] @ b)
        size += pieces[-1].nnz
        check_hessian_size(size)
    return sparse.vstack(pieces, format="csr")
