"""A problem with pycutest's methods, on top of a `sifkit.Problem`.

This layer chooses a function of `calls` for each method, and counts evaluations as CUTEst does. The
Lagrangian is L = f + vᵀc.
"""

import time
from dataclasses import asdict, dataclass
from functools import cached_property
from operator import index as as_index
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_matrix

from sifkit.conventions import INFINITY
from sifkit.derivatives.methods import NONE, like
from sifkit.errors import in_file
from sifkit.model import Vector
from sifkit.problem import Problem
from sifkit.pycutest.calls import Calls, about_multipliers, checked
from sifkit.pycutest.ordering import Order, constraint_order, variable_order
from sifkit.pycutest.structure import Structure
from sifkit.text.header import Params


@dataclass(slots=True)
class _Counts:
    f: int = 0
    g: int = 0
    H: int = 0
    Hprod: int = 0
    # These count single constraints, and are reported in whole multiples of m.
    c: int = 0
    cg: int = 0
    cH: int = 0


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

    Examples
    --------
    >>> from sifkit import pycutest
    >>> problem = pycutest.import_problem("CUBES")
    >>> problem.obj(problem.x0, gradient=True)
    (8.0, array([12.,  0.,  0.,  0.]))
    >>> problem.report()["g"]
    1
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

        self._calls = Calls(path, problem, order[is_free], self._variables, self._constraints)
        self._has_type = whole.model.typed_groups[whole.model.constraints.groups[rows]].tolist()
        # Where `jprod` and `hprod` work if they are given no x.
        self._jacobian_point = self.x0.copy()
        self._hessian_point = self.x0.copy(), problem.multipliers[rows]
        self._counts = _Counts()
        self._reported, self._ready_at = asdict(self._counts), time.process_time()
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
        checked(self.name, "x", self.n, x)

    def check_input_v(self, v: ArrayLike | None) -> None:
        """Raise unless v has m entries, or is None where there are no constraints."""
        if self.m:
            checked(self.name, "v", self.m, v)
        else:
            self._none(v)

    def report(self) -> dict[str, Any]:
        """The evaluations and the CPU seconds so far.

        ``f``, ``g``, ``H`` and ``Hprod`` count the objective, its gradient, its Hessian, and
        products with a Hessian. ``c``, ``cg`` and ``cH`` count the same of the constraints, or are
        None; m evaluations of single constraints count as one. ``tsetup`` is the time that the
        import took, and ``trun`` the time since. Reports with no evaluation between them are equal.
        """
        counts = asdict(self._counts)
        if counts != self._reported:
            self._reported = counts
            # The clock of a process that unpickled the problem may be behind.
            self._times["trun"] = max(time.process_time() - self._ready_at, 0.0)
        whole = {key: counts[key] // self.m if self.m else None for key in ("c", "cg", "cH")}
        return counts | whole | self._times

    # Values and dense derivatives. A call is counted once it has succeeded.

    def obj(self, x: ArrayLike, gradient: bool = False) -> Any:
        """f, or with `gradient`, (f, ∇f)."""
        if gradient:
            result = self._calls["fg"](x)
            self._counts.g += 1
        else:
            result = self._calls["f"](x)
        self._counts.f += 1
        return result

    def grad(self, x: ArrayLike, index: int | None = None) -> Vector:
        """∇f, or the gradient of the constraint `index`."""
        if index is None:
            g = self._calls["g"](x)
            self._counts.g += 1
        else:
            g = self._calls["gradient", as_index(index)](x)
            self._counts.cg += 1
        return g

    def objcons(self, x: ArrayLike) -> tuple[float, Vector | None]:
        """(f, c). c is None if m is 0."""
        result = self._calls["f"](x), self._calls["c"](x) if self.m else None
        self._counts.f += 1
        self._counts.c += self.m
        return result

    def cons(self, x: ArrayLike, index: int | None = None, gradient: bool = False) -> Any:
        """c or its entry `index`; with `gradient`, also J or that row of it. None if m is 0."""
        if not self.m:
            return None
        if index is None:
            result = self._jacobian("cj", x) if gradient else self._calls["c"](x)
            self._counts.c += self.m
            return result
        if gradient:
            value, row = self._calls["constraint", as_index(index)](x)
            result = np.float64(value), row
            self._counts.cg += 1
        else:
            result = np.float64(self._calls["value", as_index(index)](x))
        # Here CUTEst counts the value only if the constraint has a group type.
        self._counts.c += self._has_type[index]
        return result

    def lag(self, x: ArrayLike, v: ArrayLike, gradient: bool = False) -> Any:
        """L, or with `gradient`, (L, ∇L). None if m is 0."""
        if not self.m:
            return None
        result = self._calls["lagrangian", 1 if gradient else 0](x, v)
        self._counts.f += 1
        if gradient:
            self._counts.g += 1
            self._note_jacobian(x)
        return result

    def lagjac(self, x: ArrayLike, v: ArrayLike | None = None) -> tuple[Vector, Vector | None]:
        """(∇f, J), or with `v`, (∇L, J). J is None if m is 0."""
        return self._gradient_and_jacobian("cj", x, v)

    def jprod(
        self, p: ArrayLike, transpose: bool = False, x: ArrayLike | None = None
    ) -> Vector | None:
        """Jp or Jᵀp: at `x`, or else where J was last evaluated. None if m is 0."""
        if not self.m:
            return None
        function = self._calls["jtprod" if transpose else "jprod"]
        if x is None:
            return function(self._jacobian_point, p)
        product = function(x, p)
        self._note_jacobian(x)
        return product

    def hess(self, x: ArrayLike, v: ArrayLike | None = None) -> Vector:
        """∇²L. `v` is needed if there are constraints, and must be None otherwise."""
        return self._hessian("hess", x, v)

    def ihess(self, x: ArrayLike, cons_index: int | None = None) -> Vector:
        """∇²f, or the Hessian of the constraint `cons_index`."""
        return self._single_hessian("objective hess", "constraint_hess", x, cons_index)

    def hprod(self, p: ArrayLike, x: ArrayLike | None = None, v: ArrayLike | None = None) -> Vector:
        """∇²L times p: at `x` and `v`, or without `x`, where ∇²L was last evaluated."""
        if x is None:
            point, y = self._hessian_point
            product = self._calls["hprod"](point, p, 1.0, y)
        else:
            product = self._calls["hprod"](x, p, 1.0, v if self.m else self._none(v))
            self._note_hessian(x, v)
        self._counts.Hprod += 1
        return product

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
        if index is None:
            return self._sparse_gradient(self.grad(x))
        _, row = self._calls["sparse constraint", as_index(index)](x)
        self._counts.cg += 1
        return row

    def scons(self, x: ArrayLike, index: int | None = None, gradient: bool = False) -> Any:
        """As `cons`, with a sparse Jacobian or gradient, which is counted even if not returned."""
        if not self.m:
            return None
        if index is not None:
            value, row = self._calls["sparse constraint", as_index(index)](x)
            self._counts.c += 1
            self._counts.cg += 1
            return (np.float64(value), row) if gradient else np.float64(value)
        if gradient:
            result = self._jacobian("sparse cj", x)
        else:
            result = self._calls["c"](x)
            self._note_jacobian(x)
        self._counts.c += self.m
        return result

    def slagjac(
        self, x: ArrayLike, v: ArrayLike | None = None
    ) -> tuple[coo_matrix, coo_matrix | None]:
        """As `lagjac`, but sparse. The gradient stores all n entries."""
        g, jacobian = self._gradient_and_jacobian("sparse cj", x, v)
        return self._row(g, np.arange(self.n)), jacobian

    def sphess(self, x: ArrayLike, v: ArrayLike | None = None) -> coo_matrix:
        """As `hess`, but sparse, with both triangles."""
        return self._hessian("sparse hess", x, v)

    def isphess(self, x: ArrayLike, cons_index: int | None = None) -> coo_matrix:
        """As `ihess`, but sparse, with both triangles."""
        names = "sparse objective hess", "sparse constraint_hess"
        return self._single_hessian(*names, x, cons_index)

    def gradsphess(
        self, x: ArrayLike, v: ArrayLike | None = None, gradient_of_lagrangian: bool = True
    ) -> Any:
        """As `gradhess`, but sparse."""
        self.check_input_v(v)
        if not self.m:
            return self.sgrad(x), self.sphess(x)
        return *self.slagjac(x, v if gradient_of_lagrangian else None), self.sphess(x, v)

    # What the dense and the sparse methods share. A `name` is that of one of `Calls`.

    def _if_constrained(self, value: Any) -> Any:
        return value if self.m else None

    def _none(self, v: ArrayLike | None) -> Vector:
        """Return the multipliers of a problem that has no constraints."""
        if v is not None:
            raise RuntimeError(about_multipliers(self.name, 0))
        return NONE

    def _note_jacobian(self, x: ArrayLike) -> None:
        self._counts.cg += self.m
        self._jacobian_point = np.array(x)

    def _note_hessian(self, x: ArrayLike, v: ArrayLike | None) -> None:
        self._counts.H += 1
        self._counts.cH += self.m
        self._jacobian_point = point = np.array(x)
        self._hessian_point = point, NONE if v is None else np.array(v)

    def _jacobian(self, name: str, x: ArrayLike) -> tuple[Vector, Any]:
        result = self._calls[name](x)
        self._note_jacobian(x)
        return result

    def _gradient_and_jacobian(self, name: str, x: ArrayLike, v: ArrayLike | None) -> Any:
        if not self.m:
            self._none(v)
            return self.grad(x), None
        g = self._calls["g"](x) if v is None else self._calls["lagrangian", 1](x, v)[1]
        self._counts.g += 1
        return g, self._jacobian(name, x)[1]

    def _hessian(self, name: str, x: ArrayLike, v: ArrayLike | None) -> Any:
        if (v is None) == bool(self.m):
            self.check_input_x(x)
            raise AssertionError(about_multipliers(self.name, self.m))
        hessian = self._calls[name](x, 1.0, NONE if v is None else v)
        self._note_hessian(x, v)
        return hessian

    def _single_hessian(self, of_f: str, of_c: str, x: ArrayLike, index: int | None) -> Any:
        if index is not None:
            hessian = self._calls[of_c, as_index(index)](x, 1.0, NONE)
            self._counts.cH += 1
            return hessian
        hessian = self._calls[of_f](x, 1.0, NONE)
        if self.m:
            self._counts.H += 1
        else:
            self._note_hessian(x, None)
        return hessian

    def _sparse_gradient(self, g: Vector) -> coo_matrix:
        """Without constraints pycutest stores the nonzero entries, and so has no fixed pattern."""
        columns = self._in_objective if self.m else np.flatnonzero(g)
        return self._row(g[columns], columns)

    def _row(self, entries: Vector, columns: np.ndarray) -> coo_matrix:
        coords = np.zeros(columns.size, np.int32), columns.astype(np.int32)
        return like(self._empty_row, data=entries, coords=coords)

    @cached_property
    def _empty_row(self) -> coo_matrix:
        return coo_matrix((np.zeros(0), np.zeros((2, 0), np.int32)), (1, self.n))

    @cached_property
    def _in_objective(self) -> np.ndarray:
        used = self._problem.uses(objective=True, constraints=False)
        return np.flatnonzero(used[self._variables.indices])


def _bounds(bounds: Vector) -> Vector:
    return bounds.clip(-INFINITY, INFINITY)
