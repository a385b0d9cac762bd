"""Our performance and data profiles beside OptiProfiler's, on the same solvers and problems.

    python benchmarks/profiles.py

Each harness makes its own runs, on S2MPJ's problems. It needs the extra `s2mpj`.
"""

import contextlib
import tempfile

import numpy as np
import optiprofiler
from scipy.optimize import minimize

import cgbench
from cgbench.reporting import profiles
from cgbench.reporting.options import Options, prepare

PROBLEMS = "BARD BEALE BOX3 BRKMCC CUBE DENSCHNA DENSCHNF ENGVAL2 HELIX HIMMELBG ROSENBR SISSER"
BUDGET = 100  # evaluations for each variable
POWERS = (1, 3, 5, 7)  # of the accuracy 10^-k


def nelder_mead(fun, x0):
    options = {"xatol": 0, "fatol": 0, "maxfev": BUDGET * x0.size}
    return minimize(fun, x0, method="Nelder-Mead", options=options).x


def cobyqa(fun, x0):
    options = {"final_tr_radius": 1e-16, "maxfev": BUDGET * x0.size}
    return minimize(fun, x0, method="COBYQA", options=options).x


SOLVERS = {"scipy-nelder-mead": nelder_mead, "scipy-cobyqa": cobyqa}


def their_curves():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _, _, curves = optiprofiler.benchmark(
            list(SOLVERS.values()),
            problem_names=PROBLEMS.split(),
            maxdim=3,
            max_eval_factor=BUDGET,
            max_tol_order=max(POWERS),
            semilogx=False,
            score_only=True,
            silent=True,
            n_jobs=1,
        )
    return curves


def largest_gap(levels, x, y):
    """The greatest difference between two curves, just before and after each step of either."""
    rises, shares = profiles.steps(levels)
    at = np.outer([*rises, *x[x >= rises.min()]], [1 - 1e-9, 1 + 1e-9]).ravel()
    ours = np.append(0, shares)[np.searchsorted(rises, at)]
    theirs = np.append(0, y)[np.searchsorted(x, at)]
    return np.abs(ours - theirs).max()


def main():
    settings = {"max_evals": f"{BUDGET}*n", "tol": 1e-300, "repeat": False, "quiet": True}
    frame = cgbench.run(PROBLEMS.split(), list(SOLVERS), source="s2mpj", **settings)
    curves = their_curves()
    print("tau    solver             solved: ours, theirs   largest gap: performance, data")
    for power in POWERS:
        tau, theirs = 10.0**-power, curves[power - 1]["hist"]
        rows = prepare(frame, Options(solved_at=tau))
        performance, _ = profiles.performance(rows, "nf")
        data, _ = profiles.data(rows, "nf/(n+1)", tau)
        for index, solver in enumerate(SOLVERS):
            curve, data_curve = theirs["perf"][index][0], theirs["data"][index][0]
            solved = np.isfinite(data[solver]).sum(), round(curve[1][-1] * len(data))
            gaps = largest_gap(performance[solver], *curve), largest_gap(data[solver], *data_curve)
            print(
                f"{tau:<6g} {solver:18} {solved[0]:12} {solved[1]:7} {gaps[0]:26.3f} {gaps[1]:5.3f}"
            )


if __name__ == "__main__":
    main()
