"""Which changes make another row, and which make a row stale."""

import re
import shutil
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from cgbench import api
from cgbench.cli._reading import open_report
from cgbench.paper.table1 import resolve, table1
from cgbench.results.identity import SETTING, START, with_defaults
from cgbench.running import tasks
from cgbench.running.pool import Pool, finish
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
        {"perturb": 1e-3},
        {"rule": "absolute"},
        {"least_squares": True},
        {"max_evals": "200000*n"},
        {"f_noise": 1e-3},
        {"rounding_seed": 1},
    ],
    ids=str,
)
def test_another_request_is_another_row(change):
    assert columns(**change)["task"] != columns()["task"]
    assert columns(**change)["key"] != columns()["key"]


@pytest.mark.parametrize(
    "change",
    [{"version": "new"}, {"timeout": 9}, {"repeat": False}, {"exact_trace": False}],
    ids=str,
)
def test_the_same_request_run_otherwise_supersedes(change):
    assert columns(**change)["task"] == columns()["task"]
    assert columns(**change)["key"] != columns()["key"]


def test_a_changed_problem_supersedes(monkeypatch):
    before = columns()
    monkeypatch.setattr(tasks, "source_identity", lambda spec: "edited")
    assert (columns()["task"], columns()["key"] != before["key"]) == (before["task"], True)


@pytest.mark.parametrize(
    ("file", "measures"),
    [
        *((file, True) for file in ("running/rule.py", "running/verdict.py", "solvers/users.py")),
        *((f"running/{name}.py", False) for name in ("progress", "resuming", "cluster")),
    ],
)
def test_only_an_edit_to_code_that_measures_supersedes(monkeypatch, tmp_path, file, measures):
    before = columns()
    copy = tmp_path / "cgbench"
    shutil.copytree(Path(tasks.__file__).parents[1], copy, ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(tasks, "__file__", str(copy / "running" / "tasks.py"))
    monkeypatch.setattr(tasks, "measuring_version", tasks.measuring_version.__wrapped__)
    assert columns() == before
    (copy / file).write_text("edited")
    assert (columns()["task"], columns()["key"] != before["key"]) == (before["task"], measures)


def test_all_that_a_worker_imports_to_measure_is_in_the_key():
    root = Path(tasks.__file__).parents[1]
    listed = [part for part in tasks.MEASURING_CODE if part.startswith("running/")]
    source = "".join((root / part).read_text() for part in listed)
    imported = {f"running/{name}.py" for name in re.findall(r"cgbench\.running\.(\w+)", source)}
    only_describe = {f"running/{name}.py" for name in ("machine", "messages", "settings", "tasks")}
    assert imported - only_describe <= set(listed)


@pytest.mark.parametrize(
    ("settings", "digest"),
    [
        ({}, "fe4bfdbc29274c84"),
        ({"noise_seed": 1}, "0e41417abbac8e47"),
        (
            {"perturb": 0.1, "rule": "relative", "least_squares": True, "max_evals": 9},
            "a37a29cbed865d1a",
        ),
    ],
)
def test_a_request_has_the_digest_that_older_files_hold(settings, digest):
    assert columns("DQRTIC:N=4", **settings)["task"] == digest


def test_the_defaults_are_what_a_null_means():
    unset = with_defaults(pd.DataFrame([{"max_evals": 200_000, "tol": 1e-7, "norm": "inf"}]))
    for name in (*START, *SETTING):
        assert unset[name][0] == getattr(Settings(), name)


def test_seeds_are_the_noise_seeds_from_one():
    asked = resolve(["DQRTIC"], "builtin").specs, [parse_solver("lbfgsb")]
    planned = [task.columns for task in tasks.plan(*asked, Settings(seeds=3, perturb=0.1))]
    assert planned == [columns(noise_seed=seed, perturb=0.1) for seed in (1, 2, 3)]
    assert planned[0] == columns(perturb=0.1)
    assert planned[0]["task"] != columns(noise_seed=1)["task"]
    assert [columns()["perturb"], columns(noise_seed=1)["perturb"]] == [0, 1e-15]


def test_roundings_are_the_rounding_seeds_from_one():
    asked = resolve(["DQRTIC"], "builtin").specs, [parse_solver("lbfgsb")]
    planned = [task.columns for task in tasks.plan(*asked, Settings(roundings=2))]
    assert planned == [columns(rounding_seed=seed) for seed in (1, 2)]


@pytest.mark.parametrize(
    ("count", "solvers", "settings", "study"),
    [
        (35, ["cg-lbfgs-1", "cg-lbfgs-2:apply=qr", "lbfgsb"], {"timeout": 9}, "table1"),
        (4, ["cg-lbfgs-1", "lbfgsb"], {}, ""),
        (1, ["cg-lbfgs-1", "cg-lbfgs-2", "lbfgsb", "cg"], {}, "table1"),
        (35, ["cg-lbfgs-1", "mine.py::method"], {}, "table1"),
        (35, ["lbfgsb"], {}, "table1"),
        (35, ["cg-lbfgs-1", "lbfgsb"], {"norm": "2", "max_evals": 500}, "table1"),
        (35, ["cg-lbfgs-1", "lbfgsb"], {"seeds": 1}, "table1"),
        (35, ["cg-lbfgs-1", "lbfgsb"], {"seeds": 2}, "sensitivity/noise"),
        (35, ["cg-lbfgs-1", "lbfgsb"], {"seeds": 2, "perturb": 0.01}, ""),
        (35, ["cg-lbfgs-1", "lbfgsb"], {"f_noise": 0.01}, ""),
    ],
)
def test_only_a_request_for_the_papers_experiment_gets_its_study(count, solvers, settings, study):
    assert api._study(table1()[:count], solvers, Settings(**settings)) == study


def test_the_experiment_may_be_run_in_parts_and_beside_other_solvers_and_problems(monkeypatch):
    def unmeasured(pool, planned, job=None):
        yield from (finish(task, {"status": "converged", "IF": 9, "CPU": 1.0}) for task in planned)

    monkeypatch.setattr(Pool, "run", unmeasured)
    names = [spec.name for spec in table1()[:5]]
    run = partial(api.run, [*names, "DQRTIC:N=7"], source="builtin", out="r.parquet", quiet=True)
    run(["lbfgsb", "scipy-cg"])
    assert "Verdict" not in [section.title for section in open_report([Path("r.parquet")]).sections]
    run(["cg-lbfgs-1", "cg-lbfgs-plus"])
    report = open_report([Path("r.parquet")])
    assert "Verdict" in [section.title for section in report.sections]
    experiment = report.rows.query("study == 'table1'")[["problem", "solver"]]
    assert sorted(map(tuple, experiment.to_numpy())) == sorted(
        product(names, ["cg-lbfgs-1", "lbfgsb"])
    )


def test_spelling_makes_no_difference():
    one = columns("dqrtic:N=1e4", "LBFGSB", max_evals=1e3, norm=2, timeout=5)
    assert one == columns(max_evals=1000, norm="2", timeout=5.0)
