"""pycutest's interface on sifkit: write ``from sifkit import pycutest`` for ``import pycutest``.

It needs neither CUTEst nor a compiler. docs/pycutest.md lists where the two differ.

Examples
--------
>>> problem = pycutest.import_problem("ARWHEAD", sifParams={"N": 100})
>>> problem.obj(problem.x0)
297.0
"""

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
