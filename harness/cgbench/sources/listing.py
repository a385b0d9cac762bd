"""A source's problems, each at the size that its bare name runs at, filtered."""

from collections.abc import Mapping
from typing import NamedTuple

from cgbench.errors import CgbenchError
from cgbench.problem import format_params
from cgbench.problem_list import ProblemSpec
from cgbench.sources.base import Entry
from cgbench.sources.resolution import AUTO_ORDER, get_source, load_spec, unavailable


class Listed(NamedTuple):
    entry: Entry
    params: str
    source: str


class Filters(NamedTuple):
    """None lets everything through."""

    min_n: int | None = None
    max_n: int | None = None
    bounded: bool | None = None
    constrained: bool | None = None

    def admit(self, entry: Entry) -> bool | None:
        """Whether the entry passes, or None if that turns on something not known of it."""
        verdicts = []
        if self.min_n is not None or self.max_n is not None:
            n = entry.n
            verdicts.append(None if n is None else (self.min_n or 0) <= n <= (self.max_n or n))
        for wanted, actual in (self.bounded, entry.bounded), (self.constrained, entry.constrained):
            if wanted is not None:
                verdicts.append(None if actual is None else actual == wanted)
        return False if False in verdicts else None if None in verdicts else True


def measured(problem: Listed) -> Listed:
    """A SIF file's problem with its true size and bounds, if the sif source can read it."""
    name, _, _, constrained = problem.entry
    if problem.source not in ("pycutest", "sif") or constrained:
        return problem
    try:
        loaded = load_spec(ProblemSpec(name, source="sif"))
    except CgbenchError:
        return problem
    return problem._replace(entry=Entry(name, loaded.n, loaded.n_bounds > 0, constrained=False))


def listing(source: str, usual: Mapping[str, ProblemSpec]) -> list[Listed]:
    """The problems in order of name. For `auto`, each is from the source that would load it.

    `usual` has those whose bare name does not mean the default size.
    """
    if source != "auto" and (reason := unavailable(source)):
        raise CgbenchError(f"source {source} does not work: {reason} (see `cgbench doctor`)")
    found: dict[str, Listed] = {}
    for name in (
        [name for name in AUTO_ORDER if not unavailable(name)] if source == "auto" else [source]
    ):
        module = get_source(name)
        if all(problem.upper() in found for problem in module.names()):
            continue
        for entry in module.catalogue():
            spec = usual.get(entry.name)
            sized = entry._replace(n=spec.n) if spec else entry
            params = format_params(spec.params) if spec else ""
            found.setdefault(entry.name.upper(), Listed(sized, params, name))
    return [found[name] for name in sorted(found)]
