"""Ways to write a small SIF file and load it."""

import os
from pathlib import Path

import pytest

import cgbench
import sifkit


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("MASTSIF", raising=False)
    return tmp_path / "cache" / "sif"


@pytest.fixture
def with_cutest(samples, cache, monkeypatch, tmp_path_factory):
    """Skips a test that compares with real CUTEst, where that is not installed.

    These tests share a cache, so that the toolchain's trial problem is built once.
    """
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path_factory.getbasetemp() / "with_cutest"))
    try:
        cgbench.load_problem(samples["MIXED"], {"NONE": 1}, source="pycutest")
    except cgbench.CgbenchError as error:
        if "NONE" not in str(error):
            pytest.skip(str(error))


@pytest.fixture(scope="session")
def slow():
    if os.environ.get("CGBENCH_TEST_SLOW") != "1":
        pytest.skip("a long test: set CGBENCH_TEST_SLOW=1")


@pytest.fixture(scope="session")
def samples():
    """The SIF files beside these tests, by name."""
    return {path.stem: path for path in Path(__file__).parent.glob("*.SIF")}


@pytest.fixture(scope="session")
def cards():
    """Lays out lines such as ``XN|G(I)|X(I)|1.0`` in their columns. Semicolons also end a line."""

    def lay_out(text):
        lines = []
        for line in text.replace(";", "\n").strip().splitlines():
            line = line.strip()
            if "|" in line:
                fields = zip(line.split("|"), (3, 10, 10, 15, 10, 12), strict=False)
                line = " " + "".join(field.ljust(width) for field, width in fields).rstrip()
            lines.append(line)
        return "\n".join(lines) + "\n"

    return lay_out


@pytest.fixture
def load(tmp_path):
    """Loads the text or the bytes of a file, as TRY.SIF."""

    def load_content(content, **params):
        path = tmp_path / "TRY.SIF"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sifkit.load(str(path), params)

    return load_content


@pytest.fixture(scope="session")
def expressions(cards):
    """A file whose gradient holds the given expressions in X, each of its own variable.

    An expression may follow statements, as in ``A|K||X;K/2``. K is an integer, P and Q are logical,
    and R is real.
    """

    def write(texts):
        each = list(enumerate(texts))
        lines = ["NAME          TRY", "VARIABLES", *(f"|V{k}" for k, _ in each)]
        lines += ["GROUPS;N|OBJ;BOUNDS;FR|B|'DEFAULT'"]
        lines += ["ELEMENT TYPE", *(f"EV|T{k}|X" for k, _ in each)]
        lines += ["ELEMENT USES", *(f"T|E{k}|T{k};V|E{k}|X||V{k}" for k, _ in each)]
        lines += ["GROUP USES", *(f"E|OBJ|E{k}" for k, _ in each), "ENDATA"]
        lines += ["ELEMENTS      TRY;TEMPORARIES;I|K;L|P;L|Q;R|R;INDIVIDUALS"]
        for k, text in each:
            *statements, last = text.split(";")
            lines += [f"T|T{k}", *statements, "F|||0.0", f"G|X||{last[:41]}"]
            lines += [f"G+|||{last[at : at + 41]}" for at in range(41, len(last), 41)]
            lines += ["H|X|X|0.0"]
        return cards("\n".join([*lines, "ENDATA"]))

    return write
