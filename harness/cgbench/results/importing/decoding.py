"""Read a text file in whatever encoding it was saved."""

import json
import re
from pathlib import Path

from cgbench.errors import CgbenchError

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))


def read_text(path: Path, notes: list[str]) -> str:
    """Return the text with plain line ends. A guess at its code page is added to `notes`."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CgbenchError(f"cannot read {path}: {error.strerror}") from error
    if data.startswith(_WORKBOOK_STARTS):
        raise CgbenchError(f"{path} is a workbook or an archive; save the sheet as CSV")
    encoding: str = json.detect_encoding(data)  # UTF-8, 16 or 32, even with no byte order mark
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
        raise CgbenchError(f"{path} is not a results file: it is neither parquet nor text")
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
