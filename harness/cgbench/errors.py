"""Errors that the user can mend. The command line prints them as one line, with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class CgbenchError(ValueError):
    """The error for bad input or a missing requirement. Its message names the cause."""


class UnsupportedProblem(CgbenchError):
    """A valid problem that its source cannot give, such as one with general constraints."""


def unknown(kind: str, name: object, known: Iterable[str]) -> CgbenchError:
    """The error for a misspelt name, with the nearest valid one."""
    by_case = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(str(name).casefold(), by_case, n=1)
    if nearest:
        hint = f"; did you mean {by_case[nearest[0]]!r}?"
    elif 0 < len(by_case) <= 20:
        hint = f"; choose from {', '.join(by_case.values())}"
    else:
        hint = ""
    return CgbenchError(f"unknown {kind} {name!r}{hint}")
