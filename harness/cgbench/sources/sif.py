"""The `sif` source: CUTEst problems that sifkit compiles from SIF files, with no Fortran.

`name` is the path of a file, or the name of one in $MASTSIF.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import sifkit
from cgbench.errors import CgbenchError, UnsupportedProblem
from cgbench.problem import Params, Problem
from cgbench.sources import sif_files
from cgbench.sources.base import Entry
from sifkit.cards import read_lines


@contextmanager
def _own_errors() -> Iterator[None]:
    try:
        yield
    except sifkit.UnsupportedFileError as error:
        raise UnsupportedProblem(str(error)) from None
    except sifkit.SifError as error:
        raise CgbenchError(str(error)) from None


def unavailable() -> str | None:
    try:
        sif_files.collection()
    except CgbenchError as error:
        return str(error)
    return None


def names() -> list[str]:
    return list(sif_files.collection())


def catalogue() -> list[Entry]:
    entries = []
    for name, path in sif_files.collection().items():
        try:
            text = "\n".join(read_lines(path))
        except sifkit.SifError:
            text = ""
        entries.append(sif_files.classified(name, text))
    return entries


def check(name: str, params: Params) -> None:
    with _own_errors():
        sifkit.problem.check(sif_files.find(name), params)


def load(name: str, params: Params) -> Problem:
    with _own_errors():
        loaded = sifkit.load(sif_files.find(name), params)
    return Problem(
        loaded.name, dict(params), "sif", loaded.x0, loaded.lower, loaded.upper, loaded.fg
    )
