"""`cgbench reproduce` on a two-row stand-in for the experiment."""

import os

import pandas as pd
import pytest
from click.testing import CliRunner

from cgbench import read_results
from cgbench.cli import main
from cgbench.paper import reproduce
from cgbench.paper.table1 import table1
from cgbench.results.store import write_results
from cgbench.running.progress import Progress


@pytest.fixture
def command(tmp_path, monkeypatch):
    problems = [spec for spec in table1() if spec.name in ("DQDRTIC", "DQRTIC")]
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(reproduce, "table1", lambda: problems)
    monkeypatch.setattr(reproduce, "EVERY_SOLVER", ("lbfgsb",))
    monkeypatch.setattr(reproduce, "save_figures", lambda report, out: [out])
    monkeypatch.setattr(reproduce, "save_page", lambda report, out: out / "r.html")
    monkeypatch.chdir(tmp_path)

    def invoke(interrupt=False):
        def after_one_row(*_):
            raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            if interrupt:
                patch.setattr(Progress, "advance", after_one_row)
            return CliRunner().invoke(main, ["reproduce", "--source", "builtin", "--jobs", "1"])

    return invoke


TABLE, PARTIAL = "results/table1.parquet", "results/table1.partial.parquet"


def test_a_finished_table_is_measured_again_and_an_unfinished_one_resumed(command):
    first = command()
    assert first.exit_code == 0
    assert (
        first.stdout.index("Note:") < first.stdout.index("Report:") < first.stdout.index("Counts:")
    )
    assert "of the 2 committed counts." in first.stdout.partition("Counts:")[2]
    cloned = pd.read_parquet(TABLE)
    assert list(cloned.problem) == ["DQDRTIC", "DQRTIC"]
    assert cloned.paper_IF.notna().all()
    assert os.listdir("results") == ["table1.parquet"]
    write_results(pd.concat([cloned, cloned[:1].assign(solver="mine", key="k", task="t")]), TABLE)

    assert command(interrupt=True).exit_code == 130
    assert len(read_results(TABLE)) == 3
    [kept] = read_results(PARTIAL).finished

    assert "Reusing 1 of 2" in command().stderr
    table = pd.read_parquet(TABLE)
    assert list(table.key) == list(cloned.key)
    assert table.finished.min() == kept > cloned.finished.max()
    assert list(read_results("results/table1.other.parquet").solver) == ["mine"]
    assert sorted(os.listdir("results")) == ["table1.other.parquet", "table1.parquet"]

    write_results(table.assign(processor=["other", table.processor[1]], versions="{}"), PARTIAL)
    assert "Reusing" not in command().stderr
    assert pd.read_parquet(TABLE).finished.min() > table.finished.max()


def test_a_foreign_table_is_refused_before_anything_runs(command, tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / TABLE).write_text("mine")
    result = command()
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert (tmp_path / TABLE).read_text() == "mine"
