"""Table 1's sizes and figures, and the editions that they do not apply to."""

import pickle
from importlib.util import find_spec

import pytest

from cgbench.paper.table1 import RUN_AS, resolve, resolve_experiment, table1
from cgbench.problem_list import PaperFigures


def one(text):
    return resolve([text], "builtin").specs[0]


def test_a_bare_name_has_the_papers_size_and_figures():
    spec = one("BROYDN7D")
    assert spec.params == {"N/2": 500}
    assert spec.paper["cg-lbfgs-1"] == PaperFigures(473, 3.14, True)
    assert one("BROYDN7D:N/2=500") == spec


def test_another_size_or_problem_has_no_figures():
    assert one("GENROSE:N=500").paper == {}
    assert one("GENROSE:N=500").params == {"N": 500}


def test_table1_is_complete_picklable_and_not_shared():
    specs = table1()
    assert len(set(specs)) == 35
    assert all(set(spec.paper) == {*RUN_AS, *RUN_AS.values()} for spec in specs)
    failures = [spec.name for spec in specs for row in spec.paper.values() if not row.converged]
    assert failures == ["CHAINWOO", "CHAINWOO"]
    assert pickle.loads(pickle.dumps(specs)) == specs
    specs[0].params.clear()
    assert table1()[0].params == {"N": 1000}


@pytest.mark.skipif(not find_spec("optiprofiler"), reason="S2MPJ is not installed")
def test_another_edition_loses_the_papers_figures():
    specs, notes = resolve(["MOREBV", "TRIDIA"], "s2mpj")
    assert [bool(spec.paper) for spec in specs] == [False, True]
    assert "left out: MOREBV. " in notes[-1]


@pytest.mark.parametrize(
    ("folder", "problem", "has_figures"),
    [
        ("table1", "MANCINO", True),
        ("table1", "MOREBV", True),
        ("table1", "VAREIGVL", False),
        ("collection", "MOREBV", False),
        ("collection", "VAREIGVL", True),
        ("collection", "VAREIGVL:N=9999", False),  # its default bandwidth is another
    ],
)
def test_only_the_papers_function_has_its_figures(
    sif_root, monkeypatch, folder, problem, has_figures
):
    monkeypatch.setenv("MASTSIF", str(sif_root / folder))
    [spec], notes = resolve([problem], "sif")
    assert (bool(spec.paper), not notes) == (has_figures, has_figures)


@pytest.mark.parametrize("source", ["auto", "sif"])
@pytest.mark.parametrize(("folder", "other"), [("table1", "VAREIGVL"), ("collection", "MOREBV")])
def test_the_experiment_takes_the_built_in_problem_for_another_edition(
    sif_root, monkeypatch, folder, other, source
):
    monkeypatch.setenv("MASTSIF", str(sif_root / folder))
    problems = [spec for spec in table1() if spec.name in ("MOREBV", "VAREIGVL")]
    specs, notes = resolve_experiment(problems, source)
    assert [spec.name for spec in specs if spec.source == "builtin"] == [other]
    assert all(spec.paper for spec in specs)
    assert f"builtin for {other}" in notes[-1]


def test_the_built_in_vareigvl_has_the_figures_only_with_the_real_power():
    assert one("VAREIGVL").paper == one("VAREIGVL:N=9999").paper != {}
    assert one("VAREIGVL:N=9999,EDITION=2015").paper == {}
