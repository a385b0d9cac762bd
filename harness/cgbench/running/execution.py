"""A whole run: plan its tasks, reuse stored rows, measure the rest, and save each."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cgbench.errors import CgbenchError
from cgbench.problem_list import ProblemSpec
from cgbench.results.store import Store, to_table
from cgbench.results.studies import NO_STUDY, PERTURBED, TABLE1
from cgbench.running import worker
from cgbench.running.cluster import run_on_cluster
from cgbench.running.pool import Finished, Pool
from cgbench.running.progress import Progress
from cgbench.running.resuming import CLOSURE, keep_studies, name_closures, reuse, warn_of_mixing
from cgbench.running.settings import Settings, whole_number
from cgbench.running.tasks import Row, Task, plan
from cgbench.solvers import SolverSpec
from cgbench.solvers.parsing import SolverLike, parse_solvers
from cgbench.sources import Resolution, after_preflight
from cgbench.user_code import digest

MAX_JOBS = 1024


def execute(
    resolution: Resolution,
    solvers: SolverLike | Iterable[SolverLike],
    settings: Settings,
    *,
    jobs: int = 1,
    out: str | os.PathLike[str] | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    quiet: bool = False,
    study: str = NO_STUDY,
    belongs: Callable[[Task], bool] = lambda _: True,
) -> pd.DataFrame:
    """Run every solver on every resolved problem. The keywords are those of `cgbench.run`.

    The row of each task that `belongs` to `study` is labelled with it. Mixing settings in `out`
    gets a warning only in the studies that `cgbench.run` can make, because the others mix them on
    purpose.
    """
    if os.name != "posix":
        raise CgbenchError("running benchmarks needs Linux or macOS; on Windows, use WSL")
    if worker.serving:  # otherwise each worker would start another, without end
        raise CgbenchError(
            "its file calls cgbench.run when imported; pass the object itself in place of "
            'FILE.py::NAME, or put the call under `if __name__ == "__main__":`'
        )
    jobs = whole_number("jobs", jobs, 1, MAX_JOBS)
    solver_specs = parse_solvers(solvers)
    if not solver_specs or not resolution.specs:
        raise CgbenchError(f"no {'problems' if solver_specs else 'solvers'} to run")
    with closing(Pool(jobs, settings.pin_blas)) as pool, closing(Progress(quiet)) as progress:
        solver_specs = _load_solvers(solver_specs, resolution.specs[0], settings, pool)
        resolution = _try_own_problems(resolution, solver_specs[0], settings, pool)
        store = None if out is None else Store(Path(out).expanduser())
        for note in resolution.notes:
            progress.say(note)
        is_plain = study in (NO_STUDY, TABLE1, PERTURBED)
        if store:
            if is_plain:
                warn_of_mixing(settings, store, progress.say)
            solver_specs = name_closures(solver_specs, store, progress.say)
        tasks = plan(resolution.specs, solver_specs, settings, study)
        tasks = [task if belongs(task) else task.in_study(NO_STUDY) for task in tasks]
        if store and is_plain:
            tasks = keep_studies(tasks, store)
        rows = reuse(tasks, store, progress.say) if store and not fresh else {}
        missing = [task for task in tasks if task.key not in rows]
        progress.start(missing, len(tasks))
        if scheduler is None or not missing:
            events = pool.run(missing)
        else:
            pool.close()
            events = run_on_cluster(missing, scheduler, progress.say)
        with closing(events):
            rows |= _collect(events, store, progress)
        if len(kernels := {row["blas"] for row in rows.values() if row.get("blas")}) > 1:
            progress.say(
                f"Warning: these rows come from several BLAS kernels ({', '.join(sorted(kernels))}"
                "), which round differently. Give every worker the same OPENBLAS_CORETYPE."
            )
    if store:
        store.finish([task.key for task in tasks])
    return to_table([rows[task.key] for task in tasks]).to_pandas()


def _collect(
    events: Iterable[Finished | None], store: Store | None, progress: Progress
) -> dict[str, Row]:
    """The rows by key. Each is saved before it is shown, and before its worker gets more to do."""
    rows = {}
    try:
        for finished in events:
            if finished:
                rows[finished.task.key] = finished.row
                if store:
                    store.add(finished.row)
                progress.advance(finished)
            if store:
                store.catch_up()
            progress.tick()
    except BaseException:
        if store:
            with suppress(CgbenchError):  # the first error is the one to report
                store.finish()
        raise
    return rows


def _load_solvers(
    solvers: Sequence[SolverSpec], problem: ProblemSpec, settings: Settings, pool: Pool
) -> list[SolverSpec]:
    """Load each user's solver in a worker, where it can do no harm. A failure is an error.

    The solvers come back with versions that cover all that they imported.
    """
    checked = []
    imported: dict[tuple[str, str], str] = {}
    for spec in solvers:
        if spec.solver.is_users:
            # This is the same throughout a sweep, and for all the functions of one file.
            code = (spec.name.rpartition("::")[0] or spec.name, spec.version)
            if code not in imported:
                pool.close()  # a new worker, in which no other solver has imported anything
            row = _ask(pool, worker.load_solver, plan([problem], [spec], settings)[0])
            if row["status"] != "loaded":
                raise CgbenchError(f"cannot load solver {spec.label!r}: {row['message']}")
            version = digest(spec.version, imported.setdefault(code, row["imported"]))
            if spec.solver.captured:
                version += CLOSURE + spec.solver.captured
            spec = replace(spec, version=version)
        checked.append(spec)
    return checked


def _try_own_problems(
    resolution: Resolution, solver: SolverSpec, settings: Settings, pool: Pool
) -> Resolution:
    """Load each user's problem in a worker, to learn its name and check its derivatives."""
    findings = {}
    for place, spec in enumerate(resolution.specs):
        if spec.code is not None:
            row = _ask(pool, worker.try_problem, plan([spec], [solver], settings)[0])
            if row["status"] != "loaded":
                raise CgbenchError(f"cannot load problem {spec.name!r}: {row['message']}")
            findings[place] = row["findings"]
    notes = [note for found in findings.values() for note in found.notes]
    return Resolution(after_preflight(resolution.specs, findings), [*resolution.notes, *notes])


def _ask(pool: Pool, job: worker.Job, task: Task) -> Row:
    [finished] = filter(None, pool.run([task], job))
    return finished.row
