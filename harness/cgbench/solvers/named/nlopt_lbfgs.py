"""Lukšan's L-BFGS in NLopt, through the optional package `nlopt`."""

import sys
from types import SimpleNamespace
from typing import Any

from cgbench.problem import Vector
from cgbench.solvers.base import Options, Oracle, Solver

# NLopt replaces a tolerance of 0 by its default, so its tests get the smallest positive one.
TINY = sys.float_info.min
RESULTS = {
    1: "SUCCESS",
    2: "STOPVAL_REACHED",
    3: "FTOL_REACHED",
    4: "XTOL_REACHED",
    5: "MAXEVAL_REACHED",
    6: "MAXTIME_REACHED",
    -1: "FAILURE, as when its line search finds no step within its limit of 10 trials",
    -2: "INVALID_ARGS",
    -3: "OUT_OF_MEMORY",
    -4: "ROUNDOFF_LIMITED",
}


class NloptLbfgs(Solver):
    name = "nlopt-lbfgs"
    packages = ("nlopt",)
    takes_bounds = True
    allowed = {"m": range(1, 1001)}

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        import nlopt

        lowest = SimpleNamespace(x=x0.copy(), f=float("inf"), message="")
        stops: list[BaseException] = []

        def both(x: Vector, g: Vector) -> float:
            """NLopt reports no iterations, so the rule is tested wherever f is the lowest yet."""
            try:
                f, g[:] = oracle.value(x), oracle.gradient(x)
                if f <= lowest.f:
                    lowest.x, lowest.f = x.copy(), f
                    oracle.test(x)
            except BaseException as stop:
                stops.append(stop)
                method.force_stop()
                return lowest.f
            return f

        method = nlopt.opt(nlopt.LD_LBFGS, x0.size)
        method.set_min_objective(both)
        method.set_lower_bounds(oracle.problem.lower)
        method.set_upper_bounds(oracle.problem.upper)
        method.set_vector_storage(options.get("m", 0))
        method.set_ftol_rel(TINY)
        method.set_xtol_rel(TINY)
        method.set_param("tolg", TINY)
        method.set_exceptions_enabled(False)
        method.optimize(x0)
        if stops:
            raise stops[0]
        result = method.last_optimize_result()
        lowest.message = f"NLopt's result is {RESULTS.get(result, result)}"
        return lowest


SOLVERS = [NloptLbfgs()]
