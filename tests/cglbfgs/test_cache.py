"""Whatever happens to the compiled kernels on disk, a solve is at worst slower."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

import cglbfgs
from cglbfgs import _jit


def total(terms):
    return sum(terms)


def fresh():
    """The kernel as a new process would have it."""
    return _jit.kernel(total)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    return tmp_path


def test_a_sound_entry_is_used(folder):
    assert fresh()((1, 2)) == 3
    again = fresh()
    assert again((1, 2)) == 3
    assert again.stats.cache_hits


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:99] + b[100:]])
def test_a_damaged_entry_is_compiled_again(folder, damage):
    fresh()((1, 2))
    (entry,) = folder.rglob("*.nbc")
    entry.write_bytes(damage(entry.read_bytes()))
    again = fresh()
    assert again((1, 2)) == 3
    assert not again.stats.cache_hits


def test_a_failed_write_leaves_no_other_memory_size_in_its_place(folder, monkeypatch):
    def refuse(*_):
        raise OSError("disk full")

    fresh()((1, 2, 3))
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", refuse)
        assert fresh()((1, 2, 3, 4, 5)) == 15
    assert fresh()((1, 2, 3, 4, 5)) == 15
    assert len(list(folder.rglob("*.*.nbc"))) == 2


def run(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, text=True, env=os.environ | environment)


def test_an_edit_to_an_imported_constant_reaches_the_kernel(tmp_path):
    package = tmp_path / "cglbfgs"
    shutil.copytree(Path(cglbfgs.__file__).parent, package, ignore=shutil.ignore_patterns("__py*"))
    kernels = package / "_kernels"
    (kernels / "probe.py").write_text(
        "from cglbfgs._jit import kernel\nfrom cglbfgs._kernels import BLOCK\n"
        "@kernel\ndef block():\n    return BLOCK\n"
    )
    code = "from cglbfgs._kernels.probe import block; print(block())"
    assert run(code, PYTHONPATH=str(tmp_path)) == "512\n"
    with (kernels / "__init__.py").open("a") as source:
        source.write("BLOCK = 7\n")
    assert run(code, PYTHONPATH=str(tmp_path)) == "7\n"


def test_every_method_runs_without_the_compiler():
    code = """
import numpy as np, cglbfgs
from scipy.optimize import rosen, rosen_der
for method in cglbfgs.METHODS:
    for n, bounds in [(4, None), (24, None), (24, [(0, 0.9)] * 24)]:
        options = {"jac": rosen_der, "method": method, "bounds": bounds, "maxiter": 8}
        print(cglbfgs.minimize(rosen, np.linspace(0, 1, n), **options).fun)
"""
    compiled = [
        cglbfgs.minimize(
            rosen, np.linspace(0, 1, n), (), name, rosen_der, bounds=box, maxiter=8
        ).fun
        for name in cglbfgs.METHODS
        for n, box in [(4, None), (24, None), (24, [(0, 0.9)] * 24)]
    ]
    assert_allclose(np.array(run(code, NUMBA_DISABLE_JIT="1").split(), float), compiled, rtol=1e-6)
