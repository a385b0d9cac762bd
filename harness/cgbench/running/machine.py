"""What a row was measured on."""

import json
import os
import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from cgbench.user_code import package_version

PACKAGES = ("cglbfgs", "numpy", "scipy", "numba")


@cache
def provenance() -> dict[str, str]:
    """The columns `processor` and `versions`."""
    versions = {"python": platform.python_version()} | {p: package_version(p) for p in PACKAGES}
    return {"processor": _processor(), "versions": json.dumps(versions)}


def _processor() -> str:
    with suppress(OSError, subprocess.CalledProcessError):
        if sys.platform == "darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        with Path("/proc/cpuinfo").open() as lines:
            for line in lines:
                if line.startswith("model name"):
                    return " ".join(line.partition(":")[2].split())
    return platform.machine()


def physical_cores() -> int:
    """How many workers can run without sharing a core, which would inflate their CPU times."""
    import psutil

    limits = [psutil.cpu_count(logical=False) or os.cpu_count() or 1]
    if hasattr(os, "sched_getaffinity"):
        limits.append(len(os.sched_getaffinity(0)))
    with suppress(OSError, ValueError):  # a container's quota
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        limits.append(max(1, int(quota) // int(period)))
    return min(limits)
