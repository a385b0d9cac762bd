"""What a row was measured on."""

import json
import os
import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from cgbench.running import blas
from cgbench.user_code import package_version

PACKAGES = ("cglbfgs", "numpy", "scipy", "numba")
# The fields of /proc/cpuinfo that tell models apart, on x86 and on Arm, and our words for them.
MODEL_FIELDS = {
    "cpu family": "family",
    "model": "model",
    "CPU implementer": "implementer",
    "CPU part": "part",
}
# Vector extensions by NumPy's names, the widest of each architecture first.
VECTOR_EXTENSIONS = {
    "AVX512F": "AVX-512",
    "AVX2": "AVX2",
    "AVX": "AVX",
    "SSE42": "SSE4.2",
    "SVE": "SVE",
    "ASIMD": "NEON",
}


@cache
def provenance() -> dict[str, str]:
    """The columns `processor`, `blas` and `versions` of a row measured in this process."""
    versions = {"python": platform.python_version()} | {p: package_version(p) for p in PACKAGES}
    processor = describe_processor(_cpu_info(), blas.processor_features())
    return {"processor": processor, "blas": blas.in_use(), "versions": json.dumps(versions)}


def describe_processor(info: str, features: set[str]) -> str:
    """A name such as "AMD EPYC (family 25, model 1, AVX2)", from the text of /proc/cpuinfo."""
    lines = (line.partition(":") for line in info.partition("\n\n")[0].splitlines())
    fields = {name.strip(): " ".join(value.split()) for name, _, value in lines}
    details = [f"{word} {fields[name]}" for name, word in MODEL_FIELDS.items() if name in fields]
    details += [word for name, word in VECTOR_EXTENSIONS.items() if name in features][:1]
    name = fields.get("model name") or platform.machine()
    return f"{name} ({', '.join(details)})" if details else name


def _cpu_info() -> str:
    """The text of /proc/cpuinfo. On macOS only the brand is given, which names the model."""
    with suppress(OSError, subprocess.CalledProcessError):
        if sys.platform == "darwin":
            command = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return f"model name: {subprocess.check_output(command, text=True)}"
        return Path("/proc/cpuinfo").read_text()
    return ""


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
