"""`make sensitivity`, on a few problems."""

import os

from click.testing import CliRunner

from cgbench import read_results
from cgbench.paper import sensitivity
from cgbench.paper.table1 import table1
from cgbench.solvers import parse_solver
from cgbench.sources import get_source
from cgbench.studies import command as main


def test_every_planned_run_is_valid_and_distinct():
    runs = []
    for batch in sensitivity.batches():
        for problem in batch.problems:
            get_source("builtin").check(problem.name, problem.params)
        labels = [parse_solver(solver).label for solver in batch.solvers]
        runs += [(str(p), label, str(batch.settings)) for p in batch.problems for label in labels]
    assert len(set(runs)) == len(runs) > 0


def test_sensitivity_writes_each_study_into_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(sensitivity, "table1", lambda: [p for p in table1() if p.name == "DQDRTIC"])
    for name, value in {
        "MEMORIES": (2,),
        "CYCLES": (3,),
        "ROUNDINGS": 2,
        "READINGS": ("beta=fr",),
    }.items():
        monkeypatch.setattr(sensitivity, name, value)
    arguments = ["sensitivity", "--source", "builtin", "--jobs", "1", "--out", str(tmp_path)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    assert "mixes settings" not in result.output
    assert sorted(os.listdir(tmp_path / "results")) == ["report.html", "sensitivity.parquet"]
    rows = read_results(tmp_path / "results" / "sensitivity.parquet")
    assert len(rows) == 3 * 2 + 7 + 2 + 8 + 3 + 2
    assert set(rows["rounding_seed"][rows["study"] == "rounding"]) == {1, 2}
    assert set(rows["n"]) == {2_000, 10_000, 20_000}
    assert "beta=fr" in (tmp_path / "results" / "report.html").read_text()
