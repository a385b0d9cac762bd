"""The `sif` source: CUTEst problems that sifkit compiles from SIF files, with no Fortran.

`name` is the path of a file, or the name of one in $MASTSIF.
"""

import os
import re
from pathlib import Path

import sifkit
from cgbench.errors import CgbenchError, unknown
from cgbench.problem import Params, Problem
from cgbench.sources.base import Entry, classified, harness_errors
from sifkit.cards import read_lines


def mastsif() -> Path:
    """The folder of the user's SIF collection."""
    value = os.path.expanduser(os.environ.get("MASTSIF", ""))
    if not value:
        raise CgbenchError("MASTSIF is not set")
    if not os.path.isdir(value):
        raise CgbenchError(f"MASTSIF is {value}, which is not a folder")
    return Path(value).absolute()


def collection() -> dict[str, Path]:
    """The files in MASTSIF, by problem name."""
    folder = mastsif()
    try:
        files = sorted(name for name in os.listdir(folder) if name.upper().endswith(".SIF"))
    except OSError as error:
        raise CgbenchError(f"cannot read MASTSIF, {folder}: {error.strerror}") from None
    if not files:
        raise CgbenchError(f"MASTSIF is {folder}, which holds no .SIF files")
    return {name[:-4]: folder / name for name in files}


def find(name_or_path: str) -> Path:
    """The file itself, or the one in MASTSIF with this name."""
    if name_or_path.upper().endswith(".SIF"):
        return Path(name_or_path)
    if re.fullmatch(r"[\w+-]+", name_or_path):
        usual = mastsif() / f"{name_or_path}.SIF"
        if usual.is_file():
            return usual
    files = collection()
    if name_or_path not in files:
        raise unknown("problem", name_or_path, files)
    return files[name_or_path]


def lines(name_or_path: str) -> list[str]:
    """The lines of a problem's file."""
    with harness_errors():
        return read_lines(find(name_or_path))


def unavailable() -> str | None:
    try:
        collection()
    except CgbenchError as error:
        return str(error)
    return None


def names() -> list[str]:
    return list(collection())


def catalogue() -> list[Entry]:
    entries = []
    for name, path in collection().items():
        try:
            text = read_lines(path)
        except sifkit.SifError:
            text = []
        entries.append(classified(name, text))
    return entries


def check(name: str, params: Params) -> None:
    with harness_errors():
        sifkit.problem.check(find(name), params)


def load(name: str, params: Params) -> Problem:
    with harness_errors():
        loaded = sifkit.load(find(name), params)
    return Problem(
        loaded.name, dict(params), "sif", loaded.x0, loaded.lower, loaded.upper, loaded.fg
    )
