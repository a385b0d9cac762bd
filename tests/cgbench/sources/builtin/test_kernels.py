"""Properties that every built-in problem has, at any size."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cgbench.errors import CgbenchError
from cgbench.sources import builtin

every_problem = pytest.mark.parametrize("name", builtin.names())

BANDS = {
    "BRYBND": [{"LB": lb, "UB": ub} for lb in (0, 1, 5) for ub in (0, 1, 3)],
    "MANCINO": [{"ALPHA": alpha} for alpha in (0, 1, 5)],
    "VAREIGVL": [{"M": m} for m in (0, 1, 4)],
}


def sized(name, size, **others):
    return {next(iter(builtin._RECIPES[name].parameters)): size, **others}


def smallest(name, **others):
    """The parameters of the four smallest valid sizes."""
    found = []
    for size in range(-1, 20):
        try:
            builtin.check(name, sized(name, size, **others))
        except CgbenchError:
            continue
        found.append(sized(name, size, **others))
    assert len(found) >= 4
    return found[:4]


def point(n):
    return np.random.default_rng(n).uniform(0.5, 1.5, n) * np.where(np.arange(n) % 5, 1, -1)


def central_differences(problem, x, h=1e-5):
    def f(y):
        return problem.value_and_gradient(y)[0]

    return np.array([f(x + step) - f(x - step) for step in h * np.eye(x.size)]) / (2 * h)


@every_problem
def test_gradient_matches_finite_differences(name):
    for params in [*smallest(name), sized(name, 36)]:
        problem = builtin.load(name, params)
        x = point(problem.n)
        g = problem.value_and_gradient(x)[1]
        error = np.abs(g - central_differences(problem, x)).max()
        assert error <= 1e-6 * np.abs(g).max(), params


def test_the_2015_vareigvl_has_the_inconsistent_gradient_of_cutest():
    problem = builtin.load("VAREIGVL", {"N": 9, "EDITION": 2015})
    x = point(10)
    surplus = problem.value_and_gradient(x)[1] - central_differences(problem, x)
    np.testing.assert_allclose(surplus, np.append((2 - 2 / 1.5) * x[:-1], 0), atol=1e-7)


class Checked(np.ndarray):
    """An array that refuses a negative index, as NumPy refuses one past the end."""

    def __getitem__(self, index):
        assert not isinstance(index, int | np.integer) or index >= 0
        return super().__getitem__(index)

    def __setitem__(self, index, value):
        assert not isinstance(index, int | np.integer) or index >= 0
        super().__setitem__(index, value)


@every_problem
def test_kernel_stays_in_range_and_reads_nothing_uninitialised(name):
    definition = builtin._RECIPES[name]
    for params in (p for others in BANDS.get(name, [{}]) for p in smallest(name, **others)):
        instance = definition.build(*definition.complete(params).values())
        x = point(instance.x0.size)
        x.flags.writeable = False
        shapes = [x.shape, instance.work] if instance.work else [x.shape]
        g, *work = (np.full(shape, np.nan).view(Checked) for shape in shapes)
        f = instance.kernel.py_func(x.view(Checked), g, *work, *instance.constants)

        compiled_f, compiled_g = builtin.load(name, params).value_and_gradient(x)
        assert f == pytest.approx(compiled_f, rel=1e-12), params
        assert np.abs(np.asarray(g) - compiled_g).max() <= 1e-12 * np.abs(compiled_g).max(), params


@pytest.mark.parametrize(
    ("name", "block", "edge"),
    [
        ("WOODS", 4, 0),
        ("POWELLSG", 4, 0),
        ("SROSENBR", 2, 0),
        ("SENSORS", 1, 0),
        ("CHAINWOO", 2, 2),
        ("NONDQUAR", 2, 2),
        ("BROWNAL", 1, 10),
        ("BRYBND", 1, 10),
        *((name, 1, 1) for name in ("LIARWHD", "NONDIA", "TQUARTIC", "GENROSE", "GENHUMPS")),
        *((name, 1, 2) for name in ("DQDRTIC", "SCHMVETT", "TOINTGSS")),
    ],
)
def test_identical_blocks_get_identical_gradients(name, block, edge):
    """Rounding that told blocks apart would turn a problem of 4 unknowns into one of n."""
    rng = np.random.default_rng(0)
    for size in range(100, 140, 4 if name == "POWELLSG" else 2 if name == "NONDQUAR" else 1):
        problem = builtin.load(name, sized(name, size))
        g = problem.value_and_gradient(np.resize(rng.normal(size=block), problem.n))[1]
        blocks = g[edge : problem.n - edge].reshape(-1, block)
        assert (blocks == blocks[0]).all(), size


@every_problem
def test_result_does_not_depend_on_where_the_vectors_lie(name):
    definition = builtin._RECIPES[name]
    for size in (12, 20):
        instance = definition.build(*definition.complete(sized(name, size)).values())
        n, work = instance.x0.size, [np.empty(instance.work)] if instance.work else []
        memory, results = np.empty(2 * n + 80), set()
        for gap in (0, 1, 3, 70):
            low, high = memory[gap % 7 :][:n], memory[gap % 7 + n + gap :][:n]
            for x, g in ((low, high), (high, low)):
                x[:] = point(n)
                results.add((instance.kernel(x, g, *work, *instance.constants), g.tobytes()))
        assert len(results) == 1


@every_problem
@pytest.mark.filterwarnings("error")
def test_wild_points_raise_nothing(name):
    problem = builtin.load(name, sized(name, 12))
    for value in (0.0, 5e-324, 1e20, -1e200, 1.7e308, np.inf, -np.inf):
        f, g = problem.value_and_gradient(np.full(problem.n, value))
        assert isinstance(f, float)
        assert g.shape == (problem.n,)
    f, g = problem.value_and_gradient(np.full(problem.n, np.nan))
    assert np.isnan(f)
    assert np.isnan(g).any()


@pytest.mark.parametrize("name", ["BROYDN7D", "CHAINWOO", "EXTROSNB", "GENROSE", "NONCVXUN"])
def test_overflow_gives_no_finite_value(name):
    problem = builtin.load(name, sized(name, 12))
    assert not np.isfinite(problem.value_and_gradient(np.full(problem.n, 1e200))[0])


def test_threads_can_share_a_problem():
    problem = builtin.load("SCHMVETT", {"N": 20_000})
    points = [point(problem.n) + shift for shift in np.linspace(0, 0.1, 40)]
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(problem.value_and_gradient, points))
    for x, (f, g) in zip(points, shared, strict=True):
        alone = problem.value_and_gradient(x)
        assert f == alone[0]
        assert np.array_equal(g, alone[1])
