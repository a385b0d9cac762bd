"""A loaded problem: constraints, second derivatives, summaries, and what it does with bad input."""

import contextlib
import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sifkit
from sifkit import SifError, limits
from sifkit.machine import kernel
from sifkit.text import header

inf = np.inf
HABITS = Path(__file__).parent / "habits"
SMALL = """
    NAME; VARIABLES; |A; |B|'INTEGER'; |HELD; |C|ZERO-ONE
    GROUPS; L|LESS|A|1.0; N|OBJ|C|3.0; E|SAME|B|2.0|HELD|1.0; G|MORE|'SCALE'|4.0; N|LESS|C|1.0
    G|OPEN|C|1.0; CONSTANTS; |K|SAME|1.0; RANGES; |R|LESS|-2.0|SAME|7.0; |R|MORE|5.0; |R2|OPEN|1.0
    BOUNDS; FX|B|HELD|2.0; START POINT; M|S|'DEFAULT'|0.5; V|S|A|1.0|B|2.0; |S|MORE|-1.0|C|3.0
    ELEMENT TYPE; EV|TIMES|U||V; ELEMENT USES; T|'DEFAULT'|TIMES
    V|AB|U||A; V|AB|V||B; V|AH|U||A; V|AH|V||HELD; V|BB|U||B; V|BB|V||B
    GROUP USES; E|OBJ|BB; E|MORE|AB|8.0|AH|4.0; ENDATA
    ELEMENTS; INDIVIDUALS; T|TIMES; F|||U*V; G|U||V; G|V||U; H|U|V|1.0; ENDATA"""


@pytest.fixture
def small(cards, load):
    return load(cards(SMALL))


def test_the_data_of_constraints(small):
    assert (small.n, small.m, small.n_full, small.has_objective) == (3, 4, 4, True)
    assert small.variable_names == ["A", "B", "C"]
    assert small.constraint_names == ["LESS", "SAME", "MORE", "OPEN"]
    assert small.free.tolist() == [0, 1, 3]
    assert (small.variable_types.tolist(), small.cutest_types.tolist()) == ([0, 2, 1], [0, 2, 0])
    assert_array_equal(small.c_lower, [-2, 0, 0, 0])
    assert_array_equal(small.c_upper, [0, 0, 5, inf])
    assert_array_equal(small.multipliers, [0.5, 0.5, -1, 0.5])
    assert small.is_equality.tolist() == [False, True, False, False]
    assert small.is_linear.tolist() == [True, True, False, True]
    assert small.uses(objective=True, constraints=False).tolist() == [False, True, True]
    assert small.uses(objective=False, constraints=True, nonlinear=True).tolist() == [1, 1, 0]


def test_values_and_derivatives(small):
    c, jacobian = small.cj(small.x0)
    assert small.f(small.x0) == 13
    assert_array_equal(c, [4, 5, 6, 3])
    assert_array_equal(jacobian.toarray(), [[1, 0, 1], [0, 2, 0], [6, 2, 0], [0, 0, 1]])
    hessian = small.hess(small.x0, [9, 9, 3, 9])
    assert_array_equal(hessian.toarray(), [[0, 6, 0], [6, 2, 0], [0, 0, 0]])


def test_fixed_variables_can_be_kept(small, tmp_path):
    whole = sifkit.load(tmp_path / "TRY.SIF", drop_fixed=False)
    assert whole.variable_names == ["A", "B", "HELD", "C"]
    assert_array_equal(whole.constraint(2, [1, 2, 5, 3])[1].toarray(), [[9, 2, 1, 0]])


def test_a_problem_with_no_objective_or_no_free_variable(cards, load):
    problem = load(cards("NAME;VARIABLES;|X;GROUPS;E|C|X|2.0;BOUNDS;FX|B|X|1.5;ENDATA"))
    assert (problem.n, problem.has_objective, problem.f([])) == (0, False, 0)
    assert problem.c([]).tolist() == [3]
    assert (problem.cj([])[1].shape, problem.hess([], [1]).shape) == ((1, 0), (0, 0))


def test_an_infinite_slope_in_a_fixed_variable_spoils_no_product(cards, load):
    text = SMALL.replace("HELD|2.0", "HELD|0.0").replace("G|V||U; H|U|V|1.0", "")
    problem = load(cards(text.replace("U*V; G|U||V", "U*U+SQRT(V)")))
    x, v, y = problem.x0, np.ones(3), np.ones(4)
    for product, matrix in (
        (problem.jprod(x, v), problem.cj(x)[1]),
        (problem.hprod(x, v, y), problem.hess(x, y)),
    ):
        assert np.isfinite(product).all()
        assert_allclose(product, matrix @ v)


def test_the_groups_of_f_are_added_in_the_written_order(cards, load):
    text = "NAME; IE|1||1; IE|N||1000; VARIABLES; DO|I|1||N; X|X(I); ND|; GROUPS; DO|I|1||N"
    x = np.random.default_rng(0).normal(size=1000)
    lanes = np.cumsum(x.reshape(-1, 8), axis=0)[-1]
    assert load(cards(f"{text}; XN|G(I)|X(I)|1.0; ND|; ENDATA")).f(x) == np.cumsum(lanes)[-1]


def test_results_belong_to_the_caller(small):
    jacobian = small.cj(np.zeros(3))[1]
    expected = small.cj(small.x0)[1].toarray()
    jacobian.data[:] = 0
    jacobian.eliminate_zeros()
    assert_array_equal(small.cj(small.x0)[1].toarray(), expected)
    with pytest.raises(ValueError, match="read-only"):
        small.x0[0] = 7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.f([1, 2]), r"TRY has 3 variables, but x has shape \(2,\)"),
        (lambda p: p.fg(1.0), r"x has shape \(\)"),
        (lambda p: p.c(np.ones((3, 1))), r"x has shape \(3, 1\)"),
        (lambda p: p.jprod(p.x0, np.ones(4)), r"3 variables, but v has shape \(4,\)"),
        (lambda p: p.hess(p.x0, [1]), r"4 constraints, but y has shape \(1,\)"),
        (lambda p: p.hess(p.x0, objective=None), "objective must be a real number"),
        (lambda p: p.cj(["1", "2", "3"]), "x must be a vector of real numbers"),
        (lambda p: p.f([1j, 0, 0]), "real numbers"),
        (lambda p: p.f([[1], 2, 3]), "real numbers"),
        (lambda p: p.f(None), "real numbers"),
        (lambda p: p.constraint(4, p.x0), "4 is not one"),
        (lambda p: p.constraint_hess(-1, p.x0), "-1 is not one"),
        (lambda p: p.constraint(1.0, p.x0), "1.0 is not one"),
        (lambda p: p.prepare("hesss"), "did you mean 'hess'"),
        (lambda p: sifkit.load(7), "a name or a path"),
        (lambda p: sifkit.load("HS71.SIF", 100), "must map names to numbers"),
    ],
)
def test_bad_input(small, call, message):
    with pytest.raises(SifError, match=message):
        call(small)


def test_any_layout_of_a_vector_is_read(small):
    masked = np.ma.array([1.0, 2, 3])
    unaligned = np.frombuffer(b"\0" + masked.tobytes(), offset=1)
    for x in (
        [1, 2, 3],
        np.array([3.0, 2, 1])[::-1],
        np.array([1, 2, 3], ">f4"),
        masked,
        unaligned,
    ):
        assert small.f(x) == 13


def test_a_dense_hessian_is_refused_and_its_products_are_not(cards, load):
    problem = load(
        cards("""
        NAME; IE|1||1; IE|N||50000; VARIABLES; DO|I|1||N; X|X(I); ND|
        GROUPS; DO|I|1||N; XN|G|X(I)|1.0; ND|; GROUP TYPE; GV|L2|T; GROUP USES; T|G|L2; ENDATA
        GROUPS; INDIVIDUALS; T|L2; F|||T*T; ENDATA""")
    )
    with pytest.raises(SifError, match=rf"limit of {limits.HESSIAN_ENTRIES:,} entries; hprod"):
        problem.hess(problem.x0)
    assert (problem.hprod(problem.x0, np.ones(problem.n)) == 100_000).all()


def test_a_fault_in_an_h_card_stops_only_second_derivatives(cards, load):
    problem = load(cards(SMALL.replace("H|U|V|1.0", "H|U|V|W")))
    assert problem.fg(problem.x0)[0] == 13
    with pytest.raises(SifError, match=r"TRY\.SIF:\d+: unknown name 'W'"):
        problem.hess(problem.x0)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{f}(U*V)"
            for f in ("SQRT", "EXP", "LOG", "LOG10", "SIN", "COS", "TAN", "ASIN", "ACOS")
        ),
        *(f"{f}(U*V)" for f in ("ATAN", "SINH", "COSH", "TANH", "ASINH", "ATANH", "ERF", "ERFC")),
        "ERFC_SCALED(U*V) + SIND(200*U)*COSPI(V)",
        "BESSEL_J0(U*V) + BESSEL_YN(2,U+V)",
        "ACOSH(1+U/V) + ATAN2(U,V)*HYPOT(U,V)",
        "U**V + V**2.5 + U**INT(9*V) - U**(-2)",
        "ABS(-U)*SIGN(V,-U)*MOD(U,V)",
        "MAX(U*U,V)*MIN(U,V*V)*DIM(U,V)",
    ],
)
def test_a_type_with_no_derivative_cards_is_differentiated(cards, load, text):
    problem = load(
        cards(
            SMALL.replace("U*V; G|U||V; G|V||U; H|U|V|1.0", text).replace("|HELD|2.0", "|HELD|0.35")
        )
    )
    x, steps = np.array([0.9, 0.4, 0.1]), 1e-6 * np.eye(3)

    def differences(function):
        return np.array([function(x + step) - function(x - step) for step in steps]) / 2e-6

    gradient = differences(lambda at: problem.c(at)[2])
    hessian = differences(lambda at: problem.constraint(2, at)[1].toarray()[0])
    assert_allclose(problem.constraint(2, x)[1].toarray()[0], gradient, rtol=1e-7)
    assert_allclose(problem.constraint_hess(2, x).toarray(), hessian, rtol=1e-6, atol=1e-8)


def test_gamma_has_a_slope_of_its_own_but_no_curvature(cards, load):
    problem = load(cards(SMALL.replace("U*V; G|U||V; G|V||U; H|U|V|1.0", "GAMMA(U)+LOG_GAMMA(V)")))
    assert problem.fg([1, 1, 0])[1][1] == pytest.approx(-2 * np.euler_gamma)
    with pytest.raises(SifError, match=r"TRY\.SIF:\d+: a type with GAMMA .* needs its H cards"):
        problem.hess(problem.x0)


def test_a_call_keeps_no_reference_and_leaks_no_result(small):
    arguments = small.x0, [1, 2, 3], np.ones(2), np.dtype(float)
    before = list(map(sys.getrefcount, arguments))
    for x in arguments[:3] * 1000:
        with contextlib.suppress(SifError):
            result = weakref.ref(small.fg(x)[1]), weakref.ref(small.c(x))
    del x
    assert [reference() for reference in result] == [None, None]
    # The first calls store a few arrays, each of which refers to the dtype.
    assert_allclose(list(map(sys.getrefcount, arguments)), before, atol=100)


@pytest.mark.parametrize("fewest_trips_without_gil", [0, 10**9])
def test_threads_may_compile_and_call_at_once(small, monkeypatch, fewest_trips_without_gil):
    monkeypatch.setattr(kernel, "_FEWEST_TRIPS_WITHOUT_GIL", fewest_trips_without_gil)

    def everything(problem, x):
        parts = problem.fg(x)[1], problem.cj(x)[1].data, problem.hess(x, [1, 2, 3, 4]).data
        return np.concatenate([*parts, problem.hprod(x, x)])

    points = np.random.default_rng(0).normal(size=(200, 3))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda x: everything(small, x), points))
    copy = pickle.loads(pickle.dumps(small))
    assert_array_equal(found, [everything(copy, x) for x in points])


def test_llvm_and_scipy_wait_until_they_are_needed(samples):
    script = """if True:
        import sys, sifkit
        problem = sifkit.load(sys.argv[1])
        assert "llvmlite" not in sys.modules
        problem.fg(problem.x0)
        assert "llvmlite" in sys.modules and "scipy" not in sys.modules"""
    subprocess.run([sys.executable, "-c", script, samples["MIXED"]], check=True)


def test_a_summary(small, samples, tmp_path):
    summary = sifkit.summarise(tmp_path / "TRY.SIF", whole=True)
    assert summary[:8] == (3, 1, 3, 2, 4, 1, 3, True)
    assert sifkit.summarise(tmp_path / "TRY.SIF").n_linear is None
    # One of its variables is first named by an element.
    summary = sifkit.summarise(samples["MIXED"], {"N": 9})
    assert (summary.n, summary.defaults["N"]) == (10, 5)


@pytest.mark.parametrize(
    ("comments", "n", "optimum"),
    [
        (["*LO SOLTN      -1.5D+1"], None, -15),
        (["*LO SOLTN 1.0", "*LO SOLTN 2.0"], None, None),
        (["*LO SOLTN ???"], None, None),
        (["*LO SOLTN 0.0"], 50, 0),
        (["*LO SOLTN 3.5"], 50, None),
        (["*LO SOLTN(10) 3.5", "*LO SOLTN( 50) 4.5"], 50, 4.5),
        (["*LO SOLTN(10) 3.5"], 50, None),
        (["*XL SOLUTION 3.5 $ N = 10", "*XL SOLUTION 4.5 $ (n=50)"], 50, 4.5),
    ],
)
def test_the_stated_optimum(comments, n, optimum):
    lines = [" IE N                   10             $-PARAMETER"] if n else []
    assert header.stated_optimum(lines + comments, {"N": n} if n else {}) == optimum


def test_a_late_default_type_misses_a_group_that_has_its_elements():
    problem = sifkit.load(HABITS / "GDEFAULT_LATE.SIF")
    assert problem.f(problem.x0) == pytest.approx(44.25)


def test_a_default_pl_card_changes_nothing():
    assert_array_equal(sifkit.load(HABITS / "DEF_PL.SIF").upper, [5, 5, 5])


def test_the_documented_differences_from_cutest():
    nan, overflow = (sifkit.load(HABITS / f"{name}.SIF") for name in ("NANMAX", "INT_OVF"))
    assert np.isnan(nan.f(nan.x0))
    assert overflow.f(overflow.x0) == pytest.approx(0.7 * 130_000**2)
    assert_array_equal(sifkit.load(HABITS / "DI_LONG.SIF").x0, [1, 0, 1])


@pytest.mark.parametrize("n", [8, 4096, 4097])
def test_the_gradient_is_zero_for_unused_variables_in_memory_that_is_used_again(n, cards, load):
    text = f"NAME;IE|1||1;IE|N||{n};VARIABLES;DO|I|1||N;X|X(I);ND|;GROUPS;N|OBJ|X2|3.0;ENDATA"
    problem = load(cards(text))
    for _ in range(3):
        g = problem.fg(problem.x0)[1]
        assert g.tolist() == [0, 3] + [0] * (n - 2)
        g[:] = np.nan
        del g
