"""The `run` command when things go wrong around it."""

import os
import resource
import signal

import pandas as pd
import pytest

import cgbench
from cgbench import read_results
from cgbench.cli._running import resumable

GATED = "DQRTIC:N=4 --solver own.py::good:tag=a --solver own.py::gated:tag=b"


def resume(problems, solvers):
    cgbench.run(problems, solvers, source="builtin", repeat=False, out="out.parquet")


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_signal_loses_no_row_and_leaves_no_process(inline, lab, number, code):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = lab.start_run(GATED, process_group=0, preexec_fn=as_in_a_terminal)
    workers = lab.wait_for_gate()
    os.killpg(command.pid, number)
    errors = command.communicate()[1]
    assert command.returncode == code
    assert "Traceback" not in errors
    lab.wait_until_gone(workers)
    assert list(pd.read_parquet("out.parquet").status) == ["converged"]
    assert lab.calls() == ["a/4"]
    if number == signal.SIGKILL:
        (lab.folder / "open").touch()
        resume("DQRTIC:N=4", ["own.py::good:tag=a", "own.py::gated:tag=b"])
        assert lab.calls() == ["b/4"]
        assert list(pd.read_parquet("out.parquet").status) == ["converged"] * 2
    assert lab.results_files() == ["out.parquet"]


def test_sigterm_ends_a_command_as_ctrl_c_does(capsys):
    with pytest.raises(SystemExit, match="143"), resumable("out.parquet"):
        signal.raise_signal(signal.SIGTERM)
    assert "resumes" in capsys.readouterr().err


def test_running_out_of_space_keeps_the_rows_that_fitted(inline, lab):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    problems = [f"DQRTIC:N={n}" for n in range(2, 10)]
    # Numba's cache would not fit either, so it is filled first.
    cgbench.load_problem("DQRTIC", source="builtin")
    command = lab.start_run(f"{' '.join(problems)} --solver own.py::good", preexec_fn=small_files)
    errors = command.communicate()[1]
    assert command.returncode == 1
    assert errors.splitlines()[-1].startswith("Error: cannot write out.parquet")
    saved = len(read_results("out.parquet"))
    assert saved == errors.count("converged") > 1
    lab.calls()
    resume(problems, "own.py::good")
    assert len(lab.calls()) == 8 - saved
    assert len(pd.read_parquet("out.parquet")) == 8
    assert lab.results_files() == ["out.parquet"]
