"""A loop gives the same problem, or the same error, whether its trips run at once or one by one."""

import pickle

import numpy as np
import pytest

from sifkit.data import array_loops, interpreter
from sifkit.decode import decode
from sifkit.errors import Fault

WHOLE = ["I", "J", "K", "L", "M", "1", "3"]
REAL = ["R", "S", "A1", "A(I)", "A(J)", "A(L)", "B(I,J)", "A(1)"]
START = """NAME; IE|1||1; IE|3||3; IE|-1||-1; IE|-9||-9; IE|9||9; IE|N||6; IE|L||2; IE|M||1
    RE|R||0.5; RE|S||2.0; DO|I|-9||9; AI|A(I)|I; DO|J|-9||9; AE|B(I,J)||1.5; ND|
    IE|K||1; VARIABLES"""
END = """X|Z(I,J,K); X|Z(L,M); GROUPS; DO|I|-9||9; ZN|G(I)|'SCALE'||S; ZN|G(I)|Z(L,M)||A(I)
    ZN|H(I)|Z(L,M)||B(I,1); ND|; ZN|OBJ|Z(L,M)||R; ENDATA"""


def random_loop(rng, counters):
    def one(choices):
        return choices[rng.integers(len(choices))]

    counter = counters[0]
    first, last = ("1", "N") if counter == "I" else (one(["1", "I", "3"]), one(["3", "I", "N"]))
    lines = [f"DO|{counter}|{first}||{last}"]
    lines += [f"DI|{counter}|{one(['3', '-1'])}"] if counter != "I" and rng.random() < 0.2 else []
    for _ in range(rng.integers(1, 5)):
        if counters[1:] and rng.random() < 0.3:
            lines += random_loop(rng, counters[1:])
            continue
        i, j, a, b, whole = one(WHOLE), one(WHOLE), one(REAL), one(REAL), one(["L", "M"])
        choices = [
            f"I{one('+-*/')}|{whole}|{i}||{j}",
            f"I{one('ASMD')}|{whole}|{i}|2",
            f"IR|{whole}|{one(['R', 'S'])}",
            f"A{one('+-*/')}|{one(REAL)}|{a}||{b}",
            f"AI|{one(REAL)}|{i}",
            f"A(|{one(REAL)}|{one(['SIN', 'SQRT'])}||{a}",
            f"X|X({i},{j})",
            f"X|Y({counter},{i},{j})",
        ]
        lines.append(one(choices))
    return [*lines, f"OD|{counter}"]


def outcome(content):
    try:
        model = decode("", content, {})
    except Fault as fault:
        return fault.cause, fault.line
    return pickle.dumps([array.tobytes() for array in (*model.variables, *model.groups)])


def test_a_sum_in_an_inner_loop_runs_for_all_outer_trips_at_once(cards, monkeypatch):
    content = cards("""NAME; IE|1||1; IE|3||3; IE|N||100; VARIABLES; DO|I|1||N; X|X(I); ND|
        GROUPS; N|OBJ; START POINT; DO|I|1||N; RI|S|I; DO|J|1||3; RI|R|J; R+|S|S||R; OD|J
        ZV|B|X(I)||S; ND|; ENDATA""").encode()
    batches, run = [], array_loops.run
    monkeypatch.setattr(
        array_loops, "run", lambda *given: batches.append(run(*given)) or batches[-1]
    )
    assert decode("", content, {}).variables.start.tolist() == list(range(7, 107))
    assert [len(done.values) for done in batches] == [99, 99]


@pytest.mark.parametrize("most_steps", [array_loops.MOST_STEPS, 40])
def test_random_loops(cards, monkeypatch, most_steps):
    batches, run = [], array_loops.run
    monkeypatch.setattr(
        array_loops, "run", lambda *given: batches.append(run(*given)) or batches[-1]
    )
    monkeypatch.setattr(array_loops, "MOST_STEPS", most_steps)
    loaded = 0
    for seed in range(60):
        loop = random_loop(np.random.default_rng(seed), "IJK")
        content = cards(";".join([START, *loop, END])).encode()
        outcomes = []
        for fewest in (2, 10**9):
            monkeypatch.setattr(interpreter, "_FEWEST_BATCHED", fewest)
            monkeypatch.setattr(interpreter, "_FEWEST_BATCHED_NESTS", fewest)
            outcomes.append(outcome(content))
        assert outcomes[0] == outcomes[1], loop
        loaded += isinstance(outcomes[0], bytes)
    assert loaded > 30
    assert len(batches) > 120
