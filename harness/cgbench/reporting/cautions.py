"""What a reader must know before trusting a comparison of some rows."""

from collections.abc import Iterator

import pandas as pd

from cgbench.reporting import costs
from cgbench.reporting.cases import (
    UNCLASSIFIED,
    WITH_CONSTRAINTS,
    by_case,
    mixed_settings,
    solver_names,
)
from cgbench.reporting.judging import worse_f
from cgbench.reporting.wording import counted, listing
from cgbench.results.identity import NOUNS, SETTING

_TRY_SOLVED_AT = "--solved-at 1e-7, or another accuracy, judges by f instead."


def cautions(rows: pd.DataFrame, cost: str) -> list[str]:
    """Return the notes that apply to prepared rows, when they are compared in `cost`."""
    judging = on_accuracy(rows, cost) if rows["solved_at"].notna().any() else _on_the_rule(rows)
    return [*_imports(rows), *_mixtures(rows), *_gaps(rows), *_costs(rows, cost), *judging]


def _named(rows: pd.DataFrame, where: pd.Series, column: str = "name", most: int = 8) -> str:
    return listing(rows[column][where].unique(), most)


def _imports(rows: pd.DataFrame) -> Iterator[str]:
    if not (imported := _named(rows, rows["imported"], most=12)):
        return
    yield (
        f"Imported, and not judged by our stopping rule: {imported}. Their settings and machine "
        "are not known."
    )
    if sizes := _sizes(rows[rows["size_assumed"]]):
        yield f"Imported rows that give no size are taken to be of ours: {sizes}."
    unmet = rows["imported"] & (rows["kind"] == UNCLASSIFIED)
    if sizes := _sizes(rows[unmet & rows["problem"].isin(rows["problem"][~unmet].unique())]):
        yield f"Imported rows meet none of ours, which have another size or seed: {sizes}."


def _sizes(rows: pd.DataFrame) -> str:
    sizes = rows[["problem", "n"]].dropna().drop_duplicates().to_numpy()
    return listing(f"{problem} with n = {n:,.0f}" for problem, n in sizes)


def _several(rows: pd.DataFrame, column: str, within: list[str]) -> pd.DataFrame:
    """The values of the columns `within` for which `column` has more than one known value."""
    known = rows[[*within, column]][rows[column] != ""].drop_duplicates()
    return known[known.duplicated(within)]


def _mixtures(rows: pd.DataFrame) -> Iterator[str]:
    if len(editions := _several(rows, "fingerprint", ["problem", "params", "kind"])):
        yield (
            "Different functions share one name and size (their fingerprints differ): "
            f"{listing(editions['problem'].unique())}. One is never divided by another."
        )
    settings = rows[SETTING].drop_duplicates().sort_values(SETTING)
    for column, words in mixed_settings(settings).items():
        yield (
            f"Rows differ in their {NOUNS[column]} ({listing(words[words != ''].unique(), 6)}). "
            "Each setting has means and profiles of its own."
        )
    if rows["timeout"][~rows["imported"]].nunique(dropna=False) > 1:
        yield "Rows had different time limits, so a timeout may not mean the same for all."
    for column in ("source", "processor"):
        if len(_several(rows, column, ["number"])):
            yield (
                f"Rows on one problem come from different {column}s. Their counts are "
                "compared, and their CPU times are not."
            )
    if len(changed := _several(rows, "solver_version", ["name"])):
        yield f"Rows come from several versions of {listing(changed['name'].unique())}."
    if left_out := rows["left_out"].sum():
        yield (
            f"Left out: {counted(left_out, 'row')}, for which a newer one, or one from a fuller "
            "source, has the same function, solver and settings."
        )


def _gaps(rows: pd.DataFrame) -> Iterator[str]:
    missing, gaps = by_case(rows, rows["order"]).isna(), dict[str, list[str]]()
    for solver, name in solver_names(rows).items():
        if absent := listing(missing.index[missing[solver]], 8):
            gaps.setdefault(absent, []).append(name)
    if gaps:
        each = (f"{listing(solvers)} on {absent}" for absent, solvers in gaps.items())
        yield f"Partial results: no rows for {'; '.join(each)}."
    if unloaded := _named(rows, rows["kind"] == "", "case", 12):
        yield f"Never loaded, and so in no comparison: {unloaded}."


def _costs(rows: pd.DataFrame, cost: str) -> Iterator[str]:
    if (unknown := rows["solved"] & costs.spent(rows, cost).isna()).any():
        yield (
            f"No {cost} is known for {counted(unknown.sum(), 'solved run')} of "
            f"{_named(rows, unknown)}, so ratios and profiles leave those problems out."
        )
    if costs.ignores(cost, "nh") and (users := _named(rows, rows["nh"] > 0, most=4)):
        yield f"{cost} does not count the Hessians used by {users}. The cost nf+ng+nh does."
    if costs.ignores(cost, "ng") and costs.derivative_free(rows) and (rows["ng"] > 0).any():
        yield (
            f"{cost} does not count the gradients used by {_named(rows, rows['ng'] > 0, most=4)}. "
            "The cost nf+n*ng charges what differences would."
        )
    if (floored := rows["solved"] & (rows["CPU"] < rows["time_floor"])).any():
        floors = listing(f"{floor:g} s" for floor in sorted(rows["time_floor"][floored].unique()))
        yield (
            f"Imported times are given to {floors}, and some are 0. In ratios and profiles, any "
            f"shorter time on those problems counts as that much ({counted(floored.sum(), 'run')})."
        )


def on_accuracy(rows: pd.DataFrame, cost: str) -> Iterator[str]:
    """Where judging by `solved_at` is less than exact."""
    if not (by_f := rows["solved_at"].notna()).any():
        return
    if (by_f & rows["traced"] & ~rows["trace_exact"].eq(True)).any():
        yield "Some traces are thinned, so a cost may be up to 10% above the exact one."
    if untraced := listing(sorted(costs.columns(cost) - costs.TRACED)):
        yield (
            f"Traces do not hold {untraced}, so the part spent on reaching the accuracy is "
            "estimated, in proportion to the evaluations."
        )
    if whole := _named(rows, by_f & rows["solved"] & ~rows["traced"]):
        yield f"Runs with no trace are judged by their last f, and charged in full: {whole}."
    if kept := _named(rows, ~by_f & rows["solved"], "instance"):
        yield f"With general constraints, or with no f, the stopping rule still judges: {kept}."
    if rows["rivals"].max() == 1:
        yield "With one solver on each problem, f_L is that solver's own lowest f."


def _on_the_rule(rows: pd.DataFrame) -> Iterator[str]:
    """Where the stopping rule is unfair to a run."""
    if blind := _named(rows, rows["solver"].isin(costs.derivative_free(rows))):
        yield f"No gradient was used by {blind}, but the stopping rule tests it. {_TRY_SOLVED_AT}"
    gave_up = (rows["status"] == "failed") & (rows["ng"] > 0) & (rows["rivals"] > 1)
    at_best = (rows["f"] < rows["f0"]) & ~worse_f(rows["f"], rows["lowest_f"], rows["f0"])
    if (unlucky := gave_up & at_best & ~rows["kind"].isin(WITH_CONSTRAINTS)).any():
        yield (
            f"{counted(unlucky.sum(), 'run')} of {_named(rows, unlucky, most=4)} failed the "
            f"gradient test at the lowest f found ({_named(rows, unlucky, 'instance')}). "
            f"{_TRY_SOLVED_AT}"
        )
