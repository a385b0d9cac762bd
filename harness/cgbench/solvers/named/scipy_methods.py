"""SciPy's methods, with their own stopping tests out of the way."""

import math
import sys
from typing import Any

from scipy.optimize import minimize

from cgbench.solvers.base import Options, Oracle, Solver

# With ftol = 0 it still stops at a step that leaves f unchanged, and it refuses a negative one.
# No comparison with NaN is true.
NO_LIMITS = {"ftol": math.nan, "gtol": 0.0, "maxiter": sys.maxsize, "maxfun": sys.maxsize}


class Lbfgsb(Solver):
    name = "lbfgsb"
    takes_bounds = True
    packages = ("scipy",)
    counts = {"m": (1, 1000)}  # noqa: RUF012

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        return minimize(
            oracle.value,
            x0,
            jac=oracle.gradient,
            method="L-BFGS-B",
            bounds=oracle.bounds,
            callback=oracle.scipy_callback,
            options={"maxcor": options.get("m", 5), **NO_LIMITS},
        )


class ScipyCg(Solver):
    name = "scipy-cg"
    packages = ("scipy",)

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        return minimize(
            oracle.value,
            x0,
            jac=oracle.gradient,
            method="CG",
            callback=oracle.scipy_callback,
            options={"gtol": 0.0, "maxiter": sys.maxsize},
        )


SOLVERS = [Lbfgsb(), ScipyCg()]
