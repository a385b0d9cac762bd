"""Decide from a table's own words whether each run converged."""

import pandas as pd

from cgbench.results.importing.cells import NO, YES, quoted, readings, refuse
from cgbench.results.schema import CONVERGED, STATUSES

_SUCCESS = {CONVERGED, "success", "successful", "succeeded", "solved", "optimal", "ok"}


def with_statuses(rows: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    """Return the rows with one of our statuses each. An imported row's message keeps its word."""
    status, answer = rows["status"].fillna(""), rows["converged"].fillna("")
    # A yes or no says more than a code or a sentence beside it.
    is_answer = answer.ne("") & ~status.isin(STATUSES)
    typed = answer.where(is_answer, status).astype(str)
    word = typed.str.normalize("NFKC").str.casefold().str.rstrip(".!")
    refuse(
        word.isin(list(filter(readings, word.unique()))) & ~is_answer,
        "the status is the code {}, and solvers differ in which code means success; write "
        "converged or failed, or name a column of ones and zeros 'converged'",
        word,
    )
    status = word.where(word.isin(STATUSES), "failed").mask(word.isin(_SUCCESS | YES), CONVERGED)
    if unknown := sorted(set(typed[status.ne(CONVERGED) & ~word.isin({*STATUSES, *NO})])):
        notes.append(f"In {name}, counted as not converged: {quoted(unknown)}.")
    respelt = rows["imported"] & status.ne(word) & rows["message"].fillna("").eq("")
    message = rows["message"].mask(respelt, typed.map("Imported as {!r}".format))
    return rows.assign(status=status, message=message)
