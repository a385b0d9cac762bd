"""CSV as people save it: any encoding and delimiter, a title, blank rows, local numbers.

Nothing is guessed in silence. The delimiter is the one that makes some line a header. A number
that has one reading gets it, whatever its neighbours look like; ``1,234`` has two, so the other
numbers of its column, or else of its file, must show which mark is the decimal one.
"""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cgbench.errors import CgbenchError

DELIMITERS = ",;\t| "
MAX_TITLE_LINES = 200
WESTERN = "cp1252"

# The marks of UTF-32 come first, since one of them starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))
_RULER = re.compile(r"[-=:+_ ]*")
_NUMBER = r"[+-]?(\d+{0}?\d*|{0}\d+|[1-9]\d{{0,2}}([{1} '’_]\d{{3}})+({0}\d*)?)([ed][+-]?\d+)?"
_NUMBER_BY_MARK = {
    ".": re.compile(_NUMBER.format(r"\.", ","), re.ASCII),
    ",": re.compile(_NUMBER.format(",", "."), re.ASCII),
}
_LOOKALIKES = str.maketrans("−–\u00a0\u202f\u2009", "--   ")


class Sheet(NamedTuple):
    """The cells under a file's header, trimmed. `rows` is keyed by line number."""

    header: list[str]
    rows: dict[int, list[str]]
    delimiter: str
    notes: list[str]


def read_sheet(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Sheet | None:
    """The table that starts at the first line which `is_header` accepts, if there is one."""
    text, notes = _decode(path)
    lines = io.StringIO(text).readlines()
    for start, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in filter(line.__contains__, DELIMITERS):
            try:
                header = _trimmed(next(_reader(lines[start:], delimiter)))
            except csv.Error:
                continue
            if is_header(header):
                sheet = Sheet(header, {}, delimiter, notes)
                _fill(sheet, path, lines, start)
                return sheet
    return None


def _decode(path: Path) -> tuple[str, list[str]]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CgbenchError(f"cannot read {path}: {error.strerror}") from error
    if data.startswith(_WORKBOOK_STARTS):
        raise CgbenchError(f"{path} is a workbook or an archive; save the sheet as CSV")
    encoding, notes = _marked_encoding(data), []
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise CgbenchError(f"{path} is cut short, or is not valid {encoding}") from error
        text, encoding = _decode_legacy(data)
        notes.append(
            f"{path} is not UTF-8, and was read as {encoding}. If a name looks wrong, save the "
            "file as UTF-8."
        )
    text = text.translate(_INVISIBLE).rstrip("\x1a\x00")
    if "\x00" in text:
        raise CgbenchError(f"{path} is not a results file: it is neither parquet nor CSV text")
    return re.sub("\r+\n|\r", "\n", text), notes


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero bytes of the first two characters.
    zeros = [byte == 0 for byte in data[:4]]
    if zeros == [True, False] * 2:
        return "utf-16-be"
    return "utf-16-le" if zeros == [False, True] * 2 else "utf-8"


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """The text in the likeliest code page, and that page's name."""
    from charset_normalizer import from_bytes

    # Legacy text is hardly ever valid UTF-8 by chance, so this is UTF-8 with a stray byte or two.
    valid = len(re.findall(r"[^\x00-\x7f]", data.decode(errors="ignore")))
    if valid > data.decode(errors="replace").count("\ufffd"):
        return data.decode(errors="backslashreplace"), "UTF-8 with stray bytes"
    # A detector cannot tell Latin code pages apart by a few accents, so it is asked only when
    # there are whole words in another script.
    guess = from_bytes(data).best() if re.search(rb"[\x80-\xff]{4}", data) else None
    encoding = guess.encoding if guess else WESTERN
    return data.decode(encoding, errors="backslashreplace"), encoding


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    # Strict, or an unclosed quote would swallow the rows after it. Padding may follow a quote.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    unpadded = (padding.sub('"', line) for line in lines)
    return csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fill(sheet: Sheet, path: Path, lines: list[str], start: int) -> None:
    reader, width = _reader(lines[start:], sheet.delimiter), len(sheet.header)
    line = start + 1
    try:
        for record in reader:
            cells = _trimmed(record)
            if cells == sheet.header or _RULER.fullmatch("".join(cells)):
                pass  # the header, perhaps again where two files were joined, or a blank row
            elif cells[0].startswith("#") or sum(map(bool, cells)) == 1:
                remark = " ".join(filter(None, cells))
                sheet.notes.append(f"{path}:{line} is not a row of results: {remark!r:.60}.")
            elif len(cells) > width:
                raise CgbenchError(
                    f"{path}:{line}: {len(cells)} cells under a header of {width}; put a value "
                    f"that contains {sheet.delimiter!r} in double quotes"
                )
            else:
                sheet.rows[line] = cells + [""] * (width - len(cells))
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise CgbenchError(f"{path}:{line}: a double quote is out of place ({error})") from error


def readings(text: str) -> dict[str, float]:
    """The values that `text` can have, by decimal mark. There are none if it is not a number."""
    text = text.translate(_LOOKALIKES).lower()
    if text.lstrip("+-") in ("inf", "infinity"):
        return dict.fromkeys(_NUMBER_BY_MARK, float(text[-len(text.lstrip("+-")) - 1 :]))
    return {
        mark: float(re.sub(rf"[^-+\de{mark}d]", "", text).replace(mark, ".").replace("d", "e"))
        for mark, pattern in _NUMBER_BY_MARK.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some of `texts` can only be using as the decimal one."""
    each = (readings(text) for text in texts if "." in text or "," in text)
    return {mark for found in each if len(found) == 1 for mark in found}
