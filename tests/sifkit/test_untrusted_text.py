"""However a file is saved or damaged, it gives the same problem or a clear error."""

import os
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sifkit import SifError
from sifkit.machine import emitter

COMMENT = "* Bézier, ½ × Å\x85 and more\n"
SAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: (COMMENT + text).encode("utf-16"),
    "utf-8 comments": lambda text: (COMMENT + text.replace("$ a", "$ à")).encode(),
    "latin-1 comments": lambda text: (COMMENT + text.replace("$ a", "$ à")).encode("latin-1"),
    "padded": lambda text: "".join(f"{line:80}\n" for line in text.splitlines()).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
}


def bits(problem):
    f, g = problem.fg(problem.x0 + 0.25)
    return np.concatenate([problem.x0, problem.lower, problem.upper, [f], g]).tobytes()


@pytest.mark.parametrize("how", SAVED)
def test_how_the_file_is_saved_changes_nothing(samples, load, how):
    text = samples["MIXED"].read_text()
    assert bits(load(SAVED[how](text), N=4)) == bits(load(text, N=4))


def test_no_name_reaches_the_generated_code(samples, load, monkeypatch):
    text = samples["MIXED"].read_text()
    renamed = text.replace("WAVE", '"@;%').replace("SPEED", "ABORT").replace("MIXED", "system")
    codes, compiled = [], emitter.compile_routine
    monkeypatch.setattr(
        emitter, "compile_routine", lambda code: codes.append(code) or compiled(code)
    )
    load(text).prepare("fg", "hess")
    first = set(codes)
    load(renamed).prepare("fg", "hess")
    assert first
    assert set(codes) == first


WORDS = "DO DI OD ND XN ZN ZV XT XE ZP IE I/ R( A* FX EV IV GV F+ T R I N X1 X(I) W(N) 'DEFAULT'"
WORDS += " 'SCALE' 0 -1 1D308 1D-320 99999999999 ** ( ) , $ .AND. ENDATA GROUPS \t \0 é"
COLUMNS = st.sampled_from([0, 1, 4, 14, 24, 39, 49]) | st.integers(0, 65)
PLACES = st.integers(0, 200)
EDITS = st.one_of(
    st.tuples(st.sampled_from(["delete", "copy", "swap", "shift"]), PLACES, PLACES, st.just("")),
    st.tuples(st.just("write"), PLACES, COLUMNS, st.sampled_from([*WORDS.split(" "), " " * 10])),
)


def damage(text, edits):
    lines = [line for line in text.splitlines() if line and line[0] != "*"]
    for action, place, other, word in edits:
        at, to = place % len(lines), other % len(lines)
        if action == "delete":
            del lines[at]
        elif action == "copy":
            lines.insert(to, lines[at])
        elif action == "swap":
            lines[at], lines[to] = lines[to], lines[at]
        elif action == "shift":
            lines[at] = lines[at][1:] if other % 2 else " " + lines[at]
        else:
            lines[at] = lines[at][:other].ljust(other) + word + lines[at][other + len(word) :]
    return "\n".join(lines)


@pytest.mark.filterwarnings("error", "ignore::sifkit.SifWarning")
@settings(
    max_examples=3000 if os.environ.get("CGBENCH_TEST_SLOW") == "1" else 200,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.sampled_from(["MIXED", "COLUMNS"]), st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_file_loads_or_is_refused_by_line(samples, load, name, edits):
    try:
        problem, message = load(damage(samples[name].read_text(), edits)), None
        problem.hess(problem.x0, problem.c(problem.x0))
        problem.cj(problem.x0)
    except SifError as error:
        problem, message = None, str(error)
    if problem:
        assert (problem.lower < problem.upper).all()
        assert np.isfinite(problem.x0).all()
        assert bits(problem) == bits(problem)
    else:
        assert re.fullmatch(r".*TRY\.SIF:\d+: [ -~]+", message)
