"""Noise in the value of f, and in how f and g round."""

import numpy as np
import pytest
from scipy.optimize import rosen

from cgbench import Problem
from cgbench.running.noise import rounding_factor

START = [-1.2, 1, -1.2, 1]


def seen_by_solver(solve, **settings):
    seen = []

    def method(fun, x0, jac, **_):
        for k in range(200):
            x = x0 + k % 2
            seen.append((fun(x) / rosen(x) - 1, fun(x) / rosen(x) - 1, jac(x)[0]))

    return solve(method, **settings), *np.transpose(seen)


def test_the_solver_sees_noise_and_the_row_does_not(solve):
    plain, _, _, true_slopes = seen_by_solver(solve)
    row, noise, again, slopes = seen_by_solver(solve, f_noise=0.1)
    assert -0.1 <= noise.min() < -0.09 < 0.09 < noise.max() <= 0.1
    assert len(set(noise)) == row["IF"] == 200
    assert np.array_equal(noise, again)  # asking again at the latest point is no evaluation
    assert np.array_equal(slopes, true_slopes)
    assert (row["f"], list(row["trace_f"])) == (plain["f"], list(plain["trace_f"]))


def test_the_noise_is_fixed_by_the_seed(solve):
    noise = seen_by_solver(solve, f_noise=0.5)[1]
    assert noise[:2] == pytest.approx([-0.0564108127118, -0.2901347269507], abs=1e-12)
    assert not np.allclose(noise, seen_by_solver(solve, f_noise=0.5, noise_seed=1)[1])


@pytest.mark.parametrize("solver", ["cg-lbfgs-2", "lbfgsb", "scipy-nelder-mead"])
def test_noise_reaches_every_kind_of_solver(solve, solver):
    plain, noisy = (solve(solver, f_noise=size, max_evals=300) for size in (0, 0.5))
    assert list(plain["trace_f"]) != list(noisy["trace_f"])
    assert noisy["f0"] == noisy["trace_f"][0] == rosen(START)


def test_residuals_carry_the_noise_of_f(solve):
    seen = []

    def method(fun, x0, residuals, **_):
        seen.extend([np.sum(residuals(x0) ** 2) / 2, fun(x0)])

    line = {"type": "eq", "fun": lambda x: x, "jac": lambda x: np.eye(2)}
    problem = Problem.from_functions("LINE", None, [3, 4], constraints=line)
    assert solve(method, problem, f_noise=0.5, least_squares=True)["f0"] == 12.5
    assert seen[0] == pytest.approx(seen[1])
    assert seen[0] != pytest.approx(12.5)


def test_rounding_seeds_give_distinct_factors_below_2000_ulps():
    ks = [(rounding_factor(seed) - 1) * 2**52 for seed in (*range(1, 40), 1999)]
    assert ks[:3] == [403, 994, 1974]
    assert len(set(ks)) == len(ks)
    assert all(k.is_integer() and 0 < k < 2000 for k in ks)


def test_a_rounding_seed_scales_f_and_g_and_leaves_the_start(solve):
    plain, rounded = solve("cg-lbfgs-2"), solve("cg-lbfgs-2", rounding_seed=2)
    for column in ("f0", "gnorm0"):
        assert rounded[column] == rounding_factor(2) * plain[column] != plain[column]
    assert rounded["trace_f"][0] == rounded["f0"]
    assert (rounded["xnorm0"], rounded["fingerprint"]) == (plain["xnorm0"], plain["fingerprint"])
