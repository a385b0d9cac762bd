"""Build the kernel of each method of a problem, and bind it to a function that Python can call.

A *key* names a kernel. It is ``"f"``, ``"fg"``, ``"c"``, ``"cj"``, ``"jprod"``, ``"jtprod"``, or:

    ("hess" or "hprod", with the objective, with the constraints)
    ("constraint" or "constraint_hess", i)
    ("lagrangian", the order of its highest derivative)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sifkit.errors import in_file
from sifkit.model import Indices, Model

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from sifkit.derivatives.submodel import Cutter
    from sifkit.machine.kernel import Kernel

# The multipliers for a Hessian that has no constraint in it.
NONE = np.zeros(0)


class Method(NamedTuple):
    """A kernel that works on some of a problem's `variables`, and the pattern of its matrix.

    The name of each of the kernel's inputs and outputs says what it holds: a number (``f`` and
    ``objective``), one for each variable (``x``, ``v`` and ``g``), one for each constraint (``c``
    and ``y``), or the ``entries`` of the pattern, whose columns are `variables`.
    """

    kernel: Kernel
    variables: Indices
    pattern: csr_array | None = None

    def bind(
        self,
        variable_places: np.ndarray,
        constraint_places: np.ndarray,
        convert: Callable[[str, Any], Any],
        outputs: Sequence[str] | None = None,
        entries: tuple[tuple[int, ...], np.ndarray] | None = None,
    ) -> Callable[..., Any]:
        """Return a function that takes the kernel's inputs, and gives these outputs or all.

        The places say where the caller's vectors hold each variable and each constraint, and
        `entries` gives the shape of the array for the matrix, and each entry's place in it.
        ``convert(name, argument)`` turns an argument into a float64 vector or a float, or raises.
        """
        from sifkit.machine.kernel import Port, Range

        kernel, names = self.kernel, list(self.kernel.inputs)

        def port(name: str, cells: Range) -> Port:
            shape = cells.view.shape
            if name in ("f", "objective"):
                return Port(cells, ())
            if name in ("x", "v", "g"):
                return Port(cells, variable_places.shape, variable_places[self.variables])
            if name in ("c", "y") and cells.view.size:
                return Port(cells, shape, constraint_places)
            return Port(cells, *entries) if entries and name == "entries" else Port(cells, shape)

        return kernel.function(
            [port(name, cells) for name, cells in kernel.inputs.items()],
            [port(name, kernel.outputs[name]) for name in outputs or kernel.outputs],
            lambda *arguments: [convert(*pair) for pair in zip(names, arguments, strict=True)],
        )


class Methods(dict[Any, Method]):
    """A problem's methods, by key. Each is built when it is first looked up."""

    def __init__(self, path: Path, model: Model, free: Indices) -> None:
        self._path, self._model, self._free = path, model, free

    @cached_property
    def cutter(self) -> Cutter:
        # LLVM is imported with the first kernel, and SciPy with the first matrix.
        from sifkit.derivatives.submodel import Cutter

        return Cutter(self._model, self._free)

    def __missing__(self, key: Any) -> Method:
        with in_file(self._path), np.errstate(all="ignore"):
            return self.setdefault(key, self._vectors(key) or self._matrix(key))

    def _vectors(self, key: Any) -> Method | None:
        from sifkit.derivatives import products

        match key:
            case "f":
                kernel = products.values(sub := self.cutter.objective(), "f")
            case "fg":
                kernel = products.value_and_gradient(sub := self.cutter.objective())
            case "c":
                kernel = products.values(sub := self.cutter.constraints(), "c")
            case "jprod":
                kernel = products.jacobian_product(sub := self.cutter.constraints())
            case "jtprod":
                kernel = products.transposed_jacobian_product(sub := self.cutter.constraints())
            case "lagrangian", order:
                kernel = products.lagrangian(sub := self.cutter.everything(), order)
            case "hprod", with_objective, with_constraints:
                sub = self.cutter.curved(with_objective, with_constraints)
                kernel = products.hessian_product(sub)
            case _:
                return None
        return Method(kernel, sub.variables)

    def _matrix(self, key: Any) -> Method:
        from sifkit.derivatives import matrices

        match key:
            case "cj":
                built = matrices.values_and_jacobian(sub := self.cutter.constraints(), "c")
            case "constraint", i:
                built = matrices.values_and_jacobian(sub := self.cutter.constraint(i), "f")
            case "constraint_hess", i:
                built = matrices.hessian(sub := self.cutter.constraint(i))
            case _:
                built = matrices.hessian(sub := self.cutter.curved(*key[1:]))
        return Method(built[0], sub.variables, built[1])


def like(template: Any, **arrays: Any) -> Any:
    """Return a SciPy sparse matrix that is the same as `template`, but for these arrays.

    SciPy's constructor would check the pattern again, which can take longer than the kernel.
    """
    matrix = object.__new__(type(template))
    matrix.__dict__ = template.__dict__ | arrays
    return matrix
