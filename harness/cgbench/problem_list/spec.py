"""A problem as the user asks for it, before any source has loaded it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from cgbench.problem import Params, format_params

SOURCES = ("auto", "pycutest", "builtin", "sif", "s2mpj")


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
        The SIF file, if the problem was given as one.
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

    def __str__(self) -> str:
        return f"{self.name}:{format_params(self.params)}" if self.params else self.name

    @property
    def target(self) -> str:
        """What a source is asked for: the SIF file's path, else the name."""
        return str(self.path or self.name)


class ProblemList(NamedTuple):
    """The contents of a problem list. `solvers` is empty if the file names none."""

    problems: list[ProblemSpec]
    solvers: list[str]
