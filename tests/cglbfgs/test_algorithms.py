"""The driver against the paper's formulas, written again with dense matrices."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import cholesky
from scipy.optimize import rosen, rosen_der
from scipy.sparse import diags_array
from scipy.sparse.linalg import aslinearoperator

import cglbfgs
from cglbfgs import _plus

PAPER = ["cg-lbfgs-1", "cg-lbfgs-2", "cg"]


def shortest_residual(D, g, old_g, old_d, beta="pr", clip=True):
    """d and ‖d̂‖² by (2.3)-(2.6) and (3.1), in the scaled space itself."""
    g_hat, old_g_hat = np.linalg.solve(D.T, g), np.linalg.solve(D.T, old_g)
    b = g_hat @ g_hat / abs((g_hat - old_g_hat) @ g_hat) if beta == "pr" else 1.0
    end = -b * (D @ old_d)
    weight = np.linalg.lstsq((g_hat - end)[:, None], -end)[0][0]
    weight = np.clip(weight, 0, 1) if clip else weight
    d_hat = -(weight * g_hat + (1 - weight) * end)
    return np.linalg.solve(D, d_hat), d_hat @ d_hat


def pairs_for(method, k, pairs, m, nr):
    """The pairs that iteration k rebuilds from, or None on a conjugate gradient step."""
    j = k % nr
    if method == "cg":
        return [] if k == 0 else None
    if method == "cg-lbfgs-1":
        return pairs[max(0, k - j - 1) :] if j < m else None
    return pairs[-m:] if j == 0 else None


@pytest.mark.parametrize(
    "options", [{}, {"beta": "fr"}, {"clip": False}], ids=["paper", "fr", "unclipped"]
)
@pytest.mark.parametrize(
    ("name", "m", "nr", "apply"),
    [
        ("cg", 0, 1, None),
        ("cg-lbfgs-1", 4, 10, "compact"),
        ("cg-lbfgs-1", 2, 2, "compact"),
        ("cg-lbfgs-1", 4, 10, "qr"),
        ("cg-lbfgs-2", 3, 5, "compact"),
        ("cg-lbfgs-2", 3, 5, "qr"),
        ("cg-lbfgs-2", 5, 3, "compact"),
        ("cg-lbfgs-2", 1, 4, "compact"),
        ("cg-lbfgs-2", 4, 1, "compact"),
    ],
)
def test_each_direction_is_the_papers(
    name, m, nr, apply, options, rosenbrock, searches, dense_bfgs
):
    if name != "cg":
        options = {**options, "m": m, "nr": nr, "apply": apply}
    x0 = np.random.default_rng(0).uniform(-2, 2, 12)
    cglbfgs.minimize(rosenbrock, x0, jac=True, method=name, maxiter=40, **options)

    assert len(searches) == 40
    pairs = []
    for k, now in enumerate(searches):
        before = searches[k - 1]
        if k:
            pairs.append((now.x - before.x, now.g - before.g))
        if (used := pairs_for(name, k, pairs, m, nr)) is not None:
            gamma = pairs[-1][1] @ pairs[-1][1] / (pairs[-1][0] @ pairs[-1][1]) if k else 1.0
            B = dense_bfgs(12, gamma, used)
            d = -np.linalg.solve(B, now.g)
            sigma, first = d @ B @ d, 1.0 if k else 1 / np.linalg.norm(d)
        else:
            variant = {key: options[key] for key in ("beta", "clip") if key in options}
            d, sigma = shortest_residual(cholesky(B), now.g, before.g, before.d, **variant)
            first = before.step * (before.g @ before.d) / (now.g @ d)
        assert_allclose(now.d, d, atol=1e-7 * np.linalg.norm(d))
        assert_allclose([now.sigma, now.first], [sigma, first], rtol=1e-6)


@pytest.mark.parametrize("clip", [True, False])
@pytest.mark.parametrize("name", PAPER)
def test_each_accepted_step_meets_the_step_conditions(name, clip, rosenbrock, x0, searches):
    result = cglbfgs.minimize(rosenbrock, x0, jac=True, method=name, clip=clip)
    accepted = [search for search in searches if search.cause is None]
    assert result.success
    assert len(accepted) == result.nit
    eta = 0.1 if name == "cg" else 0.9
    for search in accepted:
        sigma = search.sigma if clip else -search.g @ search.d  # (2.9)-(2.10) when unclipped
        f, g = rosenbrock(search.x + search.step * search.d)
        assert f - rosenbrock(search.x)[0] <= -1e-4 * search.step * sigma  # (2.7)
        assert abs(g @ search.d) <= eta * sigma * (1 + 1e-9)  # implies (2.8)


@pytest.mark.parametrize("beta", ["pr", "fr"])
@pytest.mark.parametrize("distinct", [1, 3, 6])
def test_finite_termination_on_a_quadratic(distinct, beta, quadratic):
    problem = quadratic(np.repeat(np.arange(1.0, distinct + 1), 5))
    result = cglbfgs.minimize(
        problem.fun, np.zeros(problem.n), jac=True, method="cg", beta=beta, mu=1e-10, eta=1e-8
    )
    assert result.success
    assert result.nit == distinct


@pytest.mark.parametrize("name", ["cg-lbfgs-1", "lbfgs"])
def test_preconditioned_methods_terminate_too(name, quadratic):
    problem = quadratic(np.repeat(np.arange(1.0, 8), 3))
    result = cglbfgs.minimize(problem.fun, np.zeros(21), jac=True, method=name, mu=1e-10, eta=1e-8)
    assert result.success
    assert result.nit == 7


@pytest.mark.parametrize("n", [1, 2, 5, 40])
@pytest.mark.parametrize("name", ["cg-lbfgs-1", "cg-lbfgs-2", "lbfgs"])
def test_both_ways_to_apply_the_preconditioner_give_the_same_iterates(name, n, quadratic):
    problem = quadratic(np.geomspace(1, 50, n))

    def fun(x):
        f, g = problem.fun(x)
        return f + np.sum(x**4), g + 4 * x**3

    paths = {"compact": [], "qr": []}
    for apply, path in paths.items():
        result = cglbfgs.minimize(
            fun, np.ones(n), jac=True, method=name, apply=apply, callback=path.append, tol=1e-6
        )
        assert result.success
    assert_allclose(paths["qr"][:25], paths["compact"][:25], atol=1e-8)


def test_other_readings_change_what_they_name(rosenbrock, x0, searches):
    options = {"gamma": "ss", "carry": False, "first_step": "unit"}
    cglbfgs.minimize(rosenbrock, x0, jac=True, method="cg-lbfgs-1", maxiter=12, **options)
    assert [search.first for search in searches[1:]] == [1.0] * 11
    s, y = searches[10].x - searches[9].x, searches[10].g - searches[9].g
    assert_allclose(searches[10].d, -searches[10].g * (s @ s) / (y @ y), rtol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_the_exact_inverse_hessian_solves_a_quadratic_at_once(form, quadratic):
    problem = quadratic(np.geomspace(1, 1e4, 20))
    H = form(np.linalg.inv(problem.A))
    result = cglbfgs.cg(problem.fun, np.zeros(20), jac=True, preconditioner=H)
    assert (result.success, result.nit, result.nfev) == (True, 1, 2)


@pytest.mark.parametrize("form", [list, diags_array, lambda h: lambda x: h])
def test_a_preconditioner_is_a_change_of_variables(form, rosenbrock, x0):
    scale = np.geomspace(0.5, 2, 6)

    def scaled(z):
        f, g = rosenbrock(scale * z)
        return f, scale * g

    ours, plain = [], []
    options = {"jac": True, "maxiter": 15}
    cglbfgs.cg(rosenbrock, x0, preconditioner=form(scale**2), callback=ours.append, **options)
    cglbfgs.cg(scaled, x0 / scale, preconditioner=np.ones(6), callback=plain.append, **options)
    assert_allclose(ours, scale * np.array(plain), atol=1e-7)


def test_a_preconditioner_that_changes_follows_section_2(rosenbrock, x0, searches):
    def diagonal(x):
        return 1 / (200 + 1200 * x**2)

    assert cglbfgs.cg(rosenbrock, x0, jac=True, preconditioner=diagonal).success
    for before, now in pairwise(searches[:21]):
        d, sigma = shortest_residual(np.diag(diagonal(now.x) ** -0.5), now.g, before.g, before.d)
        assert_allclose(now.d, d, atol=1e-9 * np.linalg.norm(d))
        assert_allclose(now.sigma, sigma, rtol=1e-8)


@pytest.mark.parametrize(
    ("H", "message"),
    [
        (np.ones(5), "6 real numbers"),
        (-np.ones(6), "positive and finite"),
        (lambda x: np.full(6, np.nan), "positive and finite"),
        (np.eye(5), r"shape \(5, 5\)"),
        (-np.eye(6), "not positive definite"),
        ("jacobi", "a diagonal, a matrix"),
    ],
)
def test_a_bad_preconditioner_is_refused(H, message, rosenbrock, x0):
    with pytest.raises(ValueError, match=message):
        cglbfgs.cg(rosenbrock, x0, jac=True, preconditioner=H)


def cubic_pair(before, now, fun):
    """(s, y), scaled to the curvature at the end of a cubic fit."""
    s, y = now.x - before.x, now.g - before.g
    cubic = CubicHermiteSpline([0, 1], [fun(before.x)[0], fun(now.x)[0]], [before.g @ s, now.g @ s])
    return s, y * np.clip(cubic(1, 2) / (s @ y), 0.5, 10)


def conjugate(s, y, pairs):
    """(s, y), made conjugate to the last of `pairs` and added to them."""
    for u, v in pairs[-1:]:
        a, b = s @ v / (u @ v), u @ y / (u @ v)
        left = (s - a * u) @ (y - b * v)
        if a * b > 0 and left > 1e-6 * (s @ y) and (a - b) ** 2 * (u @ v) < 0.1 * left:
            s, y = s - a * u, y - b * v
    pairs.append((s, y))
    return s, y


def misfit(s, y, h):
    return np.log((s @ (s / h)) * (y @ (h * y)) / (s @ y) ** 2)


@pytest.mark.parametrize(("m", "n"), [(1, 11), (10, 25)])
def test_plus_is_bfgs_on_its_diagonal_while_that_explains_the_pairs(m, n, searches, dense_bfgs):
    scale = np.geomspace(1, 30, n)

    def fun(x):
        return rosen(scale * x), scale * rosen_der(scale * x)

    x0 = np.random.default_rng(0).uniform(-2, 2, n) / scale
    cglbfgs.cg_lbfgs_plus(fun, x0, jac=True, maxiter=40, m=m)
    pairs, uses, h, w, total, explained = [], [False], None, 0, 0, 0
    for before, now in pairwise(searches):
        s, y = cubic_pair(before, now, fun)
        h = np.full(n, s @ y / (y @ y)) if h is None else h
        total += 0.1 * (misfit(s, y, 1) - total)
        explained += 0.1 * (misfit(s, y, 1) - misfit(s, y, h) - explained)
        uses.append(explained > (0.3 * total if uses[-1] else 0.6 * total + 0.05))
        w = 0.9 * w + 1e-5 / n
        steps, changes = w * h + s**2 / (s @ y), w / h + y**2 / (s @ y)
        h, w = np.sqrt(steps / changes), np.sqrt(steps * changes)

        s, y = conjugate(s, y, pairs if m > 1 else [])
        initial = h if uses[-1] else np.ones(n)
        B = dense_bfgs(n, y @ (initial * y) / (s @ y) / initial, pairs[-m:] or [(s, y)])
        assert_allclose(now.d, -np.linalg.solve(B, now.g), atol=1e-6 * np.linalg.norm(now.d))
    assert 2 < sum(uses) < 38


@pytest.mark.parametrize(("kind", "n"), [(_plus.Dense, 18), (_plus.OnFace, 60)])
def test_plus_minimises_its_model_over_the_free_variables(kind, n, quadratic, monkeypatch):
    problem, combine, arrivals = quadratic(np.geomspace(1, 30, n)), kind.combine, []

    def checked(H, point, a, b, old, d):
        products = combine(H, point, a, b, old, d)
        inverse, active = H.inverse_hessian(), ~point.free
        assert_allclose((point.g + np.linalg.solve(inverse.todense(), d))[~active], 0, atol=1e-10)
        assert_allclose((point.x + d)[active], -0.1 * np.sign(point.g[active]))
        if kind is _plus.OnFace:  # the secant equation holds in every variable
            assert_allclose(inverse.yk, inverse.sk @ problem.A, atol=1e-6)
        arrivals.append(np.count_nonzero(d[active]))
        return products

    monkeypatch.setattr(kind, "combine", checked)
    cglbfgs.cg_lbfgs_plus(problem.fun, np.zeros(n), jac=True, bounds=[(-0.1, 0.1)] * n, maxiter=9)
    assert len(arrivals) == 9
    assert sum(arrivals) > 0


def test_plus_keeps_the_whole_matrix_of_a_small_problem(rosenbrock, searches):
    x0 = np.random.default_rng(0).uniform(-2, 2, 10)
    cglbfgs.cg_lbfgs_plus(rosenbrock, x0, jac=True, maxiter=30)
    B, pairs = None, []
    for before, now in pairwise(searches):
        s, y = conjugate(*cubic_pair(before, now, rosenbrock), pairs)
        if B is None:
            B = np.eye(10) * (y @ y) / (s @ y)
        elif len(pairs) <= 11:
            B = B * np.clip(s @ y / (s @ B @ s), 0.5, 1)
        B = B - np.outer(B @ s, B @ s) / (s @ B @ s) + np.outer(y, y) / (s @ y)
        assert_allclose(now.d, -np.linalg.solve(B, now.g), atol=1e-7 * np.linalg.norm(now.d))
