"""The paper's problems on real CUTEst. These take minutes."""

import subprocess
import sys

import pytest

from cgbench import load_problem, read_results
from cgbench.sources import fingerprint


@pytest.fixture(autouse=True)
def _papers_edition(slow, with_cutest, sif_root, monkeypatch):
    monkeypatch.setenv("MASTSIF", str(sif_root / "table1"))


def test_values_match_and_sources_agree(table1_row, reference_errors):
    name, params = table1_row["problem"], table1_row["params"]
    problem = load_problem(name, params, source="pycutest")
    errors = reference_errors(problem, table1_row)
    assert max(errors.values()) < 1e-9, errors
    edition = {"EDITION": 2015} if name == "VAREIGVL" else {}
    assert fingerprint(load_problem(name, params | edition, "builtin")) == fingerprint(problem)
    assert fingerprint(load_problem(name, params, "sif")) == fingerprint(problem)


def test_reproduce_meets_the_papers_counts(tmp_path):
    command = ["reproduce", "--source", "pycutest", "--jobs", "2", "--out", tmp_path]
    subprocess.run([sys.executable, "-m", "cgbench", *command], check=True)
    rows = read_results(tmp_path / "results" / "table1.parquet")
    assert set(rows["problem"][rows["source"] != "pycutest"]) == {"VAREIGVL"}  # another edition

    rows = rows[rows["status"] == "converged"]
    converged = rows["solver"].value_counts()
    assert [converged[solver] for solver in ("cg-lbfgs-1", "cg-lbfgs-2", "lbfgsb")] == [35] * 3
    assert converged["cg"] >= 33

    rows = rows[rows["paper_converged"].astype("boolean").fillna(False)]
    ratio = rows["IF"] / rows["paper_IF"]
    assert (ratio[rows["solver"].isin(["cg-lbfgs-1", "cg-lbfgs-2"])] == 1).sum() >= 22
    close = rows[ratio.between(0.5, 2)]["solver"].value_counts()
    assert close["cg-lbfgs-1"] >= 31
    assert close["cg-lbfgs-2"] >= 31
    assert close["lbfgsb"] >= 29
