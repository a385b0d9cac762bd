"""The solvers' own cost: time outside f and g, peak memory, and the time to a first solve.

    python benchmarks/solvers.py [--part overhead|threads|memory|start]...

The solvers take turns on one function, so that a disturbance affects them alike. The function is a
weighted quadratic so ill-conditioned that no solver finishes, so ours keep their default stopping
rules, whose cost is part of the overhead.
"""

import argparse
import statistics
import subprocess
import sys
import time
import tracemalloc
from copy import copy
from functools import partial
from importlib.util import find_spec
from itertools import product

import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

import cglbfgs

ROUNDS = 7
TURNS = {100: 30, 10_000: 4, 1_000_000: 2}
ITERATIONS = {100: 200, 10_000: 200, 1_000_000: 30}
BASELINE = "L-BFGS-B (m = 5)"
# Each of these is also set against the peer that has the same memory, or that the paper ran.
RIVALS = {
    "cg-lbfgs-plus": "L-BFGS-B (m = 10)",
    "cg-lbfgs-plus, with bounds": "L-BFGS-B (m = 10), with bounds",
    "cg-lbfgs-1, apply=qr": "L-BFGS-B (m = 3)",
    "cg-lbfgs-2, apply=qr": "L-BFGS-B (m = 3)",
}
BOX = Bounds(-1e3, 1e3)


class Quadratic:
    """½ Σ wᵢ (xᵢ + xᵢ₊₁)², which keeps the time spent in it and allocates only its gradient."""

    def __init__(self, n):
        self.weights, self.x0 = np.geomspace(1, 1e8, n), np.ones(n)
        self.sums, self.seconds = np.empty(n), 0.0

    def __call__(self, x, g=None):
        start = time.perf_counter()
        g = np.empty(x.size) if g is None else g
        np.add(x[:-1], x[1:], out=self.sums[:-1])
        self.sums[-1] = x[-1]
        self.sums *= self.weights
        g[0] = self.sums[0]
        np.add(self.sums[1:], self.sums[:-1], out=g[1:])
        f = 0.5 * float(x @ g)
        self.seconds += time.perf_counter() - start
        return f, g


def ours(method, fun, iterations, **options):
    return cglbfgs.minimize(fun, fun.x0, (), method, True, maxiter=iterations, **options).nit


def scipys(method, fun, iterations, bounds=None, **options):
    options |= {"gtol": 0, "maxiter": iterations}
    bounds = copy(bounds)  # SciPy resizes them in place
    return minimize(fun, fun.x0, jac=True, method=method, bounds=bounds, options=options).nit


def cg_descent(fun, iterations, **options):
    import pycgdescent

    def both(g, x):
        return fun(x, g)[0]

    parameters = pycgdescent.OptimizeOptions(maxit=iterations, **options)
    work = np.zeros(pycgdescent.min_work_size(parameters, fun.x0.size))
    spare = np.empty(fun.x0.size)
    _, stats, _ = pycgdescent.cg_descent(
        fun.x0.copy(), 0.0, partial(both, spare), both, valgrad=both, work=work, param=parameters
    )
    return stats.iter


def floor(fun, iterations):
    """Two sweeps over CG-LBFGS-2's six stored vectors, by BLAS. Set-up is charged to `fun`."""
    start = time.perf_counter()
    stored, out = np.ones((6, fun.x0.size)), fun.x0.copy()
    fun.seconds += time.perf_counter() - start
    for _ in range(iterations):
        np.dot(stored @ fun.x0, stored, out=out)
    return iterations


def solvers():
    table = {name: partial(ours, name) for name in cglbfgs.METHODS}
    table["cg-lbfgs-plus, m=5"] = partial(ours, "cg-lbfgs-plus", m=5)
    table["cg-lbfgs-1, apply=qr"] = partial(ours, "cg-lbfgs-1", apply="qr")
    table["cg-lbfgs-2, apply=qr"] = partial(ours, "cg-lbfgs-2", apply="qr")
    table["cg-lbfgs-2, with bounds"] = partial(ours, "cg-lbfgs-2", bounds=BOX)
    table["cg-lbfgs-plus, with bounds"] = partial(ours, "cg-lbfgs-plus", bounds=BOX)
    table["L-BFGS-B (m = 3)"] = partial(scipys, "L-BFGS-B", maxcor=3, ftol=0)
    table[BASELINE] = partial(scipys, "L-BFGS-B", maxcor=5, ftol=0)
    table["L-BFGS-B (m = 10)"] = partial(scipys, "L-BFGS-B", maxcor=10, ftol=0)
    table["L-BFGS-B (m = 10), with bounds"] = partial(scipys, "L-BFGS-B", bounds=BOX, ftol=0)
    table["SciPy's CG"] = partial(scipys, "CG")
    if find_spec("pycgdescent"):
        table["CG_DESCENT"] = cg_descent
        table["CG_DESCENT, no memory"] = partial(cg_descent, memory=0)
    else:
        print("CG_DESCENT is left out: pycgdescent is not installed.\n")
    return table | {"Floor": floor}


def microseconds(table, n):
    """Each solver's least overhead for one iteration."""
    fun, times = Quadratic(n), {name: [] for name in table}
    for solve in table.values():
        solve(Quadratic(min(n, 70_000)), 15)  # loads its kernels
    # Each runs twice in a row. One that needs more memory than the solver before it would
    # otherwise always pay for pages that a virtual machine has given back to its host.
    for _, name, _ in product(range(TURNS[n]), table, range(2)):
        fun.seconds, start = 0.0, time.perf_counter()
        done = table[name](fun, ITERATIONS[n])
        times[name].append(1e6 * (time.perf_counter() - start - fun.seconds) / done)
    return {name: min(values) for name, values in times.items()}


def show(title, columns, rows):
    print(f"### {title}\n\n| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")
    print(flush=True)


def overhead():
    table = solvers()
    sizes = [microseconds(table, n) for n in ITERATIONS]
    show(
        "Overhead for one iteration in µs, and L-BFGS-B's as a multiple of it",
        [f"n = {n:,}" for n in ITERATIONS],
        {name: [f"{t[name]:,.0f} ({t[BASELINE] / t[name]:.1f}×)" for t in sizes] for name in table},
    )
    show(
        "The rival's overhead as a multiple of ours",
        [f"n = {n:,}" for n in ITERATIONS],
        {
            f"{name}, against {rival}": [f"{t[rival] / t[name]:.1f}×" for t in sizes]
            for name, rival in RIVALS.items()
        },
    )


def threads():
    table = {count: partial(ours, "cg-lbfgs-2", threads=count) for count in (1, 2)}
    times = microseconds(table, 1_000_000)
    rows = {f"threads={count}": [f"{t:,.0f} ({times[1] / t:.1f}×)"] for count, t in times.items()}
    show("cg-lbfgs-2's overhead in µs, and the gain from threads", ["n = 1,000,000"], rows)


def memory():
    table, sizes = solvers(), (1_000_000, 10_000_000)
    rows = {name: [] for name in (*cglbfgs.METHODS, "cg-lbfgs-2, apply=qr", BASELINE)}
    for n in sizes:
        fun = Quadratic(n)
        for name, cells in rows.items():
            table[name](Quadratic(100), 12)  # so that loading the kernels is not counted
            tracemalloc.start()
            table[name](fun, 12)
            cells.append(f"{tracemalloc.get_traced_memory()[1] / fun.x0.nbytes:.1f}")
            tracemalloc.stop()
    show("Peak memory in vectors, the gradient included", [f"n = {n:,}" for n in sizes], rows)


def start():
    problem = "import numpy as np; w = np.arange(1.0, 51); f = lambda x: (w @ x**4, 4 * w * x**3)"
    call = "minimize(f, np.ones(50), jac=True, method={!r})".format
    programs = {
        name: f"{problem}; from {package} import minimize; {call(name)}"
        for package, name in [
            ("scipy.optimize", "L-BFGS-B"),
            ("cglbfgs", "cg-lbfgs-2"),
            ("cglbfgs", "cg-lbfgs-plus"),
        ]
    }
    times = {name: [] for name in programs}
    for _ in range(1 + ROUNDS):
        for name, program in programs.items():
            begun = time.perf_counter()
            subprocess.run([sys.executable, "-c", program], check=True)
            times[name].append(time.perf_counter() - begun)
    medians = {name: statistics.median(values[1:]) for name, values in times.items()}
    rows = {name: [f"{t:.2f}", f"{t / medians['L-BFGS-B']:.2f}"] for name, t in medians.items()}
    show("Start Python, import and solve at n = 50, kernels cached", ["Seconds", "Ratio"], rows)


PARTS = {part.__name__: part for part in (overhead, threads, memory, start)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", action="append", choices=PARTS)
    with threadpool_limits(1):
        for part in parser.parse_args().part or PARTS:
            PARTS[part]()
