"""A compiled problem, loaded into this process.

CUTEst keeps a problem's data in Fortran globals, one set for each compiled library, and must not
set it up twice. So all users of one problem share a set-up, and the last to go frees it.
"""

import sys
import threading
import weakref
from contextlib import chdir
from dataclasses import dataclass
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from cgbench.errors import CgbenchError
from cgbench.problem import Vector


@dataclass
class _Library:
    module: ModuleType
    info: dict[str, Any] | None = None
    users: int = 0


_libraries: dict[str, _Library] = {}
_lock = threading.RLock()  # the garbage collector may release one problem while another loads


class CompiledProblem:
    """The problem that pycutest built in `folder`, with all its variables."""

    def __init__(self, folder: Path) -> None:
        with _lock:
            if folder.name not in _libraries:
                _libraries[folder.name] = _Library(_import(folder))
            library = _libraries[folder.name]
            library.users += 1
            weakref.finalize(self, _release, library).atexit = False
            if library.info is None:
                library.info = _set_up(library.module, folder)
            self.info = library.info
        self._objective = library.module.obj

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self._objective(x, 1)  # a second argument asks for the gradient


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
