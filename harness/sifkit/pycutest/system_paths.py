"""pycutest's functions that say where things are. sifkit has no CUTEst to find."""

from typing import NoReturn

from sifkit import cache, collection
from sifkit.errors import SifError

__all__ = [
    "check_platform",
    "get_cache_path",
    "get_cutest_include_path",
    "get_cutest_path",
    "get_homebrew_gfortran_path",
    "get_mastsif_path",
    "get_sifdecoder_path",
]


def check_platform() -> None:
    """Do nothing, since every platform is supported."""


def get_mastsif_path() -> str:
    """Return the folder in which problems are looked up, or raise RuntimeError."""
    try:
        return str(collection.folder())
    except SifError as error:
        raise RuntimeError(str(error)) from None


def get_cache_path() -> str:
    """Return the folder of sifkit's cache, which is not laid out as pycutest's is."""
    return str(cache.root())


def get_cutest_path() -> NoReturn:
    """Raise RuntimeError, as pycutest does where CUTEst is not installed."""
    raise RuntimeError("sifkit.pycutest uses no CUTEst, SIFDecode or Fortran compiler")


get_cutest_include_path = get_sifdecoder_path = get_homebrew_gfortran_path = get_cutest_path
