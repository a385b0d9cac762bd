"""Find the tables of results in CSV or Markdown text, among titles, remarks and blank rows."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.results.importing.cells import readings
from cgbench.results.importing.decoding import read_text
from cgbench.results.importing.headings import column_of, is_header, names_problems

DELIMITERS = ",;\t| "
MAX_TITLE_LINES = 200
# So many rows under a line are searched for a number, to tell a header from a title.
ROWS_TO_LOOK_AT = 10

_RULER = re.compile(r"[-=:+_ ]*")
_MARKDOWN_RULER = re.compile(r"^(?=.*\|)(?=.*-)[-:| ]+$", re.MULTILINE)

Records = dict[int, list[str]]  # the cells of each row, by the number of its first line


class Sheet(NamedTuple):
    """One table, as trimmed text."""

    cells: pd.DataFrame  # each row's label is its place, ``file:line``
    above: list[list[str]]  # the cells of the lines before the header, the nearest first
    point_is_usual: bool  # whether 1.234 has a decimal point if no other number shows it


def read_sheets(path: Path, notes: list[str]) -> list[Sheet]:
    """Return the tables of results in a file. Only Markdown can have more than one."""
    text = read_text(path, notes)
    if _MARKDOWN_RULER.search(text) and (sheets := _markdown_sheets(path, text, notes)):
        return sheets
    lines = io.StringIO(text).readlines()
    # The usual header is looked for first, since the test for the others could take a title.
    found = _find_header(lines, _is_usual_header) or _find_header(lines, _starts_a_table)
    if found is None:
        raise CgbenchError(
            f"{path} is not a results file: it is not parquet, and no line of it is a CSV header "
            "or a Markdown one. It needs the columns problem, solver, status and a cost such as "
            "IF, or else problem and a column for each solver"
        )
    start, delimiter = found
    cells = _cells(path, _records(path, lines, start, delimiter), notes)
    above = [_trimmed(next(csv.reader([line], delimiter=delimiter))) for line in lines[:start]]
    return [Sheet(cells, list(filter(None, reversed(above))), delimiter == ",")]


def _find_header(
    lines: list[str], accepts: Callable[[Iterator[list[str]], str], bool]
) -> tuple[int, str] | None:
    """Return the index of the first line at which `accepts` sees a table, and its delimiter."""
    for start, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in filter(line.__contains__, DELIMITERS):
            rows = map(_trimmed, _reader(islice(lines, start, None), delimiter))
            try:
                if accepts(rows, delimiter):
                    return start, delimiter
            except csv.Error:
                continue
    return None


def _is_usual_header(rows: Iterator[list[str]], delimiter: str) -> bool:
    header = next(rows)
    return is_header(header) and "solver" in map(column_of, header)


def _starts_a_table(rows: Iterator[list[str]], delimiter: str) -> bool:
    """Whether the first row names the problems' column, and rows of numbers follow it."""
    header = next(rows)
    if is_header(header):
        return True
    if not names_problems(header):
        return False
    body = list(islice((row for row in rows if not _is_blank(row)), ROWS_TO_LOOK_AT))
    if not body or "problem" in map(column_of, body[0]):
        return False
    if delimiter == " " and len(body[0]) != len(header):  # any sentence has spaces
        return False
    return any(readings(cell) for row in body for cell in row[1:])


def _markdown_sheets(path: Path, text: str, notes: list[str]) -> list[Sheet]:
    """Return the first table of results, and any others that have the same header."""
    sheets: list[Sheet] = []
    for records, above in _markdown_tables(text):
        line, header = next(iter(records.items()))
        if sheets and header != list(sheets[0].cells.columns):
            notes.append(f"The table at {path}:{line} has other headings, and is left out.")
        elif sheets or is_header(header) or "problem" in map(column_of, header):
            sheets.append(Sheet(_cells(path, records, notes), above, point_is_usual=True))
    return sheets


def _markdown_tables(text: str) -> Iterator[tuple[Records, list[list[str]]]]:
    """Yield each table without its markup, and the paragraphs since the table before it."""
    from markdown_it import MarkdownIt

    records: Records = {}
    above: list[list[str]] = []
    for opening, token in pairwise(MarkdownIt().enable("table").parse(text)):
        pieces = (piece for piece in token.children or () if piece.type != "html_inline")
        words = "".join(piece.content or " " * ("break" in piece.type) for piece in pieces).strip()
        if opening.type in ("th_open", "td_open") and token.map:
            records.setdefault(token.map[0] + 1, []).append(words)
        elif words:
            above.insert(0, [words])
        elif token.type == "table_close":
            yield {line: _trimmed(cells) for line, cells in records.items()}, above
            records, above = {}, []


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


def _records(path: Path, lines: list[str], start: int, delimiter: str) -> Records:
    reader, records, line = _reader(lines[start:], delimiter), {}, start + 1
    try:
        for record in reader:
            records[line] = _trimmed(record)
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise CgbenchError(f"{path}:{line}: a double quote is out of place ({error})") from error
    return records


def _is_blank(cells: list[str]) -> bool:
    return bool(_RULER.fullmatch("".join(cells)))


def _cells(path: Path, records: Records, notes: list[str]) -> pd.DataFrame:
    """Return the records that hold results, under the first record as their header."""
    header, *others = records.values()
    # A second row of headings reaches beyond a solver's name that spans the last columns.
    if others and all(column_of(cell) for cell in others[0] if cell):
        header = header + [""] * (len(others[0]) - len(header))
    rows = {}
    for line, cells in records.items():
        if cells == _trimmed(header) or _is_blank(cells):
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
