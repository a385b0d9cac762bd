import sys
from pathlib import Path

import pytest

from cgbench.results.store import Store
from cgbench.running.pool import finish
from cgbench.running.progress import Progress
from cgbench.running.resuming import keep_studies, reuse, warn_of_mixing
from cgbench.running.settings import Settings
from cgbench.running.tasks import plan
from cgbench.solvers import parse_solvers
from cgbench.sources import resolve


@pytest.fixture
def tasks():
    problems = resolve([f"DQRTIC:N={n}" for n in (4, 5, 6)], "builtin").specs
    return plan(problems, parse_solvers("lbfgsb"), Settings())


def test_an_error_or_a_crash_in_loading_is_tried_again(tasks):
    endings = [{"status": "crashed"}, {"status": "error", "n": 5}, {"status": "crashed", "n": 6}]
    for task, ending in zip(tasks, endings, strict=True):
        Store(Path("r.parquet")).add(finish(task, ending | {"processor": "Z80"}).row)
    said = []
    assert list(reuse(tasks, Store(Path("r.parquet")), said.append)) == [tasks[2].key]
    assert "another processor: Z80" in said[-1]


def test_a_plain_run_leaves_a_stored_row_in_its_study(tasks):
    Store(Path("r.parquet")).add(finish(tasks[0], {"status": "failed", "study": "table1"}).row)
    kept = keep_studies(tasks, Store(Path("r.parquet")))
    assert [task.columns["study"] for task in kept] == ["table1", "", ""]


@pytest.mark.parametrize(
    ("stored", "settings", "warning"),
    [
        ({}, {"tol": 1e-5}, "tol is 1e-05 here and 1e-07 there"),
        ({}, {"max_evals": 9, "norm": 2}, "norm is 2 here and inf there; budget is 9 here"),
        ({"rule": None}, {"rule": "absolute"}, "rule is absolute here and paper there"),
        ({"noise_seed": 1, "perturb": None}, {"perturb": 0.1}, "0.1 here and 1e-15 there"),
        ({"rule": None, "perturb": None}, {}, None),
        ({"f_noise": None}, {"f_noise": 0.1}, "f_noise is 0.1 here and 0.0 there"),
        ({"budget": "9*n", "max_evals": 36}, {"max_evals": "9 * n"}, None),
        ({}, {"seeds": 3, "timeout": 5}, None),
    ],
)
def test_mixing_settings_in_a_file_is_warned_of(tasks, stored, settings, warning):
    Store(Path("r.parquet")).add(finish(tasks[0], {"status": "failed"} | stored).row)
    said = []
    warn_of_mixing(Settings(**settings), Store(Path("r.parquet")), said.append)
    assert warning in said[0] if warning else not said


@pytest.mark.parametrize("quiet", [False, True])
def test_a_terminal_gets_a_bar_and_a_line_for_each_failure(tasks, capsys, monkeypatch, quiet):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    progress = Progress(quiet)
    progress.start(tasks[1:], 3)
    progress.advance(finish(tasks[1], {"status": "converged", "IF": 9, "CPU": 1.0}))
    progress.advance(finish(tasks[2], {"status": "crashed", "message": "why"}))
    progress.close()
    shown = capsys.readouterr().err
    for part in ("| 1/3 [", "100%", "[3/3] DQRTIC:N=6 lbfgsb:m=5: crashed (why)\n"):
        assert (part in shown) != quiet
    assert "converged" not in shown
