"""A problem as the user asks for it, before any source has loaded it.

Names, parameters and numbers are taken as people type them, and each is brought to one spelling.
A source gets only text that matches the patterns here.
"""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from reprlib import Repr
from typing import NamedTuple

from cgbench.errors import CgbenchError
from cgbench.problem import MAX_N, OWN_SOURCE, Params, format_params
from cgbench.user_code import FileCode, UserCode

SOURCES = ("auto", "pycutest", "builtin", "sif", "s2mpj")
MAX_PARAMS = 50

_NAME = re.compile(r"[A-Z0-9][A-Z0-9_+-]{0,63}", re.ASCII)
_PARAMETER = re.compile(r"(?=.*[A-Z])[A-Z0-9][A-Z0-9_/+*().-]{0,31}", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([ED][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([ _']\d{3})+|\d{1,3}(,\d{3}){2,}", re.ASCII)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}(,\d{3}|\.000)", re.ASCII)
_SIF_PATH = re.compile(r"(.*?\.(?:sif|mps|qps))\s*(?::(.*))?", re.IGNORECASE | re.DOTALL)
_PYTHON_PATH = re.compile(r"(.*?\.py)\s*(?::{1,2}\s*(.*))?", re.IGNORECASE)
_LONGEST_PATH = 4096

_short = Repr()
_short.maxstring = _short.maxother = 60
shown = _short.repr


class PaperFigures(NamedTuple):
    """One solver's published function evaluations and CPU seconds on one problem."""

    IF: int
    CPU: float
    converged: bool = True


@dataclass(frozen=True)
class ProblemSpec:
    """A request for a problem.

    Attributes
    ----------
    name, params
        The problem and its SIF parameters. Those left out have their defaults.
    path
        The SIF or Python file, if the problem was given as one.
    source
        Where to load it from, or None to leave that to the run.
    n
        The number of variables that it must turn out to have.
    paper
        Published figures, by solver.
    sized
        False if it was written with no parameters, not even an empty set.
    origin
        Where it was asked for, as ``file:line``.
    origins
        The same for each parameter, and for ``"n"``, which may have lines of their own.
    code
        The user's code, for a problem of their own.
    version, fingerprint
        What a trial load of that code has shown: a digest of all it read, and its fingerprint.
    """

    name: str
    params: Params = field(default_factory=dict, hash=False)
    path: Path | None = None
    source: str | None = None
    n: int | None = None
    paper: Mapping[str, PaperFigures] = field(default_factory=dict, hash=False)
    sized: bool = field(default=True, compare=False)
    origin: str = field(default="", compare=False)
    origins: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    code: UserCode | None = field(default=None, repr=False)
    version: str = field(default="", repr=False)
    fingerprint: str = field(default="", repr=False)

    def __str__(self) -> str:
        return f"{self.name}:{format_params(self.params)}" if self.params else self.name

    @property
    def target(self) -> str:
        """What a source is asked for: the SIF file's path, else the name."""
        return str(self.path or self.name)


def number(value: object, what: str) -> int | float:
    """A finite number, as an int if it is whole: 10000 for ``1e4`` or ``"10 000"``."""
    if isinstance(value, str):
        text = value.strip().upper()
        if _AMBIGUOUS.fullmatch(text):
            raise CgbenchError(
                f"{what} is {text}, which can be read in two ways; write "
                f"{re.sub('[,.]', '', text)} or {float(text.replace(',', '.')):g}"
            )
        if _GROUPED.fullmatch(text):
            text = re.sub(r"\D", "", text)
        result = float(text.replace("D", "E")) if _NUMBER.fullmatch(text) else math.nan
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
    else:
        result = math.nan
    if not math.isfinite(result):
        raise CgbenchError(f"{what} must be a finite number, not {shown(value)}")
    return int(result) if result.is_integer() and abs(result) < 1e15 else result


def size(value: object, what: str) -> int:
    """A whole number from 1 to `MAX_N`."""
    result = number(value, what)
    if result > MAX_N:
        raise CgbenchError(f"{what}={result} is over the limit of {MAX_N:,}")
    if result < 1 or not isinstance(result, int):
        raise CgbenchError(f"{what} must be a positive whole number, not {result}")
    return result


def add_parameter(params: dict[str, int | float], key: object, value: object) -> str:
    """Put one SIF parameter in `params`, and return its name."""
    name = str(key).strip().upper()
    if not _PARAMETER.fullmatch(name):
        raise CgbenchError(f"{shown(key)} is not the name of a SIF parameter")
    if name in params:
        raise CgbenchError(f"parameter {name} is given twice")
    if len(params) == MAX_PARAMS:
        raise CgbenchError(f"a problem takes at most {MAX_PARAMS} parameters")
    params[name] = size(value, name) if name == "N" else number(value, f"parameter {name}")
    return name


def parameters(pairs: Iterable[tuple[object, object]]) -> dict[str, int | float]:
    """SIF parameters from pairs of name and value."""
    params: dict[str, int | float] = {}
    for key, value in pairs:
        add_parameter(params, key, value)
    return params


def assignments(text: str) -> list[tuple[str, str]]:
    """The pairs in ``N=500,M=3``."""
    pairs = []
    # A comma between digits belongs to the number, so that `N=1,000` gets the right advice.
    for item in re.split(r",(?!\d+\s*(?:,|$))", text):
        key, equals, value = item.partition("=")
        if equals:
            pairs.append((key, value))
        elif item.strip():
            raise CgbenchError(f"expected NAME=VALUE, such as N=500, not {shown(item.strip())}")
    return pairs


def parse_problem(text: str, folder: Path | None = None) -> ProblemSpec:
    """Read ``GENROSE``, ``GENROSE:N=500``, ``files/MINE.SIF:N=500`` or ``mine.py::problem``.

    A relative path starts at `folder`, or at the working directory.
    """
    text = text.strip()
    path = None
    if len(text) > _LONGEST_PATH or not text.replace("\t", " ").isprintable():
        raise _not_a_problem(text)
    if found := _PYTHON_PATH.fullmatch(text):
        return _own_problem(_path(found[1], folder), found[2])
    if found := _SIF_PATH.fullmatch(text):
        path = _path(found[1], folder)
        name = path.stem.upper() if path.stem.islower() else path.stem
        rest = found[2] or ""
    else:
        typed, _, rest = text.partition(":")
        name = typed.strip().upper()
        if not _NAME.fullmatch(name):
            raise _not_a_problem(text)
    params = parameters(assignments(rest))
    return ProblemSpec(name, params, path, sized=bool(params))


def make_spec(problem: str | os.PathLike[str], params: Mapping[str, object] | None) -> ProblemSpec:
    """Like `parse_problem`, with parameters in a mapping. An empty one means the SIF defaults."""
    if not isinstance(problem, str | os.PathLike):
        raise CgbenchError(f"a problem is a name, a path or a Problem, not {shown(problem)}")
    spec = parse_problem(os.fspath(problem))
    if params is not None:
        if not isinstance(params, Mapping):
            raise CgbenchError(f"params must be like {{'N': 500}}, not {shown(params)}")
        merged = parameters([*spec.params.items(), *params.items()])
        spec = replace(spec, params=merged, sized=True)
    return spec


def _not_a_problem(text: str) -> CgbenchError:
    return CgbenchError(
        f"{shown(text)} is not a problem name, a SIF, MPS or QPS file, or FILE.py::PROBLEM"
    )


def _own_problem(path: Path, name: str | None) -> ProblemSpec:
    """Return a spec that is named after the variable, since the file is read but not yet run."""
    if not name or not name.isidentifier():
        raise CgbenchError(
            f"name a variable of {path.name} that holds a Problem, with no parameters, "
            f"as in {path.name}::my_problem"
        )
    code = FileCode(str(path), name, "problem")
    return ProblemSpec(name, path=path, source=OWN_SOURCE, code=code)


def _path(text: str, folder: Path | None) -> Path:
    try:
        path = Path(text).expanduser()
    except RuntimeError:  # a name that starts with ~ and is nobody's home
        path = Path(text)
    return ((folder or Path()) / path).absolute()
