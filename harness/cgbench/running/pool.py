"""Starting and watching worker processes. Every task ends as a row, even if its worker dies.

A `Pool` hands out tasks. Each of its `Supervisor`s owns one process, gathers the columns that it
sends, and kills it if it overruns.
"""

import json
import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from multiprocessing.connection import Pipe, wait
from typing import NamedTuple

from cgbench.errors import CgbenchError
from cgbench.running.blas import worker_environment
from cgbench.running.clocks import SETUP_SECONDS
from cgbench.running.messages import one_line
from cgbench.running.tasks import Row, Task
from cgbench.running.worker import Job, measure

TICK_SECONDS = 0.1
# The C library's allocator settings. Dask sets one for its workers, and any of them stops the
# allocator from adapting to large arrays: a solve then takes fresh pages for each vector.
ALLOCATOR_SETTING = re.compile("MALLOC_[A-Z_]+_")
# A new interpreter, not multiprocessing, which would run the user's script again or fork threads.
BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from cgbench.running.worker import serve; serve(int(sys.argv[2]))"
)
# Leads the worker's process group, and kills it when its input closes: that is, when we die. This
# works after kill -9, on a worker stuck in compiled code, and on what the worker has started.
GUARD = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
OUTPUT_BYTES = 4000


class Finished(NamedTuple):
    """A task's row, and the end of what was printed while it ran."""

    task: Task
    row: Row
    output: str = ""


def finish(task: Task, columns: Row, output: str = "") -> Finished:
    """Join what was measured to what was known beforehand."""
    stamp = {"solver_version": task.solver.version, "finished": datetime.now(UTC)}
    return Finished(task, task.columns | stamp | columns, output)


class Supervisor:
    """Starts a worker, gives it one task at a time, and kills it if it overruns."""

    def __init__(self, pin_blas: bool) -> None:
        self.task: Task | None = None
        self.deadline = math.inf
        self._columns: Row = {}
        self._stopped = False
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.connection, theirs = Pipe()
        self._guard = subprocess.Popen(
            GUARD, stdin=subprocess.PIPE, stdout=self._log, stderr=self._log, process_group=0
        )
        path = json.dumps([os.path.abspath(entry) for entry in sys.path])
        inherited = {k: v for k, v in os.environ.items() if not ALLOCATOR_SETTING.fullmatch(k)}
        with theirs:
            self._worker = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", BOOT, path, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                env=inherited | worker_environment(pin_blas),
                process_group=self._guard.pid,
            )

    @property
    def alive(self) -> bool:
        """Whether the worker can take another task."""
        return not self._stopped and self._worker.poll() is None

    def start(self, function: Job, task: Task) -> None:
        """Have the worker call `function` on `task`."""
        self.task, self._columns = task, {}
        timeout = task.settings.timeout
        self.deadline = time.monotonic() + (max(timeout, SETUP_SECONDS) if timeout else math.inf)
        self._log.truncate(0)
        self._log.seek(0)  # the worker shares this position
        with suppress(OSError):  # `poll` finds out why
            self.connection.send((function, task))

    def poll(self) -> Finished | None:
        """Take in the worker's messages, without waiting. Gives the row once there is one."""
        alive = self.alive  # checked first, so that messages sent before it died are still read
        try:
            while self.connection.poll():
                kind, content = self.connection.recv()
                if kind == "done":
                    return self._finish(self._output())
                if kind == "update":
                    self._columns |= content
                else:
                    self.deadline = time.monotonic() + content
        except (EOFError, OSError):
            alive = False
        if alive and time.monotonic() < self.deadline:
            return None
        return self._row_of_lost_worker(hung=alive)

    def stop(self) -> None:
        """Kill the worker and all that it started."""
        if self._stopped:
            return
        self._stopped = True
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        self._worker.kill()  # in case it left the group
        self._worker.wait()
        self._guard.communicate()
        self.connection.close()
        self._log.close()

    def _row_of_lost_worker(self, hung: bool) -> Finished:
        if not hung:
            with suppress(subprocess.TimeoutExpired):
                self._worker.wait(2)  # for its own exit code, not that of our kill
        output = self._output()
        self.stop()
        cause = _cause(self._worker.returncode) + _last_words(output)
        if not self._columns:
            raise CgbenchError(one_line(f"a worker process could not start; it {cause}"))
        stage = "" if "n" in self._columns else " while loading"
        if hung:
            ending = {"status": "timeout", "message": f"it hung{stage}, and was killed"}
        else:
            ending = {"status": "crashed", "message": one_line(f"the worker{stage} {cause}")}
        self._columns = ending | self._columns  # a status that the worker sent is kept
        return self._finish(output)

    def _finish(self, output: str) -> Finished:
        assert self.task is not None
        task, self.task, self.deadline = self.task, None, math.inf
        if (message := self._columns.get("message", "")).startswith("SystemExit"):
            self._columns["message"] = one_line(message + _last_words(output))
        return finish(task, self._columns, output)

    def _output(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        end = os.pread(self._log.fileno(), OUTPUT_BYTES, max(0, size - OUTPUT_BYTES))
        text = end.decode(errors="replace")
        return text if size <= OUTPUT_BYTES else "...\n" + text.split("\n", 1)[-1]


def _last_words(output: str) -> str:
    """What a solver printed before it exited, to go at the end of a message."""
    words = " ".join(output.strip().splitlines()[-3:])[-300:]
    return f": {words}" if words else ""


def _cause(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    names = {member.value: member.name for member in signal.Signals}
    return f"was killed by {names.get(-code, 'a signal')} ({signal.strsignal(-code)})"


class Pool:
    """Up to `size` workers, each started when needed and reused until it dies."""

    def __init__(self, size: int, pin_blas: bool = False) -> None:
        self._size, self._pin_blas = size, pin_blas
        self._workers: list[Supervisor] = []

    def run(
        self, tasks: Iterable[Task], function: Job = measure
    ) -> Generator[Finished | None, None, None]:
        """Start the tasks in order, and yield each as it ends. Yields None while waiting."""
        waiting = deque(tasks)
        while True:
            while waiting and (worker := self._free_worker()):
                worker.start(function, waiting.popleft())
            busy = [worker for worker in self._workers if worker.task]
            if not busy:
                return
            wait([worker.connection for worker in busy], TICK_SECONDS)
            for worker in busy:
                yield worker.poll()

    def close(self) -> None:
        """Kill the workers."""
        while self._workers:
            self._workers.pop().stop()

    def _free_worker(self) -> Supervisor | None:
        for worker in [worker for worker in self._workers if not worker.task]:
            if worker.alive:
                return worker
            worker.stop()
            self._workers.remove(worker)
        if len(self._workers) == self._size:
            return None
        self._workers.append(Supervisor(self._pin_blas))
        return self._workers[-1]
