"""`cgbench.run`, with real worker processes wherever they matter."""

import json
import platform
import resource

import numpy as np
import pandas as pd
import psutil
import pytest

import cgbench
from cgbench import CgbenchError, read_results
from cgbench.results.store import write_results
from cgbench.running import blas

SMALL = ["DQRTIC:N=4", "DQRTIC:N=5"]


def run(problems, solvers, **options):
    return cgbench.run(problems, solvers, **{"source": "builtin", "repeat": False} | options)


def test_each_mishap_costs_one_row(lab, capsys):
    names = ["raises", "segfaults", "stops", "gated", "deaf", "good"]
    before = set(psutil.Process().children(recursive=True))
    frame = run(SMALL[0], [f"own.py::{name}" for name in names], timeout=1, max_evals=99, jobs=2)
    assert list(frame.status) == [
        "error",
        "crashed",
        "crashed",
        "timeout",
        "max-evals",
        "converged",
    ]
    reasons = ["ZeroDivisionError", "SIGSEGV", "code 0: STOP bad input", "hung"]
    assert all(reason in message for reason, message in zip(reasons, frame.message, strict=False))
    assert frame.IF[4] == 99
    assert set(frame.n) == {4}
    assert "about to divide" in capsys.readouterr().err
    lab.wait_until_gone(lab.wait_for_gate())
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_row_inherits_neither_earlier_output_nor_allocator_settings(lab, capsys, monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")  # as Dask's nanny does
    solvers = [f"own.py::{name}" for name in ("chatty", "exits", "stops")]
    chatty, exits, stops = run(SMALL[0], solvers).message
    assert exits.endswith("): no licence")
    assert chatty.endswith("default allocator")
    assert stops == "the worker exited with code 0: STOP bad input"
    assert "\0" not in capsys.readouterr().err


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's allocator")
def test_a_new_worker_reuses_freed_memory():
    def method(fun, x0, **_):
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        for _ in range(100):
            [np.ones(50_000) for _ in range(20)]  # 2,000 pages
        return {"x": x0, "nit": resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before}

    assert run(SMALL[0], method).LIT[0] < 10_000


def test_another_edition_of_a_file_is_an_error_row(solve, monkeypatch):
    monkeypatch.setattr("cgbench.running.worker.files_identity", lambda spec: "another")
    with pytest.raises(CgbenchError, match=r"another edition.*MASTSIF"):
        solve("lbfgsb")


def test_seeds_and_a_sweep(inline):
    frame = run(SMALL[0], "lbfgsb:m=3,5", seeds=2, perturb=0.1)
    assert list(frame.solver) == ["lbfgsb:m=3", "lbfgsb:m=5"] * 2
    assert list(frame.noise_seed) == [1, 1, 2, 2]
    assert frame.f0[0] == frame.f0[1] != frame.f0[2] == frame.f0[3]
    assert (set(frame.perturb), frame.fingerprint.nunique()) == ({0.1}, 1)


def test_a_budget_in_n_and_noise_in_f_are_one_setting_that_resumes(inline, capsys):
    options = {"max_evals": "2*(n+1)", "f_noise": 0.1, "out": "out.parquet"}
    first, again = (run(SMALL, "scipy-nelder-mead", **options) for _ in range(2))
    assert list(first.IF) == list(first.max_evals) == [10, 12]
    assert (set(first.budget), set(first.f_noise)) == ({"2*(n+1)"}, {0.1})
    pd.testing.assert_frame_equal(first, again)
    said = capsys.readouterr().err
    assert "Reusing 2 of 2" in said
    assert "Warning" not in said


def test_rows_from_two_blas_kernels_are_warned_of(inline, capsys):
    stored = run(SMALL[0], "lbfgsb")
    write_results(stored.assign(blas="openblas Z80"), "out.parquet")  # as a cluster may leave it
    run(SMALL, "lbfgsb", out="out.parquet")
    assert "several BLAS kernels" in capsys.readouterr().err


def test_closures_from_one_factory_all_stay_in_the_file(inline):
    def factory(shift):
        def method(fun, x0, **_):
            return 0 * x0 + shift

        return method

    for shifts in ([1], [2], [3, 2, 1]):
        frame = run(SMALL[0], map(factory, shifts), out="out.parquet")
    assert list(frame.solver) == ["method[shift=3]", "method[shift=2]", "method"]
    assert list(read_results("out.parquet", superseded=True).xnorm) == [6, 4, 2]


def test_a_row_is_reused_only_for_the_same_code(inline, lab, capsys):
    def calls(problems=SMALL[0], **options):
        frame = run(problems, "own.py::good", out="out.parquet", **options)
        assert not frame.superseded.any()
        return lab.calls(), len(frame), len(read_results("out.parquet"))

    source = (lab.folder / "own.py").read_text()
    assert calls() == (["/4"], 1, 1)
    assert calls(SMALL) == (["/5"], 2, 2)
    assert calls(fresh=True) == (["/4"], 1, 2)

    (lab.folder / "own.py").write_text(source.replace('"ftol": 0', '"ftol": 9'))
    assert calls() == (["/4"], 1, 2)
    assert "superseded" in capsys.readouterr().err
    everything = pd.read_parquet("out.parquet")
    assert list(everything.status[everything.superseded]) == ["converged"]
    assert list(read_results("out.parquet").status).count("failed") == 1

    (lab.folder / "own.py").write_text(source)
    assert calls() == ([], 1, 2)
    assert set(read_results("out.parquet").status) == {"converged"}
    assert lab.results_files() == ["out.parquet"]


def test_a_module_found_through_sys_path_is_part_of_the_solver(lab):
    (lab.folder / "lib").mkdir()
    (lab.folder / "top.py").write_text("import sys; sys.path.append('lib'); from far import method")
    for x in ("x0", "x0 * 0"):
        (lab.folder / "lib" / "far.py").write_text(f"def method(fun, x0, **_): return {x}")
        run(SMALL[0], "top.py::method", out="out.parquet")
    assert read_results("out.parquet", superseded=True).f.nunique() == 2


def test_counts_and_order_do_not_depend_on_jobs_and_paper_columns_are_the_papers():
    asked = ["DQRTIC", *SMALL, "dqrtic:N=4"], ["lbfgsb", "lbfgsb:m=3"]
    one, two = run(*asked), run(*asked, jobs=2, repeat=True, quiet=True)
    same = ["problem", "params", "solver", "status", "LIT", "IF", "f", "fingerprint"]
    pd.testing.assert_frame_equal(one[same], two[same])
    assert list(one.n) == [10000, 10000, 4, 4, 5, 5]
    assert list(one.paper_IF.notna()) == [True] * 2 + [False] * 4
    assert set(one.repeats) == {1}
    assert two.repeats.max() > 1
    assert json.loads(one.solver_options[1]) == {"m": 3}
    assert set(one.blas) == {blas.in_use()}
    assert "scipy" in json.loads(one.versions[0])


SCRIPT = """
import os, cgbench, threadpoolctl
from functools import partial
print("script ran")

class Offset:
    names = set("abcdefgh")

def mine(fun, x0, scale=1, **_):
    threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
    x = x0 * 0 + len(Offset.names) / 8 * scale
    return {"x": x, "nit": os.getpid(), "message": f"threads {threads}"}

problems = ["DQRTIC:N=4", "DQRTIC:N=5"]
frame = cgbench.run(problems, [mine, partial(mine, scale=2)], source="builtin", out="out.parquet")
"""


def test_a_script_with_no_main_guard_and_callable_solvers(lab):
    (lab.folder / "script.py").write_text(SCRIPT)
    assert lab.start("script.py").communicate()[0] == "script ran\n"
    frame = read_results("out.parquet")
    assert list(frame.solver[:2]) == ["mine", "mine:scale=2"]
    assert list(frame.xnorm[:2]) == [2, 4]
    assert frame.LIT.nunique() == 1  # one worker did it all
    assert frame.message.str.endswith("threads {1}").all()
    assert "Reusing 4 of 4" in lab.start("script.py").communicate()[1]


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("own.py::goood", "did you mean 'good'"),
        ("own.py::good:tga=1", "did you mean 'tag'"),
        ("bad.py::method", r"No module named 'not_a_module' \(bad.py:1\)"),
        ("loop.py::method", "calls cgbench.run when imported"),
    ],
)
def test_a_solver_that_cannot_load_stops_the_run_before_it_starts(request, lab, solver, message):
    if not solver.startswith("loop"):  # only a real worker knows that it is one
        request.getfixturevalue("inline")
    (lab.folder / "bad.py").write_text("import not_a_module")
    (lab.folder / "loop.py").write_text("import cgbench; cgbench.run('DQRTIC', 'lbfgsb')")
    with pytest.raises(CgbenchError, match=message):
        run(SMALL, ["lbfgsb", solver], out="out.parquet")
    assert lab.results_files() == []


@pytest.mark.parametrize(
    "bad",
    [
        {"jobs": 0},
        {"timeout": 0},
        {"timeout": float("nan")},
        {"max_evals": 0},
        {"max_evals": 2.5},
        {"tol": -1},
        {"tol": "small"},
        {"norm": 1},
        {"noise_seed": -1},
        {"seeds": 0},
        {"seeds": 2, "noise_seed": 1},
        {"perturb": -1},
        {"f_noise": -1},
        {"f_noise": 1},
        {"source": "nowhere"},
        {"scheduler": ""},
        {"problems": []},
        {"solvers": []},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(CgbenchError, match=next(iter(bad))):
        run(**{"problems": SMALL, "solvers": "lbfgsb"} | bad)
