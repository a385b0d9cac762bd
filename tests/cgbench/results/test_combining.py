"""Rows that repeat or contradict each other, within a table and between tables."""

from datetime import UTC, datetime

import pandas as pd
import pytest

from cgbench import CgbenchError
from cgbench.results.combining import Table, combine
from cgbench.results.store import to_table


def table(name, *changes, imported=False, is_text=False):
    usual = {"problem": "P", "solver": "s", "status": "converged", "IF": 5, "tol": 1e-7}
    rows = to_table([usual | change for change in changes]).to_pandas()
    return Table(name, rows.assign(imported=imported), is_text)


def day(number):
    return datetime(2026, 1, number, tzinfo=UTC)


def test_the_last_to_finish_stands_within_a_table():
    runs = [{"IF": count, "finished": day(when)} for count, when in ((1, 1), (2, 3), (3, 2))]
    rows, notes = combine([table("a", *runs, {"solver": "other"})])
    assert list(rows.IF) == [2, 5]
    assert [note.partition(" conflict")[0] for note in notes] == [
        "row 0 of a and row 1 of a",
        "row 2 of a and row 1 of a",
    ]


@pytest.mark.parametrize("how", ["imported", "is_text"])
def test_a_conflict_in_a_typed_table_is_an_error(how):
    with pytest.raises(CgbenchError, match="one has IF 5 and the other IF 6; delete one"):
        combine([table("a", {}, {"IF": 6}, **{how: True})])


@pytest.mark.parametrize("order", [1, -1])
def test_two_copies_become_our_row_with_the_gaps_filled(order):
    ours = table("ours", {"f": 1 / 3})
    copy = table("copy", {"f": 0.3333333333, "LIT": 2, "tol": None}, imported=True, is_text=True)
    rows, notes = combine([ours, copy][::order])
    assert (rows[["f", "LIT", "tol", "imported"]].values.tolist(), notes) == (
        [[1 / 3, 2, 1e-7, False]],
        [],
    )


def test_a_null_pairs_with_one_row_but_never_with_several():
    two_settings = table("a", {}, {"tol": 1e-5, "IF": 3})
    rows, notes = combine([two_settings, table("b", {"tol": None, "IF": 9})])
    assert (list(rows.IF), notes) == ([5, 3, 9], [])
    rows, notes = combine([two_settings, table("b", {"tol": None, "IF": 3})])
    assert (list(rows.IF), notes) == ([5, 3], [])


def test_a_run_that_two_studies_made_stays_in_both():
    rows, notes = combine([table("a", {"study": "table1"}), table("b", {"study": "rounding"})])
    assert (list(rows.study), notes) == (["table1", "rounding"], [])


def test_many_conflicts_give_few_notes():
    def runs(name, **outcome):
        return table(name, *({"problem": f"P{i}"} | outcome for i in range(25)))

    rows, notes = combine([runs("a", CPU=1.0), runs("b", CPU=2.0), runs("c", IF=6)])
    assert (len(rows), set(rows.IF), len(notes)) == (25, {6}, 12)
    assert notes[-2].endswith("row 19 of b and 5 more.")
    assert notes[-1].startswith("Rows that conflict in CPU alone with later ones in b")


def test_tables_with_no_rows_combine():
    rows, notes = combine([table("a"), table("b", {}), table("c")])
    pd.testing.assert_series_equal(rows.IF, pd.Series([5], name="IF"))
    assert notes == []
