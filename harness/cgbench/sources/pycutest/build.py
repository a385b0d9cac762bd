"""Build a SIF text once, and keep the result under a digest of everything that went into it.

A build is made in a scratch folder and renamed into place, under a lock that the system frees if
its holder dies. So an entry in the cache is whole, however many workers want it or get killed.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

from cgbench.cache import cache_dir, cache_error
from cgbench.errors import CgbenchError
from cgbench.sources.pycutest import toolchain

_CHILD = Path(__file__).with_name("child.py")
_NAME = "PROBLEM"  # every problem is built under this name, so no user's text reaches a shell
_MANIFEST = "sizes.txt"
_CAUSE = re.compile(r"\*\*|error|undefined|cannot|not found|no such", re.IGNORECASE)


def built(name: str, text: str) -> Path:
    """The folder that holds the compiled problem. `name` only labels it."""
    digest = sha256(_CHILD.read_bytes() + (toolchain.identity() + text).encode()).hexdigest()[:20]
    folder = cache_dir("pycutest") / f"{re.sub('[^A-Za-z0-9]', '_', name[:20])}_{digest}"
    if _is_whole(folder):
        return folder
    toolchain.require()
    try:
        with FileLock(folder.with_suffix(".lock")):
            if not _is_whole(folder):
                _build(name, text, folder)
    except OSError as error:
        raise cache_error(error) from error
    return folder


def _build(name: str, text: str, folder: Path) -> None:
    prefix = f"{folder.name}.part-"
    for leftover in (folder, *folder.parent.glob(f"{prefix}*")):
        shutil.rmtree(leftover, ignore_errors=True)
    log = folder.with_suffix(".log")
    with tempfile.TemporaryDirectory("", prefix, folder.parent, ignore_cleanup_errors=True) as temp:
        scratch = Path(temp)
        (scratch / f"{_NAME}.SIF").write_text(text, "latin-1")
        status = _run_child(scratch, log)
        if not (scratch / "finished").exists():
            raise CgbenchError(f"CUTEst cannot build {name}: {_cause(log, status)} (see {log})")
        made, kept = scratch / "pycutest_cache_holder" / _NAME, scratch / "kept"
        kept.mkdir()
        for path in (made / "__init__.py", made / "OUTSDIF.d", *made.glob("_pycutestitf*")):
            path.rename(kept / path.name)
        (kept / _MANIFEST).write_text(_sizes(kept))
        kept.rename(folder)
    log.unlink()


def _run_child(scratch: Path, log: Path) -> int:
    environment = os.environ | {"MASTSIF": str(scratch), "PYCUTEST_CACHE": str(scratch)}
    for variable in ("CUTEST", "SIFDECODE"):
        if variable in environment:
            environment[variable] = os.path.abspath(environment[variable])
    # Leaving this block closes the child's input, at which it ends itself and its compilers.
    with (
        open(log, "wb") as output,
        subprocess.Popen(
            [sys.executable, "-P", "-u", _CHILD, _NAME],
            cwd=scratch,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as child,
    ):
        return child.wait()


def _cause(log: Path, status: int) -> str:
    """The first line of the log that reads like the reason."""
    if status < 0:
        return f"the build was ended by signal {-status}"
    lines = [" ".join(line.split()) for line in log.read_text(errors="replace").splitlines()]
    telling = [line for line in lines if _CAUSE.search(line) and "warning" not in line.lower()]
    return (telling or lines[-1:] or [f"exit status {status}"])[0].lstrip("* ")[:200]


def _sizes(folder: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name != _MANIFEST)
    return "".join(f"{path.name} {path.stat().st_size}\n" for path in files)


def _is_whole(folder: Path) -> bool:
    """Whether the build exists with files of the recorded sizes. A damaged one crashes CUTEst."""
    try:
        return (folder / _MANIFEST).read_text() == _sizes(folder)
    except (OSError, UnicodeError):
        return False
