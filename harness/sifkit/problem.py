"""Load a SIF file as a problem that can be evaluated."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sifkit import cache, collection
from sifkit.cards import read_file
from sifkit.decode import decode
from sifkit.errors import SifError, in_file
from sifkit.header import Params
from sifkit.interpreter import StepBudgetSpent
from sifkit.kernel import Evaluator
from sifkit.model import Model, Vector

# `check` leaves it to `load` to run more cards than this in loops.
_CHECKED_STEPS = 20_000


class Problem:
    """Minimise f(x) subject to ``lower <= x <= upper``, starting from `x0`."""

    def __init__(self, name: str, parameters: Params, model: Model) -> None:
        self.name, self.parameters = name, dict(parameters)
        self.x0, self.lower, self.upper = model.x0, model.lower, model.upper
        self.n = model.x0.size
        self._model = model
        self._evaluator = Evaluator(model)

    def fg(self, x: ArrayLike) -> tuple[float, Vector]:
        """f(x) and its gradient."""
        point = np.ascontiguousarray(x, dtype=np.float64)
        if point.shape != self.x0.shape:
            raise SifError(f"{self.name} has {self.n} variables, but x has shape {point.shape}")
        return self._evaluator(point if point.flags.writeable else point.copy())


def load(
    name_or_path: str | os.PathLike[str], parameters: Params | None = None, **more: int | float
) -> Problem:
    """The problem in a SIF file, or the one with this name in the collection."""
    path, given = _locate(name_or_path), {**(parameters or {}), **more}
    with in_file(path):
        content = read_file(path)
        key = cache.key(content, given)
        model = cache.read(key)
        if model is None:
            model = decode(path.stem, content, given)
            cache.write(key, model)
        return Problem(path.stem, given, model)


def check(name_or_path: str | os.PathLike[str], parameters: Params | None = None) -> None:
    """Decode a small problem in full, and a large one as far as its first long loop."""
    path, given = _locate(name_or_path), parameters or {}
    with in_file(path), suppress(StepBudgetSpent):
        content = read_file(path)
        key = cache.key(content, given)
        if not cache.holds(key):
            cache.write(key, decode(path.stem, content, given, _CHECKED_STEPS))


def _locate(name_or_path: str | os.PathLike[str]) -> Path:
    if isinstance(name_or_path, str) and not name_or_path.upper().endswith(".SIF"):
        return collection.find(name_or_path)
    return Path(name_or_path)
