"""The methods of `cglbfgs`. They test the stopping rule themselves, and need no callback."""

from pathlib import Path
from typing import Any

import cglbfgs
from cgbench.errors import CgbenchError, unknown
from cgbench.solvers.base import Options, Oracle, Solver
from cgbench.user_code import digest_files
from cglbfgs._options import option_names, resolve

# The harness sets these for every solver alike, so they are not options.
STOPPING = ("tol", "gtol", "ftol", "norm", "maxfun", "maxiter", "check_runaway")
UNUSED = ("eps", "finite_diff_rel_step")  # every problem gives its gradient


class Ours(Solver):
    takes_bounds = True
    packages = ("numba",)

    def __init__(self, name: str) -> None:
        self.name = name

    def check(self, options: Options) -> None:
        names = [name for name in option_names(self.name) if name not in STOPPING + UNUSED]
        for key in options:
            if key in STOPPING:
                raise CgbenchError(f"{key} is the same for all solvers; see --tol and --max-evals")
            if key not in names:
                raise unknown("option", key, names)
        try:
            resolve(self.name, dict(options))
        except (TypeError, ValueError) as error:
            raise CgbenchError(str(error)) from error

    def version(self) -> str:
        return f"cglbfgs-{digest_files(Path(cglbfgs.__file__).parent)} {super().version()}"

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        return cglbfgs.METHODS[self.name](
            oracle.value_and_gradient,
            x0,
            jac=True,
            bounds=oracle.bounds,
            **oracle.stopping,
            norm=oracle.norm,
            maxfun=oracle.budget,
            check_runaway=False,  # the peers stop on the bare rule too
            **options,
        )


SOLVERS = [Ours(name) for name in cglbfgs.METHODS]
