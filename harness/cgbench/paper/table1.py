"""The paper's Table 1: its problems, their sizes, and its figures.

A bare name from the table runs at the paper's size. Its rows carry the paper's figures, unless the
source holds another edition of the problem.
"""

import warnings
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cache
from pathlib import Path

from cgbench import sources
from cgbench.errors import CgbenchError
from cgbench.problem_list import ProblemSpec, parse_problem, read_problem_list
from cgbench.results.studies import BENCHMARK, RUN_AS

AS_RUN = RUN_AS[BENCHMARK]

_SQUARED = ("EIGENALS", "FMINSURF")  # their n grows as the square of their parameter
# A value of the size parameter that is valid, and quick, for every problem of Table 1.
_SMALL = 20


def table1() -> list[ProblemSpec]:
    """The paper's 35 problems, at its sizes and with its figures."""
    return deepcopy(list(by_name().values()))


@cache
def by_name() -> Mapping[str, ProblemSpec]:
    """The same, shared: do not change them. The first parameter of each sets its size."""
    package = Path(__file__).parents[1]
    installed = package / "problems.yaml"
    path = installed if installed.exists() else package.parents[1] / "problems.yaml"
    return {
        spec.name: replace(spec, paper={**spec.paper, **{RUN_AS[s]: spec.paper[s] for s in RUN_AS}})
        for spec in read_problem_list(path).problems
    }


def resized(problem: ProblemSpec, factor: float) -> ProblemSpec:
    """A problem of Table 1 with about `factor` times as many variables."""
    factor **= 0.5 if problem.name in _SQUARED else 1.0
    key, size = next(iter(problem.params.items()))
    return ProblemSpec(problem.name, {**problem.params, key: round(size * factor)})


def with_size(spec: ProblemSpec) -> ProblemSpec:
    """Give a bare name from Table 1 the paper's size."""
    listed = by_name().get(spec.name)
    if listed is None or spec.sized or spec.path is not None:
        return spec
    # Where the parameter N is the number of variables, `n` alone can set the size.
    if spec.n is not None and listed.params == {"N": listed.n}:
        return replace(spec, params={"N": spec.n}, sized=True)
    if spec.n not in (None, listed.n):
        return spec  # `sources.resolve` finds the parameters that give this n
    return replace(spec, params=dict(listed.params), sized=True)


def with_figures(spec: ProblemSpec) -> ProblemSpec:
    """Give a problem at the paper's size the paper's figures, unless it has its own."""
    listed = by_name().get(spec.name)
    if listed is None or spec.code or not spec.paper.items() <= listed.paper.items():
        return spec
    at_size = _size_key(listed) in spec.params and spec.params.items() <= listed.params.items()
    return replace(spec, paper=dict(listed.paper)) if at_size else spec


def resolve(problems: Iterable[ProblemSpec | str], source: str = "auto") -> sources.Resolution:
    """`sources.resolve`, with the paper's sizes, and its figures wherever they apply."""
    specs = (parse_problem(item) if isinstance(item, str) else item for item in problems)
    resolution = sources.resolve([with_figures(with_size(spec)) for spec in specs], source)
    changed = [spec for spec in resolution.specs if is_another_edition(spec)]
    if not changed:
        return resolution
    names = ", ".join(dict.fromkeys(spec.name for spec in changed))
    note = (
        f"Note: not the paper's edition, so its figures are left out: {names}. "
        "--source builtin has the paper's."
    )
    kept = [replace(spec, paper={}) if spec in changed else spec for spec in resolution.specs]
    return sources.Resolution(kept, [*resolution.notes, note])


def resolve_experiment(problems: Iterable[ProblemSpec], source: str) -> sources.Resolution:
    """The same, but the built-in problem stands in wherever the source has another edition."""
    found, notes = sources.resolve(problems, source)
    changed = [spec for spec in found if is_another_edition(spec)]
    if names := ", ".join(spec.name for spec in changed):
        notes.append(f"Source: builtin for {names}, as the SIF files have another edition.")
    specs = [replace(spec, source="builtin") if spec in changed else spec for spec in found]
    return sources.Resolution(specs, notes)


def is_another_edition(spec: ProblemSpec) -> bool:
    """Whether a resolved problem with the paper's figures is not the paper's function.

    It is compared with the built-in problem at a small size. The sif source stands in for CUTEst.
    """
    listed = by_name().get(spec.name)
    if spec.source == "builtin" or listed is None or spec.paper != listed.paper:
        return False
    small = {_size_key(listed): _SMALL}
    reader = sources.get_source("s2mpj" if spec.source == "s2mpj" else "sif")
    try:
        with warnings.catch_warnings(action="ignore"):  # the run itself reports any
            problem = reader.load(spec.target, {**spec.params, **small})
    except CgbenchError:
        return False  # there is no telling
    papers = sources.get_source("builtin").load(spec.name, {**listed.params, **small})
    return sources.fingerprint(problem) != sources.fingerprint(papers)


def _size_key(listed: ProblemSpec) -> str:
    return next(iter(listed.params))
