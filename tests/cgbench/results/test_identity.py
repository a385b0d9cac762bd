"""No command loses a row, whichever column tells it from another."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cgbench import read_results
from cgbench.paper.staging import Stage
from cgbench.results.identity import NOISE, RUN, with_defaults
from cgbench.results.reading import as_results, read_files
from cgbench.results.store import Store, write_results
from cgbench.user_code import digest

# For each column: its usual value, and another.
VALUES = {
    "problem": ("WOODS", "BEALE"),
    "params": ("", "N=8"),
    "fingerprint": ("a" * 16, "b" * 16),
    "source": ("builtin", "sif"),
    "noise_seed": (0, 1),
    "rounding_seed": (0, 1),
    "rule": ("paper", "absolute"),
    "tol": (1e-7, 1e-5),
    "norm": ("inf", "2"),
    "budget": ("500", "100*(n+1)"),
    "perturb": (0.0, 0.1),
    "f_noise": (0.0, 1e-3),
    "solver": ("lbfgsb", "cg"),
}
ADDED_LATER = {"rule": None, "budget": None, "f_noise": None, "rounding_seed": None}


def make(changed, count, old_format=False):
    """A row that differs from the usual one in the columns `changed`. Its IF tells it apart."""
    row = {name: values[name in changed] for name, values in VALUES.items()}
    if old_format:
        row |= {name: None for name in ADDED_LATER if name not in changed}
    row |= {"status": "converged", "IF": count, "max_evals": 500, "study": ""}
    request = digest(sorted(changed))
    return row | {"task": request, "key": request, "finished": datetime.now(UTC)}


def test_every_declared_column_is_tried():
    assert list(VALUES) == RUN


@settings(max_examples=5, derandomize=True, deadline=None, database=None)
@example(changes=[frozenset([name]) for name in RUN], old_format=True)
@given(
    changes=st.lists(st.frozensets(st.sampled_from(RUN), min_size=1), min_size=1, unique=True),
    old_format=st.booleans(),
)
def test_no_command_loses_a_row(changes, old_format):
    usual = make(frozenset(), 0, old_format)
    others = [make(changed, count) for count, changed in enumerate(changes, 1)]
    everything = list(range(len(others) + 1))
    with tempfile.TemporaryDirectory() as folder:
        first, second = Path(folder, "first.parquet"), Path(folder, "second.parquet")
        write_results(pd.DataFrame([usual]), first)
        write_results(pd.DataFrame(others), second)
        combined, notes = read_files([first, second])
        assert (list(combined.IF), notes) == (everything, [])
        assert list(as_results(combined).IF) == everything

        store = Store(first)  # as `run` adds rows
        for row in others:
            store.add(row)
        store.finish()
        assert list(read_results(first).IF) == everything

        # As `reproduce` replaces a file. Equal tasks leave it to the columns to tell rows apart.
        write_results(read_results(first).assign(task=None), first)
        Stage(first).publish(pd.DataFrame([make(frozenset(), -1) | {"task": None}]))
        assert list(read_results(first).IF) == [-1]
        assert list(read_results(first.with_suffix(".other.parquet")).IF) == everything[1:]


def test_rows_that_are_moved_aside_stay_superseded(tmp_path):
    path, row = tmp_path / "r.parquet", make({"rule"}, 1) | {"superseded": False}
    write_results(pd.DataFrame([row, row | {"IF": 2, "key": "old", "superseded": True}]), path)
    Stage(path).publish(pd.DataFrame([make(set(), 0)]))
    aside = read_results(tmp_path / "r.other.parquet", superseded=True)
    assert (list(aside.IF), list(aside.superseded)) == ([1, 2], [False, True])


def test_a_null_means_the_default_in_our_rows_and_unknown_in_imported_ones():
    rows = pd.DataFrame({"noise_seed": [None, 3, 3], "max_evals": 9, "imported": [0, 0, 1]})
    filled = with_defaults(rows)
    assert list(filled.perturb[:2]) == [0, NOISE]
    assert list(filled.rule[:2]) == ["paper"] * 2
    assert filled.loc[2, ["perturb", "rule", "params"]].isna().all()
    assert (list(filled.noise_seed), set(filled.budget)) == ([0, 3, 3], {"9"})


def old_experiment():
    return [
        make(set(), 1)
        | {"problem": f"P{i}", "solver": "cg-lbfgs-1", "max_evals": 200_000, "paper_IF": 1}
        for i in range(5)
    ]


@pytest.mark.parametrize(
    ("change", "studies"),
    [
        ({"solver": "lbfgsb:m=3"}, ("table1", "table1")),
        ({"solver": "mine"}, ("table1", "")),
        ({"rule": "absolute"}, ("table1", "")),
        ({"noise_seed": 2, "perturb": None}, ("table1", "sensitivity/noise")),
        ({"params": "N=9", "paper_IF": None}, ("table1", "sensitivity/size")),
        ({"norm": "2"}, ("table1", "sensitivity/reading")),
        (
            {"solver": "cg-lbfgs-1:m=2,nr=5", "max_evals": 80_000},
            ("sensitivity/base", "sensitivity/grid"),
        ),
    ],
)
def test_a_file_without_the_column_gets_its_studies(tmp_path, change, studies):
    rows = old_experiment()
    frame = pd.DataFrame([*rows, rows[0] | change]).drop(columns="study")
    write_results(frame, tmp_path / "r.parquet")
    assert tuple(read_results(tmp_path / "r.parquet").study[-2:]) == studies


@pytest.mark.parametrize(
    "settings", [{"tol": 1e-3, "norm": "2"}, {"noise_seed": 3, "perturb": 1e-15}]
)
def test_an_old_experiment_under_other_settings_is_still_the_experiment(tmp_path, settings):
    frame = pd.DataFrame(old_experiment()).assign(**settings).drop(columns="study")
    write_results(frame, tmp_path / "r.parquet")
    assert set(read_results(tmp_path / "r.parquet").study) == {"table1"}


def test_a_recorded_study_is_never_guessed_again(tmp_path):
    write_results(pd.DataFrame(old_experiment()), tmp_path / "r.parquet")
    assert set(read_results(tmp_path / "r.parquet").study) == {""}
