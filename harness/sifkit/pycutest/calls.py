"""The compiled functions behind a `CUTEstProblem`.

Each takes vectors in the user's order, and gives its results in that order and in their final form.
So a method of the problem has only to call one, and to count the call.
"""

from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, coo_matrix

from sifkit.derivatives.methods import NONE, like
from sifkit.errors import in_file
from sifkit.model import Vector
from sifkit.problem import Problem
from sifkit.pycutest.ordering import Order
from sifkit.pycutest.structure import Structure


def checked(problem: str, name: str, size: int, vector: ArrayLike | None) -> Vector:
    """Return a contiguous float64 vector, or raise what pycutest would."""
    if vector is None and name == "v":
        raise AttributeError(about_multipliers(problem, size))
    array = np.asarray(vector, dtype=np.float64, order="C")
    if array.shape != (size,):
        raise RuntimeError(f"{problem} needs {name} of shape ({size},), not {array.shape}")
    return array.view(np.float64)


def about_multipliers(problem: str, m: int) -> str:
    if not m:
        return f"{problem} has no constraints, so v must be None"
    return f"{problem} has constraints, so v is needed; ihess gives the Hessian of f alone"


class Calls(dict[Any, Callable[..., Any]]):
    """Functions by name, or by name and a constraint's number. Each is made when first looked up.

    A name that starts with ``sparse`` gives its matrix as a ``coo_matrix`` in CUTEst's pattern.
    `shown` holds the number in the file of each of the user's variables.
    """

    def __init__(
        self,
        path: Path,
        problem: Problem,
        shown: np.ndarray,
        variables: Order,
        constraints: Order,
    ) -> None:
        self._given = path, problem, shown, variables, constraints
        self._path, self._problem, self._shown = path, problem, shown
        self._variables, self._constraints = variables, constraints

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._given

    @cached_property
    def structure(self) -> Structure:
        return Structure(self._problem.model, self._shown)

    def row(self, index: int) -> int:
        """Return the file's number for one of the user's constraints."""
        name, m = self._problem.name, self._problem.m
        if not 0 <= index < m:
            raise AssertionError(f"{name} has {m} constraints, counted from 0; {index} is not one")
        return int(self._constraints.indices[index])

    def __missing__(self, key: Any) -> Callable[..., Any]:
        with in_file(self._path):
            return self.setdefault(key, self._make(key))

    def _make(self, key: Any) -> Callable[..., Any]:
        lagrangian = True, self._problem.m > 0
        match key:
            case "g":
                return self._bind("fg", ["g"])
            case "hprod":
                return self._bind(("hprod", *lagrangian))
            case "cj":
                return self._dense("cj")
            case "hess":
                return self._dense(("hess", *lagrangian))
            case "objective hess":
                return self._dense(("hess", True, False))
            case "sparse cj":
                return self._sparse("cj", self.structure.jacobian(self._constraints.indices))
            case "sparse hess":
                return self._sparse(("hess", *lagrangian), self.structure.hessian(None))
            case "sparse objective hess":
                return self._sparse(("hess", True, False), self.structure.hessian(0))
            case "value", index:
                return self._bind(("constraint", self.row(index)), ["f"])
            case "gradient", index:
                return self._dense(("constraint", self.row(index)), ["entries"])
            case "constraint" | "constraint_hess" as name, index:
                return self._dense((name, self.row(index)))
            case "sparse constraint", index:
                method = ("constraint", self.row(index))
                columns = np.sort(self._coordinates(method)[1]).astype(np.int32)
                marks = np.ones(columns.size), (np.zeros_like(columns), columns)
                return self._sparse(method, coo_array(marks, (1, self._problem.n)))
            case "sparse constraint_hess", index:
                pattern = self.structure.hessian(self.row(index) + 1)
                return self._sparse(("constraint_hess", self.row(index)), pattern)
        return self._bind(key)

    def _bind(self, key: Any, *options: Any) -> Callable[..., Any]:
        name, n, m = self._problem.name, self._problem.n, self._problem.m
        # The kernels' v and y are pycutest's p and v. In Jᵀp, their y is its p.
        checks = {
            "x": partial(checked, name, "x", n),
            "v": partial(checked, name, "p", n),
            "y": partial(checked, name, "p" if key == "jtprod" else "v", m),
        }

        def convert(name: str, argument: Any) -> Any:
            return argument if name == "objective" or argument is NONE else checks[name](argument)

        places = self._variables.places, self._constraints.places
        return self._problem._methods[key].bind(*places, convert, *options)

    def _coordinates(self, key: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the user's row and column of each entry of a method's matrix."""
        _, variables, pattern = self._problem._methods[key]
        assert pattern is not None
        columns = self._variables.places[variables]
        rows = self._constraints.places if key == "cj" else columns
        if key[0] == "constraint":
            rows = np.zeros(1, np.int64)
        return np.repeat(rows, np.diff(pattern.indptr)), columns[pattern.indices]

    def _dense(self, key: Any, outputs: list[str] | None = None) -> Callable[..., Any]:
        n, (rows, columns) = self._problem.n, self._coordinates(key)
        shape = (n,) if key[0] == "constraint" else (self._problem.m if key == "cj" else n, n)
        return self._bind(key, outputs, (shape, rows * n + columns))

    def _sparse(self, key: Any, pattern: coo_array) -> Callable[..., Any]:
        """sifkit's entries lie within CUTEst's `pattern`, whose other entries are stored as 0."""
        n, (rows, columns) = np.int64(self._problem.n), self._coordinates(key)
        keys = pattern.row * n + pattern.col
        by_key = np.argsort(keys)
        places = by_key[np.searchsorted(keys, rows * n + columns, sorter=by_key)]
        function = self._bind(key, None, (keys.shape, places))
        template = coo_matrix((np.zeros(keys.size), pattern.coords), pattern.shape)

        def matrix(entries: Vector) -> coo_matrix:
            return like(template, data=entries, coords=(template.row.copy(), template.col.copy()))

        def with_values(x: ArrayLike) -> tuple[Any, coo_matrix]:
            values, entries = function(x)
            return values, matrix(entries)

        if key == "cj" or key[0] == "constraint":
            return with_values
        return lambda *arguments: matrix(function(*arguments))
