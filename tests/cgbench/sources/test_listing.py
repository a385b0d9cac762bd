import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from cgbench import load_problem
from cgbench.cli import main
from cgbench.problem_list import parse_problem, read_problem_list
from cgbench.sources import load_spec, resolve, s2mpj, sif
from cgbench.sources.sizes import listed_sizes

pytestmark = pytest.mark.usefixtures("without_cutest")


def cgbench_list(options):
    return CliRunner().invoke(main, ["list", *options.split()], catch_exceptions=False)


def names(options):
    return cgbench_list(f"--names {options}").stdout.split()


def rows(options):
    headings, *lines = (line.split() for line in cgbench_list(options).stdout.splitlines())
    return [dict(zip(headings, line, strict=True)) for line in lines]


def column(heading, options):
    return [row[heading] for row in rows(options)]


@pytest.fixture
def files(bowl, monkeypatch):
    """MASTSIF has BOWL at n = 3, 5 and 19, and its variations, whose comments are all BOWL's."""
    text = bowl.read_text().replace(" IM N ", f"*IE N/2{'10':>19}{'$-PARAMETER':>24}\n IM N ")
    text = text.replace("ENDATA", f"OBJECT BOUND\n*LO SOLTN(3){'1.0':>15}\nENDATA", 1)
    variations = {
        "BOWL": text,
        "FREE": text.replace(" LO BOWL      X2        -1.0\n", ""),
        "EQUAL": text.replace("*CONSTRAINT", " E  SUM       X2        1.0"),
        "ABOVE": text.replace("*CONSTRAINT", " G  SUM       X2        1.0"),
        "SYSTEM": text.replace(" XN G(I)", " XE G(I)"),
        "WHOLE": text.replace(" X  X(I)", " X  X(I)      'INTEGER'"),
    }
    for name, variation in variations.items():
        bowl.with_stem(name).write_text(variation.replace("SBR2", "SLR2"))
    monkeypatch.setenv("MASTSIF", str(bowl.parent))
    return bowl


def test_the_size_shown_is_the_one_that_runs():
    result = cgbench_list("--source builtin")
    lines = [line.split()[:6] for line in result.stdout.splitlines()]
    assert ["BROYDN7D", "1000", "N/2=500", "no", "no", "builtin"] in lines
    assert (len(lines), result.stderr) == (36, "35 of 35 problems.\n")


def test_bare_names_make_a_problem_list(tmp_path):
    result = cgbench_list("--source builtin --min-n 100 --max-n 100 --names")
    (tmp_path / "list.yaml").write_text(result.stdout)
    expected = [parse_problem(name) for name in ("HILBERTA", "MANCINO", "SENSORS")]
    assert read_problem_list(tmp_path / "list.yaml").problems == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--kind unconstrained", "FREE"),
        ("--kind bounded --kind equations", "BOWL SYSTEM"),
        ("--kind constrained", "ABOVE EQUAL"),
        ("--kind integer", "WHOLE"),
        ("--no-bounds", "FREE"),
        ("--bounds --no-constraints", "BOWL WHOLE"),
        ("--constraints --no-inequalities", "EQUAL SYSTEM"),
        ("--inequalities", "ABOVE"),
        ("--objective none", "SYSTEM"),
        ("--objective squares --constraint-type linear", "ABOVE EQUAL"),
        ("--objective quadratic", ""),
        ("--min-m 1 --max-m 5", "ABOVE EQUAL"),
        ("--max-m 0 *O* free", "BOWL FREE WHOLE"),
    ],
)
def test_filters(files, options, expected):
    assert names(f"--source sif {options}") == expected.split()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", [5]),
        ("--max-n 4", []),
        ("--sizes all", [3, 5, 19]),
        ("--sizes smallest", [3]),
        ("--sizes smallest --min-n 4", [5]),
        ("--sizes largest", [19]),
        ("--sizes largest --max-n 18", [5]),
        ("--sizes largest --min-n 6 --max-n 18", []),
    ],
)
def test_the_names_load_at_the_sizes_shown(files, tmp_path, options, expected):
    assert [load_problem(name).n for name in names(f"BOWL {options}")] == expected
    if expected:
        assert column("n", f"BOWL {options}") == list(map(str, expected))
        (tmp_path / "list.yaml").write_text(cgbench_list(f"BOWL {options} --names").stdout)
        specs = resolve(read_problem_list(tmp_path / "list.yaml").problems).specs
        assert [load_spec(spec).n for spec in specs] == expected


def test_the_kind_shown_is_the_loaded_problems(files):
    for row in rows("--source sif [!W]*"):
        problem = load_problem(row["problem"])
        assert (row["kind"], row["m"]) == (problem.kind, str(problem.n_constraints))


def test_a_stated_optimum_is_shown_at_its_size_and_as_a_claim(files):
    assert column("claimed-f", "BOWL --sizes all") == ["-", "1", "-"]
    assert "the optimum that the file states" in cgbench_list("BOWL").stderr


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        (" N=4", ""),
        ("*N=9, N=4,*N=4", "N=4 N=9"),
        ("*P=2,*Q=3, P=5, Q=6", "P=2,Q=3 P=5,Q=6"),
        ("*P=2, P=5,*Q=3, Q=6", "P=2,Q=3 P=5,Q=6"),
        ("*N=10, N=10,*N=50, L=9,*L=45", "N=10,L=9 N=50,L=45"),
        ("*N=2, N=5, R=0.5,*R=6.5", "N=2 N=5"),
        ("*N=2, N=5,*K=3,*K=4, K=6", "N=2 N=5"),
        ("*N=20, N=50,*CASE=1, CASE=2", "N=20 N=50"),
        (" T=0.5,*T=1.5, M=3,*N=2, N=5", "N=2 N=5"),
    ],
)
def test_which_listed_values_go_together(cards, expected):
    lines = []
    for card in cards.split(","):
        name, value = card[1:].split("=")
        code = "RE" if "." in value else "IE"
        lines.append(f"{card[0]}{code} {name:<20}{value:<15}$-PARAMETER")
    assert listed_sizes(lines) == [parse_problem(f"A:{one}").params for one in expected.split()]


def test_auto_lists_each_name_once_under_the_source_it_would_take(files):
    files.rename(files.with_stem("GENROSE"))
    assert column("source", "GENROSE WOODS") == ["sif", "builtin"]


def test_a_built_in_problem_takes_its_sizes_from_the_fetched_file(bowl, fetch):
    fetch(bowl.rename(bowl.with_stem("SROSENBR")))
    found = [(row["params"], row["n"], row["source"]) for row in rows("SROSENBR --sizes all")]
    assert found == [("N/2=2", "4", "builtin"), ("N/2=3", "6", "builtin")]


def test_what_is_not_known_is_neither_in_nor_out(files):
    files.with_stem("EMPTY").touch()
    assert column("n", "EMPTY") == ["?"]
    for options in ("--max-n 5", "--kind bounded", "--sizes all"):
        result = cgbench_list(f"EMPTY --source sif {options}")
        assert (result.stdout, result.stderr[-12:]) == ("", " 1 (EMPTY).\n")


def test_sizes_are_worked_out_once_and_only_where_they_could_pass(files, monkeypatch):
    asked, outline = [], sif.outline
    monkeypatch.setattr(sif, "outline", lambda *one: asked.append(one) or outline(*one))
    for _ in range(2):
        assert names("BOWL --sizes largest --max-n 4") == ["BOWL:N/2=2"]
    assert [params["N/2"] for _, params in asked] == [2, 3]
    files.write_text(files.read_text().replace("N/2       2", "N/2       3"))
    assert column("n", "BOWL --sizes smallest") == ["5"]


@pytest.mark.parametrize("damage", ["", "[1]", '{"a": 1', "null"])
def test_a_damaged_or_unwritable_cache_costs_only_time(files, monkeypatch, tmp_path, damage):
    (tmp_path / "catalogue.json").write_text(damage)
    for cache in (tmp_path, tmp_path / "catalogue.json"):
        monkeypatch.setenv("CGBENCH_CACHE", str(cache))
        assert column("n", "BOWL") == ["5"]


def test_the_second_listing_imports_nothing_slow(files):
    script = "import sys; from cgbench.cli import main; main(standalone_mode=False); "
    script += "print('slow:', *{'numba', 'llvmlite', 'scipy', 'pandas'} & sys.modules.keys())"
    names("BOWL WOODS")
    command = [sys.executable, "-c", script, "list", "--names", "BOWL", "WOODS"]
    environment = os.environ | {"CUTEST": "", "SIFDECODE": ""}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.stdout.split() == ["BOWL", "WOODS", "slow:"], done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--source pycutest", "CUTEst was not found"),
        ("--source sif", "cgbench fetch"),
        ("--min-n 5 --max-n 4", "is above"),
        ("--min-m 1 --max-m 0", "is above"),
    ],
)
def test_errors_are_one_line(options, message):
    result = cgbench_list(options)
    assert (result.exit_code, result.output.count("\n")) == (1, 1)
    assert message in result.stderr


def test_s2mpj_has_real_kinds_and_listed_sizes(with_s2mpj):
    shown = rows("--source s2mpj BEALENE BIGGS3 HS1 HS21")
    assert [(row["n"], row["kind"]) for row in shown] == [
        ("2", "equations"),
        ("3", "unconstrained"),  # three more variables are fixed
        ("2", "bounded"),
        ("2", "constrained"),
    ]
    assert column("n", "--source s2mpj TORSION1 --sizes all --max-n 99") == ["4", "16", "36", "64"]
    assert names("--source s2mpj ARWHEAD --sizes smallest --min-n 100") == ["ARWHEAD:N=100"]


def test_s2mpj_knows_the_size_of_a_small_problem_in_a_long_file(with_s2mpj):
    assert names("--source s2mpj FBRAIN2LS --bounds --max-n 4") == ["FBRAIN2LS"]


def test_s2mpj_lists_the_papers_problems_at_its_sizes(with_s2mpj):
    assert column("n", "--source s2mpj TRIDIA WOODS --min-n 1000") == ["10000", "10000"]


def test_s2mpj_does_not_repeat_a_file_under_its_own_spelling(with_s2mpj, files):
    files.rename(files.with_stem("BA-L1SP"))
    assert "BAmL1SP" in s2mpj.names()
    assert names("BA?L1SP") == ["BA-L1SP"]


def test_sizes_are_not_the_comments(sif_root, monkeypatch):
    monkeypatch.setenv("MASTSIF", str(sif_root / "collection"))
    assert column("n", "--source sif EGGCRATEB LEVYMONT6") == ["2", "5"]
    assert column("n", "--source sif QRTQUAD") == ["101"]  # only its elements name 89 of them


def test_unconstrained_at_the_largest_standard_size(sif_root, monkeypatch):
    monkeypatch.setenv("MASTSIF", str(sif_root / "table1"))
    options = "--source sif --kind unconstrained --sizes largest --min-n 100 --max-n 5000"
    assert names(f"TRIDIA WOODS {options}") == ["TRIDIA:N=5000", "WOODS:NS=1000"]
