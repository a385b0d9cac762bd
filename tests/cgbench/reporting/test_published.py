"""Imported rows beside ours, and beside each other."""

import pytest

from cgbench.cli._reading import open_report
from cgbench.reporting.ratios import mean_ratio, paired
from cgbench.reporting.report import tables


@pytest.fixture
def read(tmp_path, saved):
    """A function from our rows, and the texts of CSV files, to their report."""

    def report(ours, *texts, **options):
        files = [saved(ours, tmp_path / "ours.parquet")] if ours else []
        for number, text in enumerate(texts):
            files.append(tmp_path / f"{number}.csv")
            files[-1].write_text(text)
        return open_report(files, **options)

    return report


def test_the_least_time_is_the_resolution_of_its_file(read):
    times = [("0.00", "0.01")] * 2 + [("1.00", "2.00")] * 4
    lines = (
        f"P{i},{s},ok,{t}\n"
        for i, pair in enumerate(times)
        for s, t in zip("xy", pair, strict=True)
    )
    header = "problem,solver,status,time\n"
    found = read([], header + "".join(lines), header + "Q,z,ok,0.000123\n")
    pairs = paired(found.rows, "y (imported)", "x (imported)")
    assert mean_ratio(pairs, "CPU").value == pytest.approx(2 ** (4 / 6))
    assert any("given to 0.01 s" in note and "(2 runs)" in note for note in found.notes)


def test_our_time_is_raised_only_beside_a_time_of_zero(read, row):
    found = read(
        [row(name, "x", 5, CPU=1e-4) for name in "AB"],
        "problem,solver,status,time\nA,y,ok,0.00\nB,y,ok,0.25\n",
    )
    means = mean_ratio(paired(found.rows, "x", "y (imported)"), "CPU")
    assert means.ratios.to_dict() == pytest.approx({"A": 1, "B": 4e-4})


def test_evaluations_rank_before_iterations(read):
    found = read([], "problem,solver,status,nit,nfev\nA,x,ok,1,40\nA,y,ok,9,10\n")
    assert "0.25× the calls for f" in " ".join(tables(found, "text").split())


@pytest.mark.parametrize(("n", "meets"), [(64, True), (100, True), (5476, False)])
def test_a_published_n_may_count_the_fixed_variables(read, row, n, meets):
    ours = row("TORSION1", "x", 20, n=64, n_fixed=36, n_bounds=128)
    found = read([ours], f"problem,solver,status,IF,n\nTORSION1,y,ok,10,{n}\n")
    assert paired(found.rows, "x", "y (imported)")["shared"].any() == meets
    assert any("meet none of ours" in note for note in found.notes) != meets


def test_the_sizes_assumed_are_named(read, row):
    found = read([row("WOODS", "x", 20, n=4000)], "problem,solver,status,IF\nwoods,y,ok,10\n")
    assert any("taken to be of ours: WOODS with n = 4,000." in note for note in found.notes)


def test_success_adds_a_word(read):
    text = "problem,solver,status,IF\nA,x,kkt,4\nA,y,stalled,4\n"
    assert read([], text, success=["kkt"]).rows["solved"].tolist() == [True, False]


def test_any_cost_can_be_a_further_column(read):
    text = "problem,solver,status,IF,nf,ng\nA,x,ok,5,4,3\nA,y,ok,6,,\n"
    lines = tables(read([], text, only="runs", columns=["IF", "nf+2*ng"]), "text").splitlines()
    assert lines[2].split() == ["Problem", "n", "IF", "nf+2*ng", "IF"]
    assert lines[4].split()[2:] == ["5", "10", "6"]
