"""The budget of evaluations: a number, or a formula in n such as ``100*(n+1)``."""

import ast
import math
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from cgbench.errors import CgbenchError

MAX_BUDGET = 10**12
MAX_LENGTH = 100
OPERATORS: dict[type, Callable[[float, float], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: math.pow,
}
FUNCTIONS = {"min": min, "max": max}


def parse_budget(text: str) -> float | str:
    """Return the formula in one spelling, or its value if it does not depend on n."""
    error = CgbenchError(
        f"max_evals must be a number, or a formula in n such as '100*(n+1)', not {text!r:.60}. "
        "A formula may have numbers, n, brackets, + - * / ** and the functions min and max"
    )
    if len(text) > MAX_LENGTH:
        raise error
    try:
        tree = ast.parse(text.strip(), mode="eval").body
        values = [_value_or_nan(tree, n) for n in (1, 10, 1000, 1_000_000)]
    except (SyntaxError, ValueError):
        raise error from None
    if not any(isinstance(node, ast.Name) and node.id == "n" for node in ast.walk(tree)):
        return values[0]
    if not any(1 <= value <= MAX_BUDGET for value in values):
        raise CgbenchError(f"max_evals is {text!r}, which is not from 1 to {MAX_BUDGET:,}")
    return ast.unparse(tree).replace(" ", "")


def budget_for(budget: int | str, n: int) -> int:
    """The evaluations allowed on a problem with n variables. A fraction is rounded down."""
    if isinstance(budget, int):
        return budget
    value = _value_or_nan(ast.parse(budget, mode="eval").body, n)
    if not 1 <= value <= MAX_BUDGET:
        raise CgbenchError(
            f"max_evals is {budget!r}, which gives {value:g} at n = {n}; "
            f"it must be from 1 to {MAX_BUDGET:,}"
        )
    return math.floor(round(value, 6))  # 0.29*n is 29 at n = 100, though floats make it 28.99...


def _value_or_nan(tree: ast.expr, n: int) -> float:
    """The formula's value. Raises `ValueError` for anything but the arithmetic that is allowed."""
    match tree:
        case ast.Name("n"):
            return float(n)
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.UnaryOp(ast.USub(), operand):
            return -_value_or_nan(operand, n)
        case ast.Call(ast.Name(name), [_, _, *_] as arguments, []) if name in FUNCTIONS:
            return FUNCTIONS[name](_value_or_nan(argument, n) for argument in arguments)
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            operands = _value_or_nan(left, n), _value_or_nan(right, n)
            with suppress(ArithmeticError, ValueError):
                return OPERATORS[type(sign)](*operands)
            return math.nan
    raise ValueError(ast.unparse(tree))
