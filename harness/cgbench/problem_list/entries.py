"""One entry of a problem list, from YAML nodes to a spec."""

from dataclasses import replace

from yaml import MappingNode, Node, ScalarNode

from cgbench.errors import CgbenchError, unknown
from cgbench.problem_list import spelling
from cgbench.problem_list.document import Document, is_empty
from cgbench.problem_list.spec import SOURCES, PaperFigures, ProblemSpec

_KEYS = ("name", "params", "n", "source", "paper")
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
_MAX_PAPER_SOLVERS = 50


def read_entry(document: Document, node: Node) -> ProblemSpec:
    """Read a name, ``NAME: {N: 500}``, or a mapping with the key ``name``."""
    fields = _fields(document, node)
    with document.at(fields["name"]):
        spec = spelling.problem(document.text(fields["name"], "name"), document.path.parent)
    params = dict(spec.params)
    origins: dict[str, str] = {}
    if "params" in fields:
        spec = replace(spec, sized=True)
        for where, key, value in _assignments(document, fields["params"]):
            with document.at(where):
                origins[spelling.add_parameter(params, key, value)] = document.origin(where)
    if "n" in fields:
        with document.at(fields["n"]):
            spec = replace(spec, n=spelling.size(document.text(fields["n"], "n"), "n"))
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
            return [(node, *pair) for pair in spelling.assignments(document.text(node, "params"))]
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
    seconds = float(spelling.number(typed["CPU"], "CPU"))
    if seconds < 0:
        raise document.error(fields["CPU"], "CPU must not be negative")
    return PaperFigures(spelling.size(typed["IF"], "IF"), seconds, converged)
