"""Find text that CUTEst passes over, although its author may have meant it to change the problem.

A problem is what CUTEst computes from its file, so sifkit passes over that text too, but `load`
warns of it. An MPS file is held to its columns more strictly, since most that break them are in
the free format, and would be misread throughout.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

from sifkit.errors import Fault
from sifkit.model import Remark
from sifkit.text.cards import KEYWORDS, MARKER, Card, Deck, Section, real

# The sections whose cards name a vector in field 2.
_VECTORS = ("CONSTANTS", "RANGES", "BOUNDS")
# Parameter cards and loop cards, which any section may hold.
_CONTROL = re.compile(r"[IRA].|D[OI]|[ON]D")
_NUMBER_FIELDS = ((24, 36), (49, 61))
# A number may lose digits at the end of its field, if that changes it by no more than this.
_HARMLESS_CHANGE = 1e-6
_WORD = re.compile(r"\S+")
_FIXED_MPS = re.compile(r" .. .{9} .{9} .{12} {3}.{9} .{12} {11}")


def require_fixed_mps(lines: list[str]) -> None:
    """Refuse a card that leaves the columns of fixed-format MPS, or has all its words in one."""
    section = ""
    for number, line in enumerate(lines, 1):
        text = line.partition(" $")[0].ljust(72)
        if not text[0].isspace():
            section = section if text[0] == "*" else text.split()[0]
        elif section in KEYWORDS and text.strip() and MARKER not in text:
            has_words_apart = section == "ROWS" or text[14:].strip()
            if "\t" in text or not (_FIXED_MPS.match(text) and has_words_apart):
                raise Fault(
                    "only fixed-format MPS is read, with names at columns 5, 15 and 40, and "
                    "numbers within columns 25-36 and 50-61; write the file in that format",
                    number,
                )


def remarks(deck: Deck, lines: list[str]) -> Iterator[Remark]:
    for section in deck.data:
        if section.name != "OBJECT BOUND":
            yield from _outside_fields(section)
        if section.name in _VECTORS:
            yield from _other_vectors(section)
    yield from _read_unlike_mps(deck)
    for section in deck.elements + deck.groups:
        for card in section.cards:
            if rest := re.split("[$!]", lines[card.line - 1])[0][65:72].strip():
                yield f"{rest!a} lies beyond column 65, and is not read", card.line
    for card in deck.strays:
        yield "this card comes after ENDATA, and is not read", card.line


def _outside_fields(section: Section) -> Iterator[Remark]:
    for card in section.cards:
        text = card.text
        # Most cards have blanks at both ends of both numbers, and need no closer look.
        if (text[3:4] + text[23:24] + text[36:39] + text[48:49] + text[61:]).strip():
            yield from _closer_look(card, section.name)
        if section.name == "BOUNDS" and card.field6 and not _CONTROL.fullmatch(card.code):
            yield "a card gives one bound, so fields 5 and 6 are not read", card.line


def _closer_look(card: Card, section: str) -> Iterator[Remark]:
    text = card.text.partition("$")[0]
    if text[3:4].strip() and section not in (*_VECTORS, "START POINT", "NAME"):
        yield f"column 4 is not read, so this name is {card.name2!a}", card.line
    for word in _WORD.finditer(text):
        first, last = word.span()
        if (first >= 36 and last <= 39) or first >= 61:
            yield f"{word[0]!a} lies outside the fields, and is not read", card.line
        for start, stop in _NUMBER_FIELDS:
            if first < start < last or first < stop < last:
                with suppress(Fault):  # a name may touch the number that follows it
                    meant, read = real(word[0]), real(text[start:stop].strip())
                    if abs(meant - read) > _HARMLESS_CHANGE * abs(meant):
                        cause = f"{word[0]} leaves columns {start + 1}-{stop}"
                        yield f"{cause}, and is read as {read:g}", card.line


def _other_vectors(section: Section) -> Iterator[Remark]:
    cards = [card for card in section.cards if not _CONTROL.fullmatch(card.code)]
    if other := next((card for card in cards if card.name2 != cards[0].name2), None):
        used = f"only the first vector of {section.name}, {cards[0].name2!a}, is used"
        yield f"{used}, not {other.name2!a}", other.line


def _read_unlike_mps(deck: Deck) -> Iterator[Remark]:
    for section in deck.data:
        for card in section.cards:
            if MARKER in card.text and "'INTORG'" in card.text:
                yield "CUTEst takes the integer variables that follow for real ones", card.line
            elif card.code == "PL" and card.name3 == "'DEFAULT'":
                yield "PL 'DEFAULT' changes no bound; XP 'DEFAULT' does", card.line
        if section.keyword == "ROWS" and not (deck.elements or deck.groups):
            free = {card.name2: card.line for card in section.cards if card.code == "N"}
            if len(free) > 1:
                yield "all N rows add to the objective, not only the first", [*free.values()][1]
