"""What can be said of a problem without building its functions."""

from typing import NamedTuple

import numpy as np

from sifkit.conventions import is_fixed
from sifkit.decode import Tables
from sifkit.errors import in_file
from sifkit.problem import NameOrPath, as_mapping, locate, read_problem
from sifkit.text import header
from sifkit.text.cards import read_lines, split_lines
from sifkit.text.header import Classification, Params


class Summary(NamedTuple):
    """A problem's real sizes, and what its file says of itself.

    `n`, `n_bounded` and `n_integer` leave out the `n_fixed` fixed variables. `parameters` holds the
    values that the file lists for each parameter, and `defaults` those that are in force.

    Examples
    --------
    >>> import sifkit
    >>> summary = sifkit.summarise("CUBES")
    >>> summary.parameters, summary.defaults
    ({'N': [2, 4]}, {'N': 4})
    """

    n: int
    n_fixed: int
    n_bounded: int
    n_integer: int
    m: int
    n_equalities: int
    n_linear: int | None
    has_objective: bool
    parameters: dict[str, list[int | float]]
    defaults: dict[str, int | float]
    classification: Classification | None


def summarise(
    name_or_path: NameOrPath, parameters: Params | None = None, *, whole: bool = False
) -> Summary:
    """The sizes of a problem, even of one that `load` refuses for its Fortran routines.

    The linear constraints are counted only with `whole`, which takes as long as a first `load`.

    Examples
    --------
    >>> import sifkit
    >>> summary = sifkit.summarise("TOUR")
    >>> summary.n, summary.n_fixed, summary.m
    (6, 1, 5)
    """
    path = locate(name_or_path)
    with in_file(path):
        content = read_problem(path)
        tables = Tables(path.stem, content, as_mapping(parameters))
        tables.fill(outline=not whole)
        variables = tables.variables()
    lines, senses = split_lines(content), tables.linear.senses
    free = ~is_fixed(variables.lower, variables.upper)
    bounded = np.isfinite(variables.lower) | np.isfinite(variables.upper)
    constraints = senses != b"N"
    quadratic = any(section.name == "QUADRATIC" and section.cards for section in tables.deck.data)
    return Summary(
        n=int(free.sum()),
        n_fixed=int((~free).sum()),
        n_bounded=int(bounded[free].sum()),
        n_integer=int(np.count_nonzero(variables.types[free])),
        m=int(constraints.sum()),
        n_equalities=int((senses == b"E").sum()),
        n_linear=int(tables.nonlinear.is_linear()[constraints].sum()) if whole else None,
        has_objective=quadratic or not constraints.all(),
        parameters=header.listed_values(lines),
        defaults=header.declared_parameters(lines),
        classification=header.classification(lines),
    )


def stated_optimum(name_or_path: NameOrPath, parameters: Params | None = None) -> float | None:
    """The optimal value that the file's comments give for these parameters, if they give just one.

    It is its author's remark, which may be rounded, local or wrong.

    Examples
    --------
    >>> import sifkit
    >>> sifkit.stated_optimum("CUBES") is None
    True
    """
    path = locate(name_or_path)
    lines = read_lines(path)
    given = header.checked_parameters(
        path.stem, as_mapping(parameters), header.declared_parameters(lines)
    )
    return header.stated_optimum(lines, given)
