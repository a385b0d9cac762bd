"""Results from elsewhere: CSV as people save it, files from pandas, and several files at once."""

import pandas as pd
import pytest

import cgbench
from cgbench import CgbenchError
from cgbench.results.reading import as_results, read_files

PLAIN = (
    "problem,solver,status,IF,CPU\nWOODS,Müller,converged,1234,0.5\nBEALE,Müller,stalled,7,1.25\n"
)
EXPECTED = [("WOODS", "Müller", "converged", 1234, 0.5), ("BEALE", "Müller", "failed", 7, 1.25)]
GERMAN = "Problem;Solver;Status;IF;CPU\nWOODS;Müller;converged;1.234;0,5\nBEALE;Müller;x;7;1,25\n"


@pytest.fixture
def csv(tmp_path):
    def write(text, encoding="utf-8", name="theirs.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def outcomes(frame):
    return [*frame[["problem", "solver", "status", "IF", "CPU"]].itertuples(index=False, name=None)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((PLAIN, name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        (PLAIN.replace("\n", "\r\n"), "utf-8"),
        (PLAIN.replace("\n", "\r"), "utf-8"),
        (PLAIN.replace(",", "\t"), "utf-8"),
        (PLAIN.replace(",", " , "), "utf-8"),
        (PLAIN.replace("\n", "\n\n,,,,\n"), "utf-8"),
        (f"Our results, May 2026\n\n{PLAIN}", "utf-8"),
        (PLAIN.replace("WOODS", "woods").replace("converged", "CONVERGED"), "utf-8"),
        (PLAIN.replace("1234", '"1,234"'), "utf-8"),
        (PLAIN.replace("problem,solver,status,IF,CPU", "Name,Method,Status,evals,time"), "utf-8"),
        (PLAIN.replace("converged", "Converged."), "utf-8"),
        (GERMAN, "cp1252"),
        (f"sep=;\n{GERMAN}", "utf-8-sig"),
    ],
)
def test_a_csv_is_read_as_people_save_it(csv, text, encoding):
    frame, _ = read_files([csv(text, encoding)])
    assert outcomes(frame) == EXPECTED
    assert frame["imported"].all()


@pytest.mark.parametrize(("yes", "no"), [("TRUE", "FALSE"), ("1", "0"), ("WAHR", "FALSCH")])
def test_a_column_of_yes_and_no_serves_as_the_status(csv, yes, no):
    frame, _ = read_files([csv(f"problem,solver,converged,IF\nA,x,{yes},3\nB,x,{no},4\n")])
    assert list(frame["status"]) == ["converged", "failed"]


def test_a_stray_byte_does_not_garble_the_other_names(tmp_path):
    (tmp_path / "a.csv").write_bytes(PLAIN.encode().replace(b"stalled", b"stall\xe9d"))
    assert outcomes(read_files([tmp_path / "a.csv"])[0]) == EXPECTED


def test_what_was_assumed_is_said(csv):
    text = PLAIN.replace("CPU", "colour") + "Ran overnight\n"
    _, notes = read_files([csv(text, "cp1252")])
    said = " ".join(notes)
    for words in ("read as cp1252", "not used: 'colour'", "not converged: 'stalled'", "overnight"):
        assert words in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("problem;solver;status;CPU\nA;x;converged;1,234\n", r"csv:2: CPU is '1,234'.*two ways"),
        ("problem,solver,status,IF\nA,x,0,5\n", "csv:2: the status is the code 0"),
        ("problem,solver,status,IF\nA,x,converged,many\n", "IF is 'many', which is not a number"),
        ("problem,solver,status,IF\nA,x,converged,2.5\n", "which is not a count"),
        ("problem,solver,status,IF\nA,x,converged,-3\n", "converged, but its IF is -3"),
        ("problem,solver,status,IF\nA,x,converged,\n", "converged, but has no cost"),
        ("problem,solver,status,IF\n,x,converged,3\n", "has no problem"),
        ("problem,solver,status\nA,x,converged\n", "has no cost; it needs one of"),
        ("problem,solver,IF\nA,x,3\n", "has no column 'status'"),
        ("problem,solver,status,IF,if\nA,x,converged,3,4\n", "two columns for IF"),
        ("problem,solver,status,CPU\nA,x,converged,0,5\n", "5 cells under a header of 4"),
        ('problem,solver,status,IF\n"A,x,converged,3\nB,x,converged,3\n', "double quote"),
        ("problem,solver,status,IF\nA,x,converged,3\nA,x,converged,4\n", "csv:2 and .*:3 conflict"),
        ("problem,solver,status,IF\n", "has a header, but no rows"),
        ("Dear reader,\nhello\n", "no line of it is a CSV header"),
        ("PK\x03\x04 zipped", "save the sheet as CSV"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(csv, text, cause):
    with pytest.raises(CgbenchError, match=cause):
        read_files([csv(text)])


@pytest.fixture
def ours(row, saved, tmp_path):
    rows = [
        row(problem, solver, 10 + 2 * i + j, key=f"{i}{j}" * 8, fingerprint=f"{i}" * 16)
        for i, problem in enumerate(("WOODS", "BEALE"))
        for j, solver in enumerate(("lbfgsb", "cg"))
    ]
    return saved(rows, tmp_path / "ours.parquet")


@pytest.mark.parametrize("save", [pd.DataFrame.to_parquet, pd.DataFrame.to_csv])
def test_what_pandas_filtered_and_saved_is_still_ours(ours, tmp_path, save):
    save(cgbench.read_results(ours).query("solver == 'cg'"), tmp_path / "part")
    frame, _ = read_files([tmp_path / "part"])
    assert list(frame["IF"]) == [11, 13]
    assert not frame["imported"].any()
    both, notes = read_files([ours, tmp_path / "part"])
    assert list(both["IF"]) == [10, 11, 12, 13]
    assert not any("conflict" in note for note in notes)


def test_a_trace_too_long_for_csv_does_not_cost_the_row(row, saved, tmp_path):
    long = {"trace_IF": list(range(1, 1502)), "trace_f": [1 / k for k in range(1, 1502)]}
    path = saved([row("A", "x", 1501, **long), row("A", "y", 10)], tmp_path / "ours.parquet")
    cgbench.read_results(path).to_csv(tmp_path / "ours.csv")
    frame, notes = read_files([tmp_path / "ours.csv"])
    assert list(frame["IF"]) == [1501, 10]
    assert frame[["trace_IF", "trace_f"]].iloc[0].isna().all()
    assert list(frame["trace_IF"][1]) == [1, 5, 10]
    assert any("cut short with '...' are left out: 1 in all" in note for note in notes)


def test_a_conflict_between_files_is_reported_and_the_later_stands(ours, tmp_path):
    changed = cgbench.read_results(ours)[:1].assign(IF=99)
    changed.to_parquet(tmp_path / "later.parquet")
    frame, (note,) = read_files([ours, tmp_path / "later.parquet"])
    assert sorted(frame["IF"]) == [11, 12, 13, 99]
    assert "one has IF 10 and the other IF 99. The second is used." in note


def test_a_conflict_in_a_data_frame_is_a_warning(ours):
    frame = cgbench.read_results(ours)
    with pytest.warns(UserWarning, match="conflict"):
        assert len(as_results(pd.concat([frame, frame[:1].assign(IF=99)]))) == 4


def test_a_warning_points_at_the_callers_line(ours, csv):
    frame = cgbench.read_results(ours)
    with pytest.warns(UserWarning, match="stalled") as on_reading:
        cgbench.read_results(csv(PLAIN))
    with pytest.warns(UserWarning, match="conflict") as on_comparing:
        cgbench.compare(pd.concat([frame, frame[:1].assign(IF=99)]))
    assert {warning.filename for warning in (*on_reading, *on_comparing)} == {__file__}


def test_imported_rows_join_ours_by_name(ours, csv):
    theirs = csv("problem,solver,status,IF\nwoods,theirs,ok,5\nBEALE.SIF,theirs,ok,24\n")
    table = cgbench.compare(read_files([ours, theirs])[0], solvers="theirs")
    assert table[["solver", "both_solve"]].values.tolist() == [["theirs (imported)", 2]]
    assert table["ratio"][0] == pytest.approx((5 / 10 * 24 / 12) ** 0.5)


def test_a_foreign_file_is_never_overwritten(ours, csv, tmp_path):
    cgbench.read_results(ours).to_parquet(tmp_path / "pandas.parquet")
    for path in (tmp_path / "pandas.parquet", csv(PLAIN)):
        before = path.read_bytes()
        with pytest.raises(CgbenchError, match="will not be overwritten"):
            cgbench.run(["WOODS:NS=1"], ["lbfgsb"], out=path)
        assert path.read_bytes() == before
