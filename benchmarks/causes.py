"""The evidence for each cause that the report gives for a count outside the rounding spread.

That spread comes from noise in x0. Here other things are disturbed, in their last digits too, and
seeds are run until the spread holds the paper's count.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext
from unittest import mock

import numpy as np
from scipy.optimize import minimize

import cglbfgs
from cgbench import Problem, load_problem
from cgbench.paper.table1 import AS_RUN, by_name
from cgbench.running.settings import MAX_EVALS, TOL
from cgbench.solvers.named.scipy_methods import Lbfgsb

MOST_SEEDS = 400
Function = Callable[[np.ndarray], tuple[float, np.ndarray]]

# What rounding leaves in a sum of 10,000 terms, such as most of these f.
NOISE = 1e-14
# The problem, the solver, and whether our line search keeps its safeguard against rounding.
TRIALS = [
    ("GENHUMPS", AS_RUN, True),
    ("WOODS", AS_RUN, True),
    ("SCHMVETT", "cg-lbfgs-2", False),
    ("SENSORS", "cg-lbfgs-1", False),
    ("EIGENALS", "cg-lbfgs-1", True),
    ("NONCVXU2", "cg-lbfgs-1", True),
]


def evaluations(fun: Function, x0: np.ndarray, solver: str) -> float:
    """The count at which the paper's rule holds, or NaN."""
    if solver != AS_RUN:
        result = cglbfgs.minimize(fun, x0, jac=True, method=solver, tol=TOL, maxfun=MAX_EVALS)
        return result.nfev if holds(fun, result.x) else math.nan

    def stop(x: np.ndarray) -> None:
        if holds(fun, x):
            raise StopIteration

    options = {**Lbfgsb.fixed, "maxcor": 3, "maxfun": MAX_EVALS, "maxiter": MAX_EVALS}
    result = minimize(fun, x0, jac=True, method="L-BFGS-B", callback=stop, options=options)
    return result.nfev if holds(fun, result.x) else math.nan


def holds(fun: Function, x: np.ndarray) -> bool:
    return np.abs(fun(x)[1]).max() <= TOL * max(1.0, np.linalg.norm(x))


def noisy(problem: Problem, seed: int) -> Function:
    rng = np.random.default_rng(seed)

    def fun(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, g = problem.value_and_gradient(x)
        return f * (1 + NOISE * rng.uniform(-1, 1)), g

    return fun


def spread(name: str, solver: str) -> str:
    problem, printed = load_problem(name, source="builtin"), by_name()[name].paper[solver].IF
    counts = []
    for seed in range(1, MOST_SEEDS + 1):
        counts.append(evaluations(noisy(problem, seed), problem.x0, solver))
        low, high = np.fmin.reduce(counts), np.fmax.reduce(counts)
        if low <= printed <= high:
            break
    place = "within" if low <= printed <= high else "OUTSIDE"
    return f"the paper's {printed:,} is {place} {low:,.0f} to {high:,.0f}, after {seed} seeds"


def main() -> None:
    problem = load_problem("MOREBV", source="builtin")
    x0 = np.array([float(f"{value:.8e}") for value in problem.x0])
    for solver in ("cg-lbfgs-1", "cg-lbfgs-2", AS_RUN):
        ours = evaluations(problem.value_and_gradient, x0, solver)
        printed = by_name()["MOREBV"].paper[solver].IF
        print(f"MOREBV, {solver}, x0 rounded to 9 digits: {ours}, and the paper has {printed}")
    for name, solver, guarded in TRIALS:
        unguarded = mock.patch.multiple("cglbfgs._point", NOISE=0.0, LOUDEST=0.0)
        with nullcontext() if guarded else unguarded:
            change = f"noise of {NOISE:g} in f" + ("" if guarded else ", no safeguard")
            print(f"{name}, {solver}, {change}: {spread(name, solver)}", flush=True)


if __name__ == "__main__":
    main()
