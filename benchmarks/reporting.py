"""The time that `cgbench table` takes on 100,000 rows, as a multiple of the time to read them.

    python benchmarks/reporting.py

The rows are the experiment's in results/sensitivity.parquet, repeated under other names or other
seeds. Their traces are thinned: exact ones would slow the reading, and so flatter the ratio. Times
are process times, the least of several rounds, and leave out the start of Python.
"""

import contextlib
import io
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import cgbench
from cgbench.cli import main as command_line
from cgbench.results.store import write_results

ROWS, ROUNDS = 100_000, 3
RESULTS = Path(__file__).parents[1] / "results" / "sensitivity.parquet"


def many_rows(seeds):
    """Copies of the experiment with other counts. Each copy is another seed, or other problems."""
    rows = cgbench.read_results(RESULTS)
    rows = rows[rows["study"] == "sensitivity/base"].drop(columns=["paper_IF", "paper_CPU"])
    copy = np.arange(ROWS) // len(rows)
    rows = rows.iloc[np.arange(ROWS) % len(rows)].reset_index(drop=True)
    rng = np.random.default_rng(0)
    digests = [f"{i:016x}" for i in range(ROWS)]
    return rows.assign(
        problem=rows["problem"] + "-" + pd.Series(copy // seeds).astype(str),
        noise_seed=copy % seeds,
        perturb=None,
        IF=rows["IF"] + rng.integers(50, size=ROWS),
        CPU=rows["CPU"] * rng.uniform(1, 2, ROWS),
        study="",
        key=digests,
        task=digests,
    )


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def table(path):
    with contextlib.redirect_stdout(io.StringIO()):
        command_line(["table", str(path)], standalone_mode=False)


def main():
    print("problems  seeds  read_results  table  ratio")
    with tempfile.TemporaryDirectory() as folder:
        for seeds in (1, 20):
            rows, path = many_rows(seeds), Path(folder) / f"{seeds}.parquet"
            write_results(rows, path)
            rounds = [
                (seconds(cgbench.read_results, path), seconds(table, path)) for _ in range(ROUNDS)
            ]
            reading, tabling = np.min(rounds, axis=0)
            shape = f"{rows['problem'].nunique():8,}  {seeds:5}"
            print(f"{shape}  {reading:10.2f} s  {tabling:3.2f} s  {tabling / reading:4.1f}")


if __name__ == "__main__":
    main()
