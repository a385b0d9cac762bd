"""A problem as plain arrays and formulas: what the decoder gives, and what the cache keeps.

Let z be the variables, followed by the value of every element, block by block. Group i is worth

    scales[i] * G(sum(weights[k] * z[columns[k]] for k in row i) - constants[i]),

where G is the formula of the group's type, or the identity if it has none. Function 0, the
objective, is the sum of its groups. Functions 1 to m are the constraints, each of one group.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.int32]
Mask = NDArray[np.bool_]
# What to warn of when the file is loaded, and the line.
Remark = tuple[str, int]

REAL, BINARY, INTEGER = 0, 1, 2

# The operations, all on doubles, by their number of operands. A logical value is 0 or 1.
ARITY = {
    **dict.fromkeys(("input", "constant"), 0),
    **dict.fromkeys(("neg", "single", "trunc", "round", "floor", "ceil", "fabs", "sqrt"), 1),
    **dict.fromkeys(("exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc"), 1),
    **dict.fromkeys(("erfcx", "tgamma", "lgamma", "psi", "logb"), 1),
    **dict.fromkeys(("jv", "yv", "nextafter"), 2),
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
    """A type's straight-line code. The fields that follow `operations` hold positions in it.

    The inputs are the variables, the parameters, and the internal variables if there are any.
    Derivatives are with respect to the internal variables, or else to the variables.
    """

    operations: tuple[Operation, ...]
    value: int
    slopes: tuple[int, ...]
    # (i, j, position) for each second derivative with i <= j that is not always 0.
    curvatures: tuple[tuple[int, int, int], ...] = ()
    # Each internal variable, as the (variable, weight) of its terms.
    internals: tuple[tuple[tuple[int, float], ...], ...] = ()
    # The cause and line of a fault that only the second derivatives have.
    curvature_fault: tuple[str, int] | None = None

    @property
    def arguments(self) -> tuple[tuple[tuple[int, float], ...], ...]:
        """What the derivatives are taken with respect to, each as a weighted sum of variables."""
        return self.internals or tuple(((k, 1.0),) for k in range(len(self.slopes)))


class ElementBlock(NamedTuple):
    """The elements of one type, one to a row. `lines` holds the line that declares each."""

    formula: Formula
    variables: Indices
    parameters: Vector
    lines: Indices


class GroupBlock(NamedTuple):
    """The groups of one type, by number."""

    formula: Formula
    members: Indices
    parameters: Vector


class Groups(NamedTuple):
    """Row i has the entries from ``starts[i]`` to ``starts[i + 1]``, in the file's order.

    `lines` holds the line that first names each group.
    """

    starts: Indices
    columns: Indices
    weights: Vector
    constants: Vector
    scales: Vector
    functions: Indices
    lines: Indices


class Variables(NamedTuple):
    """All variables, fixed or not. `names` holds the bytes of the names, one to a line."""

    start: Vector
    lower: Vector
    upper: Vector
    types: Indices
    # CUTEst misses a type that is written without its quotes.
    quoted_types: Indices
    names: NDArray[np.uint8]


class Constraints(NamedTuple):
    """`groups` holds the number of each constraint's group."""

    groups: Indices
    multipliers: Vector
    lower: Vector
    upper: Vector
    is_equality: Mask
    is_linear: Mask
    names: NDArray[np.uint8]


class Model(NamedTuple):
    variables: Variables
    constraints: Constraints
    groups: Groups
    element_blocks: tuple[ElementBlock, ...]
    group_blocks: tuple[GroupBlock, ...]
    remarks: tuple[Remark, ...] = ()

    @property
    def element_starts(self) -> np.ndarray:
        """Where each block of elements starts in z, and where z ends."""
        sizes = [len(block.variables) for block in self.element_blocks]
        return np.cumsum([self.variables.start.size, *sizes])

    @property
    def typed_groups(self) -> Mask:
        """Which groups have a type."""
        typed = np.zeros(self.groups.functions.size, bool)
        for block in self.group_blocks:
            typed[block.members] = True
        return typed


def packed(names: list[str]) -> NDArray[np.uint8]:
    return np.frombuffer("\n".join(names).encode("latin-1"), np.uint8)


def unpacked(names: NDArray[np.uint8]) -> list[str]:
    return names.tobytes().decode("latin-1").split("\n") if names.size else []


def row_entries(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the entries of some sparse rows. Return each one's index in `rows`, and its position."""
    lengths = starts[rows + 1] - starts[rows]
    owners = np.repeat(np.arange(rows.size, dtype=np.int32), lengths)
    shifts = starts[rows] - (np.cumsum(lengths) - lengths)
    return owners, np.arange(owners.size) + shifts[owners]


def validate(model: Model) -> None:
    """Raise ValueError unless every index and operation of a stored model makes sense."""
    n, m, groups = model.variables.start.size, model.constraints.groups.size, model.groups
    count = groups.constants.size
    _require(all(vector.shape == (n,) for vector in model.variables[:-1]))
    _require(all(vector.shape == (m,) for vector in model.constraints[:-1]))
    _require(groups.starts.size - 1 == groups.scales.size == groups.functions.size == count)
    _require(groups.lines.size == count)
    _require(groups.starts[-1] == groups.columns.size == groups.weights.size)
    _require(groups.starts[0] == 0 and (np.diff(groups.starts) >= 0).all())
    _check_indices(groups.columns, model.element_starts[-1])
    _check_indices(groups.functions, m + 1)
    _check_indices(model.constraints.groups, count)
    for elements in model.element_blocks:
        _check_indices(elements.variables, n)
        _require(len(elements.variables) == len(elements.parameters) == len(elements.lines))
        _check_formula(elements.formula, elements.variables.shape[1], elements.parameters)
    for block in model.group_blocks:
        _check_indices(block.members, count)
        _require(len(block.members) == len(block.parameters))
        _check_formula(block.formula, 1, block.parameters)


def _require(condition: bool | np.bool_) -> None:
    if not condition:
        raise ValueError("the model of the problem is inconsistent")


def _check_indices(indices: Indices, stop: int) -> None:
    _require(indices.dtype == np.int32)
    _require(indices.size == 0 or (indices.min() >= 0 and indices.max() < stop))


def _check_formula(formula: Formula, variables: int, parameters: Vector) -> None:
    inputs = range(variables + parameters.shape[1] + len(formula.internals))
    for at, (name, operands, value) in enumerate(formula.operations):
        _require(ARITY.get(name) == len(operands) and all(k in range(at) for k in operands))
        _require(name != "input" or value in inputs)
    outputs = [formula.value, *formula.slopes, *(at for _, _, at in formula.curvatures)]
    _require(all(at in range(len(formula.operations)) for at in outputs))
    _require(len(formula.slopes) == (len(formula.internals) or variables))
    _require(all(0 <= i <= j < len(formula.slopes) for i, j, _ in formula.curvatures))
    _require(all(k in range(variables) for row in formula.internals for k, _ in row))
