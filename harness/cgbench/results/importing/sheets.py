"""Find the table in a text file, whatever its encoding, delimiter, title and blank rows."""

import csv
import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.results.importing.headings import is_header

DELIMITERS = ",;\t| "
MAX_TITLE_LINES = 200

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))
_RULER = re.compile(r"[-=:+_ ]*")


class Sheet(NamedTuple):
    """A table of trimmed text. Each row's label is its place, ``file:line``."""

    cells: pd.DataFrame
    delimiter: str


def read_sheet(path: Path, notes: list[str]) -> Sheet:
    """Return the table under the first line that is a header with one of the delimiters."""
    lines = io.StringIO(_decode(path, notes)).readlines()
    for start, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in filter(line.__contains__, DELIMITERS):
            try:
                header = _trimmed(next(_reader(lines[start:], delimiter)))
            except csv.Error:
                continue
            if is_header(header):
                records = _records(path, lines, start, delimiter)
                return Sheet(_cells(path, header, records, notes), delimiter)
    raise CgbenchError(
        f"{path} is not a results file: it is not parquet, and no line of it is a CSV header "
        "with the columns problem, solver, status and a cost such as IF"
    )


def _decode(path: Path, notes: list[str]) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CgbenchError(f"cannot read {path}: {error.strerror}") from error
    if data.startswith(_WORKBOOK_STARTS):
        raise CgbenchError(f"{path} is a workbook or an archive; save the sheet as CSV")
    encoding = json.detect_encoding(data)  # UTF-8, 16 or 32, with or without a byte order mark
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise CgbenchError(f"{path} is cut short, or is not valid {encoding}") from error
        text, encoding = _decode_legacy(data)
        notes.append(
            f"{path} is not UTF-8, and was read as {encoding}. If a name looks wrong, save the "
            "file as UTF-8."
        )
    text = text.translate(_INVISIBLE).rstrip("\x1a\x00")
    if "\x00" in text:
        raise CgbenchError(f"{path} is not a results file: it is neither parquet nor CSV text")
    return re.sub("\r+\n|\r", "\n", text)


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Return the text in the likeliest code page, and that page's name."""
    from charset_normalizer import from_bytes

    # Legacy text is hardly ever valid UTF-8 by chance, so this is UTF-8 with a stray byte or two.
    valid = len(re.findall(r"[^\x00-\x7f]", data.decode(errors="ignore")))
    if valid > data.decode(errors="replace").count("\ufffd"):
        return data.decode(errors="backslashreplace"), "UTF-8 with stray bytes"
    # A detector cannot tell Latin code pages apart by a few accents, so it is asked only when
    # there are whole words in another script.
    guess = from_bytes(data).best() if re.search(rb"[\x80-\xff]{4}", data) else None
    encoding = guess.encoding if guess else "cp1252"
    return data.decode(encoding, errors="backslashreplace"), encoding


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    # The csv module is used, and not pandas, because it knows the line of each row. It is strict,
    # or an unclosed quote would swallow the rows after it, so spaces after a quote are removed.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    unpadded = (padding.sub('"', line) for line in lines)
    return csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _records(path: Path, lines: list[str], start: int, delimiter: str) -> dict[int, list[str]]:
    """Return the cells of each row from `start` on, by the number of its first line."""
    reader, records, line = _reader(lines[start:], delimiter), {}, start + 1
    try:
        for record in reader:
            records[line] = _trimmed(record)
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise CgbenchError(f"{path}:{line}: a double quote is out of place ({error})") from error
    return records


def _cells(
    path: Path, header: list[str], records: dict[int, list[str]], notes: list[str]
) -> pd.DataFrame:
    """Return the records that hold results, padded to the width of the header."""
    rows = {}
    for line, cells in records.items():
        if cells == header or _RULER.fullmatch("".join(cells)):
            continue  # the header comes again where two files were joined
        if cells[0].startswith("#") or sum(map(bool, cells)) == 1:
            remark = " ".join(filter(None, cells))
            notes.append(f"{path}:{line} is not a row of results: {remark!r:.60}.")
        elif len(cells) > len(header):
            raise CgbenchError(
                f"{path}:{line}: {len(cells)} cells under a header of {len(header)}; put a value "
                "that contains the delimiter in double quotes"
            )
        else:
            rows[f"{path}:{line}"] = cells + [""] * (len(header) - len(cells))
    if not rows:
        raise CgbenchError(f"{path} has a header, but no rows")
    return pd.DataFrame(list(rows.values()), list(rows), header, dtype=object)
