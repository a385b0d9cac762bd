"""A solver of your own: the spectral projected gradient method of Birgin, Martínez and Raydan.

From the command line:

    cgbench run GENROSE:N=100 WOODS --solver examples/spectral_gradient.py::spg --solver lbfgsb

Options follow a colon, as in `examples/spectral_gradient.py::spg:memory=5`. Running this file
does the same from Python.
"""

from collections import deque

import numpy as np
from scipy.optimize import OptimizeResult


def spg(fun, x0, jac, bounds=None, callback=None, memory=10, maxiter=1_000_000, **unused):
    """Barzilai-Borwein steps, accepted if f is below the worst of the last `memory` values.

    There is no test for convergence: the callback raises StopIteration when the harness's holds.
    """

    def project(x):
        return x if bounds is None else np.clip(x, bounds.lb, bounds.ub)

    x = project(x0)
    f, g = fun(x), jac(x)  # at one point, these are one evaluation
    recent = deque([f], maxlen=memory)
    scale = 1 / max(1.0, np.abs(g).max())
    for iteration in range(1, maxiter + 1):
        direction = project(x - scale * g) - x
        slope, step = g @ direction, 1.0
        while True:
            trial = project(x + step * direction)
            if (f_trial := fun(trial)) <= max(recent) + 1e-4 * step * slope:
                break
            step /= 2
            if step < 1e-20:
                return OptimizeResult(x=x, fun=f, success=False, message="the line search failed")
        g_trial = jac(trial)
        s, y = trial - x, g_trial - g
        x, f, g = trial, f_trial, g_trial
        recent.append(f)
        scale = np.clip((s @ s) / (s @ y), 1e-10, 1e10) if s @ y > 0 else 1e10
        if callback is not None:
            try:
                callback(x)
            except StopIteration:
                return OptimizeResult(x=x, fun=f, nit=iteration, success=True)
    return OptimizeResult(x=x, fun=f, nit=maxiter, success=False, message="too many iterations")


if __name__ == "__main__":
    import cgbench

    frame = cgbench.run(["GENROSE:N=100", "WOODS"], [spg, "lbfgsb"])
    print(frame[["problem", "n", "solver", "status", "LIT", "IF", "CPU"]].to_string(index=False))
