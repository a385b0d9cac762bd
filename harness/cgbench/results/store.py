"""Reading and writing a results file, so that no finished row is lost.

The parquet file is checked on the way in, and replaced in one step on the way out. It cannot be
appended to, so each row first goes to a journal beside it, as a line of JSON. The journal is also
the lock that writers take, and it is deleted whenever it is empty.
"""

import json
import os
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cgbench.errors import CgbenchError
from cgbench.results.schema import FORMAT_KEY, FORMAT_VERSION, REQUIRED, SCHEMA, conform
from cgbench.results.studies import studies_of_old_rows

# Rewriting the parquet file takes at most this share of a run's time, however long the file is.
REWRITE_SHARE = 0.03
MAGIC = b"PAR1"
TRACES = [field.name for field in SCHEMA if pa.types.is_list(field.type)]
# Counts in a trace rise in small steps, and its values of f share their leading bytes.
TRACE_ENCODINGS = {
    f"{name}.list.element": "BYTE_STREAM_SPLIT" if name == "trace_f" else "DELTA_BINARY_PACKED"
    for name in TRACES
}
Row = dict[str, Any]


def write_results(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Make `path` hold exactly the rows of `frame`. A file that is not ours is not overwritten."""
    table = from_frame(frame)
    Store(Path(path)).rewrite(lambda _: table)


def from_frame(frame: pd.DataFrame) -> pa.Table:
    """A data frame as a table with every column of the schema."""
    return conform(pa.Table.from_pandas(frame, preserve_index=False), "the data frame")


def to_table(rows: Sequence[Row]) -> pa.Table:
    """Rows as a table with every column of the schema."""
    return conform(pa.Table.from_pylist(rows, SCHEMA), "the journal")


def to_rows(table: pa.Table) -> list[Row]:
    """The reverse of `to_table`. Traces become arrays, which take far less memory than lists."""
    rows = table.drop_columns(TRACES).to_pylist()
    for name in TRACES:
        for row, trace in zip(rows, table[name].to_numpy(), strict=True):
            row[name] = trace
    return rows


def current(table: pa.Table) -> pa.Table:
    """The rows that are not superseded."""
    return table.filter(pc.invert(table["superseded"]))


def merge(old: pa.Table, new: pa.Table) -> pa.Table:
    """Add rows. Each replaces a row with its key, and supersedes the others of its task."""
    if not len(new):
        return old
    table = pa.concat_tables([old, new], promote_options="default")
    rows = table.select(["key", "task", "superseded"]).to_pandas().replace("", None)
    is_new = rows.index >= len(old)
    replaced = rows["key"].isin(rows["key"][is_new].dropna()) & rows.duplicated("key", keep="last")
    latest = rows[is_new & ~rows["superseded"]].dropna(subset="task")
    latest = latest.drop_duplicates("task", keep="last")
    overtaken = rows["task"].isin(latest["task"]) & ~rows.index.isin(latest.index)
    superseded = pa.array(rows["superseded"] | overtaken, pa.bool_())
    table = table.set_column(SCHEMA.get_field_index("superseded"), "superseded", superseded)
    return table.filter(pa.array(~replaced))


def load(path: Path, read_only: bool = False) -> pa.Table:
    """The rows of the parquet file and of its journal.

    A file to be written may be missing. One that is `read_only` may not, but it may lack the
    format version, as it does once pandas has saved it. The table then has no metadata.
    """
    # The journal first: a row that moves to the parquet file meanwhile is then seen in either.
    pending = _read_journal(path)
    readable = path.exists() or (read_only and not pending)
    return merge(_read_table(path, read_only) if readable else to_table([]), to_table(pending))


class Store:
    """A results file open for adding rows. Any number of processes may have it open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._behind = False
        self._next_rewrite = 0.0
        try:
            self.table = load(path)  # as it was when opened
        except CgbenchError as error:
            raise CgbenchError(f"{error}; it will not be overwritten") from error
        if path.exists() and not os.access(path, os.W_OK):
            raise CgbenchError(f"cannot write {path}: the file is read-only")
        with self._writing():
            journal_of(path).parent.mkdir(parents=True, exist_ok=True)
            with _locked(path):
                pass  # find out now, not after the first run, that the folder is not writable

    def add(self, row: Row) -> None:
        """Save a row, at a cost that does not depend on the size of the file."""
        with self._writing():
            _append(self.path, row)
        self._behind = True

    def catch_up(self) -> None:
        """Move saved rows into the parquet file, unless that was done only a moment ago."""
        start = time.monotonic()
        if self._behind and start >= self._next_rewrite:
            with suppress(CgbenchError):  # the journal has the rows, and `finish` will complain
                self.rewrite()
            self._next_rewrite = start + (time.monotonic() - start) / REWRITE_SHARE

    def finish(self, order: Sequence[str] = ()) -> None:
        """Leave the parquet file alone on the disk, ending with the keys of `order`."""

        def arrange(table: pa.Table) -> pa.Table:
            places = pc.index_in(table["key"], pa.array(order, pa.string()))
            return table.take(pc.sort_indices(places.fill_null(-1)))

        if self._next_rewrite or journal_of(self.path).exists():
            self.rewrite(arrange)

    def rewrite(self, change: Callable[[pa.Table], pa.Table] = lambda table: table) -> None:
        """Write `change(every row so far)` to the parquet file, and empty the journal."""
        with self._writing(), _locked(self.path) as descriptor:
            write_table(change(load(self.path)), Path(os.path.realpath(self.path)))
            os.ftruncate(descriptor, 0)
        self._behind = False

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            saved = self.path.exists() or journal_of(self.path).exists()
            hint = "; rows saved so far are kept, and the same command resumes" if saved else ""
            reason = error.strerror or error
            raise CgbenchError(f"cannot write {self.path}: {reason}{hint}") from error


def is_parquet(path: Path) -> bool:
    """Also true of a file that is missing, empty or unreadable, so that `load` explains it."""
    with suppress(OSError):
        if path.is_file() and path.suffix.lower() != ".parquet":
            return _starts_as_parquet(path)
    return True


def _read_table(path: Path, read_only: bool) -> pa.Table:
    """The rows of a results file, or a `CgbenchError` that says why it is not one."""
    if path.is_dir():
        raise CgbenchError(f"{path} is a folder, not a results file")
    if not path.exists():
        raise CgbenchError(f"results file {path} does not exist")
    if not path.is_file():
        raise CgbenchError(f"{path} is not a regular file")
    try:
        data = path.read_bytes() if _starts_as_parquet(path) else None
    except OSError as error:
        raise CgbenchError(f"cannot read {path}: {error.strerror}") from error
    if data is None:
        raise CgbenchError(f"{path} is not a cgbench results file: it is not a parquet file")
    if not data:
        raise CgbenchError(f"{path} is empty (0 bytes), not a cgbench results file")
    if len(data) < 3 * len(MAGIC) or not data.endswith(MAGIC):
        raise CgbenchError(f"{path} is truncated: the end of the parquet file is missing")
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        version = (file.schema_arrow.metadata or {}).get(FORMAT_KEY, b"")
        resaved = read_only and not version and set(REQUIRED) & set(file.schema_arrow.names)
        if not resaved:
            _check_format(path, version)
        table = file.read(use_threads=False)
        table.validate(full=True)
        table = _with_studies(conform(table, str(path)))
        return table.replace_schema_metadata() if resaved else table
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reason = " ".join(str(error).split())[:200]
        raise CgbenchError(f"{path} is corrupt: {reason!r}") from error


def _with_studies(table: pa.Table) -> pa.Table:
    """Fill in the study of rows that an earlier release wrote."""
    if not table["study"].null_count:
        return table
    scalars = [name for name in SCHEMA.names if name not in TRACES]
    guessed = pa.array(studies_of_old_rows(table.select(scalars).to_pandas()), pa.string())
    studies = pc.coalesce(table["study"], guessed)
    return table.set_column(SCHEMA.get_field_index("study"), "study", studies)


def _starts_as_parquet(path: Path) -> bool:
    with open(path, "rb") as file:
        return MAGIC.startswith(file.read(len(MAGIC)))


def _check_format(path: Path, version: bytes) -> None:
    if not (version.isdigit() and len(version) < 20 and int(version) >= 1):
        raise CgbenchError(
            f"{path} is not a cgbench results file: it is parquet, but has no format version"
        )
    if int(version) > FORMAT_VERSION:
        raise CgbenchError(
            f"{path} has results format version {int(version)}, newer than the version "
            f"{FORMAT_VERSION} that this cgbench reads; upgrade cglbfgs"
        )


def write_table(table: pa.Table, path: Path) -> None:
    """Replace `path` whole, or leave it as it was. The caller holds the journal's lock."""
    draft = path.with_name(path.name + ".cgbench-draft")
    try:
        draft.unlink(missing_ok=True)
        with open(draft, "xb") as file:
            table = table.replace_schema_metadata(SCHEMA.metadata)
            pq.write_table(
                table,
                file,
                compression="zstd",
                write_page_checksum=True,
                use_dictionary=[name for name in table.column_names if name not in TRACES],
                column_encoding=TRACE_ENCODINGS,
            )
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def journal_of(path: Path) -> Path:
    """The journal of the results file `path`."""
    real = Path(os.path.realpath(path))
    return real.parent / f"{real.name}.cgbench-journal"


def _read_journal(path: Path) -> list[Row]:
    """The rows in the journal of `path`. A line that was cut short is skipped."""
    try:
        lines = journal_of(path).read_bytes().splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return []
    rows = []
    for line in lines:
        try:
            row = json.loads(line)
            rows.append(row | {"finished": datetime.fromisoformat(row["finished"])})
        except (ValueError, TypeError, KeyError):
            continue
    return rows


@contextmanager
def _locked(path: Path) -> Iterator[int]:
    """Shut out other writers of `path`, and give the journal's file descriptor."""
    import fcntl  # not at the top, so that results can be read on Windows

    journal = journal_of(path)
    while True:
        descriptor = os.open(journal, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            if not _still_named(descriptor, journal):
                continue  # the previous writer deleted it, so open the new one
            try:
                yield descriptor
            finally:
                if os.fstat(descriptor).st_size == 0:
                    journal.unlink(missing_ok=True)
            return
        finally:
            os.close(descriptor)


def _still_named(descriptor: int, journal: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), journal.stat())
    except FileNotFoundError:
        return False


def _append(path: Path, row: Row) -> None:
    """Put `row` on the disk."""
    # The leading newline ends any line that a killed writer or a full disk cut short.
    line = b"\n" + json.dumps(row, default=_for_json).encode()
    with _locked(path) as descriptor:
        while line:
            line = line[os.write(descriptor, line) :]
        os.fsync(descriptor)


def _for_json(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value.tolist()
