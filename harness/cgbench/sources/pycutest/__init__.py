"""The `pycutest` source: real CUTEst, and the reference for the others.

pycutest builds each problem in a child process (`build`), and this process loads only the result
(`compiled`). It never imports pycutest, which raises if CUTEst is missing, and prints, changes
directory and edits `sys.path` if it is not.
"""

from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from cgbench.cache import cache_root
from cgbench.errors import CgbenchError
from cgbench.problem import Params, Problem
from cgbench.problem.operations import offered_by
from cgbench.sources import sif
from cgbench.sources.base import Stated, assemble, harness_errors
from cgbench.sources.pycutest import toolchain
from cgbench.sources.pycutest.build import built
from cgbench.sources.pycutest.compiled import CompiledProblem
from sifkit.text.header import with_parameters

names, outline = sif.names, sif.outline

# f(x) = x². Finding CUTEst's parts is not enough: only a build proves that they work.
_TRIAL = """\
NAME          TRIAL
VARIABLES
    X
GROUPS
 N  OBJ       X         1.0
GROUP TYPE
 GV SQUARE    T
GROUP USES
 T  OBJ       SQUARE
ENDATA
GROUPS        TRIAL
INDIVIDUALS
 T  SQUARE
 F                      T * T
 G                      T + T
 H                      2.0
ENDATA
"""


def cannot_build() -> str | None:
    """Why no SIF file can be built here, or None if a trial problem was."""
    try:
        toolchain.require()
        return _trial_failure(toolchain.identity(), cache_root())
    except CgbenchError as error:
        return str(error)


@cache
def _trial_failure(toolchain_identity: str, cache: Path) -> str | None:
    """Return why the trial build failed, or None. The arguments are only the key of the cache."""
    try:
        f, g = CompiledProblem(built("a trial problem", _TRIAL)).value_and_gradient(np.array([3.0]))
    except CgbenchError as error:
        return str(error)
    return None if (f, g[0]) == (9, 6) else f"CUTEst computes 3² as {f}"


def unavailable() -> str | None:
    """Why problems cannot be loaded by name here, or None if they can."""
    try:
        toolchain.require()
    except CgbenchError as error:
        return str(error)
    return sif.unavailable() or cannot_build()


def check(name: str, params: Params) -> None:
    """Raise `CgbenchError` for an unknown problem or parameter, or an invalid size."""
    _prepare(name, params)


def load(name: str, params: Params) -> Problem:
    """Build a problem by name or from a path, unless the cache has it."""
    stem, text = _prepare(name, params)
    compiled = CompiledProblem(built(stem, text))
    info = compiled.info
    if info["m"]:  # CUTEst does not say whether there is an objective
        with suppress(CgbenchError):
            compiled.has_objective = outline(name, params).has_objective
    vectors = (info.get(key, ()) for key in ("x", "bl", "bu", "cl", "cu", "linear"))
    stated = Stated._make([*vectors, compiled.has_objective, bool(info["vartype"].any())])
    return assemble(stem, params, "pycutest", stated, offered_by(compiled, info["m"] > 0))


def _prepare(name_or_path: str, params: Params) -> tuple[str, str]:
    """The problem's name, and its SIF text with the parameters written in.

    pycutest's own `sifParams` would refuse an unlisted size, or with ``-force`` ignore a misspelt
    name. It also makes a module name of the values, which fails for 1.5.
    """
    name = sif.find(name_or_path).stem
    with harness_errors():
        return name, "\n".join([*with_parameters(name, sif.lines(name_or_path), params), ""])
