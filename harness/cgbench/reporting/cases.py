"""Which rows may be compared with which, and what each is called.

A *case* is one function, from one start, under one setting. Rows are divided by each other only
within a case. An *instance* is the cases that differ only in their seeds. A *group* is the cases of
one kind under one setting, and no mean or profile spans two groups. A *problem* is a name: its
sizes, editions and seeds are cases that together count once.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from cgbench.errors import CgbenchError
from cgbench.reporting.wording import counted, listing, printable
from cgbench.results.identity import CASE, NOISE, PROBLEM, SETTING, START, with_defaults
from cgbench.results.schema import CONVERGED, SCHEMA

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
WITH_CONSTRAINTS = ("constrained", "equations")

_FIELDS = [field for field in SCHEMA if field.name not in ("task", "key", "superseded")]
_FIELDS.append(pa.field("origin", pa.string()))  # the file that an imported row came from
_FACTS = ["n", "n_bounds", "kind"]  # of a problem; a run that died early may lack them


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """Return results with plain types: NaN for no number, "" for no text, and printable names.

    Rows on one function come to agree in the columns of `CASE`, however they were stored.
    """
    rows = frame.reset_index(drop=True)
    if "imported" not in rows:  # reading adds that column, and has filled in the defaults
        rows = with_defaults(rows)
    rows = rows.reindex(columns=[*(field.name for field in _FIELDS), "imported"])
    rows = rows.assign(**{field.name: _plain(rows[field.name], field.type) for field in _FIELDS})
    rows["paper_converged"] = rows["paper_converged"].astype("boolean").fillna(True).astype(bool)
    rows["imported"] = rows["imported"].eq(True)
    rows["solver"] = rows["solver"].mask(rows["imported"], rows["solver"] + IMPORTED)
    # A start perturbed by NOISE is the standard start, rounded in another way.
    rows["perturb"] = rows["perturb"].replace(NOISE, 0).fillna(0)
    rows["f_noise"] = rows["f_noise"].fillna(0)
    rows["rule"] = rows["rule"].mask((rows["rule"] == "") & rows["tol"].notna(), "paper")
    rows["n_bounds"] = rows["n_bounds"].fillna(0 * rows["n"])
    rows["kind"] = _kinds(rows)
    # A run that died early may have no fingerprint. It is a failure on the only function in sight.
    if (rows["fingerprint"] == "").any():
        edition = _known(rows, "fingerprint", ["problem", "params", "source"])
        unambiguous = edition.transform("nunique") == 1
        rows["fingerprint"] = rows["fingerprint"].mask(unambiguous, edition.transform("first"))
    # GENROSE and GENROSE:N=500 are one function if 500 is the default.
    spelling = _known(rows, "params", ["problem", "fingerprint"]).transform("first").fillna("")
    rows["params"] = spelling.where(rows["fingerprint"] != "", rows["params"])
    return _joined(rows.assign(size_assumed=False))


def _plain(column: pd.Series, kind: pa.DataType) -> pd.Series:
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return pd.to_numeric(column).astype(float)
    if not pa.types.is_string(kind):
        return column
    texts = column.astype("string").fillna("").astype(str)
    return texts if "".join(texts.unique().tolist()).isprintable() else texts.map(printable)


def _known(rows: pd.DataFrame, column: str, within: Sequence[str]) -> pd.api.typing.SeriesGroupBy:
    """The texts of a column that are not empty, grouped by other columns."""
    return rows[column].mask(rows[column] == "").groupby([rows[c] for c in within], sort=False)


def _kinds(rows: pd.DataFrame) -> pd.Series:
    """The column `kind`, made up for files that lack it. It is "" if the problem never loaded."""
    old = rows[~rows["kind"].isin(KINDS)]
    rules = {
        "constrained": (old["m"] > 0) | old["message"].str.contains("general constraints"),
        "": old["imported"],  # its size says nothing of its bounds
        "bounded": old["n_bounds"] > 0,
        "unconstrained": old["n_bounds"] == 0,
    }
    kinds = rows["kind"].copy()
    kinds[old.index] = np.select([rule.astype(bool) for rule in rules.values()], list(rules), "")
    return kinds


def _joined(rows: pd.DataFrame) -> pd.DataFrame:
    """Copy each row that states no function and no setting into our cases of its name and size."""
    is_vague = (rows["fingerprint"] == "") & rows["tol"].isna()
    if not is_vague.any():
        return rows
    vague, ours = rows[is_vague], rows[~is_vague]
    met = _meetings(vague, ours[ours["kind"] != ""])
    joined = vague.loc[met.index].assign(**{name: met[name] for name in (*CASE, *_FACTS)})
    joined["size_assumed"] = met["n_given"].isna() & (met["params_given"] == "")
    alone = vague.drop(met.index)
    loaded = alone["imported"] | (alone["status"] == CONVERGED)
    alone = alone.assign(kind=alone["kind"].mask(loaded & (alone["kind"] == ""), UNCLASSIFIED))
    return pd.concat([ours, joined, alone], ignore_index=True)


def _meetings(vague: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """Our cases at the size and seed of each vague row, under that row's index."""

    def assignments(params: str) -> set[str]:
        return set(params.upper().split(",")) - {""}

    given = vague[["problem", "solver", "params", "n", "noise_seed"]].reset_index(names="row")
    cases = ours[[*CASE, *_FACTS, "n_fixed"]].drop_duplicates(CASE)
    given, cases = (side.assign(upper=side["problem"].str.upper()) for side in (given, cases))
    met = given.merge(cases, on="upper", suffixes=("_given", ""))
    # Published tables often count the fixed variables, which our n leaves out.
    n = met["n_given"]
    same_size = n.isna() | (n == met["n"]) | (n == met["n"] + met["n_fixed"])
    both = zip(met["params_given"], met["params"], strict=True)
    met = met[same_size & np.array([assignments(a) <= assignments(b) for a, b in both], bool)]

    functions = met.drop_duplicates(["row", *PROBLEM])
    if (several := functions["row"].duplicated()).any():
        clash = functions[functions["row"] == functions["row"][several].iloc[0]]
        raise CgbenchError(
            f"{clash['solver'].iloc[0]} has a row for {clash['problem_given'].iloc[0]}, which the "
            f"results hold as several problems ({listing(clash['n'].map('n = {:.0f}'.format))}); "
            "give it a column n or params that says which"
        )
    # A row with no seed meets the standard start if we have it, and otherwise every start.
    same_start = met["noise_seed"] == met["noise_seed_given"]
    any_start = (met["noise_seed_given"] == 0) & ~same_start.groupby(met["row"]).transform("any")
    return met[same_start | any_start].set_index("row")


def labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each case and solver, in order of problem, size and solver.

    Adds the case's `number`; the labels `case`, `instance` and `setting`; `short`, which tells
    apart the instances of one group; and `left_out`, which counts the further rows that had the
    same case and solver.
    """
    rows = rows.assign(number=rows.groupby(CASE, dropna=False).ngroup(), left_out=0)
    if rows.duplicated(["number", "solver"]).any():
        rows = _one_for_each_solver(rows)
    facts = rows[["n", "n_bounds"]].assign(kind=rows["kind"].mask(rows["kind"] == ""))
    facts = facts.groupby(rows["number"]).first().fillna({"kind": ""})
    cases = rows[["number", *CASE]].drop_duplicates("number").set_index("number").join(facts)
    cases = cases.sort_index().sort_values(["problem", "n"], kind="stable")
    cases = cases[_FACTS].assign(number=range(len(cases)), **_labels(cases))
    places = cases.index.get_indexer(rows["number"])
    order = np.lexsort((rows["order"], places))
    rows = rows.drop(columns=cases.columns, errors="ignore").take(order).reset_index(drop=True)
    return pd.concat([rows, cases.take(places[order]).reset_index(drop=True)], axis="columns")


def _one_for_each_solver(rows: pd.DataFrame) -> pd.DataFrame:
    """Prefer the source that ran the most solvers, so that CPU times compare, then the newest."""
    rows = rows.assign(
        peers=rows.groupby(["number", "source"])["solver"].transform("nunique"),
        left_out=rows.groupby(["number", "solver"])["solver"].transform("size") - 1,
    )
    rows = rows.sort_values(["peers", "finished"], kind="stable", na_position="first")
    return rows.drop_duplicates(["number", "solver"], keep="last").drop(columns="peers")


def _labels(cases: pd.DataFrame) -> dict[str, pd.Series]:
    """Name each case by its problem, and by whatever sets it apart from others of that name."""
    codes = {name: pd.factorize(cases[name])[0] for name in (*CASE, "kind")}

    def where_differing(words: pd.Series, within: Sequence[str]) -> pd.Series:
        peers = words.groupby([codes[name] for name in within], sort=False)
        return (" " + words).where((peers.transform("nunique") > 1) & (words != ""), "")

    def unique(labels: pd.Series, identity: Sequence[str]) -> pd.Series:
        """Add primes where a problem's own name imitates another's label."""
        number = labels.groupby([codes[name] for name in identity]).ngroup()
        primes = number.groupby(labels, sort=False).rank(method="dense").astype(int) - 1
        return labels + primes.map("'".__mul__)

    def function(within: Sequence[str]) -> pd.Series:
        size = where_differing(cases["params"].replace("", "default"), ["problem", *within])
        namesakes = ["problem", "params", *within]
        kind = where_differing(cases["kind"], namesakes)
        edition = where_differing("#" + cases["fingerprint"].replace("", "?").str[:6], namesakes)
        return cases["problem"] + size + kind.where(kind != "", edition)

    instance, setting = function([]), pd.Series("", cases.index)
    for words in mixed_settings(cases).values():
        instance += where_differing(words, ["problem", "params"])
        setting = (setting + " " + words).str.strip()
    instance = case = unique(instance, [*PROBLEM, *SETTING])
    for column in START:
        if cases[column].any():
            words = spelt(cases[column], column.removeprefix("noise_"))
            case = case + where_differing(words, [*PROBLEM, *SETTING])
    short = function(["kind", *SETTING])
    return {"case": unique(case, CASE), "instance": instance, "short": short, "setting": setting}


def spelt(values: pd.Series, name: str) -> pd.Series:
    """Each value as ``name=value``, or "" where it is not known."""
    known = values[values.notna() & (values != "")].unique()
    words = {v: f"{name}={v}" if isinstance(v, str) else f"{name}={v:.12g}" for v in known}
    return values.map(words).astype("string").fillna("").astype(str)


def mixed_settings(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """For each setting in which the rows differ, their values as ``name=value``."""
    known = {column: set(rows[column].dropna().unique()) - {""} for column in SETTING}
    return {column: spelt(rows[column], column) for column in SETTING if len(known[column]) > 1}


def groups(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Split labelled rows by kind and setting. A kind's setting with the most rows comes first."""
    rows = rows.assign(instance=rows["short"])
    split = rows.groupby(["kind", *SETTING], dropna=False)
    parts = [rows] if split.ngroups == 1 else [part for _, part in split]  # one needs no copy
    parts = [part for part in parts if part["kind"].iloc[0]]
    return sorted(parts, key=lambda part: (list(KINDS).index(part["kind"].iloc[0]), -len(part)))


def group_name(group: pd.DataFrame) -> str:
    """As in "unconstrained, tol=0.001"."""
    return ", ".join(filter(None, (KINDS[group["kind"].iloc[0]], group["setting"].iloc[0])))


def described(group: pd.DataFrame) -> str:
    """As in "25 unconstrained problems, tol=0.001"."""
    kind = group["kind"].iloc[0]
    noun = "problem" if kind == UNCLASSIFIED else f"{KINDS[kind]} problem"
    number = counted(group["problem"].nunique(), noun)
    return ", ".join(filter(None, (number, group["setting"].iloc[0])))


def solver_names(rows: pd.DataFrame, column: str = "name") -> dict[str, str]:
    """Each solver, in the order of tables and keys, with the name that a reader sees."""
    first = rows[["order", "solver", column]].drop_duplicates("order").sort_values("order")
    return dict(zip(first["solver"], first[column], strict=True))


def by_case(rows: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """Lay out a value of each row by case and by solver, with NaN where there is no row."""
    table = values.set_axis([rows["number"], rows["order"]]).unstack()
    labels = rows["case"][~rows["number"].duplicated()]
    return table.set_axis(labels).set_axis(list(solver_names(rows)), axis="columns")


def has_seeds(rows: pd.DataFrame) -> bool:
    """Whether any problem was run from several starts."""
    return rows["number"].nunique() > rows["instance"].nunique()


def first_starts(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of each instance's first seed."""
    return rows[rows["number"] == rows.groupby("instance")["number"].transform("first")]


def weights(problems: pd.Series) -> pd.Series:
    """Each case's share of its problem, given the problem of each case."""
    return 1 / problems.groupby(problems, sort=False).transform("size").astype(float)
