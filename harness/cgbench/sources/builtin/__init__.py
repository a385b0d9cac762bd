"""The problems of Table 1, written from their mathematics and compiled with Numba.

Each is the function that CUTEst computes from the SIF file of January 2015, with that file's
parameters and defaults, but for VAREIGVL's power. Where this departs from the published problem,
its docstring says how.
"""

from importlib import import_module
from pkgutil import iter_modules

import numpy as np

from cgbench.errors import CgbenchError, unknown
from cgbench.problem import Params, Problem, format_params
from cgbench.sources.base import Outline
from cgbench.sources.builtin._recipe import Recipe
from sifkit.conventions import as_written

# Every module here without a leading underscore is a family of problems.
_FAMILIES = [
    import_module(f"{__name__}.{module.name}")
    for module in iter_modules(__path__)
    if not module.name.startswith("_")
]
_RECIPES = {
    item.name: item
    for family in _FAMILIES
    for item in vars(family).values()
    if isinstance(item, Recipe)
}


def unavailable() -> str | None:
    """None: this source needs nothing beyond the package's own dependencies."""
    return None


def names() -> list[str]:
    """The names of the problems, in alphabetical order."""
    return sorted(_RECIPES)


def outline(name: str, params: Params) -> Outline:
    """The number of variables, without building the problem. None has bounds."""
    recipe = _find(name)
    return Outline(recipe.n(next(iter(recipe.complete(params).values()))))


def check(name: str, params: Params) -> None:
    """Raise `CgbenchError` for an unknown problem or parameter, or an invalid size."""
    _find(name).complete(params)


def size_parameter(name: str) -> str | None:
    """The parameter that sets the problem's size, or None if there is no such problem."""
    return next(iter(_RECIPES[name].parameters)) if name in _RECIPES else None


def load(name: str, params: Params) -> Problem:
    """Check and build a problem, and compile its kernel if that is not cached."""
    recipe = _find(name)
    values = recipe.complete(params)
    given = {key: values[key] for key in params}
    label = f"{name}:{format_params(given)}" if given else name
    try:
        with np.errstate(all="ignore"):
            built = recipe.build(*values.values())
        x0 = as_written(built.x0)
        if not np.isfinite(x0).all():
            raise CgbenchError(f"{label}: these parameters give no finite starting point")
        lower, upper = np.full(x0.size, -np.inf), np.full(x0.size, np.inf)
    except MemoryError:
        raise CgbenchError(f"{label}: not enough memory to build the problem") from None
    return Problem(name, given, "builtin", x0, lower, upper, built.evaluator())


def _find(name: str) -> Recipe:
    if name not in _RECIPES:
        raise unknown("built-in problem", name, names())
    return _RECIPES[name]
