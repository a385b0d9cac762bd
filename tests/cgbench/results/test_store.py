import errno
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cgbench import CgbenchError, read_results
from cgbench.results.schema import FORMAT_KEY, SCHEMA
from cgbench.results.store import Store, journal_of, to_table, write_results

VERSION_1 = Path(__file__).parent / "version-1.parquet"


def row(task, code="", **columns):
    base = {"problem": task, "solver": "s", "status": "converged", "finished": datetime.now(UTC)}
    return base | {"task": task, "key": task + code} | columns


@pytest.fixture
def path(tmp_path):
    return tmp_path / "r.parquet"


def save(path, *rows):
    store = Store(path)
    for each in rows:
        store.add(each)
    store.finish()


def test_a_version_1_file_still_opens():
    frame = read_results(VERSION_1)
    assert list(frame.columns[: len(SCHEMA)]) == SCHEMA.names
    assert list(frame.status) == ["converged", "converged", "max-evals"]
    assert list(frame.IF) == [trace[-1] for trace in frame.trace_IF]
    stored = pq.read_schema(VERSION_1)
    assert all(SCHEMA.field(field.name).type == field.type for field in stored)


def test_rows_are_readable_before_and_after_they_reach_the_parquet_file(path):
    store = Store(path)
    store.add(row("a", f=float("inf"), trace_f=[0.1, 1e-300], message="é\n"))
    assert not path.exists()
    early = read_results(path)
    store.finish()
    pd.testing.assert_frame_equal(early, pd.read_parquet(path))
    assert (early.f[0], list(early.trace_f[0])) == (float("inf"), [0.1, 1e-300])
    assert pq.read_schema(path).metadata[FORMAT_KEY] == b"1"
    assert os.listdir(path.parent) == [path.name]


def test_a_line_cut_short_spoils_no_other(path):
    Store(path).add(row("a"))
    with open(journal_of(path), "ab") as file:
        file.write(b'\n{"problem": "b", "sol')
    save(path, row("c"))
    assert list(pd.read_parquet(path).problem) == ["a", "c"]


def test_a_key_replaces_and_a_task_supersedes(path):
    save(path, row("a", "old", IF=1), row("b", IF=2))
    save(path, row("a", "new", IF=3), row("b", IF=4))
    assert list(read_results(path).IF) == [3, 4]
    assert list(read_results(path, superseded=True).IF) == [1, 3, 4]


def test_writers_of_one_file_keep_each_others_rows(path):
    def write(name):
        store = Store(path)
        for i in range(15):
            store.add(row(f"{name}{i}"))
            if i % 4 == 0:
                store.rewrite()
        store.finish()

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(write, "abc"))
    assert sorted(pd.read_parquet(path).key) == sorted(f"{n}{i}" for n in "abc" for i in range(15))
    assert os.listdir(path.parent) == [path.name]


def test_a_failed_rewrite_leaves_the_file_and_the_journal(path, monkeypatch):
    def full(table, file, **_):
        file.write(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    save(path, row("a"))
    monkeypatch.setattr(pq, "write_table", full)
    with pytest.raises(CgbenchError, match="No space left"):
        save(path, row("b"))
    assert list(pd.read_parquet(path).problem) == ["a"]
    assert list(read_results(path).problem) == ["a", "b"]
    assert len(os.listdir(path.parent)) == 2


def test_a_link_its_mode_and_extra_columns_survive(path):
    write_results(pd.DataFrame([row("a", note="mine")]), path)
    path.chmod(0o640)
    link = path.with_name("link.parquet")
    link.symlink_to(path)
    save(link, row("b"))
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert list(read_results(path).note.fillna("")) == ["mine", ""]


def test_a_frame_round_trips(path):
    write_results(read_results(VERSION_1), path)
    pd.testing.assert_frame_equal(read_results(path), read_results(VERSION_1))


def test_a_file_that_pandas_saved_is_read_but_not_written_to(path):
    frame = read_results(VERSION_1)
    frame.to_parquet(path)
    pd.testing.assert_frame_equal(read_results(path), frame)
    with pytest.raises(CgbenchError, match="will not be overwritten"):
        Store(path)


def parquet(table, version=None):
    sink = pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata(version and {FORMAT_KEY: version}), sink)
    return sink.getvalue().to_pybytes()


def damaged(data):
    return data[:40] + bytes(400) + data[440:]


BAD_FILES = {
    "is empty": lambda: b"",
    "not a parquet file": lambda: b"problem,solver\n",
    "is truncated": lambda: VERSION_1.read_bytes()[:-100],
    "is corrupt": lambda: damaged(VERSION_1.read_bytes()),
    "no format version": lambda: parquet(pa.table({"a": [1]})),
    "version 2, newer": lambda: parquet(to_table([row("a")]), b"2"),
    "no column 'problem'": lambda: parquet(pa.table({"a": [1]}), b"1"),
    "column 'IF' is not int64": lambda: parquet(pa.Table.from_pylist([row("a", IF="x")]), b"1"),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_named_and_never_overwritten(path, cause):
    content = BAD_FILES[cause]()
    path.write_bytes(content)
    for use in (read_results, Store, lambda path: write_results(read_results(VERSION_1), path)):
        with pytest.raises(CgbenchError, match=rf"r\.parquet.*{cause}") as caught:
            use(path)
        assert "\n" not in str(caught.value)
    assert path.read_bytes() == content
    assert os.listdir(path.parent) == [path.name]


def test_a_tilde_is_the_home_folder_as_it_is_for_run(path, monkeypatch):
    monkeypatch.setenv("HOME", str(path.parent))
    save(path, row("a"))
    assert list(read_results(f"~/{path.name}").problem) == ["a"]


def test_a_missing_file_and_a_folder(path):
    with pytest.raises(CgbenchError, match=r"r\.parquet does not exist"):
        read_results(path)
    with pytest.raises(CgbenchError, match="is a folder"):
        read_results(path.parent)
