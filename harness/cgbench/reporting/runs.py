"""Which rows may be compared with which.

A *case* is one function under one set of conditions. Rows are divided by each other only within
a case, so two editions of a problem, or two tolerances, are two cases with two labels.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cgbench.reporting.wording import counted, listing, printable
from cgbench.results.schema import CONVERGED, SCHEMA

FUNCTION = ["problem", "params", "fingerprint", "source"]
CONDITIONS = ["tol", "norm", "max_evals", "noise_seed"]

# How a label tells apart two cases of one problem, and what a note calls the difference.
_DIFFERENCES: dict[str, tuple[Callable[[Any], str], str]] = {
    "source": (str, "source"),
    "tol": ("tol={:g}".format, "tolerance"),
    "norm": ("norm={}".format, "norm in the stopping rule"),
    "max_evals": ("budget={:.0f}".format, "evaluation budget"),
    "noise_seed": ("seed={:.0f}".format, "noise seed"),
}
_FIRST_SOLVERS = ["cg-lbfgs-plus", "cg-lbfgs-1", "cg-lbfgs-2", "lbfgsb", "cg", "lbfgs"]


@dataclass(frozen=True, eq=False)
class Runs:
    """At most one row for each case and solver, with the columns `case` and `solved` added."""

    rows: pd.DataFrame
    superseded: int = 0  # rows left out because a newer one has the same case and solver
    _by_solver: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_rows(cls, rows: pd.DataFrame) -> "Runs":
        """Sort `tidy` rows into cases."""
        key = [*FUNCTION, *CONDITIONS]
        newest = rows.sort_values("finished", kind="stable", na_position="first")
        newest = newest.drop_duplicates([*key, "solver"], keep="last")
        cases = newest.groupby(key, dropna=False, as_index=False)[["n", "n_bounds"]].max()
        cases = cases.sort_values(["problem", "n"], kind="stable")
        cases["case"] = _labels(cases)
        labelled = cases.merge(newest.drop(columns=cases.columns.difference(key), errors="ignore"))
        return cls(labelled, len(rows) - len(newest))

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The problem and conditions of each case, indexed by its label."""
        return self.rows.drop_duplicates("case").set_index("case")[
            [*FUNCTION, *CONDITIONS, "n", "n_bounds"]
        ]

    @cached_property
    def solvers(self) -> list[str]:
        def place(solver: str) -> tuple[int, str]:
            name = solver.partition(":")[0]
            return (_FIRST_SOLVERS.index(name) if name in _FIRST_SOLVERS else 99, solver)

        return sorted(set(self.rows["solver"]), key=place)

    def of(self, solver: str) -> pd.DataFrame:
        """A solver's row for every case. Where it has none, the status is "missing"."""
        if solver not in self._by_solver:
            rows = self.rows[self.rows["solver"] == solver].set_index("case")
            rows = rows.reindex(self.cases.index)
            solved, status = rows["solved"].eq(True), rows["status"].fillna("missing")
            self._by_solver[solver] = rows.assign(solved=solved, status=status)
        return self._by_solver[solver]

    def only(self, cases: Iterable[str]) -> "Runs":
        return Runs(self.rows[self.rows["case"].isin(list(cases))])

    def by_kind(self) -> dict[str, "Runs"]:
        """The unconstrained and the bound-constrained cases apart, if there are any of each."""
        bounds = self.cases["n_bounds"]
        kinds = {"unconstrained": bounds == 0, "bound-constrained": bounds > 0}
        return {kind: self.only(bounds.index[mask]) for kind, mask in kinds.items() if mask.any()}

    def cautions(self) -> list[str]:
        """What a reader must know before trusting a comparison of these rows."""
        return [*self._mixtures(), *self._gaps()]

    def _mixtures(self) -> Iterator[str]:
        editions = self.cases.groupby(["problem", "params"])["fingerprint"].agg(_distinct)
        if names := list(dict.fromkeys(name for name, _ in editions.index[editions > 1])):
            yield (
                f"Different functions share one name and size (their fingerprints differ): "
                f"{listing(names)}. Each is a problem of its own here, and is never divided by "
                "another."
            )
        for column, (show, noun) in _DIFFERENCES.items():
            values = sorted(set(self.cases[column].dropna()) - {""})
            if len(values) > 1:
                yield (
                    f"Rows differ in their {noun} ({listing(map(show, values), 6)}). Only rows "
                    "that agree in it are divided by each other; counts and means cover them all."
                )
        if self.rows["timeout"].nunique(dropna=False) > 1:
            yield "Rows had different time limits, so a timeout may not mean the same for all."
        if _distinct(self.rows["processor"]) > 1:
            yield "Rows come from different processors, so CPU ratios also compare the machines."
        versions = self.rows.groupby("solver")["solver_version"].agg(_distinct)
        if (versions > 1).any():
            yield f"Rows come from several versions of {listing(versions.index[versions > 1])}."
        if self.superseded:
            yield (
                f"Left out: {counted(self.superseded, 'older row')}, for which a newer row has "
                "the same problem, solver and settings."
            )

    def _gaps(self) -> Iterator[str]:
        gaps: dict[str, list[str]] = {}
        for solver in self.solvers:
            status = self.of(solver)["status"]
            if absent := listing(status.index[status == "missing"], 8):
                gaps.setdefault(absent, []).append(solver)
        if gaps:
            each = (f"{listing(solvers)} on {absent}" for absent, solvers in gaps.items())
            yield f"Partial results: no rows for {'; '.join(each)}."
        if len(unloaded := self.cases.index[self.cases["n_bounds"].isna()]):
            yield f"Never loaded, and so in no comparison: {listing(unloaded)}."


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """A results frame with plain types: NaN for no number, "" for no text, printable names."""
    rows = frame.reindex(columns=SCHEMA.names).reset_index(drop=True)
    for name, kind in zip(SCHEMA.names, SCHEMA.types, strict=True):
        column = rows[name]
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            rows[name] = column.astype("Float64").to_numpy(float, na_value=np.nan)
        elif pa.types.is_string(kind):
            texts = {text: printable(str(text)) for text in column.dropna().unique()}
            rows[name] = [texts.get(text, "") for text in column.astype(object)]
    rows["paper_converged"] = rows["paper_converged"].astype("boolean").fillna(True).astype(bool)
    rows["noise_seed"] = rows["noise_seed"].fillna(0)
    rows["n_bounds"] = rows["n_bounds"].fillna(0 * rows["n"])
    rows["solved"] = rows["status"] == CONVERGED
    # A run that died early may have no fingerprint. It is a failure on the only function in sight.
    edition = rows.groupby(["problem", "params", "source"])["fingerprint"]
    unambiguous = (rows["fingerprint"] == "") & (edition.transform(_distinct).astype(int) == 1)
    rows["fingerprint"] = rows["fingerprint"].mask(unambiguous, edition.transform("max"))
    return rows


def _distinct(texts: pd.Series) -> int:
    return len(set(texts) - {""})


def _labels(cases: pd.DataFrame) -> list[str]:
    """Each case's problem name, followed by whatever sets it apart from others of that name."""
    labels: dict[str, None] = {}
    for problem, group in cases.groupby("problem", sort=False):
        namesakes = group.to_dict("records")
        for case in namesakes:
            peers = [other for other in namesakes if other["params"] == case["params"]]
            words = [str(problem)]
            if len(peers) < len(namesakes):
                words.append(case["params"] or "default")
            if _differ(peers, "fingerprint"):
                words.append(f"#{case['fingerprint'][:6] or '?'}")
            words += [show(case[c]) for c, (show, _) in _DIFFERENCES.items() if _differ(peers, c)]
            label = " ".join(words)
            while label in labels:
                label += "'"
            labels[label] = None
    return list(labels)


def _differ(cases: list[dict], column: str) -> bool:
    return len({str(case[column]) for case in cases}) > 1
