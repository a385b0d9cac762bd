"""What works on this machine, and what to do about each thing that does not."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from cgbench.cache import cache_dir, cache_error, cache_root
from cgbench.errors import CgbenchError
from cgbench.extras import advice, obstacle
from cgbench.sources import pycutest, resolution
from cgbench.sources.base import harness_errors
from cgbench.sources.pycutest import toolchain
from cgbench.user_code import package_version
from sifkit import collection

GUIDE = "https://jfowkes.github.io/pycutest/_build/html/install.html"

_MAC = sys.platform == "darwin"
_REMEDIES = {
    "pycutest": "Use the Windows Subsystem for Linux, or another source."
    if sys.platform == "win32"
    else "Run `pip install pycutest`. On macOS it needs Homebrew's `brew` on PATH.",
    "CUTEst": "Install CUTEst as a static library, and set CUTEST to the folder that holds "
    "lib/libcutest_double.a and include/cutest.h. A build by ARCHDefs also needs MYARCH. "
    f"See {GUIDE}",
    "SIFDecode": "Install SIFDecode, and set SIFDECODE to the folder that holds bin/sifdecoder. "
    f"See {GUIDE}",
    "gfortran": f"Run `{'brew install gcc' if _MAC else 'apt install gfortran'}` or the like. "
    "If you have only a numbered one, such as gfortran-13, link it as gfortran.",
    "C compiler": f"Run `{'xcode-select --install' if _MAC else 'apt install gcc'}` or the like, "
    "or set CC to your compiler.",
    "Python headers": "Run `apt install python3-dev` or the like, for this version of Python.",
    "MASTSIF": "Set MASTSIF to a folder that holds .SIF files, or unset it.",
    "fetched": "Run `cgbench fetch`, or set MASTSIF to a folder of .SIF files. Until then, the "
    "sources pycutest and sif take only the paths of SIF files.",
    "trial build": "Build CUTEst and SIFDecode again, from matching releases, with the gfortran "
    "on PATH. If this Python is conda's, try the system's or Homebrew's.",
}
_EXTRAS = (
    ("s2mpj", "optiprofiler", "--source s2mpj"),
    ("cg-descent", "pycgdescent", "--solver cg-descent"),
    ("nlopt", "nlopt", "--solver nlopt-lbfgs"),
    ("ipopt", "ipyopt", "--solver ipopt"),
    ("dask", "distributed", "--scheduler"),
)


class Finding(NamedTuple):
    """One check. `works` is None if it could not be made."""

    name: str
    works: bool | None
    detail: str
    remedy: str = ""


def cache() -> Finding:
    """Check that the cache folder can be written, which every installation needs."""
    return _try("cache folder", _writable_cache)


def sif_files() -> Iterator[Finding]:
    """Check MASTSIF and the fetched collection, where a problem's name is looked up."""
    if not collection.mastsif():
        yield Finding("MASTSIF", None, "not set")
        yield _try("fetched", _fetched)
        return
    yield _try("MASTSIF", _files)
    fetched = collection.fetched()
    yield Finding(
        "fetched", None, f"{fetched.folder}, unused while MASTSIF is set" if fetched else "none"
    )


def cutest() -> Iterator[Finding]:
    """Check each part that the pycutest source needs, and then build a problem with them."""
    parts = [_try(name, find) for name, find in toolchain.PARTS.items()]
    yield from parts
    if all(part.works for part in parts) and cache().works:
        yield _try("trial build", _trial)
    else:
        yield Finding("trial build", None, "not tried until the rest works")


def extras() -> Iterator[Finding]:
    """Check that each optional package is installed, and recent enough."""
    for extra, package, use in _EXTRAS:
        remedy = f"For {use}, {advice(package)}."
        yield _try(extra, partial(_installed, package), remedy)


def sources() -> Iterator[Finding]:
    """Which sources have problems to offer, in the order in which `auto` tries them."""
    for name in resolution.auto_order():
        source = resolution.get_source(name)
        reason = source.unavailable()
        detail = reason or f"{len(source.names()):,} problems"
        yield Finding(name, reason is None, detail)


def _try(name: str, check: Callable[[], str], remedy: str = "") -> Finding:
    try:
        return Finding(name, True, check())
    except CgbenchError as error:
        return Finding(name, False, str(error), _REMEDIES.get(name, remedy))


def _writable_cache() -> str:
    try:
        with tempfile.TemporaryFile(dir=cache_dir(""), buffering=0) as file:
            file.write(b"0")
    except OSError as error:
        raise cache_error(error) from error
    return str(cache_root())


@harness_errors()
def _files() -> str:
    return f"{collection.folder()} ({len(collection.files()):,} SIF files)"


@harness_errors()
def _fetched() -> str:
    fetched = collection.fetched()
    if fetched is None:
        raise CgbenchError("nothing has been fetched")
    if (lost := fetched.problems - len(collection.files())) > 0:
        raise CgbenchError(f"{fetched.folder} has lost {lost:,} of its {fetched.problems:,} files")
    return f"{_files()}, from {fetched.source}"


def _trial() -> str:
    if reason := pycutest.cannot_build():
        raise CgbenchError(reason)
    return "a small problem builds and gives the right values"


def _installed(package: str) -> str:
    if reason := obstacle(package):
        raise CgbenchError(reason)
    return f"{package} {package_version(package) or 'of an unknown version'}"
