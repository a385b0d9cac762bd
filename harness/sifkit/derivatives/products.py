"""The kernels that give vectors: values, gradients and products. `chain` has the notation."""

import numpy as np

from sifkit.derivatives.chain import Chain
from sifkit.derivatives.submodel import Submodel
from sifkit.machine.kernel import Kernel


def values(sub: Submodel, name: str) -> Kernel:
    """x -> the functions' values"""
    chain = Chain(sub)
    chain.evaluate(order=0, with_values=True)
    return chain.program.finish({"x": chain.x}, {name: chain.values})


def value_and_gradient(sub: Submodel) -> Kernel:
    """x -> the value and the gradient of a submodel with one function"""
    chain = Chain(sub)
    chain.evaluate(order=1, with_values=True)
    return chain.program.finish({"x": chain.x}, {"f": chain.values, "g": chain.gradient()})


def lagrangian(sub: Submodel, order: int) -> Kernel:
    """x, y -> f + yᵀc, and its gradient if `order` is 1"""
    chain, count = Chain(sub), sub.function_count
    y = chain.program.cells(count, np.ones(1))
    chain.evaluate(order, with_values=True, multipliers=y)
    total = chain.program.sums(np.zeros(1), np.zeros(count, int), np.ones(count), chain.values, y)
    outputs = {"f": total, "g": chain.gradient()} if order else {"f": total}
    return chain.program.finish({"x": chain.x, "y": y[1:]}, outputs)


def transposed_jacobian_product(sub: Submodel) -> Kernel:
    """x, y -> Jᵀy"""
    chain = Chain(sub)
    y = chain.program.cells(sub.function_count)
    chain.evaluate(order=1, multipliers=y)
    return chain.program.finish({"x": chain.x, "y": y}, {"g": chain.gradient()})


def jacobian_product(sub: Submodel) -> Kernel:
    """x, v -> Jv"""
    chain = Chain(sub)
    chain.evaluate(order=1)
    v, changes = chain.argument_changes(np.ones(sub.scales.size, bool))
    result = chain.program.sums(
        np.zeros(sub.function_count), sub.functions, chain.d1.weights, changes, chain.d1.cells
    )
    return chain.program.finish({"x": chain.x, "v": v[: chain.n]}, {"c": result})


def hessian_product(sub: Submodel) -> Kernel:
    """x, v, y₀, the other y -> Hv, where H is the Hessian of the functions' sum with weights y"""
    chain = Chain(sub)
    program, y = chain.program, chain.program.cells(sub.function_count)
    chain.evaluate(order=2, multipliers=y)
    v, changes = chain.argument_changes(chain.curved)
    adjoints = chain.element_adjoints()
    entries = chain.curved[sub.rows] & chain.varies[sub.columns]
    rows, columns = sub.rows[entries], sub.columns[entries]
    curved = np.flatnonzero(chain.curved)
    scaled = program.sums(
        np.zeros(chain.curved.size), curved, np.ones(curved.size), changes[curved], chain.d2[curved]
    )
    result = chain.spread(columns, sub.weights[entries], scaled[rows])
    read = chain.is_read_by(chain.curved)
    for elements in chain.elements:
        elements.add_hessian_product(result, adjoints, v, read)
    inputs = {"x": chain.x, "v": v[: chain.n], "objective": y[:1], "y": y[1:]}
    return program.finish(inputs, {"g": result.cells[: chain.n]})
