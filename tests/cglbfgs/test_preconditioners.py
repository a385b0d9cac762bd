"""H g and DᵀD against the dense BFGS recursion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cglbfgs
from cglbfgs._factored import Factored
from cglbfgs._kernels import dense
from cglbfgs._objective import Objective
from cglbfgs._options import MethodOptions
from cglbfgs._pairs import Pairs
from cglbfgs._point import Point
from cglbfgs._preconditioners import Compact
from cglbfgs._vectors import Sweeps


def stored(n, steps):
    pairs = Pairs(len(steps) + 1, Sweeps(n))
    for s, y in steps:
        slot = pairs.next_slot()
        pairs.s[slot][:], pairs.y[slot][:] = s, y
        pairs.push(y @ y / (s @ y), s @ y)
    return pairs


def random_steps(n, m, seed):
    rng = np.random.default_rng(seed)
    return [(s, s * rng.uniform(0.5, 5, n)) for s in rng.standard_normal((m, n))]


def times(H, g):
    objective = Objective(lambda x: (0.0, g), True, (), g.size, None, MethodOptions())
    point = Point(objective, g, Sweeps(g.size))
    point.start()
    gh, _ = H.prepare(point)
    h = np.empty(g.size)
    H.combine(point, 1.0, 0.0, point.g, h)
    assert_allclose(gh, g @ h, rtol=1e-9)
    return h


@pytest.mark.parametrize("way", [Compact, Factored])
@given(n=st.integers(1, 40), m=st.integers(0, 6), seed=st.integers(0, 1000))
def test_product_matches_the_dense_recursion(way, dense_bfgs, n, m, seed):
    steps = random_steps(n, m, seed)
    pairs = stored(n, steps)
    g = np.random.default_rng(seed + 1).standard_normal(n)
    expected = np.linalg.solve(dense_bfgs(n, pairs.gamma, steps), g)
    H = way(pairs, max(m, 1), Sweeps(n))
    assert_allclose(times(H, g), expected, atol=1e-10)
    assert_allclose(H.inverse_hessian() @ g, expected, atol=1e-10)


@pytest.mark.parametrize("way", [Compact, Factored])
@pytest.mark.parametrize("n", [1025, 70_001])
def test_product_across_blocks_and_chunks(way, n):
    H = way(stored(n, random_steps(n, 3, 0)), 3, Sweeps(n))
    g = np.random.default_rng(1).standard_normal(n)
    assert_allclose(times(H, g), H.inverse_hessian() @ g, atol=1e-12)


def test_the_whole_matrix_forgets_a_first_guess_that_was_1e20_times_too_large():
    A, R = np.array([[2.0, 1], [1, 3]]), 1e10 * np.eye(2)
    for s in np.array([[1.0, 2], [7, -4]]):  # conjugate steps
        dense.update(R, s, A @ s, 1.0, np.zeros((3, 2)))
    assert_allclose(R.T @ R, A, rtol=1e-4)


def dependent_steps(n):
    (s1, y1), (s2, y2) = random_steps(n, 2, 3)
    return [(s1, y1), (s2, y2), (1e-6 * s1, 1e-6 * y1), (s1 + s2, y1 + y2), (s2, 2 * s2)]


@pytest.mark.parametrize("n", [1, 3, 10, 25])
@pytest.mark.parametrize("make", [lambda n: random_steps(n, 5, 2), dependent_steps])
def test_the_factor_squares_to_b(n, make, dense_bfgs):
    steps = make(n)
    pairs = stored(n, steps)
    H = Factored(pairs, 5, Sweeps(n))
    U = H._U[:, :n].T
    Q = np.eye(n) - U @ H._T.T @ U.T
    F = np.sqrt(pairs.gamma) * np.eye(n)
    F[: len(H._C), : len(H._C)] = np.triu(H._C)
    assert_allclose(Q @ Q.T, np.eye(n), atol=1e-12)
    assert_allclose(np.tril(Q @ np.reshape(steps, (-1, n)).T, -1), 0, atol=1e-12)
    assert_allclose((F @ Q).T @ (F @ Q), dense_bfgs(n, pairs.gamma, steps), atol=1e-10)


def test_dependent_pairs_give_way_to_newer_ones():
    steps = [*random_steps(10, 1, 9), *dependent_steps(10)]
    pairs = stored(10, steps)
    pairs.drop_dependent()
    assert_allclose([pairs.s[slot] for slot in pairs.held], [steps[i][0] for i in (0, 4, 5)])


@pytest.mark.parametrize("apply", ["compact", "qr"])
def test_no_more_pairs_than_dimensions_are_used(apply, rosenbrock, searches, dense_bfgs):
    result = cglbfgs.lbfgs(rosenbrock, [-1.2, 1.0], jac=True, skip_dependent=True, apply=apply)
    assert result.success
    a, b, c = searches[4:7]
    steps = [(b.x - a.x, b.g - a.g), (s := c.x - b.x, y := c.g - b.g)]
    assert_allclose(c.d, -np.linalg.solve(dense_bfgs(2, y @ y / (s @ y), steps), c.g), rtol=1e-7)
