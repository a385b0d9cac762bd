"""Tell, without building a problem, whether it may have changed since a row was run on it."""

from functools import cache
from hashlib import sha256
from pathlib import Path

from cgbench.problem_list import ProblemSpec
from cgbench.sources import pycutest, s2mpj, sif_files
from cgbench.sources.resolution import resolve
from sifkit.cache import code_version

_HERE = Path(__file__).parent
_SHARED_CODE = ("assembly.py", "fingerprints.py", "parameters.py", "sif_files.py")


def source_identity(spec: ProblemSpec) -> str:
    """A digest that changes when the problem's file, or the code of its source, does."""
    if spec.source in (None, "auto"):
        spec = resolve([spec]).specs[0]
    digest = sha256(_code(str(spec.source)))
    digest.update(code_version().encode())
    if spec.source == "pycutest":
        digest.update(pycutest.toolchain.identity().encode())
    if spec.source in ("pycutest", "sif"):
        digest.update(sif_files.read(sif_files.find(spec.target)).encode())
    if spec.source == "s2mpj":
        for path in s2mpj.files(spec.name):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _code(source: str) -> bytes:
    own = sorted((_HERE / source).rglob("*.py")) or [_HERE / f"{source}.py"]
    paths = [*own, *(_HERE / name for name in _SHARED_CODE)]
    return sha256(b"".join(path.read_bytes() for path in paths)).digest()
