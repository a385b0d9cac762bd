"""A compiled problem, loaded into this process.

CUTEst keeps a problem's data in Fortran globals, one set for each compiled library, and must not
set it up twice. So all users of one problem share a set-up, and the last to go frees it.
"""

from __future__ import annotations

import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from cgbench.errors import CgbenchError
from cgbench.problem.operations import Vector, csr

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass
class _Library:
    module: ModuleType
    info: dict[str, Any] | None = None
    users: int = 0


_libraries: dict[str, _Library] = {}
_lock = threading.RLock()  # the garbage collector may release one problem while another loads


class CompiledProblem:
    """The problem that pycutest built in `folder`, with the methods of `Operations`."""

    def __init__(self, folder: Path) -> None:
        self.has_objective = True
        with _lock:
            if folder.name not in _libraries:
                _libraries[folder.name] = _Library(_import(folder))
            library = _libraries[folder.name]
            library.users += 1
            weakref.finalize(self, _release, library).atexit = False
            if library.info is None:
                library.info = _set_up(library.module, folder)
            self.info = library.info
        self._cutest = library.module
        self._n, self._m = self.info["n"], self.info["m"]

    def value(self, x: Vector) -> float:
        return self._cutest.obj(x)

    def value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        return self._cutest.obj(x, 1)  # a second argument asks for the gradient

    def hessian(self, x: Vector, u: Vector | None = None, weight: float = 1.0) -> csr_array:
        def of_lagrangian(*multipliers: Vector) -> csr_array:
            rows, columns, values = self._cutest.sphess(x, *multipliers)
            return csr((values, (rows, columns)), shape=(self._n, self._n))

        return self._weighted(of_lagrangian, u, weight)

    def hessian_product(
        self, x: Vector, v: Vector, u: Vector | None = None, weight: float = 1.0
    ) -> Vector:
        return self._weighted(partial(self._cutest.hprod, v, x), u, weight)

    def _weighted(self, of_lagrangian: Callable[..., Any], u: Vector | None, weight: float) -> Any:
        """Return a Hessian or product for weight·f + uᵀc, from pycutest's for f + uᵀc."""
        if u is None:
            result = of_lagrangian(np.zeros(self._m)) if self._m else of_lagrangian()
        elif weight == 0 and self.has_objective:
            return of_lagrangian(u) - of_lagrangian(np.zeros(self._m))
        elif weight == 0:
            return of_lagrangian(u)
        else:
            result = of_lagrangian(u / weight)
        return result if weight == 1 else weight * result

    def constraints(self, x: Vector) -> Vector:
        return self._cutest.cons(x)

    def constraints_and_jacobian(self, x: Vector) -> tuple[Vector, csr_array]:
        c, columns, rows, values = self._cutest.scons(x)
        return c, csr((values, (rows, columns)), shape=(self._m, self._n))


def _set_up(module: ModuleType, folder: Path) -> dict[str, Any]:
    # CUTEst reads its data from the working directory. The module's own `setup` goes to where it
    # was first loaded from, which may be gone, and does not come back after an error.
    with chdir(folder):
        return module._pycutestitf.setup()


def _release(library: _Library) -> None:
    with _lock:
        library.users -= 1
        if library.users == 0 and library.info is not None:
            library.info = None
            library.module.terminate()


def _import(folder: Path) -> ModuleType:
    spec = spec_from_file_location(f"_cgbench_{folder.name}", folder / "__init__.py")
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except ImportError as error:
        del sys.modules[spec.name]
        raise CgbenchError(f"cannot load {folder}: {error}; delete it to build again") from None
    return module
