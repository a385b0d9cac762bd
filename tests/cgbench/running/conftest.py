"""Two ways to get rows: in this process on a toy problem, and through real workers."""

import os
import pickle
import subprocess
import sys
import textwrap
import time
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
from scipy.optimize import rosen, rosen_der

from cgbench.problem import Problem
from cgbench.problem_list import ProblemSpec
from cgbench.running import execution, worker
from cgbench.running.machine import provenance
from cgbench.running.messages import describe
from cgbench.running.pool import finish
from cgbench.running.settings import Settings
from cgbench.running.tasks import Task
from cgbench.solvers import SolverSpec, parse_solvers
from cgbench.solvers.users import UsersSolver


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path.parent / "cgbench-cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def toy():
    """Makes a problem, by default Rosenbrock's in four variables."""

    def make(evaluate=None, x0=(-1.2, 1, -1.2, 1), lower=-np.inf, upper=np.inf, **fields):
        x0 = np.array(x0, dtype=float)
        box = (np.full(x0.size, bound, dtype=float) for bound in (lower, upper))
        evaluate = evaluate or (lambda x: (rosen(x), rosen_der(x)))
        return Problem("TOY", {}, "builtin", x0, *box, evaluate, **fields)

    return make


class Recorder(dict):
    """Stands for a worker's channel."""

    def allow(self, seconds):
        pass


@pytest.fixture
def solve(toy, monkeypatch):
    """Measures a row here, where a test's solver can share variables with the test."""

    def row(solver, problem=None, repeat=False, **settings):
        if callable(solver):
            own = UsersSolver.from_callable(len)
            own.code._target = solver
            spec = SolverSpec("own", own, {}, "")
        else:
            [spec] = parse_solvers(solver)
        monkeypatch.setattr(worker, "load_spec", Mock(side_effect=[problem or toy()]))
        for name, empty in (("_problems", {}), ("_solvers", {}), ("_warm", set())):
            monkeypatch.setattr(worker, name, empty)
        columns = Recorder()
        task = Task(ProblemSpec("TOY"), spec, Settings(repeat=repeat, **settings), "", {})
        worker.measure(task, columns)
        return columns

    return row


class InlinePool:
    """Stands for a pool. It does a worker's part in this process, which saves seconds a run."""

    def __init__(self, *_):
        pass

    def run(self, tasks, function=worker.measure):
        for task in tasks:
            columns = Recorder(provenance())
            try:
                function(pickle.loads(pickle.dumps(task)), columns)
            except Exception as error:
                columns.update(status="error", message=describe(error))
            yield finish(task, columns)

    def close(self):
        pass


@pytest.fixture
def inline(monkeypatch):
    """Runs without workers, for a test of what is planned and stored."""
    monkeypatch.setattr(execution, "Pool", InlinePool)
    for name, empty in (("_problems", {}), ("_solvers", {}), ("_warm", set())):
        monkeypatch.setattr(worker, name, empty)


SOLVERS = """
    import ctypes, os, subprocess, sys, time
    from pathlib import Path
    from scipy.optimize import minimize

    HERE = Path(__file__).parent

    def good(fun, x0, jac, callback, tag="", **_):
        with open(HERE / "calls", "a") as calls:
            print(f"{tag}/{x0.size}", file=calls)
        options = {"ftol": 0, "gtol": 0}
        return minimize(fun, x0, jac=jac, method="L-BFGS-B", callback=callback, options=options)

    def gated(fun, x0, **options):
        "Hangs in C with the GIL held and a child process running, unless the gate is open."
        if not (HERE / "open").exists():
            child = subprocess.Popen(["sleep", "600"])
            (HERE / "pids.new").write_text(f"{os.getpid()} {os.getpgrp()} {child.pid}")
            (HERE / "pids.new").rename(HERE / "pids")
            ctypes.PyDLL(None).sleep(600)
        return good(fun, x0, **options)

    def chatty(fun, x0, **_):
        for k in range(400):
            print("iteration", k, "." * 40)
        return {"x": x0, "message": os.environ.get("MALLOC_TRIM_THRESHOLD_", "default allocator")}

    def raises(fun, x0, **_):
        print("about to divide")
        return 1 / 0

    def segfaults(fun, x0, **_):
        import resource
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        ctypes.string_at(0)

    def stops(fun, x0, **_):
        os.write(2, b"STOP bad input\\n")
        ctypes.CDLL(None).exit(0)

    def exits(fun, x0, **_):
        print("no licence")
        sys.exit(1)

    def deaf(fun, x0, **_):
        while True:
            try:
                x0 += 1
                fun(x0)
            except BaseException:
                pass
"""


class Lab:
    """A folder with `own.py`, which holds the solvers above, and commands that run in it."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []
        (folder / "own.py").write_text(textwrap.dedent(SOLVERS))

    def calls(self):
        """The solves by `good` since this was last asked, as "tag/n"."""
        file = self.folder / "calls"
        lines = file.read_text().split() if file.exists() else []
        file.unlink(missing_ok=True)
        return lines

    def start(self, *arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen([sys.executable, *arguments], **(pipes | options))
        self.started.append(process)
        return process

    def start_run(self, arguments, **options):
        fixed = "-m cgbench run --source builtin --no-repeat --out out.parquet"
        return self.start(*fixed.split(), *arguments.split(), **options)

    def wait_for(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.02)

    def wait_for_gate(self):
        """The ids of the worker that hangs at the gate, its guard and its child."""
        self.wait_for((self.folder / "pids").exists)
        return [int(pid) for pid in (self.folder / "pids").read_text().split()]

    def wait_until_gone(self, pids):
        def gone(pid):
            try:
                return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        self.wait_for(lambda: all(map(gone, pids)))

    def results_files(self):
        return sorted(name for name in os.listdir(self.folder) if "parquet" in name)


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    for process in lab.started:
        process.kill()
        if process.returncode is None:
            process.communicate()
