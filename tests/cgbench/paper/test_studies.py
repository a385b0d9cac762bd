"""`make sensitivity`, on a few problems."""

import os

import pandas as pd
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


def test_only_counts_outside_the_spread_get_further_seeds(paper_rows, variant):
    base = [row for row in paper_rows({"cg-lbfgs-1": 2}) if row["solver"] == "cg-lbfgs-1"][:3]
    base[0]["IF"] = base[0]["paper_IF"]
    paper = {key: base[1][key] for key in ("paper_IF", "paper_converged")}
    rows = pd.DataFrame([*base, variant(base[1], factor=0.4, noise_seed=1, **paper)])
    found = [sensitivity.unsettled(rows, "cg-lbfgs-1", keep) for keep in (True, False)]
    assert [[p.name for p in each] for each in found] == [["BROWNAL", "BRYBND"], ["BRYBND"]]


def test_sensitivity_writes_each_study_into_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(sensitivity, "table1", lambda: [p for p in table1() if p.name == "DQDRTIC"])
    for name, value in {
        "MEMORIES": (2,),
        "CYCLES": (3,),
        "SEEDS": (1, 2, 3),
        "READINGS": ("beta=fr",),
    }.items():
        monkeypatch.setattr(sensitivity, name, value)
    arguments = ["sensitivity", "--source", "builtin", "--jobs", "1", "--out", str(tmp_path)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    assert "mixes settings" not in result.output
    assert sorted(os.listdir(tmp_path / "results")) == ["report.html", "sensitivity.parquet"]
    rows = read_results(tmp_path / "results" / "sensitivity.parquet")
    assert len(rows) == 5 + 2 + 8 + 3 + 2 + 3 * 2  # exact counts end at the second round
    assert set(rows["n"]) == {2_000, 10_000, 20_000}
    assert "beta=fr" in (tmp_path / "results" / "report.html").read_text()
