"""The one way that functions are compiled, and the cache that keeps them on disk.

Numba's own cache watches only the file that defines a function, finds an entry through an index
that a failed write leaves pointing at another entry, and raises if a file is damaged. Here each
entry is one file, sealed with a digest of its key, its contents and the source of every kernel. An
entry that cannot be read, written or verified is compiled again, so a fault costs only time.
"""

import hashlib
import os
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

F = TypeVar("F", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": False, "_nrt": False}
_SEAL_BYTES = hashlib.sha256().digest_size


def kernel(function: F) -> F:
    """Compile `function` on first use.

    Its arithmetic runs in the order written, and a product is never fused with a sum, so it gives
    the same bits on every processor. Long sums belong in a `sweep`, which is much faster.

    It cannot allocate or return an array. That spares it the counting of references, which is a
    third of the cost of a call.
    """
    if INTERPRETED:
        return _interpreted(function)
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(Exception):  # no folder is writable, or the source is not in files
        compiled._cache = _SealedCache(function)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """A part of a kernel, which is compiled into each kernel that calls it."""
    only_for_kernels: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(forceinline=True, **only_for_kernels, **_OPTIONS)(function))


def _interpreted(function: F) -> F:
    """`function` with the arithmetic of compiled code, which neither raises nor warns."""

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(plain, value))
        return value.item() if isinstance(value, np.generic) else value

    @wraps(function)
    def run(*args: Any) -> Any:
        with np.errstate(all="ignore"):
            return plain(function(*(np.float64(a) if type(a) is float else a for a in args)))

    return cast(F, run)


@cache
def _kernel_sources() -> bytes:
    """A digest of everything that a kernel can import, so that no edit leaves a stale entry."""
    files = [Path(__file__), *sorted(Path(__file__).with_name("_kernels").glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


class _SealedCache(FunctionCache):
    """Numba chooses the folder: beside the source, or the user's cache if that is read-only."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        stem = f"{source.stem}.{function.__qualname__.rpartition('.')[2]}"
        stamp = _kernel_sources() + source.read_bytes() + numba.__version__.encode()
        self._cache_file: Any = _Entries(Path(self.cache_path), stem, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Entries:
    """The files of one function. A key is its argument types, the processor and its closure."""

    def __init__(self, folder: Path, stem: str, stamp: bytes) -> None:
        self._folder, self._stem, self._stamp = folder, stem, stamp

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        seal, contents = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        return pickle.loads(contents) if seal == self._seal(key, contents) else None

    def save(self, key: Any, data: Any) -> None:
        contents, draft = dumps(data), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._seal(key, contents) + contents)
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._stem}-*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return self._folder / f"{self._stem}-{digest[:16]}.nbc"

    def _seal(self, key: Any, contents: bytes) -> bytes:
        return hashlib.sha256(self._stamp + repr(key).encode() + contents).digest()
