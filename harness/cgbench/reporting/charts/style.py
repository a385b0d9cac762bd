"""The look that all charts share, and their export."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from cgbench.reporting.blocks import Chart
from cgbench.reporting.wording import sentences, shorten

WIDTH = 7.2  # inches: the text width of a two-column page
COLUMN = 3.4  # inches: one of its columns
WIDEST_COLUMN = 4.0  # inches: a figure no wider than this is meant for a journal's column
NARROWEST_PANEL = 1.9  # inches: narrower ones are stacked, or their labels would collide
INK, MUTED, RULE = "#1b2430", "#566170", "#dde2e8"
# Apart in lightness as well as in hue, so that they survive colour blindness and grey print.
MEASURE_COLOURS = {"LIT": "#8fc6ea", "IF": "#0b3c6e", "CPU": "#d55e00"}
# Okabe and Ito's palette, without its yellow.
_COLOURS = ("#0072b2", "#d55e00", "#1b2430", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 1))
_MARKERS = "os^vDX"  # filled for six solvers, then hollow
_LETTERS_AN_INCH = 16  # at the size of a key's text
_HANDLE = 7  # the width of a line's sample in a key, in letters
_LINE_HEIGHT = 0.15  # inches
_NOTE_SIZE = 6.5  # points

_SETTINGS = {
    "text.parse_math": False,  # a "$" in a user's name is a dollar sign
    "font.size": 8,
    "text.color": INK,
    "axes.titlesize": 8.5,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "figure.titlesize": 10,
    "figure.titleweight": "bold",
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "cgbench",
}
# No dates, so that the same rows give the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def export(chart: Chart, *formats: str, dpi: float = 200) -> tuple[Figure, list[bytes]]:
    """Draw a chart, and return it in each format, whatever the user's Matplotlib settings are."""
    with house_style():
        figure, images = chart.draw(), []
        for suffix in formats:
            image = io.BytesIO()
            figure.savefig(image, format=suffix, dpi=dpi, metadata=_METADATA.get(suffix))
            images.append(image.getvalue())
            figure.set_layout_engine("none")  # the first format's layout serves the rest
    return figure, images


class Key(NamedTuple):
    """The entries of a drawing's legend, and its footnotes."""

    entries: Sequence[tuple[Artist, str]]
    notes: Sequence[str] = ()


@contextmanager
def house_style() -> Iterator[None]:
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_figure(heading: str, height: float, width: float | None = None) -> Figure:
    """A figure under its heading. In a journal's column that is its label, for the caption."""
    width = width or WIDTH
    figure = Figure(figsize=(width, height), layout="constrained")
    if width <= WIDEST_COLUMN:
        figure.set_label(f"{heading}.")
    else:
        figure.suptitle(title_lines(heading, width, bold=True))
    return figure


def line_style(index: int) -> dict[str, Any]:
    """A solver's colour and dashes. No two of the first 35 solvers look alike."""
    return {"color": _COLOURS[index % len(_COLOURS)], "dashes": _DASHES[index % len(_DASHES)]}


def marked_line_style(index: int) -> dict[str, Any]:
    """The same with a marker, which alone tells twelve solvers apart in grey."""
    look, hollow = line_style(index), index // len(_MARKERS) % 2
    return look | {
        "linewidth": 1.1,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4.5,
        "markeredgewidth": 0.7,
        "markerfacecolor": "white" if hollow else look["color"],
    }


def key_below(figure: Figure, key: Key) -> None:
    """The notes and the key under the axes, in as many columns as fit. The figure grows.

    In a journal's column the notes are left to the caption, and added to the figure's label.
    """
    if figure.get_figwidth() <= WIDEST_COLUMN:
        figure.set_label(sentences(str(figure.get_label()), *dict.fromkeys(key.notes)))
        key = key._replace(notes=())
    room = int(_LETTERS_AN_INCH * figure.get_figwidth())
    names = [shorten(name, room - _HANDLE) for _, name in key.entries]
    if sum(len(name) + _HANDLE for name in names) <= room:
        columns = max(1, len(names))
    else:
        columns = max(1, room // (max(map(len, names)) + _HANDLE))
    notes = _wrapped(key.notes, figure.get_figwidth())
    lines = math.ceil(len(names) / columns) + len(notes)
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * lines)
    legend = _legend(figure, key, names, loc="outside lower center", ncols=columns)
    legend.set_title("\n".join(notes))
    legend.get_title().set(size=_NOTE_SIZE, color=MUTED, parse_math=False)


def key_inside(axes: Axes, key: Key) -> None:
    """The same for axes in someone else's figure, whose size is not ours to change."""
    names = [name for _, name in key.entries]
    _legend(axes, key, names, loc="best", ncols=math.ceil(len(names) / 6) or 1, fontsize="small")
    if notes := _wrapped(key.notes, inches_across(axes)):
        look: dict[str, Any] = {"ha": "center", "va": "top", "size": _NOTE_SIZE, "color": MUTED}
        below: dict[str, Any] = {
            "xycoords": axes.xaxis.label,
            "textcoords": "offset points",
            "parse_math": False,
        }
        axes.annotate("\n".join(notes), (0.5, 0), (0, -3), **look | below)


def inches_across(axes: Axes) -> float:
    return axes.bbox.width / axes.figure.dpi


def title_lines(text: str, inches: float, bold: bool = False) -> str:
    """The text broken to fit. Matplotlib's own wrapping would read a "$" in a name as a formula."""
    letters = inches * _LETTERS_AN_INCH * (0.65 if bold else 0.95)
    parts = text.replace(": ", ":\n", 1).split("\n") if len(text) > letters else [text]
    return "\n".join(textwrap.fill(p, max(20, int(letters)), break_on_hyphens=False) for p in parts)


def _wrapped(notes: Sequence[str], inches: float) -> list[str]:
    width = max(20, int(1.2 * _LETTERS_AN_INCH * inches))
    return textwrap.wrap(" ".join(dict.fromkeys(notes)), width, break_on_hyphens=False)


def _legend(owner: Figure | Axes, key: Key, names: Sequence[str], **where: Any) -> Legend:
    handles = [handle for handle, _ in key.entries]
    legend = owner.legend(handles, ["-"] * len(names), handlelength=2.6, columnspacing=1.2, **where)
    # Set afterwards, because Matplotlib drops an entry whose label starts with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
    return legend


def log_ticks(axis: Axis, low: float, high: float, most: int = 9) -> None:
    """At most `most` round ticks, as plain numbers, on a logarithmic axis."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices = [
        [digit * 10.0**power for power in decades for digit in digits]
        for digits in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
    ]
    choices += [[10.0**p for p in decades if p % stride == 0] for stride in (1, 2, 3, 5, 10, 100)]
    inside = ([tick for tick in ticks if low <= tick <= high] for ticks in choices)
    axis.set_major_locator(FixedLocator(next(ticks for ticks in inside if len(ticks) <= most)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
