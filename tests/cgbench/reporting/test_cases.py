"""Rows that are not comparable are never merged or divided unnoticed."""

from datetime import UTC, datetime

import pandas as pd
import pytest

from cgbench.cli._reading import summary_text
from cgbench.reporting.cases import groups
from cgbench.reporting.ratios import paired, ratios, score
from cgbench.reporting.report import summary


@pytest.mark.parametrize(
    ("change", "label", "caution"),
    [
        ({"fingerprint": "another"}, "A #anothe", "fingerprints differ"),
        ({"tol": 1e-3}, "A tol=0.001", "tolerance"),
        ({"norm": "2"}, "A norm=2", "norm in the stopping rule"),
        ({"max_evals": 50}, "A budget=50", "evaluation budget"),
        ({"noise_seed": 3}, "A seed=3", "no rows for lbfgsb:m=5 on A seed=3"),
        ({"noise_seed": 3, "perturb": 0.01}, "A perturb=0.01", "perturbation of the start"),
        ({"f_noise": 1e-3}, "A f_noise=0.001", "noise in f"),
        ({"budget": "100*(n+1)"}, "A budget=100*(n+1)", "evaluation budget"),
        ({"rule": "absolute"}, "A rule=absolute", "stopping rule"),
    ],
)
def test_rows_under_other_conditions_are_not_divided(row, prepared, change, label, caution):
    rows = [row("A", "lbfgsb", 10), row("A", "mine", 40, **change)]
    rows += [row("B", "lbfgsb", 10), row("B", "mine", 20)]
    runs = prepared(rows)
    assert label in set(runs["case"])
    assert runs["case"].nunique() == 3
    assert ratios(paired(runs, "mine", "lbfgsb"), "IF").to_dict() == {"B": 2.0}
    assert caution in " ".join(summary_text(pd.DataFrame(rows)).split())


@pytest.mark.parametrize("change", [{"source": "sif"}, {"processor": "loom"}])
def test_one_function_is_compared_in_counts_but_not_in_time(row, subject, change):
    found = subject([row("A", "x", 10, **change), row("A", "y", 20)])
    pair = paired(found.rows, "x", "y")
    assert (ratios(pair, "IF").tolist(), ratios(pair, "CPU").tolist()) == ([0.5], [])
    assert "their CPU times are not" in found.notes[0]


def test_the_source_that_ran_both_solvers_gives_the_times(row, prepared):
    later = row("A", "x", 10, source="sif", finished=datetime(2026, 1, 1, tzinfo=UTC))
    runs = prepared([row("A", "x", 10), row("A", "y", 20), later])
    assert ratios(paired(runs, "x", "y"), "CPU").tolist() == [0.5]


def test_a_default_size_and_the_same_size_spelt_out_are_one_case(row, prepared):
    runs = prepared([row("A", "x", 10), row("A", "y", 20, params="N=10")])
    assert ratios(paired(runs, "x", "y"), "IF").to_dict() == {"A": 0.5}


def test_constrained_problems_in_a_file_with_no_kinds_are_not_unconstrained(row, subject):
    refused = {"status": "unsupported", "message": "the problem has 2 general constraints"}
    rows = [
        row("ROSENBR", "x", 5),
        row("BEALE", "x", 5),
        row("HS36", "x", None, n_bounds=6, **refused),
    ]
    rows += [row(name, "x", None, **refused) for name in ("HIMMELBA", "BEALENE")]
    assert "Unconstrained. Most solved: 2 of 2, by x." in summary(subject(rows))


def test_two_editions_are_each_compared_within_themselves(row, prepared):
    rows = [row("A", "x", 10, fingerprint="old"), row("A", "y", 20, fingerprint="old")]
    rows += [row("A", "x", 10, fingerprint="new"), row("A", "y", 50, fingerprint="new")]
    found = ratios(paired(prepared(rows), "y", "x"), "IF")
    assert found.to_dict() == {"A #old": 2.0, "A #new": 5.0}


def test_sizes_are_labelled_in_order_and_need_no_caution(row, subject):
    rows = [row("A", "x", 1, params=f"N={n}", n=n, fingerprint=str(n)) for n in (100, 20)]
    found = subject(rows)
    assert list(found.rows["case"]) == ["A N=20", "A N=100"]
    assert found.notes == []


def test_labels_stay_unique_when_a_name_imitates_one(row, prepared):
    rows = [row("A", "x", 1), row("A", "x", 2, norm="2"), row("A norm=2", "x", 3)]
    assert prepared(rows)["case"].nunique() == 3


def test_the_newest_of_two_equal_runs_is_used_and_the_other_is_counted(row, subject):
    newer = row("A", "x", 7, finished=datetime(2026, 1, 1, tzinfo=UTC))
    found = subject([newer, row("A", "x", 99)])
    assert found.rows["IF"].tolist() == [7]
    assert "Left out: 1 row" in found.notes[0]


@pytest.mark.parametrize(
    ("change", "caution"),
    [
        ({"timeout": 5.0}, "time limits"),
        ({"solver_version": "2"}, "several versions of x"),
    ],
)
def test_lesser_differences_are_named(row, subject, change, caution):
    (found,) = subject([row("A", "x", 1), row("B", "x", 1, **change)]).notes
    assert caution in found


def test_a_crash_before_the_fingerprint_is_a_failure_on_the_same_problem(row, subject):
    crash = row("A", "y", None, status="crashed", fingerprint=None, n=None, n_bounds=None)
    found = subject([row("A", "x", 5), crash])
    runs = found.rows
    assert score(paired(runs, "y", "x"), "IF") == (0, 0, 1)
    assert [list(group["kind"]) for group in groups(runs)] == [["unconstrained"] * 2]
    assert found.notes == []


def test_missing_rows_and_unloaded_problems_are_named(row, subject):
    unloaded = [row("C", s, None, status="error", n=None, n_bounds=None) for s in "xy"]
    found = subject([row("A", "x", 5), row("A", "y", 5), row("B", "x", 5), *unloaded])
    assert found.notes == [
        "Partial results: no rows for y on B.",
        "Never loaded, and so in no comparison: C.",
    ]
