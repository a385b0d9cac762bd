"""A user's problem list, from the nodes of its YAML file to specs and solvers."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from yaml import MappingNode, Node, ScalarNode

from cgbench.errors import CgbenchError, unknown
from cgbench.problem_list.document import Document, is_empty
from cgbench.problem_list.spec import (
    SOURCES,
    PaperFigures,
    ProblemSpec,
    add_parameter,
    assignments,
    number,
    parse_problem,
    size,
)

_KEYS = ("name", "params", "n", "source", "paper")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
_MAX_PAPER_SOLVERS = 50


class ProblemList(NamedTuple):
    """The contents of a problem list. `solvers` is empty if the file names none."""

    problems: list[ProblemSpec]
    solvers: list[str]


def read_problem_list(
    path: str | os.PathLike[str], check_solver: Callable[[str], object] = str
) -> ProblemList:
    """Read a list of problems, or a mapping with ``problems`` and perhaps ``solvers``.

    `check_solver` sees each solver, and a `CgbenchError` from it gets the solver's line.
    """
    document = Document(Path(path))
    if isinstance(document.root, MappingNode):
        parts = document.fields(document.root, "the list", ("problems", "solvers"))
    else:
        parts = {"problems": document.root} if document.root else {}
    items = {key: document.items(node, key) for key, node in parts.items()}
    problems = [_entry(document, node) for node in items.get("problems", [])]
    if not problems:
        raise CgbenchError(f"{path} lists no problems")
    solvers = []
    for node in items.get("solvers", []):
        solvers.append(_solver(document, node))
        with document.at(node):
            check_solver(solvers[-1])
    return ProblemList(problems, solvers)


def _solver(document: Document, node: Node) -> str:
    if isinstance(node, MappingNode) and len(node.value) == 1:
        # A space after the colon, as in `cg-lbfgs-2: m=5`, makes a mapping.
        name, options = node.value[0]
        text = f"{document.text(name, 'a solver')}:{document.text(options, 'its options')}"
    else:
        text = document.text(node, "a solver")
    file, separator, rest = text.partition("::")
    if separator:
        text = f"{document.path.parent / os.path.expanduser(file.strip())}::{rest.strip()}"
    return text


def _entry(document: Document, node: Node) -> ProblemSpec:
    """Read a name, ``NAME: {N: 500}``, or a mapping with the key ``name``."""
    fields = _fields(document, node)
    with document.at(fields["name"]):
        spec = parse_problem(document.text(fields["name"], "name"), document.path.parent)
    params = dict(spec.params)
    origins: dict[str, str] = {}
    if "params" in fields:
        spec = replace(spec, sized=True)
        for where, key, value in _assignments(document, fields["params"]):
            with document.at(where):
                origins[add_parameter(params, key, value)] = document.origin(where)
    if "n" in fields:
        with document.at(fields["n"]):
            spec = replace(spec, n=size(document.text(fields["n"], "n"), "n"))
        origins["n"] = document.origin(fields["n"])
    if "source" in fields:
        source = document.text(fields["source"], "source").lower()
        if source not in SOURCES:
            raise document.error(fields["source"], unknown("source", source[:60], SOURCES))
        spec = replace(spec, source=source)
    if "paper" in fields:
        spec = replace(spec, paper=_paper(document, fields["paper"]))
    origin = document.origin(fields["name"])
    return replace(spec, params=params, origin=origin, origins=origins)


def _fields(document: Document, node: Node) -> dict[str, Node]:
    if isinstance(node, ScalarNode):
        return {"name": node}
    if not isinstance(node, MappingNode):
        raise document.error(node, "a problem must be a name or a mapping, not a list")
    if len(node.value) == 1:
        key, value = node.value[0]
        if document.text(key, "a key").casefold() not in _KEYS:
            if document.text(key, "a key").lower().endswith((".py", ".py:")):
                # A space after the colons, as in `mine.py:: problem`, makes a mapping.
                text = f"{key.value}:{document.text(value, 'a problem')}"
                return {"name": ScalarNode(key.tag, text, key.start_mark, key.end_mark)}
            if is_empty(value):
                return {"name": key}
            if isinstance(value, MappingNode) or "=" in document.text(value, "params"):
                return {"name": key, "params": value}
    fields = document.fields(node, "a problem", _KEYS)
    if "name" not in fields:
        raise document.error(node, "this problem has no name")
    return fields


def _assignments(document: Document, node: Node) -> list[tuple[Node, str, str]]:
    """Each parameter's node, name and value, from ``{N: 500}``, ``{N:500}`` or ``N=500``."""
    if isinstance(node, ScalarNode):
        with document.at(node):
            return [(node, *pair) for pair in assignments(document.text(node, "params"))]
    found = []
    for key_node, value_node in document.pairs(node, "params"):
        key, value = document.text(key_node, "a parameter"), document.text(value_node, "its value")
        if not value:
            key, _, value = key.replace("=", ":").partition(":")
        found.append((key_node, key, value))
    return found


def _paper(document: Document, node: Node) -> dict[str, PaperFigures]:
    pairs = document.pairs(node, "paper")
    if len(pairs) > _MAX_PAPER_SOLVERS:
        raise document.error(node, f"paper takes at most {_MAX_PAPER_SOLVERS} solvers")
    paper = {}
    for key, value in pairs:
        solver = document.text(key, "a solver").lower()
        if solver in paper:
            raise document.error(key, f"solver {solver!r} is given twice")
        with document.at(value):
            paper[solver] = _figures(document, value)
    return paper


def _figures(document: Document, node: Node) -> PaperFigures:
    fields = document.fields(node, "a solver's figures", PaperFigures._fields)
    typed = {key: document.text(value, key) for key, value in fields.items()}
    if "IF" not in typed or "CPU" not in typed:
        raise CgbenchError("a solver's figures need both IF and CPU")
    converged = _TRUTH.get(typed.get("converged", "true").lower())
    if converged is None:
        raise document.error(fields["converged"], "converged must be true or false")
    seconds = float(number(typed["CPU"], "CPU"))
    if seconds < 0:
        raise document.error(fields["CPU"], "CPU must not be negative")
    return PaperFigures(size(typed["IF"], "IF"), seconds, converged)
