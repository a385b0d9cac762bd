"""The same bits on every processor. Inputs are made with exact operations only."""

import hashlib

import numpy as np

import sifkit
from sifkit import pycutest
from sifkit.elementary import FUNCTIONS, evaluate


def digest(*arrays):
    """Processors differ in the bits of a NaN, so all are made alike."""
    values = np.concatenate([np.ravel(array) for array in arrays])
    return hashlib.sha256(np.where(np.isnan(values), -7.0, values).tobytes()).hexdigest()[:16]


def spread(size, step):
    """Return numbers that cover (-0.9, 0.9)."""
    return 1.8 * (np.arange(1, size + 1) * step % 1) - 0.9


def test_the_elementary_functions():
    """The committed results depend on these bits, so they must not change between releases."""
    x = spread(4200, 0.6180339887)
    x = np.concatenate([x, 30 * x, np.ldexp(x, np.arange(x.size) // 2 - 1075)])
    y = 9 * spread(x.size, 0.4142135623)
    values = [
        evaluate(name, *(x, y)[: 1 + (name in ("pow", "atan2"))]) for name in sorted(FUNCTIONS)
    ]
    assert digest(*values) == "7602aa4d453d9252"


def test_every_method_of_a_problem(samples):
    problem = sifkit.load(samples["WAVES"])
    x, v, y = spread(problem.n, 0.618), spread(problem.n, 0.414), spread(problem.m, 0.732)
    (c, jacobian), hessian = problem.cj(x), problem.hess(x, y)
    products = problem.jprod(x, v), problem.jtprod(x, y), problem.hprod(x, v, y)
    lagrangian = pycutest.import_problem(samples["WAVES"]).lag(x, y, gradient=True)
    values = [*problem.fg(x), c, jacobian.data, hessian.data, *products, *lagrangian]
    assert all(np.isfinite(value).all() for value in values)
    assert digest(*values) == "6053dd9165b0d97d"
