import contextlib
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgbench import CgbenchError
from cgbench.paper.table1 import with_size
from cgbench.problem_list import parse_problem, read_problem_list
from cgbench.problem_list.document import MAX_BYTES
from cgbench.solvers import parse_solver

CLEAN = """\
# Problèmes
problems:
  - name: GENROSE
    params: {N: 1000}
  - WOODS
"""
EXPECTED = [parse_problem("GENROSE:N=1000"), parse_problem("WOODS")]


@pytest.fixture
def read(tmp_path):
    def read(content, check_solver=str):
        path = tmp_path / "list.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem_list(path, check_solver)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_change_neither_result_nor_lines(read, encoding, newline):
    problems = read(CLEAN.replace("\n", newline).encode(encoding)).problems
    assert problems == EXPECTED
    assert [spec.origin.rpartition(":")[2] for spec in problems] == ["3", "5"]


@pytest.mark.parametrize(
    "text",
    [
        "- GENROSE:N=1000\n- WOODS",
        "[genrose:n=1e3, ' woods ']",
        "GENROSE:N=1000\nWOODS\n",
        "- GENROSE:N=1000\n - WOODS  # a stray space\n",
        "-GENROSE:N=1000\n-WOODS",
        "- GENROSE: N=1000\n-\n- WOODS:",
        "- GENROSE: {N: '1000'}\n- WOODS",
        "- {Name: genrose, PARAMS: {n:1e3}}\n- name: WOODS\n  params:",
        "- {name: GENROSE, params: N=1000}\n- WOODS",
        "-\u00a0“GENROSE:N=1000”\n- WOODS\u200b",
        "Problems:\n\t- name: GENROSE\n\t\tparams:\n\t\t\tN: 1000\n\t- WOODS",
        "```yaml\n---\n- GENROSE:N=1000\n- WOODS\n```\n",
    ],
)
def test_other_ways_to_write_it_give_the_same_list(read, text):
    assert read(text) == (EXPECTED, [])


def test_how_an_entry_gets_its_size(read):
    specs = read(
        "- {name: GENROSE, n: 500}\n"
        "- {name: GENROSE, params: {}}\n"
        "- {name: GENROSE, params: &small {N: 10}, source: Builtin}\n"
        "- {name: POWER, params: *small}\n"
    ).problems
    assert [with_size(spec).params for spec in specs] == [{"N": 500}, {}, {"N": 10}, {"N": 10}]
    assert (specs[0].n, specs[2].source) == (500, "builtin")


def test_names_that_yaml_would_convert_stay_names(read):
    assert [spec.name for spec in read("[NO, 1E5, 3PK]").problems] == ["NO", "1E5", "3PK"]


def test_paths_start_at_the_lists_folder(read, tmp_path):
    (tmp_path / "mine.py").write_text("def method(fun, x0, **options): ...\n")
    found = read("problems: [sif/MINE.SIF]\nsolvers:\n- mine.py::method\n- lbfgsb: m=7\n")
    assert found.problems[0].path == tmp_path / "sif" / "MINE.SIF"
    assert found.solvers == [f"{tmp_path / 'mine.py'}::method", "lbfgsb:m=7"]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("# mine\nproblem:\n- A", 2, "unknown key 'problem'; did you mean 'problems'?"),
        ("- A\n- name: B\n  parms: {N: 5}", 3, "did you mean 'params'?"),
        ("- A\n- nmae: B", 2, "did you mean 'name'?"),
        ("- A\n- n: 5", 2, "no name"),
        ("- name: A\n  n: 5\n  N: 6", 3, "given twice"),
        ("- name: A\n  params:\n    M: 1\n    N: lots", 4, "N must be a finite number"),
        ("- name: A\n  params: [1]", 2, "must be a mapping"),
        ("- name: A\n  n: 1e12", 2, "over the limit"),
        ("- name: A\n  source: bultin", 2, "did you mean 'builtin'?"),
        ("- name: A\n  paper:\n    cg: {IF: 3}", 3, "both IF and CPU"),
        ("A\nB\n\nC D\n", 4, "'C D' is not a problem name"),
        ("- A\n- [B]", 2, "not a list"),
        ("problems: [A]\nsolvers:\n- lbfgsb\n- lbfgbs", 4, "did you mean 'lbfgs"),
        ("- A\n- 'B\n", 3, "invalid YAML"),
        ("- A\n---\n- B", 2, "single document"),
        ("- A\n- *nowhere", 2, "undefined alias"),
        ("- A\n- B\x01", 2, "control character"),
        (b"- A\n- caf\xe9.SIF", 2, "save the file as UTF-8"),
        ("- A\n- !!python/object/apply:os.getcwd []", 2, "is not allowed"),
        ("- A\n- " + "[" * 20 + "]" * 20, 2, "nesting is over the limit of 20"),
        ("- A\n- " + "[" * 100_000, 2, "nesting"),
        ("&loop [*loop]", 1, "not a list"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_mistake_is_named_with_its_line(read, text, line, message):
    with pytest.raises(CgbenchError, match=rf"^\S*list\.yaml:{line}: .*{re.escape(message)}"):
        read(text, parse_solver)


@pytest.mark.parametrize("text", ["", "# nothing\n", "[]", "problems:", "solvers: [lbfgsb]"])
def test_a_list_needs_a_problem(read, text):
    with pytest.raises(CgbenchError, match="lists no problems"):
        read(text)


def test_aliases_are_not_expanded(read):
    levels = [f"- &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]" for i in range(30)]
    with pytest.raises(CgbenchError, match=":2: "):
        read("\n".join(["- &a0 A", *levels]))


def test_the_size_limit_is_exact_and_a_long_list_fits(read):
    text = "- name: GENROSE\n  params: {N: 100}\n" * 2000
    assert len(read(text.ljust(MAX_BYTES)).problems) == 2000
    with pytest.raises(CgbenchError, match="over the limit of 2,000,000 bytes"):
        read(text.ljust(MAX_BYTES + 1))


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(CgbenchError, match="cannot read the problem list"):
            read_problem_list(path)


def test_any_text_gives_a_list_or_our_error(tmp_path):
    pieces = '- |: |\n|  |{|}|[|]|,|name|params|paper|n|A|1e4|=|&a |*a|\'|? |.SIF|~|#|"\\ud800"|é'

    @given(st.lists(st.sampled_from(pieces.split("|"))).map("".join).map(str.encode) | st.binary())
    def check(data):
        (tmp_path / "list.yaml").write_bytes(data)
        with contextlib.suppress(CgbenchError):
            assert read_problem_list(tmp_path / "list.yaml").problems

    check()
