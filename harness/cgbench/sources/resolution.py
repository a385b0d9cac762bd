"""From a request for a problem to the problem: choose its source, check it, and load it.

`resolve` runs once, before anything is solved, and is quick. It finds every mistake that it can
without a slow build, and says on which line of a list the mistake is. `load_spec` runs in the
process that will solve the problem. `source_identity` tells, without building a problem, whether it
may have changed since a row was run on it.
"""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, cast

from cgbench.errors import CgbenchError, UnsupportedProblem, unknown
from cgbench.problem import Params, Problem
from cgbench.problem.operations import Operations
from cgbench.problem_list import ProblemSpec, parse_problem
from cgbench.problem_list.spec import SOURCES
from cgbench.sources import own, pycutest, s2mpj, sif
from cgbench.sources.base import Source, check_size, located
from cgbench.sources.sizes import with_size_for_n
from cgbench.user_code import digest, digest_files
from sifkit import collection
from sifkit.cache import code_version

_HERE = Path(__file__).parent
_SHARED_CODE = ("base.py", "fingerprints.py", "../problem/operations.py", "../problem/functions.py")
_FILE_SOURCES = ("pycutest", "sif")
_DESCRIPTIONS = {"sif": "sif (SIF files, compiled without Fortran)"}


class Resolution(NamedTuple):
    """Checked specs, each with a concrete source, and lines to show the user once."""

    specs: list[ProblemSpec]
    notes: list[str]


def get_source(name: str) -> Source:
    """The source with this name, which is one of `SOURCES`."""
    if name not in SOURCES:
        raise unknown("source", name, SOURCES)
    return cast(Source, import_module(f"cgbench.sources.{name}"))


def auto_order() -> tuple[str, ...]:
    """The sources that `auto` tries, in turn.

    Files in MASTSIF come first, so a name means the same function with or without Fortran. Fetched
    files come after the built-in problems, so fetching changes no run that worked on those.
    """
    if collection.mastsif():
        return (*_FILE_SOURCES, "builtin", "s2mpj")
    return ("builtin", *_FILE_SOURCES, "s2mpj")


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
    sizes: list[str] = []
    for given in specs:
        spec = parse_problem(given) if isinstance(given, str) else given
        if spec.code is not None:
            own.check(spec)
            resolved.append(spec)
            continue
        wanted = spec.source or source
        resolved.append(_first_able(survey.candidates(spec, wanted)))
        if spec.n is not None and not spec.sized:
            with suppress(UnsupportedProblem):
                resolved[-1] = with_size_for_n(resolved[-1])
            if resolved[-1].params:
                sizes.append(f"{resolved[-1]} for n = {spec.n}")
        if wanted == "auto":
            by_auto.append(resolved[-1])
    notes = [survey.explain(by_auto)] if by_auto else []
    if sizes:
        notes.append(f"Sizes chosen: {'; '.join(sizes)}.")
    files = [spec for spec in resolved if spec.source == "sif"]
    notes += dict.fromkeys(note for one in files for note in sif.warnings(one.target, one.params))
    slow = [spec for spec in resolved if spec.source == "s2mpj"]
    return Resolution(resolved, notes + s2mpj.warnings(slow))


def load_spec(spec: ProblemSpec) -> Problem:
    """Build the problem that `spec` asks for, normally after `resolve` has checked it."""
    if spec.source in (None, "auto"):
        spec = resolve([spec]).specs[0]
    if spec.code is not None:
        problem = own.load(spec)
    else:
        problem = get_source(str(spec.source)).load(spec.target, spec.params)
        reload = partial(_reloaded, spec, source_identity(spec))
        operations = replace(problem.operations, users_code=(), reload=reload)
        problem = replace(problem, name=spec.name, params=dict(spec.params), _evaluate=operations)
    check_size(spec, problem.n, problem.n_fixed)
    if spec.code is None or spec.path is not None:
        own.loaded_from[problem] = spec
    return problem


def _reloaded(spec: ProblemSpec, identity: str) -> Operations:
    """Load a pickled problem's operations again, unless its source has changed since."""
    if source_identity(spec) != identity:
        raise CgbenchError(f"{spec} from {spec.source} has changed since it was loaded")
    return load_spec(spec).operations


def source_identity(spec: ProblemSpec) -> str:
    """A digest that changes when the problem's file, or the code of its source, does."""
    if spec.source in (None, "auto"):
        spec = resolve([spec]).specs[0]
    if spec.code is not None:
        return digest(_code("own"), own.identity(spec))
    tools = pycutest.toolchain.identity() if spec.source == "pycutest" else ""
    return digest(_code(str(spec.source)), code_version(), tools, files_identity(spec))


def files_identity(spec: ProblemSpec) -> str:
    """A digest of the files that hold a resolved problem, which tells their editions apart."""
    if spec.source in _FILE_SOURCES:
        return digest(sif.lines(spec.target))
    return digest(*map(digest_files, s2mpj.files(spec.name))) if spec.source == "s2mpj" else ""


@cache
def _code(source: str) -> str:
    package = _HERE / source
    paths = [package if package.is_dir() else package.with_suffix(".py")]
    return digest(*map(digest_files, paths + [_HERE / name for name in _SHARED_CODE]))


class _Survey:
    """What the sources hold. Each is asked once, however long the list."""

    def __init__(self) -> None:
        self._obstacles: dict[tuple[str, bool], str | None] = {}
        self._names: dict[str, dict[str, str]] = {}

    def obstacle(self, source: str, spec: ProblemSpec) -> str | None:
        """Return why `source` cannot load problems by name, or by path if `spec` has one."""
        key = (source, spec.path is None)
        if key not in self._obstacles:
            if spec.path is None:
                self._obstacles[key] = get_source(source).unavailable()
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
        """Yield `spec` for each source that has the problem, best first, or raise if none has."""
        if wanted != "auto" and (obstacle := self.obstacle(wanted, spec)):
            where = spec.origin if spec.source or spec.path else ""
            raise located(where, f"source {wanted} cannot load {spec.name}: {obstacle}")
        if spec.path is not None and not spec.path.is_file():
            raise located(spec.origin, f"no such SIF file: {spec.path}")
        searched, found = [], False
        for source in auto_order() if wanted == "auto" else (wanted,):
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
            _DESCRIPTIONS.get(source, source)
            + (f" for {counts[source]}" if len(counts) > 1 else "")
            for source in auto_order()
            if source in counts
        )
        others = [spec for spec in specs if spec.source != "pycutest"]
        if not others:
            return f"Source: {taken}, because CUTEst works here."
        if "builtin" in counts and collection.fetched() and not collection.mastsif():
            return f"Source: {taken}, because built-in problems come before fetched ones."
        if obstacle := self.obstacle("pycutest", others[0]):
            return f"Source: {taken}, because {obstacle} (see `cgbench doctor`)."
        files = "MASTSIF" if collection.mastsif() else "the fetched collection"
        more = f" and {len(others) - 1} more" if others[1:] else ""
        return f"Source: {taken}, because {files} lacks {others[0].name}{more}."

    def _unknown(self, name: str, searched: list[str]) -> str:
        known = [spelling for source in searched for spelling in self.names(source).values()]
        where = f"looked in {', '.join(searched)}; see `cgbench list`"
        if collection.mastsif():
            where += "; MASTSIF is set, and wins over the files from `cgbench fetch`"
        elif not collection.fetched():
            where += "; `cgbench fetch` gets CUTEst's files"
        return f"{unknown('problem', name, known)} ({where})"


def _first_able(candidates: Iterable[ProblemSpec]) -> ProblemSpec:
    """Return the first candidate that its source supports. If none does, return the first."""
    unsupported = []
    for spec in candidates:
        try:
            _check(spec)
        except UnsupportedProblem:
            unsupported.append(spec)
        else:
            return spec
    return unsupported[0]


def _check(spec: ProblemSpec) -> None:
    """Raise `CgbenchError` for any mistake that can be found without building the problem."""
    try:
        _check_params(spec, spec.params)
    except UnsupportedProblem:
        raise
    except CgbenchError as error:
        raise located(_origin_of(error, spec), error) from None
    if spec.sized and (spec.source == "builtin" or _has_built_in_twin(spec, spec.params)):
        check_size(spec, get_source("builtin").outline(spec.name, spec.params).n)


def _has_built_in_twin(spec: ProblemSpec, params: Params) -> bool:
    """Whether a built-in problem has this name and size parameter, and so the same sizes."""
    from cgbench.sources import builtin  # on first use, as it imports Numba

    return spec.path is None and list(params) == [builtin.size_parameter(spec.name)]


def _check_params(spec: ProblemSpec, params: Params) -> None:
    if _has_built_in_twin(spec, params):
        # A decoder would find a bad size only after filling the memory, or as an unknown variable.
        get_source("builtin").check(spec.name, params)
    get_source(str(spec.source)).check(spec.target, params)


def _origin_of(error: CgbenchError, spec: ProblemSpec) -> str:
    """Return the line of the parameter that causes `error` by itself, or else the problem's."""
    if not spec.origins:
        return spec.origin
    for key in (None, *spec.params):
        try:
            _check_params(spec, {key: spec.params[key]} if key else {})
        except CgbenchError as alone:
            if str(alone) == str(error):
                return spec.origins.get(key or "", spec.origin)
    return spec.origin
