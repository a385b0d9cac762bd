"""Which problems to run: names on the command line, and YAML lists.

This package checks spelling only. Whether a problem exists depends on the source, and is for
`cgbench.sources.resolve` to say.
"""

from cgbench.problem_list.reading import ProblemList, read_problem_list
from cgbench.problem_list.spec import PaperFigures, ProblemSpec, make_spec, parse_problem

__all__ = [
    "PaperFigures",
    "ProblemList",
    "ProblemSpec",
    "make_spec",
    "parse_problem",
    "read_problem_list",
]
