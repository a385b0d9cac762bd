"""Build a formula: share repeated operations, fold constants, and drop what no output needs."""

from collections.abc import Callable, Sequence

import numpy as np

from sifkit import limits
from sifkit.errors import Fault
from sifkit.model import Formula, Operation

# Only operations that IEEE 754 defines to the last bit, so that folding changes no result.
_FOLDS: dict[str, Callable[..., np.floating]] = {
    "neg": np.negative,
    "single": np.float32,
    "trunc": np.trunc,
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
}
_LARGEST_UNROLLED_POWER = 64


class Graph:
    """Each method adds an operation and returns its position."""

    def __init__(self) -> None:
        self._operations: list[Operation] = []
        self._positions: dict[tuple[str, tuple[int, ...], str], int] = {}
        self._faults: dict[int, Fault] = {}

    def input(self, number: int) -> int:
        return self._add(Operation("input", (), float(number)))

    def constant(self, value: float) -> int:
        return self._add(Operation("constant", (), float(value)))

    def deferred_fault(self, fault: Fault) -> int:
        """A value that is a fault only if an output depends on it."""
        at = self._add(Operation("deferred_fault", (), float(len(self._faults))))
        self._faults[at] = fault
        return at

    def value(self, at: int) -> float | None:
        """The value of an operation, if it is constant."""
        operation = self._operations[at]
        return operation.value if operation.name == "constant" else None

    def apply(self, name: str, *operands: int) -> int:
        values = [self.value(at) for at in operands]
        if name in _FOLDS and None not in values:
            with np.errstate(all="ignore"):
                return self.constant(float(_FOLDS[name](*values)))
        if name == "pow" and values[1] in (-1, 0, 1, 2):
            name = "powi"
        exponent = values[-1]
        if name == "powi" and exponent is not None and abs(exponent) <= _LARGEST_UNROLLED_POWER:
            return self._power(operands[0], int(exponent))
        if name in ("mul", "div") and values[1] == 1:
            return operands[0]
        return self._add(Operation(name, operands))

    def formula(self, outputs: Sequence[int]) -> Formula:
        needed = set(outputs)
        for at in reversed(range(len(self._operations))):
            if at in needed:
                needed.update(self._operations[at].operands)
        for at in sorted(needed.intersection(self._faults)):
            raise self._faults[at]
        if len(needed) > limits.TYPE_OPERATIONS:
            raise Fault(f"the type has more than {limits.TYPE_OPERATIONS:,} operations")
        moved = {at: position for position, at in enumerate(sorted(needed))}
        kept = (self._operations[at] for at in moved)
        return Formula(
            tuple(op._replace(operands=tuple(moved[k] for k in op.operands)) for op in kept),
            tuple(moved[at] for at in outputs),
        )

    def _power(self, base: int, exponent: int) -> int:
        """Repeated squaring, in the same order as the kernel's loop for a variable exponent."""
        result = one = self.constant(1)
        for bit in reversed(f"{abs(exponent):b}"):
            if bit == "1":
                result = self.apply("mul", base, result)
            base = self.apply("mul", base, base)
        return self.apply("div", one, result) if exponent < 0 else result

    def _add(self, operation: Operation) -> int:
        # The hexadecimal form tells 0.0 from -0.0, and makes NaN equal to itself.
        key = (operation.name, operation.operands, operation.value.hex())
        if key not in self._positions:
            if len(self._operations) == limits.OPERATIONS:
                raise Fault(f"a type has more than the limit of {limits.OPERATIONS:,} operations")
            self._positions[key] = len(self._operations)
            self._operations.append(operation)
        return self._positions[key]
