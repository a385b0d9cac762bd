"""Each public function and class has an example in its docstring, and the examples run."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

PACKAGES = ("cgbench", "cglbfgs", "sifkit", "sifkit.pycutest")
NAMES = [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]
NAMES.append("sifkit.collection.fetch")


def public(name):
    package, _, member = name.rpartition(".")
    return getattr(import_module(package), member)


def needs_an_example(thing):
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    return callable(thing) and not is_error


@pytest.mark.parametrize("name", [name for name in NAMES if needs_an_example(public(name))])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MASTSIF", str(Path(__file__).parent / "sifkit"))
    docstrings = doctest.DocTestFinder().find(public(name), name, globs={})
    assert any(docstring.examples for docstring in docstrings), "it has no example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for docstring in docstrings:
        runner.run(docstring)
    assert runner.failures == 0
