"""Aligned text for a terminal, GitHub-flavoured Markdown, and CSV."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap, zip_longest
from typing import TextIO

from cgbench.reporting.blocks import Block, Cell, Table

WIDTH = 100
_WIDEST_CELL = 60
_GAP = "  "

# Characters that Markdown would read as markup, and addresses that GitHub would turn into links.
_MARKUP = re.compile(r"[\\`*_\[\]<>&|~$#@]|:(?=//)|(?<=www)\.")

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_text(blocks: Sequence[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            most = 14 if len(block.columns) <= 16 else 12  # columns in one part of a wide table
            parts += [
                "\n".join(line.rstrip() for line in _text_lines(p)) for p in block.split(most)
            ]
        else:
            parts.append("\n".join(_wrap(block, WIDTH)))
    return "\n\n".join(parts) + "\n"


def encodable(text: str, stream: TextIO) -> str:
    """Replace the characters that the stream's encoding lacks."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(str.maketrans("×‖µ–·†", "x|u-*!"))
    return text.encode(encoding, "replace").decode(encoding)


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False)


def _cell_lines(rows: Sequence[Sequence[Cell]]) -> list[Sequence[str]]:
    """The texts of each line. A row with a long cell takes several lines."""
    lines: list[Sequence[str]] = []
    for row in rows:
        texts = [cell.text for cell in row]
        if max(map(len, texts)) <= _WIDEST_CELL:
            lines.append(texts)
        else:
            lines += zip_longest(*(_wrap(text, _WIDEST_CELL) for text in texts), fillvalue="")
    return lines


def _text_lines(table: Table) -> Iterator[str]:
    names = [column.name for column in table.columns]
    body, foot = _cell_lines(table.rows), _cell_lines(table.totals)
    widths = [max(map(len, column)) for column in zip(names, *body, *foot, strict=True)]
    headings = []
    for name, places in table.groups:
        room = sum(widths[place] + len(_GAP) for place in places) - len(_GAP)
        widths[places[0]] += max(0, len(name) - room)
        spaced = f" {name} " if len(name) + 2 <= room else name
        headings.append(spaced.center(room, "-" if name else " "))

    sides = [">" if column.numeric else "<" for column in table.columns]
    aligned = _GAP.join(f"{{:{s}{width}}}" for s, width in zip(sides, widths, strict=True)).format
    rule = _GAP.join("-" * width for width in widths)
    yield table.title
    if headings:
        yield _GAP.join(headings)
    yield from (aligned(*names), rule, *starmap(aligned, body))
    if foot:
        yield from (rule, *starmap(aligned, foot))
    yield from _wrap(table.note, WIDTH)


def write_markdown(blocks: Sequence[Block]) -> str:
    parts = (_markdown_table(b) if isinstance(b, Table) else escape_markdown(b) for b in blocks)
    return "\n\n".join(parts) + "\n"


def escape_markdown(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def _markdown_table(table: Table) -> str:
    def line(texts: Iterable[str]) -> str:
        return f"| {' | '.join(map(escape_markdown, texts))} |"

    lines = [f"**{escape_markdown(table.title)}**", ""]
    lines.append(line(f"{column.group} {column.name}".strip() for column in table.columns))
    lines.append(line("--:" if column.numeric else ":--" for column in table.columns))
    lines += [line(cell.text for cell in row) for row in (*table.rows, *table.totals)]
    return "\n".join([*lines, "", escape_markdown(table.note)] if table.note else lines)


def write_csv(table: Table) -> str:
    output = io.StringIO()
    # All text is quoted, so that a semicolon in a name cannot start a cell in any locale.
    writer = csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_inert(f"{column.group} {column.name}".strip()) for column in table.columns)
    for row in table.rows:
        cells = zip(row, table.columns, strict=True)
        writer.writerow(_number(c) if column.numeric else _inert(c.text) for c, column in cells)
    return output.getvalue()


def _number(cell: Cell) -> float | str:
    if math.isnan(value := float(cell.value)):
        return ""
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _inert(text: str) -> str:
    """Keep a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
