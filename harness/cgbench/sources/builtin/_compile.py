"""How the problems' kernels are compiled, and how they sum.

Arithmetic runs in the order written, so a vectorised loop and its scalar remainder round alike and
identical blocks of variables get identical gradients. Only sums made with `add` are reordered.
Such a sum has a loop to itself that stores nothing: a loop with stores chooses between its vector
and scalar forms by where the arrays lie in memory, and f would then vary from run to run.

Indices count up from 0 (``x[i + 1]``, never ``x[i - 1]``), and an offset that is not a constant
goes in a slice. Numba's test for a negative index would otherwise keep the loop from vectorising.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import types
from numba.extending import lower_builtin, register_jitable, type_callable

from cgbench.problem import Vector
from cglbfgs._jit import F
from cglbfgs._jit import kernel as strict_kernel

_SHARED_CODE = hashlib.sha256(
    b"".join(
        Path(__file__).with_name(name).read_bytes() for name in ("_compile.py", "_elementary.py")
    )
).hexdigest()[:8]


def kernel(function: F) -> F:
    """A strict kernel that may call the functions of this file and of `_elementary`.

    Numba's cache watches only the kernel's own file, but is filed under its qualified name. A
    digest of the shared code in that name keeps a stale kernel from being loaded.
    """
    function.__qualname__ += f"_{_SHARED_CODE}"
    return strict_kernel(function)


def helper(function: F) -> F:
    """A plain function that kernels can call."""
    return register_jitable(error_model="numpy", fastmath=False, forceinline=True)(function)


def add(partial_sum: float, term: float) -> float:
    """One step of a sum whose terms the compiler may take in any order."""
    return partial_sum + term


@type_callable(add)
def _type_add(context: Any) -> Callable[..., Any]:
    return lambda partial_sum, term: types.float64


@lower_builtin(add, types.float64, types.float64)
def _lower_add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.fadd(*arguments, flags=("reassoc",))


@helper
def total(a: Vector) -> float:
    """Σ aᵢ."""
    result = 0.0
    for i in range(a.size):
        result = add(result, a[i])
    return result


@helper
def dot(a: Vector, b: Vector) -> float:
    """Σ aᵢbᵢ over the length of `a`."""
    result = 0.0
    for i in range(a.size):
        result = add(result, a[i] * b[i])
    return result


@helper
def add_to(target: Vector, a: Vector) -> None:
    """Add the start of `a` to the whole of `target`."""
    for i in range(target.size):
        target[i] += a[i]
