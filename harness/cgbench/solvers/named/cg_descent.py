"""Hager and Zhang's CG_DESCENT, through the optional package `pycgdescent`."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from cgbench.errors import CgbenchError
from cgbench.solvers.base import Options, Oracle, Solver


class CgDescent(Solver):
    name = "cg-descent"
    packages = ("pycgdescent",)
    asks_for_f_alone = True
    allowed = {"memory": range(1001)}

    def check(self, options: Options) -> None:
        if options.get("memory") in (1, 2):
            raise CgbenchError("memory must be 0, for the method without memory, or at least 3")
        super().check(options)

    def solve(self, oracle: Oracle, x0: Any, options: Options) -> Any:
        import pycgdescent

        def gradient(g: Any, x: Any) -> None:
            g[:] = oracle.gradient(x)

        def both(g: Any, x: Any) -> float:
            g[:] = oracle.gradient(x)
            return oracle.value(x)

        def go_on(state: Any) -> int:
            try:
                if state.iter > 0:  # it calls back before each step, not after
                    oracle.callback(state.x)
            except StopIteration:
                return 0
            return 1

        parameters = pycgdescent.OptimizeOptions(**options)
        # Memory that CG_DESCENT allocates would leak if the budget ended the solve, so it gets a
        # workspace from here. That must be zeroed, since it reads some entries before setting them.
        work = np.zeros(pycgdescent.min_work_size(parameters, x0.size))
        x, _, status = pycgdescent.cg_descent(
            x0,
            0.0,
            oracle.value,
            gradient,
            valgrad=both,
            callback=go_on,
            work=work,
            param=parameters,
        )
        if status == 0:  # the gradient is exactly zero, and the last step was not called back
            oracle.callback(x)
        return SimpleNamespace(x=x, message=pycgdescent.STATUS_TO_MESSAGE.get(int(status)))


SOLVERS = [CgDescent()]
