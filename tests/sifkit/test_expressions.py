"""Fortran's rules for expressions."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import cgbench

X = 2.5


def single(value):
    return float(np.float32(value))


AT_X = {
    "7/2 + X": 5.5,
    "-7/2 + X": -0.5,
    "1/2*X": 0,
    "X*1/2": 1.25,
    "-X**2": -6.25,
    "2**3**2 + X": 514.5,
    "2**(-1) + X": 2.5,
    "X**-2*4": 0.64,
    "X*-2": -5,
    "X - -X*2": 7.5,
    "X/2/5": 0.25,
    "X - 1 - 1": 0.5,
    "(-X)**3": -15.625,
    "(-X)**2.0": 6.25,
    "X**0": 1,
    "X**70": X**70,
    "0.1*X": single(0.1) * X,
    "0.1D0*X": 0.25,
    "1.E-1*X": single(0.1) * X,
    ".1 d 0 * x": 0.25,
    "X**(1.0/3.0)": X ** single(1 / 3),
    "X**(1.0D0/3.0)": X ** (1 / 3),
    "SQRT(2.0)*X": single(math.sqrt(2)) * X,
    "16777217*1.0 + X": 16777216 + X,
    "SNGL(X/3)": single(X / 3),
    "DBLE(1)/3 + FLOAT(1)/3": 1 / 3 + single(1 / 3),
    "INT(-X) + 10*NINT(X) + 100*NINT(-X)": -272,
    "AINT(X) + ANINT(X)/2": 3.5,
    "INT(X)/3 + FLOOR(-X) + 10*CEILING(X)": 27,
    "MOD(-7, 3) + MOD(X, 1.0D0)": -0.5,
    "SIGN(X, -1.0D0) + ISIGN(3, -0)": 0.5,
    "DIM(X, 1.0D0) + DIM(1.0D0, X)": 1.5,
    "MAX(1.0D0, X, 2.0D0) + DMIN1(X, -X)/2": 1.25,
    "MAX0(3, 4)/3 + IABS(-2) + DABS(-X)": 5.5,
    "LOG(X) + DLOG10(X) + EXP(X)": math.log(X) + math.log10(X) + math.exp(X),
    "SIN(X) + 2*DCOS(X) + 3*TAN(X)": math.sin(X) + 2 * math.cos(X) + 3 * math.tan(X),
    "ASIN(1/X) + 2*ACOS(1/X) + ATAN(X)": math.asin(0.4) + 2 * math.acos(0.4) + math.atan(X),
    "SINH(X) + 2*COSH(X) + 3*TANH(X)": math.sinh(X) + 2 * math.cosh(X) + 3 * math.tanh(X),
    "ASINH(X) + 2*ACOSH(X) + ATANH(1/X)": math.asinh(X) + 2 * math.acosh(X) + math.atanh(0.4),
    "ERF(X) + 2*ERFC(X) + HYPOT(X, 6.0D0)": math.erf(X) + 2 * math.erfc(X) + 6.5,
    "ATAN2(X, -1.0D0)": math.atan2(X, -1),
    "ERFC_SCALED(X)": math.exp(X * X) * math.erfc(X),
    "GAMMA(X) + LOG_GAMMA(-X)": math.gamma(X) + math.lgamma(-X),
    "BESSEL_J0(X) + 2*BESSEL_J1(X) + 3*BESSEL_JN(2, X)": special.jv([0, 1, 2], X) @ [1, 2, 3],
    "BESSEL_Y0(X) + 2*BESSEL_Y1(X) - 3*BESSEL_YN(3, X)": special.yv([0, 1, 3], X) @ [1, 2, -3],
    "MODULO(-X, 2.0D0) + 10*MODULO(7, -3) + MODULO(X, X)": -18.5,
    "SCALE(X, 3) + FRACTION(X) + 100*EXPONENT(X)": 220.625,
    "NEAREST(X, -1.0) - X": -(2.0**-51),
    "ATAN(X, -1.0D0)": math.atan2(X, -1),
    "SIND(12*X) + 2*COSD(48*X) + 4*TAND(-90*X)": -4.5,
    "ASIND(X/5) + ACOSD(X/5) + ATAND(X/X)": 135,
    "X ! + 1": X,
    "A|K||X*3;K/2": 3,
    "A|K||-X;X**K": 0.16,
    "A|K||X*5;X**K": X**12,
    "A|R||1/3.0;R": single(1 / 3),
    "A|P||1.EQ.1.AND.X.GT.2;A|R||0;I|P|R|1;R": 1,
    "A|P||X >= 3 .OR. X /= X;I|P|R|1;E|P|R|2;R": 2,
    "A|P||.TRUE. .OR. X.LT.0 .AND. .FALSE.;I|P|R|1;E|P|R|2;R": 1,
    "A|P||.NOT. X.LE.3 .AND. .FALSE.;I|P|R|1;E|P|R|2;R": 2,
    "A|Q||X.NE.0;A|P||Q .EQV. X < 0;I|P|R|1;E|P|R|2;R": 2,
    "A|P||X.GT.0;A|R||X;E|P|R|LOG(-X);R": X,
    "+".join(["X"] * 400): 400 * X,
}


@pytest.mark.parametrize("text", AT_X, ids=lambda text: text[:40])
def test_value(expressions, load, text):
    _, g = load(expressions([text])).fg([X])
    assert g[0] == pytest.approx(AT_X[text], rel=1e-14)


def test_angles_in_degrees_and_half_turns(expressions, load):
    """These are Fortran 2023's. They are exact at right angles, however large."""
    at_x = {
        "SINPI(X)": 1,
        "SINPI(-X)": -1,
        "COSPI(X)": 0,
        "SINPI(X*2D15)": 0,
        "COSPI(X*4D14 + 1)": -1,
        "COSD(-108*X)": 0,
        "TANPI(X/10)": pytest.approx(1, rel=1e-15),
        "ASINPI(X/X) + ACOSPI(-X/X) + ATANPI(X/X)": 1.75,
        "ATAN2D(X, -X) + ATAN2PI(-X, X) + ATAND(X, X)": 179.75,
    }
    assert load(expressions(at_x)).fg([X] * len(at_x))[1].tolist() == list(at_x.values())


def test_gfortran_agrees(with_cutest, expressions, tmp_path):
    path = tmp_path / "RULES.SIF"
    path.write_text(expressions(AT_X))
    problem = cgbench.load_problem(path, source="pycutest")
    _, g = problem.value_and_gradient(np.full(problem.n, X))
    assert_allclose(g, list(AT_X.values()), rtol=1e-14)


@pytest.mark.filterwarnings("error")
def test_a_domain_error_or_overflow_gives_nan_or_inf(expressions, load):
    at_zero = {
        "1/X": np.inf,
        "LOG(X)": -np.inf,
        "SQRT(X - 1)": np.nan,
        "ACOS(X + 2)": np.nan,
        "EXP(X + 1000)": np.inf,
        "(X - 1)**0.5": np.nan,
        "X**(-1)": np.inf,
        "1/INT(X)": np.inf,
        "1/0": np.inf,
        "MOD(1, INT(X))": np.nan,
        "MAX(X/X, 1.0D0)": np.nan,
        "MIN(1.0D0, X/X)": np.nan,
        "(X + 2)**INT(X/X)": np.nan,
        "(X + 2)**INT(X + 1D30)": np.inf,
        "A|P||X.GT.1;I|P|R|1;R": np.nan,
    }
    _, g = load(expressions(at_zero)).fg(np.zeros(len(at_zero)))
    assert_array_equal(g, list(at_zero.values()))


# A tree is (text, how tightly it binds, value); the value's NumPy type is its Fortran type.
LEAVES = st.sampled_from(
    [("X", 3, np.float64(X)), ("0.3", 3, np.float32(0.3)), ("1.7D0", 3, np.float64(1.7))]
    + [(str(k), 3, np.int64(k)) for k in (1, 2, 7)]
)
OPERATORS = {"+": (1, np.add), "-": (1, np.subtract), "*": (2, np.multiply), "/": (2, np.divide)}


def combine(left, symbol, right):
    binding, function = OPERATORS[symbol]
    kind = max(type(left[2]), type(right[2]), key=[np.int64, np.float32, np.float64].index)
    if symbol == "/" and right[2] == 0:
        return left
    value = kind(function(kind(left[2]), kind(right[2])))
    first = left[0] if left[1] >= binding else f"({left[0]})"
    second = right[0] if right[1] > binding else f"({right[0]})"
    return f"{first} {symbol} {second}", binding, value


TREES = st.recursive(
    LEAVES,
    lambda tree: st.builds(combine, tree, st.sampled_from(list(OPERATORS)), tree),
    max_leaves=10,
)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(TREES, min_size=5, max_size=5))
def test_mixed_arithmetic_is_exact_to_the_bit(expressions, load, trees):
    _, g = load(expressions([text for text, _, _ in trees])).fg([X] * 5)
    assert g.tolist() == [float(value) for _, _, value in trees]
