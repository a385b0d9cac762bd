"""The script in which pycutest builds one problem. It leads a process group of its own."""

import os
import re
import signal
import sys
import threading


def _end_with_parent() -> None:
    """Kill this process group once the input closes, which it does however the parent ends."""
    os.read(0, 1)
    os.killpg(os.getpid(), signal.SIGKILL)


def _defer_hessian_count() -> None:
    """pycutest counts the Hessian's nonzeros on every load. Count them when it is first formed.

    For BROWNAL at n = 1000 the count takes 2 GB and longer than all the gradient solves together.
    If a later pycutest words these lines differently, they stay, and the only cost is that time.
    """
    from pycutest import build_interface

    source = getattr(build_interface, "itf_c_source", "")
    counts = re.findall(r"CUTEST_[cu]dimsh\(\(integer \*\)&status, [^;]*&CUTEst_nnzh\)", source)
    first_use = "si=(npy_int *)malloc(CUTEst_nnzh*"  # each function has three such arrays
    if (
        len(counts) != 2
        or not source.count("malloc(CUTEst_nnzh") == 3 * source.count(first_use) > 0
    ):
        return
    for count in counts:
        source = source.replace(count, "CUTEst_nnzh = -1")
    constrained, unconstrained = sorted(counts)
    late = f"if (CUTEst_nnzh < 0) {{ if (CUTEst_ncon > 0) {constrained}; else {unconstrained}; }}"
    build_interface.itf_c_source = source.replace(first_use, f"{late} {first_use}")


def main(name: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        import pycutest

        _defer_hessian_count()
        # Setting the problem up here keeps a failure to do so out of the caller's process.
        pycutest.import_problem(name)
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
    open("finished", "x").close()  # a Fortran STOP also exits with status 0


if __name__ == "__main__":
    main(sys.argv[1])
