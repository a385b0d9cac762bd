"""The BLAS library under SciPy's solvers. Its kernel and its threads decide how they round.

OpenBLAS reads both settings from the environment when it loads. So they are given to each worker,
which is a new interpreter, and cannot be changed in a process that is running.
"""

import os
import platform
from functools import cache
from importlib import import_module

PINNED_KERNEL = "Haswell"  # every processor with AVX2 can run it
KERNEL_VARIABLE = "OPENBLAS_CORETYPE"
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def worker_environment(pin: bool) -> dict[str, str]:
    """The variables that give a worker one thread and, if `pin` and possible, the pinned kernel."""
    variables = dict.fromkeys(THREAD_VARIABLES, "1")
    if pin and why_not_pinned() is None:
        variables[KERNEL_VARIABLE] = PINNED_KERNEL
    return variables


def why_not_pinned() -> str | None:
    """Why workers here cannot have the pinned kernel, as a clause. None if they can."""
    library, _ = _loaded()
    chosen = os.environ.get(KERNEL_VARIABLE)
    if library != "openblas":
        return f"SciPy's BLAS is {library}, not OpenBLAS"
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return f"the processor is {platform.machine()}, not x86-64"
    if chosen and chosen.casefold() != PINNED_KERNEL.casefold():
        return f"{KERNEL_VARIABLE} is set to {chosen}"
    if not {"AVX2", "FMA3"} <= processor_features():
        return "the processor lacks AVX2"
    return None


def expected_kernel(pin: bool) -> str:
    """The kernel that a worker will be told to use, or else the one that this process uses."""
    asked = (os.environ | worker_environment(pin)).get(KERNEL_VARIABLE)
    library, kernel = _loaded()
    return f"{library} {asked if asked and library == 'openblas' else kernel}".casefold()


def in_use() -> str:
    """The column `blas`: the library and kernel of this process, such as "openblas Haswell"."""
    return " ".join(_loaded()).strip()


@cache
def _loaded() -> tuple[str, str]:
    """The name of the library that SciPy has loaded, and its kernel if it reports one."""
    import scipy
    from threadpoolctl import threadpool_info

    import_module("scipy.linalg")
    found = [library for library in threadpool_info() if library["user_api"] == "blas"]
    if not found:  # threadpoolctl does not see Apple's Accelerate
        return scipy.show_config(mode="dicts")["Build Dependencies"]["blas"]["name"].lower(), ""
    # SciPy's wheel and NumPy's each bring a library. Any other installation shares one.
    bundled = [lib for lib in found if lib["filepath"].startswith(scipy.__path__[0])]
    library = (bundled or found)[0]
    return library["internal_api"], library.get("architecture") or ""


def processor_features() -> set[str]:
    """The processor's instruction sets, less any that NumPy has been told to leave alone."""
    features = import_module("numpy._core._multiarray_umath").__cpu_features__
    found = {name for name, present in features.items() if present}
    # NumPy 2.4 switches these off only by the name of their group.
    for group, members in (("X86_V3", {"AVX", "AVX2", "FMA3"}), ("X86_V4", {"AVX512F"})):
        if group in os.environ.get("NPY_DISABLE_CPU_FEATURES", ""):
            found -= members
    return found
