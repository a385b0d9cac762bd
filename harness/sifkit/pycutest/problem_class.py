"""A problem with pycutest's methods, on top of a `sifkit.Problem`.

This layer checks arguments as pycutest does, moves vectors and matrices between the user's order
and the file's, and counts evaluations as CUTEst does. The Lagrangian is L = f + vᵀc.
"""

import operator
import time
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_matrix, csr_array

from sifkit.conventions import INFINITY
from sifkit.errors import in_file
from sifkit.model import Vector
from sifkit.problem import Problem
from sifkit.pycutest.ordering import Order, constraint_order, variable_order
from sifkit.pycutest.structure import Layout, Structure
from sifkit.text.header import Params

_OBJECTIVE_COUNTERS = ("f", "g", "H", "Hprod")
# These count single constraints, and are reported in whole multiples of m.
_CONSTRAINT_COUNTERS = ("c", "cg", "cH")


class CUTEstProblem:
    """Minimise f(x) subject to ``bl <= x <= bu`` and ``cl <= c(x) <= cu``.

    Made by `import_problem`. Constraints are counted from 0, and a sparse result is a
    ``coo_matrix``, with one row if it is a gradient. Two imports with the same arguments are equal.

    Attributes
    ----------
    name, sifParams, sifOptions
        As given to `import_problem`.
    n, m : int
        The numbers of variables in x, and of constraints.
    n_full, n_free, n_fixed : int
        The numbers of all variables, of the free ones, and of the fixed ones.
    x0, bl, bu : ndarray of n floats
        The start and the bounds. An infinite bound is ±1e20.
    vartype : ndarray of n integers
        0 for a real variable, 1 for a binary one, and 2 for an integer.
    v0, cl, cu : ndarray of m floats, or None if m is 0
        The starting multipliers and the constraints' bounds.
    is_eq_cons, is_linear_cons : ndarray of m booleans, or None if m is 0
    nonlinear_vars_first : bool
    eq_cons_first, linear_cons_first : bool, or None if m is 0
    """

    def __init__(
        self,
        whole: Problem,
        reduced: Problem,
        *,
        path: Path,
        sifParams: Params | None,
        sifOptions: list[str] | None,
        efirst: bool,
        lfirst: bool,
        nvfirst: bool,
        drop_fixed_variables: bool,
        started: float,
    ) -> None:
        """`whole` has the fixed variables, and `reduced` does not."""
        self._path, self._whole = path, whole
        self._problem = problem = reduced if drop_fixed_variables else whole
        settings = frozenset(whole.parameters.items())
        self._identity = path, settings, efirst, lfirst, nvfirst, drop_fixed_variables
        self.name, self.sifParams, self.sifOptions = whole.name, sifParams, sifOptions
        self.n, self.m, self.n_full = problem.n, problem.m, whole.n
        self.n_free, self.n_fixed = problem.n, whole.n - problem.n
        self.nonlinear_vars_first, self.drop_fixed_vars = nvfirst, drop_fixed_variables

        self._all_variables = order = variable_order(whole, nvfirst)
        is_free = np.isin(order, problem.free)
        self.idx_free, self.idx_eq = np.flatnonzero(is_free), np.flatnonzero(~is_free)
        self.bl_full = _bounds(whole.lower[order])
        self._variables = Order(np.searchsorted(problem.free, order[is_free]))
        shown = self._variables.indices
        self.x0, self.vartype = problem.x0[shown], problem.cutest_types[shown]
        self.bl, self.bu = _bounds(problem.lower[shown]), _bounds(problem.upper[shown])

        self._constraints = Order(rows := constraint_order(problem, efirst, lfirst))
        self.eq_cons_first = self._if_constrained(efirst)
        self.linear_cons_first = self._if_constrained(lfirst)
        self.v0 = self._if_constrained(problem.multipliers[rows])
        self.cl = self._if_constrained(_bounds(problem.c_lower[rows]))
        self.cu = self._if_constrained(_bounds(problem.c_upper[rows]))
        self.is_eq_cons = self._if_constrained(problem.is_equality[rows])
        self.is_linear_cons = self._if_constrained(problem.is_linear[rows])

        # Where `jprod` and `hprod` work if they are given no x, in the file's order.
        self._jacobian_point = problem.x0
        self._hessian_point = problem.x0, self._if_constrained(problem.multipliers)
        self._hessian_layouts: dict[int | None, Layout] = {}
        self._jacobian_layout: Layout | None = None
        self._counts = dict.fromkeys(_OBJECTIVE_COUNTERS + _CONSTRAINT_COUNTERS, 0)
        self._reported, self._ready_at = self._counts.copy(), time.process_time()
        self._times = {"tsetup": self._ready_at - started, "trun": 0.0}

    def __str__(self) -> str:
        given = "default params" if self.sifParams is None else f"params {self.sifParams}"
        size = f"{self.n} variables and {self.m} constraints"
        return f"CUTEst problem {self.name} ({given}) with {size}"

    def __repr__(self) -> str:
        return f"<{self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CUTEstProblem) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    # The problem's structure

    @cached_property
    def nnzh(self) -> int:
        """The entries in one triangle of the Lagrangian's Hessian, with the fixed variables."""
        with in_file(self._path):
            pattern = Structure(self._whole.model, self._all_variables).hessian(None)
        return int(np.count_nonzero(pattern.row <= pattern.col))

    @cached_property
    def nnzj(self) -> int | None:
        """The entries in the Jacobian, with the fixed variables. None if m is 0."""
        structure = Structure(self._whole.model, self._all_variables)
        return self._if_constrained(structure.jacobian(self._constraints.indices).nnz)

    def varnames(self) -> list[str]:
        """The names of all `n_full` variables."""
        return [self._whole.variable_names[j] for j in self._all_variables]

    def connames(self) -> list[str]:
        """The names of the constraints."""
        return [self._whole.constraint_names[i] for i in self._constraints.indices]

    def all_to_free(self, x: ArrayLike) -> Vector:
        """The n entries that remain of a vector of all `n_full` variables."""
        return np.asarray(x)[self.idx_free]

    def free_to_all(self, x: ArrayLike, use_zeros: bool = False) -> Vector:
        """x with the fixed variables put back: at their values, or as zeros."""
        full = np.zeros(self.n_full) if use_zeros else self.bl_full.copy()
        full[self.idx_free] = x
        return full

    def check_input_x(self, x: ArrayLike) -> None:
        """Raise RuntimeError unless x has n entries."""
        self._x(x)

    def check_input_v(self, v: ArrayLike | None) -> None:
        """Raise unless v has m entries, or is None where there are no constraints."""
        self._v(v)

    def report(self) -> dict[str, Any]:
        """The evaluations and the CPU seconds so far.

        ``f``, ``g``, ``H`` and ``Hprod`` count the objective, its gradient, its Hessian, and
        products with a Hessian. ``c``, ``cg`` and ``cH`` count the same of the constraints, or are
        None; m evaluations of single constraints count as one. ``tsetup`` is the time that the
        import took, and ``trun`` the time since. Reports with no evaluation between them are equal.
        """
        counts = self._counts.copy()
        if counts != self._reported:
            self._reported = counts
            # The clock of a process that unpickled the problem may be behind.
            self._times["trun"] = max(time.process_time() - self._ready_at, 0.0)
        return (
            {key: counts[key] for key in _OBJECTIVE_COUNTERS}
            | {key: counts[key] // self.m if self.m else None for key in _CONSTRAINT_COUNTERS}
            | self._times
        )

    # Values and dense derivatives

    def obj(self, x: ArrayLike, gradient: bool = False) -> Any:
        """f, or with `gradient`, (f, ∇f)."""
        point = self._x(x)
        self._counts["f"] += 1
        if not gradient:
            return self._problem.f(point)
        self._counts["g"] += 1
        f, g = self._problem.fg(point)
        return f, self._variables.outward(g)

    def grad(self, x: ArrayLike, index: int | None = None) -> Vector:
        """∇f, or the gradient of the constraint `index`."""
        point = self._x(x)
        if index is None:
            return self._gradient(point)
        return self._dense(self._constraint(point, index, "cg")[1])[0]

    def objcons(self, x: ArrayLike) -> tuple[float, Vector | None]:
        """(f, c). c is None if m is 0."""
        return self.obj(x), self.cons(x)

    def cons(self, x: ArrayLike, index: int | None = None, gradient: bool = False) -> Any:
        """c or its entry `index`; with `gradient`, also J or that row of it. None if m is 0."""
        if not self.m:
            return None
        point = self._x(x)
        if index is not None:
            value, row = self._constraint(point, index, *(["cg"] if gradient else []))
            # Here CUTEst counts the value only if the constraint has a group type.
            self._counts["c"] += self._structure.has_group_type(self._index(index))
            return (value, self._dense(row)[0]) if gradient else value
        self._count("c")
        if not gradient:
            return self._constraints.outward(self._problem.c(point))
        c, jacobian = self._jacobian(point)
        return c, self._dense(jacobian, self._constraints)

    def lag(self, x: ArrayLike, v: ArrayLike, gradient: bool = False) -> Any:
        """L, or with `gradient`, (L, ∇L). None if m is 0."""
        if not self.m:
            return None
        point, y = self._x(x), self._v(v)
        self._count("f")
        penalty = float(y @ self._problem.c(point))
        if not gradient:
            return self._problem.f(point) + penalty
        self._count("g")
        self._note_jacobian(point)
        f, g = self._problem.fg(point)
        return f + penalty, self._variables.outward(g + self._problem.jtprod(point, y))

    def lagjac(self, x: ArrayLike, v: ArrayLike | None = None) -> tuple[Vector, Vector | None]:
        """(∇f, J), or with `v`, (∇L, J). J is None if m is 0."""
        g, jacobian = self._gradient_and_jacobian(x, v)
        return g, None if jacobian is None else self._dense(jacobian, self._constraints)

    def jprod(
        self, p: ArrayLike, transpose: bool = False, x: ArrayLike | None = None
    ) -> Vector | None:
        """Jp or Jᵀp: at `x`, or else where J was last evaluated. None if m is 0."""
        if not self.m:
            return None
        factor = self._v(p, "p") if transpose else self._x(p, "p")
        if x is not None:
            self._note_jacobian(self._x(x))
        if transpose:
            return self._variables.outward(self._problem.jtprod(self._jacobian_point, factor))
        return self._constraints.outward(self._problem.jprod(self._jacobian_point, factor))

    def hess(self, x: ArrayLike, v: ArrayLike | None = None) -> Vector:
        """∇²L. `v` is needed if there are constraints, and must be None otherwise."""
        return self._dense(self._hessian(x, v), self._variables)

    def ihess(self, x: ArrayLike, cons_index: int | None = None) -> Vector:
        """∇²f, or the Hessian of the constraint `cons_index`."""
        return self._dense(self._single_hessian(x, cons_index), self._variables)

    def hprod(self, p: ArrayLike, x: ArrayLike | None = None, v: ArrayLike | None = None) -> Vector:
        """∇²L times p: at `x` and `v`, or without `x`, where ∇²L was last evaluated."""
        factor = self._x(p, "p")
        if x is not None:
            self._note_hessian(self._x(x), self._v(v))
        self._counts["Hprod"] += 1
        point, y = self._hessian_point
        return self._variables.outward(self._problem.hprod(point, factor, y))

    def gradhess(
        self, x: ArrayLike, v: ArrayLike | None = None, gradient_of_lagrangian: bool = True
    ) -> Any:
        """(∇L or ∇f, J, ∇²L), or if m is 0, (∇f, ∇²f)."""
        self.check_input_v(v)
        if not self.m:
            return self.grad(x), self.hess(x)
        return *self.lagjac(x, v if gradient_of_lagrangian else None), self.hess(x, v)

    # The same, with sparse derivatives

    def sobj(self, x: ArrayLike, gradient: bool = False) -> Any:
        """As `obj`, with a sparse gradient."""
        if not gradient:
            return self.obj(x)
        f, g = self.obj(x, gradient=True)
        return f, self._sparse_gradient(g)

    def sgrad(self, x: ArrayLike, index: int | None = None) -> coo_matrix:
        """As `grad`, but sparse."""
        point = self._x(x)
        if index is None:
            return self._sparse_gradient(self._gradient(point))
        return self._sparse_row(self._constraint(point, index, "cg")[1])

    def scons(self, x: ArrayLike, index: int | None = None, gradient: bool = False) -> Any:
        """As `cons`, with a sparse Jacobian or gradient, which is counted even if not returned."""
        if not self.m:
            return None
        point = self._x(x)
        if index is not None:
            value, row = self._constraint(point, index, "c", "cg")
            return (value, self._sparse_row(row)) if gradient else value
        if not gradient:
            self._note_jacobian(point)
            return self.cons(x)
        self._count("c")
        c, jacobian = self._jacobian(point)
        return c, self._sparse_jacobian(jacobian)

    def slagjac(
        self, x: ArrayLike, v: ArrayLike | None = None
    ) -> tuple[coo_matrix, coo_matrix | None]:
        """As `lagjac`, but sparse. The gradient stores all n entries."""
        g, jacobian = self._gradient_and_jacobian(x, v)
        g = self._row(g, np.arange(self.n))
        return g, None if jacobian is None else self._sparse_jacobian(jacobian)

    def sphess(self, x: ArrayLike, v: ArrayLike | None = None) -> coo_matrix:
        """As `hess`, but sparse, with both triangles."""
        return self._sparse_hessian(self._hessian(x, v), None)

    def isphess(self, x: ArrayLike, cons_index: int | None = None) -> coo_matrix:
        """As `ihess`, but sparse, with both triangles."""
        hessian = self._single_hessian(x, cons_index)
        function = 0 if cons_index is None else self._index(cons_index) + 1
        return self._sparse_hessian(hessian, function)

    def gradsphess(
        self, x: ArrayLike, v: ArrayLike | None = None, gradient_of_lagrangian: bool = True
    ) -> Any:
        """As `gradhess`, but sparse."""
        self.check_input_v(v)
        if not self.m:
            return self.sgrad(x), self.sphess(x)
        return *self.slagjac(x, v if gradient_of_lagrangian else None), self.sphess(x, v)

    # Arguments, from the user's order to the file's

    def _x(self, x: ArrayLike, name: str = "x") -> Vector:
        return self._variables.inward(self._checked(x, name, self.n))

    def _v(self, v: ArrayLike | None, name: str = "v") -> Any:
        if (v is None) == bool(self.m):
            raise (AttributeError if self.m else RuntimeError)(self._about_multipliers())
        return None if v is None else self._constraints.inward(self._checked(v, name, self.m))

    def _checked(self, vector: ArrayLike, name: str, size: int) -> Vector:
        array = np.asarray(vector, dtype=np.float64)
        if array.shape != (size,):
            raise RuntimeError(f"{self.name} needs {name} of shape ({size},), not {array.shape}")
        return array

    def _index(self, index: int) -> int:
        if not 0 <= index < self.m:
            raise AssertionError(
                f"{self.name} has {self.m} constraints, counted from 0; {index} is not one"
            )
        return int(self._constraints.indices[operator.index(index)])

    def _about_multipliers(self) -> str:
        if not self.m:
            return f"{self.name} has no constraints, so v must be None"
        return f"{self.name} has constraints, so v is needed; ihess gives the Hessian of f alone"

    def _if_constrained(self, value: Any) -> Any:
        return value if self.m else None

    # Evaluations, counted. Their vectors are in the user's order, and their matrices in the file's.

    def _count(self, counter: str) -> None:
        self._counts[counter] += self.m if counter in _CONSTRAINT_COUNTERS else 1

    def _note_jacobian(self, point: Vector) -> None:
        self._count("cg")
        self._jacobian_point = point.copy()

    def _note_hessian(self, point: Vector, y: Vector | None) -> None:
        self._count("H")
        self._count("cH")
        self._jacobian_point = point = point.copy()
        self._hessian_point = point, None if y is None else y.copy()

    def _gradient(self, point: Vector) -> Vector:
        self._count("g")
        return self._variables.outward(self._problem.fg(point)[1])

    def _constraint(self, point: Vector, index: int, *counters: str) -> tuple[float, csr_array]:
        value, row = self._problem.constraint(self._index(index), point)
        for counter in counters:
            self._counts[counter] += 1
        return np.float64(value), row

    def _jacobian(self, point: Vector) -> tuple[Vector, csr_array]:
        self._note_jacobian(point)
        c, jacobian = self._problem.cj(point)
        return self._constraints.outward(c), jacobian

    def _gradient_and_jacobian(self, x: ArrayLike, v: ArrayLike | None) -> tuple[Any, Any]:
        point, y = self._x(x), None if v is None else self._v(v)
        g = self._gradient(point)
        if not self.m:
            return g, None
        jacobian = self._jacobian(point)[1]
        return (g if y is None else g + self._variables.outward(y @ jacobian)), jacobian

    def _hessian(self, x: ArrayLike, v: ArrayLike | None) -> csr_array:
        point = self._x(x)
        if (v is None) == bool(self.m):
            raise AssertionError(self._about_multipliers())
        y = self._v(v)
        self._note_hessian(point, y)
        return self._problem.hess(point, y)

    def _single_hessian(self, x: ArrayLike, index: int | None) -> csr_array:
        if index is None and not self.m:
            return self._hessian(x, None)
        point = self._x(x)
        if index is None:
            self._count("H")
            return self._problem.hess(point)
        hessian = self._problem.constraint_hess(self._index(index), point)
        self._counts["cH"] += 1
        return hessian

    # Matrices, from the file's order to the user's

    def _dense(self, matrix: csr_array, rows: Order | None = None) -> Vector:
        dense = self._variables.outward(matrix.toarray(), axis=1)
        return dense if rows is None else rows.outward(dense)

    def _sparse_jacobian(self, matrix: csr_array) -> coo_matrix:
        if self._jacobian_layout is None:
            pattern = self._structure.jacobian(self._constraints.indices)
            self._jacobian_layout = Layout(pattern, matrix, self._constraints, self._variables)
        return self._jacobian_layout(matrix)

    def _sparse_hessian(self, matrix: csr_array, function: int | None) -> coo_matrix:
        layouts = self._hessian_layouts
        if function not in layouts:
            with in_file(self._path):
                pattern = self._structure.hessian(function)
            layouts[function] = Layout(pattern, matrix, self._variables, self._variables)
        return layouts[function](matrix)

    def _sparse_row(self, row: csr_array) -> coo_matrix:
        columns = self._variables.places[row.indices]
        return self._row(row.data[np.argsort(columns)], np.sort(columns))

    def _sparse_gradient(self, g: Vector) -> coo_matrix:
        """Without constraints pycutest stores the nonzero entries, and so has no fixed pattern."""
        columns = self._in_objective if self.m else np.flatnonzero(g)
        return self._row(g[columns], columns)

    def _row(self, entries: Vector, columns: np.ndarray) -> coo_matrix:
        return coo_matrix((entries, (np.zeros_like(columns), columns)), (1, self.n), copy=True)

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self._whole.model, self._all_variables[self.idx_free])

    @cached_property
    def _in_objective(self) -> np.ndarray:
        used = self._problem.uses(objective=True, constraints=False)
        return np.flatnonzero(self._variables.outward(used))


def _bounds(bounds: Vector) -> Vector:
    return bounds.clip(-INFINITY, INFINITY)
