"""What is malformed, unsupported or over a limit is refused with its file, line and cause."""

import os
import re

import pytest

import sifkit
from sifkit import SifError, UnsupportedFileError, limits

# In MIXED.SIF: the start of a card, what replaces it, and the cause. The last new card is at fault.
MALFORMED = [
    ("NAME", "NAMES", "starts with NAME"),
    ("BOUNDS", "BONDS", "unknown section 'BONDS'; did you mean 'BOUNDS'"),
    ("QUADRATIC", "CONSTANTS", "CONSTANTS cannot come after START POINT"),
    (" IE 2", "IE|2||2.5", "'2.5' is not an integer"),
    (" IE 2", "IE|2||٢", "outside ASCII"),
    (" IE 2", "IE|2\t2", "a tab in column 6"),
    (" IE 2", "IX|2||2", "the code 'IX' has no meaning"),
    (" IE 2", "IA|2|M|1", "unknown integer parameter 'M'"),
    (" IE 2", "IE|0||0;ID|2|0|1", "division by zero"),
    (" IE 2", "RF|R|LOG|-1.0", "outside the domain"),
    (" IE 2", "RF|R|SINE|1.0", "did you mean 'SIN'"),
    (" IE 2", "RE|R||1D300;R*|R|R||R", "too large"),
    (" IE 2", "IE|K||99999999999;I*|K|K||K", "too large"),
    (" IE 2", "RE|R||1D999", "too large"),
    (" IE 2", "RE|R||nan", "not a number"),
    (" IE 2", "DO|I|1||N;DO|J|1||N;DO|K|1||N;DO|L|1||N", "more than 3 deep"),
    (" DI I         2", "DI|J|2", "does not follow DO J"),
    (" X  X(I)", "X|X(I", "no closing bracket"),
    (" X  X(I)", "X|X(I,I,I,I)", "more than three indices"),
    (" X  X(I)", "X||X(I)", "name of the variable is missing"),
    (" ZN G(I)", "IA|J|I|2;XN|G(I)|X(J)|1.0", "unknown variable 'X6'"),
    (" ZN G(I)", "ZN|G(I)|X(I)||W(-1)", "unknown real parameter 'W-1'"),
    (" N  POWER", "DO|I|1||N", "DO I has no OD or ND"),
    (" N  POWER", "N|POWER|'SCALE'|0.0", "scale of 0"),
    (" Z  FIRST", "|FIRST|G9|1.0", "unknown group 'G9'"),
    (" LO FIRST", "LO|FIRST|X2|8.0", "no value of 'X2' lies between"),
    (" LO FIRST", "LO|FIRST|'DEFAULT'|8.0", "must come before"),
    (" LO FIRST", "BV|FIRST|X1", "the code 'BV' has no meaning in BOUNDS"),
    (" Z  X(N)", "|X9|X1|1.0", "unknown variable 'X9'"),
    (" EV RAMP", "EV|RAMP|A||A", "already has the name A"),
    (" EV RAMP", "EV|RAMP|A(1)", "not a Fortran name"),
    (" T  R ", "T|R|RUMP", "did you mean 'RAMP'"),
    (" T  R ", "T|E1|RAMP", "already has type WAVE"),
    (" V  R ", "V|R|B||X1", "unknown RAMP variable 'B'"),
    (" V  R ", "V|R|A||X1;V|R|A||X2", "already has a variable for A"),
    (" V  R ", "V|R|A||X1;T|S|RAMP", "element 'S' is given no A"),
    (" P  POWER", "P|POWER|BY|3.0;T|LINE|RAISED", "group 'LINE' is given no BY"),
    (" P  POWER", "P|POWER|BY|3.0|BY|4.0", "already has a value for BY"),
    (" E  POWER", "E|POWER|E9", "unknown element 'E9'"),
    (" R  U ", "R|U|C|1.0", "unknown WAVE variable 'C'"),
    (" G  U ", "G|A||1.0", "unknown WAVE internal variable 'A'"),
    (" G  U ", "G|U||SPED", "did you mean 'SPEED'"),
    (" G  U ", "G|U||VALUE", "VALUE is used before it has a value"),
    (" G  U ", "G|U||( U + 1", "incomplete"),
    (" G  U ", "G|U||U * * * U", "unexpected '*'"),
    (" G  U ", "G|U||__import__('os')", "unexpected '_'"),
    (" G  U ", "G|U||U + .TRUE.", "logical value and a number"),
    (" G  U ", "G|U||SIN( U, U )", "SIN takes 1 argument"),
    (" G  U ", "G|U||SQRT( 2 )", "takes a real argument"),
    (" G  U ", "G|U||1.0E39", "too large for its precision"),
    (" G  U ", "G|U|2 *|U", "starts before column 25"),
    (" G  U ", "G+|||U", "does not follow"),
    (" G  U ", "A|NEW||U", "NEW is not declared"),
    (" G  U ", "I|HALF|VALUE|U", "not a logical"),
    (" G  U ", "F|||U", "F card twice"),
    (" T  RAMP", "T|WAVE", "defined twice"),
]
UNSUPPORTED = [
    (" M  SIN", "F|MYFUN", "external Fortran routines, such as 'MYFUN'"),
    (" M  SIN", "R|WORK(9)", "arrays of temporaries"),
    (" G  U ", "G|U||DIGAMMA( U )", "DIGAMMA"),
    (" H  U ", "A|HALF||U", "a global that a type both reads and changes"),
    ("QUADRATIC", "FREE FORMAT", "FREE FORMAT"),
]


@pytest.fixture
def edited(samples, cards):
    def edit(start, replacement):
        lines = samples["MIXED"].read_text().splitlines(keepends=True)
        at = next(k for k, line in enumerate(lines) if line.startswith(start))
        lines[at] = cards(replacement)
        return "".join(lines), at + lines[at].count("\n")

    return edit


@pytest.mark.parametrize(("start", "replacement", "cause"), MALFORMED)
def test_malformed(edited, load, start, replacement, cause):
    text, line = edited(start, replacement)
    with pytest.raises(SifError, match=rf"TRY\.SIF:{line}: .*{re.escape(cause)}") as raised:
        load(text)
    assert not isinstance(raised.value, UnsupportedFileError)


@pytest.mark.parametrize(("start", "replacement", "cause"), UNSUPPORTED)
def test_unsupported(edited, load, start, replacement, cause):
    text, line = edited(start, replacement)
    with pytest.raises(UnsupportedFileError, match=rf"SIF:{line}: .*{cause}.*--source pycutest"):
        load(text)


def test_a_file_cut_short_at_any_line_is_refused(samples, load):
    lines = samples["MIXED"].read_text().splitlines(keepends=True)
    for length in range(len(lines)):
        with pytest.raises(SifError, match=r"SIF:\d+: .*(ends before|cut short|no cards)"):
            load("".join(lines[:length]))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("GROUPS;N|OBJ", "no variables"),
        ("VARIABLES;|X", "no objective"),
        ("IE|0||0;DO|I|0||0;DI|I|0;ND|", "increment of 0"),
        ("IE|1||1;IE|N||2000000000;DO|I|1||N;ND|", "2,000,000,000 trips; the limit"),
        ("IE|1||1;IE|N||1000;DO|I|1||N;DO|J|1||N;DO|K|1||N;ND|", "limit of 200,000,000 cards"),
    ],
)
def test_a_problem_that_is_empty_or_endless(cards, load, body, cause):
    with pytest.raises(SifError, match=rf"SIF:\d+: .*{cause}"):
        load(cards(f"NAME;{body};ENDATA"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(" * 500 + "X" + ")" * 500, "nests more than 50"),
        ("-" * 2000 + "X", "nests more than 50"),
        ("X**" * 1000 + "X", "nests more than 50"),
        ("X+" * 3000 + "X", "more than 99 continuation"),
    ],
    ids=["brackets", "signs", "powers", "length"],
)
def test_an_expression_that_is_too_deep_or_long(expressions, load, text, cause):
    with pytest.raises(SifError, match=rf"SIF:\d+: .*{cause}"):
        load(expressions([text]))


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("FILE_BYTES", 999),
        ("STEPS", 30),
        ("NAMES", 5),
        ("ARGUMENTS", 9),
        ("TYPE_ARGUMENTS", 2),
        ("TYPES", 3),
        ("TYPE_OPERATIONS", 5),
        ("OPERATIONS", 2),
        ("OPERATIONS", 12),
        ("OPERATIONS", 30),
    ],
)
def test_each_limit_is_enforced_and_named(samples, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(SifError, match=rf"MIXED\.SIF.* {value} "):
        sifkit.load(str(samples["MIXED"]), {})


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"SHIFTS": 1}, "did you mean 'SHIFT'"),
        ({"N": 2.5}, "whole number"),
        ({"N": 0}, "at least 1"),
        ({"N": 1}, "unknown group 'G2'"),
        ({"N": 50_000_000}, "trips; the limit"),
        ({"SHIFT": float("nan")}, "finite"),
        ({"2": 3}, r"not marked \$-PARAMETER"),
    ],
)
def test_check_refuses_a_bad_override(samples, params, cause):
    with pytest.raises(SifError, match=cause):
        sifkit.problem.check(str(samples["MIXED"]), params)


def test_check_does_not_run_long_loops(samples, cache):
    sifkit.problem.check(str(samples["MIXED"]), {"N": 9_000_000})
    assert not list(cache.glob("*"))


def test_check_finds_a_nest_of_loops_that_is_too_long(cards, tmp_path):
    path = tmp_path / "SQUARE.SIF"
    path.write_text(cards("NAME;IE|1||1;IE|N||100000;DO|I|1||N;DO|J|1||N;ND|;ENDATA"))
    with pytest.raises(SifError, match=r"SIF:5: .*limit of 200,000,000 cards"):
        sifkit.problem.check(str(path), {})


def test_a_path_that_is_not_a_file(tmp_path):
    with pytest.raises(SifError, match=r"GONE\.SIF: cannot read the file"):
        sifkit.load(str(tmp_path / "GONE.SIF"), {})
    getattr(os, "mkfifo", os.mkdir)(tmp_path / "PIPE.SIF")
    with pytest.raises(SifError, match="not a regular file"):
        sifkit.load(str(tmp_path / "PIPE.SIF"), {})
