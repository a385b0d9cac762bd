"""The cache of decoded models. It holds arrays and numbers, and no code of any kind.

An entry is written under a temporary name and renamed, so a reader sees all of it or none. An
entry that fails its checksum or `validate` is a miss, and a failure to write is ignored.
"""

import hashlib
import json
import os
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from sifkit.model import (
    Constraints,
    ElementBlock,
    Formula,
    GroupBlock,
    Groups,
    Model,
    Operation,
    Remark,
    Variables,
    validate,
)
from sifkit.text.header import Params

# Beyond this, the entries that were used longest ago are removed.
CAPACITY = 1_000_000_000
_TABLES: dict[str, Any] = {"variables": Variables, "constraints": Constraints, "groups": Groups}
_BLOCKS: dict[str, Any] = {"element_blocks": ElementBlock, "group_blocks": GroupBlock}


def root() -> Path:
    """``$CGBENCH_CACHE``, else the user's cache folder. It need not exist yet."""
    chosen = os.environ.get("CGBENCH_CACHE")
    return Path(chosen).expanduser().absolute() if chosen else user_cache_path("cgbench")


def _folder() -> Path:
    folder = root() / "sif"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def code_version() -> str:
    """Return a digest of this package's source files."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def key(content: bytes, params: Params) -> str:
    settings = sorted((str(name), repr(value)) for name, value in params.items())
    return hashlib.sha256(ascii((code_version(), settings)).encode() + content).hexdigest()


def remarks(key: str) -> Sequence[Remark] | None:
    """Return an entry's remarks without reading its arrays, or None if there is no such entry."""
    try:
        with (_folder() / f"{key}.npz").open("rb") as file, np.load(file) as saved:
            return json.loads(saved["header"].tobytes())["remarks"]
    except Exception:  # as in `read`
        return None


def read(key: str) -> Model | None:
    try:
        path = _folder() / f"{key}.npz"
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            header = json.loads(saved["header"].tobytes())
            blocks = [
                tuple(
                    kind(_formula(*formula), *(saved[f"{part}{k}{f}"] for f in kind._fields[1:]))
                    for k, formula in enumerate(header[part])
                )
                for part, kind in _BLOCKS.items()
            ]
            tables = [
                kind(*(saved[f"{part}{f}"] for f in kind._fields)) for part, kind in _TABLES.items()
            ]
            model = Model._make([*tables, *blocks, _as_tuples(header["remarks"])])
        validate(model)
        if header["key"] != key:
            return None
    except Exception:  # damage shows as any of a dozen errors from zipfile, NumPy and json
        return None
    with suppress(OSError):
        path.touch()
    return model


def write(key: str, model: Model) -> None:
    arrays = {
        f"{part}{f}": array
        for part in _TABLES
        for f, array in getattr(model, part)._asdict().items()
    }
    header: dict[str, object] = {"key": key, "remarks": model.remarks}
    for part, kind in _BLOCKS.items():
        header[part] = [block.formula for block in getattr(model, part)]
        for k, block in enumerate(getattr(model, part)):
            arrays |= {f"{part}{k}{f}": getattr(block, f) for f in kind._fields[1:]}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    size = sum(array.nbytes for array in arrays.values())
    if size > CAPACITY // 2:
        return
    with suppress(OSError):
        folder = _folder()
        _make_room(folder, size)
        handle, temporary = tempfile.mkstemp(dir=folder, suffix=".part")
        try:
            with os.fdopen(handle, "wb") as file:
                np.savez(file, **arrays)
            os.replace(temporary, folder / f"{key}.npz")
        finally:
            Path(temporary).unlink(missing_ok=True)


def remove(key: str | None = None) -> None:
    """Remove one entry, or all."""
    for path in (root() / "sif").glob(f"{key or '*'}.npz"):
        path.unlink(missing_ok=True)


def _formula(operations: list[Any], *others: Any) -> Formula:
    code = tuple(Operation(name, tuple(at), float(value)) for name, at, value in operations)
    return Formula._make([code, *map(_as_tuples, others)])


def _as_tuples(value: object) -> object:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _make_room(folder: Path, needed: int) -> None:
    entries = []
    for entry in os.scandir(folder):
        with suppress(OSError):  # another process may have just removed it
            if entry.name.endswith((".npz", ".part")):
                entries.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
    for _, size, path in sorted(entries, reverse=True):
        needed += size
        if needed > CAPACITY:
            Path(path).unlink(missing_ok=True)
