"""The trace of a run, and the cost of first reaching a level of f."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgbench import read_results
from cgbench.results import traces
from cgbench.results.store import write_results
from cgbench.results.traces import first_reaching, trace_columns


def trace(values, exact=True):
    columns = trace_columns(values, {}, exact)
    return list(columns["trace_IF"]), list(columns["trace_f"])


def reached(row, level):
    return first_reaching(pd.DataFrame([row]), pd.Series([level])).iloc[0].to_dict()


@pytest.mark.parametrize("exact", [True, False])
def test_by_hand(exact):
    assert trace([5, 7, 3, np.nan, 4, 1, -np.inf, 2], exact) == ([1, 3, 6, 8], [5, 3, 1, 1])
    assert trace([], exact) == ([], [])
    counts, values = trace([np.nan, 2.0], exact)
    assert (counts, values[1]) == ([1, 2], 2)
    assert np.isnan(values[0])


@settings(derandomize=True, database=None, deadline=None, max_examples=50)
@given(st.lists(st.floats(), min_size=1, max_size=60), st.booleans())
def test_any_history_gives_true_points_from_first_to_last(history, exact):
    counts, values = trace(history, exact)
    assert (counts[0], counts[-1]) == (1, len(history))
    assert counts == sorted(set(counts))
    for count, value in zip(counts, values, strict=True):
        finite = [f for f in history[:count] if np.isfinite(f)]
        assert value == min(finite) if finite else np.isnan(value)


def test_an_exact_trace_gives_the_cost_of_any_level_after_a_round_trip(tmp_path):
    f = np.exp(np.cumsum(np.random.default_rng(0).normal(-0.01, 0.02, 3000)))
    row = {"problem": "P", "solver": "s", "status": "failed", "IF": f.size, "nf": f.size, "ng": 0}
    write_results(pd.DataFrame([row | trace_columns(f, {})]), tmp_path / "r.parquet")
    levels = pd.Series([*f[::7], 0.0])
    rows = read_results(tmp_path / "r.parquet").loc[[0] * len(levels)].reset_index()
    costs = first_reaching(rows, levels)
    assert rows.trace_exact.all()
    assert list(costs.IF[:-1]) == list(costs.nf[:-1]) == [np.argmax(f <= v) + 1 for v in f[::7]]
    assert (costs.ng[:-1] == 0).all()
    assert costs.nh.isna().all()  # the row does not say
    assert costs.iloc[-1].isna().all()  # never reached


def test_a_run_that_is_too_long_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr(traces, "MAX_POINTS", 1000)
    f = 3 + np.exp(-np.cumsum(np.random.default_rng(0).exponential(1e-4, 200_000)))
    columns = trace_columns(f, {})
    counts, values = columns["trace_IF"], columns["trace_f"]
    assert len(counts) < 140
    assert not columns["trace_exact"]

    def first(level):
        return np.argmax(f <= level) + 1, counts[np.argmax(values <= level)]

    for level in f[::997]:
        true, thinned = first(level)
        assert true <= thinned <= 1.1 * true
    for tau in (1e-1, 1e-3, 1e-5, 1e-7):
        true, thinned = first(f[-1] + tau * (f[0] - f[-1]))
        assert true == thinned


def test_calls_for_f_and_g_are_traced_apart(solve, toy):
    def method(fun, x0, jac, **_):
        fun([8.0]), jac([8.0]), fun([9.0]), fun([4.0]), jac([4.0]), jac([5.0]), fun([2.0])

    row = solve(method, toy(lambda x: (x[0], np.ones(1)), [8.0]))
    assert reached(row, 4.5) == {"IF": 3, "nf": 3, "ng": 2, "nh": 0}
    assert reached(row, 2) == {"IF": 5, "nf": 4, "ng": 3, "nh": 0}


@pytest.mark.parametrize("solver", ["cg-lbfgs-2", "lbfgsb"])
def test_a_point_costs_f_and_g_however_a_solver_asks_for_them(solve, solver):
    costs = reached(solve(solver), 1.0)
    assert costs["IF"] == costs["nf"] == costs["ng"] > 1
