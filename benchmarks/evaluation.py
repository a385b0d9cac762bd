"""Time sifkit beside real pycutest: each operation, each kind of call, and loading.

    python benchmarks/evaluation.py [--part PART]... [--only NAME]... [--builds FOLDER]

    table1      f and g from each of the harness's sources
    operations  f and g, c and J, Hv and the sparse Hessian, on 48 problems with n >= 1,000
    thousand    the same, on those of the 48 that can be sized to n near 1,000
    calls       every method of pycutest's interface, on five problems
    loading     a first load beside pycutest's build, on the 48 problems
    growth      how loading and evaluating grow with n

The files come from MASTSIF, and a problem that is not there is left out. Table 1 wants the 2015
edition, and the other parts a recent one. `operations`, `thousand` and `calls` keep pycutest's
builds, so they are quick from the second run on. The others start with empty caches. The
contenders take turns, so that a disturbance affects them alike.
"""

import argparse
import hashlib
import itertools
import math
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
import types
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import cgbench
import sifkit
from cgbench.paper.table1 import table1
from cgbench.sources import get_source
from sifkit import cache, collection
from sifkit import pycutest as drop_in

PARTS = ("table1", "operations", "thousand", "calls", "loading", "growth")
ROUNDS = 11
BATCH_SECONDS = 0.002
# CPU time leaves out other processes, but Windows counts it in steps of 16 ms.
CLOCK = time.perf_counter if sys.platform == "win32" else time.thread_time
SUMMARY = {"Geometric mean": statistics.geometric_mean, "Least": min}

# Twelve of each kind, at a size with n >= 1,000 that the file lists.
PROBLEMS = {
    # No constraints, or only bounds
    "ARWHEAD": {"N": 5000},
    "COSINE": {"N": 10000},
    "CRAGGLVY": {"M": 2499},
    "CURLY30": {"N": 1000},
    "DIXMAANK": {"M": 1000},
    "MSQRTALS": {"P": 32},
    "NCB20": {"N": 1000},
    "SPARSQUR": {"N": 5000},
    "LINVERSE": {"N": 1000},
    "LMINSURF": {"P": 75},
    "NCVXBQP2": {"N": 10000},
    "TORSION1": {"Q": 37},
    # Equations
    "ARTIF": {"N": 5000},
    "BDVALUE": {},
    "BRATU2D": {"P": 72},
    "BROYDN3D": {"N": 5000},
    "BROYDNBD": {},
    "CHANNEL": {},
    "EIGENAU": {},
    "MSQRTA": {"P": 32},
    "POROUS2": {"P": 64},
    "LIARWHDNE": {"N": 5000},
    "SPMSQRT": {"M": 1667},
    "YATP1NE": {},
    # Linear constraints
    "A0NSDSDS": {},
    "AUG2DC": {},
    "BIGBANK": {},
    "BLOCKQP1": {"N": 1000},
    "CVXQP1": {"N": 1000},
    "GOULDQP3": {},
    "GRIDNETI": {},
    "HIER133B": {},
    "LISWET3": {"N": 2000, "K": 2},
    "MPC1": {},
    "PRIMAL4": {},
    "QPBAND": {"N": 10000},
    # Nonlinear constraints
    "CATENA": {},
    "CORKSCRW": {"T": 500},
    "READING1": {"N": 2000},
    "GILBERT": {"N": 5000},
    "GLIDER": {},
    "HANGING": {"NX": 20, "NY": 30},
    "LUKVLE1": {"N": 10000},
    "LUKVLI7": {"N": 10000},
    "MARINE": {},
    "OPTCDEG2": {},
    "ORTHREGC": {"NPTS": 2500},
    "SVANBERG": {"N": 5000},
}
# All of those that have a size parameter, with the value that brings n near 1,000.
THOUSAND = {
    **{name: {"N": 1000} for name in ("ARWHEAD", "COSINE", "CURLY30", "NCB20", "SPARSQUR")},
    **{name: {"N": 1000} for name in ("NCVXBQP2", "ARTIF", "BROYDN3D", "BROYDNBD", "LIARWHDNE")},
    **{name: {"N": 1000} for name in ("CVXQP1", "QPBAND", "GILBERT", "LUKVLE1", "LUKVLI7")},
    **{name: {"N": 500} for name in ("LINVERSE", "BLOCKQP1", "READING1")},
    **{name: {"P": 32} for name in ("MSQRTALS", "LMINSURF", "BRATU2D", "MSQRTA", "POROUS2")},
    "CRAGGLVY": {"M": 499},
    "DIXMAANK": {"M": 333},
    "TORSION1": {"Q": 16},
    "BDVALUE": {"NDP": 1002},
    "CHANNEL": {"NH": 42},
    "EIGENAU": {"N": 31},
    "SPMSQRT": {"M": 334},
    "YATP1NE": {"N": 31},
    "AUG2DC": {"NX": 22, "NY": 22},
    "GOULDQP3": {"K": 500},
    "GRIDNETI": {"L": 11},
    "LISWET3": {"N": 1000, "K": 2},
    "CATENA": {"N+1": 333},
    "CORKSCRW": {"T": 110},
    "GLIDER": {"NH": 76},
    "HANGING": {"NX": 18, "NY": 18},
    "MARINE": {"NH": 18},
    "OPTCDEG2": {"T": 333},
    "ORTHREGC": {"NPTS": 500},
    "SVANBERG": {"N": 1000},
}
# For every kind of call: three problems of a few variables, and two with a thousand.
CALLED = {"HS71": {}, "HS118": {}, "BEALE": {}} | {
    name: THOUSAND[name] for name in ("CATENA", "TORSION1")
}
# The problems above whose size is proportional to this parameter.
GROWN = {
    **dict.fromkeys(("ARWHEAD", "CURLY30", "NCB20", "SPARSQUR", "NCVXBQP2", "ARTIF"), "N"),
    **dict.fromkeys(("BROYDN3D", "BLOCKQP1", "CVXQP1", "LISWET3", "QPBAND", "READING1"), "N"),
    **{"LUKVLE1": "N", "SVANBERG": "N", "CORKSCRW": "T", "ORTHREGC": "NPTS", "SPMSQRT": "M"},
}
GROWTH = 10
OPERATIONS = {"fg": "f and g", "cj": "c and J", "hprod": "Hv", "hess": "H"}


def cpu_seconds():
    """This process's time, and that of the compilers that it has waited for."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def timed(action):
    start = cpu_seconds()
    result = action()
    return result, cpu_seconds() - start


def call_times(calls):
    """The seconds that each call takes, in the best of several batches."""

    def batch(call, repeats):
        start = CLOCK()
        for _ in range(repeats):
            call()
        return (CLOCK() - start) / repeats

    for call in calls.values():
        call()
    repeats = {key: math.ceil(BATCH_SECONDS / batch(call, 2)) for key, call in calls.items()}
    rounds = [{key: batch(calls[key], repeats[key]) for key in calls} for _ in range(ROUNDS)]
    return {key: min(times[key] for times in rounds) for key in calls}


def near_start(problem):
    return problem.x0 + 0.1 * np.sin(np.arange(1, problem.n + 1))


def table(title, columns, summary, corner="Problem"):
    """Print `columns`, each a heading and its values by problem, with a row for each summary."""
    columns = {heading: values for heading, values in columns.items() if values}
    names = dict.fromkeys(name for values in columns.values() for name in values)
    rows = [[name, *(values.get(name) for values in columns.values())] for name in names]
    for label, function in summary.items():
        rows.append([f"**{label}**", *(function(values.values()) for values in columns.values())])
    if names:
        print(f"## {title}\n\n| {corner} | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
        for label, *values in rows:
            print(f"| {label} | {' | '.join(map(cell, values))} |")
        print(flush=True)


def cell(value):
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def column(results, key, unit=1.0):
    return {name: figures[key] / unit for name, figures in results.items() if key in figures}


def ratio(above, below):
    return {name: above[name] / below[name] for name in above if below.get(name, 0) > 0}


def each(measure, problems):
    """The figures of each problem that can be loaded."""
    results = {}
    for name, params in problems.items():
        try:
            results[name] = measure(name, params)
        except (cgbench.CgbenchError, sifkit.SifError, RuntimeError) as error:
            print(f"{name} is left out: {error}\n")
    return results


def report_loading(results, ours, what):
    columns = {
        f"{ours}, first (ms)": column(results, ("first", ours), 1e-3),
        f"{ours}, cached (ms)": column(results, ("cached", ours), 1e-3),
        "pycutest, first (ms)": column(results, ("first", "pycutest"), 1e-3),
    }
    first, _, build = columns.values()
    columns[f"pycutest / {ours}, first"] = ratio(build, first)
    table(f"CPU time to load, and compile {what}", columns, SUMMARY)


def measure_sources(sources, name, params):
    def evaluated(source):
        problem = cgbench.load_problem(name, params, source=source)
        call = partial(problem.value_and_gradient, near_start(problem))
        call()
        return call

    figures, calls = {}, {}
    for source in sources:
        calls[source], figures["first", source] = timed(partial(evaluated, source))
    if "sif" in sources:
        figures["cached", "sif"] = timed(partial(evaluated, "sif"))[1]
    return figures | call_times(calls)


def report_table1(problems, sources):
    for source in sources:
        measure_sources([source], "DQRTIC", {"N": 7})
    results = each(partial(measure_sources, sources), problems)
    times = {source: column(results, source, 1e-6) for source in ("builtin", "sif", "pycutest")}
    columns = {f"{source} (µs)": values for source, values in times.items()}
    for slow, fast in (("pycutest", "sif"), ("pycutest", "builtin"), ("sif", "builtin")):
        columns[f"{slow} / {fast}"] = ratio(times[slow], times[fast])
    table("Table 1: f and g from each of the harness's sources", columns, SUMMARY)
    report_loading(results, "sif", "f and g")


def built(folder, name, params):
    """Return pycutest's problem, with the fixed variables kept, which is its faster setting.

    It is built in `folder` unless it is there. pycutest would not notice a changed file, so the
    build's name has a digest of the file.
    """
    os.makedirs(folder, exist_ok=True)
    os.environ["PYCUTEST_CACHE"] = str(folder)
    import pycutest

    # The builds of every folder are modules of one package.
    holder = Path(folder, "pycutest_cache_holder")
    holder.mkdir(exist_ok=True)
    package = sys.modules.setdefault(holder.name, types.ModuleType(holder.name))
    package.__path__ = [str(holder)]
    digest = hashlib.sha256(collection.find(name).read_bytes() + f"{params}{folder}".encode())
    options = {"sifParams": params or None, "sifOptions": ["-force"], "drop_fixed_variables": False}
    return pycutest.import_problem(name, f"{name}_{digest.hexdigest()[:8]}", **options)


def measure_operations(builds, name, params):
    ours = sifkit.load(name, params, drop_fixed=False)
    x, v = near_start(ours), np.cos(np.arange(ours.n))
    y = np.cos(2 * np.arange(ours.m)) if ours.m else None
    calls = {
        ("fg", "sifkit"): partial(ours.fg, x),
        ("cj", "sifkit"): partial(ours.cj, x),
        ("hprod", "sifkit"): partial(ours.hprod, x, v, y),
        ("hess", "sifkit"): partial(ours.hess, x, y),
    }
    if builds:
        theirs = built(builds, name, params)
        module, multipliers = theirs._module, (y,) if ours.m else ()
        calls |= {
            ("fg", "pycutest"): partial(theirs.obj, x, True),
            ("cj", "pycutest"): partial(theirs.scons, x, None, True),
            ("hprod", "pycutest"): partial(theirs.hprod, v, x, y),
            ("hess", "pycutest"): partial(theirs.sphess, x, y),
            ("fg", "module"): partial(module.obj, x, 1),
            ("cj", "module"): lambda: module.scons(x),
            ("hprod", "module"): partial(module.hprod, v, x, *multipliers),
            ("hess", "module"): partial(module.sphess, x, *multipliers),
        }
    absent = {"fg": not ours.has_objective, "cj": ours.m == 0}
    return call_times({key: call for key, call in calls.items() if not absent.get(key[0])})


def report_operations(problems, builds, size):
    results = each(partial(measure_operations, builds), problems)
    ours = {title: column(results, (key, "sifkit"), 1e-6) for key, title in OPERATIONS.items()}
    table(f"{size}: sifkit's time for each operation, in µs", ours, SUMMARY)
    for peer, what in (
        ("pycutest", "pycutest's obj, scons, hprod and sphess"),
        ("module", "the compiled module inside pycutest, which checks nothing and makes no matrix"),
    ):
        columns = {
            title: ratio(column(results, (key, peer), 1e-6), ours[title])
            for key, title in OPERATIONS.items()
        }
        table(f"{size}: times faster than {what}", columns, SUMMARY)


def measure_calls(builds, name, params):
    """Return the time of `sifkit.pycutest` over that of pycutest, for each way to call a method."""
    ours = drop_in.import_problem(name, None, params, ["-force"], drop_fixed_variables=False)
    theirs = built(builds, name, params)
    values = {"x": near_start(ours), "p": np.ones(ours.n), "v": np.ones(ours.m) if ours.m else None}
    values |= {"i": ours.m - 1, "True": True, "False": False, "None": None}
    ways = [("obj", "x"), ("obj", "x True"), ("grad", "x"), ("objcons", "x"), ("lagjac", "x")]
    ways += [("hess", "x v"), ("ihess", "x"), ("hprod", "p x v"), ("hprod", "p")]
    ways += [("gradhess", "x v"), ("sobj", "x True"), ("sgrad", "x"), ("slagjac", "x")]
    ways += [("sphess", "x v"), ("isphess", "x"), ("gradsphess", "x v")]
    if ours.m:
        ways += itertools.product(("cons", "scons"), ("x", "x None True", "x i", "x i True"))
        ways += itertools.product(("grad", "sgrad", "ihess", "isphess"), ["x i"])
        ways += [("lag", "x v"), ("lag", "x v True"), ("lagjac", "x v"), ("slagjac", "x v")]
        ways += [("jprod", "p False x"), ("jprod", "v True x"), ("jprod", "p")]
    figures = {}
    for method, words in ways:
        arguments = [values[word] for word in words.split()]
        pair = (partial(getattr(problem, method), *arguments) for problem in (ours, theirs))
        times = call_times(dict(enumerate(pair)))
        figures[f"{method}({', '.join(words.split())})"] = times[0] / times[1]
    return figures


def report_calls(problems, builds):
    summary = {"Geometric mean": statistics.geometric_mean, "Greatest": max}
    results = each(partial(measure_calls, builds), problems)
    table("The time of sifkit.pycutest as a multiple of pycutest's", results, summary, "Call")


def measure_loading(builds, name, params):
    def load():
        sifkit.load(name, params, drop_fixed=False).prepare("fg", "cj")

    sifkit.forget()
    figures = {(when, "sifkit"): timed(load)[1] for when in ("first", "cached")}
    if builds:
        figures["first", "pycutest"] = timed(partial(built, builds, name, params))[1]
    return figures


def peak_memory():
    try:
        import resource
    except ImportError:
        return psutil.Process().memory_info().peak_wset
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def whole_cost(name, params):
    """In a new process: a first load with all four operations compiled, and one call of each."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CGBENCH_CACHE"] = folder
        sifkit.load("HS71").prepare(*OPERATIONS)
        before, start = peak_memory(), time.process_time()
        problem = sifkit.load(name, params)
        x, y = near_start(problem), np.ones(problem.m)
        calls = [partial(problem.fg, x), partial(problem.cj, x)]
        calls += [partial(problem.hprod, x, x, y), partial(problem.hess, x, y)]
        for call in calls:
            call()
        figures = {"load": time.process_time() - start, "memory": peak_memory() - before}
    return figures | {"n": problem.n, "calls": sum(call_times(dict(enumerate(calls))).values())}


def report_growth(problems):
    grown = {name: {**p, GROWN[name]: GROWTH * p[GROWN[name]]} for name, p in problems.items()}
    # A process forked from the small server does not inherit this one's peak memory.
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    with ProcessPoolExecutor(1, multiprocessing.get_context(method), max_tasks_per_child=1) as pool:
        small, large = (
            each(lambda *problem: pool.submit(whole_cost, *problem).result(), sizes)
            for sizes in (problems, grown)
        )
    columns = {
        "n": column(large, "n"),
        "Load (s)": column(large, "load"),
        "Peak memory (MB)": column(large, "memory", 1e6),
    }
    for key in ("n", "load", "memory", "calls"):
        columns[f"Growth of {key}"] = ratio(column(large, key), column(small, key))
    summary = {"Median": statistics.median, "Greatest": max}
    table(f"A first load with all four operations, at {GROWTH} times the size", columns, summary)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all")
    paper = {spec.name: dict(spec.params) for spec in table1()}
    names = sorted({*paper, *PROBLEMS, *CALLED})
    parser.add_argument("--only", action="append", choices=names, metavar="NAME", help="a problem")
    kept = cache.root() / "benchmark"
    parser.add_argument("--builds", type=Path, default=kept, help=f"pycutest's; default: {kept}")
    options = parser.parse_args()
    parts = options.part or PARTS
    warnings.simplefilter("ignore", sifkit.SifWarning)

    def chosen(problems):
        return {name: problems[name] for name in problems if name in (options.only or names)}

    with tempfile.TemporaryDirectory() as empty:
        os.environ["CGBENCH_CACHE"] = empty
        sources = []
        for source in ("builtin", "sif", "pycutest"):
            if reason := get_source(source).unavailable():
                print(f"`{source}` is left out: {reason}.\n")
            else:
                sources.append(source)
        builds = options.builds.absolute() if "pycutest" in sources else None
        if "table1" in parts:
            report_table1(chosen(paper), sources)
        if "sif" not in sources:
            return
        if "loading" in parts:
            # The first problem pays for the imports, and is not reported.
            each(partial(measure_loading, builds and empty), {"HS71": {}})
            results = each(partial(measure_loading, builds and empty), chosen(PROBLEMS))
            report_loading(results, "sifkit", "f, g, c and J")
        if "operations" in parts:
            report_operations(chosen(PROBLEMS), builds, "48 problems")
        if "thousand" in parts:
            report_operations(chosen(THOUSAND), builds, "n near 1,000")
        if "calls" in parts and builds:
            report_calls(chosen(CALLED), builds)
        if "growth" in parts:
            report_growth(chosen({name: PROBLEMS[name] for name in GROWN}))


if __name__ == "__main__":
    main()
