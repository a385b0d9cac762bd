"""Every method gives the same bits on every processor.

`.ci/run` repeats this file on imitated processors. After a change that is meant to move iterates,
``python tests/cglbfgs/test_bits.py`` prints the new table.
"""

import hashlib

import numpy as np
import pytest
from scipy.sparse import diags_array

import cglbfgs


def valley(x):
    """A Rosenbrock function with unlike terms, in arithmetic that rounds alike everywhere."""
    weights = 1.0 + np.arange(x.size - 1) % 7 * 9.0
    t, u = x[1:] - x[:-1] * x[:-1], x - 1.0
    g = 2.0 * u
    g[1:] += 2.0 * weights * t
    g[:-1] -= 4.0 * weights * t * x[:-1]
    return np.cumsum(weights * t * t)[-1] + np.cumsum(u * u)[-1], g


BAND = diags_array([-0.3, 1.0, -0.3], offsets=[-1, 0, 1], shape=(53, 53)) * 0.01
BOX = {"bounds": [(-0.5, 0.9), (None, None), (0.2, None)] * 17 + [(None, 0.7)] * 2}
CASES = {
    **{name: (name, 53, {}) for name in cglbfgs.METHODS},
    **{f"{name}, bounds": (name, 53, BOX) for name in cglbfgs.METHODS},
    "cg-lbfgs-1, qr": ("cg-lbfgs-1", 601, {"apply": "qr"}),
    "cg-lbfgs-2, qr, bounds": ("cg-lbfgs-2", 53, {"apply": "qr", **BOX}),
    "cg-lbfgs-2, two chunks": ("cg-lbfgs-2", 70_001, {"maxiter": 12}),
    "lbfgs, dependent pairs": ("lbfgs", 3, {"skip_dependent": True}),
    "cg, dense matrix": ("cg", 53, {"preconditioner": BAND.toarray()}),
    "cg, sparse matrix": ("cg", 53, {"preconditioner": BAND}),
    "cg, diagonal": ("cg", 53, {"preconditioner": lambda x: 1.0 / (1.0 + x * x)}),
    "cg-lbfgs-plus, few variables": ("cg-lbfgs-plus", 7, {"maxiter": 20}),
    "cg-lbfgs-plus, differences": ("cg-lbfgs-plus", 7, {"jac": None}),
}


def outcome(case):
    method, n, options = CASES[case]
    options = {"jac": True, "maxiter": 150} | options
    fun = valley if options["jac"] else lambda x: valley(x)[0]
    result = cglbfgs.minimize(fun, np.arange(n) % 5 * 0.3 - 1.0, method=method, **options)
    return result.nfev, hashlib.sha256(result.x.tobytes()).hexdigest()[:12]


EXPECTED = {
    "cg-lbfgs-1": (176, "39a88f2ddf20"),
    "cg-lbfgs-2": (191, "b67a0f6b15fc"),
    "cg": (279, "03b166b9c986"),
    "lbfgs": (162, "dd176f4e8429"),
    "cg-lbfgs-plus": (152, "19b2d3762341"),
    "cg-lbfgs-1, bounds": (180, "7e82fa218b6e"),
    "cg-lbfgs-2, bounds": (208, "538f9eb8f3cb"),
    "cg, bounds": (478, "c4d3300c4f2c"),
    "lbfgs, bounds": (140, "13ca03909365"),
    "cg-lbfgs-plus, bounds": (118, "c2ef8597be5d"),
    "cg-lbfgs-1, qr": (172, "54a99733cf53"),
    "cg-lbfgs-2, qr, bounds": (208, "5caae7472389"),
    "cg-lbfgs-2, two chunks": (20, "5bc75005b827"),
    "lbfgs, dependent pairs": (25, "3c9ee4c5d6ee"),
    "cg, dense matrix": (276, "c3a27fabf118"),
    "cg, sparse matrix": (276, "1c2ed6e140de"),
    "cg, diagonal": (273, "32d1bd543055"),
    "cg-lbfgs-plus, few variables": (30, "f9884b368d73"),
    "cg-lbfgs-plus, differences": (298, "1b2ef94f4aae"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_bits_of_a_solve(case):
    assert outcome(case) == EXPECTED[case]


if __name__ == "__main__":
    print("EXPECTED =", {case: outcome(case) for case in CASES})
