"""From the bytes of a file to cards, grouped into sections and parts.

A file has up to three parts, each closed by ENDATA: the data (NAME), the element functions
(ELEMENTS) and the group functions (GROUPS). A card's fields lie in fixed columns, and what lies
between or beyond them is not read.
"""

import codecs
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from sifkit import limits
from sifkit.errors import Fault, ProblemNotFoundError, Unsupported, in_file, unknown

# The sections of the data part in their order, each followed by its synonyms.
_DATA_SECTIONS = (
    ("NAME",),
    ("GROUPS", "ROWS", "CONSTRAINTS"),
    ("VARIABLES", "COLUMNS"),
    ("CONSTANTS", "RHS", "RHS'"),
    ("RANGES",),
    ("BOUNDS",),
    ("START POINT",),
    ("QUADRATIC", "HESSIAN", "QUADS", "QUADOBJ", "QSECTION", "QMATRIX"),
    ("ELEMENT TYPE",),
    ("ELEMENT USES",),
    ("GROUP TYPE",),
    ("GROUP USES",),
    ("OBJECT BOUND",),
)
# The first section of each pair may also stand just before the second.
_SWAPS = {("VARIABLES", "GROUPS"), ("GROUP TYPE", "ELEMENT USES")}
_FUNCTION_SECTIONS = (("TEMPORARIES",), ("GLOBALS",), ("INDIVIDUALS",))

NUMBER_WIDTH = 12
MARKER = "'MARKER'"
KEYWORDS = {name for names in _DATA_SECTIONS + _FUNCTION_SECTIONS for name in names}
# Fortran has only blanks and digits in columns 2-5, so a letter there marks a card.
_LIKE_A_CARD = re.compile(r" {1,4}[A-Za-z]")
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d+))?", re.I | re.A)
_INTEGER = re.compile(r"[+-]?\d+", re.A)
_UNPRINTABLE = re.compile(r"[^ -~]")


class Card:
    """One line of data. Fields 2, 3 and 5 hold names, 4 and 6 numbers, 7 an expression."""

    __slots__ = ("code", "is_array", "line", "name2", "name3", "name5", "text")

    def __init__(self, line: int, text: str) -> None:
        self.line, self.text = line, text
        self.code = text[1:3].strip()
        self.name2 = text[4:14].rstrip()
        self.name3 = text[14:24].rstrip()
        self.name5 = text[39:49].rstrip()
        # Whether the names on a data card may have indices.
        self.is_array = self.code[:1] in ("X", "Z")

    def __lt__(self, other: "Card") -> bool:
        return self.line < other.line

    @property
    def field4(self) -> str:
        return self.text[24:36].strip()

    @property
    def field6(self) -> str:
        return self.text[49:61].strip()

    @property
    def field7(self) -> str:
        return self.text[24:65]


@dataclass
class Section:
    name: str
    line: int
    # The synonym of `name` that the file uses.
    keyword: str
    cards: list[Card] = field(default_factory=list)


class Deck(NamedTuple):
    """The sections of each part of a file, and any cards that lie in no part."""

    data: list[Section]
    elements: list[Section]
    groups: list[Section]
    strays: list[Card]


@lru_cache(1 << 12)
def real(text: str, blank: float = 0.0) -> float:
    """A number as Fortran reads it: blanks do not count, and 1D2, 1E2 and 1+2 are all 100."""
    if not text:
        return blank
    match = _REAL.fullmatch(text.replace(" ", ""))
    if not match:
        raise Fault(f"{text!r} is not a number; numbers lie in columns 25-36 and 50-61")
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    if math.isinf(value):
        raise Fault(f"the number {text!r} is too large")
    return value


def integer(text: str) -> int:
    digits = text.replace(" ", "") or "0"
    if not _INTEGER.fullmatch(digits):
        raise Fault(f"{text!r} is not an integer")
    return int(digits)


def read_file(path: Path) -> bytes:
    try:
        # Opening a pipe would wait for ever.
        if path.exists() and not path.is_file():
            raise ProblemNotFoundError(f"{path}: this is not a regular file")
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ProblemNotFoundError(f"{path}: cannot read the file: {error.strerror}") from None
    if len(content) > limits.FILE_BYTES:
        raise Fault(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes")
    return content


def read_lines(path: Path) -> list[str]:
    """The lines of a SIF file, with no line ends or trailing spaces."""
    with in_file(path):
        return split_lines(read_file(path))


def split_lines(content: bytes) -> list[str]:
    """The lines of a file. Only comments may go beyond ASCII, so their encoding is immaterial."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        content = content.decode("utf-32", "replace").encode()
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", "replace").encode()
    lines = content.removeprefix(codecs.BOM_UTF8).splitlines()
    return [line.rstrip().decode("latin-1") for line in lines]


def read_deck(lines: list[str]) -> Deck:
    """Sort the lines into parts and sections."""
    cards = (Card(k, text) for k, text in enumerate(lines, 1) if text and text[0] != "*")
    first = next(cards, None)
    if first is None:
        raise Fault("the file has no cards; a SIF file starts with NAME", max(len(lines), 1))
    if _keyword(first) != "NAME":
        _refuse_free_format(first)
        raise Fault(f"a SIF file starts with NAME, not {first.text[:20]!a}", first.line)
    data = _read_part(first, cards, _DATA_SECTIONS, len(lines))
    parts: dict[str, list[Section]] = {}
    strays = []
    # Any other text after ENDATA is free: this is where a file keeps its Fortran routines.
    for card in cards:
        keyword = _keyword(card)
        if keyword in parts:
            raise Fault(f"a second {keyword} part", card.line)
        if keyword in ("ELEMENTS", "GROUPS"):
            parts[keyword] = _read_part(card, cards, _FUNCTION_SECTIONS, len(lines))
        elif keyword == "NAME":
            data += _appended_quadratic(_read_part(card, cards, _DATA_SECTIONS, len(lines)), data)
        elif keyword in KEYWORDS:
            raise Fault(f"{keyword} cannot come after ENDATA", card.line)
        elif _LIKE_A_CARD.match(card.text):
            strays.append(card)
    return Deck(data, parts.get("ELEMENTS", []), parts.get("GROUPS", []), strays)


def _appended_quadratic(part: list[Section], data: list[Section]) -> list[Section]:
    """COIN-OR's quadratic programs have their QUADOBJ section in a second NAME part."""
    only_quadratic = [section.name for section in part[1:]] == ["QUADRATIC"] and not part[0].cards
    if not only_quadratic or any(section.name == "QUADRATIC" for section in data):
        cause = "a second NAME part may hold only the quadratic terms that the first one lacks"
        raise Fault(cause, part[0].line)
    return part[1:]


def _refuse_quadratic_constraint(head: Card, sections: list[Section]) -> None:
    """In MPS, QSECTION may name the row to which its terms belong. CUTEst adds them all to f."""
    row = head.text.removeprefix("QSECTION").strip()
    rows = (card for section in sections if section.name == "GROUPS" for card in section.cards)
    if any(card.name2 == row and card.code in ("E", "L", "G") for card in rows):
        raise Fault(f"QSECTION can add only to the objective, not to {row!a}", head.line)


def _keyword(card: Card) -> str:
    keyword = card.text[:12].rstrip()
    first = keyword.partition(" ")[0].partition("\t")[0]
    # The problem's name follows these three, and nothing depends on its column.
    return first if first in ("NAME", "ELEMENTS", "GROUPS") else keyword


def _refuse_free_format(card: Card) -> None:
    if _keyword(card) == "FREE FORMAT":
        raise Unsupported("FREE FORMAT", card.line)


def _read_part(
    head: Card, cards: Iterator[Card], layout: tuple[tuple[str, ...], ...], last_line: int
) -> list[Section]:
    ranks = {name: rank for rank, names in enumerate(layout) for name in names}
    sections = [Section(_keyword(head), head.line, _keyword(head))]
    seen = {0} if layout is _DATA_SECTIONS else set()
    for card in cards:
        if card.text[0] in " \t":
            card = _without_comment(card)
            if card.text:
                sections[-1].cards.append(card)
            continue
        keyword = _keyword(card)
        if keyword == "ENDATA":
            return sections
        if keyword == "FIXED FORMAT":
            continue
        _refuse_free_format(card)
        if keyword not in ranks:
            shown = _UNPRINTABLE.sub("?", keyword)
            raise Fault(unknown("section", shown, [*ranks, "ENDATA"]), card.line)
        if keyword == "QSECTION":
            _refuse_quadratic_constraint(card, sections)
        rank = ranks[keyword]
        if layout[rank][0] == sections[-1].name:
            continue
        swapped = (sections[-1].name, layout[rank][0]) in _SWAPS and rank not in seen
        if rank <= max(seen, default=-1) and not swapped:
            raise Fault(f"{keyword} cannot come after {sections[-1].name}", card.line)
        seen.add(rank)
        sections.append(Section(layout[rank][0], card.line, keyword))
    raise Fault(
        f"the file ends before the ENDATA that closes {sections[0].name} on line {head.line}",
        last_line,
    )


def _without_comment(card: Card) -> Card:
    """A dollar sign at the start of field 3 or 5 opens a comment, as does one that stands first."""
    text = card.text[:65]
    if text is card.text and "$" not in text and text.isascii() and text.isprintable():
        return card
    if text[14:15] == "$":
        text = text[:14]
    elif text[39:40] == "$":
        text = text[:39]
    elif text.lstrip().startswith("$"):
        text = ""
    if bad := _UNPRINTABLE.search(text.partition(" $")[0]):
        what = "a tab" if bad[0] == "\t" else f"a character outside ASCII ({bad[0]!a})"
        raise Fault(
            f"{what} in column {bad.start() + 1}; fields lie in fixed columns, padded with spaces",
            card.line,
        )
    return Card(card.line, text.rstrip())
