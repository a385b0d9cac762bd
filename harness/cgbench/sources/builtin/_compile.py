"""How the problems' kernels are compiled, and how they sum.

Arithmetic runs in the order written, so every processor gives the same bits, and identical blocks
of variables get identical gradients. A long sum goes through `total` or `dot`, which add in the
solvers' fixed order. Its terms are often stored in g first, since g is free until it is computed.

Indices count up from 0 (``x[i + 1]``, never ``x[i - 1]``), and an offset that is not a constant
goes in a slice. Numba's test for a negative index would otherwise keep the loop from vectorising.
"""

import hashlib
from pathlib import Path

from numba.extending import register_jitable

from cgbench.problem import Vector
from cgbench.sources.builtin._elementary import CODE_DIGEST
from cglbfgs._jit import F
from cglbfgs._jit import kernel as strict_kernel
from cglbfgs._kernels import steps
from cglbfgs._kernels.lanes import Lanes, Span
from cglbfgs._kernels.sweep import sweep

_SHARED_CODE = hashlib.sha256(Path(__file__).read_bytes() + CODE_DIGEST.encode()).hexdigest()[:8]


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


@sweep
def _entries(i: Span, a: Vector) -> Lanes:
    return a[i]


@helper
def total(a: Vector) -> float:
    """Σ aᵢ."""
    return _entries(0, a.size, a)


@helper
def dot(a: Vector, b: Vector) -> float:
    """Σ aᵢbᵢ over the length of `a`."""
    return steps.dot(0, a.size, a, b)


@helper
def add_to(target: Vector, a: Vector) -> None:
    """Add the start of `a` to the whole of `target`."""
    for i in range(target.size):
        target[i] += a[i]
