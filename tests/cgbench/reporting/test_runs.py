"""Rows that are not comparable are never merged or divided unnoticed."""

from datetime import UTC, datetime

import pandas as pd
import pytest

from cgbench.paper.report import summary_text
from cgbench.reporting.ratios import Pair


@pytest.mark.parametrize(
    ("change", "label", "caution"),
    [
        ({"fingerprint": "another"}, "A #anothe", "fingerprints differ"),
        ({"tol": 1e-3}, "A tol=0.001", "tolerance"),
        ({"norm": "2"}, "A norm=2", "norm in the stopping rule"),
        ({"max_evals": 50}, "A budget=50", "evaluation budget"),
        ({"noise_seed": 3}, "A seed=3", "no rows for lbfgsb on A seed=3"),
        ({"noise_seed": 3, "perturb": 0.01}, "A perturb=0.01", "perturbation of the start"),
        ({"rule": "absolute"}, "A rule=absolute", "stopping rule"),
    ],
)
def test_rows_under_other_conditions_are_not_divided(row, subject, change, label, caution):
    rows = [row("A", "lbfgsb", 10), row("A", "mine", 40, **change)]
    rows += [row("B", "lbfgsb", 10), row("B", "mine", 20)]
    runs = subject(rows).comparison.runs
    assert label in runs.cases.index
    assert len(runs.cases) == 3
    assert Pair.of(runs, "mine", "lbfgsb").ratios("IF").to_dict() == {"B": 2.0}
    assert caution in " ".join(summary_text(pd.DataFrame(rows)).split())


@pytest.mark.parametrize("change", [{"source": "sif"}, {"processor": "loom"}])
def test_one_function_is_compared_in_counts_but_not_in_time(row, subject, change):
    found = subject([row("A", "x", 10, **change), row("A", "y", 20)])
    pair = Pair.of(found.comparison.runs, "x", "y")
    assert (pair.ratios("IF").tolist(), pair.ratios("CPU").tolist()) == ([0.5], [])
    assert "their CPU times are not" in found.cautions()[0]


def test_the_source_that_ran_both_solvers_gives_the_times(row, subject):
    later = row("A", "x", 10, source="sif", finished=datetime(2026, 1, 1, tzinfo=UTC))
    runs = subject([row("A", "x", 10), row("A", "y", 20), later]).comparison.runs
    assert Pair.of(runs, "x", "y").ratios("CPU").tolist() == [0.5]


def test_a_default_size_and_the_same_size_spelt_out_are_one_case(row, subject):
    runs = subject([row("A", "x", 10), row("A", "y", 20, params="N=10")]).comparison.runs
    assert Pair.of(runs, "x", "y").ratios("IF").to_dict() == {"A": 0.5}


def test_constrained_problems_in_a_file_with_no_kinds_are_not_unconstrained(row, subject):
    refused = {"status": "unsupported", "message": "the problem has 2 general constraints"}
    rows = [
        row("ROSENBR", "x", 5),
        row("BEALE", "x", 5),
        row("HS36", "x", None, n_bounds=6, **refused),
    ]
    rows += [row(name, "x", None, **refused) for name in ("HIMMELBA", "BEALENE")]
    assert "Unconstrained. Most solved: 2 of 2, by x." in subject(rows).summary()


def test_two_editions_are_each_compared_within_themselves(row, subject):
    rows = [row("A", "x", 10, fingerprint="old"), row("A", "y", 20, fingerprint="old")]
    rows += [row("A", "x", 10, fingerprint="new"), row("A", "y", 50, fingerprint="new")]
    ratios = Pair.of(subject(rows).comparison.runs, "y", "x").ratios("IF")
    assert ratios.to_dict() == {"A #old": 2.0, "A #new": 5.0}


def test_sizes_are_labelled_in_order_and_need_no_caution(row, subject):
    rows = [row("A", "x", 1, params=f"N={n}", n=n, fingerprint=str(n)) for n in (100, 20)]
    runs = subject(rows).comparison.runs
    assert list(runs.cases.index) == ["A N=20", "A N=100"]
    assert runs.cautions() == []


def test_labels_stay_unique_when_a_name_imitates_one(row, subject):
    rows = [row("A", "x", 1), row("A", "x", 2, norm="2"), row("A norm=2", "x", 3)]
    assert sorted(subject(rows).comparison.runs.of("x")["IF"]) == [1, 2, 3]


def test_the_newest_of_two_equal_runs_is_used_and_the_other_is_counted(row, subject):
    newer = row("A", "x", 7, finished=datetime(2026, 1, 1, tzinfo=UTC))
    runs = subject([newer, row("A", "x", 99)]).comparison.runs
    assert runs.of("x")["IF"].tolist() == [7]
    assert "Left out: 1 row" in runs.cautions()[0]


@pytest.mark.parametrize(
    ("change", "caution"),
    [
        ({"timeout": 5.0}, "time limits"),
        ({"solver_version": "2"}, "several versions of x"),
    ],
)
def test_lesser_differences_are_named(row, subject, change, caution):
    (found,) = subject([row("A", "x", 1), row("B", "x", 1, **change)]).cautions()
    assert caution in found


def test_a_crash_before_the_fingerprint_is_a_failure_on_the_same_problem(row, subject):
    crash = row("A", "y", None, status="crashed", fingerprint=None, n=None, n_bounds=None)
    runs = subject([row("A", "x", 5), crash]).comparison.runs
    assert Pair.of(runs, "y", "x").score("IF") == (0, 0, 1)
    assert [group.kind for group in runs.groups] == ["unconstrained"]
    assert runs.cautions() == []


def test_missing_rows_and_unloaded_problems_are_named(row, subject):
    unloaded = [row("C", s, None, status="error", n=None, n_bounds=None) for s in "xy"]
    found = subject([row("A", "x", 5), row("A", "y", 5), row("B", "x", 5), *unloaded])
    assert found.cautions() == [
        "Partial results: no rows for y on B.",
        "Never loaded, and so in no comparison: C.",
    ]
