"""The cache of decoded problems changes nothing but the time."""

import json
import subprocess
import sys

import numpy as np
import pytest

import sifkit
from sifkit import cache as store
from sifkit.decode import decode
from sifkit.model import Operation, validate


@pytest.fixture
def text(samples):
    return samples["MIXED"].read_text()


@pytest.fixture
def decodes(monkeypatch):
    calls = []
    monkeypatch.setattr(sifkit.problem, "decode", lambda *args: calls.append(args) or decode(*args))
    return calls


def values(problem):
    f, g = problem.fg(np.cos(np.arange(problem.n)))
    return f, g.tobytes(), problem.x0.tobytes()


def test_a_cached_load_gives_the_same_bits_without_decoding(load, text, decodes):
    assert values(load(text, N=1000)) == values(load(text, N=1000))
    assert len(decodes) == 1


def test_content_parameters_and_code_are_in_the_key(load, text, decodes, monkeypatch):
    first = values(load(text))
    assert values(load(text.replace("-0.5", "-0.6"))) != first
    assert values(load(text, SHIFT=2.0)) != first
    monkeypatch.setattr(store, "code_version", lambda: "later")
    assert values(load(text)) == first
    assert len(decodes) == 4


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data.replace(np.float64(0.125).tobytes(), np.float64(7).tobytes()),
    ],
    ids=["empty", "truncated", "zeroed", "altered"],
)
def test_a_damaged_entry_is_rebuilt(load, text, cache, decodes, spoil):
    expected = values(load(text))
    (entry,) = cache.iterdir()
    entry.write_bytes(spoil(entry.read_bytes()))
    assert values(load(text)) == values(load(text)) == expected
    assert len(decodes) == 2


@pytest.mark.parametrize(
    "name",
    ["element_blocks0variables", "groupscolumns", "groupsstarts", "groupsfunctions", "header"],
)
def test_a_well_formed_entry_that_is_out_of_range_is_not_used(load, text, cache, name):
    expected = values(load(text))
    (entry,) = cache.iterdir()
    with np.load(entry) as saved:
        arrays = dict(saved)
    if name == "header":
        header = json.loads(arrays[name].tobytes().replace(b'"sin"', b'"abort"'))
        arrays[name] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    else:
        arrays[name].flat[-1] = 10**9
    np.savez(entry, **arrays)
    assert values(load(text)) == expected


def test_a_formula_with_an_input_that_does_not_exist_is_invalid(text):
    model = decode("", text.encode(), {})
    block = model.element_blocks[0]
    operations = (Operation("input", (), 99.0), *block.formula.operations[1:])
    block = block._replace(formula=block.formula._replace(operations=operations))
    with pytest.raises(ValueError, match="inconsistent"):
        validate(model._replace(element_blocks=(block, *model.element_blocks[1:])))


def test_a_cache_that_cannot_be_written_is_done_without(load, text, tmp_path, monkeypatch):
    expected = values(load(text))
    monkeypatch.setenv("CGBENCH_CACHE", str(tmp_path / "TRY.SIF" / "below a file"))
    sifkit.problem.check(str(tmp_path / "TRY.SIF"), {})
    assert values(load(text)) == expected


def test_a_full_disk_leaves_nothing_behind(load, text, cache, monkeypatch):
    def fail(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", fail)
    assert load(text).n == 6
    assert not list(cache.iterdir())


def test_the_cache_stays_within_its_capacity(load, text, cache, monkeypatch):
    monkeypatch.setattr(store, "CAPACITY", 200_000)
    for n in range(500, 506):
        load(text, N=n)
    assert 100_000 < sum(entry.stat().st_size for entry in cache.iterdir()) < 210_000


def test_forget_removes_one_entry_or_all(samples, cache):
    for n in (4, 5, 6):
        sifkit.load(samples["MIXED"], N=n)
    sifkit.forget(samples["MIXED"], {"N": 5})
    assert len(list(cache.iterdir())) == 2
    sifkit.forget()
    assert not list(cache.iterdir())


def test_two_processes_fill_the_cache_at_once(samples, cache):
    script = """if True:
        import sys
        import sifkit
        for n in range(3, 13):
            problem = sifkit.load(sys.argv[1], {"N": n})
            print(problem.fg(problem.x0)[0].hex())"""
    command = [sys.executable, "-c", script, samples["MIXED"]]
    children = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (child.communicate()[0].split() for child in children)
    assert first == second
    assert len(first) == 10
    assert [entry.suffix for entry in cache.iterdir()] == [".npz"] * 10
