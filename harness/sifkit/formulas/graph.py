"""Build straight-line code, and differentiate it.

A `Graph` shares repeated operations and folds constants as they are added, and `extract` drops what
no output needs. A value is the position of the operation that gives it.
"""

import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import reduce

import numpy as np

from sifkit import elementary
from sifkit.elementary.precision import LOG_10
from sifkit.errors import Fault
from sifkit.model import Operation

# Only operations that IEEE 754 defines to the last bit, so that folding changes no result.
_FOLDS: dict[str, Callable[..., np.floating]] = {
    "neg": np.negative,
    "single": np.float32,
    "trunc": np.trunc,
    "sqrt": np.sqrt,
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
}
_LARGEST_UNROLLED_POWER = 64
# X**4.0 is multiplied out too. Beyond this, the rounding errors would add up to several bits.
_SMALL_WHOLE_POWERS = range(-4, 9)


def needed(
    operations: Sequence[Operation], outputs: Iterable[int], known: Container[int] = ()
) -> list[int]:
    """The positions on which the outputs depend, in order. One that is `known` needs no other."""
    found = set(outputs)
    pending = list(found)
    while pending:
        last = pending.pop()
        for at in () if last in known else operations[last].operands:
            if at not in found:
                found.add(at)
                pending.append(at)
    return sorted(found)


class Graph:
    """Each method adds operations and returns the position of its result."""

    def __init__(self, limit: float = math.inf) -> None:
        self.operations: list[Operation] = []
        self.limit = limit
        self._positions: dict[tuple[str, tuple[int, ...], str], int] = {}
        self._faults: dict[int, Fault] = {}

    def input(self, number: int) -> int:
        return self._add(Operation("input", (), float(number)))

    def constant(self, value: float) -> int:
        return self._add(Operation("constant", (), float(value)))

    def deferred_fault(self, fault: Fault) -> int:
        """A value that is a fault only if an output depends on it."""
        at = self._add(Operation("fault", (), float(len(self._faults))))
        self._faults[at] = fault
        return at

    def value(self, at: int) -> float | None:
        """The value of an operation, if it is constant."""
        operation = self.operations[at]
        return operation.value if operation.name == "constant" else None

    def apply(self, name: str, *operands: int) -> int:
        values = [self.value(at) for at in operands]
        if name in _FOLDS and None not in values:
            with np.errstate(all="ignore"):
                return self.constant(float(_FOLDS[name](*values)))
        exponent = values[-1]
        if name == "pow" and exponent is not None and exponent in _SMALL_WHOLE_POWERS:
            name = "powi"
        if name == "powi" and exponent is not None and abs(exponent) <= _LARGEST_UNROLLED_POWER:
            return self._power(operands[0], int(exponent))
        if name in elementary.FUNCTIONS and None not in values:
            return self.constant(elementary.on_numbers(name, len(values))(*values))
        if name in ("mul", "div") and values[1] == 1:
            return operands[0]
        if name == "mul" and values[0] == 1:
            return operands[1]
        return self._add(Operation(name, operands))

    def product(self, *factors: int) -> int:
        return reduce(lambda a, b: self.apply("mul", a, b), factors)

    def sum(self, terms: Sequence[int]) -> int:
        return reduce(lambda a, b: self.apply("add", a, b), terms) if terms else self.constant(0)

    def combination(self, terms: Iterable[tuple[int, float]]) -> int:
        """The sum of ``value * weight`` over the terms."""
        return self.sum([self.product(at, self.constant(weight)) for at, weight in terms])

    def inline(
        self,
        operations: Sequence[Operation],
        outputs: Sequence[int],
        inputs: Callable[[int], int],
        known: Mapping[int, int] | None = None,
    ) -> list[int]:
        """Add other code to this graph, with `inputs` giving the value of each of its inputs.

        `known` has the values of any of its operations that are here already.
        """
        here = dict(known or {})
        for at in needed(operations, outputs, here):
            if at in here:
                continue
            name, operands, value = operations[at]
            if name == "input":
                here[at] = inputs(int(value))
            elif name == "constant":
                here[at] = self.constant(value)
            else:
                here[at] = self.apply(name, *(here[k] for k in operands))
        return [here[at] for at in outputs]

    def extract(self, outputs: Iterable[int]) -> tuple[tuple[Operation, ...], dict[int, int]]:
        """The code that the outputs need, and where each of its operations has moved to."""
        moved = {at: position for position, at in enumerate(needed(self.operations, outputs))}
        for at, fault in self._faults.items():
            if at in moved:
                raise fault
        kept = (self.operations[at] for at in moved)
        code = (Operation(name, tuple(moved[k] for k in at), value) for name, at, value in kept)
        return tuple(code), moved

    def gradients(self, outputs: Sequence[int], arguments: Sequence[int]) -> list[dict[int, int]]:
        """For each output, its derivative with respect to each argument on which it depends."""
        found = {at: {k: self.constant(1)} for k, at in enumerate(arguments)}
        for at in needed(self.operations, outputs):
            operands = self.operations[at].operands
            if at not in found:
                varying = sorted({k for operand in operands for k in found[operand]})
                slopes = {
                    k: self._chain(at, [found[operand].get(k) for operand in operands])
                    for k in varying
                }
                found[at] = {k: slope for k, slope in slopes.items() if self.value(slope) != 0}
        return [found[at] for at in outputs]

    def _chain(self, at: int, changes: list[int | None]) -> int:
        """The change in an operation, given those of its operands. None is no change."""
        name, operands, _ = self.operations[at]
        if name in ("select", "min", "max"):
            # Choosing, and not multiplying by 0, keeps out a NaN of the branch not taken.
            first = operands[0] if name == "select" else self.apply("eq", at, operands[0])
            choices = [self.constant(0) if k is None else k for k in changes[-2:]]
            return choices[0] if choices[0] == choices[1] else self.apply("select", first, *choices)
        if name == "psi":
            return self.deferred_fault(Fault("a type with GAMMA or LOG_GAMMA needs its H cards"))
        values = dict(zip("ab", operands, strict=False)) | {"f": at}
        return self.sum(
            [
                self.product(self.expand(partial, values), change)
                for partial, change in zip(_PARTIALS.get(name, ()), changes, strict=False)
                if change is not None
            ]
        )

    def expand(self, term: object, values: Mapping[str, int]) -> int:
        """Add a term: a number, a key of `values`, or an operation's name followed by terms."""
        if isinstance(term, tuple):
            return self.apply(term[0], *(self.expand(part, values) for part in term[1:]))
        return self.constant(term) if isinstance(term, int | float) else values[str(term)]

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
            if len(self.operations) >= self.limit:
                raise Fault(f"a type has more than the limit of {self.limit:,} operations")
            self._positions[key] = len(self.operations)
            self.operations.append(operation)
        return self._positions[key]


_A_SQUARED = ("mul", "a", "a")
_ARC = ("sqrt", ("sub", 1, _A_SQUARED))
_BELL = ("mul", 2 / math.sqrt(math.pi), ("exp", ("neg", _A_SQUARED)))
_RADIUS_SQUARED = ("add", _A_SQUARED, ("mul", "b", "b"))
# The partial derivatives of f = operation(a, b). An operation that is not here is a step function.
_PARTIALS: dict[str, tuple[object, ...]] = {
    "neg": (-1,),
    "single": (1,),
    "add": (1, 1),
    "sub": (1, -1),
    "mul": ("b", "a"),
    "div": (("div", 1, "b"), ("neg", ("div", "f", "b"))),
    "fmod": (1, ("neg", ("trunc", ("div", "a", "b")))),
    "pow": (
        ("select", "b", ("mul", "b", ("pow", "a", ("sub", "b", 1))), 0),
        ("mul", "f", ("log", "a")),
    ),
    "powi": (("select", "b", ("mul", "b", ("powi", "a", ("sub", "b", 1))), 0),),
    "fabs": (("copysign", 1, "a"),),
    "copysign": (("mul", ("copysign", 1, "a"), ("copysign", 1, "b")),),
    "sqrt": (("div", 0.5, "f"),),
    "exp": ("f",),
    "log": (("div", 1, "a"),),
    "log10": (("div", float(1 / LOG_10), "a"),),
    "sin": (("cos", "a"),),
    "cos": (("neg", ("sin", "a")),),
    "tan": (("add", 1, ("mul", "f", "f")),),
    "asin": (("div", 1, _ARC),),
    "acos": (("div", -1, _ARC),),
    "atan": (("div", 1, ("add", 1, _A_SQUARED)),),
    "atan2": (("div", "b", _RADIUS_SQUARED), ("div", ("neg", "a"), _RADIUS_SQUARED)),
    "hypot": (("div", "a", "f"), ("div", "b", "f")),
    "sinh": (("cosh", "a"),),
    "cosh": (("sinh", "a"),),
    "tanh": (("powi", ("cosh", "a"), -2),),
    "asinh": (("div", 1, ("hypot", "a", 1)),),
    "acosh": (("div", 1, ("sqrt", ("sub", _A_SQUARED, 1))),),
    "atanh": (("div", 1, ("sub", 1, _A_SQUARED)),),
    "erf": (_BELL,),
    "erfc": (("neg", _BELL),),
    "erfcx": (("sub", ("mul", 2, ("mul", "a", "f")), 2 / math.sqrt(math.pi)),),
    "tgamma": (("mul", "f", ("psi", "a")),),
    "lgamma": (("psi", "a"),),
    "nextafter": (1,),
    # The order of a Bessel function is a whole number.
    **{
        f: (0, ("mul", 0.5, ("sub", (f, ("sub", "a", 1), "b"), (f, ("add", "a", 1), "b"))))
        for f in ("jv", "yv")
    },
}
