"""What a run cost: one of its counts, its CPU time, or a weighted sum such as ``nf+2*ng``."""

import math
import re
from functools import cache

import pandas as pd

from cgbench.errors import CgbenchError, unknown

MEANINGS = {
    "IF": "evaluations",
    "LIT": "iterations",
    "nf": "calls for f",
    "ng": "calls for g",
    "nh": "calls for Hessians or their products",
    "nc": "calls for constraints",
    "nj": "calls for Jacobians",
    "CPU": "CPU time",
    "CPU_eval": "CPU time in evaluations",
}
_TIMES = ("CPU", "CPU_eval")
_BY_CASE = {name.casefold(): name for name in (*MEANINGS, "n")}
# A start that already meets the rule costs no iteration, and a clock can read zero.
_LEAST_COUNT, _LEAST_SECONDS = 1.0, 1e-6

Term = tuple[float, tuple[str, ...]]  # a weight, and the columns that it multiplies


def checked(cost: str) -> str:
    """The cost in its usual spelling, or an error that says what is wrong with it."""
    if not isinstance(cost, str):
        raise CgbenchError(f"a cost is text, such as 'IF' or 'nf+2*ng', not {cost!r}")
    return "+".join(
        "*".join(names if weight == 1 else (f"{weight:g}", *names))
        for weight, names in _terms(cost)
    )


def columns(cost: str) -> set[str]:
    return {name for _, names in _terms(cost) for name in names}


def is_time(cost: str) -> bool:
    return not columns(cost).isdisjoint(_TIMES)


def ignores_hessians(cost: str) -> bool:
    return not is_time(cost) and "nh" not in columns(cost)


def noun(cost: str) -> str:
    """The cost as a sentence names it."""
    return MEANINGS.get(cost, cost)


def spent(rows: pd.DataFrame, cost: str) -> pd.Series:
    """Each row's cost, safe to divide by. It is NaN where any part is not known."""
    terms = _terms(cost)
    total = sum(weight * rows[list(names)].prod(axis=1, skipna=False) for weight, names in terms)
    least = min(weight for weight, _ in terms) * (_LEAST_SECONDS if is_time(cost) else _LEAST_COUNT)
    return pd.Series(total, dtype=float).clip(lower=least)


def usual(rows: pd.DataFrame) -> str:
    """IF, unless some solver lacks it and all have another cost."""
    has = rows[rows["solved"]].groupby("solver")[list(MEANINGS)].count() > 0
    return next((name for name in MEANINGS if has[name].all()), "IF")


@cache
def _terms(cost: str) -> tuple[Term, ...]:
    # The sign of an exponent, as in 1e+3, does not start a term.
    terms = tuple(_term(text, cost) for text in re.split(r"(?<![\d.][eE])\+", cost))
    if len({name in _TIMES for _, names in terms for name in names if name != "n"}) > 1:
        raise CgbenchError(f"the cost {cost!r} adds seconds to counts")
    return terms


def _term(text: str, cost: str) -> Term:
    weight, names = 1.0, []
    for part in map(str.strip, text.split("*")):
        if part.casefold() in _BY_CASE:
            names.append(_BY_CASE[part.casefold()])
        elif part.isidentifier():
            raise unknown("cost", part, MEANINGS)
        else:
            weight *= float(part) if re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", part) else 0
    if not 0 < weight < math.inf or sum(name != "n" for name in names) != 1:
        raise CgbenchError(
            f"cannot read the cost {cost!r}: give a sum of counts with positive weights, such as "
            "nf+2*ng or nf+n*ng"
        )
    return weight, tuple(names)
