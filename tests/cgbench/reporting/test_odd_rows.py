"""Whatever a run leaves in its rows, there is something to read and no traceback."""

import numpy as np
import pytest

from cgbench.cli._reading import open_report
from cgbench.reporting.report import save_page, summary, tables
from cgbench.results.schema import STATUSES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

ODDITIES = [
    {"f": np.nan, "gnorm": np.nan, "trace_f": [np.nan] * 3},
    {"f": -np.inf, "xnorm": np.inf, "trace_f": [1e308, -1e308, -np.inf]},
    {"f0": np.inf, "gnorm0": np.inf},
    {"IF": 1, "LIT": 0, "CPU": 0.0, "CPU_eval": 0.0, "trace_IF": [1], "trace_f": [0.0]},
    {"IF": 0, "trace_IF": [], "trace_f": []},
    {"LIT": None, "CPU_eval": None, "repeats": None},
    dict.fromkeys(("IF", "LIT", "CPU", "CPU_eval", "f", "trace_IF", "trace_f")),
    dict.fromkeys(("n", "n_bounds", "fingerprint", "versions", "solver_options", "finished")),
    {"CPU": 1e-3, "CPU_eval": 2e-3},
]


def spoil(rows, seed, kept):
    """A random part of the rows, a third of them failed and a third odd."""
    rng = np.random.default_rng(seed)
    return [
        row
        | (ODDITIES[rng.integers(len(ODDITIES))] if rng.random() < 0.3 else {})
        | ({"status": str(rng.choice(STATUSES))} if rng.random() < 0.3 else {})
        for row in rows
        if rng.random() < kept
    ]


@pytest.mark.parametrize(("seed", "kept"), [(0, 1.0), (2, 0.1)])
def test_tables_of_a_damaged_experiment(paper_rows, subject, seed, kept):
    rows = spoil(paper_rows(), seed, kept)
    found = subject(rows)
    for text in (summary(found), tables(found, "text"), tables(found, "csv")):
        assert rows[0]["problem"] in text
        assert "nan" not in text.lower().split()


def test_the_page_of_a_damaged_sweep(sweep_rows, saved, tmp_path):
    few = [row for row in sweep_rows if row["problem"] < "D"]
    path = saved(spoil(few, 3, 0.9), tmp_path / "sweep.parquet")
    html = save_page(open_report([path]), tmp_path).read_text(encoding="utf-8")
    assert "Partial results" in html
    assert "Does the pattern hold at other sizes?" in html


def test_rows_with_only_the_required_columns(subject):
    rows = [{"problem": "A", "solver": solver, "status": "converged"} for solver in "xy"]
    assert '"A","","converged"' in tables(subject(rows), "csv")
    assert "Outcomes on 1 problem" in tables(subject(rows), "text")
