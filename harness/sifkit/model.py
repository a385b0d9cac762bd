"""A problem as plain arrays and formulas. Nothing of the file's text remains in it.

Let z be the free variables, then the fixed ones, then the value of every element, block by block.
The objective is the sum over all groups i of

    scale[i] * G(sum(weights[k] * z[columns[k]] for k in row i) - constant[i], parameters[i]),

where G is the formula of the group's block.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.int32]

# The operations, all on doubles, by their number of operands. A logical value is 0 or 1.
ARITY = {
    **dict.fromkeys(("input", "constant"), 0),
    **dict.fromkeys(("neg", "single", "trunc", "round", "floor", "ceil", "fabs", "sqrt"), 1),
    **dict.fromkeys(("exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc"), 1),
    **dict.fromkeys(("add", "sub", "mul", "div", "fmod", "pow", "powi", "atan2", "hypot"), 2),
    **dict.fromkeys(("copysign", "min", "max", "lt", "le", "eq", "ne"), 2),
    "select": 3,
}


class Operation(NamedTuple):
    """`operands` are the positions of earlier operations. `value` is a constant or input number."""

    name: str
    operands: tuple[int, ...] = ()
    value: float = 0.0


class Formula(NamedTuple):
    """Straight-line code. Its inputs are variables and then parameters.

    The outputs are the value and then its derivative with respect to each variable.
    """

    operations: tuple[Operation, ...]
    outputs: tuple[int, ...]


class ElementBlock(NamedTuple):
    """The elements of one type, one to a row."""

    formula: Formula
    variables: Indices
    parameters: Vector


class GroupBlock(NamedTuple):
    """Groups of one type. Group i has the entries from ``starts[i]`` to ``starts[i + 1]``."""

    formula: Formula
    starts: Indices
    columns: Indices
    weights: Vector
    constants: Vector
    scales: Vector
    parameters: Vector


class Model(NamedTuple):
    x0: Vector
    lower: Vector
    upper: Vector
    fixed: Vector
    elements: tuple[ElementBlock, ...]
    groups: tuple[GroupBlock, ...]

    @property
    def width(self) -> int:
        """The length of z."""
        return self.x0.size + self.fixed.size + sum(len(b.variables) for b in self.elements)


def validate(model: Model) -> None:
    """Raise ValueError unless the kernel, which checks nothing, would stay within every array."""
    n = model.x0.size
    for vector in (model.x0, model.lower, model.upper):
        _check_array(vector, np.float64, (n,))
    _check_array(model.fixed, np.float64, (model.fixed.size,))
    _require(n > 0 and len(model.groups) > 0)
    for element in model.elements:
        count, arity = element.variables.shape
        _check_indices(element.variables, (count, arity), n + model.fixed.size)
        _check_formula(element.formula, arity, element.parameters, count)
    for group in model.groups:
        count, entries = group.constants.size, group.columns.size
        _check_indices(group.starts, (count + 1,), entries + 1)
        _require(count > 0 and (group.starts[0], group.starts[-1]) == (0, entries))
        _require(bool((np.diff(group.starts) >= 0).all()))
        _check_indices(group.columns, (entries,), model.width)
        _check_array(group.weights, np.float64, (entries,))
        _check_array(group.constants, np.float64, (count,))
        _check_array(group.scales, np.float64, (count,))
        _check_formula(group.formula, 1, group.parameters, count)


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the model of the problem is inconsistent")


def _check_array(values: np.ndarray, dtype: type, shape: tuple[int, ...]) -> None:
    _require(values.dtype == dtype and values.shape == shape and values.flags.c_contiguous)


def _check_indices(indices: Indices, shape: tuple[int, ...], stop: int) -> None:
    _check_array(indices, np.int32, shape)
    _require(indices.size == 0 or bool(indices.min() >= 0 and indices.max() < stop))


def _check_formula(formula: Formula, variables: int, parameters: Vector, count: int) -> None:
    _check_array(parameters, np.float64, (count, parameters.shape[-1]))
    inputs = range(variables + parameters.shape[1])
    for at, (name, operands, value) in enumerate(formula.operations):
        _require(ARITY.get(name) == len(operands) and all(k in range(at) for k in operands))
        _require(name != "input" or value in inputs)
    _require(len(formula.outputs) == 1 + variables)
    _require(all(k in range(len(formula.operations)) for k in formula.outputs))
