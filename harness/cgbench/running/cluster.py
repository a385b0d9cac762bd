"""The same work on a Dask cluster.

Each Dask thread supervises a worker process of its own, so a crash or a hang costs one row, CPU
time is that of one solve, and the Dask worker comes to no harm. The scheduler sees only
bytes and built-in types, so it needs no cglbfgs.
"""

import logging
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from cgbench.errors import CgbenchError
from cgbench.running.messages import describe, one_line
from cgbench.running.pool import TICK_SECONDS, Finished, Pool, finish
from cgbench.running.tasks import Row, Task, measuring_version
from cgbench.user_code import digest_files, package_version

CONNECT_SECONDS = 10
# A worker process that gets no further task for this long is stopped.
IDLE_SECONDS = 3.0
# How long the cluster may be without workers before the user is told.
NO_WORKERS_SECONDS = 5.0


def run_on_cluster(
    tasks: Sequence[Task], address: str, say: Callable[[str], None]
) -> Generator[Finished | None, None, None]:
    """Like `Pool.run`, on the workers of the scheduler at `address`."""
    with _connected(address) as client:
        from distributed import KilledWorker

        def call(*arguments: Any) -> Any:
            """Nested, so that Dask sends its code and not the name of this module."""
            try:
                from cgbench.running.cluster import supervise
            except ImportError as error:
                return f"a worker lacks this version of cglbfgs ({error}); install it there"
            return supervise(*arguments)

        run_id = uuid.uuid4().hex
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending = {}
        for place, task in enumerate(tasks):
            key = f"cgbench-{run_id}{task.key}"
            job = pickle.dumps(task)
            future = client.submit(
                call, job, harness_version(), run_id, key, key=key, priority=-place
            )
            future.add_done_callback(done.put)
            pending[key] = (task, future)
        next_look = time.monotonic() + NO_WORKERS_SECONDS
        while pending:
            try:
                task, future = pending.pop(done.get(timeout=TICK_SECONDS).key)
            except queue.Empty:
                if client.status != "running":
                    raise _lost(address, "the connection closed") from None
                if time.monotonic() > next_look:
                    next_look = float("inf")
                    if not client.nthreads():
                        say(f"The scheduler at {address} has no workers yet; waiting for some.")
                yield None
                continue
            try:
                answer = future.result()
            except KilledWorker:
                message = "each Dask worker that was given this run died"
                answer = finish(task, {"status": "crashed", "message": message})[1:]
            except CancelledError:
                raise _lost(address, "the connection closed") from None
            except Exception as error:
                raise _lost(address, describe(error)) from error
            if isinstance(answer, str):
                raise _lost(address, answer)
            yield Finished(task, *answer)


def _lost(address: str, reason: str) -> CgbenchError:
    return CgbenchError(one_line(f"the run on the Dask cluster at {address} stopped: {reason}"))


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise CgbenchError("a scheduler needs Dask: pip install distributed") from error
    if not isinstance(address, str) or not address.strip():  # Dask would start its own cluster
        raise CgbenchError(f"{address!r} is not the address of a Dask scheduler")
    with ExitStack() as stack:
        for name in ("distributed", "distributed.client"):  # they log what we report in a line
            logger = logging.getLogger(name)
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            message = f"cannot reach a Dask scheduler at {address}: {error}"
            raise CgbenchError(one_line(message)) from error
        stack.callback(client.close)
        yield client


_idle: dict[Pool, tuple[str, threading.Timer]] = {}
_idle_lock = threading.Lock()


def supervise(job: bytes, harness: str, run_id: str, key: str) -> tuple[Row, str] | str:
    """Runs in a thread of a Dask worker. Gives a task's row and output, or why the run must end."""
    try:
        _check_version("cglbfgs", harness_version(), harness)
        task = pickle.loads(job)
        if not task.solver.solver.is_users:
            _check_version(task.solver.name, task.solver.solver.version(), task.solver.version)
        return _run(task, run_id, key)[1:]
    except Exception as error:
        return describe(error)


@cache
def harness_version() -> str:
    """What a cluster's workers must share with the client, to read its tasks and measure alike."""
    running = digest_files(Path(__file__).parent)
    return f"{package_version('cglbfgs')} {running} {measuring_version()}"


def _check_version(name: str, workers: str, clients: str) -> None:
    if workers != clients:
        raise CgbenchError(
            f"a worker has {name} as {workers}, but here it is {clients}; "
            "install the same versions on both"
        )


def _run(task: Task, run_id: str, key: str) -> Finished:
    from distributed import get_worker

    worker = get_worker()
    pool = _idle_pool(run_id) or Pool(1, task.settings.pin_blas)
    try:
        for finished in pool.run([task]):
            if finished:
                _keep_idle(pool, run_id)
                return finished
            state = getattr(worker.state.tasks.get(key), "state", "cancelled")
            if state == "cancelled" or worker.status.name in ("closing", "closed"):
                break  # the client or the scheduler has gone
        raise CgbenchError("the task was cancelled")
    except BaseException:
        pool.close()
        raise


def _idle_pool(run_id: str) -> Pool | None:
    with _idle_lock:
        for pool, (owner, timer) in _idle.items():
            if owner == run_id:  # another run's process may have imported older code
                timer.cancel()
                del _idle[pool]
                return pool
    return None


def _keep_idle(pool: Pool, run_id: str) -> None:
    def expire() -> None:
        with _idle_lock:
            if _idle.get(pool) == (run_id, timer):
                del _idle[pool]
                pool.close()

    timer = threading.Timer(IDLE_SECONDS, expire)
    timer.daemon = True
    with _idle_lock:
        _idle[pool] = (run_id, timer)
    timer.start()
