"""Match the headings of a table to the columns of the schema."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.results.importing.cells import TYPES, quoted
from cgbench.results.schema import COSTS, REQUIRED

_YES_OR_NO = "converged success solved"
# Other headings for a column, in order of preference, as `_plain` spells them.
_SYNONYMS = {
    "problem": "problemname prob instance name problems testproblem testfunction function",
    "solver": "solvername method algorithm optimizer optimiser",
    "status": f"{_YES_OR_NO} exitstatus returnstatus terminationstatus exit exitflag message",
    "converged": _YES_OR_NO,
    "params": "parameters sifparams",
    "n": "nvar dim dimension nvars variables vars",
    "noise_seed": "seed",
    "IF": "evaluation evals functionevaluation objectiveevaluation nfg",
    "LIT": "iterations iters iter nit niter ni itr it",
    "CPU": "cpus cpusec cputime cputimes cpuseconds seconds times time elapsedtime runtime",
    "nf": "nfev fevals feval nfe nevalobj",
    "ng": "ngev njev gevals geval nge nevalgrad gradientevaluation",
    "nh": "nhev hevals nevalhess hessianevaluation",
    "nc": "nevalcons constraintevaluation",
    "nj": "nevaljac jacobianevaluation",
    "f": "fun fval objective obj functionvalue objectivevalue",
}
_PANDAS_INDEX = re.compile(r"|index|level_\d+|Unnamed: \d+(\.\d+)?|__index_level_\d+__")
_FILLER = re.compile(r"^(total|(number|no\.?)[ _]of|num)[ _]+|[ _]+count$")
_DIGEST = r"[0-9a-f]{16}"


def is_header(cells: Sequence[str]) -> bool:
    """Whether a line names enough columns to be the header, even if one is missing."""
    named = [column for column in (*REQUIRED, *COSTS) if _positions(cells, column)]
    is_prose = len(cells) > 2 * sum(bool(_positions(cells, column)) for column in TYPES)
    return len(named) >= 4 or (len(named) == 3 and not is_prose)


def names_problems(cells: Sequence[str]) -> bool:
    """Whether a line has a heading for the problems, or a blank corner above their names."""
    has_corner = len(cells) > 2 and not cells[0] and all(cells[1:])
    return has_corner or "problem" in map(column_of, cells)


def column_of(heading: str) -> str | None:
    """Return the column that a heading names, if any."""
    plain = _plain(heading)
    return next((column for column in TYPES if plain in _names(column)), None)


def renamed(cells: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Return the columns that the schema has, under its names, and a column `signed`.

    A row is signed if it carries one of our digests.
    """
    header = list(map(str, cells.columns))
    positions = {}
    for column in TYPES:
        found = _positions(header, column)
        if len(found) > 1:
            twins = quoted([header[i] for i in found])
            raise CgbenchError(f"{name} has two columns for {column}: {twins}")
        if found:
            positions[column] = found[0]
        elif column in REQUIRED:
            raise CgbenchError(
                f"{name} has no column {column!r}; it needs problem, solver, status and a cost, "
                f"with a row for each run, and has {quoted(header) or 'no columns'}"
            )
    known = cells.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    signed = _signed(known)
    if not signed.any() and "kind" not in known and "imported" not in known:
        # In another code's table, m is likelier to be the memory, `key` and `task` to be labels,
        # and `finished` to be a yes or no.
        known = known.drop(columns=["m", "key", "task", "finished"], errors="ignore")
    used = {positions[column] for column in known}
    unused = [h for i, h in enumerate(header) if i not in used and not _PANDAS_INDEX.fullmatch(h)]
    if unused:
        notes.append(f"Columns of {name} that are not used: {quoted(unused)}.")
    return known.assign(signed=signed)


def _signed(cells: pd.DataFrame) -> pd.Series:
    """Return which rows carry one of our digests, by the best column that the table has kept."""
    for column in ("key", "task", "fingerprint"):
        if column in cells:
            signed = cells[column].astype(str).str.fullmatch(_DIGEST, na=False)
            if signed.any():
                return signed
    return pd.Series(False, cells.index)


def _positions(header: Sequence[str], column: str) -> list[int]:
    """Return the positions of the headings that name `column` best."""
    plain = list(map(_plain, header))
    for name in _names(column):
        if name in plain:
            return [i for i, heading in enumerate(plain) if heading == name]
    return []


@cache
def _names(column: str) -> list[str]:
    return [_plain(column), *_SYNONYMS.get(column, "").split()]


@lru_cache(1000)
def _plain(heading: str) -> str:
    """Return a heading in lower case, without spaces, punctuation or words such as "total"."""
    words = re.sub(r"^#\s*(?=[fgh]$)", "n", heading.strip().casefold())
    words = _FILLER.sub("", words).replace("evaluations", "evaluation")
    return re.sub(r"[\s_.#?:()\[\]'\"“”-]", "", words)
