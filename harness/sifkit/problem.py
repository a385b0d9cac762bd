"""Load a SIF file as a problem that can be evaluated."""

from __future__ import annotations

import operator
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sifkit import cache, collection
from sifkit.conventions import is_fixed
from sifkit.data.interpreter import StepBudgetSpent
from sifkit.decode import decode
from sifkit.errors import ParameterError, ProblemNotFoundError, SifError, in_file, unknown
from sifkit.model import Mask, Model, Vector, unpacked
from sifkit.text.cards import read_file
from sifkit.text.header import Params

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from sifkit.derivatives.submodel import Cutter

NameOrPath = str | os.PathLike[str]

# `check` leaves it to `load` to run more cards than this in loops.
_CHECKED_STEPS = 20_000
_METHODS = ("f", "fg", "c", "cj", "jprod", "jtprod", "hess", "hprod")
_FLOAT = np.dtype(np.float64)
_NONE = np.zeros(0)


class Problem:
    """Minimise f(x) subject to ``lower <= x <= upper`` and ``c_lower <= c(x) <= c_upper``.

    Made by `load`. With J the Jacobian of c, and L = σf + yᵀc, the methods are:

    ================  ===============================
    Mathematics       Method
    ================  ===============================
    f(x)              ``f(x)``
    f(x), ∇f(x)       ``fg(x)``
    c(x)              ``c(x)``
    c(x), J(x)        ``cj(x)``
    J(x) v            ``jprod(x, v)``
    J(x)ᵀ y           ``jtprod(x, y)``
    ∇²f(x)            ``hess(x)``
    ∇²L(x, y)         ``hess(x, y, objective=σ)``
    ∇²L(x, y) v       ``hprod(x, v, y, objective=σ)``
    cᵢ(x), ∇cᵢ(x)     ``constraint(i, x)``
    ∇²cᵢ(x)           ``constraint_hess(i, x)``
    ================  ===============================

    Each method compiles its code when it is first called, and returns new arrays. A sparse result
    has the same pattern at every x, so it may hold zeros. An overflow or a domain error gives inf
    or NaN, with no warning. Threads may share a problem, and it can be pickled.

    Attributes
    ----------
    name : str
    parameters : dict
        The SIF parameters that were given.
    n, m : int
        The numbers of variables and of general constraints.
    x0, lower, upper : ndarray of n floats
        The start point and the bounds, which may be infinite.
    variable_types : ndarray of n integers
        0 for a real variable, 1 for a binary one, and 2 for an integer.
    cutest_types : ndarray of n integers
        The same as CUTEst reports it: it takes a variable for real if its mark has no quotes.
    n_full : int
        The number of variables in the file, dropped or not.
    free : ndarray of n integers
        The place of each variable among those.
    has_objective : bool
        Without one, f is 0.
    multipliers, c_lower, c_upper : ndarray of m floats
        The constraints' starting multipliers and bounds, in the file's order.
    is_equality, is_linear : ndarray of m booleans
    variable_names, constraint_names : list of str
    model : sifkit.model.Model
        The groups and elements. Its layout may change between releases.
    """

    def __init__(self, path: Path, parameters: Params, model: Model, drop_fixed: bool) -> None:
        self.name, self.parameters = path.stem, dict(parameters)
        self._path, self.model, self._drop_fixed = path, model, drop_fixed
        variables, constraints = model.variables, model.constraints
        dropped = is_fixed(variables.lower, variables.upper) & drop_fixed
        self.free = _frozen(np.flatnonzero(~dropped).astype(np.int32))
        self.n, self.n_full, self.m = self.free.size, dropped.size, constraints.groups.size
        self.x0, self.lower, self.upper, self.variable_types, self.cutest_types = (
            _frozen(vector[self.free]) for vector in variables[:-1]
        )
        self.multipliers, self.c_lower, self.c_upper, self.is_equality, self.is_linear = map(
            _frozen, constraints[1:-1]
        )
        self.has_objective = bool((model.groups.functions == 0).any())
        self._kernels = _Kernels(path, model, self.free)

    def __repr__(self) -> str:
        return f"<sifkit.Problem {self.name}: n = {self.n}, m = {self.m}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._path, self.parameters, self.model, self._drop_fixed)

    @cached_property
    def variable_names(self) -> list[str]:
        names = unpacked(self.model.variables.names)
        return [names[j] for j in self.free.tolist()]

    @cached_property
    def constraint_names(self) -> list[str]:
        return unpacked(self.model.constraints.names)

    def f(self, x: ArrayLike) -> float:
        """The objective."""
        return self._kernels["f"](self._vector(x, "x"))[0].item()

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        """The objective and its gradient."""
        f, g = self._kernels["fg"](self._vector(x, "x"))
        return f.item(), g

    def c(self, x: ArrayLike) -> Vector:
        """The constraints."""
        return self._kernels["c"](self._vector(x, "x"))[0]

    def cj(self, x: ArrayLike) -> tuple[Vector, csr_array]:
        """The constraints, and their m by n Jacobian J."""
        kernel = self._kernels["cj"]
        c, entries = kernel(self._vector(x, "x"))
        return c, kernel.matrix(entries)

    def jprod(self, x: ArrayLike, v: ArrayLike) -> Vector:
        """``J @ v``, without forming J."""
        return self._kernels["jprod"](self._vector(x, "x"), self._vector(v, "v"))[0]

    def jtprod(self, x: ArrayLike, y: ArrayLike) -> Vector:
        """``J.T @ y``, without forming J."""
        return self._kernels["jtprod"](self._vector(x, "x"), self._vector(y, "y"))[0]

    def hess(
        self, x: ArrayLike, y: ArrayLike | None = None, *, objective: float = 1.0
    ) -> csr_array:
        """The Hessian of ``objective * f + y @ c``, with both triangles. Without `y`, of f's term.

        With `y` and ``objective=0``, f is not evaluated and adds nothing to the pattern.
        """
        kernel, weights = self._lagrangian("hess", objective, y)
        return kernel.matrix(kernel(self._vector(x, "x"), objective, weights)[0])

    def hprod(
        self, x: ArrayLike, v: ArrayLike, y: ArrayLike | None = None, *, objective: float = 1.0
    ) -> Vector:
        """``hess(x, y, objective=objective) @ v``, without forming the Hessian."""
        kernel, weights = self._lagrangian("hprod", objective, y)
        return kernel(self._vector(x, "x"), self._vector(v, "v"), objective, weights)[0]

    def constraint(self, i: int, x: ArrayLike) -> tuple[float, csr_array]:
        """Constraint `i`, counted from 0, and its gradient as a 1 by n matrix."""
        kernel = self._kernels["constraint", self._index(i)]
        c, entries = kernel(self._vector(x, "x")[kernel.variables])
        return c.item(), kernel.widened(entries, self.n)

    def constraint_hess(self, i: int, x: ArrayLike) -> csr_array:
        """The Hessian of constraint `i`, counted from 0."""
        kernel = self._kernels["constraint_hess", self._index(i)]
        (entries,) = kernel(self._vector(x, "x")[kernel.variables], 1.0, _NONE)
        return kernel.widened(entries, self.n, square=True)

    def prepare(self, *methods: str) -> None:
        """Compile the named methods now, so that a timing of them holds no compilation."""
        for method in methods:
            if method not in _METHODS:
                raise SifError(unknown("method", method, _METHODS))
            if method in ("hess", "hprod"):
                for with_constraints in {False, self.m > 0}:
                    self._kernels[method, True, with_constraints]
            else:
                self._kernels[method]

    def uses(self, *, objective: bool, constraints: bool, nonlinear: bool = False) -> Mask:
        """Which variables the chosen functions use: at all, or in a nonlinear term."""
        groups = np.where(self.model.groups.functions == 0, objective, constraints)
        return self._kernels.cutter.uses(groups, nonlinear)

    def _lagrangian(self, method: str, objective: float, y: ArrayLike | None) -> tuple[Any, Vector]:
        """The kernel for the functions that have a weight, and the constraints' weights."""
        if type(objective) is not float and not isinstance(objective, Real):
            raise SifError(f"{self.name}: objective must be a real number, not {objective!r}")
        weights = _NONE if y is None else self._vector(y, "y")
        return self._kernels[method, y is None or objective != 0, weights.size > 0], weights

    def _vector(self, values: Any, name: str) -> Vector:
        if type(values) is not np.ndarray or values.dtype is not _FLOAT:
            values = self._converted(values, name)
        if values.shape != ((self.m,) if name == "y" else (self.n,)):
            size = f"{self.m} constraints" if name == "y" else f"{self.n} variables"
            raise SifError(f"{self.name} has {size}, but {name} has shape {values.shape}")
        return values

    def _converted(self, values: ArrayLike, name: str) -> Vector:
        with suppress(TypeError, ValueError):
            array = np.asarray(values)
            if array.dtype.kind in "biuf":
                return array.astype(np.float64)
        raise SifError(f"{self.name}: {name} must be a vector of real numbers")

    def _index(self, i: int) -> int:
        with suppress(TypeError):
            if 0 <= operator.index(i) < self.m:
                return int(i)
        raise SifError(f"{self.name} has {self.m} constraints, counted from 0; {i!r} is not one")


class _Kernels(dict[Any, Any]):
    """A problem's kernels, by method and options. Each is built when it is first looked up."""

    def __init__(self, path: Path, model: Model, free: np.ndarray) -> None:
        self._path, self.model, self._free = path, model, free

    @cached_property
    def cutter(self) -> Cutter:
        from sifkit.derivatives.submodel import Cutter

        return Cutter(self.model, self._free)

    def __missing__(self, key: Any) -> Any:
        with in_file(self._path), np.errstate(all="ignore"):
            return self.setdefault(key, self._build(key))

    def _build(self, key: Any) -> Any:
        # LLVM is imported with the first kernel, and SciPy with the first matrix.
        from sifkit.derivatives import products

        match key:
            case "f":
                return products.values(self.cutter.objective())
            case "fg":
                return products.value_and_gradient(self.cutter.objective())
            case "c":
                return products.values(self.cutter.constraints())
            case "jprod":
                return products.jacobian_product(self.cutter.constraints())
            case "jtprod":
                return products.transposed_jacobian_product(self.cutter.constraints())
            case "hprod", with_objective, with_constraints:
                part = self.cutter.lagrangian(with_objective, with_constraints)
                return products.hessian_product(part)
        from sifkit.derivatives import matrices

        match key:
            case "cj":
                return matrices.values_and_jacobian(self.cutter.constraints())
            case "constraint", i:
                return matrices.values_and_jacobian(self.cutter.constraint(i))
            case "constraint_hess", i:
                return matrices.hessian(self.cutter.constraint(i))
        return matrices.hessian(self.cutter.lagrangian(*key[1:]))


def load(
    name_or_path: NameOrPath,
    parameters: Params | None = None,
    *,
    drop_fixed: bool = True,
    **more: int | float,
) -> Problem:
    """The problem in a SIF file, or the one with this name in the collection.

    Parameters
    ----------
    name_or_path : str or path
        A string that does not end in ``.SIF`` is a name.
    parameters : mapping, optional
        Values for the parameters that the file marks ``$-PARAMETER``. They may also be keywords.
    drop_fixed : bool
        Whether a variable whose bounds coincide is left out of x, and held at that value.

    Raises
    ------
    SifError
        Its subclass tells a missing problem, a bad parameter, a malformed file, and a file that
        needs real CUTEst.

    Examples
    --------
    >>> problem = sifkit.load("HS71")
    >>> problem.f(problem.x0), problem.c(problem.x0)
    (16.0, array([ 0., 12.]))
    """
    path, given = locate(name_or_path), as_mapping(parameters) | more
    with in_file(path):
        content = read_file(path)
        key = cache.key(content, given)
        model = cache.read(key)
        if model is None:
            model = decode(path.stem, content, given)
            cache.write(key, model)
        return Problem(path, given, model, bool(drop_fixed))


def check(name_or_path: NameOrPath, parameters: Params | None = None) -> None:
    """Decode a small problem in full, and a large one as far as its first long loop."""
    path, given = locate(name_or_path), as_mapping(parameters)
    with in_file(path), suppress(StepBudgetSpent):
        content = read_file(path)
        key = cache.key(content, given)
        if not cache.holds(key):
            cache.write(key, decode(path.stem, content, given, _CHECKED_STEPS))


def forget(name_or_path: NameOrPath | None = None, parameters: Params | None = None) -> None:
    """Remove a problem with these parameters from the cache on disk, or with no name, all."""
    if name_or_path is None:
        cache.remove()
        return
    path = locate(name_or_path)
    with in_file(path):
        cache.remove(cache.key(read_file(path), as_mapping(parameters)))


def locate(name_or_path: NameOrPath) -> Path:
    if not isinstance(name_or_path, str | os.PathLike):
        raise ProblemNotFoundError(f"a problem is given by a name or a path, not {name_or_path!r}")
    if isinstance(name_or_path, str) and not name_or_path.upper().endswith(".SIF"):
        return collection.find(name_or_path)
    return Path(name_or_path)


def as_mapping(parameters: Params | None) -> dict[str, int | float]:
    if not isinstance(parameters, Mapping | None):
        raise ParameterError(f"parameters must map names to numbers, not be {parameters!r}")
    return dict(parameters or {})


def _frozen(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
