import sys
from pathlib import Path

import pytest

from cgbench.results.store import Store
from cgbench.running.execution import reuse
from cgbench.running.pool import finish
from cgbench.running.progress import Progress
from cgbench.running.settings import Settings
from cgbench.running.tasks import plan
from cgbench.solvers import parse_solvers
from cgbench.sources import resolve


@pytest.fixture
def tasks():
    problems = resolve([f"DQRTIC:N={n}" for n in (4, 5, 6)], "builtin").specs
    return plan(problems, parse_solvers("lbfgsb"), Settings())


def test_only_a_problem_that_did_not_load_is_tried_again(tasks):
    endings = [{"status": "error"}, {"status": "error", "n": 5}, {"status": "crashed", "n": 6}]
    for task, ending in zip(tasks, endings, strict=True):
        Store(Path("r.parquet")).add(finish(task, ending | {"processor": "Z80"}).row)
    said = []
    assert list(reuse(tasks, Store(Path("r.parquet")), said.append)) == [t.key for t in tasks[1:]]
    assert "another processor: Z80" in said[-1]


@pytest.mark.parametrize("quiet", [False, True])
def test_a_terminal_gets_a_bar_and_a_line_for_each_failure(tasks, capsys, monkeypatch, quiet):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    progress = Progress(quiet)
    progress.start(tasks[1:], 3)
    progress.advance(finish(tasks[1], {"status": "converged", "IF": 9, "CPU": 1.0}))
    progress.advance(finish(tasks[2], {"status": "crashed", "message": "why"}))
    progress.close()
    shown = capsys.readouterr().err
    for part in ("| 1/3 [", "100%", "[3/3] DQRTIC:N=6 lbfgsb: crashed (why)\n"):
        assert (part in shown) != quiet
    assert "converged" not in shown
