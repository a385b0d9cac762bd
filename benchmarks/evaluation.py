"""Compare the problem sources on Table 1: the time of f and g, of loading, and how loading grows.

    python benchmarks/evaluation.py [--part evaluation|loading|growth]... [--only NAME]...

The `sif` and `pycutest` sources need MASTSIF. Every cache starts empty, in a temporary folder.
The sources take turns, so that a disturbance affects them alike. In the growth part, BROWNAL has
100 million coefficients, and needs about 5 GB.
"""

import argparse
import math
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil

import cgbench
from cgbench.paper.table1 import resized, table1
from cgbench.sources import get_source

PARTS = ("evaluation", "loading", "growth")
ROUNDS = 7
BATCH_SECONDS = 0.005
GROWTH = 10


def usable(sources):
    """The sources that work here. Says why each of the others is left out."""
    kept = []
    for source in sources:
        if reason := get_source(source).unavailable():
            print(f"`{source}` is left out: {reason}.\n")
        else:
            kept.append(source)
    return kept


def timed_load(spec, source):
    start = time.perf_counter()
    problem = cgbench.load_problem(spec.name, spec.params, source=source)
    return problem, time.perf_counter() - start


def evaluation_times(problems):
    """The seconds for f and g from each source: the best of several batches, near the start."""
    first = next(iter(problems.values()))
    x = first.x0 + 0.1 * np.sin(np.arange(1, first.n + 1))

    def batch(problem, calls):
        start = time.perf_counter()
        for _ in range(calls):
            problem.value_and_gradient(x)
        return (time.perf_counter() - start) / calls

    for problem in problems.values():
        batch(problem, 1)
    calls = {source: math.ceil(BATCH_SECONDS / batch(p, 3)) for source, p in problems.items()}
    rounds = [{s: batch(p, calls[s]) for s, p in problems.items()} for _ in range(ROUNDS)]
    return {source: min(times[source] for times in rounds) for source in problems}


def measure(spec, sources, parts):
    """One problem's figures, by (measure, source)."""
    figures, problems = {}, {}
    for source in sources:
        try:
            problems[source], figures["first", source] = timed_load(spec, source)
        except cgbench.CgbenchError as error:
            print(f"{spec.name} from `{source}` is left out: {error}\n")
    if "evaluation" in parts and problems:
        figures |= {("f", source): t for source, t in evaluation_times(problems).items()}
    loaded = [source for source in problems if source != "builtin"]
    # While a pycutest problem is alive, loading it again would only share it.
    problems.clear()
    if "loading" in parts:
        figures |= {("cached", source): timed_load(spec, source)[1] for source in loaded}
    return figures


def table(title, columns, summary):
    """Print `columns`, each a heading and its values by problem, with a row for each summary."""
    columns = {heading: values for heading, values in columns.items() if values}
    names = dict.fromkeys(name for values in columns.values() for name in values)
    rows = [[name, *(values.get(name) for values in columns.values())] for name in names]
    for label, function in summary.items():
        rows.append([f"**{label}**", *(function(values.values()) for values in columns.values())])
    if names:
        print(f"## {title}\n\n| Problem | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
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


def report_evaluation(results):
    times = {s: column(results, ("f", s), 1e-6) for s in ("builtin", "sif", "pycutest")}
    columns = {f"{source} (µs)": values for source, values in times.items()}
    for slow, fast in (("pycutest", "sif"), ("pycutest", "builtin"), ("sif", "builtin")):
        columns[f"{slow} / {fast}"] = ratio(times[slow], times[fast])
    summary = {"Geometric mean": statistics.geometric_mean, "Least": min}
    table("One evaluation of f and g", columns, summary)


def report_loading(results):
    columns = {
        f"{source}, {load} (ms)": column(results, (load, source), 1e-3)
        for source in ("sif", "pycutest")
        for load in ("first", "cached")
    }
    for load in ("first", "cached"):
        columns[f"sif {load} / pycutest first"] = ratio(
            columns[f"sif, {load} (ms)"], columns["pycutest, first (ms)"]
        )
    summary = {"Median": statistics.median, "Greatest": max}
    table("Loading, with the source's modules already imported", columns, summary)


def peak_memory():
    try:
        import resource
    except ImportError:
        return psutil.Process().memory_info().peak_wset
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def first_load(name, params):
    """A first load in a new process: its time, its peak memory, and the size of its result."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["CGBENCH_CACHE"] = cache
        cgbench.load_problem("DQRTIC", {"N": 7}, source="sif")
        before, start = peak_memory(), time.process_time()
        problem = cgbench.load_problem(name, params, source="sif")
        seconds, memory = time.process_time() - start, peak_memory() - before
    model = problem._evaluate.__self__._model
    size = problem.n + sum(block.variables.size for block in model.elements)
    size += sum(block.constants.size + block.columns.size for block in model.groups)
    return {"n": problem.n, "size": size, "time": seconds, "memory": memory}


def report_growth(specs):
    small, large = {}, {}
    # A process forked from the small server does not inherit this one's peak memory.
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    with ProcessPoolExecutor(1, multiprocessing.get_context(method), max_tasks_per_child=1) as pool:
        for spec in specs:
            grown = resized(spec, GROWTH).params
            try:
                small[spec.name] = pool.submit(first_load, spec.name, dict(spec.params)).result()
                large[spec.name] = pool.submit(first_load, spec.name, grown).result()
            except cgbench.CgbenchError as error:
                print(f"{spec.name} at {GROWTH} times its n is left out: {error}\n")
    growth = {key: ratio(column(large, key), column(small, key)) for key in ("size", "time")}
    columns = {
        "n": column(large, "n"),
        "CPU time (s)": column(large, "time"),
        "Peak memory (MB)": column(large, "memory", 1e6),
        "Size ratio": growth["size"],
        "Time ratio": growth["time"],
        "Time ratio / size ratio": ratio(growth["time"], growth["size"]),
        "Bytes per unit, paper's n": ratio(column(small, "memory"), column(small, "size")),
        f"Bytes per unit, {GROWTH}n": ratio(column(large, "memory"), column(large, "size")),
    }
    summary = {"Median": statistics.median, "Greatest": max}
    table(f"A first `sif` load at {GROWTH} times the paper's n", columns, summary)
    print("Size counts variables, groups, their terms, and the variables of each element.")
    print("Ratios are to the paper's n. Dense problems grow in size as the square of n.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all three")
    names = [spec.name for spec in table1()]
    parser.add_argument("--only", action="append", choices=names, metavar="NAME", help="a problem")
    options = parser.parse_args()
    parts = options.part or PARTS
    specs = [spec for spec in table1() if spec.name in (options.only or names)]
    with tempfile.TemporaryDirectory() as cache:
        os.environ["CGBENCH_CACHE"] = cache
        wanted = ["builtin"] * ("evaluation" in parts) + ["sif"]
        sources = usable(wanted + ["pycutest"] * (set(parts) != {"growth"}))
        if set(parts) != {"growth"}:
            for source in sources:
                cgbench.load_problem("DQRTIC", {"N": 7}, source=source)
            results = {spec.name: measure(spec, sources, parts) for spec in specs}
            if "evaluation" in parts:
                report_evaluation(results)
            if "loading" in parts:
                report_loading(results)
        if "growth" in parts and "sif" in sources:
            report_growth(specs)


if __name__ == "__main__":
    main()
