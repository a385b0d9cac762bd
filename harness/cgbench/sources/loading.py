"""Build a problem, from whichever source."""

from dataclasses import replace

from cgbench.problem import Problem
from cgbench.problem_list import ProblemSpec
from cgbench.sources.checking import check_size
from cgbench.sources.registry import get_source
from cgbench.sources.resolution import resolve


def load_spec(spec: ProblemSpec) -> Problem:
    """Build the problem that `spec` asks for, normally after `resolve` has checked it."""
    if spec.source in (None, "auto"):
        spec = resolve([spec]).specs[0]
    problem = get_source(str(spec.source)).load(spec.target, spec.params)
    check_size(spec, problem.n)
    return replace(problem, name=spec.name, params=dict(spec.params))
