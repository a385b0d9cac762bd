import csv
from pathlib import Path

import numpy as np
import pytest

from cgbench import CgbenchError, load_problem
from cgbench.sources import resolve, s2mpj

pytestmark = pytest.mark.usefixtures("own_cache", "with_s2mpj")


def load(name, params=None):
    return load_problem(name, params, source="s2mpj")


# Fixed variables and bounds, a quadratic part, a name that is not all capitals.
@pytest.mark.parametrize("name", ["ALLINIT", "BIGGS3", "DIAGPQB", "BAmL1SPLS"])
def test_values_match_real_cutest(name, reference_errors):
    with open(Path(__file__).parents[2] / "data" / "collection-values.csv") as file:
        (row,) = (row for row in csv.DictReader(file) if row["problem"] == name)
    problem = load(name.lower())
    assert problem.name == name
    assert max(reference_errors(problem, row).values()) < 1e-9


def test_a_later_parameter_can_be_set_alone():
    default, changed = load("GENHUMPS", {}), load("GENHUMPS", {"ZETA": 2.5})
    same = load_problem("GENHUMPS", {"N": default.n, "ZETA": 2.5}, source="builtin")
    f, g = changed.value_and_gradient(default.x0)
    assert f != default.value_and_gradient(default.x0)[0]
    np.testing.assert_allclose(g, same.value_and_gradient(default.x0)[1], rtol=1e-9)


def test_constraints_are_counted_even_with_no_objective(capsys):
    assert load("HS21").n_constraints == 1
    system = load("BOOTH")
    assert (system.n_constraints, system.value_and_gradient(system.x0)[0]) == (2, 0)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("ROSENBRK", None, "did you mean 'ROSENBR'"),
        ("ROSENBR", {"N": 5}, "has no parameters"),
        ("GENHUMPS", {"ZETTA": 5}, "did you mean 'ZETA'"),
        ("FMINSRF2", {"P": 100_000}, "more than the limit"),
        ("ARGLINA", {"M": 0}, "cannot build ARGLINA"),
    ],
)
def test_mistakes_are_named(name, params, message):
    with pytest.raises(CgbenchError, match=message):
        load(name, params)


def test_only_hopeless_runs_get_the_warning():
    assert resolve(["ROSENBR", "GENROSE:N=100", "FMINSURF:P=10"], "s2mpj").notes == []
    (note,) = resolve(["ROSENBR", "GENROSE:N=10000", "FMINSURF:P=40", "DIAMON2DLS"], "s2mpj").notes
    assert "on GENROSE:N=10000, FMINSURF:P=40, DIAMON2DLS can take hours" in note


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setattr(s2mpj, "find_spec", lambda name: None)
    with pytest.raises(CgbenchError, match="pip install optiprofiler"):
        load("ROSENBR")
