"""The comparison of a run with the committed counts."""

import json
from pathlib import Path

import pytest

from cgbench import read_results
from cgbench.paper import repeating

ROOT = Path(__file__).parents[3]


@pytest.fixture
def rows():
    found = repeating.committed().rename("IF").reset_index()
    versions = json.dumps({"scipy": repeating.SCIPY})
    return found.assign(status="converged", source="builtin", versions=versions)


def test_the_committed_counts_are_those_of_the_committed_studies():
    """`make reproduce` may have replaced table1.parquet, so the studies' own runs stand in."""
    stored = read_results(ROOT / "results" / "sensitivity.parquet")
    stored = stored[stored["study"] == "sensitivity/base"]
    assert repeating.repeated(stored) == ["Repeated 245 of the 245 committed counts."]
    versions = json.loads(stored["versions"].iloc[0])
    assert versions["scipy"] == repeating.SCIPY
    pinned = (ROOT / "constraints.txt").read_text().split()
    assert all(f"{name}=={versions[name]}" in pinned for name in ("numba", "numpy", "scipy"))


def test_every_count_repeated(rows):
    assert repeating.repeated(rows) == ["Repeated 280 of the 280 committed counts."]


@pytest.mark.parametrize(
    ("solver", "changes", "unpinned", "cause"),
    [
        ("cg", {}, None, "that is a fault"),
        ("cg", {"source": "sif"}, None, "The sif source rounds differently"),
        ("cg", {"status": "timeout", "IF": float("nan")}, None, "Their status is timeout"),
        ("lbfgsb", {}, "the processor lacks AVX2", "because the processor lacks AVX2"),
        ("lbfgsb", {"versions": '{"scipy": "9.9"}'}, None, "from SciPy 9.9 here"),
        ("lbfgsb:m=3", {}, None, "built differently"),
    ],
)
def test_a_difference_is_named_with_its_cause(rows, monkeypatch, solver, changes, unpinned, cause):
    monkeypatch.setattr(repeating, "why_not_pinned", lambda: unpinned)
    rows = rows.astype({"IF": float})
    for column, value in ({"IF": 1} | changes).items():
        rows.loc[(rows["problem"] == "TRIDIA") & (rows["solver"] == solver), column] = value
    count, difference = repeating.repeated(rows)
    assert count == "Repeated 279 of the 280 committed counts."
    shown = "lbfgsb:m=5" if solver == "lbfgsb" else solver
    assert difference.startswith(f"1 not repeated, on TRIDIA ({shown}). ")
    assert cause in difference
