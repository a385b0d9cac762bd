"""`make collection`, on a few problems."""

import pandas as pd
import pytest
from click.testing import CliRunner

from cgbench import read_results
from cgbench.collection import study as collection
from cgbench.collection.sets import is_held_out
from cgbench.paper.table1 import table1
from cgbench.reporting.families import family
from cgbench.studies import command as main

BOWL = """\
NAME          {name}
VARIABLES
    X
GROUPS
 N  OBJ       X         1.0
CONSTANTS
    C         OBJ       3.0
BOUNDS
 FR B         'DEFAULT'
GROUP TYPE
 GV L2        T
GROUP USES
 T  OBJ       L2
ENDATA
GROUPS        {name}
INDIVIDUALS
 T  L2
 F                      T * T
 G                      T + T
ENDATA
"""


@pytest.mark.parametrize(
    "names",
    [
        ("PALMER1A", "PALMER8C"),
        ("HS2", "HS45", "HS3MOD"),
        ("ROSENBR", "GENROSEB", "EXTROSNB"),
        ("DQRTIC", "quartc"),
        ("CURLY30", "SCURLY10"),
    ],
)
def test_variants_of_a_problem_are_one_family(names):
    assert len({family(name) for name in names}) == 1
    assert family(names[0]) != family("TRIDIA")


def test_the_split_is_fixed():
    # The settings of cg-lbfgs-plus were chosen on this split, so its held-out figures rest on it.
    assert all(map(is_held_out, ("BARD", "DIXMAANF", "OBSTCLAL")))
    assert not any(map(is_held_out, ("PALMER1A", "ROSENBR", "TORSION1", "YATP1LS")))
    assert not any(map(is_held_out, ("LINVERSE", "EXPLIN2", "ROSZMAN1LS")))
    assert not any(is_held_out(problem.name) for problem in table1())


def test_collection_reports_each_half_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(collection, "PEERS", ("lbfgsb", "cg-descent"))
    for name in ("PALMER", "BARD"):
        (tmp_path / f"{name}.SIF").write_text(BOWL.format(name=name))
    out = tmp_path / "out"
    result = CliRunner().invoke(
        main, ["collection", str(tmp_path), "--jobs", "1", "--out", str(out)]
    )
    assert result.exit_code == 0, result.output
    for part, names in {
        "all": {"PALMER", "BARD"},
        "tuning": {"PALMER"},
        "held-out": {"BARD"},
    }.items():
        rows = read_results(out / part / "results.parquet")
        assert (set(rows["problem"]), set(rows["status"])) == (names, {"converged"})
        assert "cg-lbfgs-plus" in (out / part / "report.html").read_text()
    assert "## held-out, against lbfgsb" in (out / "summary.md").read_text()


def test_the_summary_weighs_each_family_once_and_counts_collapses():
    counts = {"DIXMAANA": (10, 40), "DIXMAANB": (10, 40), "BARD": (400, 100), "BOX": (5000, 7)}
    shared = {"params": "", "perturb": 0.0, "max_evals": 5000, "n_bounds": 0, "f": 0.0, "f0": 1.0}
    rows = pd.DataFrame(
        {"problem": name, "solver": solver, "IF": count, **shared}
        | {"status": "converged" if count < 5000 else "max-evals"}
        for name, pair in counts.items()
        for solver, count in zip((collection.SOLVER, "peer"), pair, strict=True)
    )
    assert collection.summary(rows, "peer").splitlines()[-1] == (
        "| Unconstrained, n ≈ 1,000 | 3 | 4 | 1.00 | 0 | 1 | 0, 0 | 2 | BOX, 5,000 to 7 |"
    )


@pytest.mark.parametrize(
    ("folder", "message"), [([], "SIF=FOLDER"), (["nowhere"], "nowhere is not"), (["."], "no .SIF")]
)
def test_collection_needs_a_folder_of_sif_files(folder, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["collection", *folder], env={"MASTSIF": None})
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert message in result.stderr
