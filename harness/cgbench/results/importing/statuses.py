"""Decide from a table's own words whether each run converged."""

import re
import unicodedata
from collections.abc import Collection

import pandas as pd

from cgbench.results.importing.cells import NO, YES, quoted, readings, refuse
from cgbench.results.schema import CONVERGED, STATUSES

_OVER = (">", "≥")
# What codes say when they meet their own test, in lower case and with only letters and digits.
# Each must match the whole status: "converged to a point of local infeasibility" is a failure.
_SUCCESS = re.compile(
    "|".join(
        [
            "converged|convergence|success(ful)?|succeeded|ok|(locally )?(solved|optimal)",
            "(exit )?(locally )?optimal solution( found)?|solve succeeded",  # IPOPT, Knitro
            "first order( stationary)?",  # JuliaSmoothOptimizers
            "optimality conditions satisfied|finished successfully",  # SNOPT
            "(converged with )?feasible kkt point",  # Uno
            "(nlopt )?(success|(ftol|xtol|stopval) reached)",  # NLopt
            # The rest are SciPy's.
            "optimization terminated successfully",
            "convergence norm of projected gradient pgtol",
            "convergence rel(ative)? reduction of f factr epsmch",
            "(both ftol and )?[fgx]tol termination conditions? (is|are) satisfied",
            "local minimum reached pg 0|converged [fx] n [fx] n 1 0",
            "the lower bound for the trust region radius has been reached",
            "return from cobyla because the trust region radius reaches its lower bound",
        ]
    )
)


def with_statuses(
    rows: pd.DataFrame, success: Collection[str], name: str, notes: list[str]
) -> pd.DataFrame:
    """Return the rows with one of our statuses each. An imported row's message keeps its word.

    `success` has the user's own words or codes for success.
    """
    status, answer = (rows[column].fillna("").astype(str) for column in ("status", "converged"))
    wanted = {_plain(word) for word in success}
    chosen = rows["imported"] & status.map(_plain).isin(wanted)
    # A yes or no says more than a code or a sentence beside it.
    is_answer = answer.ne("") & ~status.isin(STATUSES) & ~chosen
    typed = answer.where(is_answer, status)
    word = typed.map(_plain)
    is_code = word.isin(list(filter(readings, word.unique()))) & ~is_answer
    if not any(map(readings, wanted)):
        refuse(
            is_code & ~word.isin(["inf", "infinity"]),
            "the status is the code {}, and solvers differ in which code means success; name that "
            "code with --success (success= in Python), or write converged and failed",
            word,
        )
    known = word.isin(list(filter(_SUCCESS.fullmatch, word.unique())))
    converged = chosen | known | (word.isin(YES) & ~is_code)
    ours = word.str.replace(" ", "-")
    status = ours.where(ours.isin(STATUSES), "failed").mask(converged, CONVERGED)
    if words := sorted(set(typed[(known | chosen) & word.ne(CONVERGED)])):
        notes.append(f"In {name}, counted as converged: {quoted(words)}.")
    is_plain_failure = ours.isin(STATUSES) | (word.isin(NO) & ~is_code) | word.str.startswith(_OVER)
    if unknown := sorted(set(typed[~converged & ~is_plain_failure])):
        notes.append(
            f"In {name}, counted as not converged: {quoted(unknown)}. To count a word as success, "
            "give it to --success."
        )
    respelt = rows["imported"] & status.ne(word) & rows["message"].fillna("").eq("")
    message = rows["message"].mask(respelt, typed.map("Imported as {!r}".format))
    return rows.assign(status=status, message=message)


def _plain(text: object) -> str:
    """Return the words in lower case with no punctuation. A number or a sign stays whole."""
    folded = unicodedata.normalize("NFKC", str(text)).casefold().strip()
    if readings(folded) or folded.startswith(_OVER):
        return folded.removesuffix(".0")
    return re.sub(r"[\W_]+", " ", folded).strip() or folded
