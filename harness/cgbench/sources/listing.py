"""Choose problems as papers do: by kind, and among the sizes that their files list."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import closing
from fnmatch import fnmatchcase
from typing import NamedTuple

from cgbench.errors import CgbenchError
from cgbench.problem import Params
from cgbench.problem_list import ProblemSpec
from cgbench.sources import s2mpj
from cgbench.sources.base import Outline
from cgbench.sources.catalogue import Catalogue
from cgbench.sources.resolution import auto_order, get_source

SIZES = ("smallest", "largest", "all")
NO_OBJECTIVE = "none"

# The sources that have a problem, best first, each with its spelling of the name.
Holders = list[tuple[str, str]]


class Listed(NamedTuple):
    """A problem at one size. A field that is not known is None.

    `objective`, `constraint_type` and `claim`, the optimal value, come from the file's comments.
    """

    name: str
    params: Params
    source: str
    outline: Outline | None
    objective: str | None
    constraint_type: str | None
    claim: float | None = None


class Filters(NamedTuple):
    """The options of `cgbench list`. A filter that is None or empty accepts every problem."""

    patterns: Collection[str] = ()
    min_n: int | None = None
    max_n: int | None = None
    min_m: int | None = None
    max_m: int | None = None
    bounds: bool | None = None
    constraints: bool | None = None
    inequalities: bool | None = None
    kind: Collection[str] = ()
    objective: Collection[str] = ()
    constraint_type: Collection[str] = ()

    def match(self, name: str) -> bool:
        return any(fnmatchcase(name.upper(), one.upper()) for one in self.patterns or "*")

    def admit(self, problem: Listed) -> bool | None:
        """Whether the problem passes, or None if that depends on a fact that is not known."""
        outline = problem.outline
        n, m = (outline.n, outline.m) if outline else (None, None)
        choices = [
            (self.bounds, outline and outline.bounded),
            (self.constraints, outline and outline.m > 0),
            (self.inequalities, outline and outline.m > outline.n_equalities),
        ]
        verdicts = [
            _within(self.min_n, n, self.max_n),
            _within(self.min_m, m, self.max_m),
            *(_among(() if wanted is None else [wanted], actual) for wanted, actual in choices),
            _among(self.kind, outline and outline.kind),
            _among(self.objective, problem.objective),
            _among(self.constraint_type, problem.constraint_type),
        ]
        return False if False in verdicts else None if None in verdicts else True


def _within(least: int | None, actual: int | None, most: int | None) -> bool | None:
    if actual is None:
        return True if least is None and most is None else None
    return (least or 0) <= actual and (most is None or actual <= most)


def _among(wanted: Collection[object], actual: object) -> bool | None:
    if not wanted:
        return True
    return None if actual is None else actual in wanted


class Choice(NamedTuple):
    """The problems that pass, out of `total`, and those of which too little is known to tell."""

    chosen: list[Listed]
    total: int
    undecided: list[str]


def choose(
    source: str,
    filters: Filters,
    sizes: str | None,
    usual: Mapping[str, ProblemSpec],
    progress: Callable[[list[Holders]], Iterable[Holders]] = iter,
) -> Choice:
    """The problems that pass, in order of name. For `auto`, each is from the source that runs it.

    `sizes` is one of `SIZES`, or None for the size at which the bare name runs. `usual` has the
    problems whose bare name does not mean their default size.
    """
    chosen, undecided = [], []
    with closing(Catalogue()) as catalogue:
        problems = _holders(source, catalogue)
        for holders in progress([one for one in problems if filters.match(one[0][1])]):
            name = holders[0][1]
            bare = usual.get(name) or ProblemSpec(name, {})
            passed, unsure = _passing(holders, bare, filters, sizes, catalogue)
            chosen += passed
            if unsure:
                undecided.append(name)
    return Choice(chosen, len(problems), undecided)


def _holders(wanted: str, catalogue: Catalogue) -> list[Holders]:
    found: dict[str, Holders] = {}
    for source in auto_order() if wanted == "auto" else [wanted]:
        if source != "builtin" and (reason := get_source(source).unavailable()):
            if wanted == "auto":
                continue
            raise CgbenchError(f"source {source} does not work: {reason} (see `cgbench doctor`)")
        respelt = {s2mpj.spelling(name): name for name in found} if source == "s2mpj" else {}
        for name in catalogue.names(source):
            found.setdefault(respelt.get(name, name.upper()), []).append((source, name))
    return [found[name] for name in sorted(found)]


def _passing(
    holders: Holders, bare: ProblemSpec, filters: Filters, sizes: str | None, catalogue: Catalogue
) -> tuple[list[Listed], bool]:
    """Return the sizes of a problem that pass, and whether any was left out as undecided."""
    source, name = holders[0]
    # A built-in problem has no file, so its sizes and comments come from another source's.
    file = next((holder for holder in holders if holder[0] != "builtin"), holders[0])
    listed, objective, constraint_type = catalogue.comments(*file)
    # A large size is slow to work out. So once a size fails a filter that every larger size must
    # fail too (`lasting`), it becomes a ceiling, and the sizes above it are skipped.
    lasting = filters._replace(min_n=None, min_m=None)
    ceilings: list[Params] = []
    passed, unsure = [], False
    for params in listed if sizes and listed else [bare.params]:
        if any(all(params[key] >= ceiling[key] for key in params) for ceiling in ceilings):
            continue
        outline = catalogue.outline(source, name, params)
        if outline and outline.n is None and params == bare.params:
            outline = outline._replace(n=bare.n)  # too slow to build, but its list may state n
        problem = Listed(name, params, source, outline, objective, constraint_type)
        if outline and not outline.has_objective:
            problem = problem._replace(objective=NO_OBJECTIVE)
        if outline and not outline.m:
            problem = problem._replace(constraint_type="")
        verdict = filters.admit(problem)
        if verdict and sizes and not (outline and outline.n is not None):
            verdict = None
        if verdict:
            passed.append(problem)
        unsure |= verdict is None
        if lasting.admit(problem) is False or (verdict and sizes == "smallest"):
            ceilings.append(params)
    if sizes:
        passed.sort(key=lambda one: (one.outline.n, one.outline.m) if one.outline else ())
        passed = {"smallest": passed[:1], "largest": passed[-1:], "all": passed}[sizes]
    return [one._replace(claim=catalogue.claim(*file, one.params)) for one in passed], unsure
