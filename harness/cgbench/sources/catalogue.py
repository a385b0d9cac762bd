"""A cache of the facts that `cgbench list` shows, so that each is worked out only once.

Sizes and bounds are worked out by the source. The rest is read from a file's comments, which
nothing checks.
"""

import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from cgbench.cache import cache_dir, cache_root
from cgbench.errors import CgbenchError
from cgbench.problem import Params, format_params
from cgbench.sources import s2mpj, sif
from cgbench.sources.base import Outline
from cgbench.sources.resolution import get_source
from cgbench.sources.sizes import listed_sizes
from cgbench.user_code import digest, digest_files
from sifkit.cache import code_version
from sifkit.text import header

# The meanings of the first and second letter of a classification such as SUR2-AN-V-0. The
# constraints of a network, N, are linear.
OBJECTIVES = {"C": "constant", "L": "linear", "Q": "quadratic", "S": "squares", "O": "other"}
CONSTRAINT_TYPES = {"N": "linear", "L": "linear", "Q": "quadratic", "O": "other"}

_FILE = "catalogue.json"


class Comments(NamedTuple):
    """What a file's comments say of its problem. `sizes` are in rising order."""

    sizes: list[Params]
    objective: str | None
    constraint_type: str | None


class Catalogue:
    """Answers are remembered until their file changes. `close` stores the new ones."""

    def __init__(self) -> None:
        self._version = digest(code_version(), digest_files(Path(__file__).parent))
        self._known: dict[str, Any] = {}
        with suppress(OSError, ValueError, LookupError, TypeError):
            self._known.update(json.loads((cache_root() / _FILE).read_bytes())[self._version])
        self._stored = len(self._known)
        self._stamp, self._lines = lru_cache(2)(_stamp), lru_cache(1)(_lines)

    def names(self, source: str) -> list[str]:
        if source == "builtin":  # cached, because importing this source loads Numba
            return self._recall(source, lambda: get_source(source).names())
        return get_source(source).names()

    def outline(self, source: str, name: str, params: Params) -> Outline | None:
        """Return the outline, or None if the source cannot read the problem at this size."""
        key = f"{self._stamp(source, name)} outline {format_params(params)}"
        found = self._recall(key, lambda: get_source(source).outline(name, params))
        return found and Outline(*found)

    def comments(self, source: str, name: str) -> Comments:
        def read() -> Comments:
            lines = self._lines(source, name)
            code = header.classification(lines)
            kinds = code and OBJECTIVES.get(code.objective)
            return Comments(
                listed_sizes(lines), kinds, code and CONSTRAINT_TYPES.get(code.constraints)
            )

        return Comments(*self._recall(self._stamp(source, name), read) or ([], None, None))

    def claim(self, source: str, name: str, params: Params) -> float | None:
        """The optimal value that the file states for this size."""
        key = f"{self._stamp(source, name)} claim {format_params(params)}"
        return self._recall(key, lambda: header.stated_optimum(self._lines(source, name), params))

    def close(self) -> None:
        """Store the new answers. A failure is ignored, since they can be worked out again."""
        if len(self._known) == self._stored:
            return
        with (
            suppress(OSError, CgbenchError),
            tempfile.TemporaryDirectory(dir=cache_dir("")) as scratch,
        ):
            Path(scratch, _FILE).write_text(json.dumps({self._version: self._known}))
            os.replace(Path(scratch, _FILE), cache_root() / _FILE)

    def _recall(self, key: str, work_out: Callable[[], Any]) -> Any:
        if key not in self._known:
            try:
                self._known[key] = work_out()
            except CgbenchError:
                self._known[key] = None
        return self._known[key]


def _stamp(source: str, name: str) -> str:
    """Return a key for a problem's file that changes when the file does."""
    if source != "builtin":
        with suppress(OSError, CgbenchError):
            path = s2mpj.files(name)[1] if source == "s2mpj" else sif.find(name)
            status = path.stat()
            return f"{path} {status.st_size} {status.st_ctime_ns}"
    return f"{source} {name}"


def _lines(source: str, name: str) -> list[str]:
    if source == "builtin":
        return []
    return s2mpj.comments(name) if source == "s2mpj" else sif.lines(name)
