import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cgbench.running.verdict import thin


def test_by_hand():
    assert thin([5, 7, 3, np.nan, 4, 1, -np.inf, 2]) == ([1, 3, 6, 8], [5, 3, 1, 1])
    assert thin([]) == ([], [])
    counts, values = thin([np.nan, 2.0])
    assert (counts, values[1]) == ([1, 2], 2)
    assert np.isnan(values[0])


@given(st.lists(st.floats(), min_size=1, max_size=60))
def test_any_history_gives_true_points_from_first_to_last(history):
    counts, values = thin(history)
    assert (counts[0], counts[-1]) == (1, len(history))
    assert counts == sorted(set(counts))
    for count, value in zip(counts, values, strict=True):
        finite = [f for f in history[:count] if np.isfinite(f)]
        assert value == min(finite) if finite else np.isnan(value)


def test_a_full_budget_thins_to_few_points_that_serve_a_data_profile():
    f = 3 + np.exp(-np.cumsum(np.random.default_rng(0).exponential(1e-4, 200_000)))
    counts, values = map(np.array, thin(f))
    assert len(counts) < 140

    def first(level):
        return np.argmax(f <= level) + 1, counts[np.argmax(values <= level)]

    for level in f[::997]:
        true, thinned = first(level)
        assert true <= thinned <= 1.1 * true
    for tau in (1e-1, 1e-3, 1e-5, 1e-7):
        true, thinned = first(f[-1] + tau * (f[0] - f[-1]))
        assert true == thinned
