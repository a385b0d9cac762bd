"""The parts that pycutest needs. Each function says where one is, or raises `CgbenchError`."""

import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cgbench.errors import CgbenchError


def package() -> str:
    """The pycutest package."""
    if sys.platform not in ("linux", "darwin"):
        raise CgbenchError("pycutest runs only on Linux and macOS")
    found = find_spec("pycutest")
    if found is None or found.origin is None:
        raise CgbenchError("pycutest is not installed")
    return os.path.dirname(found.origin)


def cutest() -> str:
    """CUTEst's double-precision static library, provided that its header is there too."""
    _search("get_cutest_include_path", "CUTEst", "CUTEST")
    return _search("get_cutest_path", "CUTEst's double-precision static library", "CUTEST")


def sifdecode() -> str:
    """The decoder of SIF files."""
    return _search("get_sifdecoder_path", "SIFDecode", "SIFDECODE")


def gfortran() -> str:
    """The Fortran compiler, which pycutest calls by exactly this name."""
    return _on_path("gfortran")


def c_compiler() -> str:
    """The compiler that setuptools will use."""
    command = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
    return _on_path(shlex.split(command)[0])


def python_headers() -> str:
    """Python.h, which Linux distributions package apart from Python."""
    header = Path(sysconfig.get_path("include"), "Python.h")
    if not header.is_file():
        raise CgbenchError("Python's C headers are not installed")
    return str(header)


PARTS: dict[str, Callable[[], str]] = {
    "pycutest": package,
    "CUTEst": cutest,
    "SIFDecode": sifdecode,
    "gfortran": gfortran,
    "C compiler": c_compiler,
    "Python headers": python_headers,
}


def require() -> None:
    """Raise `CgbenchError` for the first part that is missing."""
    for find in PARTS.values():
        find()


def identity() -> str:
    """Return text that changes with any tool that could make an earlier build out of date."""
    stats = [os.stat(path) for path in (cutest(), sifdecode())]
    return repr((_versions(), [(stat.st_size, int(stat.st_mtime)) for stat in stats]))


@cache
def _versions() -> tuple[str, ...]:
    return version("pycutest"), version("numpy"), sysconfig.get_config_var("EXT_SUFFIX")


def _on_path(command: str) -> str:
    if found := shutil.which(command):
        return found
    raise CgbenchError(f"{command} is not on PATH")


def _search(function: str, part: str, variable: str) -> str:
    search = _search_functions(package())[function]
    try:
        return os.path.abspath(search())
    except RuntimeError:
        value = os.environ.get(variable)
        where = f"in {variable}={value}" if value else f"and {variable} is not set"
        raise CgbenchError(f"{part} was not found {where}") from None


@cache
def _search_functions(package_folder: str) -> dict[str, Any]:
    """Return pycutest's functions that locate CUTEst, without importing it, which may raise."""
    try:
        return runpy.run_path(os.path.join(package_folder, "system_paths.py"))
    except (OSError, subprocess.CalledProcessError) as error:  # on macOS it calls Homebrew
        raise CgbenchError(f"pycutest cannot start: {error}") from None
