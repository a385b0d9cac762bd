"""What is known of each source's problems without loading them, kept in the cache for next time.

Sizes and bounds are worked out by the source. The rest is read from a file's comments, which
nothing checks.
"""

import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from cgbench.cache import cache_dir, cache_root
from cgbench.errors import CgbenchError
from cgbench.problem import Params, format_params
from cgbench.sources import s2mpj, sif
from cgbench.sources.base import Outline
from cgbench.sources.resolution import get_source
from cgbench.user_code import digest, digest_files
from sifkit.cache import code_version
from sifkit.text import header

# The first two letters of a classification. N, a network, is linear.
OBJECTIVES = {"C": "constant", "L": "linear", "Q": "quadratic", "S": "squares", "O": "other"}
CONSTRAINT_TYPES = {"N": "linear", "L": "linear", "Q": "quadratic", "O": "other"}

_FILE = "catalogue.json"


class Comments(NamedTuple):
    """What a file says of its problem. `sizes` are in rising order."""

    sizes: list[Params]
    objective: str | None
    constraint_type: str | None


def listed_sizes(lines: list[str]) -> list[Params]:
    """The parameters of each size that a file lists, or nothing if it offers no choice.

    The first whole-number parameter with several values sets the size. Another goes with it, as a
    grid's second side does, if their cards match one for one, or else their distinct values do.
    One that only counts, as in 1, 2, 3, chooses a variant, and keeps its default like the rest.
    """
    values, in_force = {}, {}
    for name, cards in header.parameter_cards(lines).items():
        listed = [header.card_value(card) for card in cards]
        if len(set(listed)) > 1:
            values[name], in_force[name] = listed, [card.text[0] == " " for card in cards]
    first = next((name for name in values if isinstance(values[name][0], int)), None)
    if first is None:
        return []
    columns = {first: values.pop(first)}
    sizes = list(dict.fromkeys(columns[first]))
    for name, listed in values.items():
        distinct = list(dict.fromkeys(listed))
        if len(distinct) == len(sizes) and all(b == a + 1 for a, b in pairwise(distinct)):
            continue
        if in_force[name] == in_force[first]:
            columns[name] = listed
        elif len(distinct) == len(sizes) and isinstance(listed[0], int):
            columns[name] = [distinct[sizes.index(size)] for size in columns[first]]
    rows = sorted(set(zip(*columns.values(), strict=True)))
    return [dict(zip(columns, row, strict=True)) for row in rows]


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
        if source == "builtin":  # importing it takes longer than all the rest
            return self._recall(source, lambda: get_source(source).names())
        return get_source(source).names()

    def outline(self, source: str, name: str, params: Params) -> Outline | None:
        """None if the source cannot read the problem at this size."""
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
        """A cache that cannot be written costs only time."""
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
    """Names a problem's file, and changes when it does."""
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
