"""`cgbench plot`, `table` and `report`, as a user types them."""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from PIL import Image

from cgbench.cli import main
from cgbench.results.schema import FORMAT_KEY


@pytest.fixture
def cgbench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.fixture
def small(row, saved, tmp_path):
    costs = {"lbfgsb": 10, "a": 20, "../b": 100}
    rows = [row(problem, solver, cost) for problem in "PQ" for solver, cost in costs.items()]
    return saved(rows, tmp_path / "small.parquet")


def test_plot_draws_the_papers_experiment_at_any_width(cgbench, paper_rows, saved, monkeypatch):
    def measure(chart, *formats):
        """Write the figure's width in place of the picture, which is slow to render."""
        figure = chart.draw()
        return figure, [b"%g" % figure.get_figwidth()] * len(formats)

    monkeypatch.setattr("cgbench.reporting.charts.style.export", measure)
    saved(paper_rows()[:48], Path("results/table1.parquet"))
    assert cgbench("plot --width 6").exit_code == 0
    widths = {path.stem: path.read_text() for path in Path("figures").iterdir()}
    assert set(widths.values()) == {"6"}
    assert {"figure2", "figure3-as-run", "figure4", "verdict", "agreement"} <= set(widths)


def test_plot_draws_any_pair_inside_the_folder(cgbench, small):
    written = cgbench(
        "plot small.parquet --solver ../b --baseline a --only ratios --out x"
    ).stdout.split()
    assert [path for path in written if "ratio" in path] == [
        "x/ratio-b-vs-a.png",
        "x/ratio-b-vs-a.pdf",
    ]
    assert sorted(written) == sorted(map(str, Path("x").iterdir()))


def test_plot_draws_a_convergence_curve(cgbench, small):
    assert cgbench("plot small.parquet --curve p").stdout.split()[0] == "figures/curve-P.png"
    assert "unknown problem 'Z'" in cgbench("plot small.parquet --curve Z").stderr


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", {"../b / lbfgsb:m=5": "10.0", "a / lbfgsb:m=5": "2.00"}),
        ("--solver a", {"a / lbfgsb:m=5": "2.00"}),
        ("--solver lbfgsb", {"lbfgsb:m=5 / ../b": "0.10"}),
        ("--baseline a", {"lbfgsb:m=5 / a": "0.50", "../b / a": "5.00"}),
        (
            "--solver a --baseline lbfgsb --baseline ../b",
            {"a / lbfgsb:m=5": "2.00", "a / ../b": "0.20"},
        ),
    ],
)
def test_table_compares_the_chosen_solvers(cgbench, small, options, expected):
    text = cgbench(f"table small.parquet {options}").stdout
    lines = [
        line.split() for line in text.split("Head to head")[1].split("\nRatios")[0].split("\n")
    ]
    assert {" ".join(words[:3]): words[4] for words in lines[3:]} == expected


def test_several_files_and_a_csv_of_other_counts_are_one_comparison(cgbench, small, row, saved):
    saved([row(problem, "c", 5) for problem in "PQ"], Path("more.parquet"))
    Path("theirs.csv").write_text(
        "Problem;Solver;Status;IF\np;knitro;Converged;30\nQ;knitro;no;7\n"
    )
    text = " ".join(cgbench("table small.parquet more.parquet theirs.csv").stdout.split())
    assert "c / lbfgsb:m=5 2 0.50 0.50 2-0-0" in text
    assert "knitro (imported) / lbfgsb:m=5 1 3.00 – 0-0-2" in text
    assert "not judged by our stopping rule: knitro (imported)" in text


def test_an_imported_name_of_which_we_have_two_sizes_is_refused(cgbench, row, saved):
    saved(
        [row("A", "x", 5, n=n, params=f"N={n}", fingerprint=str(n)) for n in (5, 9)],
        Path("a.parquet"),
    )
    Path("b.csv").write_text("problem,solver,status,IF\nA,y,converged,10\n")
    assert "(n = 5 and n = 9); give it a column n" in cgbench("table a.parquet b.csv").stderr
    Path("b.csv").write_text("problem,solver,status,IF,n\nA,y,converged,10,9\n")
    table = pd.read_csv(io.StringIO(cgbench("table a.parquet b.csv --format csv").stdout))
    assert table["y (imported) status"].tolist() == ["missing", "converged"]


def test_a_table_never_overwrites_the_csv_that_it_read(cgbench):
    Path("theirs.csv").write_text(text := "problem,solver,status,IF\nA,y,converged,10\n")
    assert "give another --out" in cgbench("table theirs.csv --out .").stderr
    assert Path("theirs.csv").read_text() == text


def test_one_latex_table_with_a_caption_a_label_and_chosen_columns(cgbench, small):
    options = "--only runs --columns if,f --caption $n=10$ --latex-label tab:mine --label a=A_1"
    text = cgbench(f"table small.parquet --format latex --solver a {options}").stdout
    assert "\\begin{table}[htbp]\n\\caption{$n=10$}\\label{tab:mine}" in text
    assert "Problem & n & IF & f & IF & f" in text
    assert r"\multicolumn{2}{c}{A\_1}" in text
    assert text.count("caption") == 1


def test_a_label_may_follow_a_solver_with_options(cgbench, row, saved):
    saved([row("A", s, 5) for s in ("f.py::sp", "f.py::sp:method=BFGS")], Path("a.parquet"))
    result = cgbench("table a.parquet --only outcomes --label f.py::sp:method=BFGS=m=1")
    assert [line.split()[0] for line in result.stdout.splitlines()[3:]] == ["f.py::sp", "m=1"]


def test_one_profile_is_drawn_alone_at_a_columns_width(cgbench, small):
    png, pdf = cgbench("plot small.parquet --only profile --cost lit+2*if").stdout.split()
    assert png == "figures/performance-profile-LIT-2-IF-unconstrained.png"
    assert Image.open(png).width == 3.4 * 200
    assert Path(pdf).read_bytes().startswith(b"%PDF")


def test_solved_at_reaches_the_table_and_both_kinds_of_profile(cgbench, small):
    # Each run has f = 1, of f0 = 100, after half of its evaluations.
    text = cgbench("table small.parquet --solved-at 0.1 --format csv --columns IF,status").stdout
    assert text.splitlines()[1] == '"P",10,5,"solved",50,"solved",10,"solved"'
    assert (
        "f_L + 0.1·(f0 - f_L)" in cgbench("table small.parquet --solved-at .1 --only ratios").stdout
    )
    for kind, name in (("profile", "performance-profile-IF"), ("data-profile", "data-profiles")):
        result = cgbench(f"plot small.parquet --solved-at 0.1 --only {kind}")
        assert result.stdout.split()[0] == f"figures/{name}-unconstrained-tau-0-1.png"
        assert "2 unconstrained problems, solved at τ = 0.1." in result.stderr


def test_table_writes_files(cgbench, small):
    cgbench("table small.parquet --out all")
    assert sorted(path.name for path in Path("all").iterdir()) == [
        f"small.{suffix}" for suffix in ("csv", "md", "tex", "txt")
    ]
    assert pd.read_csv("all/small.csv")["a IF"].tolist() == [20, 20]
    assert cgbench("table small.parquet --out one --format latex").stdout == "one/small.tex\n"
    assert cgbench("table small.parquet --format latex").stdout == Path("one/small.tex").read_text()


@pytest.mark.parametrize("command", ["plot --curve A", "table --format csv"])
def test_cautions_go_to_standard_error_where_the_output_has_no_room(cgbench, row, saved, command):
    saved([row("A", "x", 5), row("A", "y", 5, fingerprint="other")], Path("mixed.parquet"))
    result = cgbench(f"{command} mixed.parquet")
    assert "fingerprints differ" in result.stderr
    assert "Note" not in result.stdout


def test_a_report_of_nothing_but_a_failure(cgbench, row, saved):
    lost = row("A", "x", None, status="error", message="no such file", n=None, n_bounds=None)
    saved([lost], Path("out/lost.parquet"))
    assert cgbench("report out/lost.parquet").stdout == "out/report.html\n"
    assert "no such file" in Path("out/report.html").read_text(encoding="utf-8")
    assert "nothing to draw" in cgbench("plot out/lost.parquet").stderr


def newer(path):
    pq.write_table(pq.read_table(path).replace_schema_metadata({FORMAT_KEY: b"99"}), path)


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (Path.unlink, "", "does not exist"),
        (lambda path: path.write_bytes(b""), "", "is empty"),
        (lambda path: path.write_bytes(path.read_bytes()[:500]), "", "is truncated"),
        (lambda path: pd.DataFrame({"a": [1]}).to_parquet(path), "", "not a cgbench results file"),
        (lambda path: pq.write_table(pq.read_table(path)[:0], path), "", "has no rows"),
        (newer, "", "version 99"),
        (Path.touch, "--solver zz", "solver 'zz' is not in the results"),
        (Path.touch, "--baseline zz", "which have lbfgsb, ../b and a"),
        (Path.touch, "--cost nff", "unknown cost 'nff'; did you mean 'nf'?"),
        (Path.touch, "--cost IF-LIT", "cannot read the cost"),
        (Path.touch, "--cost IF+CPU", "adds seconds to counts"),
        (Path.touch, "--cost nf+ng", "needs nf and ng, which no row has"),
        (Path.touch, "--solved-at 2", "between 0 and 1"),
        (Path.touch, "--label zz=Z", "is not SOLVER=TEXT"),
        (Path.touch, "--label a=lbfgsb", "two solvers would be called 'lbfgsb'"),
    ],
)
def test_bad_input_gets_one_line(cgbench, small, spoil, options, cause):
    spoil(small)
    for command in ("plot", "table", "report"):
        result = cgbench(f"{command} small.parquet --out out {options}")
        assert result.exit_code == 1
        (line,) = result.stderr.splitlines()
        assert cause in line
    assert not Path("out").exists()


def test_a_table_waits_for_neither_matplotlib_nor_a_solver_nor_the_paper(small):
    code = (
        "import sys; from cgbench.cli import main;"
        f"main(['table', {str(small)!r}], standalone_mode=False);"
        "assert not {'matplotlib', 'numba', 'cgbench.paper', 'cgbench.running'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
