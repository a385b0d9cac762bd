"""A user's own solver: any custom method that `scipy.optimize.minimize` accepts."""

import dis
import functools
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle
import numpy as np

from cgbench.errors import CgbenchError, UnsupportedProblem, unknown
from cgbench.problem import Problem, require
from cgbench.solvers.base import Options, Oracle, Solver, constraints_refused, scipy_constraints
from cgbench.user_code import FileCode, PickledCode, UserCode, digest

# What SciPy passes to every custom method, besides fun and x0.
STANDARD = ("args", "jac", "hess", "hessp", "bounds", "constraints", "callback")
# Arguments that a method gets only if its signature names them, and the operation behind each.
ON_REQUEST = {
    "hess": "hessian",
    "hessp": "hessian_product",
    "residuals": "residuals",
    "residual_jac": "residuals_and_jacobian",
}
# Matrices are arrays up to this many variables, unless the method has an attribute `sparse`.
DENSE_UP_TO = 1000
# A closure's value goes into its label if it takes no more characters than this.
SHORT = 20


class UsersSolver(Solver):
    """`my_file.py::my_method`, or a callable from a script or a notebook."""

    is_users = asks_for_f_alone = True

    def __init__(self, name: str, code: UserCode) -> None:
        self.name, self.code = name, code

    @classmethod
    def from_file(cls, file: str, function: str) -> "UsersSolver":
        name = f"{file}::{function}"
        if not file or not function.isidentifier():
            raise CgbenchError(f"solver {name!r} is not of the form FILE.py::FUNCTION")
        return cls(name, FileCode(file, function, "solver"))

    @classmethod
    def from_callable(cls, method: Callable[..., Any]) -> "UsersSolver":
        function = method.func if isinstance(method, functools.partial) else method
        name = getattr(function, "__name__", type(function).__name__)
        solver = cls(name, PickledCode(method, [function], f"solver {name}"))
        if values := _captured(method):
            short = (f"{key}={text}" for key, value in values.items() if (text := _short(value)))
            shown = ",".join(short)
            solver.captured = f"{_identity(method, set())} {shown and f'[{shown}]'}".strip()
        return solver

    def version(self) -> str:
        return self.code.version

    def check(self, options: Options) -> None:
        for key in options:
            if key in STANDARD:
                raise CgbenchError(f"{key} is passed by the harness, and cannot be an option")

    @contextmanager
    def loaded(self, options: Options) -> Iterator[None]:
        with self.code.loaded() as self._method:
            if isinstance(self.code, FileCode) and not callable(self._method):
                with self.code.module() as module:
                    functions = [name for name, value in vars(module).items() if callable(value)]
                raise unknown("function", self.code.name, functions)
            self._named, self._takes_any = _keywords(self._method)
            for key in options:
                if key not in self._named and not (self._takes_any and _reads(self._method, key)):
                    raise unknown("option", key, (k for k in self._named if k not in STANDARD))
            yield

    def accept(self, problem: Problem, options: Options) -> None:
        if problem.n_constraints and "constraints" not in self._named:
            who = "with no parameter named `constraints`, the method does not take"
            raise constraints_refused(problem, who)
        if problem.n_bounds and not (self._takes_any or "bounds" in self._named):
            raise UnsupportedProblem("the problem has bounds; give the method a `bounds` parameter")
        needed = self._named.get("residuals") is inspect.Parameter.empty
        if needed and "residuals" not in options and not problem.offers("residuals"):
            raise UnsupportedProblem(
                "the method needs residuals, which only a system of equations run with "
                "--least-squares has"
            )

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        problem = oracle.problem
        standard = {
            "args": (),
            "jac": oracle.gradient,
            "hess": None,
            "hessp": None,
            "bounds": oracle.bounds,
            "constraints": scipy_constraints(oracle) or (),
            "callback": oracle.callback,
        }
        keywords = {k: v for k, v in standard.items() if self._takes_any or k in self._named}
        on_request = {
            "tol": oracle.tol,
            "hess": lambda x, *args: oracle.hessian(x),
            "hessp": lambda x, p, *args: oracle.hessian_product(x, p),
            "residuals": oracle.residuals,
            "residual_jac": oracle.residual_jacobian,
        }
        lacking = [k for k, name in ON_REQUEST.items() if not problem.offers(name)]
        keywords |= {k: v for k, v in on_request.items() if k in self._named and k not in lacking}
        # A method with only **kwargs may use the bounds or ignore them. A step outside shows that
        # it ignores them, and ends the solve.
        oracle.must_stay_inside = "bounds" not in self._named and not problem.n_constraints
        oracle.sparse = bool(getattr(self._method, "sparse", problem.n > DENSE_UP_TO))
        try:
            return self._method(oracle.value, x0, **{**keywords, **options})
        except (TypeError, ValueError, AssertionError) as error:
            # Many methods name `hess` only because SciPy's protocol does. So a method is run even
            # if the problem has no Hessian, and is unsupported only if it then fails for that.
            if re.search("'NoneType' object is not callable|hess", str(error), re.IGNORECASE):
                for key in ("hessp", "hess"):
                    if key in self._named:
                        require(problem, ON_REQUEST[key])
            raise


def _keywords(method: Callable[..., Any]) -> tuple[dict[str, Any], bool]:
    """Return the defaults of the parameters after fun and x0, and whether it takes **kwargs."""
    try:
        parameters = list(inspect.signature(method).parameters.values())
    except (TypeError, ValueError):  # compiled code
        return {}, True
    kinds = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    named = {
        p.name: p.default
        for i, p in enumerate(parameters)
        if p.kind in kinds and (i >= 2 or p.kind == p.KEYWORD_ONLY)
    }
    return named, any(p.kind == p.VAR_KEYWORD for p in parameters)


def _reads(method: Any, key: str) -> bool:
    """Whether `method` could see a keyword that only its **kwargs takes.

    SciPy's protocol has every method accept unknown keywords. One that never looks at them would
    drop a misspelt option in silence.
    """
    if isinstance(method, functools.partial):
        return _reads(method.func, key)
    function = method if inspect.isroutine(method) else type(method).__call__
    code = getattr(function, "__code__", None)
    if code is None:
        return True
    if hasattr(function, "__wrapped__"):  # a decorator passes on the keywords that it does not use
        return key in (*code.co_consts, *code.co_varnames) or _reads(function.__wrapped__, key)
    name = inspect.getargs(code).varkw
    loads = (step.argval for step in dis.get_instructions(code) if "LOAD_FAST" in step.opname)
    return (
        name in code.co_cellvars
        or not {"locals", "vars"}.isdisjoint(code.co_names)
        or any(name in (loaded if isinstance(loaded, tuple) else [loaded]) for loaded in loads)
    )


def _captured(method: Any) -> dict[str, Any]:
    """Return the values that a closure, a partial or an object holds, by name."""
    if isinstance(method, functools.partial):
        positional = {f"arg{i}": value for i, value in enumerate(method.args)}
        return _captured(method.func) | positional | method.keywords
    if inspect.ismethod(method):
        return _captured(method.__self__)
    if not inspect.isfunction(method):
        return {} if inspect.isclass(method) else dict(getattr(method, "__dict__", {}))
    code, values = method.__code__, {}
    for name, cell in zip(code.co_freevars, method.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            values[name] = cell.cell_contents
    if "<" in code.co_qualname:  # a lambda or a nested function may capture values as defaults
        names = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(names, reversed(method.__defaults__ or ()), strict=False))
        defaults |= method.__kwdefaults__ or {}
        values |= {name: value for name, value in defaults.items() if name not in STANDARD}
    return values


def _identity(value: Any, seen: set[int]) -> str:
    """Return a digest of a value. It omits functions' code, so an edit keeps a solver's label."""
    if id(value) in seen:
        return ""
    if isinstance(value, dict):
        parts = list(value.items())
    elif isinstance(value, list | tuple):
        parts = list(enumerate(value))
    elif isinstance(value, set | frozenset):
        return digest(sorted(_identity(item, seen) for item in value))
    elif inspect.ismodule(value) or inspect.isclass(value):
        return value.__name__
    elif hasattr(value, "py_func"):  # compiled by Numba
        return _identity(value.py_func, seen)
    elif not (parts := list(_captured(value).items())) and not inspect.isfunction(value):
        return digest(cloudpickle.dumps(value))
    name = getattr(getattr(value, "func", value), "__qualname__", type(value).__name__)
    return digest(name, [(key, _identity(part, seen | {id(value)})) for key, part in parts])


def _short(value: Any) -> str:
    simple = value is None or isinstance(value, bool | int | float | str | np.number)
    text = str(value) if simple else getattr(value, "__name__", "")
    return text if len(text) <= SHORT and text.isprintable() and "#" not in text else ""
