"""Adding a run to a file that has rows: which are reused, and how the new ones stay apart."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, count

import pyarrow as pa
import pyarrow.compute as pc

from cgbench.results.identity import RUN, SETTING, with_defaults
from cgbench.results.store import Store, current, to_rows
from cgbench.running.machine import provenance
from cgbench.running.settings import Settings
from cgbench.running.tasks import Row, Task
from cgbench.solvers import SolverSpec

# In `solver_version`, this stands before what a closure captured.
CLOSURE = " closure "


def keep_studies(tasks: Sequence[Task], store: Store) -> list[Task]:
    """Give each task the study of its stored row, so that a plain run takes no row from a study."""
    rows = current(store.table).select(["task", "study"]).to_pydict()
    studies = dict(zip(rows["task"], rows["study"], strict=True))
    return [
        task.in_study(studies.get(task.columns["task"]) or task.columns["study"]) for task in tasks
    ]


def reuse(tasks: Sequence[Task], store: Store, say: Callable[[str], None]) -> dict[str, Row]:
    """The stored rows that can stand for tasks, by key."""
    ids = pa.array([task.columns["task"] for task in tasks])
    related = to_rows(store.table.filter(pc.is_in(store.table["task"], ids)))
    stored = {row["key"]: row for row in related if not _worth_retrying(row)}
    rows = {}
    for task in tasks:
        if task.key in stored:
            rows[task.key] = stored[task.key] | task.columns | {"superseded": False}
            before = stored[task.key]
            if before["superseded"] or any(before[k] != v for k, v in task.columns.items()):
                store.add(rows[task.key])
    if rows:
        say(f"Reusing {len(rows)} of {len(tasks)} rows from {store.path}.")
    if others := {str(row["processor"]) for row in rows.values()} - {provenance()["processor"]}:
        say(f"Some were timed on another processor: {', '.join(sorted(others))}.")
    keys = {task.key for task in tasks}
    if stale := sum(not row["superseded"] and row["key"] not in keys for row in related):
        number = "1 stored row" if stale == 1 else f"{stale} stored rows"
        say(
            f"Running {number} again, as the code, the BLAS kernel, the timeout or the repeat "
            "setting has changed. The old rows stay in the file, marked as superseded."
        )
    return rows


def _worth_retrying(row: Row) -> bool:
    """Whether the cause of the failure may lie outside the key, as a full disk does."""
    return row["status"] == "error" or (row["status"] == "crashed" and row["n"] is None)


def warn_of_mixing(settings: Settings, store: Store, say: Callable[[str], None]) -> None:
    """Say so if the file has rows that cannot be compared with this run's."""
    stored = with_defaults(current(store.table).select([*RUN, "max_evals"]).to_pandas())
    differences = []
    for name in SETTING:
        here, there = getattr(settings, name), stored[name].dropna()
        if name == "perturb":  # perturbed starts beside unperturbed ones are a study, not a slip
            there = there[(there > 0) & (here > 0)]
        if others := sorted(map(str, set(there) - {here})):
            differences.append(f"{name} is {here} here and {' or '.join(others)} there")
    if differences:
        say(
            f"Warning: this run mixes settings in {store.path}: {'; '.join(differences)}. "
            "Only rows with the same settings are compared."
        )


def name_closures(
    solvers: Sequence[SolverSpec], store: Store, say: Callable[[str], None]
) -> list[SolverSpec]:
    """Give each closure the label that it has in the file, or else one that no other has there.

    Closures from one factory share a name, so each would otherwise supersede the last.
    """
    columns = ["solver", "solver_version"]
    held = {}  # what the closure behind each label captured
    for row in store.table.select(columns).group_by(columns).aggregate([]).to_pylist():
        if captured := (row["solver_version"] or "").partition(CLOSURE)[2]:
            held[row["solver"]] = captured
    in_use = {spec.label for spec in solvers if not spec.solver.captured}
    named = []
    for spec in solvers:
        if captured := spec.solver.captured:
            base = spec.label.partition("#")[0]
            family = [s for s in held if s == base or s.startswith((f"{base}#", f"{base}["))]
            known = [label for label in family if held[label] == captured]
            unused = (
                label
                for label in chain(
                    [spec.label, base + captured.partition(" ")[2]],
                    (f"{base}#{number}" for number in count(2)),
                )
                if label not in held
            )
            label = next(label for label in chain(known, unused) if label not in in_use)
            if label != spec.label and not known:
                say(f"This solver is stored as {label}: the file's {spec.label} has other values.")
            in_use.add(label)
            spec = replace(spec, label=label)
        named.append(spec)
    return named
