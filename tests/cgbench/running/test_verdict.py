"""What is recorded for a user's solver, well behaved or not."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import OptimizeResult, minimize

EXAMPLE = Path(__file__).parents[3] / "examples" / "spectral_gradient.py"


@pytest.fixture
def bowl(toy):
    """f = x²/2 from x = 1. Halving x meets the rule at step 24, which is evaluation 25."""
    return lambda **box: toy(lambda x: (x @ x / 2, x.copy()), [1.0], **box)


def halving(report, steps=100, then=lambda x: OptimizeResult(x=x)):
    def method(fun, x0, jac, callback, **_):
        x, g = x0, jac(x0)
        for _ in range(steps):
            x -= g / 2  # in place
            g[:] = np.nan  # its own copy to spoil
            fun(x)
            g = jac(x)
            if report(callback, x):
                break
        return then(x)

    return method


def polite(callback, x):
    try:
        callback(x)
    except StopIteration:
        return True


def swallowing(callback, x):
    with contextlib.suppress(BaseException):
        callback(x)


@pytest.mark.parametrize(
    "report",
    [
        polite,
        swallowing,
        lambda callback, x: callback(x),
        lambda callback, x: callback(list(x), "state"),
        lambda callback, x: callback(intermediate_result=OptimizeResult(x=x)),
        lambda callback, x: callback(OptimizeResult(x=x)),
        lambda callback, x: next(callback(x) for _ in "."),  # StopIteration as RuntimeError
    ],
)
def test_the_rule_stops_it_however_it_calls_back(solve, bowl, report):
    row = solve(halving(report), bowl())
    assert (row["status"], row["LIT"], row["IF"], row["gnorm"]) == ("converged", 24, 25, 2.0**-24)


def test_without_a_callback_it_runs_to_its_own_end(solve, bowl):
    silent = halving(lambda *_: None, 40, lambda x: OptimizeResult(x=x, nit=40))
    row = solve(silent, bowl())
    assert (row["status"], row["LIT"], row["IF"]) == ("converged", 40, 41)
    assert "never called the callback" in row["message"]
    row = solve(silent, bowl(), max_evals=10)
    assert (row["status"], row["LIT"], row["IF"], row["gnorm"]) == ("max-evals", None, 10, 2.0**-9)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (OptimizeResult(x=[1.0], fun=0.0, jac=[0.0], success=True), "claimed success"),
        (OptimizeResult(x=[np.nan], success=True), "not finite"),
        (OptimizeResult(x=[np.inf], success=True), "not finite"),
        (OptimizeResult(x=[0.0, 0.0]), "no x of 1 numbers"),
        (OptimizeResult(x="done"), "no x"),
        (None, "returned a NoneType"),
    ],
)
def test_the_returned_point_decides(solve, bowl, result, message):
    row = solve(halving(polite, 3, lambda x: result), bowl())
    assert row["status"] == "failed"
    assert message in row["message"]


@pytest.mark.parametrize("result", [OptimizeResult(x=[1e-3]), OptimizeResult(x=[np.nan]), None])
def test_a_run_that_the_harness_stopped_is_judged_at_that_iterate(solve, bowl, result):
    row = solve(halving(polite, then=lambda x: result), bowl())
    assert (row["status"], row["message"], row["gnorm"]) == ("converged", "", 2.0**-24)


def test_a_stop_that_a_second_evaluation_does_not_confirm_is_explained(solve, toy):
    slopes = iter([1e-8])  # once, at x = 0.5

    def noisy(x):
        return x[0], np.array([next(slopes, 1.0) if x[0] == 0.5 else 1.0])

    row = solve(halving(polite), toy(noisy, [1.0]))
    assert (row["status"], row["gnorm"]) == ("converged", 1e-8)
    assert "a second test there failed; f or g changes" in row["message"]


def test_a_failure_on_a_noisy_function_says_so(solve, toy):
    draws = iter(range(100))
    noisy = toy(lambda x: (next(draws), np.ones(1)), [1.0])
    assert "changes between evaluations" in solve(halving(polite, 3), noisy)["message"]
    assert "changes" not in solve(halving(polite, 3))["message"]


def test_a_modest_solver_still_converges(solve, bowl):
    row = solve(halving(polite, then=lambda x: {"x": x, "success": False, "nit": 1}), bowl())
    assert (row["status"], row["LIT"]) == ("converged", 24)


@pytest.mark.parametrize("caught", [Exception, BaseException])
def test_catching_exceptions_buys_no_evaluations(solve, toy, caught):
    seen = set()

    def method(fun, x0, **_):
        for k in range(100):
            with contextlib.suppress(caught):
                fun([k + 1])
        return OptimizeResult(x=x0, success=True)

    row = solve(method, toy(lambda x: (seen.add(x[0]) or 1.0, np.ones(1)), [1.0]), max_evals=7)
    assert (row["status"], row["IF"]) == ("max-evals", 7)
    assert max(seen) == 7


def test_a_solver_stuck_at_one_point_is_stopped(solve):
    row = solve(lambda fun, x0, **_: all(fun(x0) for _ in range(10**9)))
    assert (row["status"], row["IF"]) == ("failed", 1)
    assert "stuck" in row["message"]


@pytest.mark.parametrize("error", [KeyError("k"), SystemExit(3), ValueError("a\n\x1b[31m" * 999)])
def test_an_exception_is_one_line_with_its_place_and_the_counts(solve, bowl, error):
    def fail(x):
        raise error

    row = solve(halving(polite, 3, fail), bowl())
    assert (row["status"], row["IF"], row["gnorm"]) == ("error", 4, 1 / 8)
    assert row["message"].startswith(type(error).__name__)
    assert "(test_verdict.py:" in row["message"]
    assert row["message"].isprintable()
    assert len(row["message"]) < 600


def test_a_point_of_the_wrong_size_never_reaches_the_problem(solve):
    assert "n = 4" in solve(lambda fun, x0, **_: fun(x0[:2]))["message"]


def test_tol_goes_to_a_method_that_names_it(solve):
    got = []
    solve(lambda fun, x0, tol=None, **others: got.append(tol), tol=1e-3)
    solve(lambda fun, x0, **others: got.append(others.get("tol")), tol=1e-3)
    assert got == [1e-3, None]


def test_a_randomised_solver_repeats_itself(solve):
    def method(fun, x0, **_):
        return np.random.random(4)

    assert solve(method)["f"] == solve(method)["f"] != solve(method, noise_seed=1)["f"]


class TestBounds:
    def test_a_method_that_drops_them_is_unsupported(self, solve, bowl):
        for method in (halving(polite), lambda fun, x0, jac: x0):
            row = solve(method, bowl(lower=0.3))
            assert row["status"] == "unsupported"
            assert "bounds" in row["message"]

    def test_a_method_may_decline_them(self, solve, bowl):
        def method(fun, x0, bounds=None, **_):
            raise NotImplementedError("no boxes")

        row = solve(method, bowl(lower=0.3))
        assert (row["status"], row["message"]) == ("unsupported", "no boxes")
        assert solve(method, bowl())["status"] == "error"

    def test_a_method_that_takes_and_ignores_them_fails(self, solve, bowl):
        row = solve(lambda fun, x0, bounds, **k: halving(polite)(fun, x0, **k), bowl(lower=0.3))
        assert row["status"] == "failed"
        assert "outside the bounds" in row["message"]
        assert row["trace_f"][-1] == 0.5**2 / 2  # lower values outside the box do not count

    def test_a_method_may_pass_them_on(self, solve, bowl):
        row = solve(lambda fun, x0, **k: minimize(fun, x0, method="TNC", **k), bowl(lower=0.3))
        assert (row["status"], row["f"]) == ("converged", pytest.approx(0.3**2 / 2))


@pytest.mark.parametrize("upper", [np.inf, 0.5])
def test_the_example_solves_with_and_without_bounds(solve, toy, upper):
    row = solve(f"{EXAMPLE}::spg:memory=5", toy(upper=upper))
    assert (row["status"], row["message"]) == ("converged", "")
