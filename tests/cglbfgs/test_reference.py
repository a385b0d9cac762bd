"""The library against the plain NumPy reference, which shares no code with it."""

import runpy
from itertools import islice
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cglbfgs
from cgbench import load_problem

REFERENCE = Path(__file__).parents[2] / "examples" / "reference.py"
STEPS = 32  # over three cycles of either algorithm, and too few for rounding errors to grow


@pytest.mark.parametrize("apply", ["compact", "qr"])
@pytest.mark.parametrize("method", ["cg-lbfgs-1", "cg-lbfgs-2"])
@pytest.mark.parametrize("name", ["GENROSE:N=30", "TRIDIA:N=200", "FMINSURF:P=9", "POWER:N=100"])
def test_the_same_iterates_and_evaluations(name, method, apply):
    problem = load_problem(name, source="builtin")
    counted = Mock(side_effect=problem.value_and_gradient)
    algorithm = runpy.run_path(REFERENCE)[method.replace("-", "_")]
    expected = list(islice(algorithm(counted, problem.x0), STEPS))

    iterates = []
    options = {"tol": 1e-7, "maxiter": STEPS, "apply": apply, "callback": iterates.append}
    result = cglbfgs.minimize(problem.value_and_gradient, problem.x0, (), method, True, **options)
    assert len(iterates) == STEPS
    assert_allclose(iterates, expected, atol=1e-6 * np.abs(problem.x0).max())
    assert result.nfev == counted.call_count


def test_the_reference_gives_the_papers_counts(capsys):
    runpy.run_path(REFERENCE, run_name="__main__")
    first, second = capsys.readouterr().out.splitlines()
    assert first.endswith("IF 21; Table 1 has 21")
    assert second.endswith("IF 31; Table 1 has 31")
