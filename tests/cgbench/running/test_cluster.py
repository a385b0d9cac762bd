"""A real Dask scheduler and workers, on loopback."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest

import cgbench
from cgbench.running.cluster import supervise

pytest.importorskip("distributed", reason="needs the dask extra")


@pytest.fixture
def cluster(lab):
    """A scheduler that lacks our packages, and two workers in a folder that has no `own.py`."""
    file, elsewhere = lab.folder / "scheduler.json", lab.folder / "elsewhere"
    elsewhere.mkdir()

    def start(module, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        hide = "import sys; sys.modules.update(cgbench=None, cglbfgs=None)"
        main = f"from distributed.cli.{module} import main; main()"
        code = f"{hide}; {main}" if module == "dask_scheduler" else main
        command = ["-c", code, "--scheduler-file", file, *local, *arguments]
        return lab.start(*command, cwd=elsewhere, stderr=subprocess.DEVNULL)

    start("dask_scheduler", "--port", "0")
    options = ["--no-nanny", "--nthreads", "1", "--local-directory", elsewhere]
    workers = [start("dask_worker", *options) for _ in range(2)]
    lab.wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return json.loads(file.read_text())["address"], workers


def test_the_same_rows_as_here_though_a_worker_is_killed(inline, lab, cluster):
    address, workers = cluster
    asked = ["DQRTIC:N=4", "DQRTIC:N=5"], ["own.py::gated", "lbfgsb"]
    options = {"source": "builtin", "repeat": False, "quiet": True}
    (lab.folder / "own.py").write_text(
        (lab.folder / "own.py").read_text().replace("if not (HERE", "if x0.size == 4 and not (HERE")
    )
    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(cgbench.run, *asked, scheduler=address, out="o.parquet", **options)
        hanging = lab.wait_for_gate()
        (lab.folder / "open").touch()
        [victim] = [worker for worker in workers if worker.pid == psutil.Process(hanging[0]).ppid()]
        victim.kill()
        spread = future.result(120)
    lab.wait_until_gone(hanging)

    same = ["key", "status", "LIT", "IF", "f"]
    pd.testing.assert_frame_equal(spread[same], cgbench.run(*asked, **options)[same])
    assert list(cgbench.read_results("o.parquet").status) == ["converged"] * 4
    [survivor] = set(workers) - {victim}
    lab.wait_until_gone([child.pid for child in psutil.Process(survivor.pid).children()])


def test_a_worker_with_other_code_ends_the_run():
    assert "install the same versions" in supervise(b"", "0.0.1 other", "run", "key")
