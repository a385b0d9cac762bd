"""MPS files, and text that could change a problem: it is read, refused, or warned of."""

import warnings

import pytest

import sifkit
from cgbench.sources import resolve
from sifkit import MalformedFileError, SifWarning

LINEAR = """NAME; ROWS; N|COST; E|SAME; L|CAP; COLUMNS; |X|COST|-2.0|SAME|1.0; |Y|CAP|1.0
    RHS; |RHS|CAP|4.0; BOUNDS; UP|BND|X|3.0; ENDATA"""
SQUARE = "QUADOBJ; |X|X|2.0"
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", ["small.mps", "SMALL.QPS"])
def test_a_path_may_end_in_mps_or_qps(cards, tmp_path, name):
    (tmp_path / name).write_text(cards(LINEAR.replace("ENDATA", f"{SQUARE}; ENDATA")))
    assert sifkit.load(str(tmp_path / name)).f([1, 0]) == -1
    assert sifkit.summarise(str(tmp_path / name)).m == 2


@pytest.mark.parametrize(
    "card",
    [" X COST 1", "    X COST 1", "    X\tCOST\t1", f"    X{'COST':>13}{'1.23456789012e+05':>23}"],
)
def test_free_format_mps_is_refused(cards, tmp_path, card):
    lines = cards(LINEAR).splitlines()
    (tmp_path / "free.mps").write_text("\n".join([*lines[:6], card, *lines[7:]]))
    with pytest.raises(MalformedFileError, match=r"free\.mps:7: only fixed-format MPS"):
        sifkit.load(tmp_path / "free.mps")


def test_quadratic_terms_may_follow_in_a_second_part(cards, load):
    assert load(cards(f"{LINEAR}; NAME; {SQUARE}; ENDATA")).f([1, 0]) == -1


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        (f"ENDATA; {SQUARE}; ENDATA", ":14: QUADOBJ cannot come after ENDATA"),
        ("ENDATA; INDIVIDUALS", ":14: INDIVIDUALS cannot come after ENDATA"),
        ("ENDATA; NAME; BOUNDS; UP|BND|Y|1.0; ENDATA", ":14: a second NAME part may hold only"),
        (f"{SQUARE}; ENDATA; NAME; {SQUARE}; ENDATA", ":16: a second NAME part may hold only"),
        ("QSECTION      CAP; |X|X|2.0; ENDATA", ":13: QSECTION can add only to the objective"),
    ],
)
def test_sections_that_would_be_lost_are_refused(cards, load, ending, message):
    with pytest.raises(MalformedFileError, match=message):
        load(cards(LINEAR.replace("ENDATA", ending)))


@pytest.mark.parametrize(
    ("old", "new", "message", "f"),
    [
        ("ENDATA", "QMATRIX; |X|Y|1.0; |Y|X|1.0; ENDATA", ":15: both triangles .* doubled", 0),
        ("ENDATA", "ENDATA; UP|BND|Y|1.0", ":14: this card comes after ENDATA", -2),
        ("ENDATA", "UP|BDN|Y|1.0; ENDATA", ":13: only the first vector of BOUNDS, 'BND'", -2),
        ("X|3.0", "X|3.0|Y|1.0", ":12: a card gives one bound", -2),
        ("BOUNDS", "RANGES; |R|SAME|2.0; BOUNDS", ":12: a range on an equality", -2),
        ("L|CAP", "N|CAP", ":5: all N rows add to the objective", -5),
        ("NAME;", "NAME; RE|R|         -|4.5;", ":2: -4.5 leaves columns 25-36, .* as 4.5", -2),
        ("-2.0", "-2.000000000E3", ":7: -2.000000000E3 leaves columns 25-36", -2),
        ("-2.0", "-2.0         5", ":7: '5' lies outside the fields", -2),
    ],
)
def test_text_that_cutest_passes_over_is_warned_of(cards, load, old, new, message, f):
    for _ in ("decoded", "from the cache"):
        with pytest.warns(SifWarning, match=rf"TRY\.SIF{message}"):
            assert load(cards(LINEAR.replace(old, new))).f([1, 1]) == f


def test_the_end_of_a_long_expression_is_warned_of(expressions, load):
    text = expressions(["X"]).replace(f"{'X':<20}X", f"{'X':<20}{'X':<41}+1")
    with pytest.warns(SifWarning, match="'\\+1' lies beyond column 65"):
        assert load(text).fg([2.0])[1].tolist() == [2]


@pytest.mark.parametrize("marker", ["|M|'MARKER'||'{}'", "|M||   'MARKER'||   '{}'"])
def test_integer_markers_are_read(cards, load, marker):
    start, end = marker.format("INTORG"), marker.format("INTEND")
    with pytest.warns(SifWarning, match=":7: CUTEst takes the integer variables"):
        problem = load(
            cards(LINEAR.replace("COLUMNS;", f"COLUMNS;{start};").replace("|Y", f"{end};|Y"))
        )
    assert (problem.variable_types.tolist(), problem.cutest_types.tolist()) == ([2, 0], [0, 0])


@pytest.mark.parametrize("trips", [1, 50_000])
def test_the_harness_gives_warnings_as_notes(cards, tmp_path, trips):
    loop = f"NAME; IE|1||1; IE|N||{trips}; DO|I|1||N; RI|R|I; ND|;"
    (tmp_path / "A.SIF").write_text(cards(LINEAR.replace("NAME;", loop) + "; UP|BND|Y|1.0"))
    for _ in ("decoded", "from the cache"):
        (note,) = resolve([str(tmp_path / "A.SIF")], "sif").notes
        assert note.endswith("A.SIF:19: this card comes after ENDATA, and is not read.")


def test_many_warnings_are_cut_short(cards, load):
    with warnings.catch_warnings(record=True, action="always") as caught:
        load(cards(LINEAR + "; UP|BND|Y|1.0" * 9))
    assert len(caught) == 6
    assert "4 more cards" in str(caught[-1].message)
