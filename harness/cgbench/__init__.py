"""A harness that benchmarks optimisation solvers on CUTEst problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cgbench.api import load_problem, run
    from cgbench.errors import CgbenchError
    from cgbench.problem import Problem
    from cgbench.reporting.frames import compare, plot_convergence, plot_profile, plot_ratios
    from cgbench.results.reading import read_results

__all__ = [
    "CgbenchError",
    "Problem",
    "compare",
    "load_problem",
    "plot_convergence",
    "plot_profile",
    "plot_ratios",
    "read_results",
    "run",
]

# Imported on first use, so that a worker or `cgbench --help` does not wait for pandas.
_HOMES = {
    "CgbenchError": "cgbench.errors",
    "Problem": "cgbench.problem",
    "load_problem": "cgbench.api",
    "compare": "cgbench.reporting.frames",
    "plot_convergence": "cgbench.reporting.frames",
    "plot_profile": "cgbench.reporting.frames",
    "plot_ratios": "cgbench.reporting.frames",
    "read_results": "cgbench.results.reading",
    "run": "cgbench.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cgbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
