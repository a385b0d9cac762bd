"""The errors that a user sees, and the faults from which they are made.

Code that reads a card raises a `Fault` with only its cause. `on_line` adds the line, and `in_file`
turns it into a `SifError` that names the file.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

# Up to this many valid names are listed when none is near a misspelt one.
MOST_CHOICES = 20


class SifError(ValueError):
    """The base of this package's errors. The message names the cause."""


class ProblemNotFoundError(SifError):
    """No file has this name or path, or the file cannot be read."""


class ParameterError(SifError):
    """The file has no such parameter, or the parameter cannot take this value."""


class MalformedFileError(SifError):
    """The file breaks a rule of the format, or asks for more than a limit allows."""


class UnsupportedFileError(SifError):
    """A valid file that needs real CUTEst, such as one with external Fortran routines."""


class SifWarning(UserWarning):
    """The file has text that could change the problem, and is not read as its author may expect."""


class Fault(Exception):
    """A malformed file. Whoever is reading a card fills in a missing line."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line


class Unsupported(Fault):
    """A construct that CUTEst reads and this reader does not, named by `cause`."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name, with the nearest valid one."""
    by_case = {candidate.casefold(): candidate for candidate in known}
    message = f"unknown {kind} {name!r}"
    if nearest := get_close_matches(str(name).casefold(), by_case, n=1):
        return f"{message}; did you mean {by_case[nearest[0]]!r}?"
    if 0 < len(by_case) <= MOST_CHOICES:
        return f"{message}; choose from {', '.join(by_case.values())}"
    return message


@contextmanager
def on_line(line: int) -> Iterator[None]:
    """Give this line to a fault that has no line yet."""
    try:
        yield
    except Fault as fault:
        fault.line = fault.line or line
        raise


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Turn a fault into the error that the user sees."""
    try:
        yield
    except Fault as fault:
        place = f"{path}:{fault.line}" if fault.line else str(path)
        if isinstance(fault, Unsupported):
            raise UnsupportedFileError(
                f"{place}: sifkit does not support {fault.cause}; "
                "real CUTEst does, through pycutest or cgbench's --source pycutest"
            ) from None
        raise MalformedFileError(f"{place}: {fault.cause}") from None
    except MemoryError:
        raise SifError(f"{path}: there is not enough memory for a problem this large") from None
