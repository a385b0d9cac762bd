"""CUTEst problems straight from their SIF files, with no Fortran."""

from sifkit.errors import (
    MalformedFileError,
    ParameterError,
    ProblemNotFoundError,
    SifError,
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
    "Summary",
    "UnsupportedFileError",
    "forget",
    "load",
    "stated_optimum",
    "summarise",
]
