"""A slow function of one variable that many elements repeat comes from a table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sifkit.derivatives import chain

N = 150
# Neighbouring elements repeat each sine, and all repeat EXP(A). None repeats EXP(P*A).
FORMULA = "F|||(SIN(B)+SIN(C)+SIN(D)+SIN(E)+SIN(F))**2;F+|||*EXP(A)+EXP(P*A)/(2+B*C)"


def write(cards, fixed):
    lines = ["NAME", "VARIABLES", *(f"|X{j}" for j in range(N + 5)), "GROUPS;N|OBJ"]
    lines += [f"E|C{i}" for i in range(N)]
    lines += ["BOUNDS", *(f"FX|B|X{j}|0.5" for j in fixed), "ELEMENT TYPE;EP|T|P"]
    lines += [*(f"EV|T|{name}" for name in "ABCDEF"), "ELEMENT USES"]
    for i in range(N):
        lines += [f"T|E{i}|T;P|E{i}|P|{i / 100};V|E{i}|A||X0"]
        lines += [f"V|E{i}|{name}||X{i + k}" for k, name in enumerate("BCDEF", 1)]
    lines += ["GROUP USES", *(f"E|OBJ|E{i};E|C{i}|E{i}" for i in range(N)), "ENDATA"]
    return cards("\n".join([*lines, "ELEMENTS;INDIVIDUALS;T|T", FORMULA, "ENDATA"]))


def results(problem, x):
    v, y = np.cos(np.arange(problem.n)), np.sin(np.arange(N))
    c, jacobian = problem.cj(x)
    exact = [c, *problem.fg(x), jacobian.data, problem.hess(x, y).data, problem.jprod(x, v)]
    return exact, [problem.hprod(x, v, y), problem.jtprod(x, y)]


@pytest.mark.parametrize("fixed", [(), (0, 70)])
def test_tables_change_no_value(fixed, cards, load, monkeypatch):
    tabulate, made = chain.tabulate, []

    def watched(program, operations, *others):
        tables = tabulate(program, operations, *others)
        made.append(sorted(operations[at].name for at in tables))
        return tables

    monkeypatch.setattr(chain, "tabulate", watched)
    problem = load(write(cards, fixed))
    whole = np.full(N + 5, 0.5)
    whole[problem.free] = x = np.linspace(-0.9, 0.9, problem.n)
    exact, sums = results(problem, x)
    assert made[0] == ["cos"] * 5 + ["exp"] + ["sin"] * 5

    a, *row = whole[0], *(whole[k : k + N] for k in range(1, 6))
    expected = np.sin(row).sum(axis=0) ** 2 * np.exp(a)
    expected += np.exp(np.arange(N) / 100 * a) / (2 + row[0] * row[1])
    assert_allclose(exact[0], expected, rtol=1e-13)

    monkeypatch.setattr(chain, "tabulate", lambda *_: {})
    plain_exact, plain_sums = results(load(write(cards, fixed)), x)
    for found, plain in zip(exact, plain_exact, strict=True):
        assert_array_equal(found, plain)
    # These add as they compute, in an order that depends on what the loop has left to compute.
    for found, plain in zip(sums, plain_sums, strict=True):
        assert_allclose(found, plain, rtol=0, atol=1e-13 * np.abs(plain).max())
