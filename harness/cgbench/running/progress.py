"""A progress bar on a terminal, and a line for each row anywhere else. All on standard error."""

import sys
import time
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from cgbench.results.schema import CONVERGED
from cgbench.running.pool import Finished
from cgbench.running.tasks import Task

BAR = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}] {desc}"
CAPTION_WIDTH = 36


class Progress:
    """Tells the user how a run is going, unless `quiet`."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar: Any = None
        self._missing: OrderedDict[str, Task] = OrderedDict()
        self._total = 0
        self._drawn = 0.0

    def say(self, text: str) -> None:
        """Print a line, above the bar if there is one."""
        if self._quiet:
            return
        if self._bar is None:
            print(text, file=sys.stderr, flush=True)
        else:
            self._bar.write(text, file=sys.stderr)

    def start(self, missing: Sequence[Task], total: int) -> None:
        """Begin a run of `total` rows, of which `missing` are to be measured in this order."""
        self._missing, self._total = OrderedDict((task.key, task) for task in missing), total
        if missing and not self._quiet and sys.stderr.isatty():
            # No estimate of the time left: rows differ in length by a factor of a million.
            self._bar = tqdm(
                desc=self._caption(),
                total=total,
                initial=total - len(missing),
                bar_format=BAR,
                dynamic_ncols=True,
            )

    def advance(self, finished: Finished) -> None:
        """Show a new row. With a bar, only one that did not converge gets a line."""
        task, row, output = finished
        del self._missing[task.key]
        if output.strip() and task.solver.solver.is_users:
            self.say(output.rstrip())
        if self._bar is None or row["status"] != CONVERGED:
            count = f"[{self._total - len(self._missing):{len(str(self._total))}}/{self._total}]"
            cost = f", IF {row['IF']}, CPU {row['CPU']:.3g} s" if "IF" in row else ""
            reason = f" ({row['message']})" if row.get("message") else ""
            self.say(f"{count} {task}: {row['status']}{cost}{reason}")
        if self._bar is not None:
            self._bar.set_description_str(self._caption(), refresh=False)
            self._bar.update()

    def _caption(self) -> str:
        """The task that has been running longest."""
        return str(next(iter(self._missing.values()), ""))[:CAPTION_WIDTH].ljust(CAPTION_WIDTH)

    def tick(self) -> None:
        """Keep the bar's clock going through a long run."""
        if self._bar is not None and time.monotonic() > self._drawn + 0.5:
            self._drawn = time.monotonic()
            self._bar.refresh()

    def close(self) -> None:
        """Finish the bar's line."""
        if self._bar is not None:
            self._bar.close()
            self._bar = None
