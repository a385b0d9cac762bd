"""Spell an imported row's problem and parameters as our own rows do."""

import re

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.problem import format_params
from cgbench.problem_list.spec import assignments, parameters
from cgbench.results.importing.cells import MISSING

_CUTEST_NAME = re.compile(r"([A-Z0-9-]{1,10})(\.SIF)?", re.ASCII | re.IGNORECASE)
_NAME_WITH_PARAMS = re.compile(r"([\w+.-]+) *: *([^:=]+=.*)")


def with_our_names(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with ``genrose:n=500`` as the problem GENROSE and the parameters N=500."""
    theirs = rows.loc[rows["imported"], ["problem", "params"]].fillna("")
    spelt = []
    for place, name, params in theirs.itertuples():
        try:
            spelt.append(_problem(name, params))
        except CgbenchError as error:
            raise CgbenchError(f"{place}: {error}") from None
    rows = rows.copy()
    if spelt:
        rows.loc[rows["imported"], ["problem", "params"]] = spelt
    return rows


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
