import pickle
import re

import pytest

from cgbench import CgbenchError, load_problem
from cgbench.paper.table1 import resolve as table1_resolve
from cgbench.paper.table1 import table1
from cgbench.problem_list import read_problem_list
from cgbench.sources import load_spec, resolve, source_identity


def sources(resolution):
    return [spec.source for spec in resolution.specs]


def test_with_no_set_up_auto_takes_builtin_and_says_why_once(without_cutest):
    resolution = resolve(table1())
    assert set(sources(resolution)) == {"builtin"}
    assert resolution.notes == [
        "Source: builtin, because CUTEst was not found (see `cgbench doctor`)."
    ]
    assert resolve(pickle.loads(pickle.dumps(resolution.specs))) == (resolution.specs, [])


def test_auto_takes_each_problem_from_where_it_is(without_cutest, with_s2mpj, bowl):
    resolution = resolve(["GENROSE", str(bowl), "ROSENBR"])
    assert sources(resolution) == ["builtin", "sif", "s2mpj"]
    assert len(resolution.notes) == 1


def test_a_file_in_mastsif_beats_the_built_in_problem(without_cutest, bowl, monkeypatch):
    bowl.rename(bowl.with_stem("SROSENBR"))
    monkeypatch.setenv("MASTSIF", str(bowl.parent))
    assert sources(resolve(["SROSENBR:N/2=3", "GENROSE"])) == ["sif", "builtin"]


def test_fetched_files_come_after_builtin_and_mastsif_hides_them(
    without_cutest, fetch, bowl, monkeypatch
):
    with pytest.raises(CgbenchError, match=r"unknown problem 'BOWL'.*`cgbench fetch`"):
        resolve(["BOWL"])
    bowl.with_stem("SROSENBR").write_text(bowl.read_text())
    fetch(bowl)
    resolution = resolve(["SROSENBR", "bowl"])
    assert sources(resolution) == ["builtin", "sif"]
    assert "built-in problems come before fetched ones" in resolution.notes[0]
    assert load_problem("SROSENBR", {}, "sif").n == 5

    bowl.unlink()
    monkeypatch.setenv("MASTSIF", str(bowl.parent))
    with pytest.raises(CgbenchError, match=r"unknown problem 'BOWL'.*MASTSIF is set"):
        resolve(["BOWL"])


def test_pycutest_takes_fetched_files_but_not_in_place_of_builtin(with_cutest, fetch, bowl):
    bowl.with_stem("SROSENBR").write_text(bowl.read_text())
    fetch(bowl)
    assert sources(resolve(["SROSENBR", "BOWL"])) == ["builtin", "pycutest"]


def test_auto_takes_pycutest_where_it_works(with_cutest, bowl, monkeypatch):
    assert sources(resolve([str(bowl), "GENROSE"])) == ["pycutest", "builtin"]
    monkeypatch.setenv("MASTSIF", str(bowl.parent))
    assert resolve(["bowl"]).notes == ["Source: pycutest, because CUTEst works here."]
    assert "because MASTSIF lacks GENROSE." in resolve(["BOWL", "GENROSE"]).notes[0]


def test_constraints_do_not_stop_the_run_from_starting(without_cutest, bowl):
    bowl.write_text(bowl.read_text().replace("*CONSTRAINT", " E  SUM       X2        1.0"))
    assert sources(resolve([str(bowl)])) == ["sif"]


@pytest.mark.parametrize(
    ("problem", "source", "message"),
    [
        ("GENROSE", "bultin", "did you mean 'builtin'"),
        ("GENROSE", "pycutest", "CUTEst was not found"),
        ("GENROSE", "sif", "MASTSIF is not set"),
        ("ROSENBR", "builtin", "unknown problem 'ROSENBR'"),
        ("A.SIF", "builtin", "needs the source sif or pycutest"),
        ("A.SIF", "auto", "no such SIF file"),
    ],
)
def test_a_chosen_source_is_never_swapped(without_cutest, problem, source, message):
    with pytest.raises(CgbenchError, match=message):
        load_problem(problem, source=source)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("- GENROSE\n- liarwd", 2, "did you mean 'LIARWHD'?"),
        ("- name: GENHUMPS\n  params:\n    N: 5\n    ZETTA: 2", 4, "did you mean 'ZETA'?"),
        ("- name: POWELLSG\n  params:\n    N: 5", 3, "multiple of 4"),
        ("- name: WOODS\n  params: {NS: 5}\n  n: 5", 3, "has 20 variables, but the list says n: 5"),
    ],
)
def test_mistakes_in_a_list_are_found_first_with_their_lines(
    without_cutest, tmp_path, text, line, message
):
    (tmp_path / "list.yaml").write_text(text)
    specs = read_problem_list(tmp_path / "list.yaml").problems
    with pytest.raises(CgbenchError, match=rf"list\.yaml:{line}: .*{re.escape(message)}"):
        resolve(specs)


def test_a_wrong_n_that_only_loading_shows_is_an_error_then(without_cutest, bowl):
    (bowl.parent / "list.yaml").write_text("- name: BOWL.SIF\n  n: 7\n  params: {}")
    specs = read_problem_list(bowl.parent / "list.yaml").problems
    with pytest.raises(CgbenchError, match=r"list\.yaml:2: BOWL has 5 variables"):
        load_spec(resolve(specs).specs[0])


def sized(folder, text):
    (folder / "list.yaml").write_text(text)
    return table1_resolve(read_problem_list(folder / "list.yaml").problems)


@pytest.mark.parametrize(
    ("n", "params", "free"),
    [
        (5, {}, 5),
        (6, {}, 5),
        (4, {"N/2": 2}, 3),
        (999, {"N/2": 500}, 999),
        (1000, {"N/2": 500}, 999),
    ],
)
def test_n_alone_sets_the_size_with_or_without_fixed_variables(
    without_cutest, bowl, n, params, free
):
    (spec,), notes = sized(bowl.parent, f"- {{name: BOWL.SIF, n: {n}}}")
    assert (spec.params, load_spec(spec).n) == (params, free)
    assert (f"Sizes chosen: {spec} for n = {n}." in notes) == bool(params)


def test_n_alone_sets_the_size_of_the_papers_problems(without_cutest, tmp_path):
    text = "- {name: WOODS, n: 100}\n- {name: FMINSURF, n: 49}\n- {name: WOODS, n: 10000}"
    specs = sized(tmp_path, text).specs
    assert list(map(str, specs)) == ["WOODS:NS=25", "FMINSURF:P=7", "WOODS:NS=2500"]
    with pytest.raises(CgbenchError, match=r"list\.yaml:1: WOODS with n: 10 was not found"):
        sized(tmp_path, "- {name: WOODS, n: 10}")


def test_an_n_that_two_sizes_have_is_refused(without_cutest, bowl):
    bowl.write_text(bowl.read_text().replace(" LO BOWL      X2", " FX BOWL      X2"))
    with pytest.raises(CgbenchError, match=r"n: 20 is N/2=11 or N/2=10, depending on"):
        sized(bowl.parent, "- {name: BOWL.SIF, n: 20}")


def test_n_alone_sets_the_size_of_cutests_problems(without_cutest, sif_root, monkeypatch, tmp_path):
    monkeypatch.setenv("MASTSIF", str(sif_root / "collection"))
    specs = sized(tmp_path, "- {name: ARWHEAD, n: 1000}\n- {name: TORSION1, n: 100}").specs
    assert list(map(str, specs)) == ["ARWHEAD:N=1000", "TORSION1:Q=5"]


def test_an_impossible_size_is_refused_before_any_decoder_sees_it(
    without_cutest, bowl, monkeypatch
):
    bowl.rename(bowl.with_stem("SROSENBR"))
    monkeypatch.setenv("MASTSIF", str(bowl.parent))
    with pytest.raises(CgbenchError, match="100,000,000 variables"):
        resolve(["SROSENBR:N/2=6e7"])


def test_a_files_lower_case_parameter_can_be_set(without_cutest, bowl):
    bowl.write_text(bowl.read_text().replace("N/2", "n/2"))
    assert load_problem(bowl, {"n/2": 5}).n == 9


def test_sizes_of_load_problem(without_cutest):
    given = ({"N": 500}, None, {})
    assert [load_problem("genrose", params).n for params in given] == [500, 10_000, 500]


def test_identity_follows_the_files_content_and_not_its_date(without_cutest, bowl):
    (spec,) = resolve([str(bowl)]).specs
    before = source_identity(spec)
    bowl.write_text(bowl.read_text())
    assert source_identity(spec) == before
    bowl.write_text(bowl.read_text().replace("3.0", "4.0"))
    assert source_identity(spec) != before
