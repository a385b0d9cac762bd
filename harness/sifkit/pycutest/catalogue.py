"""What the files' comments say of the problems, in pycutest's terms. Nothing is decoded."""

from collections.abc import Container, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from sifkit import collection
from sifkit.errors import ProblemNotFoundError, SifError
from sifkit.problem import NameOrPath, locate
from sifkit.text import header
from sifkit.text.cards import read_lines, split_lines

VARIABLE = "variable"
_HEAD_BYTES = 100_000
_OBJECTIVES = {
    "N": "none",
    "C": "constant",
    "L": "linear",
    "Q": "quadratic",
    "S": "sum of squares",
    "O": "other",
}
_CONSTRAINTS = {
    "U": "unconstrained",
    "X": "fixed",
    "B": "bound",
    "N": "adjacency",
    "L": "linear",
    "Q": "quadratic",
    "O": "other",
}
_ORIGINS = {"A": "academic", "M": "modelling", "R": "real-world"}


def problem_properties(problemName: NameOrPath) -> dict[str, Any]:
    """A problem's classification, which is a comment in its file.

    Returns
    -------
    dict
        ``objective``, ``constraints`` and ``origin`` are the words that `find_problems` takes.
        ``regular`` and ``internal`` are booleans, and ``degree`` is the order of the highest
        derivative. ``n`` and ``m`` are numbers, or ``"variable"`` if parameters set them.

    Raises
    ------
    KeyError
        If there is no such problem, or it has no classification.

    Examples
    --------
    >>> from sifkit import pycutest
    >>> pycutest.problem_properties("CUBES")["constraints"]
    'unconstrained'
    """
    try:
        properties = _properties(locate(problemName))
    except SifError as error:
        raise KeyError(str(error)) from None
    if properties is None:
        raise KeyError(f"{problemName} has no classification")
    return properties


def find_problems(
    objective: Container[str] | None = None,
    constraints: Container[str] | None = None,
    regular: bool | None = None,
    degree: Sequence[float] | None = None,
    origin: Container[str] | None = None,
    internal: bool | None = None,
    n: Sequence[float] | None = None,
    userN: bool | None = None,
    m: Sequence[float] | None = None,
    userM: bool | None = None,
) -> list[str]:
    """The sorted names of the problems whose classification passes every filter that is given.

    Parameters
    ----------
    objective : str or list of str
        Any of ``none``, ``constant``, ``linear``, ``quadratic``, ``sum of squares`` and ``other``.
    constraints : str or list of str
        Any of ``unconstrained``, ``fixed``, ``bound``, ``adjacency``, ``linear``, ``quadratic``
        and ``other``.
    origin : str or list of str
        Any of ``academic``, ``modelling`` and ``real-world``.
    regular, internal : bool
        Whether the problem is smooth, and whether it has internal variables.
    degree, n, m : [least, most]
        The order of the highest derivative, and the sizes. A size that parameters set passes.
    userN, userM : bool
        Whether parameters set n, or m.

    Examples
    --------
    >>> from sifkit import pycutest
    >>> "TOUR" in pycutest.find_problems(constraints="quadratic other", n=[2, 10], userN=False)
    True
    """
    words = {"objective": objective, "constraints": constraints, "origin": origin}
    flags = {"regular": regular, "internal": internal, "userN": userN, "userM": userM}
    ranges = {"degree": degree, "n": n, "m": m}

    def passes(properties: dict[str, Any]) -> bool:
        has = properties | {f"user{key.upper()}": properties[key] == VARIABLE for key in "nm"}
        return (
            all(
                allowed is None or (has[key] is not None and has[key] in allowed)
                for key, allowed in words.items()
            )
            and all(wanted is None or has[key] == bool(wanted) for key, wanted in flags.items())
            and all(
                ends is None or has[key] == VARIABLE or ends[0] <= has[key] <= ends[1]
                for key, ends in ranges.items()
            )
        )

    try:
        files = collection.files()
    except SifError as error:
        raise RuntimeError(str(error)) from None
    found = []
    for name, path in files.items():
        with suppress(SifError):  # one unreadable file hides no other
            if (properties := _properties(path)) and passes(properties):
                found.append(name)
    return found


def print_available_sif_params(problemName: NameOrPath) -> None:
    """Print each value that a problem's file lists for a parameter, and mark the defaults.

    Examples
    --------
    >>> from sifkit import pycutest
    >>> pycutest.print_available_sif_params("CUBES")
    Parameters available for problem CUBES:
    N = 2 (int, the smallest)
    N = 4 (int) [default]
    End of parameters for problem CUBES
    """
    try:
        lines = read_lines(locate(problemName))
    except SifError as error:
        raise RuntimeError(str(error)) from None
    print(f"Parameters available for problem {problemName}:")
    for card in sorted(chain.from_iterable(header.parameter_cards(lines).values())):
        value = header.card_value(card)
        shown, kind = (str(value), "int") if isinstance(value, int) else (f"{value:g}", "float")
        remark = card.text.partition("$-PARAMETER")[2].strip()
        notes = f"{kind}, {remark}" if remark else kind
        print(f"{card.name2} = {shown} ({notes})", "" if card.text[0] == "*" else "[default]")
    print(f"End of parameters for problem {problemName}")


def _properties(path: Path) -> dict[str, Any] | None:
    try:
        status = path.stat()
        code = _classification(path.absolute(), status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise ProblemNotFoundError(f"cannot read {path}: {error.strerror}") from None
    if code is None:
        return None
    return {
        "objective": _OBJECTIVES.get(code.objective),
        "constraints": _CONSTRAINTS.get(code.constraints),
        "regular": code.regularity == "R",
        "degree": code.degree,
        "origin": _ORIGINS.get(code.origin),
        "internal": code.internal == "Y",
        "n": VARIABLE if code.n is None else code.n,
        "m": VARIABLE if code.m is None else code.m,
    }


@cache
def _classification(path: Path, *version: int) -> header.Classification | None:
    """The code is near the top, so that a file too large to load still has one."""
    with path.open("rb") as file:
        return header.classification(split_lines(file.read(_HEAD_BYTES)))
