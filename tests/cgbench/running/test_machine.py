"""What a row says of its machine, and the choice of a BLAS kernel on machines that are imitated."""

import platform
from types import SimpleNamespace

import pytest

from cgbench.paper.table1 import resolve
from cgbench.running import blas
from cgbench.running.machine import describe_processor
from cgbench.running.settings import Settings
from cgbench.running.tasks import plan
from cgbench.solvers import parse_solvers

EPYC = "cpu family\t: {}\nmodel\t\t: {}\nmodel name\t: AMD  EPYC\n\nmodel\t: 0\n"
GRAVITON = "processor\t: 0\nCPU implementer\t: 0x41\nCPU part\t: 0xd0c\n"


@pytest.mark.parametrize(
    ("info", "features", "name"),
    [
        (EPYC.format(25, 1), {"AVX", "AVX2"}, "AMD EPYC (family 25, model 1, AVX2)"),
        (EPYC.format(26, 2), {"AVX2", "AVX512F"}, "AMD EPYC (family 26, model 2, AVX-512)"),
        (GRAVITON, {"ASIMD"}, "aarch64 (implementer 0x41, part 0xd0c, NEON)"),
        ("model name: Apple M2\n", {"ASIMD"}, "Apple M2 (NEON)"),
        ("", set(), "aarch64"),
    ],
)
def test_models_are_told_apart(monkeypatch, info, features, name):
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    assert describe_processor(info, features) == name


@pytest.fixture
def machine(monkeypatch):
    """Changes what `blas` believes. The real environment is left alone."""

    def imitate(library="openblas", kernel="SkylakeX", name="x86_64", avx2=True, chosen=None):
        environ = {blas.KERNEL_VARIABLE: chosen} if chosen else {}
        monkeypatch.setattr(blas, "os", SimpleNamespace(environ=environ))
        monkeypatch.setattr(blas, "_loaded", lambda: (library, kernel))
        monkeypatch.setattr(blas, "processor_features", lambda: {"AVX2", "FMA3"} if avx2 else set())
        monkeypatch.setattr(platform, "machine", lambda: name)

    return imitate


@pytest.mark.parametrize(
    ("facts", "reason"),
    [
        ({}, None),
        ({"chosen": "HASWELL"}, None),
        ({"chosen": "Zen"}, "OPENBLAS_CORETYPE is set to Zen"),
        ({"name": "aarch64"}, "the processor is aarch64, not x86-64"),
        ({"avx2": False}, "the processor lacks AVX2"),
        ({"library": "mkl"}, "SciPy's BLAS is mkl, not OpenBLAS"),
    ],
)
def test_the_kernel_is_pinned_only_on_request_and_where_it_can_be(machine, facts, reason):
    machine(**facts)
    assert blas.why_not_pinned() == reason
    pinned, plain = blas.worker_environment(pin=True), blas.worker_environment(pin=False)
    assert pinned.get(blas.KERNEL_VARIABLE) == (None if reason else "Haswell")
    assert blas.KERNEL_VARIABLE not in plain
    assert pinned["OPENBLAS_NUM_THREADS"] == plain["OPENBLAS_NUM_THREADS"] == "1"


def test_a_row_is_reused_only_under_its_own_kernel(machine):
    asked = resolve(["DQRTIC"], "builtin").specs, parse_solvers("lbfgsb")

    def digests(pin=False, **facts):
        machine(**facts)
        [task] = plan(*asked, Settings(pin_blas=pin))
        return task.columns["task"], task.key

    pinned, native = digests(pin=True), digests()
    assert pinned == digests(kernel="Haswell") == digests(chosen="haswell")
    assert pinned[0] == native[0]
    assert pinned[1] != native[1]
