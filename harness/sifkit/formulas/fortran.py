"""Parse a Fortran expression, and turn it into operations on doubles by Fortran's rules for types.

An integer is a double with no fraction, and a single-precision value is a double that is rounded
after each operation. So 1/2 is 0, and 0.1 differs from 0.1D0, but no operation can trap: an integer
division by zero gives inf or NaN like any other.
"""

import math
import re
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from sifkit import limits
from sifkit.errors import Fault, Unsupported
from sifkit.formulas.graph import Graph
from sifkit.formulas.intrinsics import INTRINSICS, Intrinsic

_TOKEN = re.compile(
    # The dot in 1.EQ.2 belongs to the operator.
    r"(?P<number>(?:\d+(?:\.(?![A-Z]+\.)\d*)?|\.\d+)(?:[ED][+-]?\d+)?)"
    r"|(?P<name>[A-Z]\w*)"
    r"|(?P<symbol>\.[A-Z]+\.|\*\*|[<>=/]=|[-+*/(),<>])",
    re.A,
)
_SYNONYMS = {
    "<": ".LT.",
    "<=": ".LE.",
    ">": ".GT.",
    ">=": ".GE.",
    "==": ".EQ.",
    "/=": ".NE.",
    ".XOR.": ".NEQV.",
}
_NOT, _COMPARISON, _SUM, _PRODUCT, _POWER = 4, 5, 6, 7, 8
_BINDING = {
    ".EQV.": 1,
    ".NEQV.": 1,
    ".OR.": 2,
    ".AND.": 3,
    **dict.fromkeys((".LT.", ".LE.", ".GT.", ".GE.", ".EQ.", ".NE."), _COMPARISON),
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "**": _POWER,
}


class Node(NamedTuple):
    """A number, logical, name, operator or call, which takes the `arity` subtrees before it."""

    kind: str
    text: str
    arity: int = 0


Expression = list[Node]
_END = Node("end", "")


def parse_expression(text: str) -> Expression:
    """As in Fortran, neither blanks nor case count."""
    parser = _Parser(_tokens(text.replace(" ", "").upper()))
    parser.expression(0, depth=0)
    parser.expect("")
    return parser.output


def _tokens(text: str) -> list[Node]:
    tokens, at = [], 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if not match:
            raise Fault(f"unexpected {text[at]!a} in the expression")
        tokens.append(Node(str(match.lastgroup), _SYNONYMS.get(match[0], match[0])))
        at = match.end()
    return tokens


class _Parser:
    def __init__(self, tokens: list[Node]) -> None:
        self._pending = [_END, *reversed(tokens)]
        self.output: Expression = []

    def expression(self, binding: int, depth: int) -> None:
        """Read operands joined by operators that bind at least as tightly as `binding`."""
        if depth > limits.EXPRESSION_DEPTH:
            raise Fault(f"the expression nests more than {limits.EXPRESSION_DEPTH} deep")
        self._operand(binding, depth + 1)
        while (own := _BINDING.get(self._pending[-1].text, -1)) >= binding:
            symbol = self._pending.pop().text
            self.expression(own if own == _POWER else own + 1, depth + 1)
            self.output.append(Node("operator", symbol, 2))

    def expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._unexpected(self._pending[-1])

    def _accept(self, text: str) -> bool:
        return self._pending[-1].text == text and bool(self._pending.pop())

    def _operand(self, binding: int, depth: int) -> None:
        token = self._pending.pop()
        if token.text in ("+", "-", ".NOT."):
            # -A**2 is -(A**2). A sign may also follow an operator: A**-B*C is (A**(-B))*C.
            self.expression(_NOT if token.text == ".NOT." else max(binding, _PRODUCT), depth)
            self.output.append(Node("operator", token.text, 1))
        elif token.text == "(":
            self.expression(0, depth)
            self.expect(")")
        elif token.text in (".TRUE.", ".FALSE."):
            self.output.append(Node("logical", token.text))
        elif token.kind == "name" and self._accept("("):
            arity = 0
            while arity == 0 or self._accept(","):
                self.expression(0, depth)
                arity += 1
            self.expect(")")
            self.output.append(Node("call", token.text, arity))
        elif token.kind in ("name", "number"):
            self.output.append(token)
        else:
            raise self._unexpected(token)

    @staticmethod
    def _unexpected(token: Node) -> Fault:
        if token is _END:
            return Fault("the expression is incomplete; it must lie in columns 25-65")
        return Fault(f"unexpected {token.text!r} in the expression")


class Type(IntEnum):
    """Mixed arithmetic takes the highest type of its operands."""

    LOGICAL = 0
    INTEGER = 1
    SINGLE = 2
    DOUBLE = 3


class Term(NamedTuple):
    at: int
    type: Type


_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_COMPARISONS = {".LT.": "lt", ".LE.": "le", ".GT.": "lt", ".GE.": "le", ".EQ.": "eq", ".NE.": "ne"}
_CONNECTIVES = {".AND.": "min", ".OR.": "max", ".EQV.": "eq", ".NEQV.": "ne"}


class Fortran:
    """Adds the operations of an expression to a graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def evaluate(self, expression: Expression, lookup: Callable[[str], Term]) -> Term:
        stack: list[Term] = []
        for node in expression:
            operands = [stack.pop() for _ in range(node.arity)][::-1]
            if node.kind == "name":
                stack.append(lookup(node.text))
            elif node.kind == "call":
                stack.append(self._call(node.text, operands))
            elif node.kind == "operator":
                stack.append(self._operator(node.text, operands))
            else:
                stack.append(self._literal(node))
        return stack.pop()

    def convert(self, term: Term, to: Type) -> Term:
        """What an assignment to a variable of another type does."""
        if (term.type is Type.LOGICAL) != (to is Type.LOGICAL):
            raise Fault("a logical value and a number are mixed")
        if term.type is to or to is Type.DOUBLE:
            return Term(term.at, to)
        return Term(self._graph.apply("trunc" if to is Type.INTEGER else "single", term.at), to)

    def _literal(self, node: Node) -> Term:
        if node.kind == "logical":
            return Term(self._graph.constant(node.text == ".TRUE."), Type.LOGICAL)
        kind = Type.INTEGER if node.text.isdigit() else Type.SINGLE
        term = Term(self._graph.constant(float(node.text.replace("D", "E"))), Type.DOUBLE)
        term = term if "D" in node.text else self.convert(term, kind)
        if self._graph.value(term.at) == math.inf:
            raise Fault(f"the number {node.text[:20]} is too large for its precision")
        return term

    def _operator(self, symbol: str, operands: list[Term]) -> Term:
        graph = self._graph
        if symbol == ".NOT." or symbol in _CONNECTIVES:
            flags = [self.convert(term, Type.LOGICAL).at for term in operands]
            if symbol == ".NOT.":
                return Term(graph.apply("eq", flags[0], graph.constant(0)), Type.LOGICAL)
            return Term(graph.apply(_CONNECTIVES[symbol], *flags), Type.LOGICAL)
        kind, values = self._promote(operands)
        if len(values) == 1:
            return Term(graph.apply("neg", *values) if symbol == "-" else values[0], kind)
        if symbol in _COMPARISONS:
            ordered = values[::-1] if symbol in (".GT.", ".GE.") else values
            return Term(graph.apply(_COMPARISONS[symbol], *ordered), Type.LOGICAL)
        if symbol == "**":
            name = "powi" if operands[1].type is Type.INTEGER else "pow"
        else:
            name = _ARITHMETIC[symbol]
        result = graph.apply(name, *values)
        if kind is Type.INTEGER and symbol in "+-*":
            return Term(result, kind)
        return self.convert(Term(result, Type.DOUBLE), kind)

    def _call(self, function: str, operands: list[Term]) -> Term:
        graph, intrinsic = self._graph, _intrinsic(function, len(operands))
        kind, values = self._promote(operands)
        if kind is Type.INTEGER and not intrinsic.takes_integers:
            raise Fault(f"{function} takes a real argument, not an integer")
        if function == "NEAREST" and operands[0].type is not Type.DOUBLE:
            raise Unsupported("NEAREST in single precision")
        if function.endswith("SIGN") and operands[1].type is Type.INTEGER:
            # An integer has no -0.
            values[1] = graph.apply("add", values[1], graph.constant(0))
        result = graph.expand(intrinsic.term, dict(zip("ab", values, strict=False)))
        for value in values[2:]:
            result = graph.expand(intrinsic.term, {"a": result, "b": value})
        kind = Type[intrinsic.result] if intrinsic.result else kind
        return self.convert(Term(result, Type.DOUBLE), kind)

    def _promote(self, operands: list[Term]) -> tuple[Type, list[int]]:
        kind = max(Type.INTEGER, *(term.type for term in operands))
        return kind, [self.convert(term, kind).at for term in operands]


def _intrinsic(function: str, arity: int) -> Intrinsic:
    arities = [k for k in (1, 2) if (function, k) in INTRINSICS]
    if not arities:
        raise Unsupported(f"the function or array {function}")
    if arity > 2 and ("MAX" in function or "MIN" in function):
        return INTRINSICS[function, 2]
    if arity not in arities:
        raise Fault(f"{function} takes {' or '.join(map(str, arities))} argument(s), not {arity}")
    return INTRINSICS[function, arity]
