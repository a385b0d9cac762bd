"""Check every problem of a run before the first is solved, and give each its source."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from cgbench.errors import UnsupportedProblem, unknown
from cgbench.problem_list import ProblemSpec, parse_problem
from cgbench.sources import pycutest, s2mpj
from cgbench.sources.checking import check, located
from cgbench.sources.registry import AUTO_ORDER, SOURCES, get_source, unavailable

_FILE_SOURCES = ("pycutest", "sif")
_DESCRIPTIONS = {
    "pycutest": "pycutest",
    "sif": "sif (SIF files, compiled without Fortran)",
    "builtin": "builtin",
    "s2mpj": "s2mpj",
}


class Resolution(NamedTuple):
    """Checked specs, each with a concrete source, and lines to show the user once."""

    specs: list[ProblemSpec]
    notes: list[str]


def resolve(specs: Iterable[ProblemSpec | str], source: str = "auto") -> Resolution:
    """Check the problems, taking them from `source` unless they name their own.

    A valid problem that its source cannot give passes: `load_spec` raises `UnsupportedProblem`
    for it, which costs one row and not the run.
    """
    if source not in SOURCES:
        raise unknown("source", source, SOURCES)
    survey = _Survey()
    resolved: list[ProblemSpec] = []
    by_auto: list[ProblemSpec] = []
    for given in specs:
        spec = parse_problem(given) if isinstance(given, str) else given
        wanted = spec.source or source
        resolved.append(_first_able(survey.candidates(spec, wanted)))
        if wanted == "auto":
            by_auto.append(resolved[-1])
    notes = [survey.explain(by_auto)] if by_auto else []
    slow = [spec for spec in resolved if spec.source == "s2mpj"]
    return Resolution(resolved, notes + s2mpj.warnings(slow))


class _Survey:
    """What the sources hold. Each is asked once, however long the list."""

    def __init__(self) -> None:
        self._obstacles: dict[tuple[str, bool], str | None] = {}
        self._names: dict[str, dict[str, str]] = {}

    def obstacle(self, source: str, spec: ProblemSpec) -> str | None:
        """Why `source` can load no problem that is given as `spec` is, by name or by path."""
        key = (source, spec.path is None)
        if key not in self._obstacles:
            if spec.path is None:
                self._obstacles[key] = unavailable(source)
            elif source in _FILE_SOURCES:
                self._obstacles[key] = pycutest.cannot_build() if source == "pycutest" else None
            else:
                self._obstacles[key] = "a SIF file needs the source sif or pycutest"
        return self._obstacles[key]

    def names(self, source: str) -> dict[str, str]:
        """The source's spelling of each of its names, by the name in capitals."""
        if source not in self._names:
            self._names[source] = {name.upper(): name for name in get_source(source).names()}
        return self._names[source]

    def candidates(self, spec: ProblemSpec, wanted: str) -> Iterable[ProblemSpec]:
        """`spec` as each source that has it would load it, best first. There is at least one."""
        if wanted != "auto" and (obstacle := self.obstacle(wanted, spec)):
            where = spec.origin if spec.source or spec.path else ""
            raise located(where, f"source {wanted} cannot load {spec.name}: {obstacle}")
        if spec.path is not None and not spec.path.is_file():
            raise located(spec.origin, f"no such SIF file: {spec.path}")
        searched, found = [], False
        for source in AUTO_ORDER if wanted == "auto" else (wanted,):
            if self.obstacle(source, spec) is None:
                searched.append(source)
                name = spec.name if spec.path else self.names(source).get(spec.name.upper())
                if name is not None:
                    found = True
                    yield replace(spec, name=name, source=source)
        if not found:
            raise located(spec.origin, self._unknown(spec.name, searched))

    def explain(self, specs: list[ProblemSpec]) -> str:
        """One line on which sources `auto` took, and why."""
        counts = Counter(str(spec.source) for spec in specs)
        taken = ", ".join(
            _DESCRIPTIONS[source] + (f" for {counts[source]}" if len(counts) > 1 else "")
            for source in AUTO_ORDER
            if source in counts
        )
        others = [spec for spec in specs if spec.source != "pycutest"]
        if not others:
            return f"Source: {taken}, because CUTEst works here."
        if obstacle := self.obstacle("pycutest", others[0]):
            return f"Source: {taken}, because {obstacle} (see `cgbench doctor`)."
        more = f" and {len(others) - 1} more" if others[1:] else ""
        return f"Source: {taken}, because MASTSIF lacks {others[0].name}{more}."

    def _unknown(self, name: str, searched: list[str]) -> str:
        known = [spelling for source in searched for spelling in self.names(source).values()]
        error = str(unknown("problem", name, known))
        return f"{error} (looked in {', '.join(searched)}; see `cgbench list` and `cgbench doctor`)"


def _first_able(candidates: Iterable[ProblemSpec]) -> ProblemSpec:
    """The first candidate that its source supports, else the first."""
    unsupported = []
    for spec in candidates:
        try:
            check(spec)
        except UnsupportedProblem:
            unsupported.append(spec)
        else:
            return spec
    return unsupported[0]
