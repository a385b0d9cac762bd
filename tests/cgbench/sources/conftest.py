"""Machines with and without CUTEst, and a small SIF problem to try them on."""

import os
import shutil
from importlib.util import find_spec

import pytest

from cgbench import CgbenchError
from cgbench.sources import pycutest
from cgbench.sources.pycutest import toolchain
from sifkit import collection

# f = Σ (x_i - SHIFT)², for i = 1..N, from x = 3, with x₁ fixed at 2 and x₂ >= -1.
BOWL = """\
NAME          BOWL
*   classification SBR2-AN-V-0
*IE N/2                 2              $-PARAMETER
 RE SHIFT               1.0            $-PARAMETER
 IE N/2                 3              $-PARAMETER
 IM N         N/2       2
 IE 1                   1
VARIABLES
 DO I         1                        N
 X  X(I)
 ND
GROUPS
 DO I         1                        N
 XN G(I)      X(I)      1.0
 ND
*CONSTRAINT
CONSTANTS
 DO I         1                        N
 Z  BOWL      G(I)                     SHIFT
 ND
BOUNDS
 FR BOWL      'DEFAULT'
 FX BOWL      X1        2.0
 LO BOWL      X2        -1.0
START POINT
 XV BOWL      'DEFAULT' 3.0
GROUP TYPE
 GV SQUARE    T
GROUP USES
 DO I         1                        N
 XT G(I)      SQUARE
 ND
ENDATA
GROUPS        BOWL
INDIVIDUALS
 T  SQUARE
 F                      T * T
 G                      T + T
 H                      2.0
ENDATA
"""


@pytest.fixture
def bowl(tmp_path):
    """The path of BOWL.SIF, alone in a folder with an awkward name."""
    folder = tmp_path / "my $files; é"
    folder.mkdir()
    (folder / "BOWL.SIF").write_text(BOWL)
    return folder / "BOWL.SIF"


@pytest.fixture(scope="session")
def builds(tmp_path_factory):
    """One cache for the session: CGBENCH_TEST_CACHE, if builds are to be kept, else a new one."""
    return os.environ.get("CGBENCH_TEST_CACHE") or str(tmp_path_factory.mktemp("builds"))


@pytest.fixture
def own_cache(monkeypatch, builds):
    monkeypatch.setenv("CGBENCH_CACHE", builds)
    monkeypatch.delenv("MASTSIF", raising=False)


@pytest.fixture
def fetch(own_cache, monkeypatch, tmp_path):
    """Makes the folder of a SIF file the fetched collection, in a cache that only this test has."""
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "cache"))
    return lambda file: collection.fetch(shutil.make_archive(tmp_path / "sif", "tar", file.parent))


@pytest.fixture
def with_cutest(own_cache):
    """Real CUTEst. One that is installed and does not work fails the test."""
    try:
        toolchain.require()
    except CgbenchError as error:
        pytest.skip(str(error))
    assert pycutest.cannot_build() is None


@pytest.fixture
def without_cutest(own_cache, monkeypatch):
    """No CUTEst, even where one is installed in a standard place."""

    def absent():
        raise CgbenchError("CUTEst was not found")

    monkeypatch.setitem(toolchain.PARTS, "CUTEst", absent)


@pytest.fixture
def broken_cutest(own_cache, monkeypatch, tmp_path):
    """Every part is in its place, and the decoder fails."""
    if find_spec("pycutest") is None:
        pytest.skip("pycutest is not installed")
    root = tmp_path / "cutest"
    for name in ("lib/libcutest_double.a", "include/cutest.h", "bin/sifdecoder", "bin/gfortran"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("#!/bin/sh\necho 'error: no libgfortran.so.3'\nexit 1\n")
        (root / name).chmod(0o755)
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CUTEST", str(root))
    monkeypatch.setenv("SIFDECODE", str(root))
    monkeypatch.setenv("PATH", str(root / "bin"), prepend=os.pathsep)
    for part in ("C compiler", "Python headers"):
        monkeypatch.setitem(toolchain.PARTS, part, lambda: "present")
    return root


@pytest.fixture
def with_s2mpj():
    if find_spec("optiprofiler") is None:
        pytest.skip("the s2mpj extra is not installed")


@pytest.fixture(scope="session")
def slow():
    if os.environ.get("CGBENCH_TEST_SLOW") != "1":
        pytest.skip("a long test: set CGBENCH_TEST_SLOW=1")
