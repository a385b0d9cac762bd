"""Tables in each format, with names that try to be more than text."""

import csv
import io
import shutil
import subprocess

import pytest

from cgbench.reporting import wording
from cgbench.reporting.formats import latex, plain
from cgbench.reporting.report import tables


def test_text_has_no_control_characters(hostile_rows, subject):
    output = tables(subject(hostile_rows), "text")
    assert output.replace("\n", "").isprintable()
    assert r"[new\nline]\x1b[31m" in output


def test_text_fits_a_stream_that_is_not_unicode():
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    assert plain.encodable("2× ‖x‖ 求", stream) == "2x |x| ?"


def test_csv_holds_full_numbers_and_statuses(row, subject):
    rows = [row("A", "x", 12345, CPU=1 / 3, f=-2.5), row("B", "y", 7, status="max-evals")]
    first, second = csv.DictReader(io.StringIO(tables(subject(rows), "csv")))
    assert (first["x IF"], float(first["x CPU"]), first["x f"]) == ("12345", 1 / 3, "-2.5")
    assert (second["x status"], second["x IF"]) == ("missing", "")
    assert (second["y status"], second["y IF"]) == ("max-evals", "7")


def test_further_counts_do_not_move_the_usual_columns_of_csv(row, subject):
    rows = [row("A", "x", 5, nf=4), row("A", "y", 7, nf=6)]
    headings, cells = csv.reader(io.StringIO(tables(subject(rows), "csv")))
    usual = ("status", "LIT", "IF", "CPU", "CPU_eval", "f", "gnorm")
    assert headings[:16] == ["Problem", "n", *(f"{s} {name}" for s in "xy" for name in usual)]
    assert headings[16:] == ["x nf", "x doubtful", "y nf", "y doubtful"]
    assert (cells[11], *cells[16:]) == ("7", "4", "0", "6", "0")


@pytest.mark.parametrize(
    ("only", "heading", "expected"),
    [
        ("runs", "x IF", "10"),
        ("seeds", "x range", "4"),
        ("outcomes", "Solved", "1"),
        ("ratios", "Won-tied-lost", "-1"),
        ("losses", "Problems", "A 4.00×"),
        ("doubtful", "f", "9"),
    ],
)
def test_every_table_can_be_csv(row, subject, only, heading, expected):
    rows = [row("A", "x", 10), row("A", "x", 40, noise_seed=1, f=9.0), row("A", "y", 20)]
    rows = [each | {"perturb": 0.0} for each in (*rows, row("A", "y", 10, noise_seed=1))]
    text = tables(subject(rows, baselines=["y"], only=only), "csv")
    assert next(csv.DictReader(io.StringIO(text)))[heading] == expected


def test_csv_holds_no_formula(hostile_rows, subject):
    cells = [
        c for line in csv.reader(io.StringIO(tables(subject(hostile_rows), "csv"))) for c in line
    ]
    assert '\'=HYPERLINK("x");+1' in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_markdown_renders_names_as_text(hostile_rows, subject):
    parser = pytest.importorskip("markdown_it").MarkdownIt().enable("table")
    tokens = parser.parse(tables(subject(hostile_rows), "markdown"))
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} == {"text", "strong_open", "strong_close"}
    assert {row["solver"] for row in hostile_rows} <= {child.content for child in inline}


def test_markdown_makes_no_link_of_an_address():
    assert plain.escape_markdown("http://a www.b") == r"http\://a www\.b"


def test_latex_escapes():
    assert latex.escape(r"a_b\c{$}---é求") == r"a\_b\textbackslash{}c\{\$\}-{}-{}-\'{e}{[}U+6C42{]}"


def test_latex_typesets_greek_and_common_signs():
    assert latex.escape("α-CG ε≤1e-6") == r"$\alpha$-CG $\varepsilon$$\le$1e-6"
    assert latex.escape("Δ‖g‖₂ ± µs") == r"$\Delta$$\|$g$\|$$_2$ $\pm$ $\mu$s"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(hostile_rows, paper_rows, sweep_rows, row, subject, tmp_path):
    long = [row(f"P{i}", solver, i + 1) for i in range(150) for solver in "xy"]
    inputs = {"paper": paper_rows(), "sweep": sweep_rows, "long": long, "hostile": hostile_rows}
    for name, rows in inputs.items():
        (tmp_path / f"{name}.tex").write_text(tables(subject(rows), "latex"), encoding="ascii")
    options = {"columns": ["IF", "f"], "caption": "Costs at $n = 10$", "latex_label": "tab:short"}
    short = tables(subject(long[:20], only="runs", **options), "latex")
    short += " ".join(map(latex.escape, latex._SPECIAL))
    short += r"See Table~\ref{tab:short}."
    (tmp_path / "short.tex").write_text(short, encoding="ascii")
    body = "".join(
        rf"\input{{{name}}}\clearpage\typeout{{done {name}}}" for name in ("short", *inputs)
    )
    (tmp_path / "main.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\usepackage[margin=2cm]{geometry}"
        rf"\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-no-shell-escape", "-halt-on-error", "-interaction=nonstopmode", "main"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout.partition("done long")[0]
    assert "done hostile" in done.stdout
    assert r"\newlabel{tab:short}" in (tmp_path / "main.aux").read_text()


@pytest.mark.parametrize(
    ("show", "value", "expected"),
    [
        (wording.seconds, 0.000123, "0.00012"),
        (wording.seconds, 9.996, "10.0"),
        (wording.seconds, 2358.4, "2,358"),
        (wording.seconds, 0.0, "0.0"),
        (wording.factor, 1.234, "1.23"),
        (wording.factor, 0.0123, "0.012"),
        (wording.factor, float("nan"), "–"),
    ],
)
def test_numbers(show, value, expected):
    assert show(value) == expected
