"""The data part of the format, against functions written out here and against real CUTEst."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import cgbench
import sifkit
from sifkit.conventions import as_written

inf = np.inf


def mixed(z, shift):
    x, extra = z[:-1], z[-1]
    w = 2 / np.arange(1, x.size)
    waves = np.sin(w * (x[:-1] - 2 * x[1:]))
    constants = np.where(np.arange(1, x.size) == 2, shift, 1)
    groups = x[1:] + (w - 0.3) * x[:-1] - 0.5 * waves - constants
    ramp = extra**2 / 2 if extra.real > 0 else -extra
    quadratic = 2 * x[0] ** 2 - x[0] * x[1] + shift * x[0] * x[-1]
    line = 2 * x[0] - 1.5 * 3 - 0.25
    return (groups**2).sum() / 4 + line + (ramp + waves[0] / 4 + 2) ** 3 + quadratic


def columns(x):
    one = x[0] + 1.25 * x[1] - 0.75 * x[3]
    two = 3 * x[0] + 2 * x[2] + np.pi / 4 * x[4] + x[5]
    return (one - 1) ** 2 + 2 * two**2 + (2 * one - two - 2) ** 2


def assert_computes(problem, function):
    for seed in range(4):
        x = np.random.default_rng(seed).normal(size=problem.n)
        f, g = problem.fg(x)
        slopes = [function(x + 1e-30j * unit).imag / 1e-30 for unit in np.eye(x.size)]
        assert f == pytest.approx(function(x), rel=1e-9)
        assert_allclose(g, slopes, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("params", [{}, {"N": 3}, {"N": 500, "SHIFT": -1.25}])
def test_a_file_given_by_groups(samples, params):
    problem = sifkit.load(str(samples["MIXED"]), params)
    assert problem.n == params.get("N", 5) + 1
    assert_computes(problem, lambda x: mixed(x, params.get("SHIFT", 0.5)))


def test_the_first_start_point_and_bounds_count_and_fixed_variables_go(samples):
    problem = sifkit.load(str(samples["MIXED"]), {})
    assert_array_equal(problem.x0, [-1, 0.125, 0.125, 0.125, 0.125, 0])
    assert_array_equal(problem.lower, [-4, -inf, -inf, -inf, -inf, -inf])
    assert_array_equal(problem.upper, [inf, 1, inf, 0.5, inf, inf])


def test_a_file_given_by_variables(samples):
    problem = sifkit.load(str(samples["COLUMNS"]), {})
    assert_computes(problem, columns)
    assert_array_equal(problem.lower, [-inf, -inf, 0, -1, -inf, 0])
    assert_array_equal(problem.upper, [0, 0, 5, inf, inf, inf])


@pytest.mark.parametrize("name", ["MIXED", "COLUMNS"])
def test_real_cutest_agrees(with_cutest, samples, name, tmp_path):
    # SIFDecode fails on the second vector of constants, and crashes on the DN card.
    path = tmp_path / f"{name}.SIF"
    path.write_text(re.sub(r".*SECOND    G1.*|( DN)? BOTH .*", "", samples[name].read_text()))
    ours, theirs = (cgbench.load_problem(path, source=s) for s in ("sif", "pycutest"))
    for vector in ("x0", "lower", "upper"):
        assert_array_equal(getattr(ours, vector), getattr(theirs, vector))
    for x in np.random.default_rng(0).normal(size=(4, ours.n)):
        for found, expected in zip(*(p.value_and_gradient(x) for p in (ours, theirs)), strict=True):
            assert_allclose(found, expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("loops", "total"),
    [
        ("DO|I|1||4;I+|S|S||I;ND|", 10),
        ("DO|I|4||1;I+|S|S||I;ND|", 0),
        ("DO|I|1||4;DI|I|2;I+|S|S||I;OD|I", 4),
        ("DO|I|1||2;DO|J|4||I;DI|J|-2;I+|S|S||J;ND|", 12),
        ("DO|I|1||2;DO|J|1||I;DO|K|J||4;IA|S|S|1;OD|K;IA|S|S|100;ND|", 311),
        ("DO|I|1||4;IE|4||2;IE|I||9;IA|S|S|1;ND|", 4),
        ("DO|I|1||4;ND|;I=|S|I", 4),
        ("IE|I||1;IE|J||11;AE|A1(I)||7.0;A=|R|A(J);IR|S|R", 7),
        ("AE|A(4,,-2)||6.0;IR|S|A4,-2", 6),
        ("IE|S||16777217", 16777216),
    ],
)
def test_loops_and_parameters(cards, load, loops, total):
    problem = load(
        cards(f"""
        NAME; IE|S||0; IE|1||1; IE|2||2; IE|4||4; IE|-2||-2; {loops}; RI|START|S
        VARIABLES; |X; GROUPS; N|OBJ; START POINT; Z|S|X||START; ENDATA""")
    )
    assert problem.x0[0] == total


def test_a_sign_outside_its_field_is_not_read(cards, load):
    text = cards("NAME;VARIABLES;|X;GROUPS;N|OBJ;START POINT;|S|X|1.2;ENDATA")
    assert load(text.replace("1.2", "1.2         345")).x0[0] == 1.2


def test_a_parameter_that_is_only_in_a_comment_can_be_set(samples, load):
    lines = samples["MIXED"].read_text().splitlines(keepends=True)
    assert load("".join(line for line in lines if not line.startswith(" IE N ")), N=7).n == 8


@pytest.mark.parametrize("length", [0, 1, 2, 6, 7, 32, 45])
@pytest.mark.parametrize("stride", [1, 2])
def test_rows_of_every_shape(cards, load, length, stride):
    text = cards(f"""
        NAME; IE|1||1; IE|M||1000; IE|N||1100; IE|STEP||{stride}
        VARIABLES; DO|J|1||N; X|X(J); ND|
        GROUPS; N|ODD|X9|1.0|X2|1.0; DO|I|1||M; XN|G(I); IA|LAST|I|{stride * (length - 1)}
        DO|J|I||LAST; DI|J|STEP; RI|R|J; ZN|G(I)|X(J)||R; ND|
        CONSTANTS; |C|'DEFAULT'|1.0
        GROUP TYPE; GV|L2|T; GROUP USES; T|'DEFAULT'|L2; ENDATA
        GROUPS; INDIVIDUALS; T|L2; F|||T*T; G|||2*T; ENDATA""")
    matrix = np.zeros((1001, 1100))
    matrix[1000, [1, 8]] = 1
    for i in range(1000):
        at = i + stride * np.arange(length)
        matrix[i, at] = at + 1
    x = np.random.default_rng(0).uniform(1, 2, 1100)
    f, g = load(text).fg(x)
    assert f == pytest.approx(((matrix @ x - 1) ** 2).sum(), rel=1e-13)
    assert_allclose(g, 2 * (matrix @ x - 1) @ matrix, rtol=1e-13)


def test_an_element_that_no_group_uses_cannot_spoil_the_gradient(expressions, load):
    text = expressions(["2.0", "SQRT(X)"]).replace(" E  OBJ       E1\n", "")
    assert_array_equal(load(text).fg([1, -1])[1], [2, 0])


@given(st.lists(st.floats(allow_nan=False) | st.integers(0, 10**13).map(lambda k: k / 1e7)))
def test_data_is_rounded_as_cutest_writes_it(values):
    assert as_written(np.array(values)).tolist() == [float(f"{value:.10e}") for value in values]


def test_threads_and_copies_get_the_same_bits(samples):
    problem = sifkit.load(str(samples["MIXED"]), {"N": 2000})
    points = np.random.default_rng(0).normal(size=(40, problem.n))
    copy = pickle.loads(pickle.dumps(problem))
    expected = [copy.fg(x) for x in points]
    with ThreadPoolExecutor(4) as pool:
        for found, (f, g) in zip(pool.map(problem.fg, points), expected, strict=True):
            assert (found[0], found[1].tobytes()) == (f, g.tobytes())


def test_a_bare_name_is_found_in_mastsif(samples, monkeypatch):
    monkeypatch.setenv("MASTSIF", str(samples["MIXED"].parent))
    problem = sifkit.load("MIXED", N=9)
    assert (problem.name, problem.n) == ("MIXED", 10)
    with pytest.raises(sifkit.ProblemNotFoundError, match="did you mean 'MIXED'"):
        sifkit.load("MIXD")
