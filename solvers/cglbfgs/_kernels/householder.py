"""Householder QR of a few long columns, which are stored as the rows of A."""

import math

from cglbfgs._jit import kernel
from cglbfgs._kernels import Vector


@kernel
def _reflect(u: Vector, v: Vector) -> None:
    """v ← (I − 2uuᵀ) v."""
    uv = 0.0
    for i in range(v.size):
        uv += u[i] * v[i]
    for i in range(v.size):
        v[i] -= 2.0 * uv * u[i]


@kernel
def factorise(A: Vector, n: int, R: Vector) -> None:
    """Write the triangular factor to R, and the j-th unit reflector over A[j, j:n].

    A column in the span of those before it gets a zero reflector, which is the identity.
    """
    for j in range(R.shape[0]):
        u = A[j, j:n]
        uu = 0.0
        for i in range(u.size):
            uu += u[i] * u[i]
        R[j, j] = -math.copysign(math.sqrt(uu), u[0])
        u[0] -= R[j, j]
        scale = 1.0 / math.sqrt(2.0 * abs(R[j, j] * u[0])) if uu > 1e-300 else 0.0
        for i in range(u.size):
            u[i] *= scale
        for column in range(j + 1, R.shape[1]):
            _reflect(u, A[column, j:n])
            R[j, column] = A[column, j]


@kernel
def solve_transposed(A: Vector, C: Vector, root: float, v: Vector) -> None:
    """v ← D⁻ᵀv for D = F Q and F = diag(C, root·I), equation (4.33)."""
    size = C.shape[0]
    for j in range(size):
        _reflect(A[j, j : v.size], v[j:])
    for i in range(size):
        for j in range(i):
            v[i] -= C[j, i] * v[j]
        v[i] /= C[i, i]
    tail = v[size:]
    for i in range(tail.size):
        tail[i] *= 1.0 / root


@kernel
def solve(A: Vector, C: Vector, root: float, v: Vector) -> None:
    """v ← D⁻¹v, equation (4.34)."""
    size = C.shape[0]
    tail = v[size:]
    for i in range(tail.size):
        tail[i] *= 1.0 / root
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            v[i] -= C[i, j] * v[j]
        v[i] /= C[i, i]
    for j in range(size - 1, -1, -1):
        _reflect(A[j, j : v.size], v[j:])
