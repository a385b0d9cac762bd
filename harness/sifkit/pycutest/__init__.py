"""pycutest's interface on sifkit: write ``from sifkit import pycutest`` for ``import pycutest``.

It needs neither CUTEst nor a compiler. docs/pycutest.md lists where the two differ.

Examples
--------
>>> from sifkit import pycutest
>>> problem = pycutest.import_problem("CUBES")
>>> problem.obj(problem.x0)
8.0
"""

import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from sifkit.pycutest import catalogue, importing, problem_class, system_paths
from sifkit.pycutest.catalogue import find_problems, print_available_sif_params, problem_properties
from sifkit.pycutest.importing import all_cached_problems, clear_cache, import_problem
from sifkit.pycutest.problem_class import CUTEstProblem

# The release of pycutest whose interface this is.
__version__ = "1.8.2"
__all__ = [
    "CUTEstProblem",
    "all_cached_problems",
    "clear_cache",
    "find_problems",
    "import_problem",
    "print_available_sif_params",
    "problem_properties",
]

# pycutest's submodules, and the module that has the same functions here.
_SUBMODULES = {
    "pycutest.build_interface": importing,
    "pycutest.problem_class": problem_class,
    "pycutest.sifdecode_extras": catalogue,
    "pycutest.system_paths": system_paths,
}
build_interface, sifdecode_extras = importing, catalogue


class _Submodules(MetaPathFinder, Loader):
    """Serves pycutest's submodules while ``sys.modules["pycutest"]`` is this package.

    Python would otherwise run their files again under the new name, and make a second class.
    """

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        is_swapped = sys.modules.get("pycutest") is sys.modules.get(__name__)
        return ModuleSpec(name, self) if is_swapped and name in _SUBMODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = _SUBMODULES[module.__name__]


sys.meta_path.insert(0, _Submodules())
