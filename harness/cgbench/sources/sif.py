"""The `sif` source: CUTEst problems that sifkit compiles from SIF files, with no Fortran.

`name` is the path of a file, or the name of one in $MASTSIF, else in the fetched collection.
"""

from dataclasses import replace
from pathlib import Path

import sifkit
from cgbench.problem import Params, Problem
from cgbench.problem.operations import Operations
from cgbench.sources.base import Outline, Stated, assemble, harness_errors
from sifkit import collection
from sifkit.problem import locate
from sifkit.text.cards import read_lines


@harness_errors()
def find(name: str) -> Path:
    """The problem's file."""
    return locate(name)


@harness_errors()
def lines(name: str) -> list[str]:
    """The lines of the problem's file."""
    return read_lines(find(name))


def unavailable() -> str | None:
    try:
        collection.files()
    except sifkit.SifError as error:
        return str(error)
    return None


@harness_errors()
def names() -> list[str]:
    return list(collection.files())


@harness_errors()
def outline(name: str, params: Params) -> Outline:
    one = sifkit.summarise(find(name), params)
    # CUTEst ignores an INTEGER mark that has no quotes, so such a variable is real here too.
    integers = one.n_integer > 0 and bool(sifkit.load(find(name), params).cutest_types.any())
    facts = (one.n_bounded > 0, one.has_objective, integers, one.n_fixed)
    return Outline(one.n, one.m, one.n_equalities, *facts)


@harness_errors()
def check(name: str, params: Params) -> None:
    sifkit.problem.check(find(name), params)


def warnings(name: str, params: Params) -> list[str]:
    """A note for each place where the file is not read as its author may expect."""
    try:
        return [f"{message}." for message in sifkit.problem.check(find(name), params)]
    except sifkit.SifError:  # the problem's row will say why
        return []


@harness_errors()
def load(name: str, params: Params) -> Problem:
    one = sifkit.load(find(name), params)
    operations = Operations(
        one.f,
        one.fg,
        lambda x, u=None, weight=1.0: one.hess(x, u, objective=weight),
        lambda x, v, u=None, weight=1.0: one.hprod(x, v, u, objective=weight),
        constraints=one.c if one.m else None,
        constraints_and_jacobian=one.cj if one.m else None,
        jacobian_product=one.jprod if one.m else None,
        transposed_product=one.jtprod if one.m else None,
    )
    vectors = (one.x0, one.lower, one.upper, one.c_lower, one.c_upper, one.is_linear)
    stated = Stated(*vectors, one.has_objective, has_integers=bool(one.cutest_types.any()))
    problem = assemble(one.name, params, "sif", stated, operations)
    # sifkit has already dropped the fixed variables.
    return replace(problem, n_fixed=one.n_full - one.n)
