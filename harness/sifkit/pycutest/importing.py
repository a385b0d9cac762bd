"""Import a problem as pycutest does, and keep a list of those that were imported.

The decoded problems lie in sifkit's cache, which knows them by content. So each import also leaves
a small record, with the name and the parameters by which pycutest's cache functions know it.
"""

import hashlib
import json
import time
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral
from pathlib import Path

from sifkit import cache
from sifkit.errors import Fault, ParameterError, ProblemNotFoundError, SifError
from sifkit.problem import NameOrPath, Problem, forget, load, locate
from sifkit.pycutest.problem_class import CUTEstProblem
from sifkit.text import header
from sifkit.text.cards import read_lines, real
from sifkit.text.header import Params

# SIFDecode's options that leave the problem as it is, with the values at which they do.
_HARMLESS_FLAGS = ("-dp", "-f", "-b")
_HARMLESS_VALUES = {"-o": ("0", "1"), "-s": ("0", "1", "2", "3"), "-p": ("3",), "-st": ("1",)}


class UnknownProblemError(RuntimeError, ModuleNotFoundError):
    """pycutest raises either of these for a name that it lacks, and scripts catch either."""


def import_problem(
    problemName: NameOrPath,
    destination: str | None = None,
    sifParams: Params | None = None,
    sifOptions: Iterable[str] | None = None,
    efirst: bool = False,
    lfirst: bool = False,
    nvfirst: bool = False,
    quiet: bool = True,
    drop_fixed_variables: bool = True,
) -> CUTEstProblem:
    """Load a problem. Each call gives a new object, with its own counters.

    Parameters
    ----------
    problemName : str or path
        A name in the collection, or the path of a SIF file.
    destination : str, optional
        The name by which the cache functions will know it, if not `problemName`.
    sifParams : dict, optional
        Values for its parameters, among those that `print_available_sif_params` shows.
    sifOptions : list of str, optional
        SIFDecode's options. ``-force`` allows any value of a parameter, and ``-param N=100`` sets
        one. ``-dp``, ``-f``, ``-b``, ``-o``, ``-s``, ``-p 3`` and ``-st 1`` are accepted and change
        nothing. Any other option is an error.
    efirst, lfirst, nvfirst : bool
        Put first the equalities, the linear constraints, and the nonlinear variables, in the order
        that CUTEst does. With `efirst` and `lfirst`, the equalities lead within the linear and the
        nonlinear constraints. `nvfirst` affects only problems with constraints.
    quiet : bool
        If false, print the file's path and the problem's size.
    drop_fixed_variables : bool
        Leave the variables whose bounds coincide out of every vector and matrix.

    Raises
    ------
    RuntimeError
        If the problem cannot be loaded. Its cause is a `sifkit.SifError`.

    Examples
    --------
    >>> from sifkit import pycutest
    >>> pycutest.import_problem("CUBES", sifParams={"N": 2})
    <CUTEst problem CUBES (params {'N': 2}) with 2 variables and 0 constraints>
    """
    started = time.process_time()
    try:
        path = locate(problemName).absolute()
        parameters = _parameters(path, sifParams or {}, sifOptions or [])
        reduced = load(path, parameters)
        whole = reduced
        if reduced.n < reduced.n_full:
            whole = Problem(path, parameters, reduced.model, drop_fixed=False)
    except ProblemNotFoundError as error:
        raise UnknownProblemError(str(error)) from error
    except SifError as error:
        raise RuntimeError(str(error)) from error
    _remember(str(destination or problemName), sifParams, path, parameters)
    problem = CUTEstProblem(
        whole,
        reduced,
        path=path,
        sifParams=None if sifParams is None else dict(sifParams),
        sifOptions=None if sifOptions is None else list(sifOptions),
        efirst=bool(efirst),
        lfirst=bool(lfirst),
        nvfirst=bool(nvfirst),
        drop_fixed_variables=bool(drop_fixed_variables),
        started=started,
    )
    if not quiet:
        print(f"{path}: {problem}")
    return problem


def all_cached_problems() -> list[tuple[str, dict[str, int | float] | None]]:
    """The name and the `sifParams` of each problem that was imported and not cleared.

    Examples
    --------
    >>> from sifkit import pycutest
    >>> problem = pycutest.import_problem("CUBES", sifParams={"N": 2})
    >>> ("CUBES", {"N": 2}) in pycutest.all_cached_problems()
    True
    """
    found = []
    for record in _records().glob("*.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):
            saved = json.loads(record.read_bytes())
            found.append((saved["name"], saved["sifParams"]))
    return sorted(found, key=str)


def clear_cache(problemName: NameOrPath, sifParams: Params | None = None) -> None:
    """Remove from the cache the problem with this name or destination and these parameters.

    Examples
    --------
    >>> from sifkit import pycutest
    >>> pycutest.clear_cache("CUBES", sifParams={"N": 2})
    """
    record = _record(str(problemName), _plain(sifParams))
    with suppress(OSError, ValueError, LookupError, TypeError):
        saved = json.loads(record.read_bytes())
        forget(Path(saved["path"]), saved["parameters"])
    with suppress(FileNotFoundError, NotADirectoryError):
        record.unlink()


def _parameters(path: Path, given: Params, options: Iterable[str]) -> Params:
    """The checked parameters, from both arguments. Unless forced, each value must be listed."""
    settings, forced = dict(given), False
    if isinstance(options, str):
        raise ParameterError(f"sifOptions must be a list of strings, such as {options.split()}")
    words = iter(" ".join(options).split())
    for word in words:
        if word == "-force":
            forced = True
        elif word == "-param":
            settings |= map(_setting, next(words, "").split(","))
        elif word not in _HARMLESS_FLAGS:
            value = next(words, "") if word in _HARMLESS_VALUES else ""
            if value not in _HARMLESS_VALUES.get(word, ()):
                option = f"{word} {value}".strip()
                raise ParameterError(f"sifkit does not support SIFDecode's option {option!r}")
    if not settings:
        return {}
    lines = read_lines(path)
    checked = header.checked_parameters(path.stem, settings, header.declared_parameters(lines))
    listed = header.listed_values(lines)
    for name, number in checked.items():
        if not forced and number not in listed[name]:
            raise ParameterError(
                f"{path.stem} lists {name} = {', '.join(map(str, listed[name]))}; "
                f"for {name} = {number}, add sifOptions=['-force']"
            )
    return checked


def _setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    with suppress(Fault):
        if value:
            return name, real(value)
    raise ParameterError(f"-param takes NAME=NUMBER, not {text!r}")


def _records() -> Path:
    return cache.root() / "imported"


def _record(name: str, given: Params | None) -> Path:
    key = json.dumps([name, given], sort_keys=True)
    return _records() / f"{hashlib.sha256(key.encode()).hexdigest()}.json"


def _plain(given: Params | None) -> Params | None:
    """With Python's numbers in the place of NumPy's, which JSON does not take."""
    if given is None:
        return None
    return {key: int(v) if isinstance(v, Integral) else float(v) for key, v in given.items()}


def _remember(name: str, given: Params | None, path: Path, parameters: Params) -> None:
    given = _plain(given)
    saved = {"name": name, "sifParams": given, "path": str(path), "parameters": parameters}
    with suppress(OSError):  # a problem works without a cache
        _records().mkdir(parents=True, exist_ok=True)
        _record(name, given).write_text(json.dumps(saved))
