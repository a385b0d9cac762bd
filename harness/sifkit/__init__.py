"""CUTEst problems straight from their SIF files, with no Fortran.

`load` takes a file through six stages, and each method of its `Problem` runs the result::

    stage        module        gives
    1 split      text/         cards, sorted into sections
    2 run        data/         a record for each execution of a data card, then numbered tables
    3 translate  formulas/     straight-line code for each type of element and of group
    4 assemble   decode.py     a model (model.py): index arrays and formulas, which cache.py keeps
    5 derive     derivatives/  for one method, the chain rule as loops over groups and elements
    6 compile    machine/      machine code for those loops

`elementary` has sin, exp and the like, and `native` writes and compiles LLVM code for it and for
stage 6. `collection` finds and fetches files. `pycutest` puts pycutest's interface on a `Problem`.

The code uses four words throughout:

card
    One line of a SIF file. Its fields lie in fixed columns.
element
    A nonlinear function of a few variables. Its *type* gives the formula.
group
    A function of one number, applied to a weighted sum of variables and elements. The objective is
    a sum of groups, and each constraint is one group.
trip
    One pass through the body of a loop: a DO loop in the file, or a loop in the compiled code.
"""

from sifkit.errors import (
    MalformedFileError,
    ParameterError,
    ProblemNotFoundError,
    SifError,
    SifWarning,
    UnsupportedFileError,
)
from sifkit.problem import Problem, forget, load
from sifkit.summary import Summary, stated_optimum, summarise

__all__ = [
    "MalformedFileError",
    "ParameterError",
    "Problem",
    "ProblemNotFoundError",
    "SifError",
    "SifWarning",
    "Summary",
    "UnsupportedFileError",
    "forget",
    "load",
    "stated_optimum",
    "summarise",
]
