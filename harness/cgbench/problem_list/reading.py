"""Specs from a command line, from a call, or from a user's YAML file."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from yaml import MappingNode, Node

from cgbench.errors import CgbenchError
from cgbench.problem_list import spelling
from cgbench.problem_list.document import Document
from cgbench.problem_list.entries import read_entry
from cgbench.problem_list.spec import ProblemList, ProblemSpec


def parse_problem(text: str) -> ProblemSpec:
    """Read ``GENROSE``, ``GENROSE:N=500``, or the path of a SIF file, with parameters or not."""
    return make_spec(text, None)


def make_spec(problem: str | os.PathLike[str], params: Mapping[str, object] | None) -> ProblemSpec:
    """`parse_problem` with parameters given apart. An empty mapping asks for the SIF defaults."""
    if not isinstance(problem, str | os.PathLike):
        raise CgbenchError(f"a problem is a name or a path, not {spelling.shown(problem)}")
    spec = spelling.problem(os.fspath(problem))
    if params is not None:
        if not isinstance(params, Mapping):
            raise CgbenchError(f"params must be like {{'N': 500}}, not {spelling.shown(params)}")
        merged = spelling.parameters([*spec.params.items(), *params.items()])
        spec = replace(spec, params=merged, sized=True)
    return spec


def read_problem_list(path: str | os.PathLike[str]) -> ProblemList:
    """Read a list of problems, or a mapping with ``problems`` and perhaps ``solvers``."""
    document = Document(Path(path))
    if isinstance(document.root, MappingNode):
        parts = document.fields(document.root, "the list", ("problems", "solvers"))
    else:
        parts = {"problems": document.root} if document.root else {}
    items = {key: document.items(node, key) for key, node in parts.items()}
    problems = [read_entry(document, node) for node in items.get("problems", [])]
    if not problems:
        raise CgbenchError(f"{path} lists no problems")
    return ProblemList(problems, [_solver(document, node) for node in items.get("solvers", [])])


def _solver(document: Document, node: Node) -> str:
    from cgbench.solvers import parse_solver  # only a list with solvers waits for SciPy

    if isinstance(node, MappingNode) and len(node.value) == 1:
        # A space after the colon, as in `cg-lbfgs-2: m=5`, makes a mapping.
        name, options = node.value[0]
        text = f"{document.text(name, 'a solver')}:{document.text(options, 'its options')}"
    else:
        text = document.text(node, "a solver")
    file, separator, rest = text.partition("::")
    if separator:
        text = f"{document.path.parent / os.path.expanduser(file.strip())}::{rest.strip()}"
    with document.at(node):
        parse_solver(text)
    return text
