"""A user's own problems, from Python, the command line and lists."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import cgbench
from cgbench import CgbenchError, Problem, load_problem
from cgbench.cli import main
from cgbench.problem_list import parse_problem, read_problem_list
from cgbench.sources import after_preflight, load_spec, preflight, resolve, spec_of

MINE = """
import os
from pathlib import Path
import numpy as np
from cgbench import Problem

centre = np.loadtxt(Path(__file__).with_name("centre.txt"))

def f(x):
    from beside import POWER
    return np.sum((x - centre) ** POWER)

def g(x):
    return 2 * (x - centre)

bowl = Problem.from_functions("BOWL", f, np.zeros(3), jac=g)
namesake = Problem.from_functions("BOWL", f, np.ones(3), jac=g)
wrong = Problem.from_functions("WRONG", f, np.zeros(3), jac=lambda x: g(x) * [1, -1, 1])
no_jac = Problem.from_functions("NOJAC", f, np.zeros(3))
singular = Problem.from_functions("LOG", lambda x: np.log(x[0]), [0], jac=lambda x: 1 / x)
unseeded = Problem.from_functions("RANDOM", f, np.random.default_rng().random(3), jac=g)
exits = Problem.from_functions("EXITS", lambda x: os._exit(3), [0])
short = Problem.from_functions("SHORT", f, np.zeros(3), jac=lambda x: x[1:])
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "beside.py").write_text("POWER = 2")
    (tmp_path / "centre.txt").write_text("1 2 3")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(problems, **options):
    return cgbench.run(problems, "lbfgsb", source="builtin", repeat=False, jobs=1, **options)


def shifted(name, centre):
    return Problem.from_functions(
        name, lambda x: np.sum((x - centre) ** 2), np.zeros(2), jac=lambda x: 2 * (x - centre)
    )


def test_objects_run_beside_names_and_resume_until_their_data_change():
    woods = load_problem("WOODS", {"NS": 1}, "builtin")
    moved = replace(woods, name="MOVED", x0=np.ones(4))
    problems = [shifted("A", 1), shifted("B", 2), woods, moved, "WOODS:NS=1"]
    first = run(problems, out="o.parquet")
    assert list(first.problem) == ["A", "B", "WOODS", "MOVED"]  # one WOODS, however it is given
    assert list(first.source) == ["python", "python", "builtin", "python"]
    assert set(first.status) == {"converged"}
    assert first.IF[3] == 1

    second = run([shifted("A", 1), shifted("B", 5)], out="o.parquet")
    assert list(second.key == first.key[:2]) == [True, False]
    assert second.CPU[0] == first.CPU[0]
    assert len(cgbench.read_results("o.parquet")) == 4


def test_a_list_elsewhere_runs_a_file_and_follows_its_data(folder, monkeypatch):
    (folder / "list.yaml").write_text("- mine.py::bowl\n- name: mine.py::wrong\n  n: 3")
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    command = "run --problems ../list.yaml --solver lbfgsb --jobs 1 --no-repeat --out o.parquet"
    result = CliRunner().invoke(main, command)
    assert result.exit_code == 0, result.output
    assert result.stderr.count("Warning: problem") == 1
    assert "problem WRONG: its gradient is wrong: for x[1]" in result.stderr
    first = cgbench.read_results("o.parquet")
    assert list(first.problem) == ["BOWL", "WRONG"]
    assert list(first.status == "converged") == [True, False]

    assert run("../mine.py::bowl", out="o.parquet").CPU[0] == first.CPU[0]
    (folder / "centre.txt").write_text("1 2 4")
    assert run("../mine.py::bowl", out="o.parquet").fingerprint[0] != first.fingerprint[0]


def test_a_cluster_gives_the_same_rows():
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    problems, same = ["mine.py::bowl", shifted("A", 1)], ["problem", "key", "status", "IF", "f"]
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as it:
        spread = run(problems, scheduler=it.scheduler_address)
    assert set(spread.status) == {"converged"}
    assert spread[same].equals(run(problems)[same])


@pytest.mark.parametrize(
    ("name", "message"), [("exits", "exited with code 3"), ("short", "gradient must have length 3")]
)
def test_a_problem_that_cannot_be_evaluated_stops_the_run_before_it_starts(folder, name, message):
    with pytest.raises(CgbenchError, match=message):
        run([f"mine.py::{name}"], out="o.parquet")
    assert not (folder / "o.parquet").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mine.py", "as in mine.py::my_problem"),
        ("mine.py::bowl:N=3", "with no parameters"),
        ("mine.py::bwl", "did you mean 'bowl'"),
        ("mine.py::f", "is a function, not a Problem"),
        ("yours.py::bowl", "does not exist"),
    ],
)
def test_mistakes_in_naming_one(text, message):
    with pytest.raises(CgbenchError, match=message):
        load_problem(text)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("source: sif", ":1: .*neither a source"),
        ("params: {N: 3}", ":1: .*nor parameters"),
        ("n: 4", ":2: .*has 3 variables"),
    ],
)
def test_mistakes_in_a_list_have_their_lines(folder, key, message):
    (folder / "list.yaml").write_text(f"- name: mine.py::bowl\n  {key}")
    with pytest.raises(CgbenchError, match=message):
        preflight(resolve(read_problem_list("list.yaml").problems).specs[0])


@pytest.mark.parametrize(
    ("name", "note"),
    [("bowl", ""), ("no_jac", "differences stand in"), ("singular", "not finite at x0")],
)
def test_notes_before_a_run(name, note):
    notes = preflight(parse_problem(f"mine.py::{name}")).notes
    assert note in notes[0] if note else notes == []


def checked(*names):
    specs = [parse_problem(f"mine.py::{name}") for name in names]
    copies = pickle.loads(pickle.dumps(specs))  # as a worker gets them
    return after_preflight(specs, dict(enumerate(map(preflight, copies))))


def test_two_problems_cannot_share_a_name():
    assert [spec.name for spec in checked("bowl", "bowl")] == ["BOWL", "BOWL"]
    with pytest.raises(CgbenchError, match="two different problems are named BOWL"):
        checked("bowl", "namesake")


def test_a_file_that_gives_another_problem_each_time_is_refused():
    with pytest.raises(CgbenchError, match="give its random numbers a seed"):
        load_spec(checked("unseeded")[0])


def test_a_problem_loaded_from_a_file_runs_as_that_file():
    problem = load_problem("mine.py::bowl")
    assert (problem.name, problem.n, problem.source) == ("BOWL", 3, "python")
    assert spec_of(problem).code.version == parse_problem("mine.py::bowl").code.version
