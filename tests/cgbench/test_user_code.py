import pickle
import sys

import pytest

from cgbench import CgbenchError
from cgbench.solvers import parse_solver
from cgbench.user_code import PickledCode

FILES = {
    "mine.py": "def method(f, x, step=1):\n    from parts import search\n    return search.VALUE",
    "parts/__init__.py": "",
    "parts/search.py": "from .constants import VALUE",
    "parts/constants.py": "VALUE = 1",
    "unrelated.py": "",
}


def project(folder, **changes):
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | changes).items():
        (folder / name).write_text(text)
    return parse_solver(f"{folder}/mine.py::method")


def call(spec):
    with spec.solver.loaded({}):
        return spec.solver._method(None, None)


@pytest.mark.parametrize("name", FILES)
def test_the_version_follows_every_file_that_is_imported(tmp_path, name):
    changed = project(tmp_path / "b", **{name: FILES[name] + "\n# edited"})
    assert (changed.version == project(tmp_path / "a").version) == (name == "unrelated.py")


def test_each_solver_runs_its_own_files_as_they_were_when_parsed(tmp_path):
    first = pickle.loads(pickle.dumps(project(tmp_path)))
    second = project(tmp_path, **{"parts/constants.py": "VALUE = 2"})
    assert [call(first), call(second), call(first)] == [1, 2, 1]
    assert "parts" not in sys.modules
    assert not list(tmp_path.rglob("__pycache__"))


def test_a_misspelt_option_is_found_on_loading(tmp_path):
    with pytest.raises(CgbenchError, match="'step'"), project(tmp_path).solver.loaded({"stp": 1}):
        pass


def test_sets_of_strings_arrive_whole_and_shared():
    shared = {"b", "a"}
    with PickledCode([shared, shared, {"a", "b"}, frozenset("c"), {1}], [], "it").loaded() as sent:
        assert sent == [shared, shared, shared, frozenset("c"), {1}]
        assert (sent[0] is sent[1], sent[0] is sent[2], type(sent[3])) == (True, False, frozenset)
