"""The builtin source: its catalogue, and its answers to bad input."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import yaml

from cgbench.errors import CgbenchError
from cgbench.sources import builtin


def test_names_are_those_of_table_1():
    listed = yaml.safe_load((Path(__file__).parents[4] / "problems.yaml").read_text())["problems"]
    assert builtin.unavailable() is None
    assert builtin.names() == [entry["name"] for entry in listed]


@pytest.mark.parametrize("name", builtin.names())
def test_the_outline_describes_the_default_problem(name):
    problem, outline = builtin.load(name, {}), builtin.outline(name, {})
    assert (problem.name, problem.source, problem.params) == (name, "builtin", {})
    assert (problem.n, problem.kind) == (outline.n, outline.kind)
    assert outline.kind == "unconstrained"


@pytest.mark.parametrize("size", [100.0, np.int32(100), np.float64(1e2)])
def test_a_whole_number_of_any_type_is_a_size(size):
    assert repr(builtin.load("GENROSE", {"N": size}).params) == "{'N': 100}"


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("LIARWD", {}, "did you mean 'LIARWHD'"),
        ("GENROSE", {"n": 5}, "GENROSE parameter 'n'; did you mean 'N'"),
        ("WOODS", {"SIZE": 8}, "WOODS parameter 'SIZE'; choose from NS"),
        ("GENROSE", {"N": 1}, "N must be at least 2, not 1"),
        ("WOODS", {"NS": -4}, "NS must be at least 1, not -4"),
        ("BROWNAL", {"N": 9}, "N must be at least 10"),
        ("POWELLSG", {"N": 10}, "N must be a multiple of 4, not 10"),
        ("NONDQUAR", {"N": 7}, "N must be a multiple of 2"),
        *(("GENROSE", {"N": n}, "N must be an integer") for n in (2.5, "5", None, True, np.nan)),
        ("GENHUMPS", {"ZETA": np.inf}, "ZETA must be a finite number, not inf"),
        ("BRYBND", {"N": 6}, "N=6: N must be at least LB + UB + 1 = 7"),
        ("BRYBND", {"LB": -1}, "LB must be at least 0"),
        ("VAREIGVL", {"M": 25}, "M=25: N must be at least 2 M = 50"),
        ("VAREIGVL", {"Q": 0.5}, "Q must lie between 1 and 2"),
        ("GENROSE", {"N": 10**8 + 1}, "the limit is 100,000,000 variables"),
        ("GENROSE", {"N": 1e300}, "N=1e+300: too large"),
        ("GENROSE", {"N": 10**400}, "too large"),
        ("FMINSURF", {"P": 10**5}, "the limit is 100,000,000 variables"),
        ("FMINSURF", {"P": np.int32(2**16)}, "the limit is 100,000,000 variables"),
        ("HILBERTA", {"N": 10**6}, "one evaluation would sum more than"),
        ("EIGENALS", {"N": 9000}, "one evaluation would sum more than"),
        ("MANCINO", {"ALPHA": 10**12}, "one evaluation would sum more than"),
    ],
)
@pytest.mark.parametrize("function", [builtin.check, builtin.load])
def test_bad_input_gets_one_clear_line(function, name, params, message):
    with pytest.raises(CgbenchError) as caught:
        function(name, params)
    assert message in str(caught.value)
    assert name in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_problem_larger_than_memory_is_refused(monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=2 * 10**9))
    builtin.check("VAREIGVL", {"N": 10**6})
    with pytest.raises(CgbenchError, match=r"GB of memory, and this machine has 2\.0 GB"):
        builtin.check("VAREIGVL", {"N": 10**6, "M": 1000})


@pytest.mark.parametrize("params", [{"N": 1, "BETA": 0.0}, {"GAMMA": 1000}])
@pytest.mark.filterwarnings("error")
def test_a_start_that_is_not_finite_is_refused(params):
    with pytest.raises(CgbenchError, match=r"MANCINO:.*no finite starting point"):
        builtin.load("MANCINO", params)


def test_only_the_loaded_problem_is_compiled_and_only_once():
    script = """
from cgbench.sources import builtin
from cgbench.sources.builtin import quartic, woods

builtin.outline("POWER", {}), builtin.check("WOODS", {})
problem = builtin.load("POWER", {})
print(len(quartic._power.signatures), end=" ")
problem.value_and_gradient(problem.x0)
print(*(len(kernel.signatures) for kernel in (quartic._power, quartic._dqrtic, woods._woods)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["1", "1", "0", "0"], done.stderr
