"""The built-in problems give the same bits on every processor.

`.ci/run` repeats this file on imitated processors. After a change that is meant to move the values,
run it as a script to print the new table.
"""

import hashlib

import numpy as np
import pytest

from cgbench import load_problem
from cgbench.sources import builtin


def digest(name):
    """Of the start, and of f and g near it, at the paper's size."""
    problem = load_problem(name, source="builtin")
    f, g = problem.value_and_gradient(problem.x0 + np.arange(problem.n) % 17 / 50)
    return hashlib.sha256(np.concatenate([problem.x0, [f], g]).tobytes()).hexdigest()[:8]


EXPECTED = {
    "BROWNAL": "8a4c3c02",
    "BROYDN7D": "ca048010",
    "BRYBND": "dd6cd430",
    "CHAINWOO": "2fb90474",
    "DIXON3DQ": "d95db942",
    "DQDRTIC": "5bd3adce",
    "DQRTIC": "926cb593",
    "EIGENALS": "1b0bea39",
    "EXTROSNB": "fb9a81e0",
    "FLETCHBV": "d4ec088f",
    "FLETCHCR": "b499c740",
    "FMINSURF": "9f5bac2d",
    "GENHUMPS": "bb4ddfb2",
    "GENROSE": "55274a75",
    "HILBERTA": "50fd104f",
    "LIARWHD": "e6823736",
    "MANCINO": "51b2d17d",
    "MOREBV": "2ef12302",
    "NONCVXU2": "07f30ccd",
    "NONCVXUN": "f30c09fb",
    "NONDIA": "1c1cef4e",
    "NONDQUAR": "b04a116e",
    "POWELLSG": "e87505c9",
    "POWER": "10eefe49",
    "QUARTC": "926cb593",
    "SCHMVETT": "b4ae80fe",
    "SENSORS": "97008ba7",
    "SPARSINE": "e8d3caf4",
    "SPMSRTLS": "2af8a73a",
    "SROSENBR": "ea06d048",
    "TOINTGSS": "bff4bf52",
    "TQUARTIC": "9f846c93",
    "TRIDIA": "ee3e4fd9",
    "VAREIGVL": "21076bfe",
    "WOODS": "76bdcf46",
}


@pytest.mark.parametrize("name", builtin.names())
def test_the_bits_of_a_problem(name):
    assert digest(name) == EXPECTED[name]


if __name__ == "__main__":
    print("EXPECTED =", {name: digest(name) for name in builtin.names()})
