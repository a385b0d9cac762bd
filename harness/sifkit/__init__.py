"""CUTEst problems straight from their SIF files, with no Fortran."""

from sifkit.errors import (
    MalformedFileError,
    ParameterError,
    ProblemNotFoundError,
    SifError,
    UnsupportedFileError,
)
from sifkit.problem import Problem, load

__all__ = [
    "MalformedFileError",
    "ParameterError",
    "Problem",
    "ProblemNotFoundError",
    "SifError",
    "UnsupportedFileError",
    "load",
]
