"""SciPy's Polak-Ribière conjugate gradient method."""

import sys
from typing import Any

from scipy.optimize import minimize

from cgbench.solvers.base import Options, Oracle, Solver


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


SOLVERS = [ScipyCg()]
