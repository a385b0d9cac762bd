import numpy as np
import pytest

from cgbench import CgbenchError
from cgbench.problem_list import make_spec, parse_problem


@pytest.mark.parametrize(
    "size", ["10000", "1e4", "1.0E+4", "1d4", "10_000", "10 000", "010000", "10000.0", " +10000 "]
)
def test_every_spelling_of_a_size_gives_one_spec(size):
    spec = parse_problem(f" genrose : n ={size}")
    assert spec == parse_problem("GENROSE:N=10000")
    assert str(spec) == "GENROSE:N=10000"


def test_empty_params_ask_for_the_defaults():
    assert make_spec("GENROSE", {}).params == {}
    assert make_spec("GENROSE", {"n": np.int64(7)}).params == {"N": 7}


def test_a_path_is_made_absolute_and_keeps_its_own_size(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spec = parse_problem("a:b c/genrose.sif")
    assert (spec.name, spec.params) == ("GENROSE", {})
    assert spec.path == tmp_path.resolve() / "a:b c/genrose.sif"
    assert parse_problem("X.SIF:N/2=5,q=1.5").params == {"N/2": 5, "Q": 1.5}
    assert [parse_problem(path).name for path in ("lp/afiro.mps", "Q.QPS")] == ["AFIRO", "Q"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a problem name"),
        ("../GENROSE", "not a problem name"),
        ("GENROSE; ls", "not a problem name"),
        ("-force", "not a problem name"),
        ("A\0.SIF", "not a problem name"),
        ("GENROSE:500", "expected NAME=VALUE"),
        ("GENROSE:$(N)=1", "not the name of a SIF parameter"),
        ("GENROSE:N=ten", "N must be a finite number"),
        ("GENROSE:Q=nan", "finite number"),
        ("GENROSE:Q=1e999", "finite number"),
        ("GENROSE:N=0", "positive whole number"),
        ("GENROSE:N=2.5", "positive whole number"),
        ("GENROSE:N=1e9", "over the limit of 100,000,000"),
        ("GENROSE:N=5,n=6", "given twice"),
        ("GENROSE:N=1,000", "write 1000 or 1"),
        ("GENROSE:N=10.000", "write 10000 or 10"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(CgbenchError, match=message):
        parse_problem(text)


@pytest.mark.parametrize(
    ("problem", "params"), [(5, None), ("A", 500), ("A", {"N": True}), ("A", {"Q": 10**400})]
)
def test_arguments_of_the_wrong_kind_are_refused(problem, params):
    with pytest.raises(CgbenchError):
        make_spec(problem, params)
