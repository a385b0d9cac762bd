"""Turn `name`, `name:key=value,...`, `file.py::function` or a callable into a `SolverSpec`."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from cgbench.errors import CgbenchError, unknown
from cgbench.solvers.base import Options, Solver, SolverSpec
from cgbench.solvers.named import named_solvers
from cgbench.solvers.users import UsersSolver

SolverLike = str | SolverSpec | Callable[..., Any]

# A sweep of more solvers than this is taken for a typing mistake.
MAX_SWEEP = 1000
_WORDS = {"true": True, "false": False, "none": None}


def parse_solver(text: str) -> SolverSpec:
    """Check one solver as it is typed. A user's file is read, but none of it is run."""
    first, *others = _sweep(text)
    if others:
        raise CgbenchError(f"solver {text.strip()!r} is a sweep, where one solver is needed")
    return first


def parse_solvers(solvers: SolverLike | Iterable[SolverLike]) -> list[SolverSpec]:
    """Check solvers, expand sweeps, drop repeats, and number callables that share a name."""
    if isinstance(solvers, str) or not isinstance(solvers, Iterable):
        solvers = [solvers]
    specs: dict[str, SolverSpec] = {}
    for spec in itertools.chain.from_iterable(map(_specs, solvers)):
        label, number = spec.label, 1
        while label in specs and specs[label].version != spec.version:
            number += 1
            label = f"{spec.label}#{number}"
        specs.setdefault(label, replace(spec, label=label))
    return list(specs.values())


def _specs(item: SolverLike) -> list[SolverSpec]:
    if isinstance(item, SolverSpec):
        return [item]
    return [_from_callable(item)] if callable(item) else _sweep(item)


def _sweep(text: str) -> list[SolverSpec]:
    """Return a solver for each combination of the values that its options list."""
    if not isinstance(text, str):
        raise CgbenchError(f"a solver is a name, FILE.py::FUNCTION or a callable, not {text!r}")
    if not text.strip().isprintable():
        raise CgbenchError(f"solver {text!r} has a character that cannot be printed")
    file, own, rest = text.strip().rpartition("::")
    name, _, option_text = (part.strip() for part in rest.partition(":"))
    solver = UsersSolver.from_file(file.strip(), name) if own else _named(name)
    specs, version = [], solver.version()
    try:
        listed = _split_options(option_text)
        if math.prod(map(len, listed.values())) > MAX_SWEEP:
            raise CgbenchError(f"a sweep has at most {MAX_SWEEP} combinations")
        for values in itertools.product(*listed.values()):
            typed = dict(zip(listed, values, strict=True))
            options = {key: _value(value) for key, value in typed.items()}
            solver.check(options)
            specs.append(SolverSpec(_label(solver.name, typed), solver, options, version))
    except CgbenchError as error:
        raise CgbenchError(f"solver {text.strip()!r}: {error}") from error
    return specs


def _named(name: str) -> Solver:
    known = named_solvers()
    if name.lower() in known:
        return known[name.lower()]
    if name.endswith(".py"):
        raise CgbenchError(f"name a function in {name!r}, as in {name}::my_method")
    raise unknown("solver", name, known)


def _from_callable(method: Callable[..., Any]) -> SolverSpec:
    import cglbfgs

    function, options = method, {}
    if isinstance(method, functools.partial) and not method.args:
        simple = (bool, int, float, str, type(None))
        if all(type(value) in simple for value in method.keywords.values()):
            function, options = method.func, method.keywords
    for name, ours in cglbfgs.METHODS.items():
        if function is ours:
            return parse_solver(_label(name, options))
    solver = UsersSolver.from_callable(function)
    return SolverSpec(_label(solver.name, options), solver, options, solver.version())


def _label(name: str, options: Options) -> str:
    text = ",".join(f"{key}={value}" for key, value in options.items())
    return f"{name}:{text}" if text else name


def _split_options(text: str) -> dict[str, list[str]]:
    """Return the values of each option in ``m=3,5,nr=10`` or ``m=[3,5],nr=10``."""
    options: dict[str, list[str]] = {}
    for item in filter(str.strip, re.split(r",(?=[^,]*=)", text)):
        key, _, listed = (part.strip() for part in item.partition("="))
        bracketed = re.fullmatch(r"\[(.*,.*)\][\s,]*", listed)
        values = [
            v.strip() for v in (bracketed[1] if bracketed else listed).split(",") if v.strip()
        ]
        if not key.isidentifier() or not values:
            raise CgbenchError(f"{item.strip()!r} is not of the form option=value")
        if key in options:
            raise CgbenchError(f"option {key!r} is given twice")
        words = [value for value in values if isinstance(_value(value), str)]
        numbers = [value for value in values if type(_value(value)) in (int, float)]
        if not bracketed and words and numbers:  # more likely an option that lacks its value
            raise CgbenchError(
                f"{words[0]!r} is not of the form option=value; to sweep over both words and "
                "numbers, put them in [brackets]"
            )
        options[key] = values
    return options


def _value(text: str) -> Any:
    """Return a boolean, None, a number or else the text. `1e4` is an int, and `1.0` a float."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return int(text)
    except ValueError:
        pass
    try:
        number = float(text)
    except ValueError:
        return text
    whole = math.isfinite(number) and number.is_integer() and abs(number) < 2**53
    return int(number) if whole and "." not in text else number
