"""Load a SIF file as a problem that can be evaluated."""

from __future__ import annotations

import operator
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sifkit import cache, collection
from sifkit.calls import Calls, is_nonzero
from sifkit.conventions import is_fixed
from sifkit.data.interpreter import StepBudgetSpent
from sifkit.decode import decode
from sifkit.derivatives.methods import NONE, Methods
from sifkit.errors import (
    ParameterError,
    ProblemNotFoundError,
    SifError,
    SifWarning,
    in_file,
    unknown,
)
from sifkit.model import Mask, Model, Remark, Vector, unpacked
from sifkit.text import unread
from sifkit.text.cards import read_deck, read_file, split_lines
from sifkit.text.header import Params

if TYPE_CHECKING:
    from scipy.sparse import csr_array


NameOrPath = str | os.PathLike[str]

# `check` leaves it to `load` to run more cards than this in loops.
_CHECKED_STEPS = 20_000
_MPS_SUFFIXES = (".MPS", ".QPS")
# A string that ends in one of these, in any case, is a path.
SUFFIXES = (".SIF", *_MPS_SUFFIXES)
_MOST_WARNINGS = 5
_METHODS = ("f", "fg", "c", "cj", "jprod", "jtprod", "hess", "hprod")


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

    Examples
    --------
    >>> import sifkit
    >>> problem = sifkit.load("TOUR")
    >>> c, jacobian = problem.cj(problem.x0)
    >>> c
    array([11.,  3., 64.,  2.,  3.])
    >>> problem.hess(problem.x0, problem.multipliers).shape
    (6, 6)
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
        self._methods = Methods(path, model, self.free)
        self._calls = Calls(self.name, self.n, self.m, self._methods)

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
        return self._calls["f"](x)

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        """The objective and its gradient."""
        return self._calls["fg"](x)

    def c(self, x: ArrayLike) -> Vector:
        """The constraints."""
        return self._calls["c"](x)

    def cj(self, x: ArrayLike) -> tuple[Vector, csr_array]:
        """The constraints, and their m by n Jacobian J."""
        return self._calls["cj"](x)

    def jprod(self, x: ArrayLike, v: ArrayLike) -> Vector:
        """``J @ v``, without forming J."""
        return self._calls["jprod"](x, v)

    def jtprod(self, x: ArrayLike, y: ArrayLike) -> Vector:
        """``J.T @ y``, without forming J."""
        return self._calls["jtprod"](x, y)

    def hess(
        self, x: ArrayLike, y: ArrayLike | None = None, *, objective: float = 1.0
    ) -> csr_array:
        """The Hessian of ``objective * f + y @ c``, with both triangles. Without `y`, of f's term.

        With `y` and ``objective=0``, f is not evaluated and adds nothing to the pattern.
        """
        if y is None:
            return self._calls["hess", True, False](x, objective, NONE)
        return self._calls["hess", is_nonzero(objective), self.m > 0](x, objective, y)

    def hprod(
        self, x: ArrayLike, v: ArrayLike, y: ArrayLike | None = None, *, objective: float = 1.0
    ) -> Vector:
        """``hess(x, y, objective=objective) @ v``, without forming the Hessian."""
        if y is None:
            return self._calls["hprod", True, False](x, v, objective, NONE)
        return self._calls["hprod", is_nonzero(objective), self.m > 0](x, v, objective, y)

    def constraint(self, i: int, x: ArrayLike) -> tuple[float, csr_array]:
        """Constraint `i`, counted from 0, and its gradient as a 1 by n matrix."""
        return self._calls["constraint", self._index(i)](x)

    def constraint_hess(self, i: int, x: ArrayLike) -> csr_array:
        """The Hessian of constraint `i`, counted from 0."""
        return self._calls["constraint_hess", self._index(i)](x, 1.0, NONE)

    def prepare(self, *methods: str) -> None:
        """Compile the named methods now, so that a timing of them holds no compilation."""
        for method in methods:
            if method not in _METHODS:
                raise SifError(unknown("method", method, _METHODS))
            if method in ("hess", "hprod"):
                for with_constraints in {False, self.m > 0}:
                    self._calls[method, True, with_constraints]
            else:
                self._calls[method]

    def uses(self, *, objective: bool, constraints: bool, nonlinear: bool = False) -> Mask:
        """Which variables the chosen functions use: at all, or in a nonlinear term."""
        groups = np.where(self.model.groups.functions == 0, objective, constraints)
        return self._methods.cutter.uses(groups, nonlinear)

    def _index(self, i: int) -> int:
        try:
            if 0 <= operator.index(i) < self.m:
                return int(i)
        except TypeError:
            pass
        raise SifError(f"{self.name} has {self.m} constraints, counted from 0; {i!r} is not one")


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
        A string that does not end in ``.SIF``, ``.mps`` or ``.qps`` is a name.
    parameters : mapping, optional
        Values for the parameters that the file marks ``$-PARAMETER``. They may also be keywords.
    drop_fixed : bool
        Whether a variable whose bounds coincide is left out of x, and held at that value.

    Raises
    ------
    SifError
        Its subclass tells a missing problem, a bad parameter, a malformed file, and a file that
        needs real CUTEst.

    Warns
    -----
    SifWarning
        If the file has text that could change the problem, and that CUTEst passes over.

    Examples
    --------
    >>> import sifkit
    >>> problem = sifkit.load("CUBES", N=2)
    >>> problem.n, problem.f(problem.x0)
    (2, 8.0)
    """
    path, given = locate(name_or_path), as_mapping(parameters) | more
    with in_file(path):
        content = read_problem(path)
        key = cache.key(content, given)
        model = cache.read(key)
        if model is None:
            model = decode(path.stem, content, given)
            cache.write(key, model)
        for message in _messages(path, model.remarks):
            warnings.warn(message, SifWarning, stacklevel=2)
        return Problem(path, given, model, bool(drop_fixed))


def check(name_or_path: NameOrPath, parameters: Params | None = None) -> list[str]:
    """Decode a small problem in full, and a large one as far as its first long loop.

    Return the warnings that `load` would give for that much.
    """
    path, given = locate(name_or_path), as_mapping(parameters)
    with in_file(path):
        content = read_problem(path)
        key = cache.key(content, given)
        if (remarks := cache.remarks(key)) is None:
            try:
                model = decode(path.stem, content, given, _CHECKED_STEPS)
                cache.write(key, model)
                remarks = model.remarks
            except StepBudgetSpent:
                lines = split_lines(content)
                remarks = list(unread.remarks(read_deck(lines), lines))
    return _messages(path, remarks)


def _messages(path: Path, remarks: Sequence[Remark]) -> list[str]:
    messages = [f"{path}:{line}: {cause}" for cause, line in remarks[:_MOST_WARNINGS]]
    if (others := len(remarks) - _MOST_WARNINGS) > 0:
        messages.append(f"{path}: {others} more cards are not read as written")
    return messages


def forget(name_or_path: NameOrPath | None = None, parameters: Params | None = None) -> None:
    """Remove a problem with these parameters from the cache on disk, or with no name, all.

    Examples
    --------
    >>> import sifkit
    >>> sifkit.forget("CUBES", {"N": 2})
    """
    if name_or_path is None:
        cache.remove()
        return
    path = locate(name_or_path)
    with in_file(path):
        cache.remove(cache.key(read_problem(path), as_mapping(parameters)))


def locate(name_or_path: NameOrPath) -> Path:
    if not isinstance(name_or_path, str | os.PathLike):
        raise ProblemNotFoundError(f"a problem is given by a name or a path, not {name_or_path!r}")
    if isinstance(name_or_path, str) and not name_or_path.upper().endswith(SUFFIXES):
        return collection.find(name_or_path)
    return Path(name_or_path)


def read_problem(path: Path) -> bytes:
    content = read_file(path)
    if path.suffix.upper() in _MPS_SUFFIXES:
        unread.require_fixed_mps(split_lines(content))
    return content


def as_mapping(parameters: Params | None) -> dict[str, int | float]:
    if not isinstance(parameters, Mapping | None):
        raise ParameterError(f"parameters must map names to numbers, not be {parameters!r}")
    return dict(parameters or {})


def _frozen(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
