"""Names and numbers as a reader sees them."""

import math
from collections.abc import Iterable

NO_VALUE = "–"


def printable(text: str) -> str:
    """The text on one line, with control characters spelt out so that no terminal obeys them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shorten(text: str, width: int) -> str:
    """At most `width` characters. The middle goes, since names often differ at the end."""
    head = (width - 1) // 2
    return text if len(text) <= width else f"{text[:head]}…{text[head + 1 - width :]}"


def listing(items: Iterable[str], most: int = 12) -> str:
    """The items as "a, b and c", or as "a, b and 7 more" past `most`."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def sentences(*parts: str) -> str:
    """The parts that are not empty, as one paragraph."""
    return " ".join(filter(None, parts))


def amount(value: float) -> str:
    """A number of problems, which seeds can make fractional. It never rounds up to a whole."""
    if abs(value - round(value)) < 1e-9:
        return whole(value)
    return f"{min(max(value, math.floor(value) + 0.1), math.ceil(value) - 0.1):,.1f}"


def whole(value: float) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else NO_VALUE


def size(n: float) -> str:
    return f"n = {whole(n)}" if math.isfinite(n) else ""


def rounded(value: float, digits: int = 3) -> str:
    """That many significant digits, or all those before the point, and never an exponent."""
    if not math.isfinite(value):
        return NO_VALUE
    text, _, exponent = f"{value:#.{digits}g}".partition("e")
    return f"{value:,.{max(0, digits - 1 - int(exponent))}f}" if exponent else text.rstrip(".")


def seconds(value: float) -> str:
    return rounded(value, 2 if value < 0.01 else 3)


def factor(value: float) -> str:
    """A ratio: two decimals near 1, and two or three digits far from it."""
    return f"{value:.2f}" if 0.1 <= value < 10 else rounded(value, 2 if value < 1 else 3)
