"""What a run cost: one of its counts, its CPU time, or a weighted sum such as ``nf+2*ng``.

A cost that ends in ``/(n+1)`` is in Moré and Wild's simplex gradients.
"""

import math
import re
from functools import cache

import numpy as np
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
TRACED = {"IF", "nf", "ng", "nh", "n"}  # known at each point of a trace
_TIMES = ("CPU", "CPU_eval")
_BY_CASE = {name.casefold(): name for name in (*MEANINGS, "n")}
# A start that already meets the rule costs no iteration, and a clock can read zero.
_LEAST_COUNT, _LEAST_SECONDS = 1.0, 1e-6
_PER_SIMPLEX = re.compile(r"\s*(?:\((.*)\)|([^+]*))\s*/\s*\(\s*n\s*\+\s*1\s*\)\s*")

Term = tuple[float, tuple[str, ...]]  # a weight, and the columns that it multiplies


def checked(cost: str) -> str:
    """The cost in its usual spelling, or an error that says what is wrong with it."""
    if not isinstance(cost, str):
        raise CgbenchError(f"a cost is text, such as 'IF' or 'nf+2*ng', not {cost!r}")
    terms = [
        "*".join(names if weight == 1 else (f"{weight:g}", *names))
        for weight, names in _terms(cost)
    ]
    if not _PER_SIMPLEX.fullmatch(cost):
        return "+".join(terms)
    return f"({'+'.join(terms)})/(n+1)" if terms[1:] else f"{terms[0]}/(n+1)"


def columns(cost: str) -> set[str]:
    return {name for _, names in _terms(cost) for name in names}


def is_time(cost: str) -> bool:
    return not columns(cost).isdisjoint(_TIMES)


def ignores(cost: str, count: str) -> bool:
    """Whether the calls in the column `count` are free under this cost."""
    return not is_time(cost) and count not in columns(cost)


def noun(cost: str) -> str:
    """The cost as a sentence names it."""
    return MEANINGS.get(cost, cost)


def in_words(cost: str) -> str:
    """The cost as an axis names it, with no column's name in it."""
    words = re.sub(r"[A-Za-z_]{2,}", lambda name: noun(name[0]), cost.removesuffix("/(n+1)"))
    words = re.sub(r"(?<!\de)\+", " + ", words).replace("*", " × ")
    return f"simplex gradients: {words} / (n + 1)" if _PER_SIMPLEX.fullmatch(cost) else words


def spent(rows: pd.DataFrame, cost: str) -> pd.Series:
    """Each row's cost, safe to divide by. It is NaN where any part is not known."""
    terms = _terms(cost)
    total = sum(weight * math.prod(rows[name] for name in names) for weight, names in terms)
    least = np.fmax(rows["time_floor"], _LEAST_SECONDS) if is_time(cost) else _LEAST_COUNT
    total = np.maximum(total, min(weight for weight, _ in terms) * least)
    return total / (rows["n"] + 1) if _PER_SIMPLEX.fullmatch(cost) else total


def usual(rows: pd.DataFrame) -> str:
    """IF, unless some solver lacks it and all have another cost. Evaluations come first."""
    preferred = ["IF", "nf", "ng", "LIT", "CPU", "nc", "nj", "nh", "CPU_eval"]
    has = rows[preferred][rows["solved"]].groupby(rows["order"]).count() > 0
    return next((name for name in preferred if has[name].all()), "IF")


def derivative_free(rows: pd.DataFrame) -> list[str]:
    """The solvers that asked for f, and never for its gradient."""
    most = rows.groupby("solver")[["nf", "ng"]].max()
    return list(most.index[(most["nf"] > 0) & (most["ng"] == 0)])


@cache
def _terms(cost: str) -> tuple[Term, ...]:
    divided = _PER_SIMPLEX.fullmatch(cost)
    total = divided[1] or divided[2] or "" if divided else cost
    # The sign of an exponent, as in 1e+3, does not start a term.
    terms = tuple(_term(text, cost) for text in re.split(r"(?<![\d.][eE])\+", total))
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
            "nf+2*ng, nf+n*ng or (nf+n*ng)/(n+1)"
        )
    return weight, tuple(names)
