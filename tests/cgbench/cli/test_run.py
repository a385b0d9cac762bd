from pathlib import Path

import pytest
from click.testing import CliRunner

from cgbench import read_results
from cgbench.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, ["run", "--source", "builtin", *line.split()])


def test_a_list_and_its_solvers_give_plain_lines_and_a_summary(run):
    Path("list.yaml").write_text("problems: ['DQRTIC:N=5']\nsolvers: [lbfgsb, 'lbfgsb:m=2']\n")
    result = run("DQRTIC:N=4 --problems list.yaml --max-evals 1e3 --tol 1e-5 --norm 2")
    assert result.exit_code == 0
    assert result.stderr.startswith("[1/4] DQRTIC:N=4 lbfgsb:m=5: converged, IF ")
    assert "\r" not in result.stderr
    assert "lbfgsb:m=2" in result.stdout
    frame = read_results("results/run.parquet")
    assert list(frame.n) == [4, 4, 5, 5]
    assert set(zip(frame.max_evals, frame.tol, frame.norm, strict=True)) == {(1000, 1e-5, "2")}


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("LIARWD", "LIARWHD"),
        ("DQRTIC:N=-3", "-3"),
        ("DQRTIC --solver newton", "newton"),
        ("DQRTIC --jobs 0", "jobs"),
        ("--problems absent.yaml", "absent.yaml"),
        ("DQRTIC --out notes.txt", "notes.txt"),
        ("DQRTIC --out notes.txt/r.parquet", "notes.txt"),
        ("DQRTIC --out .", "folder"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(run, line, named):
    Path("notes.txt").write_text("mine")
    result = run(line)
    assert isinstance(result.exception, SystemExit)
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert named in result.stderr
    assert Path("notes.txt").read_text() == "mine"
    assert not Path("results").exists()
