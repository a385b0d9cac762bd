"""The optional packages: whether a recent enough one is installed, and how to get it."""

from functools import cache
from importlib import metadata
from importlib.util import find_spec

from packaging.requirements import Requirement

# Where pip has no wheel, it builds these from source or falls back on a very old release.
_WITHOUT_A_WHEEL = {
    "nlopt": "If pip finds no such version for this platform, conda-forge has it",
    "ipyopt": "Its wheels are for x86-64 Linux and Python up to 3.13. Elsewhere pip compiles it, "
    "which needs IPOPT with its headers, pkg-config and a C++ compiler",
}


@cache
def requirement(package: str) -> Requirement:
    """Return the versions of the package that pyproject.toml asks for."""
    try:
        listed = map(Requirement, metadata.requires("cglbfgs") or ())
    except metadata.PackageNotFoundError:  # the source is on the path, but not installed
        return Requirement(package)
    return next((one for one in listed if one.name == package), Requirement(package))


def obstacle(package: str) -> str | None:
    """Return why the package cannot be used, or None if it can."""
    if find_spec(package) is None:
        return f"{package} is not installed"
    try:
        version = metadata.version(package)
    except metadata.PackageNotFoundError:  # a build by CMake may leave no record of its version
        return None
    if requirement(package).specifier.contains(version, prereleases=True):
        return None
    return f"{package} {version} is too old"


def advice(package: str) -> str:
    """Return how to install a version that works."""
    command = f"run `pip install '{package}{requirement(package).specifier}'`"
    return ". ".join(filter(None, [command, _WITHOUT_A_WHEEL.get(package)]))
