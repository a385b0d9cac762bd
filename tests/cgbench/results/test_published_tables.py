"""Tables as papers and other codes print them."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares, minimize, rosen, rosen_der

import cgbench
from cgbench import CgbenchError
from cgbench.results.reading import read_files

WIDE = "Problem,n,CG,Newton\nWOODS,4,91,>1000\nBEALE,2,F,7\nCUBE,2,1234,--\n"
MARKDOWN = """# Results

We ran *two* solvers | once each.

| Problem | n | CG | Newton |
|:--|--:|--:|--:|
| `WOODS` | 4 | **91** | &gt;1000 |
| [BEALE](beale.html) | 2 | F | **7** |
| CUBE | 2 | 1,234 | -- |

Some words after it.
"""
RUNS = {
    ("WOODS", "CG"): ("converged", 91),
    ("BEALE", "CG"): ("failed", None),
    ("CUBE", "CG"): ("converged", 1234),
    ("WOODS", "Newton"): ("failed", 1000),
    ("BEALE", "Newton"): ("converged", 7),
    ("CUBE", "Newton"): ("failed", None),
}


@pytest.fixture
def read(tmp_path):
    """A function from a file's text to its rows and its notes."""

    def rows_and_notes(text, name="theirs.csv", success=()):
        (tmp_path / name).write_text(text, encoding="utf-8")
        frame, notes = read_files([tmp_path / name], success)
        return frame, " ".join(notes)

    return rows_and_notes


def runs(frame, cost="IF"):
    return {
        (row["problem"], row["solver"]): (row["status"], None if pd.isna(row[cost]) else row[cost])
        for row in frame.to_dict("records")
    }


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE.replace(",", ";"),
        WIDE.replace(",", "   "),
        WIDE.replace("Problem", ""),
        WIDE.replace("F,", "inf,").replace("--", "NaN"),
        WIDE.replace("F,", "fail,").replace("--", "—").replace(">", "≥ "),
        f"Problem set one\nTable 3\n\n{WIDE}",
        f"{WIDE}Total,,1325,7\nGeometric mean,,335.1,7\n",
        "No.,Problem,n,m,Class,CG,Newton\n1,WOODS,4,0,SUR2,91,>1000\n2,BEALE,2,0,SUR2,F,7\n"
        "3,CUBE,2,0,SUR2,1234,--\n",
        MARKDOWN,
        MARKDOWN.replace("\n| ", "\n").replace(" |\n", "\n"),
        "problem,n,solver,IF\nWOODS,4,CG,91\nBEALE,2,CG,F\nCUBE,2,CG,1234\nWOODS,4,Newton,>1000\n"
        "BEALE,2,Newton,7\nCUBE,2,Newton,--\n",
    ],
)
def test_a_table_with_marks_of_failure_is_read(read, text):
    frame, notes = read(text)
    assert runs(frame) == RUNS
    assert dict(zip(frame["problem"], frame["n"], strict=True)) == {
        "WOODS": 4,
        "BEALE": 2,
        "CUBE": 2,
    }
    assert "counts as converged" in notes


@pytest.mark.parametrize(
    ("text", "name", "cost", "why"),
    [
        (WIDE, "a.csv", "IF", "evaluations, since all are whole"),
        (WIDE.replace("1234", "0.25"), "a.csv", "CPU", "CPU seconds, since some are not whole"),
        (f"Table 2: Iterations (time limit 1 h)\n{WIDE}", "a.csv", "LIT", "the text above them"),
        (f"Gradient evaluations\n{WIDE}", "a.csv", "ng", "gradient evaluations"),
        (WIDE, "results_gradients.csv", "ng", "the file's name"),
        (WIDE, "cpu_time.csv", "CPU", "the file's name"),
    ],
)
def test_what_bare_numbers_count_is_guessed_aloud(read, text, name, cost, why):
    frame, notes = read(text, name)
    assert runs(frame, cost)["WOODS", "CG"] == ("converged", 91)
    assert why in notes


@pytest.mark.parametrize(
    "header",
    [
        "Problem,n,L-BFGS iter,L-BFGS time,CG iter,CG time",
        "Problem,n,iter_L-BFGS,time_L-BFGS,iter (CG),CG (CPU time)",
        "Problem,n,L-BFGS,,CG,\n,,iter,time,iter,time",
        ",,L-BFGS,,CG,\nProblem,n,iter,time,iter,time",
    ],
)
def test_a_solver_may_have_several_columns(read, header):
    frame, _ = read(f"{header}\nWOODS,4,10,0.5,>99,3.5\nBEALE,2,F,F,12,<0.01\n")
    assert runs(frame, "LIT") == {
        ("WOODS", "L-BFGS"): ("converged", 10),
        ("BEALE", "L-BFGS"): ("failed", None),
        ("WOODS", "CG"): ("failed", 99),
        ("BEALE", "CG"): ("converged", 12),
    }
    assert [cpu for _, cpu in runs(frame, "CPU").values()] == [0.5, None, 3.5, 0]


def test_a_solver_may_have_its_own_status_or_lack_a_cost(read):
    text = "name,A status,A nf,B nf,B time\nWOODS,first_order,5,6,-\nBEALE,max_iter,9,8,-\n"
    assert runs(read(text)[0], "nf") == {
        ("WOODS", "A"): ("converged", 5),
        ("BEALE", "A"): ("failed", 9),
        ("WOODS", "B"): ("converged", 6),
        ("BEALE", "B"): ("converged", 8),
    }


def test_letters_over_whole_numbers_are_calls_only_beside_other_columns(read):
    frame, notes = read("PROBLEM_NAME,A_1_ITR,A_1_F,A_1_G\nWOODS,3,5,4\n")
    assert frame[["solver", "LIT", "nf", "ng"]].values.tolist() == [["A_1", 3, 5, 4]]
    assert "read as calls" in notes
    assert read("Problem,A iter,A f\nWOODS,3,1e-9\n")[0]["f"][0] == 1e-9
    assert list(read("Problem,Plan E,Plan F\nWOODS,3,4\n")[0]["solver"]) == ["Plan E", "Plan F"]
    assert list(read("Problem,Plan F,Plan G\nWOODS,3,4\n")[0]["solver"]) == ["Plan F", "Plan G"]


def test_wordy_headings_are_known(read):
    header = "problem_name,status,total_iterations_count,Number of function evaluations,#g"
    frame, _ = read(f"{header}\nWOODS,OPTIMAL,3,5,4\n")
    assert frame[["LIT", "IF", "ng"]].values.tolist() == [[3, 5, 4]]


@pytest.mark.parametrize(("highest", "failures"), [(10001, 3), (3600, 3), (1234, 0), (50, 0)])
def test_a_round_number_that_many_runs_end_at_is_a_limit(read, highest, failures):
    frame, notes = read(f"Problem,A,B\nP,{highest},{highest}\nQ,7,{highest}\nR,9,8\n")
    assert (frame["status"] == "failed").sum() == failures
    assert ("taken for a limit" in notes) == bool(failures)


def test_a_blank_is_a_run_that_was_not_made(read):
    frame, notes = read("Problem,A,B,C\nWOODS,,3\nBEALE,4,n/a,F\n")
    assert set(runs(frame)) == {("WOODS", "B"), ("BEALE", "A"), ("BEALE", "C")}
    assert "not made: 3 in all" in notes


def test_markdown_tables_with_one_header_are_joined(read):
    table = "| Problem | A | B |\n|--|--|--|\n| WOODS | {} | {} |\n\n"
    text = f"## Iterations\n\n{table.format(3, 4)}## CPU time\n\n{table.format(1, 2.5)}"
    frame, notes = read(f"{text}| Problem | Remark |\n|--|--|\n| WOODS | easy |\n", "a.md")
    assert frame[["solver", "LIT", "CPU"]].values.tolist() == [["A", 3, 1], ["B", 4, 2.5]]
    assert "a.md:13 has other headings, and is left out" in notes


def test_one_solvers_table_is_named_after_its_file(read):
    frame, notes = read("name,nvar,status,neval_obj\nWOODS,4,first_order,5\n", "trunk.csv")
    assert runs(frame, "nf") == {("WOODS", "trunk"): ("converged", 5)}
    assert "called 'trunk'" in notes


def statuses(read, words, success=()):
    table = pd.DataFrame({"solver": "x", "status": words, "IF": 3}).rename("P{}".format)
    frame, notes = read(table.to_csv(index_label="problem"), success=success)
    return list(frame["status"]), notes


def test_other_codes_words_for_success_are_known(read):
    start = np.array([0.5, 0.5])
    words = ["first_order", "Solve_Succeeded", "EXIT: Optimal Solution Found.", "LOCALLY_SOLVED"]
    for method in ("BFGS", "L-BFGS-B", "TNC", "SLSQP", "trust-constr"):
        words.append(minimize(rosen, start, jac=rosen_der, method=method).message)
    words.append(minimize(lambda x: x @ x, start, method="COBYQA").message)
    words.append(least_squares(lambda x: x, start).message)
    found, notes = statuses(read, words)
    assert found == ["converged"] * len(words)
    assert "counted as converged: " in notes


def test_words_that_only_look_like_success_are_failures(read):
    words = ["Converged to a point of local infeasibility.", "not solved", "suboptimal", "unsolved"]
    found, notes = statuses(read, [*words, "Solved_To_Acceptable_Level"])
    assert set(found) == {"failed"}
    assert "--success" in notes


@pytest.mark.parametrize(
    ("words", "success"),
    [
        (["Solved_To_Acceptable_Level", "stalled"], "solved to acceptable level"),
        (["0", "1"], ["0"]),
        (["1", "-1"], ["1", "2"]),
    ],
)
def test_the_user_names_other_words_and_codes(read, words, success):
    found, notes = statuses(read, words, success)
    assert found == ["converged", "failed"]
    assert f"counted as converged: {words[0]!r}." in notes


@pytest.mark.parametrize("total", ["Total,,,30", "Total,x,,30"])
def test_a_total_under_a_row_for_each_run_is_left_out(read, total):
    frame, notes = read(f"problem,solver,status,IF\nA,x,solved,10\nSUM,x,solved,20\n{total}\n")
    assert runs(frame) == {("A", "x"): ("converged", 10), ("SUM", "x"): ("converged", 20)}
    assert "is not a row of results: 'Total'" in notes


def test_a_failed_run_may_have_a_mark_as_its_cost(read):
    frame, _ = read("problem,solver,status,IF\nA,x,max-evals,>1000\nB,x,failed,F\n")
    assert runs(frame) == {("A", "x"): ("max-evals", 1000), ("B", "x"): ("failed", None)}


def test_names_are_spelt_as_cutest_spells_them(read):
    names = ["hs071", "HS_9", "hs035mod", "hs100.nl", "MGH09", "arwhead (n=1000)", "WOODS(4)"]
    frame, notes = read("Problem,A\n" + "".join(f"{name},5\n" for name in names))
    assert list(frame["problem"]) == [
        "HS71",
        "HS9",
        "HS35MOD",
        "HS100",
        "MGH09",
        "ARWHEAD",
        "WOODS",
    ]
    assert list(frame["n"].dropna()) == [1000, 4]
    assert "'hs071' is read as CUTEst's HS71, and 2 more" in notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Problem,A,B\nWOODS,1,2\nBEALE,12*,3\n", r"csv:3: IF is '12\*', which is not a number"),
        ("Problem,A,B\nWOODS,1,2\nBEALE,-1,3\n", "csv:3: this run converged, but its IF is -1"),
        ("Problem,A,B\nWOODS,1,2\nWOODS,1,3\n", "csv:2 and .*csv:3 conflict"),
        ("Problem,n,A,B\nWOODS,4,1/2,3/4\n", "one number in a cell"),
        ("Problem,status,steps\nWOODS,stalled,3\n", "has no cost"),
        ("Problem,A,B,Problem\nWOODS,1,2,BEALE\n", "two columns of one name"),
        ("Problem,A time (ms),B time (ms)\nWOODS,1,2\n", "must be in seconds"),
        ("|Problem|A|B|\n|-|-|-|\n||iter|nf|\n", "a header, but no rows"),
        ("Problem,A,B\nTotal,1,2\n", "a header, but no rows"),
        ("Problem,A,A\nWOODS,1,2\n", "two columns for the IF of 'A'"),
        ("Problem,n,A\nWOODS (8),4,1\n", "csv:2: the name says n = 8"),
        ("problem,solver,status,IF\nA,x,converged,>1000\n", "csv:2: IF is '>1000'.*run converged"),
        (",,A,,,B,\nProblem,iter,nf,time,iter,nf,time\nWOODS,1,2,3,4,5,6\n", "no solver above"),
        ("| Problem | A |\n|--|--|\n| WOODS | 1 |\n| BEALE | 2 (3) |\n", r"csv:4: IF is '2 \(3\)'"),
    ],
)
def test_what_is_ambiguous_is_an_error_with_its_line(read, text, cause):
    with pytest.raises(CgbenchError, match=cause):
        read(text)


def test_read_results_takes_a_table_and_warns_of_each_guess(tmp_path):
    (tmp_path / "x.csv").write_text(WIDE)
    with pytest.warns(UserWarning, match="x.csv") as warned:
        frame = cgbench.read_results(tmp_path / "x.csv")
    assert runs(frame) == RUNS
    assert "read as solvers" in str(warned[0].message)
