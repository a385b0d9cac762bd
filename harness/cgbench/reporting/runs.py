"""Which rows may be compared with which.

A *case* is one function, from one start, under one setting. Rows are divided by each other only
within a case. A *group* is the cases of one kind under one setting, and no mean or profile spans
two groups. A *problem* is a name: its sizes, editions and seeds are cases that together count once.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from cgbench.errors import CgbenchError
from cgbench.reporting.stops import with_doubts
from cgbench.reporting.wording import counted, listing, printable
from cgbench.results.schema import CONVERGED, SCHEMA
from cgbench.running.settings import NOISE

FUNCTION = ["problem", "params", "fingerprint"]
SETTING = ["rule", "tol", "norm", "max_evals", "perturb"]
CONDITIONS = [*SETTING, "noise_seed"]
IMPORTED = " (imported)"  # ends the name of a solver whose rows we did not judge
MISSING = "missing"  # the status where a solver has no row
UNCLASSIFIED = "unclassified"
# Each value of the column `kind`, in order, and the adjective for it.
KINDS = {
    "unconstrained": "unconstrained",
    "bounded": "bound-constrained",
    "constrained": "constrained",
    "equations": "equation-solving",
    "least-squares": "least-squares",
    UNCLASSIFIED: UNCLASSIFIED,
}

# How a label tells apart two cases of one problem, and what a note calls the difference.
_DIFFERENCES: dict[str, tuple[Callable[[Any], str], str]] = {
    "rule": ("rule={}".format, "stopping rule"),
    "tol": ("tol={:g}".format, "tolerance"),
    "norm": ("norm={}".format, "norm in the stopping rule"),
    "max_evals": ("budget={:.0f}".format, "evaluation budget"),
    "perturb": ("perturb={:g}".format, "perturbation of the start"),
}
_FACTS = ["n", "n_bounds", "kind"]
_FIRST_SOLVERS = ["cg-lbfgs-plus", "cg-lbfgs-1", "cg-lbfgs-2", "lbfgsb", "cg", "lbfgs"]


@dataclass(frozen=True, eq=False)
class Runs:
    """At most one `tidy` row for each case and solver.

    The column `case` labels it, and `instance` labels it apart from its seed.
    """

    rows: pd.DataFrame
    superseded: int = 0  # rows left out because another has the same case and solver
    _by_solver: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_rows(cls, rows: pd.DataFrame) -> "Runs":
        """Sort `tidy` rows into cases."""
        key = [*FUNCTION, *CONDITIONS]
        # The source that ran the most solvers comes before the newest, so that CPU times compare.
        peers = rows.groupby([*key, "source"], dropna=False)["solver"].transform("nunique")
        kept = rows.assign(peers=peers).sort_values(
            ["peers", "finished"], kind="stable", na_position="first"
        )
        kept = kept.drop_duplicates([*key, "solver"], keep="last")
        cases = kept.groupby(key, dropna=False, as_index=False)[_FACTS].max()
        cases = cases.sort_values(["problem", "n"], kind="stable")
        cases["instance"], cases["case"] = _labels(cases)
        labelled = cases.merge(kept.drop(columns=cases.columns.difference(key), errors="ignore"))
        return cls(labelled, len(rows) - len(kept))

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The problem and conditions of each case, indexed by its label."""
        columns = [*FUNCTION, *CONDITIONS, *_FACTS, "instance"]
        return self.rows.drop_duplicates("case").set_index("case")[columns]

    @cached_property
    def solvers(self) -> list[str]:
        return list(self.rows.sort_values("place", kind="stable")["solver"].unique())

    @property
    def first_starts(self) -> pd.DataFrame:
        """The `cases`, with only the first of each problem's seeds."""
        return self.cases.drop_duplicates("instance")

    @property
    def n_problems(self) -> int:
        return self.cases["problem"].nunique()

    @property
    def has_seeds(self) -> bool:
        """Whether any problem was run from several starts."""
        return not self.cases["instance"].is_unique

    def of(self, solver: str) -> pd.DataFrame:
        """A solver's row for every case, with the status `MISSING` where it has none."""
        if solver not in self._by_solver:
            rows = self.rows[self.rows["solver"] == solver].set_index("case")
            rows = rows.reindex(self.cases.index)
            self._by_solver[solver] = rows.assign(
                problem=self.cases["problem"],
                instance=self.cases["instance"],
                solved=rows["solved"].eq(True),
                doubtful=rows["doubtful"].eq(True),
                status=rows["status"].fillna(MISSING),
            )
        return self._by_solver[solver]

    def only(self, cases: Iterable[str]) -> "Runs":
        return Runs(self.rows[self.rows["case"].isin(list(cases))])

    @cached_property
    def groups(self) -> list["Group"]:
        """Each kind of problem under each setting, the setting with the most rows first."""
        found = []
        for kind in KINDS:
            rows = self.rows[self.rows["kind"] == kind]
            settings = [part for _, part in rows.groupby(SETTING, dropna=False)]
            for rank, part in enumerate(sorted(settings, key=len, reverse=True)):
                words = _distinction(part.iloc[0], self._mixed_settings)
                found.append(Group(kind, words, rank, Runs.from_rows(part)))
        return found

    def cautions(self) -> list[str]:
        """What a reader must know before trusting a comparison of these rows."""
        return [*self._mixtures(), *self._gaps()]

    @cached_property
    def _mixed_settings(self) -> list[str]:
        return [column for column in SETTING if len(_values(self.cases[column])) > 1]

    def _mixtures(self) -> Iterator[str]:
        if imported := listing(self.rows["solver"][self.rows["imported"]].unique()):
            yield (
                f"Imported, and not judged by our stopping rule: {imported}. Their settings and "
                "machine are not known."
            )
        editions = self.cases.groupby(["problem", "params", "kind"])["fingerprint"].agg(_distinct)
        if names := list(dict.fromkeys(name for name, *_ in editions.index[editions > 1])):
            yield (
                f"Different functions share one name and size (their fingerprints differ): "
                f"{listing(names)}. One is never divided by another."
            )
        for column in self._mixed_settings:
            show, noun = _DIFFERENCES[column]
            yield (
                f"Rows differ in their {noun} ({listing(map(show, _values(self.cases[column])), 6)}"
                "). Each setting has means and profiles of its own."
            )
        if self.rows["timeout"][~self.rows["imported"]].nunique(dropna=False) > 1:
            yield "Rows had different time limits, so a timeout may not mean the same for all."
        for column in ("source", "processor"):
            if (self.rows.groupby("case")[column].agg(_distinct) > 1).any():
                yield (
                    f"Rows on one problem come from different {column}s. Their counts are "
                    "compared, and their CPU times are not."
                )
        versions = self.rows.groupby("solver")["solver_version"].agg(_distinct)
        if (versions > 1).any():
            yield f"Rows come from several versions of {listing(versions.index[versions > 1])}."
        if self.superseded:
            yield (
                f"Left out: {counted(self.superseded, 'row')}, for which a newer one, or one from "
                "a fuller source, has the same function, solver and settings."
            )

    def _gaps(self) -> Iterator[str]:
        gaps: dict[str, list[str]] = {}
        for solver in self.solvers:
            status = self.of(solver)["status"]
            if absent := listing(status.index[status == MISSING], 8):
                gaps.setdefault(absent, []).append(solver)
        if gaps:
            each = (f"{listing(solvers)} on {absent}" for absent, solvers in gaps.items())
            yield f"Partial results: no rows for {'; '.join(each)}."
        if len(unloaded := self.cases.index[self.cases["kind"] == ""]):
            yield f"Never loaded, and so in no comparison: {listing(unloaded)}."


class Group(NamedTuple):
    """The cases of one kind under one setting."""

    kind: str
    setting: str  # what tells it from the other settings in the results, if there are any
    rank: int  # among the settings of its kind
    runs: Runs

    def __str__(self) -> str:
        return ", ".join(filter(None, (KINDS[self.kind], self.setting)))

    def problems(self, count: int | None = None) -> str:
        """As in "25 unconstrained problems, tol=0.001"."""
        noun = "problem" if self.kind == UNCLASSIFIED else f"{KINDS[self.kind]} problem"
        number = counted(self.runs.n_problems if count is None else count, noun)
        return ", ".join(filter(None, (number, self.setting)))


def weights(rows: pd.DataFrame) -> pd.Series:
    """Each case's share of its problem."""
    return 1 / rows.groupby("problem")["problem"].transform("size").astype(float)


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """A results frame with plain types: NaN for no number, "" for no text, printable names.

    Adds `solved`, `imported`, the solver's `place` in tables, and the columns of `with_doubts`.
    """
    rows = frame.reindex(columns=[*SCHEMA.names, "imported"]).reset_index(drop=True)
    for name, kind in zip(SCHEMA.names, SCHEMA.types, strict=True):
        column = rows[name]
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            rows[name] = column.astype("Float64").to_numpy(float, na_value=np.nan)
        elif pa.types.is_string(kind):
            texts = {text: printable(str(text)) for text in column.dropna().unique()}
            rows[name] = [texts.get(text, "") for text in column.astype(object)]
    rows["paper_converged"] = rows["paper_converged"].astype("boolean").fillna(True).astype(bool)
    rows["imported"] = rows["imported"].astype("boolean").fillna(False).astype(bool)
    rows["solver"] = rows["solver"].mask(rows["imported"], rows["solver"] + IMPORTED)
    order = sorted(set(rows["solver"]), key=_place)
    rows["place"] = rows["solver"].map({solver: i for i, solver in enumerate(order)})
    rows["solved"] = rows["status"] == CONVERGED
    rows["noise_seed"] = rows["noise_seed"].fillna(0)
    # A start perturbed by NOISE is the standard start, rounded in another way.
    rows["perturb"] = rows["perturb"].replace(NOISE, 0).fillna(0)
    rows["rule"] = rows["rule"].mask((rows["rule"] == "") & rows["tol"].notna(), "paper")
    rows["n_bounds"] = rows["n_bounds"].fillna(0 * rows["n"])
    rows["kind"] = _kinds(rows)
    # A run that died early may have no fingerprint. It is a failure on the only function in sight.
    edition = rows.groupby(["problem", "params", "source"])["fingerprint"]
    unambiguous = (rows["fingerprint"] == "") & (edition.transform(_distinct).astype(int) == 1)
    rows["fingerprint"] = rows["fingerprint"].mask(unambiguous, edition.transform("max"))
    # GENROSE and GENROSE:N=500 are one function if 500 is the default.
    spelling = rows.groupby(["problem", "fingerprint"])["params"].transform("max")
    rows["params"] = spelling.where(rows["fingerprint"] != "", rows["params"])
    return with_doubts(_matched(rows), FUNCTION)


def _place(solver: str) -> tuple[int, list[str]]:
    """The paper's solvers first, and m=3 before m=10."""
    name = solver.partition(":")[0]
    first = _FIRST_SOLVERS.index(name) if name in _FIRST_SOLVERS else len(_FIRST_SOLVERS)
    return first, [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", solver)
    ]


def _kinds(rows: pd.DataFrame) -> np.ndarray:
    """The column `kind`, made up for files that lack it. It is "" if the problem never loaded."""
    rules = [
        (rows["kind"].isin(KINDS), rows["kind"]),
        ((rows["m"] > 0) | rows["message"].str.contains("general constraints"), "constrained"),
        (rows["imported"], ""),  # its size says nothing of its bounds
        (rows["n_bounds"] > 0, "bounded"),
        (rows["n_bounds"] == 0, "unconstrained"),
    ]
    return np.select([where for where, _ in rules], [kind for _, kind in rules], "")


def _matched(rows: pd.DataFrame) -> pd.DataFrame:
    """Put each row that states no function and no setting in the cases that it stands beside."""
    vague = (rows["fingerprint"] == "") & rows["tol"].isna()
    if not vague.any():
        return rows
    columns = [*FUNCTION, *CONDITIONS, *_FACTS]
    known: dict[str, list[dict]] = {}
    for case in rows[~vague & (rows["kind"] != "")][columns].drop_duplicates().to_dict("records"):
        known.setdefault(case["problem"].casefold(), []).append(case)
    placed = []
    for row in rows[vague].to_dict("records"):
        cases = _cases_for(row, known.get(row["problem"].casefold(), []))
        loaded = row["imported"] or row["solved"]
        alone = {"kind": row["kind"] or (UNCLASSIFIED if loaded else "")}
        placed += [row | case for case in cases or [alone]]
    records = [*rows[~vague].to_dict("records"), *placed]
    return pd.DataFrame(records, dtype=object).astype(rows.dtypes)


def _cases_for(row: dict, namesakes: list[dict]) -> list[dict]:
    """The cases at the row's size and seed. With no seed, the standard start if we have it."""
    given = set(row["params"].upper().split(",")) - {""}
    cases = [
        case
        for case in namesakes
        if (np.isnan(row["n"]) or row["n"] == case["n"])
        and given <= set(case["params"].upper().split(","))
    ]
    if len(functions := {(case["params"], case["fingerprint"]): case for case in cases}) > 1:
        sizes = listing(f"n = {case['n']:.0f}" for case in functions.values())
        raise CgbenchError(
            f"{row['solver']} has a row for {row['problem']}, which the results hold as several "
            f"problems ({sizes}); give it a column n or params that says which"
        )
    same_start = [case for case in cases if case["noise_seed"] == row["noise_seed"]]
    return same_start if same_start or row["noise_seed"] else cases


def _values(column: pd.Series) -> list[Any]:
    return sorted(set(column.dropna()) - {""})


def _distinct(texts: pd.Series) -> int:
    return len(set(texts) - {""})


def _distinction(case: Any, columns: Iterable[str]) -> str:
    known = (column for column in columns if pd.notna(case[column]) and case[column] != "")
    return " ".join(_DIFFERENCES[column][0](case[column]) for column in known)


def _labels(cases: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Each case's name and what sets it apart from its namesakes: without its seed, and with."""
    instances: dict[tuple[str, ...], str] = {}
    taken: set[str] = set()
    without_seed, with_seed = [], []

    def unique(label: str) -> str:
        while label in taken:
            label += "'"
        taken.add(label)
        return label

    by_problem: dict[str, list[dict]] = {}
    for case in cases.to_dict("records"):
        by_problem.setdefault(case["problem"], []).append(case)
    for namesakes in by_problem.values():
        keys = [tuple(str(case[c]) for c in (*FUNCTION, *SETTING)) for case in namesakes]
        distinct = dict(zip(keys, namesakes, strict=True))
        for key, case in distinct.items():
            instances[key] = unique(_instance(case, list(distinct.values())))
        for key, case in zip(keys, namesakes, strict=True):
            label, seeded = instances[key], keys.count(key) > 1
            without_seed.append(label)
            with_seed.append(unique(f"{label} seed={case['noise_seed']:.0f}") if seeded else label)
    return without_seed, with_seed


def _instance(case: dict, namesakes: list[dict]) -> str:
    peers = [other for other in namesakes if other["params"] == case["params"]]
    words = [case["problem"]]
    if len(peers) < len(namesakes):
        words.append(case["params"] or "default")
    if _differ(peers, "kind") and case["kind"]:
        words.append(case["kind"])
    elif _differ(peers, "fingerprint"):
        words.append(f"#{case['fingerprint'][:6] or '?'}")
    words.append(_distinction(case, (c for c in SETTING if _differ(peers, c))))
    return " ".join(filter(None, words))


def _differ(cases: list[dict], column: str) -> bool:
    return len({str(case[column]) for case in cases}) > 1
