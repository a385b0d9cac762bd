"""The kernels that give vectors: values, gradients and products. `chain` has the notation."""

import numpy as np

from sifkit.chain import Chain
from sifkit.parts import Part
from sifkit.program import Kernel


def values(part: Part) -> Kernel:
    """x -> the functions' values"""
    chain = Chain(part)
    chain.evaluate(order=0, with_values=True)
    return chain.program.finish([chain.x], [chain.values])


def value_and_gradient(part: Part) -> Kernel:
    """x -> the value and the gradient of a part with one function"""
    chain = Chain(part)
    chain.evaluate(order=1, with_values=True)
    return chain.program.finish([chain.x], [chain.values, chain.gradient()])


def transposed_jacobian_product(part: Part) -> Kernel:
    """x, y -> Jᵀy"""
    chain = Chain(part)
    y = chain.program.cells(part.function_count)
    chain.evaluate(order=1, multipliers=y)
    return chain.program.finish([chain.x, y], [chain.gradient()])


def jacobian_product(part: Part) -> Kernel:
    """x, v -> Jv"""
    chain = Chain(part)
    chain.evaluate(order=1)
    v, changes = chain.argument_changes(np.ones(part.scales.size, bool))
    result = chain.program.sums(
        np.zeros(part.function_count), part.functions, chain.d1.weights, changes, chain.d1.cells
    )
    return chain.program.finish([chain.x, v[: chain.n]], [result])


def hessian_product(part: Part) -> Kernel:
    """x, v, y₀, the other y -> Hv, where H is the Hessian of the functions' sum with weights y"""
    chain = Chain(part)
    program, y = chain.program, chain.program.cells(part.function_count)
    chain.evaluate(order=2, multipliers=y)
    v, changes = chain.argument_changes(chain.curved)
    adjoints = chain.element_adjoints()
    entries = chain.curved[part.rows] & chain.varies[part.columns]
    rows, columns = part.rows[entries], part.columns[entries]
    curved = np.flatnonzero(chain.curved)
    scaled = program.sums(
        np.zeros(chain.curved.size), curved, np.ones(curved.size), changes[curved], chain.d2[curved]
    )
    result = chain.spread(columns, part.weights[entries], scaled[rows])
    read = chain.is_read_by(chain.curved)
    for elements in chain.elements:
        elements.add_hessian_product(result, adjoints, v, read)
    return program.finish([chain.x, v[: chain.n], y[:1], y[1:]], [result.cells[: chain.n]])
