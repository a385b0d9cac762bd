"""A user's own problems: a `Problem` passed to `cgbench.run`, or ``my_file.py::my_problem``.

Either becomes a spec that carries its code, so that it is isolated, resumed and sent to a cluster
like any other. The process that starts a run never runs a problem's file. A worker loads it first
(`preflight`), and what that shows completes the spec (`after_preflight`).
"""

import functools
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cgbench.errors import CgbenchError, unknown
from cgbench.problem import OWN_SOURCE, Params, Problem, derivatives
from cgbench.problem_list import ProblemSpec, parse_problem
from cgbench.sources.base import check_size, located
from cgbench.sources.fingerprints import fingerprint
from cgbench.user_code import FileCode, PickledCode, UserCode, digest

# The spec that each loaded problem came from. A modified copy is a new object, so it is not here.
loaded_from: WeakKeyDictionary[Problem, ProblemSpec] = WeakKeyDictionary()
_last_code: dict[str, UserCode | None] = {}


class Preflight(NamedTuple):
    """What loading a problem has shown. `version` covers data that its code reads from files."""

    name: str
    params: Params
    version: str
    fingerprint: str  # empty for a noisy function
    notes: list[str]


def spec_of(problem: Problem) -> ProblemSpec:
    """Return a spec for a problem: its name if `load_problem` gave it, or else its pickle."""
    if spec := loaded_from.get(problem):
        # A file that has been run holds modules, which cannot be pickled, so it is read again.
        return parse_problem(_label(spec)) if spec.code else spec
    functions = map(_unwrapped, problem.operations.users_code)
    code = PickledCode(problem, functions, f"problem {problem.name}")
    return ProblemSpec(problem.name, dict(problem.params), source=OWN_SOURCE, code=code)


def _unwrapped(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return function


def check(spec: ProblemSpec) -> None:
    """Refuse a source or parameters, which only a CUTEst problem can have."""
    if spec.source != OWN_SOURCE or (spec.params and isinstance(spec.code, FileCode)):
        raise located(spec.origin, f"{_label(spec)} takes neither a source nor parameters")


def importable(spec: ProblemSpec) -> AbstractContextManager[object]:
    """Return a context in which a problem's functions can import the modules beside its file."""
    code = _code(spec)
    return code.module() if isinstance(code, FileCode) else nullcontext()


def _code(spec: ProblemSpec) -> UserCode | None:
    """Return this worker's first copy of the code, so that its file is run only once."""
    if not spec.version:
        return spec.code
    if identity(spec) not in _last_code:
        _last_code.clear()
    return _last_code.setdefault(identity(spec), spec.code)


def load(spec: ProblemSpec) -> Problem:
    """Run the user's code, and take the problem from it."""
    code = _code(spec)
    assert code is not None
    if isinstance(code, PickledCode):
        with code.loaded() as problem:
            return problem
    with code.module() as module:
        problem = _variable(vars(module), code.name, _label(spec))
        if spec.fingerprint and fingerprint(problem) != spec.fingerprint:
            raise CgbenchError(
                f"{_label(spec)} is another problem than when it was first loaded; give its "
                "random numbers a seed, and every worker the same data files"
            )
    return problem


def _variable(variables: dict[str, Any], name: str, label: str) -> Problem:
    if name not in variables:
        problems = [key for key, value in variables.items() if isinstance(value, Problem)]
        raise CgbenchError(f"{label}: {unknown('variable', name, problems)}")
    if not isinstance(variables[name], Problem):
        raise CgbenchError(
            f"{label} is a {type(variables[name]).__name__}, not a Problem; "
            "make one with cgbench.Problem.from_functions"
        )
    return variables[name]


def preflight(spec: ProblemSpec) -> Preflight:
    """Load a problem and try it out. This runs the user's code, so call it in a worker."""
    with importable(spec), np.errstate(all="ignore"):
        problem = load(spec)
        check_size(spec, problem.n)
        f, g = problem.value_and_gradient(np.clip(problem.x0, problem.lower, problem.upper))
        mistakes = derivatives.mistakes(problem)
        first, second = fingerprint(problem), fingerprint(problem)
    steady = first if first == second else ""
    if not (np.isfinite(f) and np.isfinite(g).all()):
        mistakes.insert(0, "f or its gradient is not finite at x0")
    notes = [f"Warning: problem {problem.name}: {mistake}." for mistake in mistakes]
    if approximated := problem.operations.by_differences:
        notes.append(
            f"Note: problem {problem.name} lacks a jac, so differences stand in for its "
            f"{' and '.join(approximated)}. Their calls are timed, but not counted."
        )
    return Preflight(problem.name, dict(problem.params), digest(steady), steady, notes)


def after_preflight(
    specs: Sequence[ProblemSpec], findings: Mapping[int, Preflight]
) -> list[ProblemSpec]:
    """Return the specs with the names and versions found. `findings` is keyed by position."""
    result, by_name = list(specs), dict[str, ProblemSpec]()
    for i, found in findings.items():
        result[i] = spec = replace(
            specs[i],
            name=found.name,
            params=found.params,
            version=found.version,
            fingerprint=found.fingerprint,
        )
        other = by_name.setdefault(str(spec), spec)
        if identity(other) != identity(spec):
            raise located(
                spec.origin, f"two different problems are named {spec}; give each its own name"
            )
    return result


def identity(spec: ProblemSpec) -> str:
    """Return text that changes when the problem's code or data do."""
    assert spec.code is not None
    return f"{spec.code.version} {getattr(spec.code, 'name', '')} {spec.version}"


def _label(spec: ProblemSpec) -> str:
    return f"{spec.path}::{spec.code.name}" if isinstance(spec.code, FileCode) else spec.name
