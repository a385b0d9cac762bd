"""A user's own solver: any custom method that `scipy.optimize.minimize` accepts."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cgbench.errors import CgbenchError, unknown
from cgbench.solvers.base import Options, Oracle, Solver
from cgbench.user_code import FileCode, PickledCode, UserCode

# What SciPy passes to every custom method, besides fun and x0.
STANDARD = ("args", "jac", "hess", "hessp", "bounds", "constraints", "callback")


class UsersSolver(Solver):
    """`my_file.py::my_method`, or a callable from a script or a notebook."""

    takes_bounds = True
    is_users = True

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
        return cls(name, PickledCode(method, [function], f"solver {name}"))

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
                if not self._takes_any and key not in self._named:
                    raise unknown("option", key, (k for k in self._named if k not in STANDARD))
            yield

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        standard = {
            "args": (),
            "jac": oracle.gradient,
            "hess": None,
            "hessp": None,
            "bounds": oracle.bounds,
            "constraints": (),
            "callback": oracle.callback,
        }
        keywords = {k: v for k, v in standard.items() if self._takes_any or k in self._named}
        if "tol" in self._named:
            keywords["tol"] = oracle.tol
        if oracle.bounds is not None and "bounds" not in keywords:
            raise NotImplementedError("the method has no `bounds` parameter")
        # With only **kwargs it may pass the bounds on, or drop them. Its first step outside tells.
        oracle.must_stay_inside = "bounds" not in self._named
        return self._method(oracle.value, x0, **{**keywords, **options})


def _keywords(method: Callable[..., Any]) -> tuple[list[str], bool]:
    """The parameters after fun and x0, and whether it takes **kwargs."""
    try:
        parameters = list(inspect.signature(method).parameters.values())
    except (TypeError, ValueError):  # compiled code
        return [], True
    kinds = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    named = [
        p.name
        for i, p in enumerate(parameters)
        if p.kind in kinds and (i >= 2 or p.kind == p.KEYWORD_ONLY)
    ]
    return named, any(p.kind == p.VAR_KEYWORD for p in parameters)
