"""Which changes make another row, and which make a row stale."""

from dataclasses import replace

import pytest

from cgbench.paper.table1 import resolve
from cgbench.running import tasks
from cgbench.running.settings import Settings
from cgbench.solvers import parse_solver


def columns(problem="DQRTIC", solver="lbfgsb", version=None, **settings):
    spec = parse_solver(solver)
    spec = replace(spec, version=version or spec.version)
    [task] = tasks.plan(resolve([problem], "builtin").specs, [spec], Settings(**settings))
    return task.columns


@pytest.mark.parametrize(
    "change",
    [
        {"problem": "QUARTC"},
        {"problem": "DQRTIC:N=7"},
        {"solver": "lbfgsb:m=7"},
        {"tol": 1e-6},
        {"norm": "2"},
        {"max_evals": 10},
        {"noise_seed": 1},
    ],
    ids=str,
)
def test_another_request_is_another_row(change):
    assert columns(**change)["task"] != columns()["task"]
    assert columns(**change)["key"] != columns()["key"]


@pytest.mark.parametrize("change", [{"version": "new"}, {"timeout": 9}, {"repeat": False}], ids=str)
def test_the_same_request_run_otherwise_supersedes(change):
    assert columns(**change)["task"] == columns()["task"]
    assert columns(**change)["key"] != columns()["key"]


def test_a_changed_problem_supersedes(monkeypatch):
    before = columns()
    monkeypatch.setattr(tasks, "source_identity", lambda spec: "edited")
    assert (columns()["task"], columns()["key"] != before["key"]) == (before["task"], True)


def test_spelling_makes_no_difference():
    one = columns("dqrtic:N=1e4", "LBFGSB", max_evals=1e3, norm=2, timeout=5)
    assert one == columns(max_evals=1000, norm="2", timeout=5.0)
