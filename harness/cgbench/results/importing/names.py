"""Spell an imported row's problem and size as our own rows do."""

import re

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.problem import format_params
from cgbench.problem_list.spec import assignments, parameters
from cgbench.results.importing.cells import MISSING, refuse

_CUTEST_NAME = re.compile(r"([A-Z0-9-]{1,10})(\.SIF|\.mod|\.nl)?", re.ASCII | re.IGNORECASE)
# AMPL's and JuMP's copies of Hock and Schittkowski's problems pad the number with zeros.
_HOCK_SCHITTKOWSKI = re.compile(r"HS[ _-]?0*([1-9]\d*[A-Z]*)(\.mod|\.nl)?", re.IGNORECASE)
_NAME_WITH_PARAMS = re.compile(r"([\w+.-]+) *: *([^:=]+=.*)")
_NAME_WITH_N = r"^([\w+.-]+) *\( *(?:n *= *)?([0-9]{1,9}) *\)$"


def with_our_names(rows: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Return the rows with names such as ``genrose:n=500``, ``WOODS (4)`` and ``hs071`` read."""
    theirs = rows["imported"].to_numpy()
    if not theirs.any():
        return rows
    rows = _with_sizes(rows, name, notes)
    spelt, renamed = [], {}
    for place, typed, params in rows.loc[theirs, ["problem", "params"]].fillna("").itertuples():
        try:
            problem, params = _problem(typed, params)
        except CgbenchError as error:
            raise CgbenchError(f"{place}: {error}") from None
        if (found := _HOCK_SCHITTKOWSKI.fullmatch(problem)) and problem != f"HS{found[1]}":
            problem = renamed[typed] = f"HS{found[1].upper()}"
        spelt.append((problem, params))
    rows.loc[theirs, ["problem", "params"]] = spelt
    if renamed:
        typed, problem = next(iter(renamed.items()))
        more = f", and {len(renamed) - 1} more names likewise" if len(renamed) > 1 else ""
        notes.append(f"In {name}, {typed!r} is read as CUTEst's {problem}{more}.")
    return rows


def _with_sizes(rows: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Move a number in brackets after the name to the column n."""
    parts = rows["problem"].astype(str).str.extract(_NAME_WITH_N)
    sized = rows["imported"] & parts[0].notna()
    n, stated = parts[1].astype(float), rows["n"].astype(float)
    refuse(sized & stated.notna() & stated.ne(n), "the name says n = {:.0f}, but n differs", n)
    if sized.any():
        notes.append(f"In {name}, the number in brackets after a name is read as its n.")
    return rows.assign(problem=rows["problem"].mask(sized, parts[0]), n=stated.mask(sized, n))


def _problem(name: str, params: str) -> tuple[str, str | None]:
    if sized := _NAME_WITH_PARAMS.fullmatch(name):
        name, in_name = sized.groups()
        if params and _params(params) != _params(in_name):
            raise CgbenchError(f"the name says {in_name!r:.60}, but params is {params!r:.60}")
        params = in_name
    if cutest := _CUTEST_NAME.fullmatch(name):
        name = cutest[1].upper()
    return name, None if params.casefold() in MISSING else _params(params)


def _params(text: str) -> str:
    return format_params(parameters(assignments(text.replace(";", ","))))
