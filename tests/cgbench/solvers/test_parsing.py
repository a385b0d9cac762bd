import functools
import sys
import threading
from pathlib import Path

import pytest

import cglbfgs
from cgbench import CgbenchError
from cgbench.results.identity import with_memory
from cgbench.solvers import named, parse_solver, parse_solvers


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text("raise SystemExit('parsing must not run this')")
    Path("broken.py").write_text("def (")


@pytest.mark.parametrize("name", [*cglbfgs.METHODS, "lbfgsb", "scipy-cg"])
def test_names(name):
    assert parse_solver(f" {name.upper()} ").label == name


def test_options_keep_their_spelling_in_the_label_and_get_types():
    spec = parse_solver("cg-lbfgs-2: m = 5, nr=1e1,clip=False,beta=fr,")
    assert spec.label == "cg-lbfgs-2:m=5,nr=1e1,clip=False,beta=fr"
    assert spec.options == {"m": 5, "nr": 10, "clip": False, "beta": "fr"}
    options = parse_solver("own.py::f:a=1.0,b=1e3,c=1e-3,d=none").options
    assert repr(options) == "{'a': 1.0, 'b': 1000, 'c': 0.001, 'd': None}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lbfgs-b", "did you mean 'lbfgsb'"),
        ("", "unknown solver"),
        ("cg-lbfgs-2:nrr=3", "did you mean 'nr'"),
        ("cg-lbfgs-2:m=0", "m must be"),
        ("cg-lbfgs-2:m", "option=value"),
        ("cg-lbfgs-2:m=1,m=2", "twice"),
        ("cg-lbfgs-2:tol=1", "same for all solvers"),
        ("own.py::f:m=5,verbose", "'verbose' is not of the form"),
        ("lbfgsb:m=3,0", "whole number"),
        ("lbfgsb:m=3,5", "is a sweep"),
        ("lbfgsb:m=2.5", "whole number"),
        ("lbfgsb:m=true", "whole number"),
        ("scipy-cg:m=2", "no options"),
        ("cg-descent:memory=2", "at least 3"),
        ("own.py", "own.py::my_method"),
        ("own.py::", "FILE.py::FUNCTION"),
        ("own.py::f:callback=1", "passed by the harness"),
        ("absent.py::f", "'absent.py' does not exist"),
        ("broken.py::f", "not valid Python.*line 1"),
        ("own.py::f:tag=\udcff", "cannot be printed"),
        (3, "a solver is"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(CgbenchError, match=message):
        parse_solver(text)


@pytest.mark.parametrize("options", ["m=3,5,beta=fr,pr", "m=[3, 5], beta = [fr,pr],"])
def test_a_sweep_is_every_combination(options):
    specs = parse_solvers(f"own.py::f:{options}")
    assert [spec.options for spec in specs] == [
        {"m": m, "beta": beta} for m in (3, 5) for beta in ("fr", "pr")
    ]
    assert specs[-1].label == "own.py::f:m=5,beta=pr"


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pycgdescent", None)
    with pytest.raises(CgbenchError, match=r"not installed; run `pip install .pycgdescent>="):
        parse_solver("cg-descent")


def test_adding_a_solver_is_adding_a_file(tmp_path, monkeypatch):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "newton.py").write_text(
        "from cgbench.solvers.base import Solver\n"
        "class Newton(Solver): name = 'newton'\n"
        "SOLVERS = [Newton()]\n"
    )
    monkeypatch.setattr(named, "__path__", [*named.__path__, str(tmp_path / "more")])
    assert parse_solver("newton").label == "newton"


def test_callables():
    def shifted(by):
        return lambda fun, x0, **_: x0 + by

    ours = functools.partial(cglbfgs.cg_lbfgs_2, m=4)
    specs = parse_solvers([ours, "cg-lbfgs-2:m=4", shifted(1), shifted(2), shifted(1)])
    assert [spec.label for spec in specs] == ["cg-lbfgs-2:m=4", "<lambda>", "<lambda>#2"]
    with pytest.raises(CgbenchError, match="cannot be sent to a worker"):
        parse_solvers(shifted(threading.Lock()))


def test_lbfgsb_is_shown_with_the_memory_that_it_runs_with():
    plain, shown = (parse_solver(name) for name in ("lbfgsb", with_memory("lbfgsb")))
    assert shown.options == {"m": 5}
    assert plain.solver.arguments(None, plain.options) == shown.solver.arguments(
        None, shown.options
    )
